"""Summaries that depend on where events fell between inspections, which no one saw."""

import math
from collections.abc import Mapping

import numpy as np

from ..._checks import Floats
from ..._core import TermKind
from ._diagnostic import Diagnostic, Estimand, Finding, Fitted, Topic

_QUARTILES = 1.349  # the distance between a normal's


class BetweenInspections(Diagnostic):
    """What the smooth hazard decides is set against the sampling error. The detail has the gap."""

    kind, legend, for_ratios = "inspections", "Far from every inspection", True

    def __init__(self, model: Fitted, inspections: Floats) -> None:
        self.model, self._times = model, inspections.clip(None, model.curve.determined_until)
        self._alive = model.curve.sf_given(self._times, -math.inf)

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        times, first = [estimand.origin], estimand.terms[0]
        if estimand.is_quantile:
            times.append(float(np.median(estimand.draws.clip(None, 1e300))))
        elif estimand.functional._description.unit != "time":
            times += [term.time for term in estimand.terms]
        gap = max(map(self._gap_around, times))
        if not (gap or estimand.is_quantile) and estimand.functional._description.unit == "time":
            gap = self._gap_in_area(estimand)
        elif not (gap or estimand.is_quantile or first.kind is TermKind.SURVIVAL):
            gap = self._gap_in_order(estimand)
        if not gap:
            return None
        return Finding(self.kind, detail="{:.4g} to {:.4g}".format(*self._times[gap - 1 : gap + 1]))

    def _gap_around(self, time: float) -> int:
        """Its number from 1, if S differs by a binomial sd from that at both its ends; or 0."""
        gap = int(self._times.searchsorted(time))
        if not 0 < gap < self._times.size:
            return 0
        alive = float(self.model.curve.sf_given(np.array(time), -math.inf))
        distance = abs(self._alive[gap - 1 : gap + 1] - alive).min()
        subjects = self.model.data.subjects
        return gap if distance**2 * subjects > alive * (1 - alive) + 1 / subjects else 0

    def _gap_in_area(self, estimand: Estimand) -> int:
        """The one in which moving the events by a quarter of its width would move the area most."""
        times = self._times.clip(estimand.origin, estimand.reach)
        shifts = np.diff(times) * -np.diff(self.model.curve.sf_given(times, estimand.origin)) / 4
        low, high = np.quantile(estimand.draws.clip(None, 1e300), [0.25, 0.75])
        return int(shifts.argmax()) + 1 if shifts.max() > (high - low) / _QUARTILES else 0

    def _gap_in_order(self, estimand: Estimand) -> int:
        """The one that holds so many events that their unseen order could decide a comparison."""
        times = self._times.clip(estimand.origin, estimand.reach)
        pairs = np.diff(self.model.curve.sf_given(times, estimand.origin)) ** 2 / 4
        return int(pairs.argmax()) + 1 if pairs.max() ** 2 * self.model.data.subjects > 1 else 0

    @staticmethod
    def note(topic: Topic) -> str:
        return (
            f"* Far from every inspection{topic.which} Hardly anyone was seen between those times, "
            "so the result rests on the hazard being smooth there. Survival at an inspection does "
            "not."
        )
