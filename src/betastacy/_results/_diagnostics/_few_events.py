"""Summaries that rest on so few events that their intervals can be far too narrow."""

from collections.abc import Mapping
from typing import cast

from ..._core import TermKind
from ..._posterior._data_summary import FEW
from .._text import count
from ._diagnostic import Diagnostic, Estimand, Finding, Topic

_PRIOR_EVENTS = 0.499  # a stated prior with half an event, as Jeffreys's has, is enough by itself
_AREAS = TermKind.POWER, TermKind.DISCOUNTED


class FewEvents(Diagnostic):
    """The amount is the number of events between the landmark and the horizon."""

    kind, legend, for_ratios = "few", "Too few events so far", True

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        data, origin, horizon, enough = self.model.data, estimand.origin, estimand.reach, FEW
        first, last = estimand.terms[0], estimand.terms[-1]
        if estimand.is_quantile:
            horizon = data.time_to_lose(first.argument, origin)
        elif last.kind in _AREAS and last.argument:
            # Events at the horizon add nothing to an area, and those just before add little.
            horizon, enough = min(horizon, horizon * (1 - 2 * data.tolerance)), FEW + 1
        if not data.subjects or horizon <= origin:
            return None
        cause = cast(int, first.cause)
        events = data.events_between(origin, horizon, cause)
        if events >= enough or events == horizon == 0:
            return None
        stated, borrowed = self._from_prior(origin, horizon, cause)
        if stated >= _PRIOR_EVENTS or events + borrowed >= enough:
            return None
        return Finding(self.kind, amount=events, words=data.counted_as)

    def _from_prior(self, origin: float, horizon: float, cause: int) -> tuple[float, float]:
        """The events that a stated prior is worth, and those of subjects not counted in n."""
        data, stated, borrowed = self.model.data, 0.0, 0.0
        end = min(horizon, max(data.last_time, origin))
        for weight, prior, own, history in self.model.components:
            if not prior.default:
                share = prior.causes[cause - 1] if cause and prior.causes is not None else 1
                stated += weight * share * prior.events(origin, end)
            if history is not None and own.subjects > data.subjects:
                borrowed += weight * history.events_between(origin, horizon)
        return stated, borrowed

    @staticmethod
    def note(topic: Topic) -> str:
        return (
            f"* Too few events{topic.which} The {topic.findings[0].words}count by the horizon is "
            f"{topic.amounts(count)}, and with so few an interval can be far too narrow. Report "
            "the count, take a later horizon, or state a prior that expects events by then."
        )
