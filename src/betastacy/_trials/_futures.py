"""The futures of a forecast: drawn subject by subject, or in cohorts if there are very many.

They are not kept. Each question draws the same ones again, from the same `LearnedRates`.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._data import shown
from .._models._fit import _priors_of
from .._models._groups import for_each
from .._posterior._smooth_hazard import ENDED
from ._interim import Interim
from ._rates import ArmRates, LearnedRates, learned_from
from ._scenario import Scenario, Start, determined

Counts = NDArray[np.int64]

_COHORTS = 64  # units that differ by less than this part of the oldest one's age are pooled
_COARSER = 8  # times as much may they differ in when they were last seen
_BLOCK = 512  # futures
# Cohorts are moved on to these times from now, in units of the oldest one's age.
_AHEAD = 0.01 * (np.cumprod([1.0] + [1.07] * 120 + [1.5] * 60) - 1)


def rates_for(interim: Interim, prior: Any) -> LearnedRates:
    each = for_each(interim.arms, prior, "prior")
    return learned_from(interim, [one is not None for one in each.values()])


def start_at(interim: Interim, prior: Any) -> Start:
    groups = interim.groups()
    priors = _priors_of(groups, prior)
    laws = tuple(
        determined(priors[arm]._conditioned(rows), f"The posterior of {shown(arm)}")
        for arm, rows in groups.items()
    )
    each = [at.repeat(interim.counts[at].astype(np.intp)) for at in interim.arms.values()]
    order = np.concatenate(each)
    return Start(
        laws,
        certain=(False,) * len(laws),
        now=interim.now,
        sizes=tuple(map(len, each)),
        entry=np.minimum(interim.entry[order], interim.now),
        time=interim.rows.time[order],
        status=interim.rows.status[order],
        followed=interim.followed[order].view(np.uint8),
        learned=rates_for(interim, prior),
    )


class SubjectFutures(NamedTuple):
    """Those that `scenario` takes through its looks."""

    scenario: Scenario
    size: int
    seed: int

    @property
    def longest(self) -> Floats:
        """The longest follow-up in each arm, where its tail begins."""
        likeliest = (tables[np.argmax(weights)] for weights, tables in self.scenario.start.laws)
        return np.array([max(table.last_exit, 0.0) for table in likeliest])

    def tally(self, dates: Floats) -> tuple[Counts, Floats]:
        """Draws of the new events by some ascending dates, and how many in all are in the tail."""
        new, tail = np.empty((self.size, dates.size), np.int64), np.zeros(dates.size)
        job, block, longest = self.scenario.compiled(), self.scenario.block, self.longest
        for rows, key in self.scenario.replay(self.size, self.seed):
            found = job.tally(key, block, len(new[rows]), dates, longest)
            new[rows] = found[..., 0] + found[..., 1]
            tail += found[..., 1].sum(axis=0)
        return new.cumsum(axis=1, out=new), tail.cumsum()

    def event_times(self, ranks: NDArray[np.intp]) -> Floats:
        found = np.empty((self.size, ranks.size))
        for rows, dates, _ in self._subjects():
            found[rows] = np.sort(dates)[:, ranks - 1]
        return found

    def in_tail(self, ends: Floats) -> int:
        """How many events are in the tail, up to each future's own date."""
        starts = self.longest.repeat(self.scenario.enrolment.sizes)
        return sum(
            int(np.count_nonzero((dates <= ends[rows, None]) & (times > starts)))
            for rows, dates, times in self._subjects()
        )

    def _subjects(self) -> Iterator[tuple[slice, Floats, Floats]]:
        job, block = self.scenario.compiled(), self.scenario.block
        for rows, key in self.scenario.replay(self.size, self.seed):
            yield rows, *job.events(key, block, rows.stop - rows.start)


class CohortFutures:
    """Binomial counts of events in short steps of the calendar, spread evenly within each."""

    def __init__(self, interim: Interim, learned: LearnedRates, size: int, seed: int) -> None:
        self.interim, self.learned, self.size, self.seed = interim, learned, size, seed
        self.longest = np.array([max(table.last_exit, 0.0) for table in interim.tables])
        span = max(interim.now - interim.entry.min(), self.longest.max())
        self._dates = interim.now + span * _AHEAD
        self._cohorts = [_pooled(interim, at, span / _COHORTS) for at in interim.arms.values()]

    def tally(self, dates: Floats) -> tuple[Counts, Floats]:
        """As in `SubjectFutures`."""
        new, tail = np.empty((self.size, dates.size), np.int64), np.zeros(dates.size)
        for rows, grid, paths, tails in self._paths(dates.max(initial=0), 0):
            new[rows] = [np.interp(dates, grid, path, left=0) + 0.5 for path in paths]
            tail += np.interp(dates, grid, tails, left=0)
        return new, tail

    def event_times(self, ranks: NDArray[np.intp]) -> Floats:
        past, totals = self.interim.past_events()
        wanted = ranks - self.interim.events - 0.5
        found = np.empty((self.size, ranks.size))
        for rows, grid, paths, _ in self._paths(0, wanted.max(initial=0)):
            found[rows] = [np.interp(wanted, path, grid, right=np.inf) for path in paths]
        found[:, wanted < 0] = past[totals[1:].searchsorted(ranks[wanted < 0])]
        return found

    def _paths(self, until: float, events: float) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
        """For each block: dates, the new events by each, and the sum of those in the tail.

        They go on until that date, and until every future has so many events.
        """
        for first in range(0, self.size, _BLOCK):
            rng = np.random.default_rng([self.seed, first])
            count = min(_BLOCK, self.size - first)
            drawn = self.learned.draw(int(rng.integers(2**63)), count)
            arms = [self._steps(arm, rates, rng) for arm, rates in enumerate(drawn)]
            totals = [np.zeros((2, count))]
            for date, *steps in zip(self._dates, *arms, strict=True):
                totals.append(totals[-1] + sum(steps))
                if date >= until and totals[-1][0].min() >= events:
                    break
            paths, tails = np.stack(totals[1:], axis=-1)
            yield slice(first, first + count), self._dates[: len(totals) - 1], paths, tails.sum(0)

    def _steps(self, arm: int, rates: ArmRates, rng: np.random.Generator) -> Iterator[Floats]:
        """An arm's events in each step, and those in its tail."""
        (entering, failing, leaving), interim = rates, self.interim
        assert failing is not None
        (entry, age, units), last, share = self._cohorts[arm], interim.now, np.zeros(1)
        alive = np.tile(units, (len(leaving.rates), 1))
        waiting = np.full((len(alive), 1), interim.plan.sizes[arm] - interim.enrolled[arm])
        for date in self._dates:
            if entering and waiting.any():
                more = entering.between(np.array([last]), np.array([date]))
                joined = rng.binomial(waiting, (more / np.maximum(1 - share, 1e-99)).clip(max=1))
                alive, waiting, share = np.hstack([alive, joined]), waiting - joined, share + more
                entry, age = np.append(entry, (last + date) / 2), np.append(age, 0)
            older = (date - entry).clip(age, interim.warranty)
            hazard, loss = failing.between(age, older), leaving.between(age, older)
            events = gone = rng.binomial(alive, -np.expm1(-hazard - loss))
            if loss.any():
                events = rng.binomial(gone, hazard / (hazard + loss).clip(1e-300))
            tail = failing.between(age.clip(self.longest[arm]), older.clip(self.longest[arm]))
            in_tail = np.expm1(tail.clip(max=ENDED)) / np.expm1(hazard.clip(1e-300, ENDED))
            yield np.array([events, events * in_tail]).sum(axis=2)
            kept = (older < interim.warranty) & (alive > gone).any(axis=0)
            alive, entry, age, last = (alive - gone)[:, kept], entry[kept], older[kept], date


def _pooled(interim: Interim, at: NDArray[np.intp], width: float) -> tuple[Floats, Floats, Counts]:
    """The cohorts still followed among some rows: their mean entry and age, and their sizes."""
    at = at[interim.followed[at] & (interim.counts[at] > 0)]
    entry, age, counts = interim.entry[at], interim.rows.time[at], interim.counts[at]
    since = np.rint((interim.now - entry) / width)
    unseen = np.rint((interim.now - entry - age) / (_COARSER * width))
    _, cohort = np.unique(since * 2 * _COHORTS + unseen, return_inverse=True)
    units, entries, ages = (np.bincount(cohort, counts * one) for one in (1, entry, age))
    return entries / units, ages / units, units.astype(np.int64)
