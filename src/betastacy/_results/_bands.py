"""Pointwise and simultaneous credible bands from draws of a curve in [0, 1], or of a count."""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from .._core.tallies import outermost


class Bands(NamedTuple):
    lower: Floats
    upper: Floats
    simultaneous_lower: Floats
    simultaneous_upper: Floats


def bands(draws: Floats, level: float, bounded: bool = True) -> Bands:
    """Both bands, from draws of shape (size, k).

    The simultaneous band runs from the j-th smallest to the j-th largest draw at each time. Ranks
    need no symmetry and no positive variance, so skewed and degenerate times are no special case.
    j is the largest for which `level` of the curves lie wholly inside the band made from the
    *other* curves. Counting a curve towards its own band would overstate the coverage.
    """
    if not bounded:  # scale the draws, exactly, to lie far below 1. That then stands for infinity
        scale = 2.0 ** (math.frexp(draws.max())[1] + 10)
        return Bands(*(np.where(e < 1, e * scale, np.inf) for e in bands(draws / scale, level)))
    size, times = draws.shape
    # No j past this one can reach the level at even one time.
    deepest = min(math.floor(size * (1 - level) / 2) + 2, size)
    ends, depth = _tails(np.ascontiguousarray(draws), deepest)
    lowest, highest = ends[:times].T, 0 - ends[times:].T
    place = (size - 1) * (1 - level) / 2
    near, far = ends[:, math.floor(place)], ends[:, math.ceil(place)]
    edges = np.where(near == far, near, near * (1 - place % 1) + far * (place % 1))
    lower, upper = edges[:times], 0 - edges[times:]

    needed = max(math.ceil(level * (size + 1) - 1e-9), 1)
    if needed > size or size == 1:
        low, high = np.zeros(times), np.ones(times)  # so few draws can promise nothing narrower
    elif j := int(np.sort(depth)[size - needed]):
        low, high = lowest[j - 1], highest[j - 1]
    else:
        low, high = _widened_envelope(draws, lowest, highest, needed)
    low, high = np.minimum(low, lower), np.maximum(high, upper)
    return Bands(*(np.clip(edge, 0, 1) for edge in (lower, upper, low, high)))


def _tails(draws: Floats, count: int) -> tuple[Floats, Floats]:
    """The first draws nearly always give limits that hold the tails. If not, all of them do."""
    size, times = draws.shape
    for rows in min(256 + size // 40, size), size:
        pilot, expected = draws[:rows].T.copy(), count * rows / size
        pilot.sort()
        rank = int(expected + 3.3 * math.sqrt(expected) + 3) if rows < size else count
        limits = np.r_[pilot[:, rank], -pilot[:, -1 - rank]] if rank < rows else np.inf
        room = min(int(rank + 6 * math.sqrt(rank) + 6) * size // rows, size + 1)
        if found := outermost(draws, np.full(2 * times, limits), count, room):
            return found
    raise ValueError("A band cannot be made from draws that are NaN.")


def _widened_envelope(
    draws: Floats, lowest: Floats, highest: Floats, needed: int
) -> tuple[Floats, Floats]:
    """For when even the range of the draws holds too few curves: widen it until it holds enough.

    The margin is constant on the arcsine scale, where a proportion's spread is nearly constant.
    """

    def angle(values: Floats) -> Floats:
        return np.arcsin(np.sqrt(np.clip(values, 0, 1)))

    excess = np.zeros(len(draws))  # how far each curve strays from the range of the others
    np.maximum.at(excess, draws.argmin(axis=0), angle(lowest[1]) - angle(lowest[0]))
    np.maximum.at(excess, draws.argmax(axis=0), angle(highest[0]) - angle(highest[1]))
    margin = np.sort(excess)[needed - 1]
    low = np.sin(np.maximum(angle(lowest[0]) - margin, 0)) ** 2
    high = np.sin(np.minimum(angle(highest[0]) + margin, np.pi / 2)) ** 2
    return np.minimum(low, lowest[0]), np.maximum(high, highest[0])
