"""Figures of simulated trials: where they stop, their power by size, and their forecast."""

from typing import Any

import numpy as np

from .._checks import number, positive
from .._data._units import labelled
from .._errors import require
from .._results._text import percent
from .._trials._forecast import Forecast
from .._trials._search import SizeSearch
from .._trials._study import Study
from ._canvas import NEUTRAL, THICK, Axes, Canvas
from ._checks import check_type

_FAN = {0.95: 0.15, 0.8: 0.3, 0.5: 0.5}  # the opacity of each interval
_DATES = 80


def stopping(study: Study, *, ax: Axes | None = None) -> Axes:
    """The chance that a trial stops at each look, for each reason.

    Parameters
    ----------
    study : Study
        From `Trial.simulate`.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> looks = [bs.Look(time=12, futility=0.5), bs.Look(time=24, success=0.975)]
    >>> trial = bs.Trial({"old": 80, "new": 80}, accrual=6, looks=looks, summary=bs.rmst(9))
    >>> bs.plot.stopping(trial.simulate(bs.Exponential(median=12), 500, rng=1)).get_xlabel()
    'Look'
    """
    check_type(study, Study, "study must come from Trial.simulate")
    canvas, looks = Canvas(ax), study.trial.looks
    places, below = np.arange(len(looks)), np.zeros(len(looks))
    blue, orange, _, red = canvas.colours(4)  # skip green, which would suggest success
    for (name, shares), colour in zip(study.stops.items(), [blue, orange, red, "0.7"], strict=True):
        if shares.any():
            canvas.ax.bar(places, shares, 0.6, below, color=colour)
            canvas.key_patch(f"{name.capitalize()}: {percent(shares.sum())}", colour)
            below = below + shares
    names = [f"{k}\n{look._when(study.trial.time_unit)}" for k, look in enumerate(looks, 1)]
    names = [name.replace(" or ", "\nor ").replace(", not", ",\nnot") for name in names]
    canvas.ax.set_xticks(places, names if len(looks) <= 6 else map(str, places + 1))
    canvas.ax.set(xlim=(-0.7, len(looks) - 0.3), ylim=(0, 1))
    return canvas.finish("Look", "Chance of stopping", beside=True)


def power(found: SizeSearch, *, ax: Axes | None = None) -> Axes:
    """Power against the number of subjects, with bars of two Monte Carlo standard errors.

    Parameters
    ----------
    found : result of `Trial.find_size`
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> look = bs.Look(time=18, success=0.95)
    >>> trial = bs.Trial({"new": 9}, accrual=6, looks=[look], summary=bs.rmst(12), goal=7)
    >>> bs.plot.power(trial.find_size(bs.Exponential(median=12), 0.8, 400, rng=1)).get_ylabel()
    'Power'
    """
    check_type(found, SizeSearch, "found must come from Trial.find_size")
    canvas, measure = Canvas(ax), found.study._measure
    (colour,) = canvas.colours(1)
    canvas.ax.plot(found.sizes, found.powers, color=colour, lw=THICK, marker="o", ms=4)
    canvas.ax.errorbar(found.sizes, found.powers, 2 * found.mcse, fmt="none", color=colour, lw=1)
    corner = [0, found.size, found.size], [found.target, found.target, 0]
    canvas.ax.plot(*corner, color=NEUTRAL, lw=1, ls="--")
    canvas.key_line(f"{found.size:,} subjects for {percent(found.target)}", lw=1, ls="--")
    canvas.ax.set(xlim=(0, None), ylim=(0, 1.02))
    return canvas.finish("Subjects in all", measure.capitalize())


def forecast(outlook: Forecast, *, until: Any = None, ax: Axes | None = None) -> Axes:
    """A fan chart of the total number of events: those so far, and predictive intervals after.

    Parameters
    ----------
    outlook : Forecast
        From `betastacy.forecast` or `Trial.forecast`.
    until : float or date, optional
        The last date. By default, a little past the last one that the forecast prints.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> look = bs.Look(events=5, success=0.9)
    >>> trial = bs.Trial({"all": 6}, accrual=4, looks=[look], summary=bs.survival(2), goal=0.3)
    >>> outlook = trial.forecast([1, 2, 2], [1, 1, 0], enrolled=[0, 0, 1], now=3, size=500, rng=1)
    >>> bs.plot.forecast(outlook).get_ylabel()
    'Events'
    """
    canvas = Canvas(ax)
    check_type(outlook, Forecast, "outlook must come from bs.forecast or Trial.forecast")
    interim = outlook._interim
    now, calendar, first = interim.now, interim.calendar, interim.entry.min(initial=interim.now)
    if until is None:
        end = first + 1.1 * (outlook._likely_end() - first)
    else:
        end = number(calendar.times(until, "until"), "until")
    if end <= now:
        raise ValueError(f"until is {calendar.named(end)}, but must be after now, {outlook.now}.")
    times = np.linspace(now, positive(end, "until"), _DATES)
    counts, tail = outlook._tally(times)
    past, totals = interim.past_events()
    placed = calendar._replace(ticks="s").dates
    dates = placed(times)

    (colour,) = canvas.colours(1)
    ink, so_far = canvas.inked(colour), np.r_[totals, totals[-1]]
    canvas.ax.step(placed(np.r_[0, past, now]), so_far, where="post", color=ink, lw=THICK)
    canvas.key_line("So far", ink, lw=THICK)
    canvas.ax.plot(dates, np.median(counts, axis=0), color=ink, lw=THICK, ls="--")
    canvas.key_line("Median", ink, lw=THICK, ls="--")
    covered = 0.0
    for level, opacity in _FAN.items():
        lower, upper = np.quantile(counts, [(1 - level) / 2, (1 + level) / 2], axis=0)
        alpha, covered = 1 - (1 - opacity) / (1 - covered), opacity
        canvas.ax.fill_between(dates, lower, upper, color=colour, alpha=alpha, lw=0)
        canvas.key_patch(f"{percent(level)} interval", colour, alpha=opacity)
    for look in (looks := outlook.trial.looks if outlook._prospects else ()):
        if look.events:
            canvas.ax.axhline(look.events, color=NEUTRAL, lw=0.8, ls=":")
        if look.time:
            canvas.ax.axvline(placed(look.time), color=NEUTRAL, lw=0.8, ls=":")
    if looks:
        canvas.key_line("Looks", lw=0.8, ls=":")
    canvas.ax.set(xlim=placed(np.array([0 if looks else first, end])), ylim=(0, None))
    last = labelled(calendar.written(end), calendar.unit if calendar.origin is None else None)
    title = f"The tail gives {percent(tail[-1])} of the new events by {last}"
    title += "\nThere are too few events to tell" * bool(outlook._too_early(counts)[-1])
    canvas.ax.set_title(title, fontsize="medium", loc="left")
    if calendar.origin is None:
        return canvas.finish("Time since the start of accrual", "Events", unit=calendar.unit)
    axis = canvas.ax.xaxis
    concise = require("matplotlib.dates", "A plot").ConciseDateFormatter
    axis.set_major_formatter(concise(axis.get_major_locator()))
    return canvas.finish("Date", "Events")
