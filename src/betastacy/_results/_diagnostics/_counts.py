"""Mean counts that rest on few events, or on times when few or none were at risk."""

from collections.abc import Mapping
from typing import ClassVar

from ..._posterior._counts import EventHistories
from ..._posterior._data_summary import FEW
from .._text import count, percent
from ._diagnostic import SUBSTANTIAL, Diagnostic, Estimand, Finding, Topic
from ._follow_up import THIN_MASS


class _OfCounts(Diagnostic):
    def __init__(self, data: EventHistories, units: str) -> None:
        self._data, self._units = data, units


class FewWithEvents(_OfCounts):
    """The amount is the number of subjects, or of clusters, that have had an event."""

    kind, legend = "few with events", "Too few have had events"

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        number = self._data.with_events(estimand.reach)
        few = number < FEW and (number or estimand.reach)
        return Finding(self.kind, amount=number, words=self._units) if few else None

    @staticmethod
    def note(topic: Topic) -> str:
        return (
            f"* Too few events{topic.which} The number of {topic.findings[0].words} that add to "
            f"the count by then is {topic.amounts(count)}, so the prior's half event matters, and "
            "an interval is only a rough guide. Report the events themselves, or take a later time."
        )


class Unobserved(_OfCounts):
    """The amount is the share that rests on no one at risk, or else on very few."""

    kind, legend = "unobserved", "Few or none at risk"
    _WORDS: ClassVar = (
        "time has no one at risk, so its events are missed and the count is too low",
        f"time or of the count rests on under {FEW} at risk, so an interval may be too narrow",
    )

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        shares = self._data.unobserved(estimand.reach)
        for share, least, words in zip(shares, (SUBSTANTIAL, THIN_MASS), self._WORDS, strict=True):
            if share >= least:
                return Finding(self.kind, amount=share, words=words)
        return None

    @staticmethod
    def note(topic: Topic) -> str:
        return (
            f"* Too little follow-up{topic.which} Until then, {topic.amounts(percent)} of the "
            f"{topic.findings[0].words}. Take an earlier time, merge any small strata, or start "
            "the clock when enough subjects have entered."
        )
