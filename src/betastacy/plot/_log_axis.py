"""An axis for ratios."""

import numpy as np

from .._checks import Floats
from .._errors import require
from ._canvas import Axes

_WIDEST = 1e-4, 1e4  # an interval that goes further runs off the axis


def log_axis(ax: Axes, name: str, ratios: Floats) -> None:
    """With plain numbers. Within a factor of 5, logarithmic ticks would be too few."""
    ratios = np.clip(ratios, *_WIDEST)
    low, high = np.nanmin(ratios), np.nanmax(ratios)
    margin, axis = (high / low) ** 0.06 + 1e-9, getattr(ax, f"{name}axis")
    ax.set(**{f"{name}scale": "log", f"{name}lim": (low / margin, high * margin)})
    ticker = require("matplotlib.ticker", "Plotting")
    even = ticker.MaxNLocator(5, steps=(1, 2, 5, 10), min_n_ticks=3)
    decades = ticker.LogLocator(subs=(1, 2, 5) if high < 40 * low else (1,), numticks=7)
    from ._spacing import SpacedRatios

    ticks = even if high < 5 * low else decades
    axis.set_major_locator(SpacedRatios(ticks) if name == "x" else ticks)
    axis.set_major_formatter("{x:.10g}")
    axis.set_ticks([], minor=True)
