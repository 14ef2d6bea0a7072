"""The prior for those who state none. docs/method.md gives the reasons for it."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from .._core.prior_rules import default_is_exponential, default_rate
from .._data import Observations
from ._families import DefaultMean, Exponential
from ._prior import Prior

DEFAULT_PRECISION = 1.0  # the prior is worth one subject
_POOLED = ", pooled over groups"


class FollowUp(NamedTuple):
    """The totals that the default prior needs, of data whose follow-up is `start` to `end`."""

    events: float = 0.0
    exposure: float = 0.0
    start: float = math.inf
    end: float = 0.0

    def joined(self, rows: Observations) -> "FollowUp":
        if rows.counts is not None and not rows.counts.all():
            rows = rows.taken(rows.counts > 0)
        time, entry, counts = rows.time, rows.entry, rows.counts
        if not time.size:
            return self
        end = time.item(time.argmax())
        if rows.upper is not None:  # for this rough purpose, an interval's middle will do
            time, end = time / 2 + rows.upper / 2, float(rows.upper.max())
        at_risk = time if entry is None else time - entry
        if counts is None and end < 1e290:  # the usual case, in which nothing can overflow
            events, exposure = float(np.count_nonzero(rows.status)), float(np.add.reduce(at_risk))
        else:
            weights = 1.0 if counts is None else counts
            with np.errstate(over="ignore"):
                events = float(np.sum(weights * (rows.status > 0)))
                exposure = float(np.sum(weights * at_risk))
        start = 0.0 if entry is None else float(entry.min())
        return FollowUp(
            self.events + events,
            self.exposure + exposure,
            min(self.start, start),
            max(self.end, end),
        )

    def prior(self, precision: Any = DEFAULT_PRECISION, pooled: bool = False) -> Prior:
        events, exposure, start, end = self
        rate = default_rate(events, exposure)
        if default_is_exponential(rate, start, end):
            mean = Exponential(rate=rate)
        else:
            mean = DefaultMean(rate=rate, start=start, end=end)
        rule = "rate (events + ½) / exposure" if exposure else "no exposure, so rate events + ½"
        return Prior(mean, precision, None, f" (default mean: {rule}{_POOLED if pooled else ''})")


def default_prior(precision: Any, groups: Collection[Observations]) -> Prior:
    """One prior for all the groups. Its mean is from their pooled data, so it favours none."""
    follow_up = FollowUp()
    for rows in groups:
        follow_up = follow_up.joined(rows)
    return follow_up.prior(precision, len(groups) > 1)
