"""How differently those lost to follow-up would have to fare to change a conclusion."""

import math
from collections.abc import Callable, Hashable
from functools import cache
from typing import Any

import numpy as np

from .._checks import Floats, number, positive, tidy
from .._core import TermKind
from .._data._columns import column
from .._data._numbers import nonnegative
from .._data._units import SECONDS_IN, check_unit, converted
from .._functionals import Functional, survival
from .._functionals._description import Contrast
from .._message import Message
from .._posterior._shared_risk import Compared, SharedRisk
from .._results import Draws, GroupDraws, Summary
from .._results._context import NO_EFFECT
from .._results._contrasts import check_label
from .._results._measures import Better, checked_better, measures
from .._results._statistics import check_level
from .._results._text import rough_time
from .._results._tipping import TippingPoint
from .._sampling._drawing import generator_from
from .._sampling._lost import CoxEquation, Grid, Losses, LostCurves, grid_for, moved, nearest
from .._sampling._request import checked_size
from .._sampling._weighted import WeightedProcess
from ._groups import Groups
from ._model import Model

_STEPS = (1.1, 1.2, 1.5, 2, 3, 5, 10, 20, 50, 100)
_BOTH_WAYS = (0, 0.1, 0.2, 0.5, 1, 2, 5, 10, math.inf)
_CAUTIOUS = " That is cautious if some were only enrolled late. Naming the lost would avoid it."
_FARTHEST = math.log(1e6)
_HALF_TRUSTED = 30  # subjects in a stratum
_ARRAYS = 18  # of curves, at most, besides the groups' own


def tipping_point(
    groups: Groups[Any],
    summary: Functional,
    *,
    group: Hashable,
    reference: Hashable = None,
    lost: Any = None,
    lost_before: float | None = None,
    time_unit: str | None = None,
    contrast: Contrast | None = None,
    margin: float | None = None,
    level: float = 0.95,
    better: Better = "later",
    size: int = 10_000,
    rng: Any = None,
    workers: int = 1,
) -> TippingPoint:
    """How much worse those lost to follow-up would have to fare to change the conclusion.

    After leaving, the lost have θ times the hazard of those in their group who stayed. The tipping
    point is the θ at which the contrast's credible interval reaches no effect. It is under 1 if
    they would have to fare better. Unless told who was lost, it counts all who were censored before
    the summary's horizon and before the group's last observation.

    Parameters
    ----------
    groups : Groups
        From `fit_groups`. It may have strata, but no other design, and no delayed entry.
    summary : Functional
        One `rmst`, `time_lost`, `survival`, `median`, `quantile`, `average_hazard` or
        `hazard_ratio`, with no landmark or discount.
    group : label
        Whose lost subjects fare differently.
    reference : label, optional
        By default the first group or, of two, the other one. Of two, it may be `group` itself.
    lost : array_like of shape (n,), optional
        The time of censoring of each subject in `group` who was lost.
    lost_before : float, optional
        In place of `lost`: all who were censored before this time, in the unit of the results.
    time_unit : str, optional
        What `lost` is in. It is needed only if those times fit the data in several units.
    contrast : {"difference", "ratio"}, optional
        By default a ratio of hazards, and a difference of anything else.
    margin : float, optional
        What the interval must exclude, if not 0 for a difference or 1 for a ratio.
    level : float, default 0.95
    better : {"later", "sooner"}
        When the events should come. Only the probability of benefit depends on it.
    size, rng, workers
        As in `BetaStacy.sample`. Every θ uses the same draws.

    Returns
    -------
    result
        It prints its ``sentence`` and its ``table()``. ``theta`` is the tipping point: infinity or
        0 if no θ in between tips it, and None with no conclusion. ``lost`` and ``followed``
        count the censored of each kind. For each θ in the table, ``summaries`` has a `Summary`,
        and ``events`` those expected among the lost by the ``horizon``.

    Examples
    --------
    >>> import betastacy as bs
    >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
    >>> result = bs.tipping_point(arms, bs.rmst(5), group="D-penicillamine", margin=-0.25, rng=1)
    >>> result.lost, round(result.theta)
    (33, 5)
    """
    pair = _pair(groups, group, reference)
    _check(groups, group, summary)
    model, level, better = groups[group], check_level(level), checked_better(better)
    contrast = summary._description.contrast if contrast is None else contrast
    if contrast not in ("ratio", *["difference"] * (not summary._relative)):
        raise ValueError(Message("`contrast` cannot be {!r} for {!r}.", contrast, summary))
    target = NO_EFFECT[contrast] if margin is None else number(margin, "margin")
    if not (target > 0 if contrast == "ratio" else abs(target) <= summary._largest):
        raise ValueError(Message("`margin` is {:g}, which no such {} can be.", target, contrast))
    horizon = max(summary._horizon, 0) if summary._horizon < math.inf else model._data.last_time
    if summary._relative:
        others = max(one._data.last_time for label, one in groups.items() if label != group)
        horizon = min(horizon, model._data.last_time, others)
    losses, rule = _losses(model, horizon, lost, lost_before, time_unit)
    strata = losses.within(_strata(model))
    drawn = groups if summary._relative else Groups({label: groups[label] for label in pair})
    joint, values_at = _drawn(drawn, group, summary, losses, strata, horizon, size, rng, workers)

    @cache
    def summary_at(theta: float) -> Summary:
        values = {label: joint[label][summary.name] for label in pair}
        values |= {} if theta == 1 else {group: values_at(theta)}
        relative = joint[group]._relative
        each = {k: Draws({summary.name: values[k]}, joint[k]._resolved(), relative) for k in pair}
        return GroupDraws(each).summary(
            reference=pair[0], contrast=contrast, level=level, margin=margin
        )

    rises = (summary._description.direction < 0) == (group == pair[1])
    theta = _solved(summary_at, target, rises)
    shown = _shown(theta) if losses.counts.any() else [1.0]
    total = float(losses.counts.sum())
    parts = [(1 - _trust(model), losses), *((_trust(model), one) for one in strata)]
    events = {x: sum(share * one.events(horizon, x) for share, one in parts) for x in shown}
    counts = tidy(total), tidy(float(losses.table.censored.sum()) - total)
    summaries = {one: summary_at(one) for one in shown}
    return TippingPoint(theta, group, target, *counts, horizon, summaries, events, rule, better)


def _pair(groups: Groups[Any], group: Hashable, reference: Hashable) -> tuple[Hashable, Hashable]:
    """The reference, and the group that is compared with it."""
    if not isinstance(groups, Groups) or len(groups) < 2:
        raise TypeError("groups must be two or more groups, such as the result of bs.fit_groups.")
    check_label(groups, group, "group")
    other = next(label for label in groups if label != group)
    if reference is None:
        reference = other if len(groups) == 2 else next(iter(groups))
    check_label(groups, reference, "reference")
    if reference == group and len(groups) > 2:
        raise ValueError(Message("There are {} groups. Name another as `reference=`.", len(groups)))
    return reference, other if reference == group else group


def _check(groups: Groups[Any], group: Hashable, summary: Functional) -> None:
    model, design = groups[group], groups[group]._law.weighting
    if not isinstance(summary, Functional) or summary._labels is not None:
        raise TypeError(f"summary must be one number, such as bs.rmst(5), not {summary!r}.")
    refused = {
        "recurrent events": model._recurrent,
        "a Cox model's curves": model._regression,
        "competing risks": model._causes,
        "interval censoring": model._data.intervals,
        f"{design and design.name}: of the designs it takes only strata": design
        and not design.only_strata,
        "delayed entry": model._data.first_entry is not None,
        "a group that is pooled with earlier subjects": model._history,
        "a group with no data": not model.n,
        "a hazard ratio under a mixture of priors": summary._relative
        and any(one._law.chances.size > 1 for one in groups.values()),
    }
    for what, holds in refused.items():
        if holds:
            raise ValueError(Message("`tipping_point` cannot be used with {}.", what))
    term, kinds = summary._terms[0], (TermKind.SURVIVAL, TermKind.POWER)
    bounded = term.kind in kinds and term.time < math.inf and not summary._estimator
    known = bounded or summary._relative or term.kind is TermKind.QUANTILE
    if not (known and summary._description.direction) or term.origin > -math.inf:
        raise ValueError(
            Message("`tipping_point` cannot be used with {!r}. It takes `rmst`, ", summary)
            + Message("`time_lost`, `survival`, `median`, `quantile`, `average_hazard` and ")
            + Message("`hazard_ratio`, with no landmark or discount.")
        )


def _losses(
    model: Model, horizon: float, lost: Any, before: float | None, time_unit: str | None
) -> tuple[Losses, str]:
    """Who was lost before the horizon, and a sentence that says so."""
    table, end, unit = model.risk_table(), model._data.last_time, model._input_log.unit
    if (lost is not None and before is not None) or (lost is None and time_unit is not None):
        raise ValueError("Give lost, with its time_unit if need be, or else lost_before alone.")
    losses = table.censored
    if lost is not None:
        losses, end = _named(model, lost, time_unit), math.inf
    elif before is not None:
        end = model._data.snapped(positive(before, "lost_before"))
        if end > model._data.last_time:
            raise ValueError(
                Message("`lost_before` is {:g}, but the group's follow-up ends at ", end)
                + f"{rough_time(model._data.last_time, unit)}. Give it in the unit of the results."
            )
    end = min(end, model._data.snapped(horizon))
    losses, who = losses * (table.time < end), "censoring" if lost is None else "named censoring"
    rule = f"Every {who} before {rough_time(end, unit)} counted as a loss."
    cautious = lost is None and before is None and bool(losses.any())
    return Losses(table, losses, model._curve), rule + _CAUTIOUS * cautious


def _named(model: Model, lost: Any, time_unit: str | None) -> Floats:
    """A model keeps only the unit of its results, so the times are tried in each unit."""
    if isinstance(lost, str):
        raise TypeError("lost must be the times themselves, and not the name of a column.")
    table, unit, given = model.risk_table(), model._input_log.unit, column(lost, "lost")
    check_unit(time_unit, "time_unit")
    times, durations = nonnegative(given, unit or "days")
    if given.missing is not None:
        raise ValueError("lost has missing values. Give only the times of those who were lost.")
    if time_unit and (durations or not unit):
        raise ValueError("time_unit needs plain numbers in lost, and a fit that knows its unit.")
    tried = {unit: times}
    if unit and not durations and times.any():
        tried = {k: converted(times, k, unit) for k in ([time_unit] if time_unit else SECONDS_IN)}
    fits, rows = {}, np.r_[0, np.flatnonzero(table.censored[1:]) + 1]
    for name, own in tried.items():
        found = rows[nearest(own, table.time[rows])]
        counts = np.bincount(found, minlength=table.time.size)
        if np.allclose(table.time[found], own, 1e-6, 0) and (counts <= table.censored).all():
            fits[name] = counts.astype(float)
    if len(fits) > 1:
        raise ValueError(f"lost could be in {' or '.join(map(str, fits))}. Pass time_unit=.")
    if not fits:
        raise ValueError(
            "lost must hold one time for each lost subject of this group alone, but the group has "
            "no one, or too few, censored at some of these times. Give them unrounded."
        )
    return fits.popitem()[1]


def _strata(model: Model) -> list[Any]:
    """The mean curve in each."""
    return model._law.strata if isinstance(model._law, WeightedProcess) else [model._curve]


def _trust(model: Model) -> float:
    """How far to go by the strata's own curves. Thin ones have too few events for θ to act on."""
    return 1 / (1 + (_HALF_TRUSTED * len(_strata(model)) / model.n) ** 2)


def _drawn(
    groups: Groups[Any],
    group: Hashable,
    summary: Functional,
    losses: Losses,
    strata: list[Losses],
    horizon: float,
    size: int,
    rng: Any,
    workers: int,
) -> tuple[GroupDraws, Callable[[float], Floats]]:
    """The fitted draws, and a function from θ to the group's own."""
    model, name, rng = groups[group], summary.name, generator_from(rng)
    others = [min(max(term.time, 0), horizon) for term in summary._terms]
    if summary._terms[0].kind is TermKind.QUANTILE:  # which may lie past the data
        others += (horizon * 1.25 ** np.arange(24)).tolist()
    grid = grid_for(losses.table.time, losses.table.events + losses.counts, horizon, others)
    if summary._horizon == math.inf:  # with no prior, a curve ends with its data
        known = grid.times <= min(one._known_until for one in groups.values())
        grid = Grid(*(one[known] for one in grid))
    size = checked_size(size, (_ARRAYS + len(groups)) * grid.times.size)
    joint = groups.sample({name: summary, "": survival(grid.times)}, size, rng=rng, workers=workers)
    labels = sorted(groups, key=lambda label: label != group)[: None if summary._relative else 1]
    curves, drawn = [joint[k][""].T.copy() for k in labels], [joint[k][name] for k in labels]
    own = LostCurves(grid, curves[0], losses.retained(grid, size, rng))
    # The lost have their own stratum's hazard. What that changes is found from mean curves.
    each = ([one.hazard(grid.times) for one in _strata(groups[k])] for k in labels)
    means, study = [np.exp(-np.transpose(one)) for one in each], model._law.weighting
    shares, trust = (study.shares[:, None], _trust(model)) if study else (np.ones((1, 1)), 0)
    apart = LostCurves(grid, means[0], np.hstack([one.retained(grid) for one in strata]))
    pooled = LostCurves(grid, means[0] @ shares, losses.retained(grid))

    def curves_at(theta: float) -> Floats:
        added = trust * (apart.at(theta) @ shares - pooled.at(theta))
        return np.asarray(own.at(theta) + added).clip(0, 1)

    if not summary._relative:
        return joint, lambda theta: moved(summary, drawn[0], grid, curves[0], curves_at(theta))
    at_risk = _at_risk({label: groups[label] for label in labels}, grid)
    equation = CoxEquation(grid, at_risk.sum(axis=2, keepdims=True), curves, drawn)
    middles = [np.median(one / drawn[0], keepdims=True) for one in drawn]
    within = CoxEquation(grid, at_risk, means, middles)

    def ratios_at(theta: float) -> Floats:
        factors = equation.factor(curves_at(theta), pooled.kept(theta))
        off = within.factor(apart.at(theta), apart.kept(theta))[0] / np.median(factors)
        return drawn[0] * factors * float(off**trust)

    return joint, ratios_at


def _at_risk(groups: dict[Hashable, Model], grid: Grid) -> Floats:
    """Groups × cells × strata, with the priors' weights, as the hazard ratio has them."""
    compared = {label: Compared(one._law.exposures()) for label, one in groups.items()}
    risk, middles = SharedRisk(compared, grid.times[-1]), grid.times - grid.after * grid.widths
    each = np.split(np.vstack([risk.ends, risk.at_risk + risk.prior_at_risk]), risk.starts[1:-1], 1)
    return np.dstack([np.pad(x[1:], ((0, 0), (0, 1)))[:, x[0].searchsorted(middles)] for x in each])


def _solved(summary_at: Callable[[float], Summary], margin: float, rises: bool) -> float | None:
    """`rises` says whether the contrast grows with θ."""
    from scipy.optimize import brentq

    (measure,) = measures(summary_at(1).rows, summary_at(1)._sources)
    point, lower, upper = measure.known(measure.contrasts[0])
    if isinstance(point, str):
        raise ValueError(
            Message("{} was not reached in a group, so they cannot be compared. ", measure.name)
            + Message("Use an earlier `bs.quantile`, `bs.survival` or `bs.rmst`.")
        )
    above = not isinstance(lower, str) and lower > margin
    if not above and (isinstance(upper, str) or upper >= margin):
        return None

    sign = -1 if above == rises else 1

    def clearance(log: float) -> float:
        row: Any = summary_at(math.exp(sign * log)).rows[-1]
        gap = row.lower - margin if above else margin - row.upper
        return math.atan(gap) if gap else -1e-9  # a limit that touches it does not exclude it

    holds = clearance(_FARTHEST) > 0
    return math.exp(sign * (math.inf if holds else brentq(clearance, 0, _FARTHEST, xtol=1e-4)))


def _shown(theta: float | None) -> list[float]:
    """Round values from 1 to past the tipping point, that point itself, and the limit."""
    if theta is None:
        return [*map(float, _BOTH_WAYS)]
    far = min(max(theta, 1 / theta) if theta else math.inf, 60)
    steps = [x for x in _STEPS if far**0.15 < x < 3 * far - 1.5 and abs(x / far - 1) > 0.05]
    steps = steps[:: -2 if len(steps) > 6 else 1]
    ends = {1.0, theta, math.inf if theta > 1 else 0.0}
    return sorted(ends | {x if theta > 1 else 1 / x for x in map(float, steps)}, reverse=theta < 1)
