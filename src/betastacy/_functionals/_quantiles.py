"""Quantiles of the survival time."""

from numpy.typing import ArrayLike

from .._core import TermKind
from ._functional import Functional, Term, built_in, condition, for_each


@built_in("Time by which {q} have had the event", unit="time", direction=1)
def quantile(q: ArrayLike, *, given: ArrayLike | None = None) -> Functional:
    """The least time by which a share `q` have had the event.

    Parameters
    ----------
    q : float or array_like of shape (k,)
        Strictly between 0 and 1.
    given : float or array_like of shape (k,), optional
        A landmark: the quantile among those who survive past this time. It is still counted from
        time 0, so subtract `given` for the time that remains.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.fit([1, 2, 3, 4]).sample(bs.quantile([0.25, 0.75]), 500, rng=1)
    <Draws: 500 of 'quantile([0.25, 0.75])' (2 columns)>
    """
    origins, suffix = condition(given)

    def terms(x: float, origin: float) -> list[Term]:
        if not 0 < x < 1:
            raise ValueError(f"q must be strictly between 0 and 1, not {x:g}.")
        return [Term(TermKind.QUANTILE, origin=origin, argument=x)]

    return for_each(q, "q", "quantile", suffix, terms, origins=origins)


@built_in(
    "Median survival",
    "Median survival is the time by which half have had the event.",
    unit="time",
    direction=1,
)
def median(*, given: ArrayLike | None = None) -> Functional:
    """The median survival time: the least time at which S is ½ or less.

    Parameters
    ----------
    given : float or array_like of shape (k,), optional
        A landmark, as in `quantile`.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.fit([1, 2, 3, 4]).sample([bs.median(), bs.median(given=2)], 500, rng=1)
    <Draws: 500 of 'median', 'median(given=2)'>
    """
    half = quantile(0.5, given=given)
    name = "median" if given is None else half.name.replace("quantile(0.5, ", "median(")
    return Functional(name, half._terms, half._labels)
