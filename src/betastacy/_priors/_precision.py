"""The prior precision c: a number, steps, or a vectorised callable."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial.chebyshev import chebval
from numpy.typing import ArrayLike

from .._checks import Floats, evaluated, numbers, pieces, positive, returned
from .._core import Refusal, most_precision, tabulate
from ._parameters import NOTHING, Parameters, Parts

LEAST_PRECISION = 1e-300
_PIECE_SIZE = 14  # two ends and a Chebyshev series: see _core/numerics/chebyshev.pxd
_SHARES = np.arange(0.5, 500) / 500
# The prior has next to no probability outside these cumulative hazards.
_LOW_HAZARD, _HIGH_HAZARD = 1e-9, 20


class Steps(Parameters):
    """A precision that is constant between breaks. It keeps the posterior in closed form.

    Parameters
    ----------
    breaks : array_like, shape (k,)
        Positive and increasing.
    values : array_like, shape (k + 1,)
        The first holds from 0, and each of the others from its break on.

    Examples
    --------
    Confident for five years, and vague after that:

    >>> import betastacy as bs
    >>> bs.Steps([5], [50, 1])([0, 5, 9])
    array([50.,  1.,  1.])
    """

    _fields = ("breaks", "values")
    breaks: Floats
    values: Floats

    def __init__(self, breaks: ArrayLike, values: ArrayLike) -> None:
        breaks, values = pieces(breaks, values, "values")
        for extreme in values.min(), values.max():
            positive(extreme, "precision", LEAST_PRECISION, most_precision)
        self._set(breaks=breaks, values=values)

    def __call__(self, t: ArrayLike) -> Floats:
        return self.values[np.searchsorted(self.breaks, numbers(t, "t"), "right")]


Precision: TypeAlias = float | Steps | Callable[[Floats], ArrayLike]


def as_precision(precision: Any) -> Precision:
    if callable(precision):
        return precision  # type: ignore[no-any-return]
    return positive(precision, "precision", LEAST_PRECISION, most_precision)


def scaled(precision: Precision, share: float) -> Precision:
    """A share of a precision, at every time."""
    if isinstance(precision, Steps):
        return Steps(precision.breaks, np.maximum(precision.values * share, LEAST_PRECISION))
    if callable(precision):
        return lambda times: np.multiply(share, precision(times))
    return max(precision * share, LEAST_PRECISION)


def called(precision: Callable[[Floats], ArrayLike], times: Floats, mean: Parts) -> Floats:
    """The checked values of a callable at times that are finite and not negative."""
    with np.errstate(all="ignore"):
        result = evaluated(precision, "precision", times)
    if np.ndim(result) == 0 and result is not None:
        result = np.full(times.size, result)
    values = returned(result, times.size, "precision")
    usable = (values > 0) & (values < math.inf)
    if not usable.all():
        # Where the prior has next to no probability, underflow and overflow do no harm.
        z = mean.family.hazard(times)
        bad = ~(usable | ((values >= 0) & ((z > _HIGH_HAZARD) | ((z > 0) & (z < _LOW_HAZARD)))))
        if bad.any():
            raise ValueError(
                f"precision must be positive and finite, but is {values[bad][0]:g} at time "
                f"{times[bad][0]:g}."
            )
    return np.clip(values, 1e-200, 1e200)


def tabulated(
    precision: Callable[[Floats], ArrayLike], mean: Parts, observed: Floats
) -> tuple[Floats, Floats]:
    """A curve of log c against log t, and rows of (t, c) for the times that can be atoms.

    The curve reaches past the data until the prior has only e^−45 of what it had there.
    """
    knots = np.union1d(mean.points, observed)
    span, probes = knots[knots > 0], NOTHING
    if mean.share:
        last = mean.family.hazard(np.r_[0.0, knots][-1:])[0]
        ends = mean.family.time(np.array([1e-18, math.log(2), 45 + (last if last < 1e9 else 0)]))
        positive(called(precision, ends[1:2], mean)[0], "precision", 0, most_precision)
        span = np.clip(np.r_[span, ends], 1e-299, 1e299)
        probes = np.r_[
            mean.family.time(-np.log(_SHARES)), _SHARES * observed.max(initial=ends[1]),
            np.geomspace(span.min(), span.max(), _SHARES.size),
        ].clip(span.min(), span.max())  # fmt: skip
    low, high = np.log([span.min(), span.max()]) if span.size else (0.0, 0.0)

    def sampled(log_time: Floats) -> tuple[Floats, Floats]:
        times = np.exp(log_time)
        values = called(precision, times, mean) if mean.share else np.ones(times.size)
        z = mean.family.hazard(times)
        if not mean.share:
            return np.log(values), z
        remote = (z < _LOW_HAZARD) | (z > last + _HIGH_HAZARD)
        return np.log(values), np.where(remote, 1e-3, 1e-9)  # the error that is allowed

    try:
        curve = _fitted(sampled, low, max(high, low + 1e-6), np.log(np.sort(probes)))
    except Refusal as error:
        raise ValueError(
            "precision is too rough to tabulate. For many jumps, use bs.Steps."
        ) from error
    values = called(precision, knots, mean) if knots.size else knots
    return curve, np.column_stack([knots, values])


def _fitted(
    sampled: Callable[[Floats], tuple[Floats, Floats]], low: float, high: float, probes: Floats
) -> Floats:
    """Tabulate a curve, and split its range wherever it misses the function at a probe."""
    curve, probes = tabulate(sampled, low, high), probes[(probes > low) & (probes < high)]
    if not probes.size:
        return curve
    table = curve.reshape(-1, _PIECE_SIZE)
    start, end, *series = table[np.searchsorted(table[1:, 0], probes, "right")].T
    found = chebval(2 * (probes - start) / (end - start) - 1, series, tensor=False)
    values, noise = sampled(probes)
    missed = probes[abs(found - values) > 1000 * noise]
    if not missed.size:
        return curve
    middle = missed[missed.size // 2]
    return np.hstack([_fitted(sampled, *ends, probes) for ends in [(low, middle), (middle, high)]])
