"""The numbers at risk under a plot. This imports Matplotlib, so it is imported on first use."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from .._checks import Floats
from .._posterior._risk_table import snapped
from .._results._text import count
from ._canvas import LITERAL
from ._spacing import fitted, size_of, width

_SMALLER = 0.9  # than the axis's label
_LONGEST_BESIDE = 16  # a longer label goes above its numbers, so as not to squeeze the axes


class RiskRow(NamedTuple):
    """One group's risk table. Plain data, so that a figure pickles whatever the model holds."""

    name: str
    colour: Any
    time: Floats
    at_risk: Floats
    tolerance: float

    def numbers(self, ticks: Floats) -> list[str]:
        places = np.searchsorted(self.time, snapped(ticks, self.time, self.tolerance))
        return list(map(count, np.append(self.at_risk, 0)[places]))


class AtRiskTable(Artist):
    """Writes itself afresh whenever it is measured or drawn, so that it follows the ticks."""

    def __init__(self, ax: Axes, rows: Sequence[RiskRow], weighted: bool) -> None:
        super().__init__()
        self._ax, self._rows, self._size = ax, rows, float(ax.xaxis.label.get_fontsize())
        self._above = any(len(row.name) > _LONGEST_BESIDE for row in rows)
        self._weighted = weighted
        self._shown: list[float] | None = None
        self._texts: list[Annotation] = []
        self.set_clip_on(False)

    @property
    def inches(self) -> float:
        """The height that it takes."""
        return float(-self.get_children()[-1].xyann[1] - 2.75 * self._size) / 72

    def widest(self, ticks: Floats) -> float:
        """The width of the longest number, in points."""
        numbers = (number for row in self._rows for number in row.numbers(ticks))
        return width(max(numbers, key=len, default=""), _SMALLER * self._size)

    def get_children(self) -> list[Any]:
        ticks, room = self._ticks(), round(size_of(self._ax)[0])
        if [room, *ticks] != self._shown:
            self._shown, self._texts = [room, *ticks], self._written(ticks, room)
        return list(self._texts)

    def get_window_extent(self, renderer: Any = None) -> Bbox:
        texts = (text for text in self.get_children() if text.get_in_layout())
        return Bbox.union([text.get_window_extent(renderer) for text in texts])

    def draw(self, renderer: Any) -> None:
        for text in self.get_children() if self.get_visible() else ():
            text.draw(renderer)
        self.stale = False

    def _ticks(self) -> Floats:
        """Those in view, from left to right."""
        left, right = self._ax.get_xlim()
        ticks = np.unique(np.asarray(self._ax.get_xticks(), dtype=np.float64))
        place = (ticks - left) / (right - left)
        inside: Floats = ticks[(place >= -1e-12) & (place <= 1 + 1e-12)]
        return inside if left < right else inside[::-1]

    def _written(self, ticks: Floats, room: float) -> list[Annotation]:
        half = self.widest(ticks[:1]) / 2
        beside = -half - self._size
        texts = [self._text("At risk", None, beside, 0, ha="right", fontweight="bold")]
        if self._weighted:
            texts.append(self._text("(not weighted)", None, -half, 0))
        # The first row shares the heading's line, unless something of its own is in the way.
        line = int(self._weighted or bool(self._rows[0].name and not self._above))
        for row in self._rows:
            ink = {"color": row.colour}
            if self._above:
                for part in fitted(row.name, _SMALLER * self._size, room).split("\n"):
                    texts.append(self._text(part, None, -half, line, in_layout=False, **ink))
                    line += 1
            elif row.name:
                texts.append(self._text(row.name, None, beside, line, ha="right", **ink))
            for tick, number in zip(ticks, row.numbers(ticks), strict=True):
                texts.append(self._text(number, tick, 0, line, ha="center", **ink))
            line += 1
        return texts

    def _text(
        self, text: str, x: float | None, shift: float, line: int, **style: Any
    ) -> Annotation:
        """Text so many points to the right of a time, or of the axes' left edge."""
        note = Annotation(
            text,
            (x or 0, 0),
            xycoords=self._ax.transAxes if x is None else self._ax.get_xaxis_transform(),
            xytext=(shift, -self._size * (4.6 + 1.35 * line)),
            textcoords="offset points",
            fontsize=_SMALLER * self._size,
            annotation_clip=False,
            **style,
            **LITERAL,
        )
        note.set_figure(self._ax.figure)
        return note
