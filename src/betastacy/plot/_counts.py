"""The mean count of recurrent events against time."""

from typing import Any

import numpy as np

from .. import _functionals as functionals
from .._results._statistics import check_level
from ._canvas import Axes, Canvas
from ._cohorts import Models, cohorts_of, horizon_of, unit_of
from ._curves import CROWD, add_follow_up
from ._traces import Band, Trace, band_kinds, draw_stars, draw_traces, edges_of


def mean_count(
    model: Models,
    *,
    horizon: float | None = None,
    level: float = 0.95,
    band: Band = "pointwise",
    at_risk: bool = True,
    size: int = 10_000,
    rng: Any = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The mean count, or cost, of recurrent events, with credible bands.

    Each group's curve stops where its follow-up does.

    Parameters
    ----------
    model : model, or mapping from label to model
        The result of `fit_recurrent`.
    horizon, level, band, at_risk, size, rng, ax, **options
        As in `survival`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> model = bs.fit_recurrent([2, 5, 9, 4, 8], [1, 1, 0, 1, 0], id=[1, 1, 1, 2, 2])
    >>> bs.plot.mean_count(model, size=500, rng=1).get_ylabel()
    'Mean count of events'
    """
    canvas, cohorts = Canvas(ax), cohorts_of(model, recurrent=True)
    level, kinds, rng = check_level(level), band_kinds(band), np.random.default_rng(rng)
    horizon, traces = horizon_of(horizon, cohorts), []
    for cohort in cohorts:
        times = cohort.times(0, horizon)
        draws = cohort.sample({"count": functionals.mean_count(times)}, size, rng, options)
        edges = edges_of(draws["count"], level, kinds, bounded=False)
        trace = Trace(cohort.name or "Posterior mean", times, draws["count"].mean(axis=0), edges)
        traces.append(cohort.marked(trace, draws, "count")._replace(basis=None))
    colours = canvas.colours(len(traces))
    draw_traces(canvas, traces, colours, level)
    draw_stars(canvas, traces, colours)
    canvas.ax.set(xlim=(0, horizon), ylim=(0, None))
    add_follow_up(canvas, cohorts, colours, at_risk)
    costs = any(cohort.model._has_costs for cohort in cohorts)
    ylabel = "Mean cumulative cost" if costs else "Mean count of events"
    return canvas.finish("Time", ylabel, beside=len(traces) >= CROWD, unit=unit_of(cohorts))
