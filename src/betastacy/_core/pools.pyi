from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats

_Integers = NDArray[np.int64]

def at_means(given: NDArray[Any], weights: Floats, shares: Floats) -> Floats:
    """Four numbers for each of a group's rows, when the rows have these weights.

    They are the weight at risk in its stratum, itself included; its share of that; the stratum's
    share of the population times its survival; and how far the row lowers that.
    """

def cut(
    times: Floats, legs: _Integers, steps: Floats, changes: Floats, risk_sets: _Integers
) -> _Integers:
    """The first row of each bin, and then the end. Rows are in order of time.

    A bin lies in one leg. Unless it has only one time, its steps add up to at most 1, and so do
    the changes of each risk set.
    """

def covariance_of(
    units: _Integers, cells: _Integers, loadings: Floats, scores: Floats, shapes: Floats, count: int
) -> tuple[Floats, Floats]:
    """That of what the units' Gamma variates give to `count` cells, and then to the scores.

    Also half of each cell's third cumulant. A unit none of whose rows has a loading is left out.
    """

def root_of(covariance: Floats) -> Floats:
    """Cholesky's upper triangle, with a row of zeros where the matrix is singular."""
