"""Observed against expected events: whether data agree with a prior, in level and in shape."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, xlogy

from .._checks import Floats
from .._core import PosteriorTable
from .._core.agreement import expected_events
from .._priors import Prior
from ._risk_table import risk_table

_QUARTERS = np.array([0.25, 0.5, 0.75])
# The whole follow-up, its halves and its quarters, each with the deviance that has a chance of
# 0.003, 0.0015 and 0.0015 under agreement.
_CUTS = ([0, 4], 8.81), ([0, 2, 4], 13.0), ([0, 1, 2, 3, 4], 17.57)
_CHANCE_FOR_CAUSES = 0.003
_LEAST_WEIGHT = 1.5  # in subjects: where a prior is worth fewer, a conflict does no harm
_LEAST_SHIFT = 0.2  # how far the prior must move a log rate, in posterior sds


class Stretch(NamedTuple):
    """The events in a part of follow-up, and how many the prior expected there."""

    start: float
    end: float
    observed: float
    expected: float


def is_slight(prior: Prior) -> bool:
    return isinstance(prior.precision, float) and prior.precision < _LEAST_WEIGHT


def shares_conflict(prior: Prior, table: PosteriorTable) -> Floats | None:
    """The events of each cause, if they contradict the prior's shares by enough to matter."""
    shares = prior.causes
    if shares is None or shares.size < 2 or not table.events or is_slight(prior):
        return None
    observed, expected = table.events_by_cause().sum(axis=0), table.events * shares + 1e-9
    worth = prior.events(-np.inf, table.last_exit) * shares + 1e-9
    limit = chdtri(shares.size - 1, _CHANCE_FOR_CAUSES)
    return observed if _is_conflict(observed, expected, expected**2 / worth, True, limit) else None


def conflict(prior: Prior, history: PosteriorTable | None, table: PosteriorTable) -> list[Stretch]:
    """The fewest stretches that show a conflict large enough to matter, or none.

    `table` holds the data of `history` and new ones. The new are compared with the posterior after
    `history`, allowing for its uncertainty. With no history, the prior mean is taken as exact.
    """
    if not table.subjects or (is_slight(prior) and history is None):
        return []
    time, survivors, events, _, _ = table.risk()
    at_risk, starts = survivors + events, np.append(0.0, time[:-1])
    weight = prior.precision_at((starts + time) / 2) * prior.survival(starts)
    if history is not None:
        old = risk_table(history, time).at_risk
        old_events = risk_table(history, time * (1 + table.tolerance)).events
        at_risk, events = np.maximum(at_risk - old, 0), np.maximum(events - old_events, 0)
        weight += old
    kept = np.flatnonzero((weight >= _LEAST_WEIGHT) & (at_risk > 0))
    if not kept.size:
        return []
    before, edges = prior.posterior(history), np.append(starts[kept[0]], time[kept])

    def found(shift: float) -> list[Stretch]:
        expected = expected_events(before, time + shift, at_risk - events, events)[kept]
        variance = expected * at_risk[kept] / weight[kept]  # added by the prior's own uncertainty
        rows = np.array([events[kept], expected, variance])
        return _conflicting_stretches(edges, rows, exact=history is None)

    stretches = found(0)
    if stretches and history is None and time.size > 2 and events.max() > 1:
        # Tied times may have been rounded down, or to the nearest. That is not a conflict.
        step = float(np.diff(time).min())
        if not prior.mean._parts.points.size and not (found(step / 2) and found(step)):
            return []
    return stretches


def _conflicting_stretches(edges: Floats, rows: Floats, exact: bool) -> list[Stretch]:
    """`rows` has observed events, expected events and the prior's variance, between the edges."""
    totals = np.pad(rows.cumsum(axis=1), ((0, 0), (1, 0)))
    # Quarters are made of whole rows, or else ties would look like a conflict in shape.
    ends = np.r_[0, totals[1].searchsorted(_QUARTERS * totals[1, -1]), edges.size - 1]
    for cuts, limit in _CUTS:
        observed, expected, variance = np.diff(totals[:, ends[cuts]])
        if _is_conflict(observed, expected + 1e-9, variance + 1e-9, exact, limit):
            times = edges[ends[cuts]].tolist()
            parts = map(Stretch, times, times[1:], observed.tolist(), expected.tolist())
            return [part for part in parts if part.observed or part.expected]
    return []


def _is_conflict(
    observed: Floats, expected: Floats, variance: Floats, exact: bool, limit: float
) -> bool:
    """Whether the deviance passes `limit`, and the prior moves some stretch's rate."""
    worth = expected**2 / variance  # the events that the prior is worth
    if exact:
        deviance = xlogy(observed, observed / expected) - (observed - expected)
    else:
        pooled = (observed + worth) / (expected + worth)
        deviance = xlogy(observed, observed / expected / pooled) - worth * np.log(pooled)
    shift = np.log((observed + worth + 0.5) / (observed + 0.5) * expected / (expected + worth))
    in_sds = abs(shift) * np.sqrt(observed + worth + 0.5)
    return bool(2 * deviance.sum() > limit and in_sds.max() > _LEAST_SHIFT)
