"""The data summary of one group's recurrent events: the mean count, and what it rests on."""

from functools import cached_property
from typing import Any

import numpy as np

from .._checks import Floats
from ._data_summary import FEW
from ._risk_table import RiskTable, snapped
from ._weighted_data import WeightedRiskSets
from ._weighting import RECURS


class EventHistories(WeightedRiskSets):
    """Its table is that of the terminal event. Every weight is at its mean."""

    @cached_property
    def rows(self) -> np.ndarray:
        return self._study.rows[self._places]

    @property
    def events(self) -> float:
        return float(np.count_nonzero(self.rows["status"] == RECURS))

    def risk_table(self, times: Floats | None = None) -> RiskTable:
        terminal = super().risk_table(np.unique(self.rows["time"]) if times is None else times)
        events = np.diff(self._sums(self.rows["status"] == RECURS, terminal.time), prepend=0)
        return terminal._replace(events=events, censored=terminal.events + terminal.censored)

    def contents(self) -> dict[str, list[Any]]:
        return super().contents() | {"the events": [self.rows["time"], self._study.costs]}

    def on_rows(self, times: Floats) -> Floats:
        """Each time, or the row's that differs from it only by rounding."""
        return snapped(times, self.rows["time"], self.tolerance)

    def _sums(self, values: np.ndarray, times: Floats) -> Floats:
        passed = self.rows["time"].searchsorted(self.on_rows(times), "right")
        return np.asarray(np.r_[0.0, np.cumsum(values)][passed])

    @cached_property
    def _walked(self) -> tuple[Floats, Floats]:
        """A table with a column for each row, and one for each stretch between a stratum's rows.

        A row has what it adds to the count, what its stratum's events so far lead one to expect of
        a unit of weight, and the weight that leaves. A stretch has its start and end, what it adds,
        the number at risk, the share alive, and that share but for terminal events among very few.
        """
        study, by_row, stretches = self._study, np.empty((3, self.rows.size)), []
        for share, own in zip(study.shares, study.stratum_places(self._group), strict=True):
            time, status = study.rows["time"][own], study.rows["status"][own]
            weight = study.weights[own]
            sign = np.where(status == RECURS, 0, np.where(status < 0, -1, 1))
            at_risk, heads = np.cumsum([(sign * weight)[::-1], sign[::-1]], axis=1)[:, ::-1]
            at_risk = np.where(heads == 1, weight, np.maximum(at_risk, weight))  # for rounding
            lost = (status > 0) * weight / at_risk
            alive, sure = (
                share * np.cumprod(np.r_[1, 1 - x]) for x in (lost, lost * (heads >= FEW))
            )
            count = alive[:-1] * study.costs[own] * weight / at_risk
            by_row[:, own - self._places[0]] = count, np.cumsum(count / at_risk), sign * weight
            edges = np.r_[0, time], np.r_[time, np.inf]
            stretches.append([*edges, np.r_[count, 0], np.r_[heads, 0], alive, sure])
        return by_row, np.hstack(stretches)

    def mean_count(self, times: Floats) -> Floats:
        """Nelson's estimate or, with terminal events, Ghosh and Lin's."""
        return self._sums(self._walked[0][0], times)

    def worth_of_event(self, times: Floats) -> Floats:
        """What one more event by each time would add: the time alive over the time at risk."""
        time, survivors, events = self._risk[:3]
        width, at_risk = np.diff(time, prepend=0), survivors + events
        alive = np.exp(-np.r_[0, self.nelson_aalen[:-1]]) * (at_risk > 0)
        lived, exposure = np.cumsum([alive * width, at_risk * width], axis=1)
        worth = np.divide(lived, exposure, np.ones_like(lived), where=exposure > 0)
        rising = np.minimum.accumulate(worth[::-1])[::-1]  # as the count must be
        return np.asarray(np.interp(times, time, rising).astype(np.float32) * (times > 0), float)

    def worth_in_clusters(self, time: float) -> float:
        """How many equal clusters would show the count's variance as well as these data do.

        The rule is that for heavy weights. A sample understates a long tail, so up to a quarter is
        taken off, by the share of the variance that a Poisson process would not have.
        """
        count, expected, leaving = self._walked[0]
        stratum, passed = self.rows["stratum"], self.rows["time"] <= time
        np.maximum.at(reached := np.zeros(len(self._tables)), stratum, expected * passed)
        parts = count * passed - leaving * np.minimum(expected, reached[stratum])
        residuals = np.bincount(self.rows["unit"], parts)
        if (largest := np.abs(residuals).max()) <= 1e-9 * (count @ passed):
            return 1e9  # there is no variance to widen
        squares = (residuals / largest) ** 2
        carriers = squares.sum() ** 2 / (squares @ squares)
        excess = max(1 - np.sum((count * passed / largest) ** 2) / squares.sum(), 0)
        return float((2 * carriers + 4) * (1 - excess / 4))

    def with_events(self, time: float) -> int:
        """The subjects, or clusters, that have added to the count by then."""
        added = (self._study.costs[self._places] > 0) & (self.rows["time"] <= time)
        return int(np.count_nonzero(np.bincount(self.rows["unit"][added])))

    def unobserved(self, time: float) -> tuple[float, float]:
        """The shares of the time alive until then with no one at risk, and with very few.

        The second is the share of the count instead, if that is more. A terminal event among very
        few leaves all that follows resting on them.
        """
        start, end, count, heads, alive, sure = self._walked[1]
        width = np.minimum(end, time) - np.minimum(start, time)
        thin = ((heads > 0) & (heads < FEW)) | (alive < sure)
        parts = (alive * width, heads == 0), (sure * width, thin), (count * (end <= time), thin)
        none, *few = (float(whole @ part / (whole.sum() or 1)) for whole, part in parts)
        return none, max(few)
