"""Draws and what is made of them. Their figures, notes and stars are kept, and not found again."""

import json
from collections.abc import Hashable
from typing import Any

import numpy as np

from .._checks import Floats
from .._data import Commentary
from .._data._reconstruct import Reconstruction
from .._posterior._shared_risk import LogRank
from .._results import Curve, Draws, GroupDraws, Summary
from .._results._balance import Balance
from .._results._context import Context
from .._results._cox_check import CoxCheck
from .._results._diagnostics._diagnostic import Finding
from .._results._display import Line, Table
from .._results._provenance import Element, Provenance
from .._results._statistics import Interval, check_level
from .._results._table import Row, SummaryBuilder
from .._results._tipping import TippingPoint
from ._earlier import EarlierColumn, checked, upgraded
from ._kinds import Integers, kind, need, record, within


def _check_commentary(commentary: Commentary) -> None:
    json.dumps(commentary.fields)  # a summary exports them
    borrowed: Any = commentary.fields.get("borrowed")
    if borrowed is not None:
        need(all(float(borrowed[key]) >= 0 for key in ("n", "events", "last_time")), "bad counts")


def _check_context(context: Context) -> None:
    named = {one.group for own in context.elements.values() for e in own for one in e.findings}
    need(context.sources and named <= context.sources.keys(), "a group has no source")


def _check_curve(curve: Curve) -> None:
    check_level(curve.level)
    shapes = {value.shape for value in vars(curve).values() if isinstance(value, np.ndarray)}
    need(shapes == {(curve.times.size or -1,)}, "its columns differ in length")


def _check_balance(balance: Balance) -> None:
    alike = balance.before.shape == balance.after.shape == (len(balance.covariate),)
    need(alike and len({*map(len, balance)}) == 1, "its columns differ in length")


def _check_table(table: Table) -> None:
    fit = (len(row.cells) < len(table.columns) and 0 <= row.depth < 9 for row in table.rows)
    need(len(table.columns) > 1 and all(fit), "its rows do not fit its columns")


def _check_cox_check(check: CoxCheck) -> None:
    for column in check.statistic, check.df, check.pvalue:
        within(column, 0, np.inf, len(check.term), "a test")
    within(check.periods, 0, 1e300, check.periods.size, "periods")
    shape = len(check.column), check.periods.size - 1
    alike = check.overall.shape == check.column_pvalue.shape == shape[:1]
    need(alike and check.log_ratio.shape == check.sd.shape == shape, "its columns differ in length")


def _check_tipping_point(result: TippingPoint) -> None:
    thetas = result.summaries.keys()
    need(1 in thetas and thetas == result.events.keys(), "its columns differ in length")
    need(result.theta is None or result.theta in thetas or not result.lost, "theta has no row")


record("account", Commentary, "facts notes fields", _check_commentary)
record(
    "finding", Finding, "reason=kind starred amount time words detail given=origin group", checked
)
record("diagnosed column", Element, "element=label moments erratic findings")
record(
    "source",
    Provenance,
    "n events dropped unit prior method last_time tail_mass gap_mass columns "
    "account=commentary inputs functionals",
    columns=dict[str, tuple[Element | EarlierColumn, ...]],
)
record("joint source", Context, "sources columns=elements group reference contrast", _check_context)
record(
    "summary row",
    Row,
    "group reference contrast name element mean sd median lower upper mcse p_greater margin "
    "p_margin infinite undefined prior_tail p_equal",
)
record(
    "curve",
    Curve,
    "times mean lower upper simultaneous_lower simultaneous_upper level last_time prior_tail "
    "notes unit",
    _check_curve,
)
record("table row", Line, "title cells depth", cells=list[str] | tuple[()])
_TEXTS: dict[str, Any] = dict.fromkeys(["columns", "notes", "key"], list[str] | tuple[()])
record("table", Table, "columns rows notes key", _check_table, rows=list[Line], **_TEXTS)
record("balance", Balance, "covariate group reference before after", _check_balance)
record("log-rank test", LogRank, "statistic df pvalue")
_TESTS = "term statistic df pvalue column periods log_ratio sd overall column_pvalue unit"
record("cox check", CoxCheck, _TESTS, _check_cox_check)
_TIPPING = "theta group margin lost followed horizon summaries events rule=_rule better=_better"
record("tipping point", TippingPoint, _TIPPING, _check_tipping_point)


@kind("draws", Draws, lambda draws: (dict(draws), draws._resolved(), draws._relative))
def _draws(
    values: dict[str, Floats], source: Provenance | Context, relative: tuple[str, ...]
) -> Draws:
    arrays = values.values()
    usable = all(one.size and one.ndim in (1, 2) for one in arrays)
    need(usable and len({*map(len, arrays)}) == 1, "its arrays differ in length")
    columns = source.columns if isinstance(source, Provenance) else source.elements
    widths = {name: one.size // len(one) for name, one in values.items()}
    need(
        widths == {name: len(own) for name, own in columns.items()}, "its source has other columns"
    )
    return Draws(values, upgraded(source, values), relative)


@kind("group draws", GroupDraws, lambda joint: [dict(joint)])
def _group_draws(groups: dict[Hashable, Draws]) -> GroupDraws:
    shapes = {frozenset((k, one.shape) for k, one in draws.items()) for draws in groups.values()}
    ratios = {one._relative for one in groups.values()}
    need(len(shapes) == len(ratios) == 1, "its groups differ in what was drawn")
    need({*ratios.pop()} <= {name for name, _ in shapes.pop()}, "a ratio has no draws")
    return GroupDraws(groups)


@kind(
    "summary",
    Summary,
    lambda s: (s.rows, s.notes, s.level, s.interval, s.size, s._sources, s._advice),
)
def _summary(
    rows: tuple[Row, ...],
    notes: tuple[str, ...],
    level: float,
    interval: Interval,
    size: int,
    sources: dict[Hashable, Provenance],
    advice: str,
) -> Summary:
    need(rows and sources and size > 0, "it is empty")
    table = SummaryBuilder(level, interval)
    table.rows, table.size, table.advice = list(rows), size, advice
    table.sources = {group: upgraded(one) for group, one in sources.items()}
    summary = Summary(table)
    summary.notes = notes
    return summary


@kind("rebuilt patients", Reconstruction, lambda r: (r["time"], r["event"], r._gaps, r.strays))
def _reconstruction(time: Floats, event: Integers, gaps: Floats, strays: int) -> Reconstruction:
    within(event, 0, 1, time.size, "event")
    return Reconstruction(time, event, gaps, strays)
