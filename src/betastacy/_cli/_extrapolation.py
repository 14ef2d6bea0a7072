"""``--extrapolate``: its prior, with the life table of the right subjects and any external data."""

import io
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

import betastacy as bs

from .._errors import warn
from .._priors._extrapolation import EXTERNAL_COLUMNS
from .._priors._life_table import LifeTable
from . import _cells, _numbers, _priors
from ._columns import Columns
from ._files import read_table
from ._files._packing import file_content
from ._files._sheets import life_table_text
from ._files._table import Request
from ._history import second_file
from ._selection import located

_MOST_PEOPLE = 1e6  # larger counts are scaled down, which leaves their average as it is


def prior(options: Namespace, columns: Columns) -> Any:
    """One prior, or one for each group if each has a life table of its own."""
    background = options.background and _priors.mean(options.background, "--background")
    stated = {name: getattr(options, name) for name in ("cured_after", "wanes_to", "waning")}
    shared = bs.Extrapolation(hazard=options.extrapolate, background=background, **stated)
    if options.external is not None:
        with second_file(options, "--external", options.external):
            table = read_table(
                file_content(options.external), Request(EXTERNAL_COLUMNS, options.encoding)
            )
            with located(table):
                how = options.decimal, _cells.Missing()
                counts = {name: _numbers.numbers(table, name, *how)[0] for name in EXTERNAL_COLUMNS}
                shared = shared._with(external=counts)
    tables = {None: background} if options.life_table is None else _life_tables(options, columns)
    priors = {}
    for label, own in tables.items():
        counted = options.wanes_to is None or label in (None, options.wanes_to)
        priors[label] = shared._with(background=own, external=shared.external if counted else None)
    return priors.get(None, priors)


def _life_tables(options: Namespace, columns: Columns) -> dict[Any, LifeTable]:
    """The background of each group or, under None, that of all."""
    if not (unit := columns.unit):
        raise ValueError("--life-table needs the unit of the times, as in --time-unit days.")
    how = {"unit": unit, "kind": options.table_kind or "", "year": options.table_year}
    with second_file(options, "--life-table", options.life_table):
        text = life_table_text(file_content(options.life_table), options.table_sheet)
    (_, ages, sexes), (whose, members), tables = columns.people, _members(options, columns), {}
    for label, rows in members.items():
        sex = sexes and sexes._replace(codes=sexes.codes[rows])
        with located(replace(columns.table, rows=columns.table.rows[rows])):
            own = bs.life_table(io.StringIO(text, None), age=ages[rows], sex=sex, **how)
        tables[label] = LifeTable(own.breaks, own.rates, unit, own.description + whose)
    return tables


def _members(options: Namespace, columns: Columns) -> tuple[str, dict[Any, Any]]:
    """Whom the backgrounds are of, in words, and a row of the file for each of those people."""
    target = columns.arguments.get("target", "all")
    # The subjects' first rows go along as one more covariate.
    covariates = [columns.people[0], *columns.arguments.get("adjust", ())]
    kept = columns.kept(**{"adjust" if options.adjust else "covariates": covariates})
    subjects = kept.design.covariates[0].values.astype(np.intp)
    groups, whose = kept.groups or {None: slice(None)}, ""
    if of_group := target not in ("all", "overlap") and isinstance(target, str):
        groups, whose = {None: groups[target]}, f", who are the group {target}"
    elif options.group and (options.adjust or options.strata or options.weights):
        groups, whose = {None: slice(None)}, ", of all groups"
    if options.weights or not (of_group or target == "all"):
        warn("The life table is for the subjects' own ages and sexes, before any weighting.")
    counts = np.ones(subjects.size) if kept.counts is None else kept.counts
    counts, members = np.ceil(counts * min(1, _MOST_PEOPLE / counts.sum())).astype(np.intp), {}
    for label, own in groups.items():
        rows, first = np.unique(subjects[own], return_index=True)
        members[label] = rows.repeat(counts[own][first])
    return whose, members
