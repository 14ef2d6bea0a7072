"""Cuts a weighted group's time into bins, as wide as the summaries that are wanted allow.

A bin's rows are pooled, which loses the variance between them. Each rule here gives every row a
step, and a bin may take steps up to 1. So a row with a step of its own that large is left alone.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core import TermKind
from .._core.pools import cut
from .._functionals import Functional, Term
from .._posterior._windows import MeanJumps, Windows

Indices = NDArray[np.int64]

_BINS = 4  # for the variance of each summary, and as many for an area
_MOST_CHANGE = 0.2  # in the log of a stratum's risk set
_NEAR_LEVEL = 0.04  # of the variance, in a bin where a quantile is likely
_MOST_DISCOUNT = 0.1
_MANY = 200  # rows. What is lost of a row with a greater share of the variance does not average out


class Wanted(NamedTuple):
    """Where a group's curve is read. `levels` has, by origin, the hazards of any quantiles."""

    stops: Floats
    origins: Floats
    areas: Floats
    levels: dict[float, Floats]
    discount: float
    windows: Windows


class Bins(NamedTuple):
    """`starts` ends with the first row that nothing reads. Each probe is a range of bins."""

    starts: Indices
    probes: list[tuple[int, int]]


def wanted_from(functionals: Iterable[Functional], windows: Windows) -> Wanted | None:
    """None if a term needs every jump."""
    stops, origins, areas, discount = [], {-math.inf}, [], 0.0
    levels: dict[float, list[float]] = {}
    terms = (
        Term(TermKind.SURVIVAL, 0, term.time) if one._estimator else term
        for one in functionals
        for term in one._terms
    )
    for kind, cause, time, origin, argument, _ in terms:
        orders = (0, 1) if cause else (0, 1, 2)
        if kind is TermKind.INTEGRAL or (kind is TermKind.POWER and argument not in orders):
            return None
        origins.add(origin)
        if kind is TermKind.QUANTILE:
            levels.setdefault(origin, []).append(-math.log1p(-argument))
            continue
        stops.append(time)
        areas += [time] * (kind is not TermKind.SURVIVAL and argument > 0)
        discount = max(discount, argument * (kind is TermKind.DISCOUNTED))
    read = np.unique([*stops, *origins, *windows.ends])
    in_order = {origin: np.sort(own) for origin, own in levels.items()}
    return Wanted(read, np.sort([*origins]), np.unique(areas), in_order, discount, windows)


def bins_for(
    jumps: MeanJumps, wanted: Wanted, own: Floats, unit: Floats, counted: Floats | None
) -> Bins:
    """For each row, `own` is the share of its weight that one variate gives, and `unit` the weight
    that this variate has in all. `counted` is what it adds to a mean count, if that is read.
    """
    left = np.maximum(1 - 1e-12 - np.cumsum(jumps.mass), 0) + jumps.mass + 1e-300
    hazard = jumps.mass / left if counted is None else counted
    total = _running(hazard)
    spread = unit / (jumps.at_risk * jumps.change + 1e-300)
    end = _end(jumps, wanted, total, hazard * hazard * spread, unit.max() * jumps.alive / left)
    time, stratum, at_risk, change, _, _, prior, _ = jumps.until(end)
    hazard, total, variance = hazard[:end], total[: end + 1], (hazard * hazard * own)[:end]
    least, reached = jumps.fineness**2 / _MANY, _running(variance)

    def steps_of(values: Floats, ends: Floats) -> Floats:
        shares = _shares(values, time, ends, wanted.origins)
        return np.asarray(_BINS * shares * np.sqrt(_MANY * np.maximum(shares, least)))

    steps = steps_of(variance, np.append(wanted.stops, math.inf))
    if wanted.areas.size and end:
        widths = np.diff(time, prepend=time[0])
        later = _areas_after(jumps.time, left, widths, wanted.areas)
        steps += steps_of(variance * later * later * np.sqrt(spread / own)[:end], wanted.areas)
        areas = _shares(left[:end] * widths, time, wanted.areas, wanted.origins)
        steps += _BINS * jumps.fineness * areas
    if wanted.discount and end:
        since = time - wanted.origins[wanted.origins.searchsorted(time) - 1].clip(0)
        faded = 1 / (1 + wanted.discount * since.clip(0) / 4)
        steps += widths * faded * faded * (wanted.discount / _MOST_DISCOUNT)
    for origin, levels in wanted.levels.items():
        first = time.searchsorted(origin, "right")
        steps[first:] += _near_levels(total[first:], reached[first:], levels, least)
    if wanted.windows.ends.size:
        steps += 2 * (wanted.windows.turns.searchsorted(time, "right") % 2 == 0)
    # The prior's jumps see only a bin's risk set, and are not mingled with its events.
    finer = np.maximum(6 * prior / np.sqrt(at_risk), 1)
    changes = change * finer * (jumps.fineness / _MOST_CHANGE)
    starts = cut(time, wanted.stops.searchsorted(time), steps * finer, changes, stratum)
    starts = starts[: None if end else 1]
    return Bins(starts, _probes(wanted, time, total, reached, starts))


def _running(values: Floats) -> Floats:
    return np.append(0, np.cumsum(values))


def _shares(values: Floats, time: Floats, ends: Floats, origins: Floats) -> Floats:
    """Each value over their sum from the latest origin to the next of these ends; or else 0."""
    cuts = np.union1d(ends, origins)
    cuts = cuts[cuts <= ends[-1]]
    running, rows = _running(values), time.searchsorted(cuts, "right")
    low = time.searchsorted(origins[(origins.searchsorted(cuts) - 1).clip(0)], "right")
    sums = running[time.searchsorted(ends[ends.searchsorted(cuts)], "right")] - running[low]
    each = np.repeat([*(1 / np.maximum(sums, 1e-200)), 0], np.diff([0, *rows, time.size]))
    return np.asarray(np.minimum(values * each, 1))


def _areas_after(time: Floats, left: Floats, widths: Floats, horizons: Floats) -> Floats:
    """Under the mean curve, from each row that has a width to the next horizon. In any unit."""
    area, ends = _running(left[: widths.size] * widths), time.searchsorted(horizons, "right")
    beyond = np.append(left, 0)[ends] * (np.minimum(horizons, time[-1]) - np.append(0, time)[ends])
    later = (
        np.repeat([*(area[ends] + beyond), area[-1]], np.diff([0, *ends, widths.size])) - area[1:]
    )
    return np.asarray(later / (np.abs(later).max() or 1))


def _end(jumps: MeanJumps, wanted: Wanted, total: Floats, bound: Floats, heaviest: Floats) -> int:
    """The first row past every stop that no draw will reach before it has passed every level."""
    end = jumps.time.searchsorted(wanted.stops[-1], "right")
    for origin, levels in wanted.levels.items():
        first = jumps.time.searchsorted(origin, "right")
        most = np.maximum.accumulate((heaviest / jumps.at_risk)[first:])
        far = levels[-1] * (1 + 30 * most) + 10 * np.sqrt(np.cumsum(bound[first:]))
        end = max(end, first + np.append(total[first + 1 :] - total[first] > far, True).argmax())
    return int(jumps.time.searchsorted(jumps.time[end - 1], "right")) if end else 0


def _near_levels(total: Floats, reached: Floats, levels: Floats, least: float) -> Floats:
    """A quantile is placed in its bin by the mean curve, so bins are narrow where one may fall."""
    hazard, at_first = total[1:] - total[0], total[1:].searchsorted(total[0] + levels[0])
    variance = (
        np.maximum(reached[1:], reached[min(at_first + 1, hazard.size)]) - reached[0] + 1e-200
    )
    nearest = levels[((levels[1:] + levels[:-1]) / 2).searchsorted(hazard)]
    shares = np.diff(reached) / variance
    far = np.maximum((hazard - nearest) ** 2 / (16 * variance), 1)
    steps: Floats = shares * _MANY * np.maximum(shares, least) / (_NEAR_LEVEL * far)
    return steps


def _probes(
    wanted: Wanted, time: Floats, total: Floats, reached: Floats, starts: Indices
) -> list[tuple[int, int]]:
    """From each origin to times between which the variance of the hazard grows fourfold."""
    probes = []
    for origin, row in zip(wanted.origins, time.searchsorted(wanted.origins, "right"), strict=True):
        read = total[time.searchsorted(wanted.stops, "right")] - total[row]
        first = min(
            [*read[read > 0][:1], *wanted.levels.get(origin, ())[:1], total[-1] - total[row]]
        )
        low = int(starts.searchsorted(row))
        variance = reached[starts[low:]] - reached[row]
        at = max((total[starts[low:]] - total[row]).searchsorted(first / 4), 1)
        while first > 0 and at < variance.size:
            at = variance.searchsorted(4 * variance[at], "right")
            probes.append((low, low + at - 1))
    return probes
