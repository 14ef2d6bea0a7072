"""The report's table, and the posterior of each contrast."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from operator import itemgetter

from .. import plot
from .._results import Draws, GroupDraws
from .._results import _text as text
from .._results._context import NO_EFFECT
from .._results._contrasts import contrasted
from .._results._table import Row
from ..plot._canvas import equals, row_title
from ._analysis import Analysis
from ._figures import drawn
from ._html import Html, bullets, element, figure, holding, section, table

MOST_PANELS = 12
_OPTIONS = {  # of the functionals: the default, and what any other value means
    "given": (
        None,
        "given=g keeps to those with no event by time g, and to what follows that time",
    ),
    "start": (0, "start=s leaves out the time before s"),
    "discount": (0, "discount=d counts each unit of time for 1 / (1 + d) of the one before"),
}


def estimates(analysis: Analysis) -> Html:
    page = analysis.summary._page()
    tables = (figures_table(*one) for one in page.sections)
    key = bullets(_key(analysis), "key")
    tests = bullets(_logrank_tests(analysis), "facts")
    return section("Estimates", [*tables, *tests, *bullets(page.notes, "notes"), *key])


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


def _key(analysis: Analysis) -> Iterator[str]:
    built_in = {name: one for name, one in analysis.functionals.items() if one._call}
    yield from (f"“{name}” is {one.name}." for name, one in built_in.items() if name != one.name)
    meanings = dict.fromkeys(one._description.meaning for one in built_in.values())
    yield from filter(None, meanings)
    calls = [one._call.keywords for one in built_in.values() if one._call]
    for option, (default, meaning) in _OPTIONS.items():
        if any(keywords.get(option, default) != default for keywords in calls):
            yield f"{meaning}."
    if any(model._causes for model in analysis.groups.values()):
        yield "Where no cause is named, the event is the first of any cause."
    yield (
        "The columns describe each summary's posterior distribution. MC error is the error in its "
        "mean that comes from simulation alone."
    )


def figures_table(titles: list[str], lines: list[list[str]]) -> Html:
    """The median and its interval come first, so that a phone shows them without scrolling."""
    last = [i for i, title in enumerate(titles) if i and title in ("mean", "sd", "MC error")]
    order = itemgetter(*(i for i in range(len(titles)) if i not in last), *last)
    return table(titles[0] or "All", order(["summary", *titles[1:]]), map(order, lines))


def chief_rows(rows: tuple[Row, ...]) -> list[Row]:
    """Of each summary, the contrasts if there are any."""
    compared = {row.name for row in rows if row.contrast in NO_EFFECT}
    return [row for row in rows if row.contrast in NO_EFFECT or row.name not in compared]


def posteriors(analysis: Analysis) -> Html:
    rows = chief_rows(analysis.summary.rows)
    panels = holding("div", _histograms(analysis, rows[:MOST_PANELS]), class_="panels")
    return section("Posterior distributions", [panels, *left_out(rows)])


def left_out(rows: list[Row]) -> list[Html]:
    more = f"These are the first {MOST_PANELS} of the {len(rows):,} under Estimates."
    return [element("p", more)] if len(rows) > MOST_PANELS else []


def _histograms(analysis: Analysis, rows: list[Row]) -> Iterator[Html]:
    summary = analysis.summary
    for row in rows:
        draws = _draws_of(row, analysis.draws)
        labels = [one.label for one in draws._context().elements[row.name]]
        histogram = partial(
            plot.posterior, draws, row.name, column=labels.index(row.element),
            level=summary.level, interval=summary.interval, margin=row.margin,
        )  # fmt: skip
        description = f"A histogram of the posterior draws of {row_title(row)}."
        yield figure(drawn(histogram, 3.8, 2.2), description, _caption(row, analysis))


def _draws_of(row: Row, draws: Draws | GroupDraws) -> Draws:
    if isinstance(draws, Draws):
        return draws
    if row.contrast is None:
        return draws[row.group]
    return contrasted(draws, row.group, row.reference, row.contrast)


def _caption(row: Row, analysis: Analysis) -> str:
    words = [f"{row_title(row)}."]
    if row.contrast and row.p_greater is not None:
        chance = text.probability(row.p_greater)
        where = ", among the draws in which it is defined" if row.undefined else ""
        what = "the hazard" if analysis.functionals[row.name]._relative else "it"
        words.append(f"The probability that {what} is larger in {row.group} is {chance}{where}.")
    if row.prior_tail:
        words.append("The data say too little of it: see the notes under Estimates.")
    return " ".join(words)
