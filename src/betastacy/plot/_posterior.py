"""The posterior distribution of one summary."""

from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from .._checks import Floats
from .._core.tallies import quantiles
from .._results import Draws, GroupDraws
from .._results import _text as text
from .._results._context import LOGS, NO_EFFECT, columns_of
from .._results._draws import ONLY_RATIOS
from .._results._layout import median_and_interval
from .._results._statistics import Interval
from .._results._table import OFTEN_EQUAL, Row, SummaryBuilder, heading, margins_of
from ._canvas import (
    LITERAL,
    NEUTRAL,
    THICK,
    Axes,
    Canvas,
    _matplotlib,
    shortened,
    value_title,
    wrapped,
)
from ._checks import check_count, check_type
from ._traces import star_legends

_MOST_OVERLAID = 2
_LEADING = 1.45  # a line of a caption, and its share of the space around, in the font's size


def posterior(
    draws: Draws | GroupDraws,
    name: str | None = None,
    *,
    column: int | None = None,
    level: float = 0.95,
    interval: Interval = "equal-tailed",
    margin: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A histogram of one summary or contrast, with its median and credible interval.

    The legend gives the figures, and the share of any draws that are infinite or undefined.

    Parameters
    ----------
    draws : Draws or GroupDraws
        One group's draws, a contrast, or groups. Two are overlaid, and more get a row each.
        A regression's coefficients are shown as hazard ratios.
    name : str, optional
        The functional. May be left out if only one was drawn.
    column : int, optional
        Which column to show, for a functional of several times.
    level, interval, margin
        As in `Draws.summary`.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
    >>> gain = arms.sample(bs.rmst(10), rng=1).difference("D-penicillamine", "placebo")
    >>> bs.plot.posterior(gain, margin=-0.5).get_xlabel().splitlines()
    ['Restricted mean survival to time 10', 'D-penicillamine - placebo']
    """
    canvas = Canvas(ax)
    check_type(draws, Draws | GroupDraws, "draws must be the result of sample")
    check_count(len(draws) if isinstance(draws, GroupDraws) else 1)
    table, samples, stars = SummaryBuilder(level, interval), [], []
    for label, group in draws.items() if isinstance(draws, GroupDraws) else [(None, draws)]:
        name, context = group._chosen(name), group._context(label)
        if name in group._relative:
            raise ValueError(f"{name!r} {ONLY_RATIOS}")
        index = _column_index(column, len(context.elements[name]), name)
        values = list(columns_of(group[name]))[index]
        element = context.elements[name][index]
        context = context._replace(elements={name: (element,)})
        table.add({name: values}, context, margins_of(margin, [name]), [name])
        stars += star_legends([element])
        values = np.exp(np.minimum(values, 700)) if context.contrast == LOGS else values
        samples.append(values[np.isfinite(values)])

    first, edges = table.rows[0], _bin_edges(samples, table.rows)
    # Dividing by all the draws leaves the area equal to the probability that is in view.
    densities = [np.histogram(x, edges)[0] / (table.size * np.diff(edges)) for x in samples]
    stacked = len(samples) > _MOST_OVERLAID
    bases = -1.1 * (np.max(densities) or 1) * stacked * np.arange(len(samples))
    captions = [_caption(*pair, level) for pair in zip(table.rows, stars, strict=True)]
    for i, colour in enumerate(canvas.colours(len(samples))):
        _draw_histogram(canvas, bases[i], densities[i], edges, table.rows[i], colour)
        if not stacked:
            canvas.key_patch(captions[i], colour, alpha=0.5)
    if first.contrast in NO_EFFECT:
        canvas.ax.axvline(NO_EFFECT[first.contrast], color=NEUTRAL, lw=1)
        canvas.key_line(_chance(NO_EFFECT[first.contrast], first.p_greater), lw=1)
    if first.margin is not None:
        canvas.ax.axvline(first.margin, color=NEUTRAL, lw=1, ls=":")
        alone = len(table.rows) == 1
        canvas.key_line(_chance(first.margin, first.p_margin) if alone else "Margin", lw=1, ls=":")
    if stacked:
        labels = [wrapped(caption) for caption in captions]
        lines = max(label.count("\n") + 1 for label in labels)
        canvas.grow(1.5, max(len(labels) * (0.1 + 0.15 * lines) - 3.5, 0))
        canvas.ax.set_yticks(bases, labels, va="bottom", fontsize="small", **LITERAL)
        if ax is not None:  # the user's axes cannot grow, so the words may have to shrink
            room = 72 * ax.bbox.height / ax.figure.dpi / (_LEADING * lines * len(labels))
            for one in ax.get_yticklabels():
                one.set_fontsize(min(float(one.get_fontsize()), room))
    else:  # leave the top for the legend
        share = 0.95 - 0.05 * min(canvas.legend_lines(), 7)
        canvas.ax.set_ylim(0, canvas.ax.get_ylim()[1] / share)
    xlabel = value_title(first, table.sources, index)
    if first.contrast in NO_EFFECT:
        pair = first._replace(group=shortened(first.group), reference=shortened(first.reference))
        xlabel += (": " if first.contrast == LOGS else "\n") + heading(pair)
    return canvas.finish(xlabel, "" if stacked else "Posterior density")


def _column_index(column: int | None, columns: int, name: str) -> int:
    if column is None and columns == 1:
        return 0
    if not isinstance(column, Integral) or not -columns <= int(column) < columns:
        raise ValueError(f"column must be from 0 to {columns - 1} for {name!r}; got {column!r}")
    return int(column) % columns


def _bin_edges(samples: list[Floats], rows: list[Row]) -> Floats:
    """Bins over the bulk of the draws: a heavy tail must not squeeze it into one bar."""
    ends = []
    for finite, row in zip(samples, rows, strict=True):
        if finite.size:
            least, low, high, most = quantiles(finite, (5e-4, 0.05, 0.95, 0.9995))
            ends += [max(least, 2 * low - high), min(most, 2 * high - low)]
            ends += [x for x in (row.lower, row.upper) if x is not None and np.isfinite(x)]
    low, high = min(ends, default=0.0), max(ends, default=1.0)
    if high - low <= 1e-9 * abs(high):
        pad = 0.05 * abs(high) or 0.5
        low, high = low - pad, high + pad
    bins = int(np.clip(2.5 * max(map(len, samples)) ** (1 / 3), 10, 100)) | 1
    return np.linspace(low, high, bins + 1)


def _draw_histogram(
    canvas: Canvas, base: float, density: Floats, edges: Floats, row: Row, colour: Any
) -> None:
    tops, steps = base + density, partial(_matplotlib("patches").StepPatch, baseline=base)
    canvas.ax.stairs(tops, edges, baseline=base, color=colour, fill=True, alpha=0.18)
    # The rest lie within that, so they need not have `stairs` search them for the axes' limits.
    canvas.ax.add_artist(steps(tops, edges, edgecolor=colour, fill=False, lw=1))
    if row.median is None:
        return
    inside = np.clip(edges, row.lower, row.upper)
    if np.isfinite(inside).all():
        canvas.ax.add_artist(steps(tops, inside, facecolor=colour, alpha=0.35, lw=0))
    if edges[0] <= row.median <= edges[-1]:
        top = tops[np.searchsorted(edges[1:-1], row.median, side="right")]
        canvas.ax.vlines(row.median, base, top, color=colour, lw=THICK)


def _chance(threshold: float, probability: float | None) -> str:
    chance = text.MISSING if probability is None else text.chance(probability)
    return f"Chance that it is over {threshold:g}: {chance}"


def _caption(row: Row, star: str, level: float) -> str:
    median, interval = median_and_interval(row, digits=2, missing="[-, -]")
    grouped = row.group is not None and row.contrast is None
    remarks = [_chance(row.margin, row.p_margin)] if grouped and row.margin is not None else []
    for share, what in (row.infinite, "infinite"), (row.undefined, "undefined"):
        if share:
            remarks.append(f"{text.percent(share)} {what}")
    if row.p_equal and row.p_equal >= OFTEN_EQUAL:
        remarks.append(f"{text.percent(row.p_equal)} equal")
    if row.prior_tail:
        remarks.append(star.lower() or "rests on the prior")
    lines = [
        shortened(row.group) if grouped else "",
        f"Median {median}, {text.level_percent(level)} interval {interval}",
        "; ".join(remarks),
    ]
    return "\n".join(filter(None, lines))
