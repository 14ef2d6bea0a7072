"""Summaries that look at times when no one, or hardly anyone, was under observation."""

import math
from collections.abc import Mapping

import numpy as np

from ..._checks import Floats
from ..._core.tallies import quantiles
from ..._priors._families import DefaultMean
from .._statistics import spread
from .._text import percent
from ._diagnostic import SUBSTANTIAL, Diagnostic, Estimand, Finding, Topic

THIN_MASS = 0.05  # with this much of its mass where very few are at risk, a row is starred
_OUTERMOST = 0.005  # of the draws: those past the end of a 99% interval
_SWAYED = 1.1  # the most by which a few draws past the last observation may multiply the sd
_REMEDY = " To learn the tail from the data, use prior=bs.Extrapolation(), or --extrapolate."


class PastLastObservation(Diagnostic):
    """The amount is the probability past the last observation."""

    kind, by_landmark = "tail", True
    has_remedy = True  # whether an Extrapolation could take the place of this model's default prior

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        last, origin = self.model.data.last_time, estimand.origin
        reach = None if estimand.is_quantile else estimand.reach
        if not self.model.components or (reach is not None and reach <= last):
            return None  # with no prior, or within the data, nothing rests on the prior
        finding = past_last(last, reach, origin, self.model.tail_mass(origin), estimand.draws)
        (_, prior, _, history), *others = self.model.components
        usual = prior.default and prior.causes is None and not (history or others)
        return finding._replace(words=_REMEDY) if finding and usual and self.has_remedy else finding

    @staticmethod
    def note(topic: Topic) -> str:
        return (
            f"* Resting on the prior's tail{topic.which} {topic.mass} lies past the last "
            f"observation, at {topic.last}.{topic.findings[0].words}"
        )


def past_last(
    last: float, reach: float | None, origin: float, mass: float, draws: Floats
) -> Finding | None:
    """The rule of `PastLastObservation`. A quantile has no `reach`, and is judged by its draws."""
    finding = Finding(PastLastObservation.kind, amount=mass)
    if last == -math.inf:
        return finding
    if reach is not None:
        return finding if reach > max(last, origin) and mass > 0 else None
    share = int(np.count_nonzero(draws > last)) / draws.size
    if share and (reach_of(draws) > last or _swayed(draws, last)):
        return finding._replace(detail=f"in {percent(share)} of draws")
    return None


def reach_of(draws: Floats) -> float:
    """How far a quantile looks. Not to its largest draw, which grows with the number of draws."""
    rank = draws.size - 1 - int(_OUTERMOST * draws.size)
    return float(np.partition(draws, rank)[rank])


def _swayed(draws: Floats, last: float) -> bool:
    """Whether the few draws past the last observation go far enough to change the sd."""
    if draws.max() == np.inf:
        return True
    both = np.array(draws), np.minimum(draws, last)
    whole, within = (spread(one, *quantiles(one, (0, 0.5, 1)))[1] or 0.0 for one in both)
    return whole > _SWAYED * within


class NoOneAtRisk(Diagnostic):
    """The amount is the probability in such stretches, and the time is where the last one ends."""

    kind, by_landmark = "gap", True

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        mass, end = self.model.gaps.mass(estimand.origin, estimand.reach)
        return Finding(self.kind, mass >= SUBSTANTIAL, mass, end) if mass > 0 else None

    @staticmethod
    def note(topic: Topic) -> str:
        remedy = " To avoid them, condition on survival to a later time."
        return (
            f"{topic.lead} on the prior{topic.which} {topic.mass} lies in stretches where delayed "
            f"entry leaves no one at risk, the last of which ends at {topic.end}."
            f"{'' if topic.conditional else remedy}"
        )


class LateStart(Diagnostic):
    """The default prior rules out events before the first entry, which the data cannot do.

    The amount is the risk that this leaves out, and the time is where the prior starts.
    """

    kind = "late"

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        model, origin, reach = self.model, estimand.origin, estimand.reach
        for weight, prior, _, _ in model.components if model.gaps.edges.size else ():
            mean = prior.mean
            if weight < SUBSTANTIAL or not isinstance(mean, DefaultMean):
                continue
            # Subjects who were added by an update may have entered before the prior starts.
            starts, ends = np.minimum(model.gaps.edges, mean.start)
            lengths = np.maximum(np.minimum(ends, reach) - np.maximum(starts, origin), 0)
            if (unseen := float(lengths.sum())) > model.data.tolerance * mean.start:
                risk = -math.expm1(-mean.rate * unseen)
                if risk < SUBSTANTIAL and model.thin.mass(origin, reach)[1]:
                    return None  # the note on very few at risk has the same remedy
                return Finding(self.kind, risk >= SUBSTANTIAL, risk, float(ends[lengths > 0][-1]))
        return None

    @staticmethod
    def note(topic: Topic) -> str:
        return (
            f"{topic.lead} on the prior{topic.which} No one was seen before {topic.end}, and the "
            "default prior allows no event until then, so this describes those who survive that "
            "long. To say so, condition on survival to that or a later time."
        )


class FewAtRisk(Diagnostic):
    """As `NoOneAtRisk`, for stretches in which very few are at risk before others enter."""

    kind, legend, by_landmark = "thin", "Rests on very few at risk", True

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        mass, end = self.model.thin.mass(estimand.origin, estimand.reach)
        return Finding(self.kind, mass >= THIN_MASS, mass, end) if end else None

    @staticmethod
    def note(topic: Topic) -> str:
        lead, first = f"{topic.lead} on very few at risk{topic.which}", topic.findings[0]
        stretches = (
            f"stretches with very few at risk{first.words} before others enter, the last of which "
            f"ends at {topic.end}."
        )
        remedy = "To avoid them, condition on survival to that or a later time."
        if first.starred:
            return f"{lead} {topic.mass} lies in {stretches} {remedy}"
        return (
            f"{lead} This takes in {stretches} A risk there is easily missed, and an interval is "
            f"then too narrow. {remedy}"
        )
