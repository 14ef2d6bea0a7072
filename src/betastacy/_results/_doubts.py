"""The reasons to doubt a summary: where the data say too little, and which moments it lacks.

docs/calibration.md measures what the thresholds here achieve.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from .._checks import Floats
from .._core import PosteriorTable, TermKind
from .._functionals import Functional, Term
from .._posterior._risk_table import gaps, snapped, stretches_of
from .._priors._families import DefaultMean
from .._sampling._law import Law
from .._sampling._process import Process
from .._sampling._request import width
from ._provenance import FEW, SUBSTANTIAL, Column, Doubt, reach_of

_PRIOR_EVENTS = 0.499  # a stated prior with half an event, as Jeffreys's has, speaks for itself
_AREAS = TermKind.POWER, TermKind.DISCOUNTED
_NO_STRETCHES = np.empty((2, 0))


class Part(NamedTuple):
    """A process in a model's law, with its probability and any earlier data that it holds."""

    weight: float
    process: Process
    history: PosteriorTable | None = None


class Doubts:
    """Describes the columns of one model's draws.

    Masses come from the law's `sf_given`. Being made of differences of hazards, it holds where S
    itself underflows. With weights or clusters, `independent` says how many independent events
    there are of a cause, from an origin to a horizon, and `effective` is as in `thin_stretches`.
    """

    def __init__(
        self,
        law: Law,
        parts: Sequence[Part] = (),
        independent: Callable[[float, float, int], float] | None = None,
        effective: Floats | None = None,
    ) -> None:
        self._law, self._table, self._parts, self._independent = law, law.table, parts, independent
        self._observed, self._survivors, self._events, _, _ = law.table.risk()
        self._tails: dict[float, float] = {}
        self._totals: dict[int, Floats] = {}
        self._gaps = self._thin = _NO_STRETCHES
        if not law.table.whole:  # there may be delayed entry
            self._gaps = np.minimum(gaps(law.table), law.table.determined_until)
            self._thin = thin_stretches(law.table, effective)

    def columns(self, functional: Functional, draws: Floats) -> tuple[Column, ...]:
        return tuple(self._column(*parts) for parts in _split(functional, draws))

    def gap(self, origin: float = -math.inf, reach: float = math.inf) -> tuple[float, float]:
        """The mass with no one at risk between two times, and where the last such stretch ends."""
        return self._mass(self._gaps, origin, reach)

    def tail_mass(self, origin: float = -math.inf) -> float:
        if origin not in self._tails:
            last = min(self._table.last_exit, self._table.determined_until)
            self._tails[origin] = float(self._law.sf_given(np.array(last), origin))
        return self._tails[origin]

    def _column(self, label: str, terms: tuple[Term, ...], draws: Floats) -> Column:
        first, tail_index = terms[0], self._law.tail_index
        quantile = first.kind is TermKind.QUANTILE
        origin = self._snapped(first.origin)
        reach = self._snapped(reach_of(draws) if quantile else max(term.time for term in terms))
        horizon = self._crossing(origin, first.argument) if quantile else reach
        enough = FEW
        if terms[-1].kind in _AREAS and terms[-1].argument:
            # An area ignores the events at its end, and makes little of those just before.
            horizon, enough = min(horizon, horizon * (1 - 2 * self._table.tolerance)), FEW + 1
        few = self._few_events(origin, horizon, cast(int, first.cause), enough)
        thin, late = self._thin_risk_set(origin, reach), self._late_start(origin, reach)
        if thin and late and not late.starred:  # the one note has the remedy for both
            late = None
        return Column(
            label,
            None if quantile else reach,
            _moments(terms, draws, self._table.last_exit, tail_index),
            tail_index < math.inf and any(term.kind is TermKind.INTEGRAL for term in terms),
            origin,
            self.tail_mass(origin),
            *self.gap(origin, reach),
            tuple(filter(None, (few, thin, late))),
        )

    def _few_events(self, origin: float, horizon: float, cause: int, enough: int) -> Doubt | None:
        if not self._table.subjects or horizon <= origin:
            return None
        if cause not in self._totals:
            events = self._table.events_by_cause()[:, cause - 1] if cause else self._events
            self._totals[cause] = events.cumsum()
        count = _between(self._observed, self._totals[cause], origin, horizon)
        if self._independent is not None:
            count = round(min(count, self._independent(origin, horizon, cause)), 9)
        if count >= enough or count == horizon == 0:
            return None
        stated = borrowed = 0.0
        for weight, process, history in self._parts:
            prior, end = process.prior, min(horizon, max(self._table.last_exit, origin))
            if not prior.default and not prior.absent:
                share = prior.causes[cause - 1] if cause and prior.causes is not None else 1
                stated += weight * share * prior.events(origin, end)
            if history is not None and process.table.subjects > self._table.subjects:
                times, _, events, _, _ = history.risk()
                borrowed += weight * _between(times, events.cumsum(), origin, horizon)
        if stated >= _PRIOR_EVENTS or count + borrowed >= enough:
            return None
        return Doubt("few", count, words="effective " if self._independent else "")

    def _thin_risk_set(self, origin: float, reach: float) -> Doubt | None:
        mass, end = self._mass(self._thin, origin, reach)
        return Doubt("thin", mass, end) if end else None

    def _late_start(self, origin: float, reach: float) -> Doubt | None:
        """The default prior rules out events before the first entry, which the data cannot."""
        for weight, process, _ in self._parts:
            mean = process.prior.mean
            if weight >= SUBSTANTIAL and isinstance(mean, DefaultMean):
                # Those added by an update may have entered before the prior starts.
                starts, ends = np.minimum(self._gaps, mean.start)
                lengths = np.maximum(np.minimum(ends, reach) - np.maximum(starts, origin), 0)
                if (unseen := float(lengths.sum())) > self._table.tolerance * mean.start:
                    end = float(ends[lengths > 0][-1])
                    return Doubt("late", -math.expm1(-mean.rate * unseen), end)
        return None

    def _crossing(self, origin: float, share: float) -> float:
        """The time by which the Nelson–Aalen curve has lost that share since `origin`."""
        first = int(self._observed.searchsorted(origin, "right"))
        behind = self._nelson_aalen[first - 1] if first else 0
        row = self._nelson_aalen.searchsorted(behind - math.log1p(-share))
        return float(self._observed[row]) if row < self._observed.size else math.inf

    @functools.cached_property
    def _nelson_aalen(self) -> Floats:
        return np.cumsum(self._events / np.maximum(self._survivors + self._events, 1e-300))

    def _snapped(self, time: float) -> float:
        if math.isinf(time):
            return time
        row = self._observed.searchsorted(time * (1 - self._table.tolerance))
        near = self._observed[row : row + 1]
        if not near.size or near[0] > time + 2 * self._table.tolerance * abs(time):
            return time
        return float(snapped(np.array(time), near, self._table.tolerance))

    def _mass(self, stretches: Floats, origin: float, reach: float) -> tuple[float, float]:
        if not stretches.size:
            return 0.0, 0.0
        starts, ends = stretches
        met = stretches[:, ends.searchsorted(origin, "right") : starts.searchsorted(reach)]
        if not met.size:
            return 0.0, 0.0
        before, after = self._law.sf_given(np.minimum(met, reach), origin)
        return float(np.sum(before - after)), float(met[1, -1])


def thin_stretches(table: PosteriorTable, effective: Floats | None = None) -> Floats:
    """The starts and the ends of the times at which very few are at risk, before others enter.

    `effective` is Kish's number at risk in each row, if the subjects have random weights.
    """
    observed, survivors, events, censored, entered = table.risk()
    at_risk = survivors + events if effective is None else np.minimum(survivors + events, effective)
    most_later = np.maximum.accumulate(at_risk[::-1])[::-1]
    # Under the root of the number to come, one event outweighs the sd that they all leave.
    thin = (at_risk < np.maximum(FEW, np.sqrt(most_later))) & (most_later >= 2 * at_risk)
    if effective is not None:
        # Random weights stray from the posterior where so few are joined by anyone at all.
        joined = entered > censored * (1 + 1e-9)  # and not by their own next intervals
        thin |= (at_risk < FEW - 1e-9) & np.logical_or.accumulate(joined[::-1])[::-1]
    edges = stretches_of(observed, (at_risk > 0) & thin)
    return np.asarray(np.minimum(edges, table.determined_until))


def _between(times: Floats, totals: Floats, origin: float, horizon: float) -> float:
    """The rise of running totals after one time, up to and at another."""
    first, last = times.searchsorted((origin, horizon), "right").tolist()
    return float((totals[last - 1] if last else 0) - (totals[first - 1] if first else 0))


def fewest_moments(functional: Functional, draws: Floats, last: float, tail_index: float) -> int:
    """How many of the posterior mean and variance exist for all of a functional's columns."""
    return min(
        _moments(terms, own, last, tail_index) for _, terms, own in _split(functional, draws)
    )


def _split(functional: Functional, draws: Floats) -> Iterator[tuple[str, tuple[Term, ...], Floats]]:
    """Each column's label, terms and draws."""
    each, columns = len(functional._terms) // width(functional), draws.reshape(len(draws), -1).T
    for i, label in enumerate(functional._labels or ("",)):
        yield label, functional._terms[i * each : (i + 1) * each], columns[i]


def _moments(terms: tuple[Term, ...], draws: Floats, last: float, tail_index: float) -> int:
    if terms[0].kind is TermKind.QUANTILE:
        # A quantile has F's tail, times its chance of passing the data. That chance is never 0,
        # but if no draw passes, the mean and sd describe all that anyone will see.
        order = 1.0 if draws.max() > last else -1.0
    else:
        order = max(map(_order, terms))
    return (order < tail_index) + (2 * order < tail_index)


def _order(term: Term) -> float:
    """The order of the moment of the prior mean that the term needs."""
    unbounded = term.kind in (TermKind.POWER, TermKind.VARIANCE) and term.time == math.inf
    return term.argument if unbounded else -1
