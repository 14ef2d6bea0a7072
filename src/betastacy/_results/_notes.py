"""The notes that say where the data are too few for a summary, and what to do about it."""

import math
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import NamedTuple, get_args

from ._context import Element, Reliance
from ._provenance import Kind, Provenance
from ._text import count, percent

_MOST_NAMED = 8


def named(names: Collection[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(list(names)[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


class _Topic(NamedTuple):
    """What the columns that share a note have in common."""

    group: Hashable
    kind: Kind
    conditional: bool
    starred: bool
    words: str


class PriorNotes:
    """Collects columns, and writes a note for each kind of doubt about each group."""

    def __init__(self, listing: Callable[[Collection[str]], str] = named) -> None:
        self._listing = listing
        self._names: dict[_Topic, dict[str, str]] = {}
        self._reliances: dict[_Topic, list[Reliance]] = {}

    def add(self, name: str, element: Element) -> None:
        for one in element.reliances:
            kind, conditional = one.doubt.kind, one.origin > -math.inf
            conditional &= kind in ("tail", "gap", "thin")
            topic = _Topic(one.group, kind, conditional, one.doubt.starred, one.doubt.words)
            share = element.share_past if kind == "tail" else None
            words = f"{name} (in {percent(share)} of draws)" if share else name
            self._names.setdefault(topic, {}).setdefault(name, words)
            self._reliances.setdefault(topic, []).append(one)

    def written(self, sources: Mapping[Hashable, Provenance]) -> list[str]:
        """By kind, and then in the order of the groups."""
        if not self._names:
            return []
        kinds, rank = get_args(Kind), {group: i for i, group in enumerate(sources)}
        topics = sorted(
            self._names, key=lambda t: (kinds.index(t.kind), rank[t.group], not t.starred)
        )
        return list(dict.fromkeys(self._note(topic, sources[topic.group]) for topic in topics))

    def _note(self, topic: _Topic, source: Provenance) -> str:
        where = "" if topic.group is None else f" in {topic.group}"
        if source.last_time is None:
            return f"* There are no data{where}: its draws come from the prior."
        which = f"{where}: {self._listing(self._names[topic].values())}."
        doubts = [one.doubt for one in self._reliances[topic]]
        end = _rounded_up(max(one.time for one in doubts))
        counts = _span([one.amount for one in doubts], count)
        lead = "* Resting" if topic.starred else "Resting slightly"
        match topic.kind:
            case "tail":
                return (
                    f"* Resting on the prior's tail{which} {self._mass(topic)} lies past the last "
                    f"observation, at {source.last_time:.6g}."
                )
            case "gap":
                remedy = " To avoid them, condition on survival to a later time."
                return (
                    f"{lead} on the prior{which} {self._mass(topic)} lies in stretches where "
                    f"delayed entry leaves no one at risk, the last of which ends at {end}."
                    f"{'' if topic.conditional else remedy}"
                )
            case "late":
                return (
                    f"{lead} on the prior{which} No one was seen before {end}, and the default "
                    "prior allows no event until then, so this describes those who survive that "
                    "long. To say so, condition on survival to that or a later time."
                )
            case "thin":
                stretches = (
                    f"stretches with very few at risk{topic.words} before others enter, the last "
                    f"of which ends at {end}."
                )
                remedy = "To avoid them, condition on survival to that or a later time."
                if topic.starred:
                    return (
                        f"* Resting on very few at risk{which} {self._mass(topic)} lies in "
                        f"{stretches} {remedy}"
                    )
                return (
                    f"{lead} on very few at risk{which} This takes in {stretches} A risk there is "
                    f"easily missed, and an interval is then too narrow. {remedy}"
                )
            case "few":
                return (
                    f"* Too few events{which} The {topic.words}count by the horizon is {counts}, "
                    "and with so few an interval can be far too narrow. Report the count, take a "
                    "later horizon, or state a prior that expects events by then."
                )
            case "other":
                return f"* Resting on the prior{which} {topic.words}"

    def _mass(self, topic: _Topic) -> str:
        reliances = self._reliances[topic]
        words = f"{_span([one.doubt.amount for one in reliances], percent)} of the posterior mass"
        if not topic.conditional:
            return words.capitalize()
        origins = _span([one.origin for one in reliances], "{:.6g}".format, "times ")
        return f"Given survival to {origins}, {words}"


def _rounded_up(time: float) -> str:
    """To six digits, so that conditioning on the time as printed is enough."""
    if float(f"{time:.6g}") < time * (1 - 1e-9):
        time += 0.5 * 10.0 ** (math.floor(math.log10(time)) - 5)
    return f"{time:.6g}"


def _span(values: list[float], text: Callable[[float], str], noun: str = "") -> str:
    low, high = text(min(values)), text(max(values))
    return low if low == high else f"{noun}from {low} to {high}"
