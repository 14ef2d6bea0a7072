"""What a reader wants first: the question, the answer in a sentence, the table and the curves."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from .._results._context import LOGS
from .._results._diagnostics._extrapolation import PastTheData
from .._results._measures import NOT_ESTIMABLE, NOT_REACHED, Measure
from .._results._study_table import is_starred
from .._results._table import Row
from .._results._text import level_percent
from ..plot._canvas import equals
from ._analysis import Analysis
from ._curves import curves
from ._html import Html, bullets, element, table

_MOST_NAMED = 6
_ANY_CAUSE = "Where no cause is named, the event is the first of any cause."


def findings(analysis: Analysis, answered: bool) -> list[Html]:
    """The answer is left out if it has been given above."""
    own = analysis.table
    notes, key = [*own.notes, *analysis.warnings], [*_logrank_tests(analysis), own.key[0]]
    key += filter(None, [" ".join(own.key[1:])])
    meanings = dict.fromkeys(one.description.meaning for one in analysis.measures)
    terms = " ".join(filter(None, [*meanings, _ANY_CAUSE * analysis.competing]))
    return [
        *([] if answered else answer(analysis)),
        *table("Estimates", replace(own, notes=notes, key=key)),
        *(curves(analysis) if analysis.groups else ()),
        *bullets(filter(None, [terms]), "key"),
    ]


def question(analysis: Analysis) -> str:
    compared = [row for row in analysis.summary.rows if row.contrast in ("difference", "ratio")]
    if compared:
        groups = dict.fromkeys(str(row.group) for row in compared)
        who = "the other groups" if len(groups) > _MOST_NAMED else _joined(groups)
        return f"How {'do' if len(groups) > 1 else 'does'} {who} compare with {compared[0][1]}?"
    if not analysis.groups:
        return "How does the rate of events depend on the covariates?"
    asked = "How many events occur" if analysis.recurrent else "How soon do events occur"
    return asked + " in each group" * (len(analysis.groups) > 1) + "?"


def leading(analysis: Analysis) -> tuple[Measure, list[Row]]:
    """The first summary that the data can estimate, and its contrasts if it has any."""

    def chief(one: Measure) -> list[Row]:
        kind = [row for row in one.contrasts if row.contrast == one.contrasts[0].contrast]
        return kind or [*one.own.values()]

    found = sorted(analysis.measures, key=lambda one: one.name != analysis.primary)
    usable = (one for one in found if all(one.known(x)[0] != NOT_ESTIMABLE for x in chief(one)))
    one = next(usable, found[0])
    return one, chief(one)


def answer(analysis: Analysis, lead: str = "") -> list[Html]:
    one, rows = leading(analysis)
    columns = [own.columns[one.name][one.place] for own in analysis.summary._sources.values()]
    words = [_effect(one, rows[:_MOST_NAMED], level_percent(analysis.summary.level))]
    if len(rows) > _MOST_NAMED:
        words.append("The table has the other groups.")
    elif len(rows) == 1 and one.contrasts and one.description.direction:
        chance = one.benefit(rows[0], analysis.better)
        said = chance.replace(">", "over ").replace("<", "under ")
        better = f"The probability that {rows[0].group} is better is {said}."
        words += [better] * (chance != NOT_ESTIMABLE)
    if any(is_starred(one, row, analysis.summary._sources) for row in rows):
        words.append("The data say too little about this: see the caution under the table.")
    elif any(x.kind == PastTheData.kind for own in columns for x in own.findings):
        words.append("This rests in part on what is assumed past the data.")
    return [element("p", lead + " ".join(words), class_="answer")]


def _effect(one: Measure, rows: list[Row], level: str) -> str:
    def value(row: Row) -> str:
        point = one.figures(row)[0].replace(" point", " percentage point")
        return {NOT_REACHED: "not reached", NOT_ESTIMABLE: "not estimable"}.get(point, point)

    def estimate(row: Row) -> str:
        point, low, high = one.figures(row)
        named = f"{level} credible interval " * (row is rows[0])
        return value(row) + f" ({named}{low} to {high})" * (point != NOT_ESTIMABLE)

    first, start = rows[0], one.description.title[:5]
    ours = start and one.title.startswith(start)
    what = f"the {one.title[0].lower()}{one.title[1:]}" if ours else f"“{one.title}”"
    if first.contrast == LOGS:
        words = f"the hazard ratio for {what} was {estimate(first)}"
    elif not first.contrast:
        each = (estimate(row) + f" in {row.group}" * (row.group is not None) for row in rows)
        words = f"{what} was {_joined(each)}"
    elif len(rows) == 1 and one.own:
        each = (f"{value(one.own[group])} in {group}" for group in first[:2])
        words = f"{what} was {_joined(each)}. The {first.contrast} was {estimate(first)}"
    else:
        what = f"the {first.contrast} in {what}" if one.own else what
        each = (f"{estimate(row)} for {row.group}" for row in rows)
        words = f"{what} was {_joined(each)}, {'each ' * (len(rows) > 1)}against {first.reference}"
    return f"{words[0].upper()}{words[1:]}."


def _joined(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def _logrank_tests(analysis: Analysis) -> Iterator[str]:
    """One for each cause that has a hazard ratio, unless it would be wrong for the design."""
    calls = (one._call for one in analysis.functionals.values() if one._relative)
    for cause in dict.fromkeys(call.keywords.get("cause") for call in calls if call):
        with suppress(ValueError):
            statistic, df, pvalue = analysis.model.logrank(cause=cause)
            yield (
                f"Log-rank test{'' if cause is None else f' for cause {cause}'}, of all groups "
                f"and all follow-up: χ² = {statistic:.2f} on {df} df, {equals('p', pvalue)}."
            )
