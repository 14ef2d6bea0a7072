"""A group's wins are in doubt wherever the other group's curve is."""

from collections.abc import Collection, Hashable
from dataclasses import replace
from functools import partial

from ._draws import Draws
from ._provenance import Doubt, Provenance


def with_rivals(pair: dict[Hashable, Draws], names: Collection[str]) -> dict[Hashable, Draws]:
    """The same draws, in which the named ones are starred if the other group's are."""
    return {
        label: Draws(dict(own), partial(_provenance, own, pair[rival], rival, tuple(names)))
        for (label, own), rival in zip(pair.items(), reversed(pair), strict=True)
    }


def _provenance(own: Draws, other: Draws, rival: Hashable, names: tuple[str, ...]) -> Provenance:
    ours, theirs = own._context(), other._context().elements
    (source,) = ours.sources.values()
    doubt = Doubt("other", words=f"They depend on the curve of {rival}, which does.")
    columns = dict(source.columns)
    for name in names:
        parts = zip(columns[name], ours.elements[name], theirs[name], strict=True)
        columns[name] = tuple(
            replace(column, doubts=(doubt,)) if second.starred and not first.starred else column
            for column, first, second in parts
        )
    return replace(source, columns=columns)
