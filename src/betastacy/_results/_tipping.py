"""What a tipping-point analysis found, in words and as a table."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from . import _text as text
from ._display import Line, Table
from ._measures import Better, Measure, measures
from ._render import wrapped
from ._study_table import is_starred
from ._summary import Summary


@dataclass(frozen=True, repr=False)
class TippingPoint:
    """Made by `tipping_point`, which describes its attributes."""

    theta: float | None
    group: Hashable
    margin: float
    lost: float
    followed: float
    horizon: float
    summaries: dict[float, Summary]
    events: dict[float, float]
    _rule: str
    _better: Better

    def _at(self, theta: float) -> tuple[Measure, Any]:
        summary = self.summaries[theta]
        (measure,) = measures(summary.rows, summary._sources, self._better)
        return measure, measure.contrasts[0]

    def _estimate(self, theta: float) -> str:
        measure, row = self._at(theta)
        return measure.estimate(row) + "*" * is_starred(measure, row, self.summaries[1]._sources)

    @property
    def _title(self) -> str:
        measure, row = self._at(1)
        sign = "minus" if row.contrast == "difference" else "/"
        return f"{measure.title}, {row.group} {sign} {row.reference}"

    @property
    def _horizon(self) -> str:
        return text.rough_time(self.horizon, self._at(1)[0].unit)

    @property
    def sentence(self) -> str:
        """The finding, and who counted as lost."""
        return f"{self._finding} {self._who}"

    @property
    def _who(self) -> str:
        return (
            f"Of the censored in {self.group}, {text.count(self.lost)} counted as lost and "
            f"{text.count(self.followed)} as still followed. {self._rule}"
        )

    @property
    def _finding(self) -> str:
        (measure, row), theta, lost = self._at(1), self.theta, f"those lost in {self.group}"
        scale, unit = measure.scale(row)
        margin = f"{scale * self.margin:g}{unit * bool(self.margin)}"
        interval = f"The {text.level_percent(self.summaries[1].level)} interval"
        if theta is None:
            found = f"{interval} does not exclude {margin}, so there is no conclusion to tip"
        elif not self.lost:
            found = f"{interval} excludes {margin}, and no one was lost to change that"
        elif theta in (0, math.inf):
            fate = "all have the event at once" if theta else "never have the event"
            # A drawn curve is flat between events, so no finite θ brings an event at once.
            end = self._at(theta)[1]
            holds = end.lower > self.margin if row.lower > self.margin else end.upper < self.margin
            how = "even if" if holds else "at any multiple of the others' hazard, but not if"
            found = f"{interval} excludes {margin} {how} {lost} {fate}"
        else:
            found = (
                f"{interval} reaches {margin} if {lost} have {factor_text(theta)} times the "
                f"hazard of those who stayed. That means {self.events[theta]:,.1f} events among "
                f"them by {self._horizon}, in place of {self.events[1]:,.1f}"
            )
        return f"{self._title}: {self._estimate(1)}. {found}."

    def table(self) -> Table:
        """The contrast at each θ. It has `to_pandas`, `to_markdown`, `to_latex` and `to_word`."""
        lines, names = [], {self.theta: ", tipping point", 1: ", as fitted"}
        names |= {0: ", no events", math.inf: ", events at once"}
        for theta, events in self.events.items():
            measure, row = self._at(theta)
            cells = [f"{events:,.1f}", self._estimate(theta), measure.benefit(row, self._better)]
            cells += filter(None, [measure.over_margin(row)])
            lines.append(Line(factor_text(theta) + names.get(theta, ""), cells))
        columns = ["Relative hazard", f"Events among the lost, by {self._horizon}", self._title]
        columns += [f"Probability that {row.group} is better", "Probability over the margin"]
        key = f"The relative hazard is of those lost in {self.group}, over those who stayed."
        usual = self.summaries[1].table(better=self._better)
        return Table(columns[: len(cells) + 1], lines, usual.notes, [self._who, key, *usual.key])

    def __repr__(self) -> str:
        return f"{wrapped(self._finding)}\n\n{self.table()!r}"

    __str__ = text.for_output

    def _repr_html_(self) -> str:
        return f"<p>{text.escaped(self._finding)}</p>{self.table()._repr_html_()}"


def factor_text(theta: float, infinity: str = "Infinite") -> str:
    digits = 2 + (0.9 < theta < 2) + (0.99 < theta < 1.01)
    return infinity if theta == math.inf else f"{float(f'{theta:.{digits}g}'):,g}"
