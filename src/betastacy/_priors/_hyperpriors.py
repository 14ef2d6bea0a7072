"""Hyperpriors as points and weights."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from .._checks import Floats, numbers
from ._means import Discrete
from ._scipy import is_discrete, is_scipy, quantiles

_REACH = 4.0  # in normal scores: each tail left out has probability 3e-5


def _even_scores(points: int) -> tuple[Floats, Floats]:
    """Probability levels that are evenly spaced as normal scores, and the weight of each.

    This is the trapezoid rule under a normal weight. It converges very fast for smooth integrands,
    and unlike equal-probability points it reaches the tails, where conflicting data take the
    posterior.
    """
    reach = min(_REACH, np.sqrt(1.5 * (points - 1)))
    scores = np.linspace(-reach, reach, points)
    weights = np.exp(-(scores**2) / 2)
    return ndtr(scores), weights / weights.sum()


def discretised(hyperprior: Any, name: str, points: int) -> tuple[Floats, Floats]:
    """The values of one parameter, and their probabilities."""
    if isinstance(hyperprior, Discrete):
        return hyperprior.points, hyperprior.probabilities
    if is_scipy(hyperprior) and not is_discrete(hyperprior):
        levels, weights = _even_scores(points)
        values = np.asarray(quantiles(hyperprior, levels[:, None]), np.float64)
        if values.shape != (points, 1) or not np.isfinite(values).all():
            raise ValueError(f"{name} must be one distribution, with valid parameters.")
        return values[:, 0], weights
    if np.ndim(hyperprior) != 1 or not np.size(hyperprior):
        raise TypeError(
            f"{name} must be a continuous SciPy distribution, a bs.Discrete or a list of values."
        )
    values = numbers(hyperprior, name)
    return values, np.full(values.size, 1 / values.size)
