"""Gathers what the diagnostics found, so that columns with the same finding share a note."""

import math
from collections.abc import Callable, Collection, Hashable, Mapping

from ._diagnostics import BY_KIND
from ._diagnostics._diagnostic import Finding, Topic
from ._provenance import Element, Provenance

_MOST_NAMED = 8


def named(names: Collection[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(list(names)[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


class Notes:
    """Collects columns, and has each diagnostic word a note for each group."""

    def __init__(self, listing: Callable[[Collection[str]], str] = named) -> None:
        self._listing = listing
        # For each note: the words for each of its columns, and their findings.
        self._topics: dict[Hashable, tuple[dict[str, str], list[Finding]]] = {}

    def add(self, name: str, element: Element) -> None:
        for one in element.findings:
            apart = one.origin > -math.inf and BY_KIND[one.kind].by_landmark
            key = one.group, one.kind, one.starred, one.words, apart
            names, found = self._topics.setdefault(key, ({}, []))
            names.setdefault(name, f"{name} ({one.detail})" if one.detail else name)
            found.append(one)

    def written(self, sources: Mapping[Hashable, Provenance]) -> list[str]:
        """In the order of the diagnostics, and then of the groups."""
        if not self._topics:
            return []
        kinds, rank = list(BY_KIND), {group: i for i, group in enumerate(sources)}

        def place(first: Finding) -> tuple[int, int, bool]:
            return kinds.index(first.kind), rank[first.group], not first.starred

        topics = sorted(self._topics.values(), key=lambda topic: place(topic[1][0]))
        return list(dict.fromkeys(self._note(names, found, sources) for names, found in topics))

    def _note(
        self, names: dict[str, str], found: list[Finding], sources: Mapping[Hashable, Provenance]
    ) -> str:
        group = found[0].group
        where, last_time = "" if group is None else f" in {group}", sources[group].last_time
        if last_time is None:
            return f"* There are no data{where}: its draws come from the prior."
        which = f"{where}: {self._listing(names.values())}."
        return BY_KIND[found[0].kind].note(Topic(found, which, last_time, sources[group].unit))
