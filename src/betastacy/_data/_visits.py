"""What the rows that share a label look like: one subject's intervals, events or readings.

Each test is made so that related subjects, such as two eyes or a clinic's patients, do not pass it.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._numbers import SAME_TIME

Places = NDArray[np.intp]

_FEW = 5  # a pattern in fewer pairs of rows may be chance
_NEARLY_ALL = 0.95
_LEAST_ODDS = 1e4
_FAILS_LAST = 0.98  # the chance that a unit's failure is in its latest reading
_ENOUGH_ROWS = 50_000


class Rows(NamedTuple):
    """Checked rows. Groups and clusters are numbered from 0."""

    time: NDArray[np.float64]
    status: NDArray[Any]
    entry: NDArray[np.float64] | None = None
    group: NDArray[Any] | None = None
    cluster: NDArray[np.intp] | None = None

    def taken(self, chosen: NDArray[Any] | slice) -> "Rows":
        return Rows._make(None if one is None else one[chosen] for one in self)


class Visits:
    """Rows, each with a label from 0 up, or with −1 if it has none.

    In a large table, only a sample of the labels is looked at.
    """

    def __init__(self, labels: NDArray[Any], rows: Rows) -> None:
        step = 1 + labels.size // _ENOUGH_ROWS
        known = (labels >= 0) & (labels % step == 0)
        self._labels: Places = labels[known]
        self._rows = rows.taken(known)
        self._sizes = np.bincount(self._labels)
        self._events = np.bincount(self._labels, self._rows.status > 0)

    @cached_property
    def are_intervals(self) -> bool:
        """Whether the rows of a label follow each other in time, as one subject's must."""
        time, _, entry, _, _ = self._rows
        if entry is None or self._sizes.max(initial=0) < 2:
            return False
        before, after = self._neighbours
        gaps, slack = entry[after] - time[before], SAME_TIME * time[before]
        if np.mean(gaps >= -slack) < _NEARLY_ALL:
            return False
        if np.mean(gaps <= slack) >= 0.5:
            return True
        # Parents and children do not overlap in age either. But they do not all start at 0, nor
        # one on the day after the other ends.
        from_zero = np.mean(entry[np.setdiff1d(before, after)] <= 1) >= _NEARLY_ALL
        return before.size >= _FEW and bool(from_zero or np.mean(gaps == 1) >= 0.5)

    def are_recurrent(self) -> bool:
        """Whether a subject's rows go on after an event."""
        time, status = self._rows[:2]
        if self.are_intervals:
            return bool(status[self._neighbours[0]].any())
        # With no starts, there is a row for each event, and then one for the end of follow-up.
        several, ends = self._sizes > 1, self._sizes - self._events
        if several.sum() < 2 * _FEW or ends.max(initial=0) != 1 or np.mean(ends[several]) < 0.75:
            return False
        if np.unique(self._sizes[self._sizes > 0]).size < 3:  # as in pairs of a case and a control
            return False
        # The end is the latest time or, if the times are those between events, the last row.
        return any(status[self._pairs(*keys)[0]].all() for keys in [(status == 0, time), ()])

    def are_readings(self) -> bool:
        """Whether a unit has a row at each of many ages, and fails in the last if at all."""
        time, status = self._rows[:2]
        several = self._sizes > 1
        if np.sum(self._sizes[several] - 1) < 2 * _FEW or self.are_intervals:
            return False
        if self._events[several].sum() > 1.1 * np.count_nonzero(self._events[several]):
            return False
        before, after = self._neighbours
        steps, early = time[after] - time[before], np.count_nonzero(status[before])
        last = np.setdiff1d(after[status[after] > 0], before)
        if early > 0.1 * last.size:
            return False
        usual = np.median(steps)
        even = usual > 0 and np.mean(np.abs(steps - usual) <= 0.1 * usual) >= 0.8
        if even and before.size >= 2 * several.sum():
            return True
        # Under wear-out, the one failure among n related units is their latest time with a chance
        # of about 4 / (n + 3). Among one unit's readings it is nearly always the latest.
        latest = np.intersect1d(last, after[steps > 0])
        log_odds = np.log(_FAILS_LAST * (self._sizes[self._labels[latest]] + 3) / 4).sum()
        log_odds += (early + last.size - latest.size) * math.log(1 - _FAILS_LAST)
        return bool(log_odds > math.log(_LEAST_ODDS))

    def change_group(self) -> bool:
        """Whether the rows of any label are in more than one group."""
        group, (before, after) = self._rows.group, self._neighbours
        return group is not None and bool((group[after] != group[before]).any())

    @cached_property
    def _neighbours(self) -> tuple[Places, Places]:
        return self._pairs(self._rows.status > 0, self._rows.time)

    def _pairs(self, *keys: NDArray[Any]) -> tuple[Places, Places]:
        """Each pair of consecutive rows with the same label, once sorted by the keys."""
        order = np.lexsort((*keys, self._labels))
        before, after = order[:-1], order[1:]
        same = self._labels[before] == self._labels[after]
        return before[same], after[same]
