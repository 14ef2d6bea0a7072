"""Summaries that depend on where events fell between inspections, which no one saw."""

import math
from collections.abc import Mapping

import numpy as np

from ..._checks import Floats
from ..._core import TermKind
from ..._data._units import labelled
from ._diagnostic import Diagnostic, Estimand, Finding, Fitted, Topic

_QUARTILES = 1.349  # the distance between a normal's


class BetweenInspections(Diagnostic):
    """What the smooth hazard decides is set against the sampling error. The detail has the gap."""

    kind, legend, for_ratios = "inspections", "Far from every inspection", True

    def __init__(self, model: Fitted, inspections: Floats) -> None:
        self.model, self._times = model, inspections.clip(None, model.curve.determined_until)
        self._alive = model.curve.sf_given(self._times, -math.inf)

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        gap = self._gap(estimand)
        if not gap:
            return None
        times = "{:.4g} to {:.4g}".format(*self._times[gap - 1 : gap + 1])
        return Finding(self.kind, detail=labelled(times, self.model.unit))

    def _gap(self, estimand: Estimand) -> int:
        """The number, from 1, of a gap between inspections on which it rests; or 0."""
        landmark = self._gap_around(estimand.origin)
        if estimand.is_quantile:
            middle = float(np.median(estimand.draws.clip(None, 1e300)))
            return max(landmark, self._gap_around(middle))
        if estimand.functional._description.unit == "time":
            return landmark or self._gap_in_area(estimand)
        gap = max(landmark, *(self._gap_around(term.time) for term in estimand.terms))
        if estimand.terms[0].kind is TermKind.SURVIVAL:
            return gap
        return gap or self._gap_in_order(estimand)

    def _gap_around(self, time: float) -> int:
        """The one that holds it, if S there differs by a binomial sd from S at both its ends."""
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
