"""Colours, labels and legends, for all figures."""

import textwrap
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ForwardRef

import numpy as np

from .._errors import require
from .._results._context import LOGS, column_name
from .._results._measures import measures
from .._results._provenance import Provenance
from .._results._table import Row, heading
from .._results._text import printable, probability
from ._checks import check_type

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:  # Matplotlib is imported only when a figure is drawn
    Axes = ForwardRef("matplotlib.axes.Axes")

# Users' labels are neither mathtext nor LaTeX.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
NEUTRAL = "0.45"  # shows on light and on dark styles
THICK = 1.8

_LONGEST_LABEL = 80
_LINES_INSIDE = 7  # a longer legend would cover the curves
_WRAP = 45  # characters in a line of a legend


def _matplotlib(module: str) -> Any:
    return require(f"matplotlib.{module}", "Plotting")


def shortened(label: object) -> str:
    """A user's label on one line. Long ones often differ only at their ends, so those stay."""
    text, half = printable(str(label)), _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[: half - 1]}…{text[-half:]}"


def wrapped(text: str, width: int = _WRAP) -> str:
    lines = (textwrap.fill(line, width, break_on_hyphens=False) for line in text.split("\n"))
    return "\n".join(lines)


def row_title(row: Row) -> str:
    name, of = column_name(row.name, row.element), heading(row)
    return f"{name}, {of}" if of and row.contrast != LOGS else name


def with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({unit})" if unit else label


def value_title(row: Row, sources: Mapping[Hashable, Provenance], place: int = 0) -> str:
    """For an axis: what a row measures, in words and with its unit. `place` is its column."""
    measure = measures([row] * (place + 1), sources)[place]
    scale, unit = measure.scale(row)
    return with_unit(shortened(measure.title), unit.strip() if scale == 1 else None)


def equals(name: str, chance: float | None) -> str:
    value = probability(chance)
    return f"{name} {value[0]} {value[1:]}" if value[0] in "<>" else f"{name} = {value}"


class Canvas:
    """Axes, and the legend that is being gathered for them."""

    def __init__(self, ax: Axes | None) -> None:
        check_type(ax, _matplotlib("axes").Axes | None, "ax must be one Matplotlib Axes, or None")
        self._given = ax
        self._legend: list[tuple[Any, str]] = []

    @cached_property
    def ax(self) -> Axes:
        """A new figure waits until it is drawn on, so that a refusal leaves no empty one behind."""
        if (ax := self._given) is None:
            _, ax = _matplotlib("pyplot").subplots(figsize=(7.0, 4.2), layout="constrained")
            ax.spines[["top", "right"]].set_visible(False)
        return ax

    def grow(self, width: float = 0, height: float = 0) -> None:
        """By so many inches. Only a figure of our own may be resized."""
        if self._given is None:
            figure: Any = self.ax.figure
            figure.set_size_inches(figure.get_size_inches() + np.array([width, height]))

    def colours(self, count: int) -> list[Any]:
        """The next of the axes' own cycle, so that users' styles apply, unless that repeats."""
        lines = [self.ax.plot([], [])[0] for _ in range(count)]
        for line in lines:
            line.remove()
        colours = [_matplotlib("colors").to_rgb(line.get_color()) for line in lines]
        if len(set(colours)) == count:
            return colours
        rainbow = _matplotlib("cm").turbo(np.linspace(0.05, 0.95, count))[:, :3]
        return list(map(tuple, 0.85 * rainbow))  # dark enough for text

    def inked(self, colour: Any) -> Any:
        """A colour, halfway to that of text: it shows on top of the original."""
        to_rgb = _matplotlib("colors").to_rgb
        return tuple(np.mean([to_rgb(colour), to_rgb(self.ax.xaxis.label.get_color())], axis=0))

    def key_line(self, label: str, colour: Any = NEUTRAL, **style: Any) -> None:
        self._legend.append((_matplotlib("lines").Line2D([], [], color=colour, **style), label))

    def key_patch(self, label: str, colour: Any = NEUTRAL, **style: Any) -> None:
        patch = _matplotlib("patches").Patch(facecolor=colour, linewidth=0, **style)
        self._legend.append((patch, label))

    def legend_lines(self) -> int:
        return sum(label.count("\n") + 1 for _, label in self._legend)

    def finish(
        self, xlabel: str, ylabel: str, *, beside: bool = False, unit: str | None = None
    ) -> Axes:
        """Label the axes, and add the legend: inside them if it has room, unless `beside`.

        `unit` is that of the x axis, if it is a time.
        """
        self._label(with_unit(xlabel, unit), ylabel, unit == "months")
        if not self._legend:
            return self.ax
        wide = any(wrapped(label) != label for _, label in self._legend)
        long = self.legend_lines() > _LINES_INSIDE
        if beside or wide or long or self._covers_a_curve(self._add_legend()):
            legend = self._add_legend(loc="upper left", bbox_to_anchor=(1, 1))
            figure: Any = self.ax.figure
            width, height = legend.get_window_extent().size / figure.dpi
            self.grow(width, max(height + 0.7 - figure.bbox.height / figure.dpi, 0))
        return self.ax

    def _label(self, xlabel: str, ylabel: str, months: bool) -> None:
        """Any ticks that the user or the figure has chosen stay."""
        from ._spacing import SpacedTicks, fitted, is_automatic, size_of

        ax: Any = self.ax
        if is_automatic(ax.xaxis.get_major_locator()):
            ax.xaxis.set_major_locator(SpacedTicks(months))
        width, height = size_of(ax)
        for axis, text, room in (ax.xaxis, xlabel, width), (ax.yaxis, ylabel, height):
            axis.set_label_text(fitted(text, axis.label.get_fontsize(), room), **LITERAL)
            if hasattr(numbers := axis.get_major_formatter(), "set_powerlimits"):
                numbers.set_powerlimits((-9, 9))  # a "1e-5" in the corner is easily missed

    def _add_legend(self, **place: Any) -> Any:
        handles, labels = zip(*self._legend, strict=True)
        # Some versions of Matplotlib drop a label that starts with "_", so set them afterwards.
        legend = self.ax.legend(
            handles, ["label"] * len(labels), fontsize="small", edgecolor="none", **place
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=wrapped(label), **LITERAL)
        return legend

    def _covers_a_curve(self, legend: Any) -> bool:
        curves = [line for line in self.ax.lines if line.get_linewidth() == THICK]
        box: Any = curves and legend.get_window_extent()  # which is slow to measure
        paths = (line.get_transform().transform_path(line.get_path()) for line in curves)
        return any(path.intersects_bbox(box, filled=False) for path in paths)
