"""A summary's rows in a reader's words: titles, percents, units, and medians not reached."""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, NamedTuple, get_args

from .._core import TermKind
from .._data._units import per
from .._functionals import Functional
from .._functionals._description import Description
from . import _text as text
from ._context import LOGS, NO_EFFECT, column_name
from ._provenance import Provenance
from ._table import Row

Better = Literal["later", "sooner"]

NOT_REACHED, NOT_ESTIMABLE = "NR", "NE"
_OPTIONS = {  # of the functionals, at the end of a title
    "cause": ", cause {}",
    "until": ", to {}",
    "start": ", from {}",
    "given": ", if event-free at {}",
    "discount": ", discounted by {}",
}


def checked_better(better: Better) -> Better:
    if not isinstance(better, str) or better not in get_args(Better):
        raise ValueError(f"better must be 'later' or 'sooner', for the events; got {better!r}")
    return better


class Measure(NamedTuple):
    """One column of a functional, and how to write its figures.

    Attributes
    ----------
    name, place
        The functional's name in the draws, and which of its columns this is.
    unit
        Of time, if it is known.
    own, contrasts
        Each group's row, and the rows that compare groups.
    ends
        For a quantile: the last observation of each group, past which it is not reached. A group
        with a stated tail has none.
    meaning
        What the title would have been, if the user's own name took its place.
    """

    name: str
    place: int
    title: str
    description: Description
    unit: str | None
    own: Mapping[Hashable, Row]
    contrasts: tuple[Row, ...]
    ends: Mapping[Hashable, float]
    meaning: str = ""

    def estimate(self, row: Row) -> str:
        """The median and its interval, as in "52.6% (47.1 to 58.0)"."""
        point, low, high = self.figures(row)
        return point if point == NOT_ESTIMABLE else f"{point} ({low} to {high})"

    def figures(self, row: Row) -> tuple[str, str, str]:
        """The median with its unit, and the limits. Rows of one kind get the same digits."""
        rows = self.contrasts if row.contrast else self.own.values()
        spreads = [(self._spread(one), one) for one in rows if one.contrast == row.contrast]
        least = max(x for x, _ in spreads) / 4 * (self.description.unit == "probability")
        scale, unit = self.scale(row)
        # A group with no events has a starred interval, far too narrow to set the digits.
        spread = scale * min((max(x, least * one.prior_tail) for x, one in spreads if x), default=0)

        def written(x: float) -> str:
            own = min(spread, max(scale * abs(x), 10))  # a long tail must not round it to 0
            if row.contrast in ("ratio", LOGS):  # by custom, with two decimals
                own = min(0.1 if spread > 0.025 else spread, abs(x) or 1)
            elif not row.contrast and self.description.unit == "time":
                own = min(own, row.median or own)
            far = scale * abs(x - (row.median or 0)) / 1000  # the end of a long tail needs fewer
            return text.rounded(scale * x, max(own, far))

        point, low, high = (x if isinstance(x, str) else written(x) for x in self.known(row))
        if point in (NOT_REACHED, NOT_ESTIMABLE):
            return point, low + unit * (low != point), high
        return point + (unit.removesuffix("s") if point in ("1", "-1") else unit), low, high

    def known(self, row: Row) -> list[float | str]:
        """The median and the limits, with letters for those that the data do not give."""
        values: list[Any] = [row.median, row.lower, row.upper]
        if row.median is None:
            return [NOT_ESTIMABLE] * 3
        if not row.contrast:
            return [NOT_REACHED if x > self.ends.get(row.group, math.inf) else x for x in values]
        if not self.ends:
            return values
        first, second = (self.known(self.own[group]) for group in (row.group, row.reference))
        unknown = [NOT_REACHED in (first[0], second[0]) or first[2] == second[2] == NOT_REACHED]
        unknown += [unknown[0] or one[2] == NOT_REACHED for one in (second, first)]
        return [NOT_ESTIMABLE if no else x for x, no in zip(values, unknown, strict=True)]

    def scale(self, row: Row) -> tuple[float, str]:
        """What to multiply the row's figures by, and the words that follow them."""
        kind = "other" if row.contrast in ("ratio", LOGS) else self.description.unit
        if kind == "probability":
            return 100, " points" if row.contrast else "%"
        if self.unit and kind in ("time", "rate"):
            return 1, f" {self.unit if kind == 'time' else per(self.unit)}"
        return 1, ""

    def benefit(self, row: Row, better: Better = "later") -> str:
        """The probability that a contrast favours its first group. A tie favours neither."""
        pair = (row.group, row.reference) if self.ends else ()
        end = min((self.ends.get(group, math.inf) for group in pair), default=math.inf)
        if row.p_greater is None or (pair and all((self.own[k].upper or 0) > end for k in pair)):
            return NOT_ESTIMABLE
        if not (direction := self.description.direction):
            return f"{text.chance(row.p_greater)} (larger)"
        larger = (direction > 0) == (better == "later")
        return text.chance(row.p_greater if larger else 1 - row.p_greater - (row.p_equal or 0))

    def over_margin(self, row: Row) -> str:
        """The probability of exceeding the row's margin, unless the prior's tail decides that."""
        if row.margin is None:
            return ""
        scale, unit = self.scale(row)
        point, low, high = self.known(row)
        if row.contrast in NO_EFFECT:
            limit = high if row.margin > NO_EFFECT[row.contrast] else low
            unknown = limit == NOT_ESTIMABLE and row.margin != NO_EFFECT[row.contrast]
        else:
            unknown = high == NOT_REACHED and row.margin > self.ends[row.group]
        if row.p_margin is None or point == NOT_ESTIMABLE or unknown:
            return NOT_ESTIMABLE
        return f"{text.chance(row.p_margin)} (over {scale * row.margin:g}{unit})"

    def _spread(self, row: Row) -> float:
        """About half the interval."""
        ends = [x for x in self.known(row) if not isinstance(x, str) and math.isfinite(x)]
        if len(ends) < 2:
            return ends[0] / 4 if ends else 0.0
        return (max(ends) - min(ends)) / (len(ends) - 1)


def measures(
    rows: Iterable[Row], sources: Mapping[Hashable, Provenance], better: Better = "later"
) -> list[Measure]:
    """Those of a summary, in the order in which they were drawn."""
    columns: dict[tuple[str, int], list[Row]] = {}
    seen: Counter[Hashable] = Counter()
    for row in rows:
        columns.setdefault((row.name, seen[row[:4]]), []).append(row)
        seen[row[:4]] += 1
    first = next(iter(sources.values()))
    unit = first.unit if len({one.unit for one in sources.values()}) == 1 else None
    lasts = {
        group: source.last_time
        for group, source in sources.items()
        if source.last_time is not None and "splice" not in source.commentary.fields
    }
    costs = "total_cost" in first.commentary.fields
    asked = {name: _reworded(one, better, costs) for name, one in first.functionals.items()}
    order, found = {name: i for i, name in enumerate(first.columns)}, []
    for (name, place), alike in sorted(columns.items(), key=lambda x: order.get(x[0][0], 0)):
        own = {row.group: row for row in alike if not row.contrast}
        title, description, ends = column_name(name, alike[0].element), Description(), {}
        meaning = ""
        if alike[0].contrast != "function" and (one := asked.get(name)):
            title, usual = (title_of(key, one, place, unit) for key in (name, one.name))
            description, meaning = one._description, usual * (title != usual)
            ends = lasts if own and one._terms[0].kind is TermKind.QUANTILE else {}
        contrasts = tuple(row for row in alike if row.contrast)
        found.append(Measure(name, place, title, description, unit, own, contrasts, ends, meaning))
    return found


def _reworded(one: Functional, better: Better, costs: bool) -> Functional:
    """Events with costs are not counted, and no one is said to survive a recovery."""
    title, meaning = one._description[:2]
    if costs:
        title = title.replace("number of events", "cost")
    if better == "sooner":
        title = re.sub("survival( time)?", "time to the event", title)
        title = title.replace("Survival at", "No event by").replace("event to", "event, up to")
        meaning = ""
    return one._with(_description=one._description._replace(title=title, meaning=meaning))


def title_of(name: str, one: Functional, place: int, unit: str | None) -> str:
    """A name such as "rmst" is only a key, and gives way to words. "Alive at a year" is kept."""
    said: dict[str, str] = {}
    varied: list[str] = []
    for key, value in one._arguments.items():
        if isinstance(value, list):
            value, varied = value[place if len(value) > 1 else 0], [*varied, key]
        if key in ("cause", "order"):
            said[key] = "" if value is None else value if isinstance(value, str) else f"{value:g}"
        elif key == "q" or (key == "discount" and value):
            said[key] = f"{100 * value:.4g}%" + f" {per(unit)}" * (key != "q")
        elif value or key in ("t", "tau"):
            said[key] = text.time_words(value, unit)
    if name != one.name and not (name.isascii() and name.isidentifier()):
        return ", ".join([name, *(said[key] for key in varied if key in said)])
    options = (words.format(said[key]) for key, words in _OPTIONS.items() if said.get(key))
    return one._description.title.format(**said) + "".join(options)
