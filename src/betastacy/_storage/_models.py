"""Models, as their priors and their data. The core trusts a risk table, so it is checked here."""

import math
from collections.abc import Hashable
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from .._checks import Floats
from .._core.posterior import restored
from .._data import MAX_CAUSES, SAME_TIME, InputLog, Observations
from .._data._covariates import MOST_COVARIATES, Covariate
from .._data._design import Design, Recurrences
from .._data._patients import setting
from .._models._adjusted import Adjusted
from .._models._beta_stacy import BetaStacy
from .._models._classical import BayesianBootstrap
from .._models._competing import CompetingRisks, checked_shares
from .._models._cox import Cox
from .._models._cox_curve import CoxCurve
from .._models._extrapolated import Extrapolated
from .._models._groups import Groups
from .._models._interval_censored import IntervalCensored
from .._models._mixture import Mixture, RobustMixture
from .._models._model import Model
from .._models._recurrent import Recurrent
from .._posterior._cox_terms import formula_of
from .._posterior._data_summary import IntervalRows, RiskSets
from .._posterior._weighting import Weighting, _groups, weighting
from .._priors import NO_PRIOR, Extrapolation, Prior
from .._priors._default import FollowUp
from .._sampling._process import DeferredProcess, Process
from .._sampling._robust import RobustProcess
from ._kinds import Integers, kind, need, record, within

M = TypeVar("M", bound=Model)

_MOST_TIME, _MOST_COUNT = 1e300, 1e30

record("reading", InputLog, "dropped unit tallies inputs")


def _table_parts(data: RiskSets) -> tuple[Any, ...]:
    table = data.table
    time, _, events, censored, entered = table.risk()
    by_cause = table.events_by_cause()
    columns = time, events, censored, entered, by_cause if by_cause.shape[1] else None
    return *columns, table.subjects, table.events, table.last_exit, table.whole, not table.tolerance


@kind(
    "risk table",
    RiskSets,
    _table_parts,
    rows=lambda data: data.table.risk().shape[1] + data.table.events_by_cause().size // 8,
    identity=lambda table: tuple(
        (one.shape, one.tobytes()) if isinstance(one, np.ndarray) else one
        for one in _table_parts(table)
    ),
)
def _risk_table(
    time: Floats,
    events: Floats,
    censored: Floats,
    entered: Floats,
    events_by_cause: Floats | None,
    total_subjects: float,
    total_events: float,
    last_time: float,
    whole: bool,
    signed: bool,
) -> RiskSets:
    """The totals are stored too, since adding up the rows again could round differently."""
    n, tolerance = time.size, 0.0 if signed else SAME_TIME
    within(time, -_MOST_TIME if signed else 0, _MOST_TIME, n, "time")
    need((np.diff(time) > tolerance * time[1:]).all(), "time does not increase")
    for name, counts in ("events", events), ("censored", censored), ("entered", entered):
        within(counts, 0, _MOST_COUNT, n, name)
    exits = events + censored
    need((exits + entered).all() and not entered[time <= 0].any(), "a row is empty, or too early")
    early = np.cumsum(entered[::-1]) - (np.cumsum(exits[::-1]) - exits[::-1])
    need((early <= 1e-9 * exits.sum()).all(), "more enter than leave")
    need(
        _near(total_subjects, exits.sum())
        and _near(total_events, events.sum())
        and (_near(last_time, time[-1]) and last_time >= time[-1] if n else last_time == -math.inf),
        "its totals are not those of its rows",
    )
    plain = not (entered.any() or (events % 1).any() or (censored % 1).any())
    exact = total_subjects == exits.sum() or exits.sum() > 2**53  # past which sums are rounded
    need(not whole or (plain and exact), "its counts are not whole")
    need(not signed or (whole and not censored.any()), "signed values are censored")
    by_cause, shares = np.empty((n, 0)), None
    if events_by_cause is not None:
        by_cause, causes = events_by_cause, events_by_cause.shape[-1]
        need(by_cause.shape == (n, causes) and 0 < causes <= MAX_CAUSES, "it has a bad shape")
        within(by_cause.ravel(), 0, _MOST_COUNT, n * causes, "events_by_cause")
        need(_near(by_cause.sum(axis=1), events), "its causes do not add up to its events")
        shares = np.full(causes, 1 / causes)
    prior = Prior(NO_PRIOR.mean, 1, shares).posterior().prior
    block = np.concatenate([time, np.ones(n), events, censored, entered, by_cause.ravel()])
    rough = restored(prior, block, total_subjects, total_events, last_time, whole, tolerance)
    # An update with no rows counts the survivors.
    return RiskSets(prior.posterior(rough, np.empty(0), None, None, None, signed))


def _near(one: Any, other: Any) -> bool:
    return bool(np.allclose(one, other, rtol=1e-6, atol=0))


def _process(prior: Prior, data: RiskSets) -> Process:
    """With these checks passed, building its table later can fail only for lack of memory."""
    stated = 0 if prior.causes is None else prior.causes.size
    seen = data.table.events_by_cause().shape[1]
    need(seen == stated, "its data have other causes than its prior")
    need(data.tolerance or prior.absent, "its data are signed values, and not times")
    return DeferredProcess(prior, data)


def _borrowing(model: M, earlier: RiskSets | None) -> M:
    if earlier is not None:
        need(0 < earlier.subjects <= model.n and earlier.tolerance, "it lacks its earlier data")
        model._history = earlier
    return model


@kind("beta-Stacy", BetaStacy, lambda m: (m._prior, m._data, m._input_log, m._history))
def _beta_stacy(
    prior: Prior, data: RiskSets, reading: InputLog, earlier_data: RiskSets | None
) -> BetaStacy:
    return _borrowing(BetaStacy(prior)._holding(_process(prior, data), reading), earlier_data)


@kind("Bayesian bootstrap", BayesianBootstrap, lambda m: (m._data, m._input_log))
def _bootstrap(data: RiskSets, reading: InputLog) -> BayesianBootstrap:
    return BayesianBootstrap(_process(NO_PRIOR, data), reading)


def _competing_parts(model: CompetingRisks) -> tuple[Any, ...]:
    shares = dict(zip(model.causes, model._shares.tolist(), strict=True))
    return model._prior, shares, model._data, model._input_log


@kind("competing risks", CompetingRisks, _competing_parts)
def _competing(
    prior: Prior, shares: dict[int | str, float], data: RiskSets, reading: InputLog
) -> CompetingRisks:
    model = CompetingRisks(prior, checked_shares(shares, ()) and shares)
    return model._holding(_process(model._prior, data), reading)


@kind("mixture", Mixture, lambda m: (m.components, m._prior_weights, m._weigh_by, m._history))
def _mixture(
    components: tuple[BetaStacy | Mixture, ...],
    prior_weights: Floats,
    weigh_by: Literal["process", "mean"],
    earlier_data: RiskSets | None,
) -> Mixture:
    model = Mixture([one.prior for one in components], prior_weights, weigh_by=weigh_by)
    seen = {(one.n, one.events, one.last_time) for one in components}
    need(len(seen) == 1, "its components have seen different data")
    model._weigh(components)
    return _borrowing(model, earlier_data)


record("follow-up", FollowUp, "events exposure start end")


@kind(
    "robust mixture",
    RobustMixture,
    lambda m: (
        m._source, m._law.vague_weight, m._law.vague.prior, m._data, m._law.informative.data,
        m._law.follow_up, m._input_log, m._history,
    ),
)  # fmt: skip
def _robust(
    informative: BetaStacy,
    vague_weight: float,
    vague_prior: Prior,
    data: RiskSets,
    pooled_data: RiskSets,
    follow_up: FollowUp,
    reading: InputLog,
    earlier_data: RiskSets | None,
) -> Mixture:
    Mixture.robust(informative, vague_weight)  # for its checks
    need(_near(pooled_data.subjects, informative.n + data.subjects), "its data do not add up")
    events, exposure, start, end = follow_up
    seen = 0 <= start <= end <= _MOST_TIME and exposure >= 0 and _near(events, data.events)
    need(seen if data.subjects else follow_up == FollowUp(), "its follow-up is out of range")
    laws = _process(informative._prior, pooled_data), _process(vague_prior, data)
    law = RobustProcess(informative._law, vague_weight, (follow_up, *laws))
    return _borrowing(RobustMixture(informative, law, reading), earlier_data)


def _covariate_parts(one: Covariate) -> tuple[Any, ...]:
    return one.name, one.values.astype(float if one.levels is None else np.int64), one.levels


@kind("covariate", Covariate, _covariate_parts)
def _covariate(name: str, values: Floats | Integers, levels: tuple[str, ...] | None) -> Covariate:
    if levels is None:
        within(values, np.finfo(float).min, np.finfo(float).max, values.size, name)
        return Covariate(name, values.astype(np.float64))
    within(values, 0, len(levels) - 1, values.size, name)
    return Covariate(name, values.astype(np.intp), levels)


def _check_covariates(covariates: tuple[Covariate, ...], n: int) -> None:
    need(all(one.values.size == n for one in covariates), "a covariate has the wrong length")
    most = max((len(one.levels or ()) for one in covariates), default=0)
    need(max(most, len(covariates)) <= MOST_COVARIATES, "it has too many covariates")


def _rows_parts(study: Weighting) -> tuple[Any, ...]:
    data, design, target = study.inputs
    codes = data.status, _groups(data)[1], design.clusters, design.subjects
    return (
        data.time, data.entry, data.counts, design.weights,
        *(None if one is None else one.astype(np.int64) for one in codes),
        data.groups and tuple(data.groups), design.strata, design.covariates, target, study.fit,
        study.regression is not None,
    )  # fmt: skip


@kind(
    "rows",
    Weighting,
    _rows_parts,
    rows=lambda study: int(np.diff(study.starts).max()) + 10 * len(study.strata),
    identity=lambda study: study.fit or id(study),
)
def _rows(
    time: Floats,
    entry: Floats | None,
    counts: Floats | None,
    weights: Floats | None,
    status: Integers,
    group: Integers,
    cluster: Integers | None,
    subject: Integers | None,
    labels: tuple[Hashable, ...] | None,
    strata: Covariate | None,
    covariates: tuple[Covariate, ...],
    target: Hashable | dict[str, float],
    fit: str,
    regression: bool,
) -> Weighting:
    n, groups = time.size, len({*(labels or [None])})
    limits = {
        "time": (time, _MOST_TIME), "entry": (entry, _MOST_TIME), "counts": (counts, 1e15),
        "weights": (weights, np.finfo(float).max), "status": (status, MAX_CAUSES),
        "group": (group, groups - 1), "cluster": (cluster, n - 1), "subject": (subject, n - 1),
    }  # fmt: skip
    for name, (column, most) in limits.items():
        if column is not None:
            within(column, 0, most, n, name)
    need(entry is None or ((entry == 0) | (entry < time)).all(), "a row enters after it leaves")
    need(labels is None or len(labels) == groups, "a label comes twice")
    need(strata is None or strata.levels, "its strata have no names")
    need(strata is None or strata.values.size == n, "its strata have the wrong length")
    _check_covariates(covariates, n)
    ends = np.cumsum(np.bincount(group, minlength=groups))[:-1]
    places = np.split(np.argsort(group, kind="stable"), ends)
    by_label = dict(zip(labels, places, strict=True)) if labels else None
    data = Observations(time, status.astype(np.uint8), entry, counts, groups=by_label)
    design = Design(weights, cluster, subject, strata, covariates)
    return weighting(data, design, target, fit, regression)


@kind("adjusted", Adjusted, lambda m: (m._first, m._law.weighting, m._law.group, m._input_log))
def _adjusted(
    prior: BetaStacy | CompetingRisks, rows: Weighting, group: int, reading: InputLog
) -> Adjusted:
    need(0 <= group < len(rows.labels), "its rows have no such group")
    need(not prior.n, "its prior has seen data")
    return Adjusted(prior, rows, group, reading)


@kind(
    "interval-censored",
    IntervalCensored,
    lambda m: (m._known, *m._rows),
    rows=lambda model: 2 * len(model._law.imputation.points),
)
def _interval_censored(
    known: BetaStacy, lower: Floats, upper: Floats, counts: Floats, entry: Floats
) -> IntervalCensored:
    for name, column in ("lower", lower), ("upper", upper), ("entry", entry):
        within(column, 0, _MOST_TIME, counts.size, name)
    within(counts, 5e-324, _MOST_COUNT, counts.size, "counts")
    need(counts.size and ((entry <= lower) & (lower < upper)).all(), "its ends are out of order")
    return IntervalCensored(known, IntervalRows(lower, upper, counts, entry))


class _CountedRows(NamedTuple):
    """A study of recurrent events. As a `Weighting`, it would be written without them."""

    study: Weighting


def _counted_parts(counted: _CountedRows) -> tuple[Any, ...]:
    events: Any = counted.study.inputs[1].recurrences
    return counted.study, events.row.astype(np.int64), events.time, events.cost


@kind(
    "recurrent rows",
    _CountedRows,
    _counted_parts,
    rows=lambda one: int(np.diff(one.study.starts).max()),
    identity=lambda one: one.study.fit,
)
def _counted(rows: Weighting, row: Integers, time: Floats, cost: Floats | None) -> _CountedRows:
    data, design, target = rows.inputs
    plain = data.counts is None and data.status.max() <= 1 and design.subjects is not None
    need(plain and rows.fit, "its rows are not subjects' spells")
    within(row, 0, data.time.size - 1, time.size, "row")
    within(time if cost is None else cost, 0, np.finfo(float).max, row.size, "cost")
    entry = 0 if data.entry is None else data.entry[row]
    need(((entry <= time) & (time <= data.time[row])).all(), "an event is outside its spell")
    design = design._replace(recurrences=Recurrences(row.astype(np.intp), time, cost))
    return _CountedRows(weighting(data, design, target, rows.fit))


@kind(
    "recurrent", Recurrent, lambda m: (_CountedRows(m._law.weighting), m._law.group, m._input_log)
)
def _recurrent(rows: _CountedRows, group: int, reading: InputLog) -> Recurrent:
    need(0 <= group < len(rows.study.labels), "its rows have no such group")
    return Recurrent(rows.study, group, reading)


record(
    "extrapolation",
    Extrapolation,
    "hazard background cured_after external wanes_to waning",
    background=Any,
)


@kind("extrapolated", Extrapolated, lambda m: (m._body, m.prior, m._followed, m._place))
def _extrapolated(
    body: BetaStacy | Adjusted | IntervalCensored,
    prior: Extrapolation,
    wanes_to: Extrapolated | None,
    place: int,
) -> Extrapolated:
    need(body._prior.default and not (body._causes or body._regression), "its body is no plain fit")
    linked = wanes_to is None or (place > 0 and wanes_to._place > 0 and not wanes_to._followed)
    need(linked and (wanes_to is None) == (prior.waning is None), "it wanes to no proper group")
    return Extrapolated(body, prior, wanes_to, place)


@kind(
    "cox",
    Cox,
    lambda cox: (cox._law.fit.study, cox._law.fit.covariates, *cox._formula, cox._input_log),
    identity=lambda cox: cox._law.fit.study.fit,
)
def _cox(
    rows: Weighting,
    covariates: tuple[Covariate, ...],
    interactions: tuple[tuple[str, str], ...],
    splines: dict[str, int],
    reference: dict[str, str],
    reading: InputLog,
) -> Cox:
    status = rows.inputs[0].status
    plain = rows.labels == (None,) and status.max() <= 1 and not rows.only_strata
    need(plain and rows.fit and covariates, "its rows are not those of a regression")
    _check_covariates(covariates, status.size)
    return Cox(rows, covariates, formula_of(covariates, interactions, splines, reference), reading)


def _curve_parts(curve: CoxCurve) -> tuple[Any, ...]:
    cox, law = curve._regression, curve._law
    return cox, law.settings, None if law.law is cox._law else law.prior.precision


@kind("cox curve", CoxCurve, _curve_parts, rows=lambda one: 1000 * len(one._law.strata))
def _cox_curve(cox: Cox, at: dict[str, float | str], precision: float | None) -> CoxCurve:
    known = {one.name: one for one in cox._covariates()}
    need(at and at.keys() <= known.keys(), "it does not set covariates of its model")
    curve = cox._curve({name: setting(value, known[name]) for name, value in at.items()})
    return curve if precision is None else curve.with_precision(precision)


@kind("groups", Groups, lambda groups: [dict(groups)])
def _labelled(models: dict[Hashable, Model]) -> Groups[Any]:
    return Groups(models)
