"""The covariates of patients for whom a Cox model is to give a curve."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from .._errors import warn
from .._message import Message
from ._amounts import days_of, without_unit
from ._columns import column, column_names
from ._covariates import Covariate, level_text
from ._messages import listed, shown
from ._numbers import number

MOST_PATIENTS = 1000

Settings = dict[str, float | str]  # for some covariates: a number, or the name of a category


def level_of(value: Any, name: str, levels: Sequence[str]) -> str:
    text = level_text(value.item() if isinstance(value, np.generic) else value)
    if text not in levels:
        raise ValueError(
            f"{shown(name)} has no category {shown(value)} in the data. It has {listed(levels)}."
        )
    return text


def setting(value: Any, one: Covariate) -> float | str:
    """One value of a covariate, read as its column was."""
    if one.levels is not None:
        return level_of(value, one.name, one.levels)
    read = number(without_unit(value))
    read = days_of(value) if math.isnan(read) else read
    if not math.isfinite(read):
        raise ValueError(f"{shown(one.name)} must be a finite number, not {shown(value)}.")
    return read


def patients(given: Any, covariates: Sequence[Covariate]) -> Settings | dict[Hashable, Settings]:
    """One patient, or several by label. The strata are one of the `covariates`."""
    cells = dict(given.items()) if hasattr(given, "items") and np.ndim(given) < 2 else {}
    if cells and all(isinstance(one, Mapping) for one in cells.values()):
        return {label: _patient(one, covariates, True) for label, one in cells.items()}
    if cells and not any(map(np.ndim, cells.values())):
        return _patient(cells, covariates, isinstance(given, Mapping))
    names = [name for name in column_names(given) if str(name) in _names(covariates)]
    if not names:
        raise TypeError(
            f"patient must be a mapping or a data frame with the covariates {_listed(covariates)}."
        )
    columns = {name: column(given[name], str(name)).numbered() for name in names}
    sizes = {codes.size for codes, _ in columns.values()}
    labels = given.index.tolist() if hasattr(given, "iloc") else list(range(max(sizes)))
    if sizes != {len({*labels})} or not 0 < len(labels) <= MOST_PATIENTS:
        raise ValueError(
            f"patient needs from 1 to {MOST_PATIENTS:,} rows, as many in every column, and no "
            "label of a row twice."
        )
    rows = (
        {name: [*levels, None][codes[i]] for name, (codes, levels) in columns.items()}
        for i in range(len(labels))
    )
    return {
        label: _patient(row, covariates, False) for label, row in zip(labels, rows, strict=True)
    }


def _names(covariates: Sequence[Covariate]) -> set[str]:
    """Strata that cross several columns have all their names."""
    return {name for one in covariates for name in (one.name, *one.name.split(", "))}


def _listed(covariates: Sequence[Covariate]) -> str:
    return listed([one.name for one in covariates])


def _patient(given: Mapping[Any, Any], covariates: Sequence[Covariate], strict: bool) -> Settings:
    cells, settings = {str(name): value for name, value in given.items()}, {}
    for one in covariates:
        parts = [cells.get(name) for name in one.name.split(", ")]
        if cells.get(one.name) is None and any(part is None for part in parts):
            raise ValueError(
                f"A patient has no value for {shown(one.name)}. Give all of {_listed(covariates)}, "
                + Message("or use `compare` to average over the others.")
            )
        value = cells[one.name] if one.name in cells else ", ".join(map(level_text, parts))
        settings[one.name] = setting(value, one)
    if strict and (unused := sorted(cells.keys() - _names(covariates))):
        warn(f"The model has no covariate {listed(unused)}, so the curve does not depend on that.")
    return settings
