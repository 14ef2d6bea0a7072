"""Prior means with atoms, and the way in for any prior mean."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Floats
from ._parameters import NO_FAMILY, Mean, Parts
from ._scipy import ScipyMean, is_scipy


class Discrete(Mean):
    """A distribution on finitely many points.

    Parameters
    ----------
    points : array_like, shape (k,)
        Times, in any order. Equal ones are merged.
    probabilities : array_like, shape (k,)
        They sum to 1.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.BetaStacy(bs.Discrete([1, 2, 3], [0.5, 0.3, 0.2])).sf([1, 2, 3])
    array([0.5, 0.2, 0. ])
    """

    _fields = ("points", "probabilities")
    points: Floats
    probabilities: Floats

    def __init__(self, points: ArrayLike, probabilities: ArrayLike) -> None:
        given = _checks.vector(points, "points")
        shares = _checks.probabilities(probabilities, "probabilities")
        if given.size != shares.size:
            raise ValueError(f"There are {given.size} points but {shares.size} probabilities.")
        times, index = np.unique(given[shares > 0] + 0.0, return_inverse=True)
        masses = _checks.probabilities(np.bincount(index, shares[shares > 0]), "probabilities")
        self._set(points=times, probabilities=masses, _parts=Parts(NO_FAMILY, 0.0, times, masses))


class Blend(Mean):
    """A discrete distribution with some probability, and otherwise a continuous one.

    Parameters
    ----------
    discrete : Discrete or SciPy distribution
    continuous : built-in family or SciPy distribution
    discrete_share : float
        The probability of the discrete part, strictly between 0 and 1.

    Examples
    --------
    One unit in ten is dead on arrival:

    >>> import betastacy as bs
    >>> mean = bs.Blend(bs.Discrete([0], [1]), bs.Exponential(median=10), discrete_share=0.1)
    >>> bs.BetaStacy(mean).sf([0, 10])
    array([0.9 , 0.45])
    """

    _fields = ("discrete", "continuous", "discrete_share")
    discrete: Mean
    continuous: Mean
    discrete_share: float

    def __init__(self, discrete: Any, continuous: Any, *, discrete_share: float) -> None:
        discrete, continuous = as_mean(discrete, "discrete"), as_mean(continuous, "continuous")
        share = _checks.number(discrete_share, "discrete_share")
        if not 0 < share < 1:
            raise ValueError(f"discrete_share must be strictly between 0 and 1, not {share:g}.")
        if discrete._parts.share != 0 or continuous._parts.points.size:
            raise ValueError(
                "Blend takes a discrete distribution and then a continuous one, "
                f"not {discrete!r} and {continuous!r}."
            )
        atoms = discrete._parts
        parts = continuous._parts._replace(
            share=1 - share,
            points=atoms.points,
            masses=share * atoms.masses,
            tail_index=min(atoms.tail_index, continuous._parts.tail_index),
        )
        self._set(discrete=discrete, continuous=continuous, discrete_share=share, _parts=parts)

    def _log_density(self, times: Floats) -> Floats:
        return self.continuous._log_density(times)


def as_mean(distribution: Any, name: str) -> Mean:
    if isinstance(distribution, Mean):
        return distribution
    if is_scipy(distribution):
        return ScipyMean(distribution, name)
    raise TypeError(
        f"{name} must be a distribution, such as bs.Exponential(median=10) or one from "
        f"scipy.stats, not {type(distribution).__name__}."
    )
