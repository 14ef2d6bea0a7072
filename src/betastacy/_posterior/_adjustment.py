"""From covariates to the weights that make each group stand for one target population."""

import re
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core.propensities import everyone, overlap
from .._data import listed, shown
from .._data._covariates import MOST_COVARIATES, Covariate
from .._message import Message, mention
from ._newton import SearchStart, single_precision
from ._propensities import Fit, fitted, independent_columns

_MOST_COEFFICIENTS = 1000
_MOST_CODES = 20
_NO_CHANCE = 1e-7
_FAR_OUT = 20  # interquartile ranges from the median
_POOR_CHANCE = 0.1  # of a group's share of all subjects

# The covariates' or levels' names, and their means in each group before and after: groups × names.
TermMeans = tuple[tuple[str, ...], Floats, Floats]


class Means(NamedTuple):
    """What is reported of the covariates."""

    of_terms: Callable[[], TermMeans]
    far_out: dict[str, float]  # the farthest outlier of each covariate that outliers dominate
    linear: dict[str, int]  # by numeric covariate: its number of values if they may be codes, or 0
    faults: dict[str, list[str]]  # what `DesignTests` finds, once a summary is first made


class Adjustment(NamedTuple):
    """The fit to the data.

    Attributes
    ----------
    kept
        The rows that have a part in the target population. `x`, `fit` and `tilt` are for these.
    tilt
        What multiplies each row's weight.
    left_out
        The covariates that the others, or the intercept, already account for.
    poorly_covered
        For each group, the share of the target population that is unlikely to be in it.
    """

    kept: NDArray[np.intp]
    x: Floats
    fit: Fit | SearchStart  # of the propensities, or of a match to a target's means
    tilt: Floats
    left_out: tuple[str, ...]
    poorly_covered: Floats


def target_index(target: Any, labels: Sequence[Hashable]) -> int:
    """A group's place, or one of the core's codes. `target` is None by default."""
    words = {"all": everyone, "overlap": overlap}
    if target is None:
        return everyone
    if isinstance(target, str) and target in words:
        if target in labels:
            raise ValueError(
                Message("`target={!r}` could also mean the group of that name. Rename it.", target)
            )
        return words[target]
    if not isinstance(target, Hashable) or target not in labels:
        raise ValueError(
            mention("target") + f" must be a mapping of means, 'all', 'overlap' or one of the "
            f"groups ({listed(labels)}), not {shown(target)}."
        )
    return labels.index(target)


def adjustment(
    covariates: Sequence[Covariate],
    group: NDArray[np.intp],
    size: Floats,
    target: int,
    labels: Sequence[Hashable],
    kept: NDArray[np.intp],
) -> Adjustment:
    """Fit the propensities to the `kept` rows, whose weights are `size`."""
    names, x, left_out = design_matrix(covariates, kept, len(labels))
    own, weight = group[kept], size[kept]
    shares = np.bincount(own, weight) / weight.sum()
    if shares.min() < _NO_CHANCE:
        raise ValueError(
            mention("adjust") + f": group {shown(labels[shares.argmin()])} has {shares.min():.1g} "
            "of all the weight, which is too little to fit its propensity. Check the weights and "
            "the counts."
        )
    fit = fitted(x, own, weight)
    population = fit.population(target)
    mass = weight * population
    if fit.runaway:
        alone = fit.chances.min(axis=1) < _NO_CHANCE
        outside = alone & (population < _NO_CHANCE)
        if outside.any() and np.unique(own[~outside]).size == len(labels):
            rest = adjustment(covariates, group, size, target, labels, kept[~outside])
            return rest._replace(left_out=left_out)
        if alone.any():
            curable = target != overlap and np.unique(own[~alone]).size == len(labels)
            culprits = _culprits(covariates, [names[j] for j in fit.runaway], kept, alone)
            raise _separated(culprits, fit.chances[alone], labels, curable)
    unlikely = fit.chances < _POOR_CHANCE * shares
    tilt = rounded_tilt(population / fit.chances[np.arange(own.size), own])
    return Adjustment(kept, x, fit, tilt, left_out, mass @ unlikely / mass.sum())


def rounded_tilt(tilt: Floats) -> Floats:
    return single_precision(tilt.clip(1e-30, 1e30))


def in_group(label: Hashable) -> str:
    return "" if label is None else f" in group {shown(label)}"


def means(covariates: Sequence[Covariate], *group_and_weights: NDArray[Any]) -> Means:
    numeric = [one for one in covariates if one.levels is None]
    far = {one.name: value for one in numeric if (value := _far_out(one.values)) is not None}
    linear = {
        one.name: distinct.size * bool(distinct.size <= _MOST_CODES and not (distinct % 1).any())
        for one in numeric
        if (distinct := np.unique(one.values[: 4 * _MOST_CODES])).size > _MOST_CODES
        or (distinct := np.unique(one.values)).size > 2
    }
    return Means(partial(_term_means, covariates, *group_and_weights), far, linear, {})


def _term_means(
    covariates: Sequence[Covariate], group: NDArray[np.intp], before: Floats, after: Floats
) -> TermMeans:
    """The unit is the root of the groups' mean variance before adjustment, as in Austin (2009)."""
    names, rows = [], []
    totals = np.bincount(group, before), np.bincount(group, after)
    for covariate in covariates:
        for name, values in list(covariate.terms())[len(covariate.levels or ()) == 2 :]:
            x = _standardised(values)
            first, second = (
                np.bincount(group, w * x) / t for w, t in zip((before, after), totals, strict=True)
            )
            variance = np.mean(np.bincount(group, before * (x - first[group]) ** 2) / totals[0])
            names.append(name)
            rows.append(np.array([first, second]) / np.sqrt(max(float(variance), 1e-20)))
    return tuple(names), np.array(rows)[:, 0].T, np.array(rows)[:, 1].T


def _far_out(values: Floats) -> float | None:
    """The farthest outlier, if outliers hold most of the variance and so hide any imbalance."""
    ordered = np.sort(values[:: values.size // 4096 + 1]) / 2
    low, middle, high = ordered[np.arange(1, 4) * ordered.size // 4]
    farthest = max(values.max() / 2 - middle, middle - values.min() / 2)
    if low == high or farthest / _FAR_OUT <= high - low:
        return None
    distance = np.abs(values / 2 - middle)
    far = distance[distance / _FAR_OUT > high - low]
    if 2 * np.sum((far / far.max()) ** 2) < np.sum((distance / far.max()) ** 2):
        return None
    return float(values[distance.argmax()])


def _standardised(values: NDArray[Any]) -> Floats:
    """Zeros if the values are constant but for rounding."""
    x: Floats = values / (np.abs(values, dtype=np.float64).max() or 1)
    x -= x.mean()
    sd = np.sqrt(np.mean(x * x))
    return x / sd if sd > 1e-13 else np.zeros_like(x)


def design_matrix(
    covariates: Sequence[Covariate], kept: NDArray[np.intp], groups: int
) -> tuple[list[str], Floats, tuple[str, ...]]:
    """The columns' names, the columns after an intercept, and the names of those left out."""
    count = 1 + sum(max(len(one.levels or ()) - 1, 1) for one in covariates)
    if count > MOST_COVARIATES + 1 or count * (groups - 1) > _MOST_COEFFICIENTS:
        raise ValueError(
            mention("adjust") + f" needs {count - 1:,} columns, with one for each category or "
            f"stratum, for {groups:,} groups. The limits are {MOST_COVARIATES} columns and "
            f"{_MOST_COEFFICIENTS:,} coefficients in all. Merge the rare categories."
        )
    names, x = [""], np.ones((kept.size, count), order="F")
    for one in covariates:
        for name, values in list(one.terms())[len(one.levels or ()) > 1 :]:
            x[:, len(names)] = _standardised(values[kept])
            names.append(name)
    used = independent_columns(x.T @ x / len(x))
    left_out = tuple(name for j, name in enumerate(names) if j not in used)
    return [names[j] for j in used], x.T[used].T if left_out else x, left_out


def _culprits(
    covariates: Sequence[Covariate], runaway: list[str], kept: NDArray[np.intp], alone: NDArray[Any]
) -> list[str]:
    """The terms that separate the groups. A first level does if its other levels' terms diverge."""
    names = []
    for one in covariates:
        moving = [name for name, _ in one.terms() if name in runaway]
        levels = ((name, alone[rows[kept]]) for name, rows in one.terms() if moving and one.levels)
        names += [name for name, own in levels if own.size and own.all()] or moving
    return names


def _separated(
    names: list[str], chances: Floats, labels: Sequence[Hashable], curable: bool
) -> ValueError:
    lacking = [label for label, p in zip(labels, chances.T, strict=True) if p.min() < _NO_CHANCE]
    other = Message(" Or leave those subjects out, with `target='overlap'`.") if curable else ""
    if any(re.search(r" = 0\d+$", name) for name in names):
        other += " Numbers with leading zeros are read as codes. Write an amount without them."
    return ValueError(
        mention("adjust") + f": the groups are separated by {listed(names, 5)}, "
        f"so that {len(chances):,} of the subjects have no one like them in "
        f"{' or '.join(map(shown, lacking[:10]))}. Leave out a covariate that merely records the "
        "group, or merge rare categories." + other
    )
