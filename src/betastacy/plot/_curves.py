"""Survival and incidence curves against time."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import _functionals as functionals
from .._checks import Floats, number
from .._message import Message
from .._models._beta_stacy import BetaStacy
from .._results._statistics import check_level
from .._results._text import duration
from . import _observed
from ._canvas import NEUTRAL, Axes, Canvas, shortened
from ._cohorts import Cohort, Models, cohorts_of, horizon_of, unit_of
from ._traces import Band, Trace, band_kinds, draw_stars, draw_traces, edges_of, shade_past

CROWD = 3  # so many curves leave no room for a legend among them
_BACKGROUND: dict[str, Any] = {"lw": 1, "ls": "-."}


def survival(
    model: Models,
    *,
    horizon: float | None = None,
    given: float | None = None,
    level: float = 0.95,
    band: Band = "pointwise",
    kaplan_meier: bool = True,
    censoring: bool = True,
    at_risk: bool = True,
    size: int = 10_000,
    rng: Any = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Posterior survival curves with credible bands.

    Where a group has no one at risk its curve is dashed, or dotted if it is extrapolated, and past
    the last observation of all the axes are grey. Stars mark where it rests on too few events, or
    on too few at risk. A model with no prior stops where the data stop. A curve of a Cox model has
    no subjects of its own, so it has no Kaplan–Meier curve or marks, and the numbers at risk are
    the whole study's. The `background` of an `Extrapolation` is a thin line.

    Parameters
    ----------
    model : model, or mapping from label to model
        Such as the result of `fit` or `fit_groups`.
    horizon : float, optional
        Where the time axis ends. By default, at the last observation. Under an `Extrapolation`, it
        is where the curve falls to 0.05, but from 1.5 to 4 times the length of follow-up.
    given : float, optional
        Start at this time, among those who survive past it. With delayed entry, choose a time by
        which enough subjects have entered.
    level : float, default 0.95
        The probability in each band.
    band : {"pointwise", "simultaneous", "both", None}
    kaplan_meier, censoring, at_risk : bool, default True
        Whether to show the Kaplan–Meier curve, marks at censoring times, and the numbers at
        risk under the axes. On your own figure, ``layout="constrained"`` makes room for those.
        They are never weighted. With interval censoring, the curve is Turnbull's.
    size : int, default 10_000
        The number of curves drawn for each band.
    rng : optional
        Anything that `numpy.random.default_rng` takes.
    ax : matplotlib.axes.Axes, optional
    **options
        Passed to ``sample``: `method`, `workers` and so on.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
    >>> bs.plot.survival(arms, horizon=15, size=1000, rng=1).get_xlim() == (0, 15)
    True
    """
    canvas = Canvas(ax)
    level, kinds, rng = check_level(level), band_kinds(band), np.random.default_rng(rng)
    cohorts = cohorts_of(model)
    horizon = horizon_of(horizon, cohorts)
    start = _start(given, _earliest(cohorts), horizon)
    traces = []
    for cohort in cohorts:
        times, one = cohort.times(start, horizon), cohort.model
        wanted = {"survival": functionals.survival(times, given=given)}
        needed = size if kinds or given is not None else 1
        draws = cohort.sample(wanted, needed, rng, options)
        # For a mixture, the mean of S(t) / S(given) is not the ratio of the means.
        mean = one.sf(times) if given is None else draws["survival"].mean(axis=0)
        name = cohort.name or ("Posterior mean" if one.n else "Prior mean")
        trace = Trace(name, times, mean, edges_of(draws["survival"], level, kinds))
        traces.append(cohort.marked(trace, draws, "survival"))

    colours = canvas.colours(len(traces))
    draw_traces(canvas, traces, colours, level)
    marks, steps = 0, None
    inspected = any(cohort.model._data.intervals for cohort in cohorts)
    for cohort, trace, colour in zip(cohorts, traces, colours, strict=True):
        if cohort.study or not cohort.model.n:
            continue
        ink = canvas.inked(colour)
        if kaplan_meier:
            steps = _observed.kaplan_meier_of(cohort, start, given)
            canvas.ax.plot(*steps, color=ink, **_observed.KAPLAN_MEIER)
        if censoring:
            marks += _observed.draw_censoring(canvas, cohort, trace, steps, ink)
    if steps:
        name = "Turnbull" if inspected else "Kaplan–Meier"
        canvas.key_line(name, canvas.inked(NEUTRAL), **_observed.KAPLAN_MEIER)
    if marks:
        canvas.key_line("Censored", canvas.inked(NEUTRAL), **_observed.CENSORED)
    draw_stars(canvas, traces, colours)
    canvas.ax.set(xlim=(start, horizon), ylim=(0, 1.02))
    draw_backgrounds(canvas, cohorts, colours, lambda _, hazards: np.exp(-hazards))
    add_follow_up(canvas, cohorts, colours, at_risk)
    return _finish(canvas, cohorts, "Survival probability", given, len(traces))


def incidence(
    model: Models,
    causes: int | str | Iterable[int | str] | Mapping[Any, str] | None = None,
    *,
    horizon: float | None = None,
    given: float | None = None,
    level: float = 0.95,
    band: Band = "pointwise",
    at_risk: bool = True,
    size: int = 10_000,
    rng: Any = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Cumulative incidence curves of competing risks, with credible bands.

    Parameters
    ----------
    model : model, or mapping from label to model
        The result of `fit_competing`. With no competing causes, the curve is 1 − S.
    causes : cause, sequence of causes, or mapping from cause to str, optional
        The causes to show; all by default. A mapping also names them.
    horizon, given, level, band, at_risk, size, rng, ax, **options
        As in `survival`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> risks = bs.fit_competing("years", "status", data=bs.load_pbc())
    >>> ax = bs.plot.incidence(risks, {1: "Transplant", 2: "Death"}, size=1000, rng=1)
    >>> ax.get_ylabel()
    'Cumulative incidence'
    """
    canvas = Canvas(ax)
    level, kinds, rng = check_level(level), band_kinds(band), np.random.default_rng(rng)
    cohorts = cohorts_of(model)
    names, horizon = _cause_names(causes, cohorts), horizon_of(horizon, cohorts)
    start, traces = _start(given, 0, horizon), []
    for cohort in cohorts:
        times, risks = cohort.times(start, horizon), cohort.model
        wanted = {str(k): _incidence(times, cause, given) for k, cause in enumerate(names)}
        draws = cohort.sample(wanted, size if kinds or given is not None else 1, rng, options)
        for key, (cause, name) in zip(wanted, names.items(), strict=True):
            title = ", ".join(filter(None, [name, cohort.name])) or "Posterior mean"
            if given is not None:
                mean = draws[key].mean(axis=0)
            else:
                mean = risks.cdf(times) if cause is None else risks.incidence(times, cause)
            trace = Trace(title, times, mean, edges_of(draws[key], level, kinds))
            traces.append(cohort.marked(trace, draws, key))

    colours = canvas.colours(len(traces))
    draw_traces(canvas, traces, colours, level)
    draw_stars(canvas, traces, colours)
    canvas.ax.set(xlim=(start, horizon), ylim=(0, min(1.02, canvas.ax.get_ylim()[1])))
    of_groups = colours if len(names) == 1 else [None] * len(cohorts)
    draw_backgrounds(canvas, cohorts, of_groups, lambda _, hazards: -np.expm1(-hazards))
    add_follow_up(canvas, cohorts, of_groups, at_risk)
    return _finish(canvas, cohorts, "Cumulative incidence", given, len(traces))


def draw_backgrounds(
    canvas: Canvas,
    cohorts: Sequence[Cohort],
    colours: Sequence[Any],
    heights: Callable[[Floats, Floats], Floats],
) -> None:
    """Each one once. `heights` takes times, and the cumulative hazard since the first of them."""
    (start, end), owners = canvas.ax.get_xlim(), defaultdict(list)
    for cohort, colour in zip(cohorts, colours, strict=True):
        if (prior := cohort.model._extrapolation) and prior.background:
            since = max(start, cohort.model._data.first_entry or 0)  # as for the curve itself
            owners[prior.background, min(since, end)].append((cohort.name, colour))
    for (background, since), own in owners.items():
        times = np.linspace(since, end, 300)
        with np.errstate(invalid="ignore", divide="ignore"):  # where it leaves no one
            hazards = BetaStacy(background)._curve.hazard(times)
            curve = heights(times, hazards - hazards[0])
        names, shared = ", ".join(name for name, _ in own), len(own) == len(cohorts)
        ink = NEUTRAL if shared else own[0][1]
        canvas.ax.plot(times, curve, color=ink, **_BACKGROUND)
        canvas.key_line("Background" if shared else f"Background, {names}", ink, **_BACKGROUND)


def _start(given: float | None, default: float, horizon: float) -> float:
    start = default if given is None else number(given, "given")
    if not start < horizon:
        raise ValueError(
            Message("`given` must be before the horizon, {:g}; got {:g}", horizon, start)
        )
    return start


def _finish(canvas: Canvas, cohorts: list[Cohort], y: str, given: float | None, count: int) -> Axes:
    unit = unit_of(cohorts)
    y += "" if given is None else f",\ngiven survival to {duration(float(given), unit)}"
    return canvas.finish("Time", y, beside=count >= CROWD, unit=unit)


def _earliest(cohorts: Sequence[Cohort]) -> float:
    """0, unless Rubin's bootstrap has negative values: then a little before the first."""
    first = min(float(cohort.model.risk_table().time.min(initial=0)) for cohort in cohorts)
    return 1.05 * first


def _incidence(times: Floats, cause: Any, given: float | None) -> functionals.Functional:
    """With no cause, it is 1 − S."""
    if cause is not None:
        return functionals.incidence(times, cause, given=given)
    return replace(functionals.survival(times, given=given), _combine=partial(np.subtract, 1))


def _cause_names(causes: Any, cohorts: Sequence[Cohort]) -> dict[Any, str]:
    each = [cohort.model._causes for cohort in cohorts]
    if not any(each) and causes is None:
        return {None: ""}
    if not all(each):
        raise TypeError(
            "model has no competing risks, so it has no causes to choose from; make it with "
            "fit_competing"
        )
    known = [cause for cause in each[0] if all(cause in own for own in each)]
    several = isinstance(causes, Iterable) and not isinstance(causes, str)
    chosen = known if causes is None else list(causes) if several else [causes]
    if not chosen or any(cause not in known for cause in chosen):
        raise ValueError(f"causes must be among {known}; got {causes!r}")
    if isinstance(causes, Mapping):
        return {cause: shortened(causes[cause]) for cause in chosen}
    return {
        cause: shortened(cause) if isinstance(cause, str) else f"Cause {cause}" for cause in chosen
    }


def add_follow_up(
    canvas: Canvas, cohorts: Sequence[Cohort], colours: Sequence[Any], at_risk: bool
) -> None:
    """Shade the time past the last observation, and add the at-risk table if it is wanted."""
    if lasts := [cohort.model.last_time for cohort in cohorts if cohort.model.n]:
        shade_past(canvas, max(lasts), canvas.ax.get_xlim()[1])
        if at_risk:
            _observed.draw_risk_table(canvas, cohorts, colours)
