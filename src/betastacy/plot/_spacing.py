"""Ticks and labels that are measured to fit. This imports Matplotlib, so it is imported late."""

import functools
import math
import textwrap
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import AutoLocator, Locator, MaxNLocator

_MOST_STEPS = 9
_GAP = 0.8  # between neighbouring labels, in their font's size
_MONTHS = 1, 2, 3, 6, 12, 24, 36, 60, 120, 240, 600


@functools.lru_cache(1024)
def width(text: str, size: float, maths: bool = False) -> float:
    """Of the longest line, in points."""
    font, measure = FontProperties(size=size), text_to_path.get_text_width_height_descent
    with warnings.catch_warnings(action="ignore"):  # drawing tells of any missing glyph
        return max(measure(line, font, maths)[0] for line in text.split("\n"))


def fitted(text: str, size: float, room: float) -> str:
    """Wrapped to so many points, but not to under 20 characters."""
    result, characters = text, len(text)
    while characters > 20 and (excess := width(result, size) / room) > 1:
        longest = max(map(len, result.split("\n")))
        characters = max(min(characters - 1, int(longest / excess)), 20)
        lines = (textwrap.fill(one, characters, break_on_hyphens=False) for one in text.split("\n"))
        result = "\n".join(lines)
    return result


def size_of(ax: Axes) -> Any:
    """Its width and height, in points."""
    return np.maximum(np.array(ax.bbox.size) * 72 / ax.figure.dpi, 1)


def is_automatic(locator: object) -> bool:
    """Whether the user has left the ticks alone, even with ``locator_params``."""
    return isinstance(locator, AutoLocator) and getattr(locator, "_nbins", "auto") == "auto"


class SpacedTicks(AutoLocator):
    """As many round ticks as leave room between their labels, and the numbers at risk under them.

    Months go in halves and multiples of a year.
    """

    axis: Any

    def __init__(self, months: bool) -> None:
        super().__init__()
        self._months = months

    def tick_values(self, vmin: float, vmax: float) -> Any:
        if not is_automatic(self):
            return super().tick_values(vmin, vmax)
        low, high = sorted(self.nonsingular(vmin, vmax))
        points = size_of(self.axis.axes)[0] / (high - low)
        for ticks in self._choices(low, high):
            if self._needed(ticks[(low <= ticks) & (ticks <= high)]) <= points * np.diff(ticks)[0]:
                break
        return ticks

    def _choices(self, low: float, high: float) -> Iterator[Any]:
        """From the closest to the furthest apart."""
        for steps in range(int(np.clip(self.axis.get_tick_space(), 1, _MOST_STEPS)), 0, -1):
            whole = [step for step in _MONTHS if 1 <= (high - low) // step <= steps]
            if self._months and whole and high - low >= 4:
                first, last = math.floor(low / whole[0]), math.ceil(high / whole[0])
                yield whole[0] * np.arange(first, last + 1.0)
            else:
                yield MaxNLocator(steps, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)

    def _needed(self, ticks: Any) -> float:
        """The least distance between them, in points. Digits are all as wide as each other."""
        size, ax = self.axis.get_major_ticks(1)[0].label1.get_fontsize(), self.axis.axes
        label = max(self.axis.get_major_formatter().format_ticks(ticks), key=len, default="")
        artists = (one for own in ax.get_shared_x_axes().get_siblings(ax) for one in own.artists)
        below = [one.widest(ticks) for one in artists if hasattr(one, "widest")]
        return float(max([width(label, size, "mathdefault" in label), *below]) + _GAP * size)


class SpacedRatios(Locator):
    """Those of another locator's ticks that have room on a logarithmic x axis, from 1 outwards."""

    axis: Any

    def __init__(self, candidates: Locator) -> None:
        self._candidates = candidates

    def __call__(self) -> Any:
        self._candidates.set_axis(self.axis)
        low, high = sorted(self.axis.get_view_interval())
        points = size_of(self.axis.axes)[0] / math.log(high / low)
        size, kept = self.axis.get_major_ticks(1)[0].label1.get_fontsize(), dict[float, float]()
        for tick in sorted(filter(None, self._candidates()), key=lambda x: abs(math.log(abs(x)))):
            half = (width(f"{tick:.10g}", size) + _GAP * size) / 2 / points
            if tick > 0 and all(abs(math.log(tick / x)) >= half + own for x, own in kept.items()):
                kept[tick] = half
        return sorted(kept)
