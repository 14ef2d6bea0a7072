"""The numbers of a summary, and the notes that qualify them."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple, get_args

import numpy as np

from .._checks import Floats, number
from .._core.tallies import quantiles
from . import _statistics as stats
from ._borrowing import shared_history
from ._context import LOGS, NO_EFFECT, Context, column_name, columns_of
from ._diagnostics._extrapolation import UnsettledMean
from ._notes import Notes, named
from ._provenance import Element, Provenance
from ._statistics import Interval
from ._text import percent

Margin = float | Mapping[str, float] | None

# With a finite variance, one draw in thousands hardly ever holds this much of the sum of squares.
_DOMINANT_SHARE = 0.25
_ENOUGH_TO_JUDGE = 1000
OFTEN_EQUAL = 0.01


class Row(NamedTuple):
    """One line of a `Summary`, whose docstring describes the fields."""

    group: Hashable
    reference: Hashable
    contrast: str | None
    name: str
    element: str
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    lower: float | None = None
    upper: float | None = None
    mcse: float | None = None
    p_greater: float | None = None
    margin: float | None = None
    p_margin: float | None = None
    infinite: float = 0.0
    undefined: float = 0.0
    prior_tail: bool = False
    p_equal: float | None = None


def heading(row: Row | Context) -> str:
    """The group or contrast that a row belongs to, in words."""
    if row.contrast == LOGS:
        return LOGS
    if row.contrast in NO_EFFECT:
        return f"{row.group} {'-' if row.contrast == 'difference' else '/'} {row.reference}"
    return "" if row.group is None else str(row.group)


def margins_of(margin: Margin, names: list[str]) -> dict[str, float]:
    if margin is None:
        return {}
    given = dict(margin) if isinstance(margin, Mapping) else dict.fromkeys(names, margin)
    for name, value in given.items():
        if name not in names:
            raise ValueError(f"margin names {name!r}, which was not drawn; the names are {names}")
        if math.isinf(number(value, "margin")):
            raise ValueError(f"margin must be finite; got {value!r}")
    return {name: float(value) for name, value in given.items()}


def own_notes(sources: Mapping[Hashable, Provenance]) -> list[str]:
    """What the models had to say. A note that all of them share is said once."""
    said = [source.commentary.notes for source in sources.values()]
    notes = (
        note if all(note in own for own in said) else f"In {group}: {note}"
        for group, source in sources.items()
        for note in source.commentary.notes
    )
    return [*dict.fromkeys(notes), *shared_history(sources)]


class SummaryBuilder:
    """Collects rows and notes, one set of draws at a time."""

    def __init__(self, level: float, interval: Interval) -> None:
        if interval not in (kinds := get_args(Interval)):
            raise ValueError(f"interval must be {kinds[0]!r} or {kinds[1]!r}; got {interval!r}")
        self.level, self.interval = stats.check_level(level), interval
        self.size = 0
        self.advice = ""
        self.rows: list[Row] = []
        self.sources: dict[Hashable, Provenance] = {}
        self._notes = Notes()
        self._remarks: dict[str, list[str]] = {}

    def add(
        self,
        values: Mapping[str, Floats],
        context: Context,
        margins: Mapping[str, float],
        names: Iterable[str],
    ) -> None:
        self.sources.update(context.sources)
        for name in names:
            array = (
                np.exp(np.minimum(values[name], 700)) if context.contrast == LOGS else values[name]
            )
            self.size = len(array)
            for element, column in zip(context.elements[name], columns_of(array), strict=True):
                self.rows.append(self._row(context, name, element, column, margins.get(name)))
                self._notes.add(column_name(name, element.label), element)

    def notes(self) -> tuple[str, ...]:
        remarks = [f"{named(where)}: {remark}" for remark, where in self._remarks.items()]
        return (*self._notes.written(self.sources), *own_notes(self.sources), *remarks)

    def _row(
        self, context: Context, name: str, element: Element, column: Floats, margin: float | None
    ) -> Row:
        values, shares = np.array(column), (0, (1 - self.level) / 2, 0.5, (1 + self.level) / 2, 1)
        least, lower, median, upper, most = quantiles(values, shares)
        if math.isnan(most) and (values := values[~np.isnan(values)]).size:
            least, lower, median, upper, most = quantiles(values, shares)
        undefined = (column.size - values.size) / column.size
        figures: dict[str, Any] = {"margin": margin, "undefined": undefined}
        remarks = []
        if undefined:
            rest = "; its figures describe only the other draws" if values.size else ""
            remarks.append(
                f"undefined (as 0/0 or inf - inf is) in {percent(undefined)} of draws{rest}."
            )
        if values.size:
            finite = math.isfinite(least) and math.isfinite(most)
            infinite = 0.0 if finite else int(np.isinf(values).sum()) / column.size
            if context.contrast in NO_EFFECT:
                figures |= _sides(values, NO_EFFECT[context.contrast], remarks)
            if margin is not None:
                figures["p_margin"] = int(np.count_nonzero(values > margin)) / values.size
            if infinite:
                remarks.append(
                    f"infinite in {percent(infinite)} of draws, so it has no mean or sd."
                )
            else:
                spread = stats.spread(values, least, median, most)
                figures |= _moments(spread, values.size, element, context.contrast, remarks)
            if self.interval == "highest-density":
                values.sort()
                lower, upper = stats.shortest_interval(values, self.level)
            figures.update(median=median, lower=lower, upper=upper, infinite=infinite)
        for remark in remarks:
            title, of = column_name(name, element.label), heading(context)
            self._remarks.setdefault(remark, []).append(f"{title} ({of})" if of else title)
        where = context.group, context.reference, context.contrast, name, element.label
        return Row(*where, **figures, prior_tail=element.starred)


def _sides(values: Floats, no_effect: float, remarks: list[str]) -> dict[str, float]:
    """The chances that a contrast is above its value of no effect, and that it equals it."""
    greater = int(np.count_nonzero(values > no_effect)) / values.size
    equal = int(np.count_nonzero(values == no_effect)) / values.size
    if equal >= OFTEN_EQUAL:
        remarks.append(
            f"the groups are equal in {percent(equal)} of draws. The first is greater in "
            f"{percent(greater)}, and less in {percent(max(round(1 - equal - greater, 12), 0))}."
        )
    return {"p_greater": greater, "p_equal": equal}


def _moments(
    spread: stats.Spread, size: int, element: Element, contrast: str | None, remarks: list[str]
) -> dict[str, float]:
    """Those of the mean, sd and Monte Carlo error of finite draws that exist."""
    moments = element.moments
    if moments < 2 and all(one.kind != UnsettledMean.kind for one in element.findings):
        lacking = "sd does" if moments else "mean and sd do"
        remarks.append(f"the posterior {lacking} not exist, as the prior's tail is heavy.")
    if moments == 0:
        return {}
    mean, sd, largest_share = spread
    if moments == 1 or sd is None:
        return {"mean": mean}
    # Whether a ratio has moments depends on its denominator near 0, which only the draws show.
    # The same holds for a user's function under a heavy tail.
    unbounded = element.erratic or contrast in ("ratio", "function", LOGS)
    if unbounded and size >= _ENOUGH_TO_JUDGE and largest_share > _DOMINANT_SHARE:
        remarks.append("a few extreme draws rule the mean and sd; use the median and interval.")
    return {"mean": mean, "sd": sd, "mcse": sd / math.sqrt(size)}
