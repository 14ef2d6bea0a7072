"""How much of a result a smooth tail gives, and whether its assumptions settle that result."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..._core import TermKind
from ..._posterior._tail import TailFit
from .._text import duration, percent
from ._diagnostic import Diagnostic, Estimand, Finding, Fitted, Topic
from ._few_events import FewEvents

_STEPS = np.linspace(0, 1, 400)
_OUTERMOST = 0.99  # a quantile of the draws
_RULED = 1.1  # the most by which the draws past it may multiply the mean
_WIDE = 2  # and the most that the interval's end may be over the median, with no star
_CONFLICT = 3  # standard errors


class PastTheData(Diagnostic):
    """It takes the place of `PastLastObservation`. The detail says how much lies past that time."""

    kind = "extrapolated"

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        last, term = self.model.data.last_time, estimand.terms[0]
        if max(estimand.reach, estimand.origin) <= last:
            return None
        if estimand.is_quantile:
            detail = f"{percent(float(np.mean(estimand.draws > last)))} of its draws"
        elif estimand.functional._description.unit == "time" and term.argument:
            detail = f"{percent(self._share_of_area(estimand))} of its area"
        elif lost := self._lost(estimand.origin, estimand.reach):
            share = 1 - self._lost(estimand.origin, last) / lost
            detail = f"{percent(share)} of the events"
        else:
            return None
        return Finding(self.kind, False, detail=detail)

    def _lost(self, origin: float, until: float) -> float:
        return 1 - float(self.model.curve.sf_given(np.array(until), origin))

    def _share_of_area(self, estimand: Estimand) -> float:
        """With no bound and no discount, the mean curve's area may be infinite: take the median."""
        first, origin = estimand.terms[0], max(estimand.origin, 0)
        start = estimand.terms[-1].time if len(estimand.terms) > 1 else origin
        last = max(self.model.data.last_time, start)
        rate = first.argument if first.kind is TermKind.DISCOUNTED else 0
        end = min(first.time, last + 40 / rate if rate else math.inf)

        def area(times: np.ndarray) -> float:
            heights = self.model.curve.sf_given(times, estimand.origin)
            heights = heights * np.exp(rate * (start - times))
            return float(np.diff(times) @ (heights[1:] + heights[:-1]) / 2)

        seen = area(start + (last - start) * _STEPS)
        if end == math.inf:
            return max(1 - seen / (float(np.median(estimand.draws)) or 1), 0) if seen else 1
        unseen = area(last * (end / last) ** _STEPS)
        return unseen / (seen + unseen) if seen else 1

    @staticmethod
    def note(topic: Topic) -> str:
        return (
            f"Past the last observation, at {topic.last}, and so resting on what is "
            f"assumed{topic.which}"
        )


class UnsettledMean(Diagnostic):
    """A summary with no horizon that a few long-lived draws rule. Its mean and sd are left out.

    A free hazard can always fall so fast that no moment is finite, but that is ignored if the
    draws do not show it.
    """

    kind, legend = "unsettled", "Ruled by a few draws"

    def __init__(self, model: Fitted, rising: bool) -> None:
        self.model, self._words = model, "" if rising else ", or state that the hazard is rising"

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        first = estimand.terms[0]
        if first.time < math.inf or first.kind is TermKind.DISCOUNTED:
            return None
        sizes = np.sort(abs(estimand.draws)).clip(0, 1e300) / estimand.draws.size
        usual = sizes.clip(0, sizes[int(_OUTERMOST * sizes.size)]).sum()
        far = not estimand.is_quantile or estimand.draws.max() > self.model.data.last_time
        if not (far and sizes.sum() > _RULED * usual):
            return None
        middle, upper = np.quantile(sizes, [0.5, 0.975])
        return Finding(self.kind, bool(upper > _WIDE * middle), words=self._words)

    @staticmethod
    def note(topic: Topic) -> str:
        first = topic.findings[0]
        return (
            f"{'* Not settled by the data' if first.starred else 'Quote the median'}{topic.which} "
            "The hazard may stay so low that the posterior mean is infinite, or ruled by a few "
            "draws, so it is left out. To settle it, give a background, a horizon or a discount"
            f"{first.words}."
        )


class FewEventsToLearnFrom(FewEvents):
    """After the splice, the hazard rests on all the events, and not only on those of that time."""

    def __init__(self, model: Fitted, splice: float) -> None:
        self.model, self._splice = model, splice

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        if estimand.origin >= self._splice:
            estimand = estimand._replace(origin=-math.inf, reach=math.inf, is_quantile=False)
        return super().find(estimand, found)


class TailChecks(Diagnostic):
    """Assumptions that the data contradict, or that start too early to have their full effect."""

    def __init__(self, model: Fitted, fit: TailFit) -> None:
        self.model, self._fit = model, fit

    def notes(self) -> Iterator[str]:
        prior, splice = self._fit.prior, self._fit.splice
        yield from background_conflict(self._fit)
        seen, expected = self._fit.cured
        if math.sqrt(seen) - math.sqrt(expected + 1) > _CONFLICT / 2:
            yield (
                f"The data conflict with the cure: {seen:,.0f} events come after it, where the "
                f"background expects {expected:,.1f}. State a later cure, or none."
            )
        for where, (seen, expected) in self._fit.against_external():
            if abs(math.sqrt(seen) - math.sqrt(expected)) > 2 + math.sqrt(expected) / 50:
                yield (
                    f"The external data do not fit: {where} had {seen:,.0f} events, where the fit "
                    f"expects {expected:,.0f}. Check their unit of time, and that they are of "
                    "subjects like these, with this background."
                )
        for what, time in ("cure", prior.cured_after), ("waning", prior.waning and prior.waning[0]):
            if time is not None and time < splice:
                start, end = (duration(one, self.model.unit) for one in (time, splice))
                yield (
                    f"The {what} is stated from {start}, but until {end} enough are at "
                    "risk, and the curve follows the data alone."
                )


def background_conflict(fit: TailFit, times: float = 1) -> Iterator[str]:
    """If the background alone expects clearly more than so many times the events."""
    seen, expected = np.add(fit.uncured, fit.cured)
    if math.sqrt(expected) - math.sqrt(times * seen + 1) > _CONFLICT / 2:
        yield (
            f"The background alone expects {expected:,.0f} events, but the data have {seen:,.0f}. "
            "Check that it is for these subjects, and has the data's unit of time."
        )
