"""What a forecast learns from the data so far: the rates of events, of dropout and of accrual.

docs/method.md has the model.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from .._core import PosteriorTable
from .._core.trials import drawn_hazards
from .._posterior._smooth_hazard import (
    OBSERVED_BINS,
    HazardData,
    HazardLaw,
    SmoothHazard,
    Spreads,
    bins_for,
    events_and_exposure,
    time_within,
)
from ._interim import Interim

# A trend may fade or last.
_COMPONENTS = (
    Spreads(0.7), Spreads(1.4), Spreads(2.8),
    Spreads(0.35, 1.5), Spreads(0.7, 1.5), Spreads(1.4, 1.5),
)  # fmt: skip
_BINS = 33  # the last starts at 60 times the longest follow-up, and never ends
_PLAN_IN_LOSSES, _PLAN_IN_SUBJECTS = 0.5, 2.0  # what the planned dropout and accrual are worth
_CHANGED = 2.5  # standard errors between two halves of accrual, past which the first is forgotten
_PLAN_HAZARDS = np.cumprod(
    [0.002] + [1.2] * 47, dtype=np.float64
)  # at which a planned dropout is tabulated
_PLAN_SHARES: Floats = np.arange(1, 60) / 60  # and a planned accrual
_AT_ONCE = 1e200  # a rate


class StepRate(NamedTuple):
    """A rate that is constant from each start to the next. It may have a row for each future."""

    starts: Floats
    rates: Floats

    def between(self, start: Floats, stop: Floats) -> Floats:
        """Its integral over each interval."""
        return self.rates @ time_within(np.append(self.starts, math.inf), start, stop).T


class ArmRates(NamedTuple):
    """Draws of an arm's rates. With none for `failing`, lifetimes come from a stated prior.

    `entering` is the density of the date of each enrolment to come, until it has added up to 1.
    """

    entering: StepRate | None
    failing: StepRate | None
    leaving: StepRate


class Accrual(NamedTuple):
    """A Poisson process. Its rate is the `plan` from now on, times a gamma variable."""

    plan: StepRate
    enrolled: float
    expected: float
    waiting: int

    def draw(self, rng: np.random.Generator, count: int) -> StepRate:
        # Given the date of the arrival after the last, the others are independent before it.
        factor = rng.standard_gamma(self.enrolled, count) / self.expected
        factor /= rng.standard_gamma(self.waiting + 1, count)
        return StepRate(self.plan.starts, factor[:, None] * self.plan.rates)


class Dropout(NamedTuple):
    """Losses that fall short of the plan scale its hazard down. Any more add a constant to it."""

    plan: StepRate
    lost: float
    expected: float
    exposure: float

    def draw(self, rng: np.random.Generator, count: int) -> StepRate:
        losses = rng.standard_gamma(self.lost, (count, 1))
        share = np.minimum(losses, self.expected) / (self.expected or 1)
        more = np.maximum(losses - self.expected, 0) / self.exposure
        rates = np.where(self.plan.rates < _AT_ONCE, share * self.plan.rates + more, _AT_ONCE)
        return StepRate(self.plan.starts, rates)


class LearnedRates(NamedTuple):
    """The posterior of all the rates. An arm with a stated prior has no hazard here."""

    starts: Floats
    hazards: tuple[HazardLaw | None, ...]
    dropouts: tuple[Dropout, ...]
    accrual: Accrual | None

    def draw(self, seed: int, count: int) -> Iterator[ArmRates]:
        rng = np.random.default_rng(seed)
        entering = self.accrual and self.accrual.draw(rng, count)
        for hazard, dropout in zip(self.hazards, self.dropouts, strict=True):
            failing = hazard and StepRate(self.starts, drawn_hazards(hazard, seed, count, _BINS))
            yield ArmRates(entering, failing, dropout.draw(rng, count))


def learned_from(interim: Interim, stated: Sequence[bool]) -> LearnedRates:
    """With no time at risk there is no hazard to learn, and every arm is left to its prior."""
    rows, counts = interim.rows, interim.counts
    end = rows.time.max(initial=0, where=counts > 0)
    edges = bins_for(0, end).edges
    hazards: list[HazardLaw | None] = [None] * len(stated)
    for arm, table in enumerate(interim.tables if 1e-100 < end < 1e100 else ()):
        if not stated[arm]:
            level = math.log((counts @ rows.status + 0.5) / (counts @ rows.time))
            data = HazardData(*events_and_exposure(table, edges[: OBSERVED_BINS + 1]))
            hazards[arm] = SmoothHazard(data, level, _COMPONENTS).law(0)._replace(stream=arm + 1)
    dropouts = tuple(_dropout(interim, arm) for arm in range(len(stated)))
    return LearnedRates(edges[:_BINS], tuple(hazards), dropouts, _accrual(interim))


def _dropout(interim: Interim, arm: int) -> Dropout:
    at, table = list(interim.arms.values())[arm], interim.plan.dropout[arm]
    counts = interim.counts[at]
    # Those who were last seen within the grace are followed, so no loss could be seen there.
    time = (interim.now - interim.grace - interim.entry[at]).clip(0, interim.rows.time[at])
    lost, expected, exposure = counts @ interim.lost[at], 0.0, max(counts @ time, 1e-200)
    starts, rates = np.zeros(1), np.zeros(1)
    if table is not None:
        starts, rates = _tabulated(table, _PLAN_HAZARDS, _PLAN_HAZARDS)
        lost += _PLAN_IN_LOSSES
        expected = _PLAN_IN_LOSSES + counts @ table.hazard(time).clip(max=1 + _PLAN_HAZARDS[-1])
        exposure += table.time(np.array([_PLAN_IN_LOSSES]))[0]
    if interim.warranty < math.inf:
        covered = starts < interim.warranty
        starts, rates = np.r_[starts[covered], interim.warranty], np.r_[rates[covered], _AT_ONCE]
    return Dropout(StepRate(starts, rates), float(lost), expected, exposure)


def _accrual(interim: Interim) -> Accrual | None:
    """None if all have enrolled, or all are about to at once."""
    (sizes, period, table, _), now = interim.plan[:4], interim.now
    if not interim.waiting or not (table or period or now):
        return None
    worth = _PLAN_IN_SUBJECTS
    if table is not None:
        plan = _tabulated(table, -np.log1p(-_PLAN_SHARES), _PLAN_SHARES * sum(sizes))
    elif period:
        plan = StepRate(np.zeros(1), np.array([sum(sizes) / period]))
    elif (first := interim.entry.min(initial=now)) < now:
        plan, worth = StepRate(np.array([first]), np.ones(1)), 0
    else:
        raise ValueError("No time has passed since the first enrolment, so its rate is unknown.")
    dates, row = np.unique(np.append(interim.entry.clip(max=now), now), return_inverse=True)
    planned = plan.between(0 * dates + plan.starts[0], dates)  # subjects, by each date
    counts, since = np.bincount(row, np.append(interim.counts, 0)), 0.0
    for _ in range(2):
        middle = (since + planned[-1]) / 2
        both, later = counts[planned >= since].sum(), counts[planned >= middle].sum()
        if abs(2 * later - both) > _CHANGED * math.sqrt(both):
            since = middle
    step = plan.starts.searchsorted(now, "right") - 1
    ahead = StepRate(plan.starts[step:].clip(now), plan.rates[step:])
    enrolled = max(worth + counts[planned >= since].sum(), 0.5)
    return Accrual(ahead, enrolled, worth + planned[-1] - since, interim.waiting)


def _tabulated(table: PosteriorTable, hazards: Floats, totals: Floats) -> StepRate:
    """A rate that has added up to each of `totals` when the table's cumulative hazard is that."""
    most = table.hazard(np.array([1e300]))[0] * (1 - 1e-9)
    reached = np.unique(hazards.clip(max=most))
    times = table.time(reached).clip(max=1e150)
    widths = np.maximum(np.diff(times, prepend=0), 1e-12 * times + 1e-150)  # an atom has none
    rates = np.diff(np.interp(reached, np.r_[0, hazards], np.r_[0, totals]), prepend=0) / widths
    rates = np.append(rates, rates[-1] * (most > hazards[-1]))
    changes = np.append(True, abs(np.diff(rates)) > 1e-6 * rates[1:])
    return StepRate(np.append(0, widths.cumsum())[changes], rates[changes])
