"""Windows of time that groups share, in which wins and hazard ratios take a curve's jumps as one.

Within such a window, a curve is taken to fall in proportion to its mean.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core import PosteriorTable
from .._core.pools import at_means, cut
from .._data import SAME_TIME
from ._newton import single_precision
from ._weighting import Weighting

HEAVY_TIE = 0.004  # of a group's risk set. Efron's steps through a lighter tie are taken as one
_WIDEST = 0.2  # change in the log of a risk set, within a window
_CRUDE_FINENESS = 5  # since the draws of crude groups must be far closer to the literal ones
_FINEST = 50
_LEAST_TIMES = 6
MANY_UNITS = 200  # With fewer, what a bin leaves out of each does not average away


class MeanJumps(NamedTuple):
    """A group's rows in order of time, with every weight at its mean.

    Attributes
    ----------
    at_risk, change
        The weight at risk in the row's stratum, and the share of it that comes or goes.
    alive, mass
        The stratum's part of the mean curve before the row, and how far the row lowers that. With
        weights, that curve has no prior.
    prior
        The prior's weight in that stratum, at most.
    fineness
        How many times as fine as usual its bins and windows must be.
    """

    time: Floats
    stratum: NDArray[np.int64]
    at_risk: Floats
    change: Floats
    alive: Floats
    mass: Floats
    prior: Floats
    fineness: float

    def until(self, end: int) -> "MeanJumps":
        return MeanJumps._make([*(column[:end] for column in self[:-1]), self.fineness])

    def finer(self, times: float) -> "MeanJumps | None":
        """None if that is too fine to be of use."""
        fineness = self.fineness * times
        return self._replace(fineness=fineness) if fineness < _FINEST else None


class Windows(NamedTuple):
    """Each window is after the end of the one before. Those not `pooled` are read jump by jump."""

    ends: Floats
    pooled: NDArray[np.bool_]

    @property
    def starts(self) -> Floats:
        """The first time in each window, and the first after them all."""
        return np.asarray(np.nextafter(np.append(-math.inf, self.ends), math.inf))

    @property
    def turns(self) -> Floats:
        """The times from which jumps may be pooled, and may not. After the last window they may."""
        return self.starts[np.diff(self.pooled, prepend=False, append=True)]

    def read_singly(self, times: Floats) -> NDArray[np.bool_]:
        """Whether each time is in a window that is not pooled."""
        return np.asarray(self.turns.searchsorted(times, "right") % 2 == 0)


def running(values: Floats | NDArray[np.bool_]) -> Floats:
    """The sum before each value, and then of them all."""
    return np.append(0, np.cumsum(values))


def crude_jumps(table: PosteriorTable, precision: Callable[[Floats], Floats]) -> MeanJumps:
    time, survivors, failed, censored, entered = table.risk()
    at_risk = np.maximum(survivors + failed, 1e-9)
    heavy = (failed > 1) & (failed > HEAVY_TIE * at_risk)
    alive = np.exp(-np.append(0, table.hazard(time)))
    change = np.maximum((failed + censored + entered) / at_risk, heavy)
    stratum, prior = np.zeros(time.size, np.int64), precision(time)
    return MeanJumps(
        time, stratum, at_risk, change, alive[:-1], -np.diff(alive), prior, _CRUDE_FINENESS
    )


def weighted_jumps(study: Weighting, group: int, precision: float) -> MeanJumps:
    own = study.group_places(group)
    rows, stratum = study.rows[own], study.rows["stratum"][own].astype(np.int64)
    at_risk, change, alive, mass = at_means(rows, study.weights[own], study.shares)
    clusters, prior = study.sizes[group].effective_clusters, (precision * study.shares)[stratum]
    fineness = math.sqrt(max(MANY_UNITS / (clusters or math.inf), 1))
    return MeanJumps(rows["time"].copy(), stratum, at_risk, change, alive, mass, prior, fineness)


def windows_for(groups: Sequence[MeanJumps | None], horizons: Floats, splice: float) -> Windows:
    """None is pooled if a group has no mean jumps, or past the first splice with a tail."""
    known = [one for one in groups if one]
    if len(known) < len(groups) or not all(one.time.size for one in known):
        return Windows(horizons, np.zeros(horizons.size, np.bool_))
    widest, columns, sets = _WIDEST / max(one.fineness for one in known), [], 0
    for one in known:
        ends = one.time.searchsorted(horizons, "right")
        time, stratum, at_risk, change, _, mass, prior, _ = one.until(ends[-1])
        # A window's jump is less skewed than those in it, which shows if the events are few.
        width = widest * min(math.sqrt(np.count_nonzero(mass) / 10_000), 1) + 1e-9
        lost = running(mass)[ends]
        steps = mass * np.repeat(0.8 / width / (lost + 1e-100), np.diff(ends, prepend=0))
        matters = np.sqrt(np.sqrt(at_risk / at_risk.max(initial=1)))
        changes = change * matters / width + (8 * prior > width * at_risk)
        columns.append((time, steps, changes, stratum + sets))
        sets += one.stratum.max() + 1
    time, steps, changes, risk_sets = map(np.concatenate, zip(*columns, strict=True))
    order = np.argsort(time, kind="stable")
    time, distinct = _merged(time[order])
    starts = cut(time, horizons.searchsorted(time), steps[order], changes[order], risk_sets[order])
    ends = np.union1d(time[starts[1:] - 1] if time.size else [], horizons)
    times = np.diff(running(distinct)[time.searchsorted(ends, "right")], prepend=0)
    pooled = (times >= _LEAST_TIMES) & (ends <= splice)
    for own, _, changed, _ in columns:  # with few at risk or none, the prior's jumps are large
        pooled &= (
            np.append(changed, 2)[own.searchsorted(np.append(-math.inf, ends[:-1]), "right")] <= 1
        )
    kept = pooled | np.append(pooled[1:], True) | np.isin(ends, horizons)
    return Windows(ends[kept], pooled[kept])


def _merged(time: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Times that differ only by rounding become the last of them. Also marks each last one."""
    last = np.append(np.diff(time) > SAME_TIME * np.abs(time[1:]), True)[: time.size]
    return time[last][np.cumsum(last) - last], last


def outlasting(groups: Sequence[MeanJumps], windows: Windows) -> Floats:
    """For each window and each of two groups: the chance of being the later, if both fail in it."""
    found = []
    for own, other in groups, groups[::-1]:
        lost, events = running(own.mass), other.mass > 0
        time, mass = other.time[events], other.mass[events]
        window = windows.ends.searchsorted(time)
        by_end = np.append(lost[own.time.searchsorted(windows.ends, "right")], lost[-1])
        later = by_end[window] - lost[own.time.searchsorted(time + SAME_TIME * abs(time), "right")]
        won, all_ = (np.bincount(window, w, by_end.size) for w in (mass * later.clip(0), mass))
        pairs = all_ * np.diff(by_end, prepend=0)
        found.append(np.divide(won, pairs, np.full(pairs.size, 0.5), where=pairs > 0))
    return single_precision(np.column_stack(found))
