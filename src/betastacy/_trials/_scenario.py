"""A design and the source of its subjects, as the core needs them, run in blocks of trials."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, number
from .._core import Key, PosteriorTable, Refusal
from .._core.trials import TrialJob
from .._data import Observations
from .._models._groups import for_each
from .._models._model import Model
from .._priors import Mean, Prior, as_mean
from .._priors._scipy import is_scipy
from .._progress import progress_bar
from ._analysis import NO_ROWS, AnalysisPlan, Components, components
from ._replicates import ReplicateError, T
from ._simulate import in_batches
from ._truths import each_truth

# How each trial ended: `Ending` in _core/trials/conduct.pxi. The last four are sets.
ENDING = np.dtype(
    [
        (name, np.float64)
        for name in (
            "look", "outcome", "size", "events", "duration", "probability", "past_data",
            "unreached", "skipped", "succeeded", "dropped",
        )
    ]
)  # fmt: skip
Endings = NDArray[np.void]

_REAL_DRAWS = 100_000  # at least, for a look at real data
# A block's size fixes each trial's random numbers, so a change here would change every result.
_BLOCK_TRIALS, _BLOCK_SUBJECTS = 128, 100_000  # at most
_COST_OF_PREDICTING, _COST_OF_PYTHON = 16, 8  # by these factors, slower trials have smaller blocks
_REASONS = {
    "undetermined": "The summary depends on times past the last observation, where a prior has no "
    "mass. Use a prior that reaches further.",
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
        """The share expected to enrol by a date. If all enrol at once, they do just after 0."""
        if self.accrual is not None:
            return -math.expm1(-self.accrual.hazard(np.array([date]))[0])
        return min(date / self.period, 1) if self.period else float(date > 0)


class Start(NamedTuple):
    """Where the times to come are drawn from, and the subjects so far, arm after arm."""

    laws: tuple[Components, ...]
    certain: tuple[bool, ...]  # the arm's times come from its table's mean, not from a draw of G
    sizes: tuple[int, ...]
    shared: bool = False  # every arm has the same draw of G
    effects: tuple[tuple[int, dict[str, float]], ...] = ()  # on some arms' certain laws
    now: float = -math.inf
    entry: Floats = NO_ROWS.time
    time: Floats = NO_ROWS.time
    status: NDArray[np.uint8] = NO_ROWS.status
    followed: NDArray[np.uint8] = NO_ROWS.status
    learned: Any = None  # a forecast's `LearnedRates`, which take the place of the plan and laws


class Running(NamedTuple):
    """The arguments that say where a study runs."""

    workers: int = 1
    executor: Executor | None = None
    progress: bool = False


class Scenario(NamedTuple):
    """Trials from `start`, through the looks from `first` on. It is plain data, for any worker."""

    enrolment: Enrolment
    analysis: AnalysisPlan
    looks: list[dict[str, float]]
    start: Start
    first: int = 0
    dropped: int = 0  # the set of arms that an earlier look has dropped

    @property
    def block(self) -> int:
        """The trials in one replicate of `simulate`: enough to hide the cost of starting it."""
        trials = _BLOCK_TRIALS
        if any(look["predictive"] for look in self.looks[self.first :]):
            trials //= _COST_OF_PREDICTING
        if self.analysis.needs_python:
            trials //= _COST_OF_PYTHON
        return max(1, min(trials, _BLOCK_SUBJECTS // sum(self.enrolment.sizes)))

    def ending_at(self, index: int) -> "Scenario":
        """Every trial that holds this look stops there: for futility, if not for success."""
        looks = [dict(look) for look in self.looks]
        looks[index] |= {"futility": 2, "keep": 0}
        return self._replace(looks=looks)

    def after(self, chances: Floats) -> "Scenario":
        """Without the arms that the first look drops at these P, unless it drops them all."""
        look, ranked = self.looks[self.first], np.argsort(-chances, kind="stable")
        going = ranked[chances[ranked] >= look["futility"]][: int(look["keep"]) or None]
        dropped = np.setdiff1d(ranked, going).tolist() if going.size else []
        return self._replace(dropped=sum(2 << arm for arm in dropped))

    def compiled(self) -> TrialJob:
        return TrialJob(self.enrolment, self.analysis, self.looks, self.start)

    def step(self, count: int, rng: np.random.Generator) -> Floats:
        """The first `count` trials of a block."""
        keys = Key(rng), Key(rng)
        job = self.compiled()
        return explained(lambda: job.run(*keys, self.first, self.block, count, self.dropped))

    def hold(self, imputations: int, seed: int) -> tuple[int, Floats]:
        """Hold the first look on the start's data. Gives the outcome, and each treated arm's P."""
        looks = [dict(look) for look in self.looks]
        for name, least in ("draws", _REAL_DRAWS), ("imputations", imputations):
            looks[self.first][name] = max(looks[self.first][name], least)
        return explained(lambda: self._replace(looks=looks).compiled().hold(Key(seed), self.first))

    def endings(self, count: int, seed: int, running: Running) -> Endings:
        endings, done = np.empty(count, ENDING), 0
        step = partial(self.step, min(count, self.block))
        blocks = math.ceil(count / self.block)
        batches = in_batches(step, blocks, seed, running.workers, running.executor)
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

    def replay(self, count: int, seed: int) -> Iterator[tuple[slice, Key]]:
        """Each block's slice of the trials, and the key from which `endings` drew its subjects."""
        firsts = range(0, count, block := self.block)
        keys = in_batches(Key, len(firsts), seed, workers=1, executor=None)
        for first, (key,) in zip(firsts, keys, strict=True):
            yield slice(first, min(first + block, count)), key

    def check_priors(self, seed: int) -> None:
        """Fit the stated priors to one trial, so that they warn of a wrong unit, for example."""
        (dates,), (times,) = explained(lambda: self.compiled().events(Key(seed), 1, 1))
        horizon = max(one.horizon for one in self.analysis.questions)
        end = min(max(look["time"] for look in self.looks), horizon, 1e300)
        status, times = ((dates < math.inf) & (times <= end)).view(np.uint8), times.clip(0, end)
        ends = np.cumsum(self.enrolment.sizes).reshape(-1, self.analysis.strata)[:-1, -1]
        arms = np.split(np.arange(times.size), ends)
        for arm, rows in zip(self.analysis.arms, arms, strict=True):
            if arm.stated is not None:
                arm.stated._conditioned(Observations(times[rows], status[rows]))


def has_look(sets: Floats, index: int) -> NDArray[np.bool_]:
    """Whether each set of looks or arms holds this one. The k-th is the bit of value 2**k."""
    return np.array(sets.astype(np.int64) & 2**index, bool)


def explained(work: Callable[[], T]) -> T:
    """Call the core, and put any refusal into words."""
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


def start_from(
    arms: Mapping[Hashable, int], truths: Any, strata: Mapping[Hashable, float] | None = None
) -> Start:
    """A trial that has not begun."""
    given = each_truth(arms, strata, truths)
    laws = tuple(_truth(truth, name) for name, truth, _ in given)
    certain = tuple(not isinstance(truth, Model) for _, truth, _ in given)
    effects = []
    for k, ((_, _, effect), (_, tables)) in enumerate(zip(given, laws, strict=True)):
        if effect:
            onset = tables[0].hazard(np.array([effect.delay]))[0] if effect.delay else 0
            effects.append((k, {"ratio": effect.hazard_ratio, "onset": onset}))
    return Start(laws, certain, (0,) * len(given), not isinstance(truths, Mapping), tuple(effects))


def determined(model: Model, name: str) -> Components:
    """A model's components, checked so that whole lifetimes can be drawn from them."""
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
