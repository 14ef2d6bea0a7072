"""What counts as benefit at a look: a summary, a direction and a margin."""

import math
from collections.abc import Hashable, Iterable
from typing import Any, Literal, NamedTuple

from .._checks import number
from .._functionals import Functional
from .._results._measures import title_of
from .._results._text import duration

Better = Literal["higher", "lower"]


class Benefit(NamedTuple):
    """The arguments of a `Trial` or a `Look` that have these names, checked and filled in."""

    summary: Functional
    better: Better
    margin: float
    goal: float | None

    def words(self, labels: Iterable[Hashable], unit: str | None) -> str:
        first, *rest = map(str, labels)
        treated, summary = "that arm" if len(rest) > 1 else "".join(rest), self.summary
        lead = "For each treated arm, " * (len(rest) > 1) + "P is the posterior probability that"
        title = summary.name
        if summary._description.title:
            title = title_of(summary.name, summary, 0, unit)
            title = title[0].lower() + title[1:]
        side, sign = ("over", 1) if self.better == "higher" else ("under", -1)
        if summary._relative:
            return f"{lead} the {title}, {treated} / {first}, is {side} {self.margin:g}"
        bound = (self.goal or 0.0) + sign * self.margin
        limit = duration(bound, unit if bound and summary._description.unit == "time" else None)
        if self.goal is not None:
            return f"{lead} {first} is {side} {limit} in {title}"
        return f"{lead} {treated} - {first} is {side} {limit} in {title}"

    def notes(self) -> list[str]:
        if self.better == "lower" or self.summary._description.direction >= 0:
            return []
        return [
            f"A higher {self.summary!r} means earlier events, and this trial counts that as "
            'benefit. If the event is a harm, pass better="lower".'
        ]


def benefit_from(summary: Any, better: Any, margin: Any, goal: Any, arms: int) -> Benefit:
    check_summary(summary)
    relative = summary._relative
    if (summary._pairwise or relative) and arms == 1:
        raise ValueError(f"{summary!r} compares two arms, but the trial has one.")
    better = checked_better(better) or ("lower" if relative else "higher")
    margin = float(relative) if margin is None else finite(margin, "margin")
    if relative and not 1e-6 <= margin <= 1e6:
        raise ValueError(
            f"margin is {margin:g}, but for {summary!r} it is a ratio: 1 for superiority, or 1.3, "
            "say, for non-inferiority."
        )
    if arms > 1 and goal is not None:
        raise ValueError("goal is for a trial of one arm. With more, use margin.")
    if arms == 1 and goal is None:
        if margin <= 0:
            raise ValueError("A trial of one arm needs a goal for its summary: pass goal=.")
        margin, goal = 0.0, margin
    goal = None if goal is None else finite(goal, "goal")
    for argument, value in ("margin", margin), ("goal", goal or 0):
        if abs(value) > 1.001 * (most := summary._largest):  # in per cent, say, or another unit
            raise ValueError(
                f"{argument} is {value:g}, but {summary!r} lies between 0 and {most:g}, so the "
                "data could not affect the decision. Give it in the summary's own unit."
            )
    return Benefit(summary, better, margin, goal)


def check_summary(summary: Any) -> None:
    if not isinstance(summary, Functional):
        raise TypeError(f"summary must be like bs.rmst(24) or bs.median(), not {summary!r}.")
    if summary._labels is not None:
        raise ValueError(f"summary must be one number, but {summary!r} gives several.")
    if any(term.cause for term in summary._terms):
        raise ValueError(f"{summary!r} needs competing risks, but a trial has one kind of event.")
    if summary._recurrent:
        raise ValueError(f"{summary!r} needs recurrent events, but a trial has only first events.")


def checked_better(better: Any) -> Any:
    if better is not None and not (isinstance(better, str) and better in ("higher", "lower")):
        raise ValueError(f"better must be 'higher' or 'lower', not {better!r}.")
    return better


def finite(value: Any, name: str) -> float:
    if math.isinf(result := number(value, name)):
        raise ValueError(f"{name} must be finite, not {result:g}.")
    return result
