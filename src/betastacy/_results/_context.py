"""What a summary must know about draws besides their values."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from ._provenance import Column, Doubt, Provenance, reach_of
from ._statistics import spread

# The value at which a contrast says that two groups are alike.
NO_EFFECT = {"difference": 0.0, "ratio": 1.0}
_SWAYED = 1.1  # the most by which a few draws past the last observation may multiply the sd


class Reliance(NamedTuple):
    """A doubt about one group's part in a column, which is given survival to `origin`."""

    group: Hashable
    origin: float
    doubt: Doubt


class Element(NamedTuple):
    """One column of draws, and the doubts about it. See `Column`."""

    label: str
    moments: int
    erratic: bool
    reliances: tuple[Reliance, ...]
    share_past: float | None = None  # of a quantile's draws, past the last observation

    @property
    def starred(self) -> bool:
        return any(one.doubt.starred for one in self.reliances)


class Context(NamedTuple):
    """Where draws came from: one group, or a contrast or other function of several."""

    sources: Mapping[Hashable, Provenance]
    elements: Mapping[str, tuple[Element, ...]]
    group: Hashable = None
    reference: Hashable = None
    contrast: str | None = None


def columns_of(values: Floats) -> Iterator[Floats]:
    return iter(values.reshape(len(values), -1).T)


def column_name(name: str, element: str) -> str:
    return f"{name}[{element}]" if element else name


def context_of(values: Mapping[str, Floats], provenance: Provenance, group: Hashable) -> Context:
    """The context of one group's own draws."""

    def element(column: Column, draws: Floats) -> Element:
        last, share = provenance.last_time, None
        if provenance.prior is None:
            rests = False
        elif last is None:
            rests = True
        elif column.reach is None:
            share = int(np.count_nonzero(draws > last)) / draws.size
            rests = share > 0 and (reach_of(draws) > last or _swayed(draws, last))
        else:
            rests = column.reach > max(last, column.origin) and column.tail_mass > 0
        doubts = [Doubt("tail", column.tail_mass)] if rests else []
        if column.gap_mass > 0:
            doubts.append(Doubt("gap", column.gap_mass, column.gap_end))
        reliances = tuple(Reliance(group, column.origin, one) for one in (*doubts, *column.doubts))
        return Element(column.label, column.moments, column.erratic, reliances, share)

    elements = {
        name: tuple(map(element, provenance.columns[name], columns_of(array)))
        for name, array in values.items()
    }
    return Context({group: provenance}, elements, group)


def _swayed(draws: Floats, last: float) -> bool:
    """Whether the few draws past the last observation go far enough to change the sd."""
    ordered = np.sort(draws)
    if ordered[-1] == np.inf:
        return True
    whole, within = (spread(one).sd or 0.0 for one in (ordered, np.minimum(ordered, last)))
    return whole > _SWAYED * within


def merged(label: str, parts: Iterable[Element]) -> Element:
    """A column computed from others inherits the doubts about each of them."""
    moments, erratic, reliances = 2, False, list[Reliance]()
    for part in parts:
        moments, erratic = min(moments, part.moments), erratic or part.erratic
        reliances += part.reliances
    return Element(label, moments, erratic, tuple(dict.fromkeys(reliances)))
