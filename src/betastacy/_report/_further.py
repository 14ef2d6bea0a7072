"""The report's subgroups, and its tipping point."""

from functools import partial

from .. import plot
from .._results._context import column_name
from ..plot._subgroups import MOST_LINES
from ._analysis import Analysis
from ._figures import drawn
from ._findings import leading
from ._html import Html, element, figure, table


def subgroups(analysis: Analysis) -> list[Html]:
    """Of the summary that the first page's sentence is."""
    if (summary := analysis.subgroups) is None:
        return []
    one, rows = leading(analysis)
    values = table("Effects in subgroups", summary._only([one.name]).table(**analysis.wording))
    factors = {key and key[0] for key in summary._counts}
    if (lines := len(rows) * (len(summary._counts) + len(factors))) > MOST_LINES:
        return values
    name, better = column_name(one.name, rows[0].element), analysis.better
    contrasts = len(rows) * (len(summary._counts) - len(factors))
    height = 0.28 * (lines + contrasts)
    svg = drawn(partial(plot.forest, summary, name=name, better=better), 2.2, height)
    caption = f"{one.title}, in each subgroup."
    return [figure(svg, "A forest plot. The table that follows has its values.", caption), *values]


def other_subgroups(analysis: Analysis) -> list[Html]:
    names = analysis.functionals.keys() - {leading(analysis)[0].name}
    if analysis.subgroups is None or not names:
        return []
    return table("Other effects", analysis.subgroups._only(names).table(**analysis.wording))


def tipping(analysis: Analysis) -> list[Html]:
    if (found := analysis.tipping) is None:
        return []
    svg = drawn(partial(plot.tipping_point, found), 4.4, 2.4)
    caption = "The effect, if those lost had a multiple of the hazard of those who stayed."
    picture = figure(svg, "A plot of the figures in the table before it.", caption)
    return [element("p", found._finding), *table("Tipping point", found.table()), picture]
