"""Statistics of one column of draws, which may hold infinities and NaN."""

import math
from typing import Literal, NamedTuple

import numpy as np

from .._checks import Floats, number

Interval = Literal["equal-tailed", "highest-density"]

_BLOCK = 1 << 16


def check_level(level: float) -> float:
    level = number(level, "level")
    if not 0 < level < 1:
        raise ValueError(f"level must lie strictly between 0 and 1, such as 0.95; got {level:g}")
    return level


def check_interval(interval: str) -> None:
    if interval not in ("equal-tailed", "highest-density"):
        raise ValueError(f"interval must be 'equal-tailed' or 'highest-density'; got {interval!r}")


def defined_in_order(column: Floats) -> Floats:
    """The draws that are not NaN, sorted. This is the only copy that a summary makes."""
    ordered = np.sort(column)
    return ordered[: ordered.searchsorted(np.inf, "right")]


def count_infinite(ordered: Floats) -> int:
    finite = ordered.searchsorted(np.inf) - ordered.searchsorted(-np.inf, "right")
    return ordered.size - int(finite)


def share_above(ordered: Floats, threshold: float) -> float:
    return (ordered.size - int(ordered.searchsorted(threshold, "right"))) / ordered.size


def share_equal(ordered: Floats, value: float) -> float:
    return int(ordered.searchsorted(value, "right") - ordered.searchsorted(value)) / ordered.size


def quantile(ordered: Floats, q: float) -> float:
    """NumPy's default quantile, but without its NaN next to an infinite draw."""
    position = q * (ordered.size - 1)
    below, above = float(ordered[math.floor(position)]), float(ordered[math.ceil(position)])
    fraction = position % 1
    if below == above:
        return below
    if math.isinf(below) and math.isinf(above):
        return below if fraction < 0.5 else above
    return below * (1 - fraction) + above * fraction


def credible_interval(ordered: Floats, level: float, interval: Interval) -> tuple[float, float]:
    if interval == "equal-tailed":
        return quantile(ordered, (1 - level) / 2), quantile(ordered, (1 + level) / 2)
    inside = max(math.ceil(level * ordered.size - 1e-9), 1)
    lower, upper = ordered[: ordered.size - inside + 1], ordered[inside - 1 :]
    with np.errstate(invalid="ignore", over="ignore"):
        widths = upper - lower
    widths[lower == upper] = 0  # also where both are infinite
    best = int(np.argmin(widths))
    if math.isinf(widths[best]) and math.isinf(upper[0]):
        best = -1  # every candidate runs to +inf, so the one that starts last lies inside the rest
    return float(lower[best]), float(upper[best])


class Spread(NamedTuple):
    mean: float
    sd: float | None
    largest_share: float  # of the sum of squares, held by the most extreme draw


def spread(ordered: Floats) -> Spread:
    """Mean and sd of finite draws, in blocks, scaled so that squares stay in range."""
    low, high = float(ordered[0]), float(ordered[-1])
    if low == high:
        return Spread(low, 0.0 if ordered.size > 1 else None, 0.0)
    scale = max(-low, high)
    centre = float(ordered[ordered.size // 2]) / scale  # within an sd of the mean: nothing cancels
    total = squares = 0.0
    for start in range(0, ordered.size, _BLOCK):
        block = ordered[start : start + _BLOCK] / scale
        block -= centre
        total += float(np.add.reduce(block))
        squares += float(np.add.reduce(np.square(block, block)))
    mean, squares = centre + total / ordered.size, squares - total**2 / ordered.size
    largest = max(high / scale - mean, mean - low / scale) ** 2
    sd = scale * math.sqrt(squares / (ordered.size - 1))
    return Spread(scale * mean, sd, largest / squares if squares else 0.0)
