"""The kinds in which release 0.2.0 kept stars. They are read as findings, and never written."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar

from .._checks import Floats
from .._results._context import Context, columns_of
from .._results._diagnostics import BY_KIND
from .._results._diagnostics._diagnostic import Finding
from .._results._diagnostics._follow_up import past_last
from .._results._provenance import Element, Provenance
from ._kinds import kind, need

Source = TypeVar("Source", bound=Provenance | Context)

_STARRED_FROM = {"gap": 0.01, "late": 0.01, "thin": 0.05}


class EarlierColumn(NamedTuple):
    """A column without its star for the prior's tail, which takes these fields and the draws."""

    element: Element
    reach: float | None
    origin: float
    tail_mass: float


def checked(finding: Finding) -> Finding:
    need(finding.kind in BY_KIND, f"{finding.kind!r} is no reason for a star")
    need(finding.time >= 0, "its time is negative")
    return finding


def _finding(reason: str, amount: float, time: float, words: str = "") -> Finding:
    starred = amount >= _STARRED_FROM.get(reason, -math.inf)
    return checked(Finding(reason, starred, amount, time, words))


kind("doubt", (), tuple)(_finding)


@kind("group's doubt", (), tuple)
def _of_group(group: Hashable, given: float, doubt: Finding) -> Finding:
    return doubt._replace(group=group, origin=given)


@kind("joint column", (), tuple)
def _joint_column(
    element: str, moments: int, erratic: bool, doubts: tuple[Finding, ...], share_past: float | None
) -> Element:
    return Element(element, moments, erratic, doubts)


@kind("column", (), tuple)
def _column(
    element: str,
    reach: float | None,
    moments: int,
    erratic: bool,
    given: float,
    tail_mass: float,
    gap_mass: float,
    gap_end: float,
    doubts: tuple[Finding, ...],
) -> EarlierColumn:
    gap = [_finding("gap", gap_mass, gap_end)] if gap_mass > 0 else []
    found = tuple(one._replace(origin=given) for one in (*gap, *doubts))
    return EarlierColumn(Element(element, moments, erratic, found), reach, given, tail_mass)


def upgraded(source: Source, values: Mapping[str, Floats] | None = None) -> Source:
    """Make each `EarlierColumn` an `Element`. With no draws at hand, no star is ever shown."""
    if isinstance(source, Context):
        return source._replace(sources={g: upgraded(one) for g, one in source.sources.items()})
    last = -math.inf if source.last_time is None else source.last_time

    def element(column: Element | EarlierColumn, draws: Floats | None) -> Element:
        if isinstance(column, Element):
            return column
        own, reach, origin, mass = column
        if draws is None or source.prior is None:
            return own
        tail = past_last(last, reach, origin, mass, draws)
        found = [tail._replace(origin=origin)] if tail else []
        return own._replace(findings=(*found, *own.findings))

    columns = {
        name: tuple(map(element, own, columns_of(values[name]) if values else [None] * len(own)))
        for name, own in source.columns.items()
    }
    return replace(source, columns=columns)
