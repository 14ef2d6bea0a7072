"""The data summary of a group in which some events are known only to lie in an interval."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import Floats
from .._core import PosteriorTable
from .._data import Observations
from .._priors import NO_PRIOR
from ._data_summary import IntervalRows, Intervals, RiskSets
from ._risk_table import RiskTable, paired
from ._turnbull import turnbull


def intervals_of(known: PosteriorTable, rows: IntervalRows) -> Intervals:
    """`known` has the rows that are exact or right-censored."""
    time, _, events, censored, _ = known.risk()
    lower, upper, counts, entry = rows
    times, place = np.unique(np.concatenate([time, lower, upper]), return_inverse=True)
    seen = np.bincount(place, np.concatenate([events + censored, counts * (lower > entry), counts]))
    enough = math.ceil(math.sqrt(known.events + counts.sum()) / 4)
    marks = times[np.diff(seen.clip(0, enough).cumsum() // enough, prepend=0) > 0]
    start = min(entry.min(), (RiskSets(known).first_entry or 0) if known.subjects else math.inf)
    inspections = np.union1d(marks, [start, max(known.last_exit, upper.max())])
    return Intervals(
        rows, _ending(known, rows, lower, 0), _ending(known, rows, upper, 1), inspections
    )


def _ending(
    known: PosteriorTable, rows: IntervalRows, times: Floats, status: int
) -> PosteriorTable:
    """The table of the `known` rows, and of the intervals as if they ended at these times."""
    ended = Observations(times, np.full(times.size, status, np.uint8), rows.entry, rows.counts)
    return NO_PRIOR.posterior(known, ended.taken((rows.entry < times) | (rows.entry == 0)))


class IntervalData(RiskSets):
    """Its table has the `known` rows, and the intervals' events where they are expected."""

    counted_as = "known "
    intervals: Intervals

    def __init__(self, table: PosteriorTable, known: PosteriorTable, intervals: Intervals) -> None:
        super().__init__(table)
        self._known, self.intervals, self._found = known, intervals, RiskSets(intervals.found)

    @property
    def subjects(self) -> float:
        return self._found.subjects

    @property
    def events(self) -> float:
        return self._found.events

    @property
    def last_time(self) -> float:
        return self._found.last_time

    @property
    def first_entry(self) -> float | None:
        return self._found.first_entry

    @property
    def digest(self) -> int:
        return self._found.digest ^ self.intervals.certain.digest >> 1

    def events_between(self, origin: float, horizon: float, cause: int = 0) -> float:
        """Those that were found then. The expected ones may all be the smooth hazard's guess.

        Those found at the horizon came before it. After a landmark, so may those found next.
        """
        seen = self.intervals.inspections
        if origin > 0 and horizon < seen[-1]:
            horizon = seen[seen.searchsorted(horizon * (1 - 4 * self.tolerance))]
        return self._found.events_between(origin, horizon * (1 + 4 * self.tolerance))

    def risk_table(self, times: Floats | None = None) -> RiskTable:
        counts, (drops, heights) = self._found.risk_table(times), self._turnbull
        passed = drops.searchsorted(counts.time * (1 + self.tolerance), "right")
        return counts._replace(kaplan_meier=np.append(1, heights)[passed])

    @cached_property
    def _turnbull(self) -> tuple[Floats, Floats]:
        time, _, events, censored, entered = self._known.risk()
        early = np.append(self._known.subjects - entered.sum(), entered).clip(0)
        exits, entry, counts = paired(np.column_stack([events, censored]).ravel(), early)
        time, entry, exact = time[exits // 2], np.append(0, time)[entry], exits % 2 == 0
        lower, upper = np.where(exact, np.nextafter(time, -1), time), np.where(exact, time, np.inf)
        known = np.array([lower, upper, counts, entry])[:, entry <= lower.clip(0)]
        return turnbull(*np.hstack([known, self.intervals.rows]))

    def contents(self) -> dict[str, list[Any]]:
        return RiskSets(self._known).contents() | {"the intervals": [*self.intervals.rows]}
