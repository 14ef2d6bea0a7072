"""What a summary must know about draws besides their values."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import NamedTuple

from .._checks import Floats
from ._provenance import Element, Provenance

LOGS = "hazard ratio"  # the contrast of a regression, whose draws are the logs of a summary's rows
# The value at which a contrast says that two groups are alike.
NO_EFFECT = {"difference": 0.0, "ratio": 1.0, LOGS: 1.0}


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


def context_of(provenance: Provenance, group: Hashable) -> Context:
    """The context of one group's own draws. Only now is the group's label known."""

    def labelled(element: Element) -> Element:
        found = element.findings and tuple(one._replace(group=group) for one in element.findings)
        return element._replace(findings=found) if found else element

    elements = {name: tuple(map(labelled, own)) for name, own in provenance.columns.items()}
    return Context({group: provenance}, elements, group)


def merged(label: str, parts: Iterable[Element]) -> Element:
    """A column that is computed from others inherits what was found in each of them."""
    parts = list(parts)
    found = (one._replace(detail="") for part in parts for one in part.findings)
    moments = min((part.moments for part in parts), default=2)
    return Element(label, moments, any(part.erratic for part in parts), tuple(dict.fromkeys(found)))
