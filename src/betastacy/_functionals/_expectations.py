"""Summaries made of the user's own functions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, evaluated, returned
from .._core import TermKind
from ._functional import Functional, Term


def expectation(h: Any) -> Functional:
    """E[h(T)] under the random distribution.

    Parameters
    ----------
    h : callable or scipy.LowLevelCallable
        A callable maps an array of times to finite numbers in the same shape. It is called on
        thousands of times at once, and from several threads if `workers` is over 1. A
        `LowLevelCallable` has the signature ``double (double)`` or ``double (double, void *)``,
        and runs without the GIL.

    Examples
    --------
    Life expectancy, discounted at 3% a year:

    >>> import numpy as np
    >>> import betastacy as bs
    >>> discounted = bs.expectation(lambda t: -np.expm1(-0.03 * t) / 0.03)
    >>> bs.fit([1, 2, 3, 4]).sample(discounted, 500, rng=1)
    <Draws: 500 of 'expectation'>
    """
    if isinstance(h, tuple) and hasattr(h, "signature"):
        if h.signature not in ("double (double)", "double (double, void *)"):
            raise ValueError(
                "h must have the signature 'double (double)' or 'double (double, void *)', "
                f"not {h.signature!r}."
            )
    elif callable(h):
        h = partial(_integrand, h)
    else:
        raise TypeError(f"h must be callable or a scipy.LowLevelCallable, not {type(h).__name__}.")
    return Functional("expectation", (Term(TermKind.INTEGRAL, h=h),))


def functional(f: Callable[..., ArrayLike], *hs: Any) -> Functional:
    """f(E[h₁(T)], …, E[hₖ(T)]): the general summary of Arfè and Muliere.

    Parameters
    ----------
    f : callable
        Given k arrays of shape (n,), one value for each draw of a batch, it returns that shape.
    *hs : callable or scipy.LowLevelCallable
        As in `expectation`.

    Examples
    --------
    The coefficient of variation:

    >>> import betastacy as bs
    >>> spread = bs.functional(lambda a, b: (b - a**2) ** 0.5 / a, lambda t: t, lambda t: t**2)
    >>> bs.fit([1, 2, 3, 4]).sample(spread, 500, rng=1)
    <Draws: 500 of 'functional'>
    """
    if not callable(f) or not hs:
        raise TypeError("functional takes a callable f, and then at least one function h.")
    terms = tuple(expectation(h)._terms[0] for h in hs)
    return Functional("functional", terms, None, partial(_outer, f))


def _integrand(h: Callable[[Floats], ArrayLike], times: Floats) -> Floats:
    values = returned(evaluated(h, "h", times), times.size, "h")
    bad = ~np.isfinite(values)
    if bad.any():
        raise ValueError(f"h must be finite, but is {values[bad][0]:g} at time {times[bad][0]:g}.")
    return values


def _outer(f: Callable[..., ArrayLike], *expectations: Floats) -> Floats:
    values = returned(evaluated(f, "f", *expectations), len(expectations[0]), "f")
    bad = np.flatnonzero(np.isnan(values))
    if bad.size:
        given = ", ".join(f"{column[bad[0]]:g}" for column in expectations)
        raise ValueError(f"f returned NaN for the expectations ({given}).")
    return values
