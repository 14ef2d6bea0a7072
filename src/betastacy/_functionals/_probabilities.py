"""Probabilities by a time: survival, and the cumulative incidence of a cause."""

from numpy.typing import ArrayLike

from .._core import TermKind
from ._functional import Functional, Term, built_in, checked_time, condition, for_each, named_cause


@built_in(
    "Survival at {t}",
    "Survival is the chance of being free of the event at that time.",
    unit="probability",
    direction=1,
)
def survival(t: ArrayLike, *, given: ArrayLike | None = None) -> Functional:
    """S(t), the probability of surviving past `t`.

    Parameters
    ----------
    t : float or array_like of shape (k,)
        An array gives draws of shape (size, k).
    given : float or array_like of shape (k,), optional
        Condition on survival past this time: S(t) / S(given), which is 1 for an earlier `t`.
        An array gives a column for each, and goes in pairs with an array of `t`.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.fit([1, 2, 3, 4]).sample(bs.survival(3, given=1), 500, rng=1)
    <Draws: 500 of 'survival(3, given=1)'>
    >>> bs.fit([1, 2, 3, 4]).sample(bs.survival([2, 3], given=[1, 2]), 500, rng=1)
    <Draws: 500 of 'survival([2, 3], given=[1, 2])' (2 columns)>
    """
    origins, suffix = condition(given)

    def terms(x: float, origin: float) -> list[Term]:
        return [Term(TermKind.SURVIVAL, 0, max(checked_time(x, "t", signed=True), origin), origin)]

    return for_each(t, "t", "survival", suffix, terms, origins=origins)


@built_in(
    "Cumulative incidence by {t}",
    "The cumulative incidence is the chance of an event of that cause by that time.",
    unit="probability",
    direction=-1,
)
def incidence(t: ArrayLike, cause: int | str, *, given: ArrayLike | None = None) -> Functional:
    """The cumulative incidence: the probability of an event of `cause` at or before `t`.

    Parameters
    ----------
    t : float or array_like of shape (k,)
    cause : int or str
        One of the codes or words given to `fit_competing`.
    given : float or array_like of shape (k,), optional
        Condition on no event of any cause up to this time. The incidence is 0 for an earlier `t`.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.fit_competing([1, 2, 3], [1, 2, 0]).sample(bs.incidence(3, 2), 500, rng=1)
    <Draws: 500 of 'incidence(3, cause=2)'>
    """
    (code, named), (origins, suffix) = named_cause(cause), condition(given)

    def terms(x: float, origin: float) -> list[Term]:
        return [Term(TermKind.POWER, code, max(checked_time(x, "t"), origin), origin, 0.0)]

    return for_each(t, "t", "incidence", named + suffix, terms, origins=origins)
