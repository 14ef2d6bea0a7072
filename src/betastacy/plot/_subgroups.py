"""The forest plot of subgroups, with its counts and estimates in columns beside the lines."""

from typing import Any

import numpy as np

from .._checks import Floats
from .._data import listed, shown
from .._results._context import NO_EFFECT, column_name
from .._results._measures import NOT_ESTIMABLE, Better, Measure, checked_better
from .._results._subgroup_summary import SubgroupSummary, effect_title
from .._results._table import Row
from .._results._text import level_percent
from ._canvas import LITERAL, NEUTRAL, THICK, Axes, Canvas, shortened, wrapped
from ._checks import check_count
from ._log_axis import log_axis

_GAP = 12  # points between columns
_INDENT = "\N{NO-BREAK SPACE}" * 3  # a browser drops plain spaces from an SVG
_WIDEST = 2.5  # of the intervals that the axis makes room for, over the middle one
MOST_LINES = 200  # besides the contrasts between levels
_CONTRAST = {"style": "italic"}


def subgroup_forest(
    canvas: Canvas, summary: SubgroupSummary, name: str | None, better: Better
) -> Axes:
    one, comparisons = _chosen(summary, name, checked_better(better))
    (scale, unit), kind = one.scale(comparisons[0]), str(comparisons[0].contrast)
    texts, figures, heads = list[list[str]](), [], []
    for row in comparisons:
        heads.append(len(texts))
        counts = [f"{_label(label, 14)}\nevents/n" for label in row[:2]]
        texts.append(["", *counts, f"Estimate ({level_percent(summary.level)} interval)"])
        figures.append([np.nan] * 3)
        for line, own in summary._entries(one, row, better, "Patients"):
            title = "\n".join(_INDENT * line.depth + x for x in _label(line.title).split("\n"))
            texts.append([title, *(line.cells[:3] or [""] * 3)])
            ends = zip(own, (np.nan, -np.inf, np.inf), strict=False)
            known = [far if isinstance(x, str) else x * scale for x, far in ends]
            figures.append(known if own and own[0] != NOT_ESTIMABLE else [np.nan] * 3)
    check_count(sum(_style(line) != _CONTRAST for line in texts), MOST_LINES, "lines")
    sides = [_sides(one, row, better) for row in comparisons]
    heights = np.array([max(x.count("\n") for x in line) + 1.45 for line in texts])
    heights[heads] = np.maximum(heights[heads], [max(x.count("\n") for x in s) + 1 for s in sides])
    heights[heads] += 0.6
    y, ax = heights.cumsum() - heights / 2, canvas.ax
    canvas.grow(height=0.175 * heights.sum() - 3.3)
    room = ax.get_window_extent().height * 72 / ax.figure.dpi / heights.sum()  # points for a line
    size = float(np.clip(room / 1.1, 4, ax.xaxis.label.get_fontsize()))

    _intervals(canvas, y, np.array(figures, float), kind)
    for head, stop, words in zip(heads, [*heads[1:], len(y)], sides, strict=True):
        span = y[head] + heights[head] / 2, heights[:stop].sum()
        ax.vlines(NO_EFFECT[kind], *span, color=NEUTRAL, lw=0.8)
        ax.vlines(figures[head + 1][0], *span, color=NEUTRAL, lw=0.8, ls="--")
        for x, side in enumerate(words):
            _write(ax, side, x, y[head], ha=("left", "right")[x], fontsize=0.85 * size)
    ax.set(ylim=(heights.sum(), 0), yticks=[])
    ax.spines["left"].set_visible(False)
    canvas.grow(_columns(ax, y, texts, size) / 72 - 3.8)
    title = effect_title(one, comparisons[0]) + f" ({unit.strip()})" * bool(unit)
    key = ["Dashed: all patients"]
    key += [f"italics: {kind} between levels"] * (_CONTRAST in map(_style, texts))
    key += ["* too few data: see the notes"] * any(line[3].endswith("*") for line in texts)
    key += [f"{NOT_ESTIMABLE}: not estimable"] * any(NOT_ESTIMABLE in line[3] for line in texts)
    return canvas.finish(f"{title}\n{'; '.join(key)}", "")


def _chosen(
    summary: SubgroupSummary, name: str | None, better: Better
) -> tuple[Measure, list[Row]]:
    """One column and one kind of contrast, which are all that an axis can show."""
    pairs = sorted(summary._comparisons(better), key=lambda x: x[0].description.unit != "relative")
    names = [column_name(row.name, row.element) for _, row in pairs]
    for (one, first), own in zip(pairs, names, strict=True):
        if name in (None, own, one.name):
            return one, [row for row in one.contrasts if row.contrast == first.contrast]
    raise ValueError(f"name must be one of {listed([*dict.fromkeys(names)])}; got {shown(name)}")


def _label(label: object, width: int = 26) -> str:
    return wrapped(shortened(label), width)


def _sides(one: Measure, row: Row, better: Better) -> list[str]:
    """What the left and the right of the axis mean."""
    direction = one.description.direction * (1 if better == "later" else -1)
    left, right = row[:2] if direction < 0 else row[1::-1]
    words = "Favours" if direction else "Larger in"
    return [f"← {words}\n{_label(left, 18)}", f"{words} →\n{_label(right, 18)}"]


def _intervals(canvas: Canvas, y: Floats, figures: Floats, kind: str) -> None:
    """An interval far wider than the rest ends in an arrow, so that it does not squeeze them."""
    logs = np.log(figures.clip(1e-9, 1e9)) if kind == "ratio" else figures
    usable = logs[np.isfinite(figures).all(axis=1)]
    point, lower, upper = usable.T if usable.size else np.array([[0], [-1], [1]])
    whole = upper - lower <= _WIDEST * np.quantile(upper - lower, 0.5, method="lower")
    low, high = lower[whole].min(initial=0), upper[whole].max(initial=0)
    width = high - low or 1
    point = point.clip(low - width / 2, high + width / 2)
    low, high = point.min(initial=low), point.max(initial=high)
    limits = np.array([min(low, -width / 4), max(high, width / 4)]) + np.array([-1, 1]) * width / 25
    ax, (colour,) = canvas.ax, canvas.colours(1)
    if kind == "ratio":
        log_axis(ax, "x", limits := np.exp(limits))
    else:
        ax.locator_params("x", nbins=5)
    ax.set_xlim(*limits)
    point, lower, upper = figures.T
    ax.hlines(y, lower.clip(*limits), upper.clip(*limits), color=colour, lw=THICK)
    ax.plot(point, y, color=colour, ls="none", marker="s", ms=5)
    for end, past, marker in zip(limits, (lower < limits[0], upper > limits[1]), "<>", strict=True):
        ax.plot([end] * past.sum(), y[past], marker, color=colour, ms=5, clip_on=False)


def _style(line: list[str]) -> dict[str, str]:
    """A heading lacks a title or an estimate. A contrast between levels lacks only the counts."""
    return {} if all(line) else _CONTRAST if line[0] and line[3] else {"weight": "bold"}


def _write(ax: Axes, words: str, x: float, y: float, **style: Any) -> Any:
    """`x` is 0 at the left of the axes, and 1 at the right."""
    place: Any = {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points"}
    return ax.annotate(words, (x, y), (0, 0), va="center", **place, **style, **LITERAL)


def _columns(ax: Axes, y: Floats, texts: list[list[str]], size: float) -> float:
    """The titles and counts to the left, and estimates to the right. Returns their total width."""
    edges = [0.0, 0.0]  # of what is written on each side, in points from the axes
    for column, side, align in (2, 0, "right"), (1, 0, "right"), (0, 0, "left"), (3, 1, "left"):
        cells = [
            _write(ax, line[column], side, at, ha=align, size=size, **_style(line))
            for at, line in zip(y, texts, strict=True)
        ]
        width = max(one.get_window_extent().width for one in cells) * 72 / ax.figure.dpi
        offset = edges[side] + _GAP + width * (column == 0)
        for one in cells:
            one.set_x(offset if side else -offset)
        edges[side] += _GAP + width
    return sum(edges)
