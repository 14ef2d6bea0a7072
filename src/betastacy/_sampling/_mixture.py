"""A G that comes from one of several processes, each with a probability."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import Floats
from .._core import AtomJob
from .._posterior._data_summary import RiskSets
from .._posterior._moments import Moments
from .._posterior._shared_risk import Exposure
from .._progress import Advance
from ._drawing import empty_draws, generator_for, key_from
from ._process import Process
from ._request import Named, Options

_CHUNK_VALUES = 1 << 20
_KEPT_ROWS = 1 << 17  # in the components' tables, which then take about 18 MB
_ALWAYS_KEPT = 4  # components, however large the data
_PROBES = 128  # times that are tried in one pass of the search for quantiles


class MixedProcess:
    """Each draw picks a component, so any subset of the draws is a fair sample.

    Only the likeliest components keep their tables. The others are built whenever they are needed.

    Attributes
    ----------
    chances
        The weights that are not 0. ``component(k)`` is the process that has the k-th of them.
    """

    weighting = None  # its subjects have no random weights

    def __init__(self, weights: Sequence[float] | Floats, components: Sequence[Process]) -> None:
        self.weights, self.components = weights, components

    @cached_property
    def _possible(self) -> list[Process]:
        return [one for weight, one in zip(self.weights, self.components, strict=True) if weight]

    @cached_property
    def chances(self) -> Floats:
        return np.array([weight for weight in self.weights if weight])

    @cached_property
    def _kept(self) -> set[int]:
        room = 1 + _KEPT_ROWS // (self.data.table.risk().shape[1] + 1)
        return set(np.argsort(-self.chances, kind="stable")[:room].tolist())

    def component(self, k: int) -> Process:
        one = self._possible[k]
        return one if len(self._possible) <= _ALWAYS_KEPT or k in self._kept else one.built()

    def _each(self) -> Iterator[tuple[float, Process]]:
        return ((weight, self.component(k)) for k, weight in enumerate(self.chances.tolist()))

    @cached_property
    def likeliest(self) -> Process:
        return self._possible[int(self.chances.argmax())]

    @property
    def data(self) -> RiskSets:
        return self.likeliest.data

    def exposures(self) -> dict[str, Exposure]:
        return {"": Exposure(self.data.table, self.data.table)}

    @property
    def determined_until(self) -> float:
        return self.likeliest.determined_until

    @cached_property
    def tail_index(self) -> float:
        return min(one.tail_index for one in self._possible)

    def hazard(self, times: Floats) -> Floats:
        failed, log_left = np.zeros_like(times), np.full_like(times, -np.inf)
        for weight, one in self._each():
            hazard = one.hazard(times)
            failed -= weight * np.expm1(-hazard)
            log_left = np.logaddexp(log_left, math.log(weight) - hazard)
        return np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -log_left)

    def sf_given(self, times: Floats, origin: float) -> Floats:
        parts = (weight * one.sf_given(times, origin) for weight, one in self._each())
        return sum(parts, np.zeros_like(times))

    def time(self, hazards: Floats) -> Floats:
        """Search over the floats' bit patterns, which are in order, so as to hit atoms exactly.

        Each pass tries many times at once, since it may have to build every component.
        """
        shape, hazards = hazards.shape, hazards.ravel()
        first, last = np.full(hazards.size, np.inf), np.zeros(hazards.size)
        for _, one in self._each():
            times = one.time(hazards)
            first, last = np.minimum(first, times), np.maximum(last, times)
        low, high = first.view(np.int64), last.view(np.int64)
        reached = hazards * (1 - 1e-13)  # so that the quantile at F*(x) stays on an atom x
        while (open_ := np.flatnonzero((low < high) & (hazards < np.inf))).size:
            parts, below, above = 2 + _PROBES // open_.size, low[open_, None], high[open_, None]
            step = np.maximum((above - below) // parts, 1)
            tried = np.minimum(below + step * np.arange(1, parts) - 1, above)
            passed = self.hazard(tried.view(np.float64)) >= reached[open_, None]
            high[open_] = np.where(passed, tried, above).min(axis=1)
            low[open_] = np.where(passed, below, tried + 1).max(axis=1)
        return last.reshape(shape)

    def survival_moments(self, times: Floats) -> Moments:
        return self._moments(lambda one: one.survival_moments(times))

    def rmst_moments(self, horizons: Floats) -> Moments:
        return self._moments(lambda one: one.rmst_moments(horizons))

    def _moments(self, of: Callable[[Process], Moments]) -> Moments:
        """The law of total variance, one component at a time."""
        total: Any = 0.0
        mean = squares = total
        for weight, one in self._each():
            own, total = of(one), total + weight
            step = own.mean - mean
            squares = squares + weight * (own.sd**2 + step**2 * (1 - weight / total))
            mean = mean + step * (weight / total)
        return Moments(mean, np.sqrt(squares))

    def predict(self, size: int, start: float, behind: float, rng: np.random.Generator) -> Floats:
        passed = np.zeros(self.chances.size)
        if start > -math.inf:
            passed[:] = [one.hazard(np.array(start)) for _, one in self._each()]
        chances = np.exp(np.log(self.chances) + behind - passed)
        times = np.empty(size)
        for k, rows in allotted(size, chances, rng):
            times[rows] = self.component(k).predict(rows.size, start, passed[k], rng)
        return times

    def check(self, options: Options) -> None:
        """A subclass may refuse options that each of its components would accept."""

    def draw(
        self, wanted: Named, size: int, options: Options, rng: Any, advance: Advance | None
    ) -> tuple[dict[str, Floats], float]:
        self.check(options)
        generator = generator_for([self.data.digest], rng)
        # A call with no draws gives any warning about a small m. The calls below are quiet.
        _, resolution = self.likeliest.draw(wanted, 0, options, generator, None)
        values = empty_draws(wanted, size)
        chunk = max(1024, _CHUNK_VALUES // sum(one._width for one in wanted.values()))
        for start in range(0, size, chunk):
            for k, rows in allotted(min(chunk, size - start), self.chances, generator):
                part, used = self.component(k).draw(
                    wanted, rows.size, options, generator, advance, quiet=True
                )
                resolution = max(resolution, used)
                for name, array in values.items():
                    array[start + rows] = part[name]
        return values, resolution

    def atom_batches(
        self, size: int, horizon: float, options: Options, rng: Any
    ) -> Iterator[tuple[Floats, Floats]]:
        self.check(options)
        generator, chances = generator_for([self.data.digest], rng), self.chances
        key, blocks = key_from(generator), itertools.count()

        def job(one: Process, quiet: bool = True) -> AtomJob:
            return one.atom_job(horizon, options, quiet)

        most = min(job(one, one is not self.likeliest).block_size for _, one in self._each())

        def batch(count: int) -> tuple[Floats, Floats]:
            parts = [
                (rows, *job(self.component(k)).draw(key, next(blocks), rows.size))
                for k, rows in allotted(count, chances, generator)
            ]
            atoms, weights = np.zeros((2, count, max(own.shape[1] for _, own, _ in parts)))
            for rows, own, masses in parts:
                filled = own.shape[1]
                atoms[rows, :filled], atoms[rows, filled:] = own, own[:, -1:]
                weights[rows, :filled] = masses
            return atoms, weights

        return (batch(min(most, size - start)) for start in range(0, size, most))


def allotted(size: int, chances: Floats, rng: np.random.Generator) -> Iterator[tuple[int, Any]]:
    """Give each of `size` rows a component, independently. Yields those that got some."""
    possible = np.flatnonzero(chances)
    counts = rng.multinomial(size, chances[possible] / chances.sum())
    order, ends = rng.permutation(size), np.cumsum(counts)
    for k in np.flatnonzero(counts):
        yield int(possible[k]), order[ends[k] - counts[k] : ends[k]]
