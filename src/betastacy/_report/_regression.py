"""The report's hazard ratios from a regression, and its check of proportional hazards."""

from functools import partial

from .. import plot
from .._models._cox import Cox
from .._results._display import Line, Table
from ._analysis import Analysis
from ._figures import drawn
from ._html import Html, element, figure, holding, table
from ._posteriors import MOST_PANELS

_KEY = (
    "Each ratio compares subjects who are alike in the other covariates. It is for one more unit "
    "of a number, or for a category against its reference. Over 1, events come sooner."
)


def hazard_ratios(analysis: Analysis) -> list[Html]:
    return [one for cox in analysis.regressions for one in _ratios(cox, analysis)]


def _ratios(cox: Cox, analysis: Analysis) -> list[Html]:
    """A regression on its own has had its table already."""
    summary, ratios = analysis.summary, []
    if cox is not analysis.model:
        how = {k: v for k, v in analysis.quietly.items() if k in ("size", "rng", "workers")}
        draws = cox.coefficients(method=analysis.sampling.get("method", "auto"), **how)
        summary = draws.summary(level=summary.level, interval=summary.interval)
        ratios = table("Hazard ratios", summary.table(**analysis.wording))
    height = 0.3 + sum(0.3 + 0.17 * (len(row.name) // 25) for row in summary.rows)  # names wrap
    svg = drawn(partial(plot.forest, summary), 3.2, height)
    return [*ratios, figure(svg, "A forest plot of the ratios in the table before it.", _KEY)]


def proportional_hazards(analysis: Analysis) -> list[Html]:
    return [one for cox in analysis.regressions for one in _check(cox, analysis.summary.level)]


def _check(cox: Cox, level: float) -> list[Html]:
    check, panels = cox.check(), []
    (lead,), ((titles, lines),), _ = check._page()
    for _, column in sorted(zip(check.column_pvalue, check.column, strict=True))[:MOST_PANELS]:
        draw = partial(plot.proportional_hazards, check, column, level=level)
        description = f"The hazard ratio of {column} in each period, against its overall value."
        panels.append(figure(drawn(draw, 3.8, 1.8), description, f"{column}, period by period."))
    lead += f" Up to {MOST_PANELS} ratios are drawn, with the smallest p-values first."
    tests = table("Tests of a trend", Table(titles, [Line(term, own) for term, *own in lines]))
    return [element("p", lead), *tests, holding("div", panels, class_="panels")]
