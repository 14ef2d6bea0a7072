"""The columns that say how a study was designed: strata, weights, clusters and covariates."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from ._columns import Column, column
from ._messages import DataError, listed
from ._numbers import finite, nonnegative, number

DESIGN = ("strata", "weights", "cluster", "adjust")
MOST_COVARIATES = 200

Codes = NDArray[np.intp]
Kept = NDArray[np.bool_] | slice


class Covariate(NamedTuple):
    """A numeric column, or with `levels` a categorical one whose `values` index them."""

    name: str
    values: NDArray[Any]
    levels: tuple[str, ...] | None = None

    def terms(self) -> Iterator[tuple[str, NDArray[Any]]]:
        """The name and values of the column itself, or of an indicator for each level."""
        if self.levels is None:
            yield self.name, self.values
        for code, level in enumerate(self.levels or ()):
            yield f"{self.name} = {level}", self.values == code


class Design(NamedTuple):
    """A value for each row. Clusters and subjects are numbered from 0, with no gaps."""

    weights: NDArray[np.float64] | None = None
    clusters: Codes | None = None
    subjects: Codes | None = None
    strata: Covariate | None = None
    covariates: tuple[Covariate, ...] = ()


def design_columns(arguments: Mapping[str, Any]) -> dict[str, Column]:
    """The columns among these arguments, each under a key of its own."""
    columns, data = {}, arguments.get("data")
    for argument in DESIGN:
        source = arguments.get(argument)
        if source is None:
            continue
        if argument in ("weights", "cluster"):
            columns[argument] = column(source, argument, data)
            continue
        for i, (name, one) in enumerate(_several(source, argument, data)):
            read = column(one, argument, data)
            columns[f"{argument} {i}"] = read if name is None else read._replace(name=str(name))
    return columns


def design_from(columns: Mapping[str, Column], keep: NDArray[np.bool_] | None) -> Design | None:
    """The design of the rows that are kept, or None if no column speaks of one."""
    strata, covariates = (
        [one for key, one in columns.items() if key.startswith(f"{argument} ")]
        for argument in ("strata", "adjust")
    )
    if not (strata or covariates or "weights" in columns or "cluster" in columns):
        return None
    _check_no_outcome(columns, [*strata, *covariates])
    kept = slice(None) if keep is None else keep
    clusters, subjects = (
        _numbered(columns[key].values[kept]) if key in columns else None
        for key in ("cluster", "id")
    )
    weights = nonnegative(columns["weights"])[0][kept] if "weights" in columns else None
    factors = [_categorical(one, one.name or "stratum", kept) for one in strata]
    terms = tuple(_covariate(one, one.name or f"x{i}", kept) for i, one in enumerate(covariates))
    if subjects is not None:
        _warn_of_changes([*factors, *terms], subjects)
    return Design(weights, clusters, subjects, _crossed(factors), terms)


def _warn_of_changes(baseline: list[Covariate], subjects: Codes) -> None:
    """Data with a row for each interval often hold covariates that were measured later."""
    first = np.unique(subjects, return_index=True)[1][subjects]
    if names := [one.name for one in baseline if (one.values != one.values[first]).any()]:
        warn(
            f"A subject's rows differ in {listed(names)}. Strata and covariates must be known at "
            "time 0: a later value may be an effect of the group, and bias the comparison."
        )


def _numbered(values: NDArray[Any]) -> Codes:
    """In order of first appearance, so that draws do not depend on how the labels are spelt."""
    _, first, codes = np.unique(values, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[codes]


def _check_no_outcome(columns: Mapping[str, Column], baseline: list[Column]) -> None:
    """It slips in when a whole frame is passed as the covariates."""
    outcomes = [columns[key] for key in ("time", "event", "cause", "censored") if key in columns]
    for one, outcome in itertools.product(baseline, outcomes):
        named_alike = outcome.name is not None and one.name == outcome.name
        if named_alike and one.values.tobytes() == outcome.values.tobytes():
            raise ValueError(
                f"{one.title} is the outcome, which was also given as {outcome.argument}. Use only "
                "what was known at time 0."
            )


def _several(source: Any, argument: str, data: Any) -> list[tuple[Any, Any]]:
    """Each column, with its name if only its container knows that."""
    if data is not None and type(source).__name__ == "Index":  # as in frame.columns[2:]
        source = list(source)
    if isinstance(source, Mapping):
        found = list(source.items())
    elif isinstance(source, np.ndarray) and source.ndim == 2:
        found = [(f"x{i}", one) for i, one in enumerate(source.T)]
    elif len(getattr(source, "shape", ())) == 2:  # a data frame, or an Arrow table
        names = getattr(source, "column_names", None) or source.columns
        found = [(name, source[name]) for name in names]
    elif type(source) in (list, tuple) and _lists_columns(source, data):
        found = [(None, one) for one in source]
    else:
        found = [(None, source)]
    if not 0 < len(found) <= MOST_COVARIATES:
        raise ValueError(
            f"{argument} has {len(found):,} columns, and needs from 1 to {MOST_COVARIATES}. "
            "A list holds columns or their names; a matrix has one row for each subject."
        )
    return found


def _lists_columns(source: Any, data: Any) -> bool:
    """Text names columns if there is a table to look in, unless it repeats as labels do."""
    names = [one for one in source if isinstance(one, str)]
    if names and (data is None or len(names) > 2 * len(set(names))):
        return False
    return all(isinstance(one, str) or np.ndim(one) for one in source)


def _categorical(one: Column, name: str, kept: Kept) -> Covariate:
    """With only the levels that occur, in the order of the categories or else of their text."""
    codes, levels = one.coded()
    used = np.unique(codes[kept]).tolist()
    if one.levels is not None and not one.ordered:
        used.sort(key=lambda code: str(levels[code]))
    rank = np.zeros(len(levels), np.intp)
    rank[used] = np.arange(len(used))
    words = (f"{v:.12g}" if isinstance(v := levels[code], float) else str(v) for code in used)
    return Covariate(name, rank[codes[kept]], tuple(words))


def _crossed(factors: list[Covariate]) -> Covariate | None:
    """One level for each combination that occurs."""
    if not factors:
        return None
    result = factors[0]
    for other in factors[1:]:
        ours, theirs = result.levels or (), other.levels or ()
        pairs, codes = np.unique(result.values * len(theirs) + other.values, return_inverse=True)
        levels = (f"{ours[k // len(theirs)]}, {theirs[k % len(theirs)]}" for k in pairs.tolist())
        result = Covariate(f"{result.name}, {other.name}", codes, tuple(levels))
    return result


def _covariate(one: Column, name: str, kept: Kept) -> Covariate:
    """Text that spells numbers is numeric, unless it was declared categorical."""
    words = [v for v in one.levels or () if v is not None and np.isnan(number(v))]
    if not (words or one.ordered):
        return Covariate(name, finite(one)[0][kept])
    if not one.ordered and len(one.levels or ()) > 2 * len(words) + 10:
        raise DataError(
            f"{one.title} holds numbers, but also {listed(words, 3)}",
            "Leave a cell empty where the value is missing, or make the column categorical.",
        )
    covariate = _categorical(one, name, kept)
    if len(covariate.levels or ()) > MOST_COVARIATES:
        raise DataError(
            f"{one.title} has {len(covariate.levels or ()):,} categories, and the limit is "
            f"{MOST_COVARIATES}",
            "Check that it is the right column, or merge the rare ones.",
        )
    return covariate
