"""The report's hazard ratios from a regression, and its check of proportional hazards."""

from functools import partial

from .. import plot
from .._models._cox import Cox
from ._analysis import Analysis
from ._estimates import MOST_PANELS, figures_table
from ._figures import drawn
from ._html import Html, bullets, element, figure, holding, section, table

_KEY = (
    "Each ratio compares subjects who are alike in the other covariates. It is for one more unit "
    "of a number, or for a category against its reference. Over 1, events come sooner."
)


def hazard_ratios(cox: Cox, analysis: Analysis) -> Html:
    """Beside curves, it leaves out what their summary has said."""
    summary, facts, notes = analysis.summary, [], analysis.summary.notes
    if cox is not analysis.model:
        how = {k: v for k, v in analysis.quietly.items() if k in ("size", "rng", "workers")}
        draws = cox.coefficients(method=analysis.sampling.get("method", "auto"), **how)
        summary = draws.summary(level=summary.level, interval=summary.interval)
        facts = [one for one in summary._page().facts if one not in analysis.summary._page().facts]
        notes = tuple(one for one in summary.notes if one not in notes)
    height = 0.3 + sum(0.3 + 0.17 * (len(row.name) // 25) for row in summary.rows)  # names wrap
    svg = drawn(partial(plot.forest, summary), 3.2, height)
    forest = figure(svg, "A forest plot of the ratios in the table before it.", _KEY)
    ratios, said = figures_table(*summary._page().sections[0]), bullets(notes, "notes")
    return section("Hazard ratios", [*bullets(facts, "facts"), ratios, *said, forest])


def proportional_hazards(cox: Cox, analysis: Analysis) -> Html:
    check, panels = cox.check(), []
    (lead,), (tests,), _ = check._page()
    for _, column in sorted(zip(check.column_pvalue, check.column, strict=True))[:MOST_PANELS]:
        draw = partial(plot.proportional_hazards, check, column, level=analysis.summary.level)
        description = f"The hazard ratio of {column} in each period, against its overall value."
        panels.append(figure(drawn(draw, 3.8, 1.8), description, f"{column}, period by period."))
    lead += f" Up to {MOST_PANELS} ratios are drawn, with the smallest p-values first."
    parts = [element("p", lead), table("Tests of a trend", *tests)]
    return section("Proportional hazards", [*parts, holding("div", panels, class_="panels")])
