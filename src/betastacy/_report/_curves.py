"""The report's curves, as a figure and as tables."""

from functools import partial
from typing import Any

import numpy as np

from .. import plot
from .._checks import Floats
from .._errors import require
from .._functionals import incidence, mean_count, survival
from .._results import _text as text
from ..plot._checks import MOST_GROUPS
from ..plot._cohorts import Cohort, cohorts_of, horizon_of
from ._analysis import Analysis
from ._figures import drawn
from ._html import Html, bullets, element, figure, holding, section, table


def curves(analysis: Analysis) -> Html:
    groups, level = analysis.groups, analysis.summary.level
    competing = all(model._causes for model in groups.values())
    title = "Cumulative incidence" if competing else "Survival"
    draw: Any = plot.incidence if competing else plot.survival
    if analysis.recurrent:
        title, draw = _count_title(analysis), plot.mean_count
    if len(groups) > MOST_GROUPS:
        return section(title, [element("p", f"{len(groups):,} groups are too many to draw.")])
    horizon = horizon_of(analysis.horizon, cohorts_of(analysis.model, recurrent=analysis.recurrent))
    given = _landmark(analysis, horizon) if analysis.given is None else analysis.given
    analysis = analysis._replace(given=given)
    shown = {"horizon": horizon, "level": level, **analysis.quietly}
    svg = drawn(partial(draw, analysis.model, **shown, **{} if given is None else {"given": given}))
    caption = (
        f"The posterior mean, with a pointwise {text.level_percent(level)} credible band and the "
        "numbers at risk."
    )
    if given is not None:
        caption += f" The curves and the tables are of those with no event by {given:g}."
    if analysis.regressions:
        caption += " A curve of a Cox model rests on all the subjects of its study."
    if any(model._extrapolation for model in groups.values()):
        caption += " Where a curve is dotted, no one is at risk and it is extrapolated."
    dashed = (one.n and one._prior_text() and not one._extrapolation for one in groups.values())
    if any(dashed) and not analysis.recurrent:
        caption += " Where a curve is dashed, no one is at risk and it rests on the prior."
    description = f"{title} over time. The tables that follow give the values."
    times = _round_times(given or analysis.first_entry or 0, horizon)
    tables = [one for label in groups for one in _tables(analysis, label, times, competing)]
    values = element("p", "A star (*) marks a value of which the data say too little.")
    starred = [values] if any(" *<" in one for one in tables) else []
    return section(
        title,
        [figure(svg, description, caption), holding("div", tables, class_="panels"), *starred],
    )


def past_the_data(analysis: Analysis) -> Html:
    """What the extrapolated curves assume, and their hazard."""
    lead = "The data cannot test what is assumed past their end. The intervals take it to be true."
    parts, level = [element("p", lead)], analysis.summary.level
    for label, model in analysis.groups.items():
        if prior := model._extrapolation:
            name = "All" if label is None else str(label)
            parts += bullets([f"{name}, from {model.splice:g}: {prior._assumptions()}."], "facts")
            if counts := prior.external:
                lines = ([f"{x:.10g}" for x in row] for row in zip(*counts.values(), strict=True))
                parts.append(table(f"External data: {name}", [*counts], lines))
    if len(analysis.groups) <= MOST_GROUPS:
        shown = {"horizon": analysis.horizon, "level": level, **analysis.quietly}
        svg = drawn(partial(plot.hazard, analysis.model, **shown))
        caption = "The hazard: events per unit of time, among those who have had none yet."
        parts.append(figure(svg, "The hazard over time, with its credible band.", caption))
    return section("Past the data", parts)


def _count_title(analysis: Analysis) -> str:
    return "Mean cost" if any(one._has_costs for one in analysis.groups.values()) else "Mean count"


def _landmark(analysis: Analysis, horizon: float) -> float | None:
    """The time to which every summary is conditional on survival, if there is one."""
    origin, *others = {term.origin for one in analysis.functionals.values() for term in one._terms}
    return origin if not others and 0 < origin < horizon else None


def _round_times(start: float, horizon: float) -> Floats:
    locator = require("matplotlib.ticker", "A report").MaxNLocator(7, steps=[1, 2, 2.5, 5, 10])
    ticks = np.asarray(locator.tick_values(start, horizon))
    return ticks[(ticks > start) & (ticks <= horizon)]


def _tables(analysis: Analysis, label: Any, times: Floats, competing: bool) -> list[Html]:
    model, given, level = analysis.groups[label], analysis.given, analysis.summary.level
    times = times[times <= model._known_until]
    if not times.size:
        return []
    wanted = {"Survival": survival(times, given=given)}
    if competing:
        wanted = {f"Cause {k}": incidence(times, k, given=given) for k in model.causes}
    if analysis.recurrent:
        wanted = {_count_title(analysis): mean_count(times)}
    options = analysis.quietly
    draws = Cohort(label, model).sample(wanted, options.pop("size"), options.pop("rng"), options)
    rows = iter(draws.summary(level=level).rows)
    columns = {"Time": [f"{t:g}" for t in times]}
    if not model._regression:
        columns["At risk"] = [*map(text.count, model.risk_table(times).at_risk)]
    for name in wanted:
        columns[f"{name} [{text.level_percent(level)}]"] = [_estimate(next(rows)) for _ in times]
    lines = zip(*columns.values(), strict=True)
    return [table("All" if label is None else str(label), [*columns], lines)]


def _estimate(row: Any) -> str:
    return f"{row.mean:.3f} [{row.lower:.3f}, {row.upper:.3f}]{' *' if row.prior_tail else ''}"
