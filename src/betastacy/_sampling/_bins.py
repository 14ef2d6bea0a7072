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
from .._posterior._windows import MANY_UNITS, MeanJumps, Windows, running

Indices = NDArray[np.int64]

_BINS = 4  # for the variance of each summary, and as many for an area
_MOST_CHANGE = 0.2  # in the log of a stratum's risk set
_MOST_DISCOUNT = 0.1
_NEAR_LEVEL = 0.03  # of the variance, in a bin where a quantile is likely
_ROUGHER = 3  # up to so many times finer again with few clusters, whose own curves are rough
_LIKELY, _OUT_OF_REACH = 4, 10  # sds of the cumulative hazard
_MOST_WEIGHT = 30  # a random weight is never more than this many times its mean
_WEAK_PRIOR = 1 / 6  # a precision, over the root of the weight at risk


class Wanted(NamedTuple):
    """Where a group's curve is read. `levels` has, by origin, the hazards of any quantiles."""

    stops: Floats
    origins: Floats
    areas: Floats
    levels: dict[float, Floats]
    discount: float
    causes: list[int]
    windows: Windows


class RowSizes(NamedTuple):
    """For each row: its status, its mean weight, what one variate gives of that, and what this
    variate gives to all its rows. `counted` is what it adds to a mean count, if that is read."""

    status: Indices
    weight: Floats
    loading: Floats
    of_unit: Floats
    counted: Floats | None


def wanted_from(functionals: Iterable[Functional], windows: Windows) -> Wanted | None:
    """None if a term needs every jump."""
    stops, origins, areas, discount, causes = [*windows.ends], {-math.inf}, [], 0.0, set()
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
        causes.add(cause if isinstance(cause, int) else 0)
        areas += [time] * (kind is not TermKind.SURVIVAL and argument > 0)
        discount = max(discount, argument * (kind is TermKind.DISCOUNTED))
    return Wanted(
        np.unique([*stops, *origins]), np.sort([*origins]), np.unique(areas),
        {origin: np.sort(own) for origin, own in levels.items()}, discount, sorted(causes - {0}),
        windows,
    )  # fmt: skip


class Binning:
    """`starts` has the first row of each bin, and then the first row that nothing reads."""

    def __init__(self, jumps: MeanJumps, sizes: RowSizes, wanted: Wanted) -> None:
        self._all_times, self._wanted, counted = jumps.time, wanted, sizes.counted
        self._left = np.maximum(1 - 1e-12 - np.cumsum(jumps.mass), 0) + jumps.mass + 1e-100
        hazard = jumps.mass / self._left if counted is None else counted / (counted.max() or 1)
        end = self._reach(jumps, sizes, hazard)
        own = self._jumps = jumps.until(end)
        variance = (hazard * hazard * sizes.loading / sizes.weight)[:end]
        self._hazard, self._variance = running(hazard[:end]), running(variance)
        parts = [variance, *(variance * (sizes.status[:end] == cause) for cause in wanted.causes)]
        steps = np.sum([self._by_variance(one, wanted.stops) for one in parts], axis=0)
        if wanted.areas.size and end:
            steps += self._by_area(parts, np.sqrt(sizes.of_unit / sizes.loading)[:end])
        for origin, levels in wanted.levels.items():
            first = int(own.time.searchsorted(origin, "right"))
            steps[first:] += self._near_levels(first, levels)
        if wanted.windows.ends.size:
            steps += 2 * wanted.windows.read_singly(own.time)
        # The prior's jumps see only a bin's risk set, and are not mingled with its events.
        finer = np.maximum(own.prior / _WEAK_PRIOR / np.sqrt(own.at_risk), 1)
        changes = own.change * finer * (own.fineness / _MOST_CHANGE)
        starts = cut(
            own.time, wanted.stops.searchsorted(own.time), steps * finer, changes, own.stratum
        )
        self.starts = starts if end else starts[:1]

    def _reach(self, jumps: MeanJumps, sizes: RowSizes, hazard: Floats) -> int:
        """The first row past every stop that no draw reaches before it has passed every level."""
        end = jumps.time.searchsorted(self._wanted.stops[-1], "right")
        for origin, levels in self._wanted.levels.items():
            first = jumps.time.searchsorted(origin, "right")
            least = (hazard * jumps.at_risk / (jumps.at_risk + jumps.prior))[first:]
            heaviest = (sizes.of_unit.max() / jumps.at_risk * jumps.alive / self._left)[first:]
            far = levels[-1] * (1 + _MOST_WEIGHT * np.maximum.accumulate(heaviest))
            variance = np.cumsum((hazard * hazard * sizes.of_unit / sizes.weight)[first:])
            past = np.cumsum(least) > far + _OUT_OF_REACH * np.sqrt(variance)
            end = max(end, first + np.append(past, True).argmax())
        return int(jumps.time.searchsorted(jumps.time[end - 1], "right")) if end else 0

    def _shares(self, values: Floats, ends: Floats) -> Floats:
        """Each value over their sum from the latest origin to the next of these ends; or else 0."""
        time, origins = self._jumps.time, self._wanted.origins
        cuts = np.union1d(ends, origins[origins < ends[-1]])
        before, rows = running(values), time.searchsorted(cuts, "right")
        low = time.searchsorted(origins[(origins.searchsorted(cuts) - 1).clip(0)], "right")
        sums = before[time.searchsorted(ends[ends.searchsorted(cuts)], "right")] - before[low]
        each = np.repeat([*(1 / np.maximum(sums, 1e-200)), 0], np.diff([0, *rows, time.size]))
        return np.asarray(np.minimum(values * each, 1))

    def _squared_fineness(self, shares: Floats) -> Floats:
        """What is lost of a row with a large share of the variance does not average out."""
        return np.asarray(np.maximum(MANY_UNITS * shares, self._jumps.fineness**2))

    def _by_variance(self, variance: Floats, ends: Floats) -> Floats:
        shares = self._shares(variance, np.append(ends, math.inf))
        return np.asarray(_BINS * shares * np.sqrt(self._squared_fineness(shares)))

    def _by_area(self, variances: list[Floats], crowding: Floats) -> Floats:
        """A row moves an area by what is left of it. One in a large cluster may move it more."""
        time, horizons, origins = self._jumps.time, self._wanted.areas, self._wanted.origins
        widths, ends = np.diff(time, prepend=time[0]), time.searchsorted(horizons, "right")
        pieces = self._left[: time.size] * widths
        area, last = running(pieces), np.minimum(horizons, self._all_times[-1])
        whole = area[ends] + np.append(self._left, 0)[ends] * (last - np.append(0, time)[ends])
        later = np.repeat([*whole, 0], np.diff([0, *ends, time.size])) - area[1:]
        later = np.square(later.clip(0) / max(whole.max(), 1e-300)) * crowding
        steps = _BINS * self._jumps.fineness * self._shares(pieces, horizons)
        for one in variances:
            steps += self._by_variance(one * later, horizons)
        if discount := self._wanted.discount:  # which matters less as it fades
            since = (time - origins[origins.searchsorted(time) - 1].clip(0)).clip(0)
            steps += discount * widths / _MOST_DISCOUNT * np.square(4 / (4 + discount * since))
        return steps

    def _near_levels(self, first: int, levels: Floats) -> Floats:
        """A quantile is placed in its bin by the mean curve, so bins are narrow where it may be."""
        hazard, variance = (one[first:] - one[first] for one in (self._hazard, self._variance))
        at_level = variance[min(hazard.searchsorted(levels[0]), hazard.size - 1)]
        steps, hazard, variance = (
            np.diff(variance),
            hazard[1:],
            variance[1:].clip(at_level) + 1e-200,
        )
        nearest = levels[((levels[1:] + levels[:-1]) / 2).searchsorted(hazard)]
        moved = (self._jumps.prior / self._jumps.at_risk)[first:] * (1 + hazard)  # by the prior
        far = np.square((np.abs(hazard - nearest) - moved).clip(0) / _LIKELY) / variance
        shares = steps / variance
        most = _NEAR_LEVEL / min(self._jumps.fineness, _ROUGHER)
        return np.asarray(shares * self._squared_fineness(shares) / most / far.clip(1))

    def probes(self) -> list[tuple[int, int]]:
        """Ranges of bins from each origin, each with up to four times the variance of the last."""
        probes, time, wanted = [], self._jumps.time, self._wanted
        for origin in wanted.origins:
            row = time.searchsorted(origin, "right")
            read = self._hazard[time.searchsorted([*wanted.stops, math.inf], "right")]
            read = np.append(read - self._hazard[row], wanted.levels.get(origin, ()))
            low = int(self.starts.searchsorted(row))
            hazard, variance = (
                one[self.starts[low:]] - one[row] for one in (self._hazard, self._variance)
            )
            earliest = read.min(where=read > 0, initial=math.inf)
            at = max(int(hazard.searchsorted(min(earliest, hazard[-1]) / 4)), 1)
            while at < variance.size:
                at = int(variance.searchsorted(4 * variance[at], "right"))
                probes.append((low, low + at - 1))
        return probes
