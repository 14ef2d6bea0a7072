"""A file with several endpoints, as the options and the rows of each."""

import os
import re
import warnings
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._data import listed, refusal, shown
from .._data._missing import DROP
from .._errors import warn
from .._storage._staging import Staging
from . import _adam, _cells
from ._adam import column_named, values_of
from ._analysis import group_named
from ._columns import Source, arms, column_roles
from ._files._table import RawTable, folded
from ._options import OWN_FILES, output_files
from ._selection import located, select
from ._wording import flag

_MOST_ENDPOINTS = 100
_TIPPING = "tipping_point", "tipping_plot", "lost", "lost_value"
_COMPARING = (
    "reference", "hazard_ratio", "hazard_ratio_until", "logrank", "wins", "margin", "subgroups",
    "forest_plot", *_TIPPING,
)  # fmt: skip


class Endpoint(NamedTuple):
    """One analysis. A file that is not split has one, with no code and no title."""

    code: str | None
    title: str | None
    options: Namespace
    source: Source
    arms: Sequence[Any] = ()  # of all the endpoints together


def endpoints(options: Namespace, source: Source) -> list[Endpoint]:
    """Apply --where, and split the rows that are left."""
    table, name = source.table, _column(options, source.table)
    whole = replace(table, left_out=dict(table.left_out))
    select(table, options, source.na)
    if name and (lost := {*_named(options, whole, name, source)} - {*values_of(table, name)}):
        warn(f"--where leaves no rows of {listed(sorted(lost))} in column {shown(name)}.")
    if not name or not (options.endpoint or len(values_of(table, name)) > 1):
        return [Endpoint(None, None, options, source)]
    for column in name, *(options.group or ()), *(options.subgroups or ()), *(options.cox or ()):
        _adam.order_by_numbers(whole, column)
    found, groups = [], arms(options, source) if options.group else ()
    tables = _tables(options, whole, name, np.isin(whole.rows, table.rows), source)
    titles = [_title(own, name) or code for code, own in tables.items()]
    for (code, own), title in zip(tables.items(), titles, strict=True):
        its = _with_own_files(options, code) if len(tables) > 1 else options
        heading = title + f" ({code})" * (titles.count(title) > 1)
        found.append(Endpoint(code, heading, its, source._replace(table=own), groups))
    unstated = options.time_unit or "none"
    units = {min(_adam.stated_units(own, options), default=unstated) for own in tables.values()}
    if len(units) > 1 and not options.unit:
        warn(
            f"The endpoints have the units {listed(sorted(units))}, so the times of the options "
            "and the results are in each endpoint's own unit. To have them all in one, add --unit."
        )
    paths = {f"{flag(k)} of {one.code}": vars(one.options)[k] for one in found for k in OWN_FILES}
    Staging(options.file, output_files(options) | paths if len(found) > 1 else {})  # checks them
    return found


def check(endpoint: Endpoint) -> None:
    """Look for repeated subjects, and see that every endpoint has the same reference, or none."""
    options, table, everyone = endpoint.options, endpoint.source.table, endpoint.arms
    # The library warns of the repeats in a file that is not split, unless they are in a cluster.
    if endpoint.code or (options.cluster and len(values_of(table, "PARAMCD")) == 1):
        with located(table):
            _adam.check_repeats(table, options)
    own = arms(options, endpoint.source) if everyone else []
    if lacking := [label for label in everyone if label not in own]:
        reference = group_named(everyone, options.reference or everyone[0], "--reference")
        word, result = options.tipping_point, ""
        if reference in lacking or len(own) < 2:
            vars(options).update(dict.fromkeys(_COMPARING), contrast="none")
            result = ", so no groups are compared"
        elif word and group_named(everyone, word, "--tipping-point") in lacking:
            vars(options).update(dict.fromkeys(_TIPPING))
            result = ", so there is no tipping point"
        warn(f"There are no rows of {listed(lacking)}{result}.")


def _column(options: Namespace, table: RawTable) -> str | None:
    """PARAMCD serves by default, unless the options take a subject's rows together."""
    if options.endpoint is not None:
        return options.endpoint or None
    used = {folded(name) for names in column_roles(options).values() for name in names}
    related = options.recurrent or _adam.clusters_subjects(options)
    together = related or used & {"paramcd", "param", "paramn"}
    return None if together else column_named(table, "PARAMCD")


def _named(options: Namespace, table: RawTable, name: str, source: Source) -> list[str]:
    """The endpoints that are left by those conditions of --where that are there to choose them."""
    chooses = re.compile(rf"param.*|parcat.*|{re.escape(folded(name))}").fullmatch
    where = [one for one in options.where or () if chooses(folded(one[0]))]
    chosen = _selected(table, Namespace(**vars(options) | {"where": where}), source.na)
    return values_of(chosen, name)


def _selected(table: RawTable, options: Namespace, na: _cells.OwnMissing) -> RawTable:
    """A copy, after --where. Its warnings were given for the whole file."""
    with warnings.catch_warnings(action="ignore"):
        select(table := replace(table, left_out=dict(table.left_out)), options, na)
    return table


def _title(table: RawTable, name: str) -> str | None:
    titles = values_of(table, "PARAM") if folded(name) == "paramcd" else []
    return titles[0] if len(titles) == 1 and "\ufffd" not in titles[0] else None


def _tables(
    options: Namespace, table: RawTable, name: str, kept: np.ndarray, source: Source
) -> dict[str, RawTable]:
    """The `kept` rows of each endpoint that has any, with its own count of those left out."""
    missing = _cells.missing_in(table, name, source.na, _cells.MISSING_LABELS)
    index, codes = _cells.labels(table, name, missing)[:2]
    if (absent := (index < 0) & kept).any():
        problem = f"Column {shown(name)} is missing"
        if options.missing == "raise":
            with located(table):
                raise refusal(problem, "Fill it in, or drop those rows with " + DROP + ".", absent)
        warn(f"{problem} in some rows, which were dropped: {absent.sum():,}.")
    order = dict.fromkeys(index[kept & ~absent].tolist())
    chosen = [codes[i] for i in (sorted(order) if name in table.labels else order)]
    if not 0 < len(chosen) <= _MOST_ENDPOINTS:
        raise ValueError(
            f"Column {shown(name)} gives {len(chosen):,} endpoints, and there may be 1 to "
            f"{_MOST_ENDPOINTS}. Check that it is the right column, or choose some with --where."
        )
    for option in "history", "external":
        if getattr(options, option) and len(chosen) > 1:
            advice = f"Choose one of {listed(chosen)} with --where."
            raise ValueError(f"{flag(option)} describes one endpoint. {advice}")
    tables = {code: replace(table, left_out={}) for code in chosen}
    for code, own in tables.items():
        own.leave_out(index != codes.index(code), "another endpoint")
        tables[code] = _selected(replace(own, left_out=table.left_out), options, source.na)
    return tables


def _with_own_files(options: Namespace, code: str) -> Namespace:
    """The options, with curves-OS.png in place of curves.png."""
    own, word = Namespace(**vars(options)), re.sub(r"[^\w.-]+", "_", code)
    for option in OWN_FILES:
        if path := getattr(options, option):
            if os.path.exists(path) and not os.path.isfile(path):
                raise ValueError(f"{flag(option)} needs a file for each endpoint, not {path}.")
            setattr(own, option, f"-{word}".join(os.path.splitext(path)))
    return own
