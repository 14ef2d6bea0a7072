"""How a summary moves with a choice of the analyst's: the horizon, or the prior precision."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, numbers, positive
from .._functionals import Functional, rmst
from .._models._groups import Groups
from .._results import Draws
from .._results._contrasts import announced, check_label, contrasted
from .._results._statistics import check_level
from .._results._table import Row
from .._results._text import level_percent
from ._canvas import NEUTRAL, THICK, Axes, Canvas, value_title, with_unit
from ._checks import check_type
from ._cohorts import Cohort, Models, cohorts_of, unit_of
from ._traces import Trace, band_alpha, draw_stars, draw_traces, shade_past, star_legends

_HORIZONS = 101
_POINTS: dict[str, Any] = {"lw": THICK, "marker": "o", "ms": 4}


def rmst_difference(
    groups: Mapping[Any, Any],
    first: Hashable,
    second: Hashable,
    *,
    horizon: float | None = None,
    level: float = 0.95,
    size: int = 10_000,
    rng: Any = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The difference in restricted mean survival time, against the time of restriction.

    Parameters
    ----------
    groups : mapping from label to model
        Such as the result of `fit_groups`.
    first, second : label
        The curve is `first` minus `second`.
    horizon : float, optional
        The latest restriction time. By default, the earlier of the two groups' horizons in
        `survival`. Anything past either group's last observation is set apart.
    level, size, rng, ax, **options
        As in `survival`. The band is pointwise.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
    >>> ax = bs.plot.rmst_difference(arms, "D-penicillamine", "placebo", size=1000, rng=1)
    >>> ax.get_ylabel()
    'RMST difference'
    """
    canvas = Canvas(ax)
    level, rng = check_level(level), np.random.default_rng(rng)
    pair = _pair(groups, first, second, "groups")
    horizon = min(s.natural_end for s in pair) if horizon is None else positive(horizon, "horizon")
    end = min(horizon, *(cohort.model._curve.determined_until for cohort in pair))
    last = min(cohort.model.last_time or 0.0 for cohort in pair)
    if not end > 0:
        raise ValueError("a group has no prior and no follow-up, so its RMST is not determined")
    times = np.union1d(np.linspace(0, end, _HORIZONS), np.clip(last, 0, end))
    joint = Groups({s.label: s.model for s in pair}).sample(rmst(times), size, rng=rng, **options)
    gain = contrasted(joint, first, second, "difference")
    rows, (elements,) = gain.summary(level=level).rows, gain._context().elements.values()
    edges = {"pointwise": (_field(rows, "lower"), _field(rows, "upper"))}
    basis = np.maximum(pair[0].basis(times), pair[1].basis(times))
    trace = Trace(_minus(pair), times, _field(rows, "mean"), edges, basis, star_legends(elements))

    canvas.ax.axhline(0, color=NEUTRAL, lw=0.8)
    colours = canvas.colours(1)
    draw_traces(canvas, [trace], colours, level)
    draw_stars(canvas, [trace], colours)
    shade_past(canvas, max(last, 0), horizon, "a group's")
    canvas.ax.set_xlim(0, horizon)
    unit = unit_of(pair)
    return canvas.finish("Horizon", with_unit("RMST difference", unit), unit=unit)


def sensitivity(
    model: Models,
    functional: Functional,
    precisions: ArrayLike = (0.01, 0.1, 1, 3, 10, 30, 100),
    *,
    difference: tuple[Hashable, Hashable] | None = None,
    level: float = 0.95,
    size: int = 10_000,
    rng: Any = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The posterior median and credible interval of a summary, against the prior precision.

    The prior mean and the data stay as they are; each precision is constant in time.

    Parameters
    ----------
    model : model, or mapping from label to model
    functional : Functional
        One number, such as ``rmst(10)``.
    precisions : array_like, optional
        Positive values; from 0.01 to 100 by default. Larger ones take longer to draw.
    difference : (label, label), optional
        Show the first group minus the second, instead of each group.
    level, size, rng, ax, **options
        As in `survival`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> posterior = bs.fit("years", "died", data=bs.load_pbc())
    >>> bs.plot.sensitivity(posterior, bs.rmst(10), [0.1, 1, 10], size=1000, rng=1).get_ylabel()
    'Restricted mean survival to time 10'
    """
    canvas = Canvas(ax)
    level, rng, grid = check_level(level), np.random.default_rng(rng), _precisions(precisions)
    check_type(functional, Functional, "functional must be one functional, such as rmst(10)")
    if difference is None:
        cohorts = cohorts_of(model)
    elif isinstance(difference, tuple | list) and len(difference) == 2:
        cohorts = _pair(model, *difference, "model")
    else:
        raise TypeError(f"difference must be a pair of group labels; got {difference!r}")
    if not all(cohort.model._prior for cohort in cohorts):
        raise ValueError("model must have one prior whose precision can be varied")

    def summarised(draws: Draws) -> Row:
        row, *others = draws.summary(level=level).rows
        if others:
            raise ValueError("functional must give one number, not one for each of several times")
        return row

    columns = []  # for each precision, a row for each line
    for precision in grid:
        varied = Groups({s.label: s.model.with_precision(precision) for s in cohorts})
        joint: Mapping[Hashable, Draws] = varied.sample(functional, size, rng=rng, **options)
        if difference is not None:
            joint = {None: announced(contrasted(joint, *difference, "difference"))}
        columns.append([summarised(draws) for draws in joint.values()])
    names = [_minus(cohorts)] if difference else [s.name or "Posterior median" for s in cohorts]

    if difference is not None:
        canvas.ax.axhline(0, color=NEUTRAL, lw=0.8)
    lines = zip(*columns, strict=True)
    for name, rows, colour in zip(names, lines, canvas.colours(len(names)), strict=True):
        lower, upper = _field(rows, "lower"), _field(rows, "upper")
        canvas.ax.fill_between(grid, lower, upper, color=colour, alpha=band_alpha(len(names)), lw=0)
        canvas.ax.plot(grid, _field(rows, "median"), color=colour, **_POINTS)
        canvas.key_line(name + " *" * any(row.prior_tail for row in rows), colour, **_POINTS)
    canvas.key_patch(f"{level_percent(level)} credible interval", alpha=0.2)
    if any(row.prior_tail for rows in columns for row in rows):
        canvas.key_line("* Too few data: see the summary's notes", lw=0)
    canvas.ax.set_xscale("log")
    canvas.ax.xaxis.set_major_formatter("{x:g}")
    canvas.ax.margins(y=0.2)  # room for the legend
    sources = next(iter(joint.values()))._context().sources
    ylabel = value_title(columns[0][0], sources) + ", difference" * bool(difference)
    return canvas.finish("Prior precision", ylabel, beside=len(names) > 2)


def _minus(pair: Sequence[Cohort]) -> str:
    return f"{pair[0].name} - {pair[1].name}"


def _pair(groups: Any, first: Hashable, second: Hashable, argument: str) -> list[Cohort]:
    check_type(groups, Mapping, f"{argument} must hold groups, as from fit_groups, to compare")
    check_label(groups, first, "first")
    check_label(groups, second, "second")
    if first == second:
        raise ValueError(f"a difference needs two groups; got {first!r} twice")
    return cohorts_of({first: groups[first], second: groups[second]}, argument)


def _precisions(precisions: ArrayLike) -> Floats:
    grid = np.unique(numbers(precisions, "precisions"))
    if len(grid) < 2 or not np.all((grid > 0) & np.isfinite(grid)):
        raise ValueError(f"precisions must be two or more positive, finite numbers; got {grid}")
    return grid


def _field(rows: Sequence[Row], key: str) -> Floats:
    return np.array([getattr(row, key) for row in rows], dtype=np.float64)
