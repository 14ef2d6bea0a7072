"""A group's tail under an `Extrapolation`: its smooth hazard, and the pieces to walk."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from .._core import PosteriorTable
from .._message import Message
from .._priors import Extrapolation, Prior
from ._data_summary import RiskSets
from ._smooth_hazard import (
    ENDED,
    FREE,
    OBSERVED_BINS,
    TREND,
    HazardData,
    HazardLaw,
    SmoothHazard,
    bins_for,
    events_and_exposure,
    time_within,
)

ENOUGH_AT_RISK = 20
_DIRECTIONS = {"free": 0, "rising": 1, "falling": -1}
_WANING_STEPS = np.linspace(0, 1, 25)
_BEND = 3e-4  # the most by which a piece's average background hazard may move log S, at first
_MOST_HALVINGS = 12
_MOST_HAZARD = 1e9


class Tail(NamedTuple):
    """What _core/tails.pyx draws after the `splice`. With no hazard, it is the table's own tail."""

    splice: float
    own: HazardLaw | None = None
    followed: HazardLaw | None = None
    origin: float = 0.0
    pieces: Floats = np.empty(0)


class Tally(NamedTuple):
    """Events in some stretch of follow-up, and how many the background or the fit expects."""

    seen: float
    expected: float


class TailFit:
    """One group's smooth hazard. `parts` has tables, and what an event in each is worth.

    Attributes
    ----------
    splice
        The last time at which enough are at risk for the data to speak alone.
    uncured, cured
        The follow-up before and after `cured_after`.
    """

    def __init__(
        self, prior: Extrapolation, data: RiskSets, parts: Sequence[tuple[float, PosteriorTable]]
    ) -> None:
        start, end = data.first_entry or 0.0, data.last_time
        if not 1e-100 < end - start < 1e100 or end - start < 1e-9 * end:
            raise ValueError(
                "Extrapolation learns from the time at risk, and these data have none."
            )
        self.prior, self.bins = prior, bins_for(start, end)
        self.splice = _splice(data.intervals.found if data.intervals else data.table)
        self._cure = prior.cured_after or math.inf
        self._background = prior.background and Prior(prior.background, 1).posterior()
        if self.background(np.array(end)) > _MOST_HAZARD:
            raise ValueError(
                Message("`background` leaves no one alive by {:g}, where the data end. ", end)
                + "Check that both have the same unit of time."
            )
        reach = min(prior.external["stop"].max(), self._cure) if prior.external else end
        count = max(int(self.bins.edges[:-1].searchsorted(reach)), OBSERVED_BINS)
        # The last of these stretches is the follow-up after the cure.
        edges = np.append(self.bins.edges[: count + 1].clip(None, max(self._cure, start)), math.inf)
        seen = edges.clip(None, end)
        events, exposure = np.sum([k * events_and_exposure(one, seen) for k, one in parts], axis=0)
        known = np.diff(self.background(seen)) / np.diff(seen).clip(1e-300)
        self.uncured = Tally(events[:-1].sum(), exposure[:-1] @ known[:-1])
        self.cured = Tally(events[-1], exposure[-1] * known[-1])
        self._counts = events[:-1], exposure[:-1], known[:-1]
        level = math.log((events.sum() + 0.5) / exposure.sum())
        self._data = HazardData(*self._counts)
        if data.intervals:  # the counts so far are only those expected
            events, exposure = events_and_exposure(data.intervals.certain, seen)
            self._data = HazardData(events[:-1], exposure[:-1], known[:-1])
            self._add_intervals(edges[:-1], *data.intervals.rows[:3])
        if prior.external:
            self._add_external(edges[:-1], **prior.external)
        self._check_cure(events[-1])
        self.hazard = SmoothHazard(self._data, level, FREE if prior.hazard == "free" else TREND)

    def background(self, times: Floats) -> Floats:
        """Its cumulative hazard."""
        if not self._background:
            return np.zeros_like(times)
        return np.minimum(self._background.hazard(times), 1e100)

    def _add_intervals(self, edges: Floats, start: Floats, stop: Floats, events: Floats) -> None:
        backgrounds = self.background(stop) - self.background(start)
        self._data = self._data.with_intervals(time_within(edges, start, stop), events, backgrounds)

    def _add_external(
        self, edges: Floats, start: Floats, stop: Floats, at_risk: Floats, survived: Floats
    ) -> None:
        edges = np.append(0, edges[1:])  # the first bin's hazard holds before any entry too
        self._add_intervals(edges, start, stop, at_risk - survived)
        within = self._data.within[-start.size :]
        if not within.any():
            raise ValueError(
                Message("`external` starts after `cured_after`, so it can change nothing.")
            )
        self._data = self._data._replace(exposure=self._data.exposure + survived @ within)

    def _check_cure(self, late: float) -> None:
        """`late` counts the events at known times after the cure."""
        if self._data.counts.size:
            late += self._data.counts[~self._data.within.any(axis=1)].sum()
        if late and not self._background:
            raise ValueError(
                Message(
                    "`cured_after={:g}` allows no later event, but there are some. ", self._cure
                )
                + Message("Give a later time, or a `background` for them to come from.")
            )

    def against_external(self) -> Iterator[tuple[str, Tally]]:
        """Events seen and fitted: in each external row, and in the data over the same time."""
        if self.prior.external:
            at_risk, hazards = self.prior.external["at_risk"], self.hazard.likeliest()
            data, own = self._data, slice(-at_risk.size, None)  # they were added last
            within, died, backgrounds = data.within[own], data.counts[own], data.backgrounds[own]
            fitted = at_risk * -np.expm1(-within @ hazards - backgrounds)
            for row, pair in enumerate(zip(died, fitted, strict=True)):
                yield f"their row {row + 1}", Tally(*pair)
            (events, exposure, known), shared = self._counts, within.any(axis=0)
            yield "the data", Tally(events @ shared, (exposure * (hazards + known)) @ shared)

    def law(self, since: float, stream: int) -> HazardLaw:
        law = self.hazard.law(int(self.bins.holding(np.array(since))))
        return law._replace(direction=_DIRECTIONS[self.prior.hazard], stream=stream)

    def tail(self, own: HazardLaw, followed: "tuple[TailFit, HazardLaw] | None") -> Tail:
        """`followed` is the group whose hazard this one's wanes to."""
        other, cuts = followed[0] if followed else self, [self.bins.edges, np.array([self._cure])]
        first, last = self.prior.waning or (math.inf, math.inf)
        if followed:
            cuts += [other.bins.edges, first + (last - first) * _WANING_STEPS]
        edges, background = self._refined(np.unique(np.concatenate(cuts).clip(self.splice, 1e299)))
        start, stop = edges[:-1], np.append(edges[1:-1], math.inf)
        waned = (start >= last).astype(float)
        if first < last:
            waned = (((start + edges[1:]) / 2).clip(first, last) - first) / (last - first)
        columns = stop, self.bins.holding(start), other.bins.holding(start), waned, background
        pieces = np.column_stack([*columns, start >= self._cure])
        return Tail(self.splice, own, followed and followed[1], self.bins.origin, pieces)

    def _refined(self, edges: Floats) -> tuple[Floats, Floats]:
        """Halve the pieces in which the background hazard varies, and find its mean in each."""
        edges = np.union1d(edges[:-1], self.splice)
        if not self._background:
            return np.append(edges, 2 * edges[-1]), np.zeros(edges.size)
        edges = np.append(edges, 2 * edges[-1])
        for halvings in range(_MOST_HALVINGS + 1):
            hazards = self.background(edges)
            kept = hazards.searchsorted(hazards[0] + ENDED) + 1  # the last piece never ends
            edges, hazards = edges[:kept], hazards[:kept]
            middles = (edges[1:] + edges[:-1]) / 2
            bend = abs((hazards[1:] + hazards[:-1]) / 2 - self.background(middles))
            bent = bend > _BEND * (1 + hazards[:-1] - hazards[0]) ** 2
            if halvings == _MOST_HALVINGS or not bent.any():
                break
            edges = np.union1d(edges, middles[bent])
        return edges, np.diff(hazards).clip(0, ENDED) / np.diff(edges)


def _splice(table: PosteriorTable) -> float:
    """A small group hands over when half are left."""
    time, survivors, events = table.risk()[:3]
    at_risk = (survivors + events) * (1 + 1e-9)
    return float(time[at_risk >= min(ENOUGH_AT_RISK, at_risk.max() // 2)][-1])
