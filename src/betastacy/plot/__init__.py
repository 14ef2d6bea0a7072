"""Figures of priors and posteriors.

Each function draws on the Matplotlib axes given as ``ax``, or on a new figure, and returns the
axes. Matplotlib is imported only when one is called.
"""

from ._backtest import backtest
from ._balance import balance
from ._counts import mean_count
from ._curves import incidence, survival
from ._hazard import hazard
from ._posterior import posterior
from ._prior import prior
from ._profiles import rmst_difference, sensitivity
from ._ratios import forest, proportional_hazards
from ._tipping import tipping_point
from ._trials import forecast, power, stopping

__all__ = [
    "backtest",
    "balance",
    "forecast",
    "forest",
    "hazard",
    "incidence",
    "mean_count",
    "posterior",
    "power",
    "prior",
    "proportional_hazards",
    "rmst_difference",
    "sensitivity",
    "stopping",
    "survival",
    "tipping_point",
]
