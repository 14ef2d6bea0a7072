"""How much a finite m widens the bootstrap's intervals."""

import math

import numpy as np

from .._core import Job, PosteriorTable, TermKind
from .._errors import warn
from .._functionals import Term
from .._message import Message
from .._posterior._moments import rmst_moments, survival_moments

_MOST_WIDENING = 1.25  # a larger ratio of the bootstrap's sd to the posterior's gets a warning


def check_widening(
    table: PosteriorTable, terms: tuple[Term, ...], job: Job, population: int
) -> None:
    m, precision = job.resolution, job.largest_precision
    if math.sqrt(1 + precision / m) <= _MOST_WIDENING:
        return
    excess = _excess(table, terms, precision)
    if population:
        # The mean of h over K unseen units has the variance (1 − 1/K) Var(Gh) + Var_F*(h) / K,
        # and m widens only the first term.
        unseen = population - table.subjects
        excess *= (unseen - 1) / (unseen + excess) if unseen > 1 else 0
    factor = math.sqrt(1 + excess / m)
    if factor > _MOST_WIDENING:
        warn(
            Message(
                "With `m={}`, the bootstrap's intervals are about {:.2f} times as wide as the "
                "posterior's. Use `m='auto'` or `method='exact'`.",
                round(m),
                factor,
            )
        )


def _excess(table: PosteriorTable, terms: tuple[Term, ...], precision: float) -> float:
    """The largest Var_F*(h) / Var(Gh) − 1 among the terms. The variance grows by 1 + that / m.

    A quantile is judged by S there, and a mean by a far restricted mean. For other terms the
    largest c* is a bound, which is reached when nothing is censored.
    """
    if not terms or any(t.cause or t.h or t.origin > -math.inf or t.argument > 1 for t in terms):
        return precision
    levels = [-math.log1p(-t.argument) for t in terms if t.kind is TermKind.QUANTILE]
    times = np.r_[
        [t.time for t in terms if t.kind is TermKind.SURVIVAL], table.time(np.array(levels))
    ]
    mean, sd = survival_moments(table, np.minimum(times, min(table.determined_until, 1e150)))
    spread = mean * (1 - mean)
    horizons = [t.time for t in terms if t.kind in (TermKind.POWER, TermKind.DISCOUNTED)]
    if horizons:
        far = min(table.time(np.array([20.0]))[0], table.determined_until, 1e100)
        taus = np.maximum(np.unique(np.minimum(horizons, far)), 0)
        sd = np.r_[sd, rmst_moments(table, taus).sd]
        quantiles = table.time(-np.log((np.arange(1000) + 0.5) / 1000))
        spread = np.r_[spread, [np.minimum(quantiles, tau).var() for tau in taus]]
    return min(float(np.max(spread[sd > 1e-100] / sd[sd > 1e-100] ** 2, initial=1)) - 1, precision)
