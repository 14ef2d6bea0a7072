from enum import IntEnum
from typing import final

import numpy as np

from .._checks import Floats
from .._functionals import Term
from .posterior import PosteriorTable

class Method(IntEnum):
    EXACT = 0
    BOOTSTRAP = 1
    GRID = 2
    AUTO = 3

block_size: int
most_steps: float
most_points: float
most_intervals: float
most_units: float

class TermKind(IntEnum):
    SURVIVAL = 0
    POWER = 1
    VARIANCE = 2
    QUANTILE = 3
    INTEGRAL = 4
    DISCOUNTED = 5

@final
class Key:
    """Four words from a generator, or from the one that `default_rng` makes of a 64-bit seed."""

    def __new__(cls, rng: int | np.random.Generator) -> Key: ...

class ExternalSampler:
    """A sampler from another module. It serves one job, in place of that job's `method`."""

class Job:
    """A prepared request, for one thread at a time."""

    steps: float
    resolution: float
    block_size: int
    largest_precision: float

    def cancel(self, error: BaseException) -> None:
        """From any thread, make a running `draw` raise this error soon."""

@final
class TermJob(Job):
    def __new__(
        cls,
        table: PosteriorTable,
        method: int,
        resolution: float,
        population: float,
        wanted: tuple[Term, ...],
        sampler: ExternalSampler | None = None,
        pooled: Floats | None = None,
    ) -> TermJob:
        """With `pooled`, others read the jumps. See `Demand` in samplers/walk.pxd."""
    def spans(self) -> list[dict[str, float]]:
        """The laws that the span sampler has fitted, for tests. See spans/spans.pxd."""
    def single_variate(self) -> dict[str, float] | list[dict[str, float]] | None:
        """The same for a summary that takes one variate: a Beta's line, or a quantile's scores."""
    def twin(self) -> TermJob:
        """The same request, for another thread. A given `sampler` needs a `twin` of its own."""
    def draw(self, key: Key, block: int, out: Floats) -> None:
        """Fill draws × terms, from the start of this block on."""

@final
class AtomJob(Job):
    def __new__(
        cls,
        table: PosteriorTable,
        method: int,
        resolution: float,
        population: float,
        horizon: float,
        sampler: ExternalSampler | None = None,
    ) -> AtomJob: ...
    def draw(self, key: Key, block: int, size: int) -> tuple[Floats, Floats]: ...
