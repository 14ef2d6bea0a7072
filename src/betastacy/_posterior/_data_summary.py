"""What summaries, plots and the report may ask about a model's data."""

import math
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._checks import Floats
from .._core import PosteriorTable
from .._core.tallies import running
from ._risk_table import RiskTable, risk_table

FEW = 5  # events or subjects
_NO_STRETCHES = np.empty((2, 0))


class DataSummary(Protocol):
    """A description of data, whatever form they have. Stretches are two rows: starts and ends."""

    @property
    def subjects(self) -> float: ...
    @property
    def events(self) -> float: ...
    @property
    def last_time(self) -> float:
        """The last time observed, or −inf with no data."""

    @property
    def first_entry(self) -> float | None:
        """When anyone was first at risk, or None if no entry is delayed."""

    @property
    def tolerance(self) -> float:
        """Times that differ by this share or less are one time."""

    @property
    def digest(self) -> int:
        """A hash of the data, which is mixed into the seed."""

    @property
    def gaps(self) -> Floats:
        """The stretches before `last_time` in which no one is at risk."""

    @property
    def intervals(self) -> "Intervals | None":
        """The events that are known only to lie between two times, if there are any."""

    def risk_table(self, times: Floats | None = None) -> RiskTable: ...

    def contents(self) -> dict[str, list[Any]]:
        """The arrays that a checksum must cover, under the words by which a report names them."""


class EventCounts(DataSummary, Protocol):
    """A summary with the counts that the diagnostics need. `RiskSets` documents each."""

    @property
    def counted_as(self) -> str: ...
    @property
    def thin_stretches(self) -> Floats: ...
    def events_between(self, origin: float, horizon: float, cause: int = 0) -> float: ...
    def time_to_lose(self, share: float, origin: float) -> float: ...
    def snapped(self, time: float) -> float: ...


class IntervalRows(NamedTuple):
    """Events that came after `lower` and by `upper`, in subjects at risk since `entry`."""

    lower: Floats
    upper: Floats
    counts: Floats
    entry: Floats


class Intervals(NamedTuple):
    """Such rows, and what follows from them and the group's others.

    Attributes
    ----------
    certain, found
        Tables of all the rows. In them these are censored at `lower`, or are events at `upper`.
    inspections
        Times at which subjects were seen, bar a stray few, from the start of follow-up to its end.
    """

    rows: IntervalRows
    certain: PosteriorTable
    found: PosteriorTable
    inspections: Floats


class RiskSets:
    """The `DataSummary` of right-censored rows.

    It reads only the data in `table`, so the table's prior makes no difference.
    """

    counted_as = ""  # what a note calls a count of events, if it is not a plain one
    intervals: Intervals | None = None  # if there are any, `table` has their expected events

    def __init__(self, table: PosteriorTable) -> None:
        self.table = table
        self._totals: dict[int, Floats] = {}  # running, of the events of each cause

    @property
    def subjects(self) -> float:
        return self.table.subjects

    @property
    def events(self) -> float:
        return self.table.events

    @property
    def last_time(self) -> float:
        return self.table.last_exit

    @property
    def tolerance(self) -> float:
        return self.table.tolerance

    @property
    def digest(self) -> int:
        return self.table.digest

    @property
    def first_entry(self) -> float | None:
        time, entered = self._risk[[0, 4]]
        if not entered.any():
            return None
        return float(time[0]) if math.isclose(entered.sum(), self.table.subjects) else 0.0

    @property
    def gaps(self) -> Floats:
        if self.table.whole:  # no entry is delayed
            return _NO_STRETCHES
        observed, survivors, events = self._risk[:3]
        return _stretches(observed, survivors + events == 0)

    def risk_table(self, times: Floats | None = None) -> RiskTable:
        return risk_table(self.table, times)

    def contents(self) -> dict[str, list[Any]]:
        return {"risk tables": [self._risk, self.table.events_by_cause()]}

    def events_between(self, origin: float, horizon: float, cause: int = 0) -> float:
        """The events after one time, up to and at another: of one cause, or with 0 of any."""
        observed, totals, _ = self._running
        if cause and cause not in self._totals:
            self._totals[cause] = self.table.events_by_cause()[:, cause - 1].cumsum()
        totals = self._totals.get(cause, totals)
        first = observed.searchsorted(origin, "right") if origin > -math.inf else 0
        stop = observed.searchsorted(horizon, "right")
        return (totals.item(stop - 1) if stop else 0.0) - (totals.item(first - 1) if first else 0.0)

    def time_to_lose(self, share: float, origin: float) -> float:
        """The time by which the Nelson–Aalen curve has lost that share since `origin`."""
        observed, _, hazard = self._running
        first = int(observed.searchsorted(origin, "right"))
        row = hazard.searchsorted((hazard[first - 1] if first else 0) - math.log1p(-share))
        return float(observed[row]) if row < observed.size else math.inf

    def snapped(self, time: float) -> float:
        """The observed time that differs from this one only by rounding, or else this one."""
        if math.isinf(time):
            return time
        observed, shrink = self._running[0], 1 - self.tolerance
        row = observed.searchsorted(time * shrink)
        near = observed.item(row) if row < observed.size else math.inf
        return near if near * shrink <= time else time

    @property
    def thin_stretches(self) -> Floats:
        """The stretches in which very few are at risk, before many others enter."""
        if self.table.whole:  # no entry is delayed
            return _NO_STRETCHES
        observed, survivors, events, censored, entered = self._risk
        at_risk, effective = survivors + events, self._effective_at_risk()
        if effective is not None:
            at_risk = np.minimum(at_risk, effective)
        most_later = np.maximum.accumulate(at_risk[::-1])[::-1]
        # With fewer at risk than the square root of the number to come, one event here moves the
        # curve by more than the sd that all the later events give it.
        thin = (at_risk < np.maximum(FEW, np.sqrt(most_later))) & (most_later >= 2 * at_risk)
        if effective is not None:
            # With random weights, draws stray from the posterior if so few are at risk and
            # anyone at all enters later.
            joined = entered > censored * (1 + 1e-9)  # a subject's next row is no newcomer
            thin |= (at_risk < FEW - 1e-9) & np.logical_or.accumulate(joined[::-1])[::-1]
        return _stretches(observed, (at_risk > 0) & thin)

    def _effective_at_risk(self) -> Floats | None:
        """Kish's number at risk in each row, if the subjects have random weights."""
        return None

    @cached_property
    def _risk(self) -> Floats:
        return self.table.risk()

    @cached_property
    def _running(self) -> tuple[Floats, ...]:
        return tuple(running(self.table))

    @property
    def nelson_aalen(self) -> Floats:
        return self._running[2]


def _stretches(observed: Floats, chosen: np.ndarray) -> Floats:
    """The starts and the ends of the times that some rows of the risk table stand for."""
    rows = np.flatnonzero(chosen)
    return np.array([np.where(rows, observed[rows - 1], 0), observed[rows]])
