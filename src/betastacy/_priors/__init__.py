"""The two parameters of a prior, its mean and its precision, and their tables for the core."""

from ._extrapolation import Extrapolation
from ._families import (
    Exponential,
    Gamma,
    Gompertz,
    LogLogistic,
    LogNormal,
    PiecewiseExponential,
    Weibull,
)
from ._means import Blend, Discrete, as_mean
from ._parameters import Mean
from ._precision import Steps
from ._prior import NO_PRIOR, Prior

__all__ = [
    "NO_PRIOR",
    "Blend",
    "Discrete",
    "Exponential",
    "Extrapolation",
    "Gamma",
    "Gompertz",
    "LogLogistic",
    "LogNormal",
    "Mean",
    "PiecewiseExponential",
    "Prior",
    "Steps",
    "Weibull",
    "as_mean",
]
