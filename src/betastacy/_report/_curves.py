"""The report's curves, as a figure and as tables."""

from functools import partial
from typing import Any

import numpy as np

from .. import plot
from .._checks import Floats
from .._errors import require
from .._functionals import incidence, mean_count, survival
from .._results import GroupDraws
from .._results import _text as text
from .._results._display import Line, Table
from ..plot._checks import MOST_GROUPS
from ..plot._cohorts import Cohort, cohorts_of, horizon_of
from ._analysis import Analysis
from ._figures import drawn, in_percent
from ._html import Html, bullets, element, figure, table


def curves(analysis: Analysis) -> list[Html]:
    groups, level = analysis.groups, analysis.summary.level
    draw: Any = plot.incidence if analysis.competing else plot.survival
    draw = plot.mean_count if analysis.recurrent else draw
    if len(groups) > MOST_GROUPS:
        return [element("p", f"{len(groups):,} groups are too many to draw.")]
    given, horizon = _span(analysis)
    shown = {"horizon": horizon, "level": level, **analysis.quietly}

    def picture(ax: Any) -> None:
        draw(analysis.model, ax=ax, **shown, **{} if given is None else {"given": given})
        if not analysis.recurrent:
            in_percent(ax.yaxis)
            label = ax.get_ylabel().replace(" probability", "")
            good = analysis.better == "sooner"
            ax.set_ylabel(f"{label.replace('Survival', 'No event yet') if good else label} (%)")

    caption = f"Posterior mean, with a pointwise {text.level_percent(level)} credible band."
    if given is not None:
        caption += f" The curves are of those with no event by {_time(given, analysis)}."
    if any(Cohort(*pair).is_weighted for pair in groups.items()):
        caption += " The curves are weighted, and the numbers at risk are not."
    if analysis.regressions:
        caption += " A curve of a Cox model rests on all the subjects of its study."
    if any(model._extrapolation for model in groups.values()):
        caption += " Where a curve is dotted, no one is at risk and it is extrapolated."
    dashed = (one.n and one._prior_text() and not one._extrapolation for one in groups.values())
    if any(dashed) and not analysis.recurrent:
        caption += " Where a curve is dashed, no one is at risk and it rests on the prior."
    description = "The curves over time. A table near the end of the report gives their values."
    return [figure(drawn(picture, 4.6, 2.7), description, caption)]


def curve_values(analysis: Analysis) -> list[Html]:
    """What the figure shows, at round times."""
    groups, options = analysis.groups, analysis.quietly
    if not 0 < len(groups) <= MOST_GROUPS:
        return []
    given, horizon = _span(analysis)
    times = _round_times(given or analysis.first_entry or 0, horizon)
    times = times[times <= min(model._known_until for model in groups.values())]
    if not times.size:
        return []
    wanted = [mean_count(times) if analysis.recurrent else survival(times, given=given)]
    if analysis.competing:
        causes = dict.fromkeys(cause for model in groups.values() for cause in model.causes)
        shared = (k for k in causes if all(k in model.causes for model in groups.values()))
        wanted = [incidence(times, cause, given=given) for cause in shared] or wanted
    size, rng = options.pop("size"), options.pop("rng")
    draws = {k: Cohort(k, one).sample(wanted, size, rng, options) for k, one in groups.items()}
    summary = GroupDraws(draws).summary(contrast=None, level=analysis.summary.level)
    values = summary.table(better=analysis.better)
    lines = [*values.rows[2:]]
    if not analysis.regressions:
        at_risk = zip(*(model.risk_table(times).at_risk for model in groups.values()), strict=True)
        for time, own in zip(times, at_risk, strict=True):
            lines.append(Line(f"At risk at {_time(time, analysis)}", [*map(text.count, own)]))
    starred = any("*" in cell for line in lines for cell in line.cells)
    key = [values.key[0] + " A star marks a value of which the data say too little." * starred]
    return table("Values of the curves", Table(values.columns, lines, key=key))


def past_the_data(analysis: Analysis) -> list[Html]:
    """What the extrapolated curves assume, and their hazard."""
    if not any(model._extrapolation for model in analysis.groups.values()):
        return []
    lead = "The data cannot test what is assumed past their end. The intervals take it to be true."
    parts, level, unit = [element("p", lead)], analysis.summary.level, analysis.measures[0].unit
    for label, model in analysis.groups.items():
        if prior := model._extrapolation:
            name, start = "All" if label is None else str(label), _time(model.splice, analysis)
            parts += bullets([f"{name}, from {start}: {prior._assumptions(unit)}."], "facts")
            if counts := prior.external:
                rows = ([f"{x:.10g}" for x in row] for row in zip(*counts.values(), strict=True))
                titles = [key.replace("_", " ") for key in counts]
                external = Table(titles, [Line(first, cells) for first, *cells in rows])
                parts += table(f"External data: {name}", external)
    if len(analysis.groups) <= MOST_GROUPS:
        shown = {"horizon": analysis.horizon, "level": level, **analysis.quietly}
        svg = drawn(partial(plot.hazard, analysis.model, **shown))
        caption = "The hazard: events per unit of time, among those who have had none yet."
        parts.append(figure(svg, "The hazard over time, with its credible band.", caption))
    return parts


def _time(time: float, analysis: Analysis) -> str:
    return text.rough_time(time, analysis.measures[0].unit)


def _span(analysis: Analysis) -> tuple[float | None, float]:
    """Where the curves start and end. They start at a landmark that all the summaries share."""
    horizon = horizon_of(analysis.horizon, cohorts_of(analysis.model, recurrent=analysis.recurrent))
    origin, *others = {term.origin for one in analysis.functionals.values() for term in one._terms}
    landmark = origin if not others and 0 < origin < horizon else None
    return landmark if analysis.given is None else analysis.given, horizon


def _round_times(start: float, horizon: float) -> Floats:
    locator = require("matplotlib.ticker", "A report").MaxNLocator(7, steps=[1, 2, 2.5, 5, 10])
    ticks = np.asarray(locator.tick_values(start, horizon))
    return ticks[(ticks > start) & (ticks <= horizon)]
