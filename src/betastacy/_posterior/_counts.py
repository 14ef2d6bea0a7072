"""The data summary of one group's recurrent events: the mean count, and what it rests on."""

from functools import cached_property
from typing import Any

import numpy as np

from .._checks import Floats
from .._core.count_walk import walk_counts
from ._data_summary import FEW
from ._risk_table import RiskTable, snapped
from ._weighted_data import WeightedRiskSets
from ._weighting import RECURS


class EventHistories(WeightedRiskSets):
    """Its table is that of the terminal event. Every weight is at its mean."""

    @property
    def rows(self) -> np.ndarray:
        return self._study.rows[self._places]

    @cached_property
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

    def _walk(self, time: float) -> tuple[Floats, Floats, list[float]]:
        study, own = self._study, self._places
        return walk_counts(self.rows, study.weights[own], study.costs[own], study.shares, time, FEW)

    def mean_count(self, times: Floats) -> Floats:
        """Nelson's estimate or, with terminal events, Ghosh and Lin's."""
        return self._sums(self._walk(times.max(initial=0) * (1 + 2 * self.tolerance))[0], times)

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
        count, parts, _ = self._walk(time)
        residuals = np.bincount(self.rows["unit"], parts)
        if (largest := np.abs(residuals).max()) <= 1e-9 * count.sum():
            return 1e9  # there is no variance to widen
        squares = (residuals / largest) ** 2
        carriers = squares.sum() ** 2 / (squares @ squares)
        excess = max(1 - np.sum((count / largest) ** 2) / squares.sum(), 0)
        return float((2 * carriers + 4) * (1 - excess / 4))

    def with_events(self, time: float) -> int:
        """The subjects, or clusters, that have added to the count by then."""
        passed = self.rows["time"].searchsorted(time, "right")
        added = self._study.costs[self._places][:passed]
        return int(np.count_nonzero(np.bincount(self.rows["unit"][:passed], added)))

    def unobserved(self, time: float) -> tuple[float, float]:
        """The shares of the time alive until then with no one at risk, and with very few.

        The second is the share of the count instead, if that is more. A terminal event among very
        few leaves all that follows resting on them.
        """
        none, *few = self._walk(time)[2]
        return none, max(few)
