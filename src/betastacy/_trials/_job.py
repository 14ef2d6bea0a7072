"""What the core needs to run trials, and the running of them in blocks."""

import math
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, number
from .._core import Key, PosteriorTable, Refusal
from .._core.trials import TrialJob
from .._data import Observations, shown
from .._models._groups import for_each
from .._models._model import Model
from .._priors import Mean, Prior, as_mean
from .._priors._scipy import is_scipy
from .._progress import progress_bar
from ._analysis import NO_ROWS, Analysis, Components, components
from ._simulate import ReplicateError, in_batches

T = TypeVar("T")

# How each trial ended: `Ending` in _core/trials/conduct.pxi.
ENDING = np.dtype(
    [
        (name, np.float64)
        for name in (
            "look", "outcome", "size", "events", "duration", "probability", "past_data",
            "unreached", "skipped",
        )
    ]
)  # fmt: skip
Endings = NDArray[np.void]

_REAL_DRAWS = 100_000
_REASONS = {
    "undetermined": "A prior has no mass past the last observation, where the summary looks. Use "
    "a prior that reaches further.",
    "too costly": "A precision is too large to draw from. For a truth that is certain, pass the "
    "distribution itself.",
}


class Enrolment(NamedTuple):
    """Accrual is uniform over `period` if it has no table. An arm with no table has no dropout."""

    sizes: tuple[int, ...]
    period: float
    accrual: PosteriorTable | None
    dropout: tuple[PosteriorTable | None, ...]

    def share_by(self, date: float) -> float:
        """Of the subjects, who are expected to have enrolled. With no period, at 0 it is none."""
        if self.accrual is not None:
            return -math.expm1(-self.accrual.hazard(np.array([date]))[0])
        return min(date / self.period, 1) if self.period else float(date > 0)


class Start(NamedTuple):
    """Where the times to come are drawn from, and the subjects so far, arm after arm.

    An arm that is `known` draws from its table's mean. With `shared`, both have the same G.
    """

    laws: tuple[Components, ...]
    known: tuple[bool, ...]
    shared: bool = False
    now: float = -math.inf
    sizes: tuple[int, ...] = (0, 0)
    entry: Floats = NO_ROWS.time
    time: Floats = NO_ROWS.time
    status: NDArray[np.uint8] = NO_ROWS.status
    followed: NDArray[np.uint8] = NO_ROWS.status


class Running(NamedTuple):
    """The arguments that say where a study runs."""

    workers: int = 1
    executor: Executor | None = None
    progress: bool = False


class Job(NamedTuple):
    """Trials from `start`, through the looks from `first` on. It is plain data, for any worker."""

    enrolment: Enrolment
    analysis: Analysis
    looks: list[dict[str, float]]
    start: Start
    first: int = 0

    @property
    def block(self) -> int:
        """Trials in one replicate of `simulate`: enough to hide its cost. The design fixes it."""
        nested = any(look["predictive"] for look in self.looks[self.first :])
        slow = not all(arm.compiled for arm in self.analysis.arms)
        return max(1, min(128 >> 4 * nested >> 3 * slow, 100_000 // sum(self.enrolment.sizes)))

    def compiled(self) -> TrialJob:
        return TrialJob(self.enrolment, self.analysis, self.looks, self.start)

    def step(self, count: int, rng: np.random.Generator) -> Floats:
        """The first `count` trials of a block."""
        keys = Key(rng), Key(rng)
        return explained(lambda: self.compiled().run(*keys, self.first, self.block, count))

    def hold(self, imputations: int, seed: int) -> tuple[int, float]:
        """The first look, at the start's own data. It is a real one, so it gets more draws."""
        looks = [dict(look) for look in self.looks]
        for name, least in ("draws", _REAL_DRAWS), ("imputations", imputations):
            looks[self.first][name] = max(looks[self.first][name], least)
        return explained(lambda: self._replace(looks=looks).compiled().hold(Key(seed), self.first))

    def endings(self, count: int, seed: int, running: Running) -> Endings:
        endings, done = np.empty(count, ENDING), 0
        step = partial(self.step, min(count, self.block))
        batches = in_batches(step, -(-count // self.block), seed, *running[:2])
        try:
            with closing(batches), progress_bar(running.progress, count, "trials") as advance:
                for batch in batches:
                    rows = np.concatenate(batch).view(ENDING)[: count - done, 0]
                    endings[done : done + rows.size] = rows
                    done += rows.size
                    if advance is not None:
                        advance(rows.size)
        except ReplicateError as error:
            raise ValueError(f"A simulated trial could not be run. {error.args[2]}") from error
        return endings

    def replay(self, count: int, seed: int, take: Callable[[slice, Floats, Floats], None]) -> None:
        """Draw the subjects of `endings` again, which saves keeping them.

        `take` is given some trials, and their subjects' dates of event and times of exit.
        """
        compiled, block = self.compiled(), self.block
        blocks = in_batches(Key, -(-count // block), seed, 1, None)
        for first, (key,) in zip(range(0, count, block), blocks, strict=True):
            take(
                slice(first, first + block), *compiled.events(key, block, min(count - first, block))
            )

    def check_priors(self, seed: int) -> None:
        """Give the warnings that a stated prior would, such as of another unit, on one trial."""
        (dates,), (times,) = explained(lambda: self.compiled().events(Key(seed), 1, 1))
        end = min(max(look["time"] for look in self.looks), self.analysis.reach, 1e300)
        status, times = ((dates < math.inf) & (times <= end)).view(np.uint8), times.clip(0, end)
        arms = np.split(np.arange(times.size), self.enrolment.sizes[:-1])
        for arm, rows in zip(self.analysis.arms, arms, strict=True):
            if arm.stated is not None:
                arm.stated._conditioned(Observations(times[rows], status[rows]))


def explained(work: Callable[[], T]) -> T:
    try:
        return work()
    except Refusal as refusal:
        reason = _REASONS.get(refusal.args[0], "The summary is undefined in some draws.")
        raise ValueError(reason) from None


def enrolment_of(arms: Mapping[Hashable, int], accrual: Any, dropout: Any) -> Enrolment:
    leaving = tuple(
        None if one is None else _table(one, "dropout")
        for one in for_each(arms, dropout, "dropout").values()
    )
    if isinstance(accrual, Mean) or is_scipy(accrual):
        return Enrolment(tuple(arms.values()), 0, _table(accrual, "accrual"), leaving)
    period = number(accrual, "accrual, unless it is a distribution,")
    if not 0 <= period <= 1e150:
        raise ValueError(f"accrual must be finite and not negative, not {period:g}.")
    return Enrolment(tuple(arms.values()), period, None, leaving)


def start_from(arms: Mapping[Hashable, int], truths: Any) -> Start:
    """A trial that has not begun."""
    given = for_each(arms, truths, "truths")
    laws = tuple(_truth(truth, f"The truth of {shown(arm)}") for arm, truth in given.items())
    known = tuple(not isinstance(truth, Model) for truth in given.values())
    return Start(laws, known, shared=not isinstance(truths, Mapping))


def determined(model: Model, name: str) -> Components:
    """The law of a model from which whole lifetimes can be drawn."""
    weights, tables = components(model, name)
    until = min(table.determined_until for table in tables)
    if until < math.inf:
        raise ValueError(
            f"{name} says nothing of times past {until:g}, where some are still alive. Use a prior "
            "that reaches further."
        )
    if any((table.knots()[:1] < 0).any() for table in tables):
        raise ValueError(f"{name} has negative values, which cannot be lifetimes.")
    return weights, tables


def _truth(truth: Any, name: str) -> Components:
    return determined(truth, name) if isinstance(truth, Model) else ([1.0], [_table(truth, name)])


def _table(distribution: Any, name: str) -> PosteriorTable:
    return Prior(as_mean(distribution, name), 1).posterior()
