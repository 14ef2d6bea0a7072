"""Survival curves drawn from a prior."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import whole
from .._functionals import survival
from .._results._statistics import check_level
from ._canvas import Axes, Canvas
from ._cohorts import Cohort, Models, cohorts_of, horizon_of, unit_of
from ._traces import Trace, draw_traces, edges_of

_TIMES = 300
_MOST_PATHS = 1000
_PATH: dict[str, Any] = {"lw": 0.7, "alpha": 0.55}


def prior(
    model: Models,
    *,
    paths: int = 20,
    horizon: float | None = None,
    level: float = 0.95,
    size: int = 10_000,
    rng: Any = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Survival curves drawn from the prior, with its mean and pointwise band.

    Parameters
    ----------
    model : model, or mapping from label to model
        A prior. Of a posterior, its prior is shown. Groups that share one show it once.
    paths : int, default 20
        How many single curves to show.
    horizon : float, optional
        Where the time axis ends. By default, where the prior mean falls to 0.1.
    level, size, rng, ax, **options
        As in `survival`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> guess = bs.BetaStacy(bs.Exponential(median=10), precision=5)
    >>> ax = bs.plot.prior(guess, size=1000, rng=1)
    >>> round(ax.get_xlim()[1])
    33
    """
    canvas = Canvas(ax)
    level, rng = check_level(level), np.random.default_rng(rng)
    paths, given = whole(paths, "paths", 0, _MOST_PATHS), cohorts_of(model)
    if not all(cohort.has_prior for cohort in given):
        raise ValueError("model has no prior to plot; use plot.survival for its curve")
    if any(cohort.study for cohort in given):
        raise ValueError("a Cox model has a prior only for its baseline; plot the curve's .prior")
    if any(cohort.model._extrapolation for cohort in given):
        raise ValueError("an Extrapolation is learned from data, so it has no prior to plot")
    cohorts = [Cohort(cohort.label, cohort.model.prior) for cohort in given]
    first, *others = (cohort.model._prior_key() for cohort in cohorts)
    if all(one == first for one in others) and not isinstance(options.get("population"), Mapping):
        cohorts = [Cohort(None, cohorts[0].model)]
    times = np.linspace(0, horizon_of(horizon, cohorts), _TIMES)
    traces, singles, count = [], [], max(whole(size, "size", 1, np.inf), paths)
    for cohort in cohorts:
        draws = cohort.sample({"s": survival(times)}, count, rng, options)["s"]
        edges = edges_of(draws, level, ["pointwise"])
        traces.append(Trace(cohort.name or "Prior mean", times, cohort.model.sf(times), edges))
        singles.append(draws[:paths].copy())

    colours = canvas.colours(len(traces))
    draw_traces(canvas, traces, colours, level)
    if paths:
        for curves, colour in zip(singles, colours, strict=True):
            canvas.ax.plot(times, curves.T, color=colour, drawstyle="steps-post", **_PATH)
        canvas.key_line("Single draws", **_PATH)
    canvas.ax.set(xlim=(0, times[-1]), ylim=(0, 1.02))
    return canvas.finish("Time", "Survival probability", beside=True, unit=unit_of(given))
