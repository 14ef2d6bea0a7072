"""Moments of the survival time, which look at the whole line."""

from numpy.typing import ArrayLike

from .._checks import number
from .._core import TermKind
from ._functional import Functional, Term, built_in, checked_time, for_each, number_text
from ._restricted import force_of_discount


@built_in("Mean survival", unit="time", direction=1)
def mean(*, discount: float = 0) -> Functional:
    """The mean survival time. Past the last observation it rests on the prior.

    Parameters
    ----------
    discount : float, default 0
        Weights time t by ``(1 + discount) ** -t``, as in `rmst`: a rate for each unit of time.

    Examples
    --------
    >>> import betastacy as bs
    >>> print(bs.rubin([1, 2, 6]).sample(bs.mean(), rng=1)["mean"].mean().round(1))
    3.0
    """
    if discount := number(discount, "discount"):
        term = Term(TermKind.DISCOUNTED, argument=force_of_discount(discount, 0))
        return Functional(f"mean(discount={number_text(discount)})", (term,))
    return Functional("mean", (Term(TermKind.POWER),))


@built_in("Variance of the survival time", contrast="ratio")
def variance() -> Functional:
    """The variance of the survival time.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.fit([1, 2, 3, 4]).sample(bs.variance(), 500, rng=1)
    <Draws: 500 of 'variance'>
    """
    return Functional("variance", (Term(TermKind.VARIANCE, argument=2.0),))


@built_in("Moment of order {order}", direction=1)
def moment(order: ArrayLike) -> Functional:
    """The moment E[T^order] about 0.

    Parameters
    ----------
    order : float or array_like of shape (k,)
        Positive, and at most 100.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.fit([1, 2, 3, 4]).sample(bs.moment([1, 2]), 500, rng=1)
    <Draws: 500 of 'moment([1, 2])' (2 columns)>
    """

    def terms(x: float, _: float) -> list[Term]:
        if not 0 < x <= 100:
            raise ValueError(f"order must be positive and at most 100, not {x:g}.")
        return [Term(TermKind.POWER, argument=x)]

    return for_each(order, "order", "moment", "", terms)


@built_in(
    "Mean time left, if event-free at {t}",
    unit="time",
    direction=1,
)
def residual_life(t: ArrayLike) -> Functional:
    """The mean residual life, E[T − t | T > t].

    Parameters
    ----------
    t : float or array_like of shape (k,)

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.fit([1, 2, 3, 4]).sample(bs.residual_life(2), 500, rng=1)
    <Draws: 500 of 'residual_life(2)'>
    """

    def terms(x: float, _: float) -> list[Term]:
        return [Term(TermKind.POWER, origin=checked_time(x, "t"))]

    return for_each(t, "t", "residual_life", "", terms)
