"""Hazard ratios on a logarithmic axis: side by side, and period by period."""

from statistics import NormalDist
from typing import Any

import numpy as np

from .._data import listed, shown
from .._data._covariates import MOST_COVARIATES
from .._models._cox import Cox
from .._results import Draws, GroupDraws, Summary
from .._results._context import NO_EFFECT
from .._results._cox_check import CoxCheck
from .._results._layout import median_and_interval
from .._results._measures import Better
from .._results._statistics import check_level
from .._results._subgroup_summary import SubgroupSummary
from .._results._subgroups import SubgroupDraws
from .._results._text import level_percent
from ._canvas import LITERAL, NEUTRAL, THICK, Axes, Canvas, equals, row_title, shortened, wrapped
from ._checks import check_count, check_type
from ._log_axis import log_axis
from ._subgroups import subgroup_forest


def forest(
    draws: Draws | GroupDraws | SubgroupDraws | Summary,
    *,
    name: str | None = None,
    better: Better | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """A forest plot: the median and credible interval of each ratio, or in each subgroup.

    Parameters
    ----------
    draws : Draws, GroupDraws, SubgroupDraws, or their summary
        From `Cox.coefficients`, or of groups with a `hazard_ratio` or any other ratio. Subgroups
        may have a difference too.
    name : str, optional
        For subgroups: the summary to show, such as ``"alive"`` or ``"alive[t=5]"``. By default it
        is the hazard ratio if that was drawn, and otherwise the first.
    better : {"later", "sooner"}, optional
        For subgroups: when the events should come, by default later. It labels the two sides.
    ax : matplotlib.axes.Axes, optional
    **options
        Passed to ``summary``: `level`, `reference` and so on.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> cox = bs.fit_cox("years", "died", ["arm"], data=bs.load_pbc())
    >>> bs.plot.forest(cox.coefficients(1000, rng=1)).get_xlabel()
    'Hazard ratio: median and 95% interval'
    """
    canvas = Canvas(ax)
    check_type(
        draws, Draws | GroupDraws | SubgroupDraws | Summary, "draws must be draws or their summary"
    )
    if isinstance(draws, Summary) and options:
        raise TypeError(f"{listed([*options])} cannot be used with a summary; pass its draws")
    summary = draws if isinstance(draws, Summary) else draws.summary(**options)
    if isinstance(summary, SubgroupSummary):
        return subgroup_forest(canvas, summary, name, "later" if better is None else better)
    if name is not None or better is not None:
        raise TypeError("name and better are for the draws of subgroups; leave them out")
    rows = [row for row in summary.rows if NO_EFFECT.get(row.contrast or "") == 1]
    if not rows:
        raise ValueError("draws has no ratio; draw bs.hazard_ratio(), or pass contrast='ratio'")
    check_count(len(rows), MOST_COVARIATES, "ratios")
    names = [wrapped(shortened(row_title(row)) + " *" * row.prior_tail, 30) for row in rows]
    heights = np.array([name.count("\n") + 1.8 for name in names])  # in lines of text
    y = heights.cumsum() - heights / 2
    lower, median, upper = np.array([(r.lower, r.median, r.upper) for r in rows], np.float64).T

    (colour,) = canvas.colours(1)
    log_axis(canvas.ax, "x", np.r_[1, lower, upper])
    canvas.ax.set_ylim(heights.sum(), 0)
    canvas.ax.axvline(1, color=NEUTRAL, lw=0.8)
    canvas.ax.hlines(y, *np.clip([lower, upper], 1e-9, 1e9), color=colour, lw=THICK)
    canvas.ax.plot(median, y, color=colour, ls="none", marker="s", ms=5)
    canvas.ax.set_yticks(y, names, **LITERAL)
    for place, row in zip(y, rows, strict=True):
        figures = " ".join(median_and_interval(row, digits=2))
        canvas.ax.text(1.03, place, figures, va="center", transform=canvas.ax.get_yaxis_transform())
    canvas.grow(height=0.16 * heights.sum() - 3.2)
    title = f"{rows[0].contrast}: median and {level_percent(summary.level)} interval".capitalize()
    stars = "\n* Too few data: see the summary's notes" * any(row.prior_tail for row in rows)
    return canvas.finish(title + stars, "")


def proportional_hazards(
    check: CoxCheck | Cox, column: str | None = None, *, level: float = 0.95, ax: Axes | None = None
) -> Axes:
    """Each hazard ratio in periods with about as many events, against its overall value.

    The intervals are approximate. The p-value is that of the column's whole term.

    Parameters
    ----------
    check : result of `Cox.check`, or Cox
    column : str, optional
        The name of one coefficient. By default each gets a panel, within the axes.
    level : float, default 0.95
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> cox = bs.fit_cox("years", "died", ["arm"], data=bs.load_pbc())
    >>> bs.plot.proportional_hazards(cox.check()).get_title("left")[:18]
    'arm = placebo (p ='
    """
    canvas = Canvas(ax)
    check = check.check() if isinstance(check, Cox) else check
    check_type(check, CoxCheck, "check must be the result of fit_cox, or of its check")
    z = -NormalDist().inv_cdf((1 - check_level(level)) / 2)
    chosen = [k for k, name in enumerate(check.column) if column in (None, name)]
    if not chosen:
        raise ValueError(f"column must be one of {listed(check.column)}; got {shown(column)}")
    check_count(count := len(chosen), what="panels, so name a column")

    (colour,), panels = canvas.colours(1), [canvas.ax]
    canvas.ax.set_xlim(0, check.periods[-1] or 1)
    if count > 1:
        boxes = [(0, 1 - (i + 1) / count, 1, 0.75 / count) for i in range(count)]
        panels = [canvas.ax.inset_axes(box, sharex=canvas.ax) for box in boxes]
        canvas.ax.spines[:].set_visible(False)
        canvas.ax.set_yticks([])
        canvas.ax.yaxis.labelpad = 45  # clear of the panels' numbers
        canvas.grow(height=max(1.3 * count - 3.6, 0))
    for panel, k in zip(panels, chosen, strict=True):
        logs = check.log_ratio[k] + np.outer([-z, 0, z], check.sd[k])
        lower, ratio, upper = np.exp(np.clip(logs, -20, 20))
        log_axis(panel, "y", np.r_[lower, upper])
        panel.stairs(upper, check.periods, baseline=lower, fill=True, color=colour, alpha=0.2, lw=0)
        panel.hlines(ratio, check.periods[:-1], check.periods[1:], color=colour, lw=THICK)
        panel.axhline(np.exp(np.clip(check.overall[k], -20, 20)), color=NEUTRAL, lw=1, ls="--")
        panel.tick_params(labelbottom=count == 1)
        title = f"{wrapped(shortened(check.column[k]))} ({equals('p', check.column_pvalue[k])})"
        panel.set_title(title, loc="left", fontsize="medium", pad=3, **LITERAL)
    canvas.key_patch(f"In each period, {level_percent(level)} interval", colour, alpha=0.2)
    canvas.key_line("Overall", lw=1, ls="--")
    return canvas.finish("Time", "Hazard ratio", beside=True, unit=check.unit)
