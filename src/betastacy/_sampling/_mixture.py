"""A G that comes from one of several processes, each with a probability."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._checks import Floats
from .._core import AtomJob
from .._posterior._moments import Moments
from .._progress import Advance
from ._drawing import generator_for, key_from
from ._process import Process
from ._request import Named, Options, width

_CHUNK_VALUES = 1 << 20


class MixedProcess:
    """A `Law` in which each draw picks a component, so any subset of the rows is a fair sample."""

    def __init__(self, weights: Floats, components: Sequence[Process]) -> None:
        self.live = [(w, one) for w, one in zip(weights, components, strict=True) if w]
        self.likeliest = components[int(weights.argmax())]
        self.table = self.likeliest.table
        self.tail_index = min(one.tail_index for _, one in self.live)

    def _chances(self) -> Floats:
        return np.array([weight for weight, _ in self.live])

    def hazard(self, times: Floats) -> Floats:
        fallen, log_left = np.zeros_like(times), np.full_like(times, -np.inf)
        for weight, one in self.live:
            hazard = one.hazard(times)
            fallen -= weight * np.expm1(-hazard)
            log_left = np.logaddexp(log_left, math.log(weight) - hazard)
        return np.where(fallen < 0.5, -np.log1p(-np.minimum(fallen, 0.5)), -log_left)

    def sf_given(self, times: Floats, origin: float) -> Floats:
        parts = (weight * one.sf_given(times, origin) for weight, one in self.live)
        return sum(parts, np.zeros_like(times))

    def time(self, hazards: Floats) -> Floats:
        """Bisect on the bits of the times, which are in the same order, so as to hit atoms."""
        shape, hazards = hazards.shape, hazards.ravel()
        first, last = np.full(hazards.size, np.inf), np.zeros(hazards.size)
        for _, one in self.live:
            times = one.time(hazards)
            first, last = np.minimum(first, times), np.maximum(last, times)
        low, high = first.view(np.int64), last.view(np.int64)
        reached = hazards * (1 - 1e-13)  # so that the quantile at F*(x) stays on an atom x
        while (open_ := np.flatnonzero((low < high) & (hazards < np.inf))).size:
            middle = low[open_] + (high[open_] - low[open_]) // 2
            passed = self.hazard(middle.view(np.float64)) >= reached[open_]
            high[open_[passed]], low[open_[~passed]] = middle[passed], middle[~passed] + 1
        return last.reshape(shape)

    def survival_moments(self, times: Floats) -> Moments:
        return self._moments(lambda one: one.survival_moments(times))

    def rmst_moments(self, horizons: Floats) -> Moments:
        return self._moments(lambda one: one.rmst_moments(horizons))

    def _moments(self, of: Callable[[Process], Moments]) -> Moments:
        """The law of total variance, one component at a time."""
        total: Any = 0.0
        mean = squares = total
        for weight, one in self.live:
            own, total = of(one), total + weight
            step = own.mean - mean
            squares = squares + weight * (own.sd**2 + step**2 * (1 - weight / total))
            mean = mean + step * (weight / total)
        return Moments(mean, np.sqrt(squares))

    def predict(self, size: int, start: float, behind: float, rng: np.random.Generator) -> Floats:
        passed = np.array([one.hazard(np.array(start)) for _, one in self.live])
        chances = np.exp(np.log(self._chances()) + behind - passed)
        times = np.empty(size)
        for k, rows in allotted(size, chances, rng):
            times[rows] = self.live[k][1].predict(rows.size, start, passed[k], rng)
        return times

    def draw(
        self, wanted: Named, size: int, options: Options, rng: Any, advance: Advance | None
    ) -> tuple[dict[str, Floats], float]:
        generator = generator_for([self.table.digest], rng)
        # No draws yet: the likeliest component speaks for all in warning of a small m.
        empty, resolution = self.likeliest.draw(wanted, 0, options, generator, None)
        values = {name: np.empty((size, *one.shape[1:])) for name, one in empty.items()}
        chances = self._chances()
        chunk = max(1024, _CHUNK_VALUES // sum(map(width, wanted.values())))
        for start in range(0, size, chunk):
            for k, rows in allotted(min(chunk, size - start), chances, generator):
                part, used = self.live[k][1].draw(
                    wanted, rows.size, options, generator, advance, quiet=True
                )
                resolution = max(resolution, used)
                for name, array in values.items():
                    array[start + rows] = part[name]
        return values, resolution

    def atom_batches(
        self, size: int, horizon: float, options: Options, rng: Any
    ) -> Iterator[tuple[Floats, Floats]]:
        generator, chances = generator_for([self.table.digest], rng), self._chances()
        key, blocks = key_from(generator), itertools.count()

        def job(one: Process, quiet: bool = True) -> AtomJob:
            return one.atom_job(horizon, options, quiet)

        most = min(job(one, one is not self.likeliest).block_size for _, one in self.live)

        def batch(count: int) -> tuple[Floats, Floats]:
            parts = [
                (rows, *job(self.live[k][1]).draw(key, next(blocks), rows.size))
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
