"""The refits of the propensities in a large study, as a linear function of the random weights.

The weights move the scores, and the scores tilt each cell of pooled rows. What that leaves out of a
cell's mean, to second order, is put back.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core.propensities import everyone, overlap
from ._adjustment import rounded_tilt
from ._newton import rounded
from ._weighting import Weighting, sums

_MOST_GROUPS, _MOST_COEFFICIENTS = 8, 200
# The variance of a log weight between refits, among the rows that a summary rests on. The summary's
# sd comes out too large by about a third of that.
_MOST_VARIANCE = 0.012


class LinearRefits(NamedTuple):
    """`scores` is units × coefficients. `tilts` has as many for each cell, and then a constant."""

    scores: Floats
    tilts: Floats


def linear_refits(
    study: Weighting,
    unit: NDArray[np.int64],
    shape: Floats,
    cell: NDArray[np.int64],
    loading: Floats,
    probes: Floats,
) -> LinearRefits | None:
    """None if the refits move the weights too far for that. See `Cells` and `_Units`."""
    assert study.refits
    x, residuals, target, start = study.refits
    (n, width), others = x.shape, residuals.shape[1]
    if others >= _MOST_GROUPS or others * width > _MOST_COEFFICIENTS:
        return None
    members = np.repeat(np.eye(others + 1), np.diff(study.starts), axis=1)
    chances = (members - np.vstack([-residuals.sum(axis=1), residuals.T])).clip(1e-9)
    scores = ((residuals * study.size[:, None])[:, :, None] * x[:, None]).reshape(n, -1)
    if study.rows["unit"][0] >= 0:
        scores = np.column_stack([np.bincount(unit, one, shape.size) for one in scores.T])
    inverse = start.root @ start.root
    moves = scores @ inverse
    spread = ((moves.T * shape) @ moves).reshape(others, width, others, width)
    moves = (moves[unit] if study.rows["unit"][0] >= 0 else moves).reshape(n, others, width)

    # For each row: how its own variate moves its log odds, and their covariance between refits.
    own, covariance = np.zeros((others + 1, n)), np.zeros((others + 1, others + 1, n))
    own[1:] = np.einsum("ikj,ij->ki", moves, x)
    for k, j in np.ndindex(others, others):
        covariance[k + 1, j + 1] = np.einsum("ij,ij->i", x @ spread[k, :, j], x)

    def variance(along: Floats) -> Floats:
        return np.asarray(np.einsum("ki,kji,ji->i", along, covariance, along))

    diagonal = np.einsum("kki->ki", covariance)
    own_change = own - np.sum(chances * own, axis=0)
    squares = diagonal - 2 * np.einsum("kji,ji->ki", covariance, chances) + variance(chances)
    bias = chances * (own_change + (squares - np.sum(chances * squares, axis=0)) / 2)
    shift = -inverse @ ((bias[1:] * (study.size * shape[unit])) @ x).ravel()
    own[1:] += shift.reshape(others, width) @ x.T

    # A log weight has this gradient in the log odds, and the Hessian of `aim`, up to a sign.
    aim = chances if target == everyone else 1 / chances / np.sum(1 / chances, axis=0)
    if target not in (everyone, overlap):
        aim = np.eye(others + 1)[:, [target]] + 0 * chances
    gradient, bend = aim - members, np.sum(aim * diagonal, axis=0) - variance(aim)
    wander = variance(gradient)
    weight, squares = loading * shape[unit], probes * probes
    worst, usual = (np.bincount(cell, weight * loading * one) for one in (wander * wander, 1))
    if (squares @ worst > _MOST_VARIANCE**2 * (squares @ usual)).any():
        return None
    share = weight / np.maximum(np.bincount(cell, weight), 1e-300)[cell]
    slopes = np.column_stack(
        [np.bincount(cell, one * column) for one in gradient[1:] * share for column in x.T]
    )
    gain = np.sum(gradient * own, axis=0) + (wander + bend * (-1 if target == overlap else 1)) / 2
    gain -= np.einsum("ij,ij->i", slopes[cell], moves.reshape(n, -1))
    constant = rounded_tilt(1 + sums(cell, share * gain))
    return LinearRefits(scores, np.column_stack([rounded(slopes @ inverse), constant]))
