"""A backtest's forecasts, against what the whole data show."""

from itertools import groupby

import numpy as np

from .._models._backtest import Backtest
from .._results._table import heading
from .._results._text import level_percent
from ._canvas import THICK, Axes, Canvas, shortened, value_title
from ._checks import check_count, check_type
from ._traces import band_alpha


def backtest(result: Backtest, *, difference: bool = False, ax: Axes | None = None) -> Axes:
    """Each cut's forecast and its interval, over a band for what the whole data show.

    Parameters
    ----------
    result : result of `betastacy.backtest`
    difference : bool, default False
        Show the differences between the groups, instead of each group.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> result = bs.backtest("years", "died", data=bs.load_pbc(), summary=bs.rmst(10), cuts=[3, 5])
    >>> bs.plot.backtest(result).get_ylabel()
    'Restricted mean survival to time 10'
    """
    canvas = Canvas(ax)
    check_type(result, Backtest, "result must be the result of backtest")
    chosen = (row for row in result.rows if (row.reference is not None) == difference)
    series = [(name, list(rows)) for name, rows in groupby(chosen, heading)]
    if not series:
        raise ValueError("result has no groups to compare, and so no difference")
    check_count(count := len(series))
    for k, ((name, (*rows, whole)), colour) in enumerate(
        zip(series, canvas.colours(count), strict=True)
    ):
        x = np.arange(len(rows)) + 0.5 * ((k + 0.5) / count - 0.5)  # side by side at each cut
        lower, median, upper = np.transpose([(r.lower, r.median, r.upper) for r in rows])
        canvas.ax.axhspan(whole.lower, whole.upper, color=colour, alpha=band_alpha(count), lw=0)
        canvas.ax.axhline(whole.median, color=colour, lw=1)
        canvas.ax.vlines(x, lower, upper, color=colour, lw=THICK)
        canvas.ax.plot(x, median, color=colour, ls="none", marker="o")
        canvas.key_line(shortened(name) or "Forecast", colour, lw=THICK, marker="o")
    canvas.key_patch(f"Whole data: median and {level_percent(result.level)} interval", alpha=0.2)
    canvas.ax.set_xticks(range(len(rows)), [f"{row.cut:g}" for row in rows])
    canvas.ax.set_xlim(-0.5, len(rows) - 0.5)
    ylabel = value_title(whole, result._sources) + ", difference" * difference
    unit = next(iter(result._sources.values())).unit
    return canvas.finish("Data cut at", ylabel, beside=True, unit=unit)
