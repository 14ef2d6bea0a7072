"""A contrast against the hazard of those who were lost."""

import math

import numpy as np

from .._results._text import level_percent
from .._results._tipping import TippingPoint, factor_text
from ._canvas import NEUTRAL, THICK, Axes, Canvas, shortened, with_unit
from ._checks import check_type


def tipping_point(result: TippingPoint, *, ax: Axes | None = None) -> Axes:
    """The contrast and its interval against θ. The limit, where θ is 0 or infinite, stands apart.

    Parameters
    ----------
    result : result of `betastacy.tipping_point`
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
    >>> result = bs.tipping_point(arms, bs.rmst(5), group="placebo", size=1000, rng=1)
    >>> bs.plot.tipping_point(result).get_xscale()
    'log'
    """
    canvas = Canvas(ax)
    check_type(result, TippingPoint, "result must be the result of tipping_point")
    thetas, (measure, row) = np.sort([*result.summaries]), result._at(1)
    scale, unit = measure.scale(row)
    known = [one.known(row) for one, row in map(result._at, thetas)]
    figures = [[math.nan if isinstance(x, str) else x for x in own] for own in known]
    median, lower, upper = scale * np.transpose(figures)
    joined = (thetas > 0) & (thetas < math.inf) & (thetas.size > 1)
    inner = thetas[joined] if joined.any() else thetas
    step = max(inner[-1] / inner[0], 1.5) ** 0.2
    x, (colour,) = thetas.clip(inner[0] / step, inner[-1] * step), canvas.colours(1)
    ax = canvas.ax
    ax.fill_between(x, lower, upper, where=joined.tolist(), color=colour, alpha=0.2, lw=0)
    ax.plot(x[joined], median[joined], color=colour, lw=THICK)
    limits = np.array([lower, upper])  # either may not be estimable, and the other still shows
    ax.plot(x[joined], limits.T[joined], color=colour, lw=0.5)
    ax.plot([x[~joined]] * 2, limits[:, ~joined], color=colour, lw=THICK, marker="_")
    ax.plot(x[~joined], median[~joined], color=colour, ls="none", marker="o")
    ax.axhline(scale * result.margin, color=NEUTRAL, lw=1)
    level = level_percent(result.summaries[1].level)
    star = "*" * result._estimate(1).endswith("*")
    canvas.key_line(f"Estimate and {level} interval{star}", colour, lw=THICK)
    ticks = np.ones(x.size, bool)
    if result.theta and result.theta in inner:
        ticks = thetas != result.theta
        ax.axvline(result.theta, color=NEUTRAL, ls="--", lw=1)
        canvas.key_line(f"Tipping point: θ = {factor_text(result.theta)}", ls="--", lw=1)
    ax.set_xscale("log")
    ax.set_xticks(x[ticks], [factor_text(one, "∞") for one in thetas[ticks]])
    ax.set_xticks([], minor=True)
    title = with_unit(shortened(result._title), unit.strip())
    return canvas.finish(f"Relative hazard θ of the lost in {shortened(result.group)}", title)
