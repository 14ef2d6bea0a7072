"""The hazard against time, as its average in bins."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from .._checks import Floats
from .._data._units import per
from .._functionals import average_hazard
from .._results._statistics import check_level
from ._canvas import Axes, Canvas
from ._cohorts import Cohort, Models, cohorts_of, horizon_of, unit_of
from ._curves import CROWD, draw_backgrounds
from ._traces import Trace, draw_stars, draw_traces, shade_past

_LEAST_EVENTS, _MOST_BINS = 12, 20  # within the data
_SMOOTH_BINS, _PRIOR_BINS = 60, 5  # on a whole axis, where there are no events to set them by
_HEADROOM = 2.5  # times the highest line. A band that goes higher runs off the axes


def hazard(
    model: Models,
    *,
    horizon: float | None = None,
    level: float = 0.95,
    size: int = 10_000,
    rng: Any = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The posterior median of the `average_hazard` in bins, with a pointwise credible band.

    Within the data, a group's bins have about as many events each, a dozen or so at the
    least. Past the data they are narrow under an `Extrapolation`. Under any other prior they are
    wide, and the line is that of the mean curve. The marks are those of `survival`. With
    competing risks, it is the hazard of an event of any cause.

    Parameters
    ----------
    model : model, or mapping from label to model
    horizon, level, size, rng, ax, **options
        As in `survival`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> posterior = bs.fit("years", "died", data=bs.load_pbc(), prior=bs.Extrapolation())
    >>> bs.plot.hazard(posterior, horizon=25, size=1000, rng=1).get_ylabel()
    'Hazard'
    """
    canvas, cohorts = Canvas(ax), cohorts_of(model)
    level, rng, traces = check_level(level), np.random.default_rng(rng), []
    horizon = horizon_of(horizon, cohorts)
    for cohort in cohorts:
        edges = _edges(cohort, horizon)
        wanted = {"hazard": average_hazard(edges[1:], given=edges[:-1])}
        draws = cohort.sample(wanted, size, rng, options)
        rows = [(row.lower, row.median, row.upper) for row in draws.summary(level=level).rows]
        corners = np.append(edges, edges[:-1] + 1e-3 * np.diff(edges))
        times = np.union1d(cohort.times(edges[0], edges[-1]), corners)
        bins = edges[1:].searchsorted(times)
        lower, line, upper = np.array(rows, np.float64).T
        last = cohort.model.last_time or -math.inf
        for k, (a, b) in enumerate(pairwise(edges)):
            if last <= a < cohort.splice:  # a weak prior's median is about 0 in any one bin
                alive = cohort.model._curve.sf_given(np.linspace(a, b, 200), a)
                line[k] = (1 - alive[-1]) / alive.mean() / (b - a)
        name = cohort.name or ("Posterior median" if cohort.model.n else "Prior mean")
        trace = Trace(name, times, line[bins], {"pointwise": (lower[bins], upper[bins])})
        trace = cohort.marked(trace, draws, "hazard")
        own = bins[times <= min(cohort.splice, last)]  # later bins do not rest on their own events
        traces.append(trace._replace(stars=[trace.stars[k] for k in own]))

    colours = canvas.colours(len(traces))
    draw_traces(canvas, traces, colours, level)
    draw_stars(canvas, traces, colours)
    highest = max(trace.mean.max(where=np.isfinite(trace.mean), initial=0) for trace in traces)
    top = min(canvas.ax.get_ylim()[1], _HEADROOM * highest or math.inf)
    canvas.ax.set(xlim=(min(trace.times[0] for trace in traces), horizon), ylim=(0, top))
    draw_backgrounds(canvas, cohorts, colours, lambda t, hazards: np.gradient(hazards, t))
    lasts = (cohort.model.last_time for cohort in cohorts if cohort.model.n)
    shade_past(canvas, max(lasts, default=horizon), horizon)
    unit = unit_of(cohorts)
    ylabel = f"Hazard ({per(unit)})" if unit else "Hazard"
    return canvas.finish("Time", ylabel, beside=len(traces) >= CROWD, unit=unit)


def _edges(cohort: Cohort, horizon: float) -> Floats:
    model, data = cohort.model, cohort.model._fitted().data
    start = data.first_entry or 0.0
    end = min(horizon, model._curve.determined_until, float(model.ppf(1 - 1e-12)))
    if not start < end:
        raise ValueError(
            f"{cohort.name or 'model'} has no hazard to plot: it has no time at risk after "
            f"{start:g} and before the horizon, {horizon:g}"
        )
    splice, last = np.clip([min(cohort.splice, data.last_time), data.last_time], start, end)
    times = cohort.times(start, splice)
    events = np.array([data.events_between(start, time) for time in times])
    if data.intervals:  # events are found in clumps, but did not come so
        events = events[-1] * model.cdf(times) / (model.cdf(times[-1]) or 1)
    count = int(min(events[-1] / _LEAST_EVENTS, math.sqrt(events[-1]), _MOST_BINS))
    inner = times[events.searchsorted(events[-1] * np.arange(1, count) / max(count, 1))]
    inner = inner[inner < splice] * (1 + 1e-6)  # past any tie, so that its events count in full
    width = (horizon - start) / (_SMOOTH_BINS if model._extrapolation else _PRIOR_BINS)
    later = (
        np.linspace(a, b, math.ceil((b - a) / width) + 1) for a, b in pairwise([splice, last, end])
    )
    cure = max(getattr(model._extrapolation, "cured_after", 0) or 0, splice)
    return np.unique(np.concatenate([[start, cure], inner, *later]).clip(None, end))
