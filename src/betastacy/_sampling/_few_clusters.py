"""Widens draws that rest on few clusters. No choice of random weights could spread them enough."""

import numpy as np
from scipy.special import stdtrit

from .._checks import Floats
from .._core import TermKind
from .._core.kernels import Kernels, in_use
from .._functionals import Functional, Term

ENOUGH_CLUSTERS = 30


def widening(clusters: float, other: float | None) -> float:
    """The factor for so many effective clusters. `other` has the other group's, if nested."""
    sizes = np.maximum([clusters] if other is None else [clusters, other], 2.0)
    freedom = np.sum(1 / sizes) ** 2 / np.sum(1 / sizes**2 / (sizes - 1))  # Satterthwaite's
    full = stdtrit(freedom, 0.975) / 1.96 * np.sqrt((sizes[0] + 1) / (sizes[0] - 1))
    return round(float(1 + (full - 1) * np.clip((ENOUGH_CLUSTERS - clusters) / 10, 0, 1)), 2)


def widen(draws: Floats, factor: float | Floats, functional: Functional | None) -> None:
    """Stretch each column in place about its centre, on a scale that keeps it in range.

    Each column of a built-in functional may have a factor of its own.
    """
    columns = np.atleast_2d(draws.T)
    if functional is None or functional._call is None:
        for column in columns:
            if (finite := np.isfinite(column)).any():
                column[finite] += (factor - 1) * (column[finite] - np.median(column[finite]))
        return
    unit, each = functional._description.unit, len(functional._terms) // functional._width
    terms, lasts = functional._terms[::each], functional._terms[each - 1 :: each]
    factors = np.broadcast_to(factor, len(terms))
    for column, first, last, wider in zip(columns, terms, lasts, factors, strict=True):
        low, high = _time_bounds(first, last) if unit == "time" else (0, functional._largest)
        _stretch(column, wider, low, high, by_mean=high < np.inf or unit in ("rate", "count"))
    if unit in ("probability", "time", "count"):  # their centres differ, so put each in order again
        origin, time, share = np.transpose([(one.origin, one.time, one.argument) for one in terms])
        order = np.lexsort((share, -time if terms[0].kind is TermKind.SURVIVAL else time, origin))
        for own in np.split(order, np.unique(origin[order], return_index=True)[1][1:]):
            columns[own] = np.sort(columns[own], axis=0)


def _time_bounds(first: Term, last: Term) -> tuple[float, float]:
    start, rate = max(first.origin, last.time if last.time < first.time else 0), first.argument
    if first.kind is TermKind.DISCOUNTED:
        return 0, np.exp(-rate * start) * -np.expm1(-rate * (first.time - start)) / rate
    return start if first.kind is TermKind.QUANTILE else 0, first.time - start


def _stretch(column: Floats, factor: float, low: float, high: float, by_mean: bool) -> None:
    """In log odds, or logs with no upper bound. With no events, a risk's median is next to 0."""
    inside = (column > low) & (column < high)
    if factor != 1 and inside.any() and np.ptp(values := column[inside] - low):
        values = np.append(values, values.mean() if by_mean else np.median(values))
        odds = values / np.maximum(high - values, 1e-17 * high) if high < np.inf else values
        apply = Kernels(in_use).apply  # NumPy's log and exp have other bits on another CPU
        logs = apply("log", np.clip(odds, 1e-300, 1e300))
        odds = apply("exp", np.clip(logs[-1] + factor * (logs[:-1] - logs[-1]), -690, 690))
        column[inside] = low + (odds / (1 + odds) * high if high < np.inf else odds)
