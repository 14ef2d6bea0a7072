"""The columns that say how a study was designed: strata, weights, clusters and covariates."""

import itertools
from collections.abc import Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from .._message import mention
from ._columns import Column, column, ranked
from ._covariates import MOST_COVARIATES, Covariate, Kept, categorical, covariate
from ._groups import are_columns
from ._lookalikes import warn_of_lookalikes
from ._messages import listed
from ._numbers import nonnegative

DESIGN = ("strata", "weights", "cluster", "adjust", "covariates")

Indices = NDArray[np.intp]


class Recurrences(NamedTuple):
    """For each recurrent event: the row within whose time it fell, its own time, and any cost."""

    row: Indices
    time: NDArray[np.float64]
    cost: NDArray[np.float64] | None


class Design(NamedTuple):
    """A value for each row. Clusters and subjects are numbered from 0, with no gaps."""

    weights: NDArray[np.float64] | None = None
    clusters: Indices | None = None
    subjects: Indices | None = None
    strata: Covariate | None = None
    covariates: tuple[Covariate, ...] = ()
    recurrences: Recurrences | None = None


def design_columns(source: Any, argument: str, data: Any) -> dict[str, Column]:
    """The columns of strata, of clusters or of covariates, each under a key of its own."""
    if argument == "cluster" and not _are_several(source, data):
        return {argument: column(source, argument, data)}
    columns = {}
    for i, (name, one) in enumerate(_several(source, argument, data)):
        read = column(one, argument, data)
        columns[f"{argument} {i}"] = read if name is None else read._replace(name=str(name))
    return columns


def design_from(columns: Mapping[str, Column], keep: NDArray[np.bool_] | None) -> Design:
    """The design of the rows that are kept."""
    strata, adjust, regressors, crossed = (
        [one for one in columns.values() if one.argument == argument]
        for argument in ("strata", "adjust", "covariates", "cluster")
    )
    covariates = adjust or regressors
    check_no_outcome(columns, [*strata, *covariates])
    kept = slice(None) if keep is None else keep
    clusters = _clusters(crossed, kept) if crossed else None
    subjects = numbered(columns["id"].values[kept]) if "id" in columns else None
    weights = nonnegative(columns["weights"])[0][kept] if "weights" in columns else None
    factors = [categorical(one, one.name or "stratum", kept) for one in strata]
    terms = tuple(covariate(one, one.name or f"x{i}", kept) for i, one in enumerate(covariates))
    if subjects is not None and not regressors and (factors or terms):
        _warn_of_changes([*factors, *terms], subjects)
    stratum = reduce(_crossed, factors) if factors else None
    return Design(weights, clusters, subjects, stratum, terms)


def _warn_of_changes(baseline: list[Covariate], subjects: Indices) -> None:
    """Warn of covariates that change over a subject's intervals, and so were measured later."""
    first = np.unique(subjects, return_index=True)[1][subjects]
    if names := [one.name for one in baseline if (one.values != one.values[first]).any()]:
        warn(
            f"A subject's rows differ in {listed(names)}. Strata and covariates must be known at "
            "time 0: a later value may be an effect of the group, and bias the comparison."
        )


def _clusters(columns: list[Column], kept: Kept) -> Indices:
    """Each row's cluster. There is one for each combination of the columns' values."""
    for one in columns:
        warn_of_lookalikes(one, one.used_levels(kept), "cluster", "clusters")
    codes = [numbered(one.values[kept]) for one in columns]
    return reduce(lambda first, second: numbered(first * second.size + second), codes)


def numbered(values: NDArray[Any]) -> Indices:
    """In order of first appearance, so that draws do not depend on how the labels are spelt."""
    distinct, codes = ranked(values)
    np.minimum.at(first := np.full(distinct.size, codes.size), codes, np.arange(codes.size))
    return ranked(first)[1][codes]


def check_no_outcome(columns: Mapping[str, Column], baseline: list[Column]) -> None:
    """Refuse the outcome as a covariate, which happens when a whole frame is passed."""
    outcomes = [columns[key] for key in ("time", "event", "cause", "censored") if key in columns]
    for one, outcome in itertools.product(baseline, outcomes):
        named_alike = outcome.name is not None and one.name == outcome.name
        if named_alike and one.values.tobytes() == outcome.values.tobytes():
            raise ValueError(
                one.title + f" is the outcome, which was also given as {outcome.argument}. Use "
                "only what was known at time 0."
            )


def _are_several(source: Any, data: Any) -> bool:
    return are_columns(source, data) or getattr(source, "shape", ())[1:] > (1,)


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
            mention(argument)
            + f" has {len(found):,} columns, and needs from 1 to {MOST_COVARIATES}. "
            "A list holds columns or their names; a matrix has one row for each subject."
        )
    return found


def _lists_columns(source: Any, data: Any) -> bool:
    """Whether a list holds columns or their names. Text that repeats is each row's label."""
    names = [one for one in source if isinstance(one, str)]
    if names and (data is None or len(names) > 2 * len(set(names))):
        return False
    return all(isinstance(one, str) or np.ndim(one) for one in source)


def _crossed(first: Covariate, second: Covariate) -> Covariate:
    """Two factors as one, with a level for each combination that occurs."""
    ours, theirs = first.levels or (), second.levels or ()
    pairs, codes = np.unique(first.values * len(theirs) + second.values, return_inverse=True)
    levels = (f"{ours[k // len(theirs)]}, {theirs[k % len(theirs)]}" for k in pairs.tolist())
    return Covariate(f"{first.name}, {second.name}", codes, tuple(levels))
