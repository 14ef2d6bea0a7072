"""Curves against time with their bands, set apart where the data say too little."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._results import bands
from .._results._diagnostics import BY_KIND
from .._results._provenance import Element
from .._results._text import level_percent
from ._canvas import THICK, Canvas

Band = Literal["pointwise", "simultaneous", "both"] | None
Edges = dict[str, tuple[Floats, Floats]]

_KINDS = ("pointwise", "simultaneous")
_STAR: dict[str, Any] = {"ls": "none", "marker": "*", "ms": 7, "mew": 0}
_MOST_STARS = 40
_LEGENDS = {kind: one.legend for kind, one in BY_KIND.items() if one.legend}

OBSERVED, EXTRAPOLATED, PRIOR_ONLY = range(3)  # what a stretch rests on, from the best to the worst
_DASHES = "-", ":", "--"
_UNOBSERVED = {EXTRAPOLATED: "Extrapolated", PRIOR_ONLY: "No one at risk: prior only"}


class Trace(NamedTuple):
    name: str
    times: Floats
    mean: Floats
    edges: Edges  # of each kind of band
    basis: NDArray[np.intp] | None = None  # what each interval between times rests on
    stars: Sequence[str] = ()  # for each time, any other reason for a star


def band_kinds(band: Band) -> list[str]:
    if band not in (*_KINDS, "both", None):
        raise ValueError(f"band must be 'pointwise', 'simultaneous', 'both' or None; got {band!r}")
    return [kind for kind in _KINDS if band in (kind, "both")]


def edges_of(draws: Floats, level: float, kinds: Sequence[str], bounded: bool = True) -> Edges:
    lower, upper, low, high = bands(draws, level, bounded)
    return {kind: (lower, upper) if kind == "pointwise" else (low, high) for kind in kinds}


def star_legends(elements: Sequence[Element]) -> list[str]:
    """For each column, the legend's words for what would star it in a summary, or none."""
    found = ({one.kind for one in element.findings if one.starred} for element in elements)
    return [next((_LEGENDS[kind] for kind in _LEGENDS if kind in kinds), "") for kinds in found]


def band_alpha(count: int) -> float:
    """Paler for many bands, which would otherwise hide the curves."""
    return min(0.2, 0.6 / count)


def draw_traces(
    canvas: Canvas, traces: Sequence[Trace], colours: Sequence[Any], level: float
) -> None:
    kinds = list(traces[0].edges)
    alpha = band_alpha(len(traces)) * (0.75 if len(kinds) > 1 else 1)
    for trace, colour in zip(traces, colours, strict=True):
        for part, basis in _stretches(trace):
            times, shade = trace.times[part], alpha * (1 if basis == OBSERVED else 0.6)
            for lower, upper in trace.edges.values():
                canvas.ax.fill_between(
                    times, lower[part], upper[part], color=colour, alpha=shade, lw=0
                )
            style = _DASHES[basis]
            canvas.ax.plot(times, trace.mean[part], color=colour, lw=THICK, ls=style, zorder=3)
        canvas.key_line(trace.name, colour, lw=THICK)
    for depth, kind in zip((len(kinds), 1), kinds, strict=False):  # the inner band lies on both
        canvas.key_patch(f"{level_percent(level)} {kind} band", alpha=0.2 * depth)
    for basis, words in _UNOBSERVED.items():
        if any(trace.basis is not None and basis in trace.basis for trace in traces):
            canvas.key_line(words, lw=THICK, ls=_DASHES[basis])


def draw_stars(canvas: Canvas, traces: Sequence[Trace], colours: Sequence[Any]) -> None:
    """Evenly along the parts of the curves that a summary would star."""
    for trace, colour in zip(traces, colours, strict=True):
        starred = np.flatnonzero([bool(words) for words in trace.stars])
        if starred.size:
            first, last = trace.times[[0, -1]]
            cells = ((trace.times[starred] - first) / (last - first or 1) * _MOST_STARS).astype(int)
            shown = starred[np.append(cells[1:] > cells[:-1], True)]
            canvas.ax.plot(trace.times[shown], trace.mean[shown], color=colour, zorder=5, **_STAR)
    if found := [words for words in _LEGENDS.values() if any(words in t.stars for t in traces)]:
        canvas.key_line("\n".join(found), **_STAR)


def shade_past(canvas: Canvas, last_time: float, horizon: float, whose: str = "the") -> None:
    if last_time < horizon:
        canvas.ax.axvspan(last_time, horizon, color="0.5", alpha=0.1, lw=0, zorder=0)
        canvas.key_patch(f"Past {whose} last observation", "0.5", alpha=0.1)


def _stretches(trace: Trace) -> Iterator[tuple[slice, int]]:
    """Runs of intervals that are alike. Neighbours share their joint."""
    flags = trace.basis
    if flags is None or not flags.size:
        yield slice(None), OBSERVED
        return
    for start, end in pairwise([0, *np.flatnonzero(np.diff(flags)) + 1, flags.size]):
        yield slice(start, end + 1), int(flags[start])
