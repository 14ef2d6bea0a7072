"""Statistics of one column of draws, which may hold infinities and NaN."""

import math
from typing import Literal

import numpy as np

from .._checks import Floats, number
from .._core.tallies import sums

Interval = Literal["equal-tailed", "highest-density"]
Spread = tuple[float, float | None, float]


def check_level(level: float) -> float:
    level = number(level, "level")
    if not 0 < level < 1:
        raise ValueError(f"level must lie strictly between 0 and 1, such as 0.95; got {level:g}")
    return level


def shortest_interval(ordered: Floats, level: float) -> tuple[float, float]:
    inside = max(math.ceil(level * ordered.size - 1e-9), 1)
    lower, upper = ordered[: ordered.size - inside + 1], ordered[inside - 1 :]
    with np.errstate(invalid="ignore", over="ignore"):
        widths = upper - lower
    widths[lower == upper] = 0  # also where both are infinite
    best = int(np.argmin(widths))
    if math.isinf(widths[best]) and math.isinf(upper[0]):
        best = -1  # every candidate runs to +inf, so the one that starts last lies inside the rest
    return float(lower[best]), float(upper[best])


def spread(values: Floats, low: float, median: float, high: float) -> Spread:
    """Finite draws' mean and sd, and the most extreme one's share of the sum of squares."""
    size = values.size
    if low == high:
        return low, 0.0 if size > 1 else None, 0.0
    factor = 2.0 ** min(-math.frexp(max(-low, high))[1], 1000)  # keeps squares in range
    centre = median * factor  # within an sd of the mean: nothing cancels
    total, squares = sums(values, factor, centre)
    mean, squares = centre + total / size, squares - total**2 / size
    largest = max(high * factor - mean, mean - low * factor) ** 2
    sd = math.sqrt(squares / (size - 1)) / factor
    return mean / factor, sd, largest / squares if squares else 0.0
