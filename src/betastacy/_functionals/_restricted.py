"""Summaries up to a horizon: the restricted mean, the time lost and the average hazard."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, number, numbers
from .._core import TermKind
from .._errors import warn
from ._functional import (
    Functional,
    Term,
    built_in,
    checked_time,
    condition,
    for_each,
    named_cause,
    number_text,
)


@built_in(
    "Restricted mean survival to {tau}",
    "Restricted mean survival is the mean time free of the event, up to that time.",
    unit="time",
    direction=1,
)
def rmst(
    tau: ArrayLike, *, start: float = 0, given: ArrayLike | None = None, discount: float = 0
) -> Functional:
    """The restricted mean survival time: the area under S from `start` to `tau`.

    Parameters
    ----------
    tau : float or array_like of shape (k,)
        The horizon. An array gives draws of shape (size, k).
    start : float, default 0
        The start of a window. Those who fail before it count, with no time lived.
    given : float or array_like of shape (k,), optional
        A landmark: only those who survive past this time count. The area is that under
        S(t) / S(given), from `given` on. `tau` and `start` are still counted from time 0.
    discount : float, default 0
        Weights time t by ``(1 + discount) ** -t``, with t counted from 0 even after a landmark. It
        is a rate for each unit of time: 3.5% a year is 0.035 if the times are in years, and
        ``1.035 ** (1 / 365.25) - 1`` if they are in days.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.fit([1, 2, 3, 4]).sample([bs.rmst(3), bs.rmst([2, 3], start=1)], 500, rng=1)
    <Draws: 500 of 'rmst(3)', 'rmst([2, 3], start=1)' (2 columns)>
    >>> bs.fit([1, 2, 3, 4]).sample([bs.rmst(3, given=1), bs.rmst(3, discount=0.035)], 500, rng=1)
    <Draws: 500 of 'rmst(3, given=1)', 'rmst(3, discount=0.035)'>
    """
    start, (origins, suffix) = checked_time(start, "start"), condition(given)
    kind, argument, factors = TermKind.POWER, 1.0, [1.0]
    if discount := number(discount, "discount"):
        kind, argument = TermKind.DISCOUNTED, force_of_discount(discount, tau)
        # The core discounts back to the time of `given`.
        factors = [math.exp(-argument * max(origin, 0)) for origin in np.ravel(origins)]
        suffix += f", discount={number_text(discount)}"

    def terms(x: float, origin: float) -> list[Term]:
        if 0 < start < origin:
            raise ValueError(f"start is {start:g}, which is before given, {origin:g}.")
        if _horizon(x, origin) < start:
            raise ValueError(f"tau is {x:g}, which is before start, {start:g}.")
        whole = Term(kind, 0, x, origin, argument)
        return [whole, whole._replace(time=start)] if start else [whole]

    if start:
        suffix = f", start={number_text(start)}{suffix}"
    combine = partial(_area, np.array(factors)) if start or min(factors) < 1 else None
    return for_each(tau, "tau", "rmst", suffix, terms, combine, origins)


@built_in(
    "Mean time lost by {tau}",
    "The time lost is that between the event and the stated time, or 0 if no event comes by then.",
    unit="time",
    direction=-1,
)
def time_lost(
    tau: ArrayLike, cause: int | str | None = None, *, given: ArrayLike | None = None
) -> Functional:
    """The restricted mean time lost before `tau`: `tau` less the restricted mean.

    Parameters
    ----------
    tau : float or array_like of shape (k,)
    cause : int or str, optional
        With competing risks, only the time lost to this cause: the area under its incidence.
    given : float or array_like of shape (k,), optional
        A landmark: the time lost between `given` and `tau` by those with no event up to `given`.

    Examples
    --------
    >>> import betastacy as bs
    >>> draws = bs.fit([1, 2, 3, 4]).sample([bs.time_lost(3), bs.rmst(3)], 2, rng=1)
    >>> draws["time_lost(3)"] + draws["rmst(3)"]
    array([3., 3.])
    """
    code, named = (0, "") if cause is None else named_cause(cause)
    origins, suffix = condition(given)

    def terms(x: float, origin: float) -> list[Term]:
        # E[min(T, x)^0] is 1, or the cause's incidence.
        return [Term(TermKind.POWER, code, _horizon(x, origin), origin, k) for k in (0.0, 1.0)]

    lost = partial(_lost, numbers(tau, "tau"), np.maximum(origins, 0))
    return for_each(tau, "tau", "time_lost", named + suffix, terms, lost, origins)


@built_in(
    "Average hazard to {tau}",
    "The average hazard is the number of events for each unit of time at risk.",
    unit="rate",
    direction=-1,
    contrast="ratio",
)
def average_hazard(
    tau: ArrayLike, cause: int | str | None = None, *, given: ArrayLike | None = None
) -> Functional:
    """The average hazard up to `tau`: (1 − S(tau)) / RMST(tau), in events per unit of time lived.

    It is the hazard averaged with weight S, and is what events over person-time would estimate if
    no one were censored. Its ratio between groups needs no proportional hazards, and is the hazard
    ratio if both hazards are constant.

    Parameters
    ----------
    tau : float or array_like of shape (k,)
        The horizon, which must be positive.
    cause : int or str, optional
        With competing risks, only events of this cause: its incidence over the restricted mean,
        which averages the cause-specific hazard.
    given : float or array_like of shape (k,), optional
        A landmark: the average hazard between `given` and `tau`.

    Examples
    --------
    >>> import betastacy as bs
    >>> posterior = bs.fit("years", "died", data=bs.load_pbc())
    >>> draws = posterior.sample(bs.average_hazard(10), rng=1)
    >>> print(draws["average_hazard(10)"].mean().round(2))
    0.08
    """
    code, named = (0, "") if cause is None else named_cause(cause)
    origins, suffix = condition(given)

    def terms(x: float, origin: float) -> list[Term]:
        if _horizon(x, origin) == max(origin, 0):
            raise ValueError(f"tau must be over {x:g}, or there is no time to average over.")
        lived = Term(TermKind.POWER, 0, x, origin)
        if code:
            return [lived._replace(cause=code, argument=0.0), lived]
        return [lived._replace(kind=TermKind.SURVIVAL), lived]

    combine = _rate if code else _rate_of_failure
    return for_each(tau, "tau", "average_hazard", named + suffix, terms, combine, origins)


def _horizon(tau: float, origin: float) -> float:
    if checked_time(tau, "tau") < origin:
        raise ValueError(
            f"tau is {tau:g}, which is before given, {origin:g}. Both are counted from time 0."
        )
    return tau


def force_of_discount(discount: float, tau: ArrayLike) -> float:
    """The r for which the weight of time t is exp(−r t)."""
    if not 1e-100 <= discount < 1:
        raise ValueError(
            f"discount must be at least 0 and under 1, not {discount:g}. For 3.5%, give 0.035."
        )
    check_discount(rate := math.log1p(discount), numbers(tau, "tau").max(initial=0))
    return rate


def check_discount(rate: float, last: float) -> None:
    """Warn if a yearly rate seems to have met times in days."""
    discount = math.expm1(rate)
    if 12 < rate * last < math.inf:
        warn(
            f"discount={discount:g} is for each unit of time, so time {last:g} gets a weight of "
            f"{math.exp(-rate * last):.1g}. For a yearly rate with times in days, give "
            f"{1 + discount:g} ** (1 / 365.25) - 1, or with 12 for months."
        )


def _area(factor: Floats, to_tau: Floats, to_start: Floats | float = 0) -> Floats:
    return factor * np.maximum(to_tau - to_start, 0)


def _lost(tau: Floats, origin: Floats, share: Floats, lived: Floats) -> Floats:
    return np.maximum((tau - origin) * share - lived, 0)


def _rate(failed: Floats, lived: Floats) -> Floats:
    """Events per unit of time. If all fail at time 0 it is infinite, or 0 for another cause."""
    with np.errstate(divide="ignore", over="ignore"):
        rate: Floats = np.divide(failed, lived, out=np.zeros_like(lived), where=failed > 0)
    return rate


def _rate_of_failure(survival: Floats, lived: Floats) -> Floats:
    return _rate(1 - survival, lived)
