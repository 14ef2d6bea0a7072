"""What a printed summary says: the facts above its table, and the table's cells."""

import math
from collections.abc import Hashable, Mapping, Sequence
from itertools import groupby

from .._data._input_log import TITLES
from . import _text as text
from ._context import NO_EFFECT, column_name
from ._provenance import Provenance
from ._render import Section
from ._table import Row, heading


def _of(group: Hashable) -> str:
    return "" if group is None else f" ({group})"


def stated(
    sources: Mapping[Hashable, Provenance], title: str, values: list[str | None]
) -> list[str]:
    """A fact of each group. What all share is said once."""
    apart = title in TITLES.values() and len({one.inputs for one in sources.values()}) > 1
    if len(set(values)) == 1 and not apart:
        return [f"{title}: {values[0]}"] if values[0] else []
    return [f"{title}{_of(g)}: {v}" for g, v in zip(sources, values, strict=True) if v]


def facts_of(sources: Mapping[Hashable, Provenance], size: int, interval: str) -> list[str]:
    """The lines above the table."""
    dropped = dropped_rows(sources)
    sizes: list[str | None] = [
        f"n = {text.count(one.n)}, events = {text.count(one.events)}" for one in sources.values()
    ]
    each = zip(sources, sizes, strict=True)
    one_study = all("cox" in one.commentary.fields for one in sources.values())
    facts = [{"Time unit": one.unit, **one.commentary.facts} for one in sources.values()]
    titles = dict.fromkeys(title for own in facts for title in own)
    return [
        *(stated(sources, "Data", sizes) if one_study else (f"Data{_of(g)}: {v}" for g, v in each)),
        *([f"Rows dropped for missing values: {dropped:,}"] if dropped else []),
        *(line for t in titles for line in stated(sources, t, [own.get(t) for own in facts])),
        *stated(sources, "Prior", [source.prior or "none" for source in sources.values()]),
        *stated(sources, "Method", [source.method for source in sources.values()]),
        f"Draws: {size:,}, with {interval} credible intervals",
    ]


def dropped_rows(sources: Mapping[Hashable, Provenance]) -> int:
    """Count each fit's dropped rows once. Every group of a fit carries the whole fit's count."""
    named = dict(pair for source in sources.values() for pair in source.inputs)
    # Files of format 1 do not name their fits. There, equal counts are taken for one fit's.
    rest = [one.dropped - sum(rows for _, rows in one.inputs) for one in sources.values()]
    return sum(named.values()) + (rest[0] if len(set(rest)) == 1 else sum(rest))


def sections_of(rows: Sequence[Row], level: str) -> list[Section]:
    result = []
    for _, members in groupby(rows, lambda row: (row.group, row.reference, row.contrast)):
        block = list(members)
        titles = [heading(block[0]), "mean", "sd", "median", f"{level} interval", "MC error"]
        lines = [_cells(row) for row in block]
        if block[0].contrast in NO_EFFECT:
            titles.append(f"P(>{NO_EFFECT[block[0].contrast]:g})")
            for line, row in zip(lines, block, strict=True):
                line.append(text.probability(row.p_greater))
        if any(row.margin is not None for row in block):
            titles += ["margin", "P(>margin)"]
            for line, row in zip(lines, block, strict=True):
                given = row.margin is not None
                line += [f"{row.margin:g}", text.probability(row.p_margin)] if given else ["", ""]
        result.append(Section(titles, lines))
    return result


def median_and_interval(row: Row, digits: int = 3, missing: str = text.MISSING) -> tuple[str, str]:
    """As text. `missing` stands for the interval if no draw is defined."""
    spread = _typical_spread(row)
    median, low, high = (text.number(x, spread, digits) for x in (row.median, row.lower, row.upper))
    return median, missing if row.lower is None else f"[{low}, {high}]"


def _typical_spread(row: Row) -> float:
    """About one sd, taken from quantiles because the sd may be huge or not exist."""
    ends = [x for x in (row.lower, row.median, row.upper) if x is not None and math.isfinite(x)]
    return (max(ends) - min(ends)) / 4 if ends else 0.0


def _cells(row: Row) -> list[str]:
    spread = _typical_spread(row)
    return [
        column_name(row.name, row.element) + (" *" if row.prior_tail else ""),
        text.number(row.mean, spread),
        text.number(row.sd, spread),
        *median_and_interval(row),
        text.number(row.mcse, row.mcse or 0.0, digits=2),
    ]
