"""The design of a trial."""

import dataclasses
import math
from collections.abc import Hashable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from .._checks import number, whole
from .._data import DataArguments, shown
from .._functionals import Functional
from .._models._groups import for_each
from .._models._model import Model
from .._priors import NO_PRIOR, Mean, as_mean
from .._results import _render as render
from .._sampling._drawing import generator_for, generator_from
from .._sampling._request import checked_size
from ._analysis import AnalysisPlan, analysis_of, check_within_range
from ._forecast import Forecast, start_at
from ._interim import interim_from
from ._look import Look, checked_looks, probability
from ._scenario import ENDING, Running, Scenario, Start, enrolment_of, start_from
from ._search import Simulate, SizeSearch, ThresholdSearch, find_size, find_threshold
from ._study import Printed, Study

_MOST_SUBJECTS = 10**6  # in an arm


@dataclass(frozen=True, repr=False)
class Trial(Printed):
    """A trial that decides on the posterior probability of benefit.

    That is P(treated − control > margin) for the summary, or with one arm P(arm − goal > margin).
    All times are in one unit, and dates count from the start of accrual. The arguments are then
    attributes.

    Parameters
    ----------
    arms : mapping from label to int
        The sizes of one arm or two. The first of two is the reference.
    accrual : float or distribution
        Subjects enrol uniformly over this time, or at independent dates from this distribution.
    looks : list of Look
        In order. A look is skipped if a later one falls due first, or if its events never come.
        The last is then held when the last subject leaves.
    summary : functional
        One number, such as ``bs.rmst(24)``.
    margin : float, default 0
        The least benefit that counts. For non-inferiority it is negative.
    goal : float, optional
        What a single arm is compared with. If it is left out, `margin` is taken as the goal.
    better : {"higher", "lower"}
        With "lower", the benefit is control − treated, or goal − arm.
    prior : prior, or mapping from label to prior, optional
        As in `fit_groups`. The default is found anew at each look, from the data then.
    dropout : distribution, or mapping from label to one, optional
        Of the time from enrolment until a subject is lost.
    draws : int, default 4_000
        Each decision is as precise as this many posterior draws would make it. Most need few or
        none. A threshold near 0 or 1 gets enough for ten to fall past it.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.Trial(
    ...     {"control": 150, "treated": 150},
    ...     accrual=18,
    ...     looks=[bs.Look(time=27, futility=0.3), bs.Look(events=200, success=0.975)],
    ...     summary=bs.rmst(24),
    ... )
    Trial of 300: control 150, treated 150; accrual over 18; no dropout
    P is the posterior probability that rmst(24) has treated - control > 0
    Prior: default
    Look 1, at time 27: futility if P < 0.3
    Look 2, at 200 events: success if P > 0.975
    """

    arms: Mapping[Hashable, int]
    _: KW_ONLY
    accrual: Any
    looks: Sequence[Look]
    summary: Functional
    margin: float = 0
    goal: float | None = None
    better: Literal["higher", "lower"] = "higher"
    prior: Any = None
    dropout: Any = None
    draws: int = 4_000

    def __post_init__(self) -> None:
        arms = _checked_arms(self.arms)
        margin, goal = _finite(self.margin, "margin"), self.goal
        if len(arms) == 2 and goal is not None:
            raise ValueError("goal is for a trial of one arm. With two, use margin.")
        if len(arms) == 1 and goal is None:
            if margin <= 0:
                raise ValueError("A trial of one arm needs a goal for its summary: pass goal=.")
            margin, goal = 0.0, margin
        if self.better not in ("higher", "lower"):
            raise ValueError(f"better must be 'higher' or 'lower', not {self.better!r}.")
        vars(self).update(
            arms=arms,
            looks=checked_looks(self.looks, sum(arms.values())),
            margin=margin,
            goal=None if goal is None else _finite(goal, "goal"),
            prior=dict(self.prior) if isinstance(self.prior, Mapping) else self.prior,
            dropout=dict(self.dropout) if isinstance(self.dropout, Mapping) else self.dropout,
            draws=whole(self.draws, "draws", 100, 1e9),
        )
        enrolment_of(arms, self.accrual, self.dropout)
        self._analysis()
        check_within_range(self.summary, self.margin, self.goal)

    @property
    def size(self) -> int:
        """The planned number of subjects, in all arms."""
        return sum(self.arms.values())

    def replace(self, **changes: Any) -> "Trial":
        """The same design, with other values for some of its arguments.

        Examples
        --------
        >>> import betastacy as bs
        >>> look = bs.Look(time=24, success=0.95)
        >>> trial = bs.Trial({"new": 40}, accrual=6, looks=[look], summary=bs.median(), goal=9)
        >>> trial.replace(arms={"new": 60}).size
        60
        """
        return dataclasses.replace(self, **changes)

    def simulate(
        self,
        truths: Any,
        trials: int = 10_000,
        *,
        rng: Any = None,
        workers: int = 1,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> Study:
        """Find the power, the chances of stopping, and the expected size, events and duration.

        Parameters
        ----------
        truths : truth, or mapping from label to truth
            A truth is the distribution of the lifetimes, or a prior or posterior from which each
            trial draws its own. One truth for two arms gives both the same distribution.
        trials : int, default 10_000
        rng, workers, executor, progress
            As in `betastacy.simulate`. The results are the same wherever they run.

        Returns
        -------
        Study

        Examples
        --------
        >>> import betastacy as bs
        >>> look = bs.Look(time=42, success=0.975)
        >>> arms = {"old": 150, "new": 150}
        >>> trial = bs.Trial(arms, accrual=18, looks=[look], summary=bs.rmst(24))
        >>> truths = {"old": bs.Exponential(median=12), "new": bs.Exponential(median=18.5)}
        >>> round(trial.simulate(truths, 2000, rng=1).power, 1)
        0.8
        """
        simulate = self._simulator(truths, rng, Running(workers, executor, progress))
        return simulate(self, _count(trials, "trials"))

    def find_threshold(
        self,
        truths: Any,
        level: float = 0.025,
        trials: int = 40_000,
        *,
        rng: Any = None,
        workers: int = 1,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> ThresholdSearch:
        """Find the last look's threshold for success that holds the type I error at `level`.

        Parameters
        ----------
        truths : truth, or mapping from label to truth
            As in `simulate`, with a benefit that is just the margin.
        level : float, default 0.025
            The one-sided type I error, over all looks. The earlier thresholds stay as they are.
        trials, rng, workers, executor, progress
            As in `simulate`.

        Returns
        -------
        result
            It prints, and has the ``threshold``, its Monte Carlo standard error ``mcse``, the
            ``trial`` with that threshold, and the ``study`` of that trial.

        Examples
        --------
        >>> import betastacy as bs
        >>> looks = [bs.Look(time=15, success=0.99), bs.Look(time=30, success=0.95)]
        >>> trial = bs.Trial({"old": 60, "new": 60}, accrual=12, looks=looks, summary=bs.rmst(9))
        >>> found = trial.find_threshold(bs.Exponential(median=12), 0.025, 2000, rng=1)
        >>> found.threshold > 0.95, found.study.power <= 0.025
        (True, True)
        """
        running = Running(workers, executor, progress)
        simulate = self._simulator(truths, rng, running, "type I error")
        return find_threshold(self, simulate, probability(level, "level"), _count(trials, "trials"))

    def find_size(
        self,
        truths: Any,
        power: float = 0.8,
        trials: int = 4_000,
        *,
        most: int = 20_000,
        rng: Any = None,
        workers: int = 1,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> SizeSearch:
        """Find the number of subjects that gives a stated power.

        The arms, and the events at each look, grow in proportion. The dates, the accrual and the
        thresholds stay as they are.

        Parameters
        ----------
        truths : truth, or mapping from label to truth
            As in `simulate`.
        power : float, default 0.8
        trials : int, default 4_000
            To simulate at each of about nine sizes.
        most : int, default 20_000
            The largest size to try.
        rng, workers, executor, progress
            As in `simulate`.

        Returns
        -------
        result
            It prints, and has the total ``size``, the ``trial`` of that size, and the ``study`` of
            that trial. ``sizes``, ``powers`` and ``mcse`` are the curve that
            `betastacy.plot.power` draws and ``to_pandas`` gives.

        Examples
        --------
        >>> import betastacy as bs
        >>> look = bs.Look(time=18, success=0.95)
        >>> trial = bs.Trial({"new": 9}, accrual=6, looks=[look], summary=bs.rmst(12), goal=7)
        >>> 30 < trial.find_size(bs.Exponential(median=12), 0.8, 500, rng=1).size < 55
        True
        """
        simulate = self._simulator(truths, rng, Running(workers, executor, progress))
        count, most = _count(trials, "trials"), whole(most, "most", 2, _MOST_SUBJECTS)
        return find_size(self, simulate, probability(power, "power"), count, most)

    def forecast(
        self,
        time: Any,
        event: Any = None,
        group: Any = None,
        *,
        enrolled: Any,
        now: float,
        data: Any = None,
        lost: Any = None,
        prior: Any = None,
        size: int = 10_000,
        event_value: Any = None,
        censor_value: Any = None,
        censored: Any = None,
        unit: str = "days",
        rng: Any = None,
        workers: int = 1,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> Forecast:
        """Predict the success, the events and the end of the trial, from its data so far.

        Each future draws the arms' distributions from their posteriors, and from those the rest of
        the subjects' lives. It then follows the trial's accrual, dropout and looks. A look that is
        due now is held, and earlier ones are taken to have been passed.

        Parameters
        ----------
        time, event, group, data, event_value, censor_value, censored, unit
            As in `fit_groups`, with a row for each subject so far. One arm needs no `group`.
        enrolled : array_like of shape (n,), or column name
            Each subject's date of enrolment, counted from the start of accrual.
        now : float
            The date of the data.
        lost : array_like of shape (n,), or column name, optional
            True for a subject who is no longer followed. By default, those are the subjects who
            were censored before `now`.
        prior : prior, or mapping from label to prior, optional
            The prior by which to predict, if not the trial's own. The looks keep to the trial's.
        size : int, default 10_000
            The number of futures.
        rng, workers, executor, progress
            As in `simulate`.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> import betastacy as bs
        >>> look = bs.Look(events=5, success=0.9)
        >>> trial = bs.Trial({"all": 6}, accrual=4, looks=[look], summary=bs.survival(2), goal=0.3)
        >>> outlook = trial.forecast([1, 2, 2], [1, 1, 0], enrolled=[0, 0, 1], now=3, rng=1)
        >>> outlook.events(6).shape, 0 < outlook.success < 1
        ((10000,), True)
        """
        given = DataArguments(
            time, event, group=group, censored=censored, event_value=event_value,
            censor_value=censor_value, data=data, unit=unit,
        )  # fmt: skip
        plan = enrolment_of(self.arms, self.accrual, self.dropout)
        interim = interim_from(self, plan, given, enrolled, now, lost)
        first, due = interim.next_look(self)
        scenario = self._scenario(start_at(interim, self.prior if prior is None else prior), first)
        running = Running(workers, executor, progress)
        digests = [NO_PRIOR.posterior(None, rows).digest for rows in interim.groups().values()]
        seed = _seed(generator_for(digests, rng))
        return Forecast(self, scenario, due, _count(size, "size"), seed, running)

    def _analysis(self) -> AnalysisPlan:
        sign = 1.0 if self.better == "higher" else -1.0
        margin = self.margin + sign * (self.goal or 0)
        return analysis_of(tuple(self.arms), self.prior, self.summary, sign, margin)

    def _scenario(self, start: Start, first: int = 0) -> Scenario:
        enrolment = enrolment_of(self.arms, self.accrual, self.dropout)
        looks = [look._for_core(self.draws) for look in self.looks]
        return Scenario(enrolment, self._analysis(), looks, start, first)

    def _simulator(self, truths: Any, rng: Any, running: Running, measure: str = "") -> Simulate:
        """For this design and those with the same arms."""
        start, seed, words = start_from(self.arms, truths), _seed(rng), self._each(truths, "truths")
        self._scenario(start).check_priors(seed)
        measure = measure or ("power" if all(start.certain) else "assurance")
        return lambda trial, count: Study(
            trial, trial._scenario(start).endings(count, seed, running), words, measure
        )

    def _each(self, given: Any, name: str) -> str:
        """In words, an argument that may have a value for each arm."""
        if not isinstance(given, Mapping):
            return _described(given, name)
        each = for_each(self.arms, given, name)
        return "; ".join(f"{arm} {_described(one, name)}" for arm, one in each.items())

    def _benefit(self) -> str:
        pair = [*map(str, self.arms)] if self.goal is None else [f"{self.goal:g}", *self.arms]
        worse, better = pair if self.better == "higher" else pair[::-1]
        return (
            f"P is the posterior probability that {self.summary!r} has {better} - {worse} > "
            f"{self.margin:g}"
        )

    def _facts(self) -> list[str]:
        sizes = ", ".join(f"{arm} {size:,}" for arm, size in self.arms.items())
        accrual = _described(self.accrual, "accrual")
        dropout = f"dropout {self._each(self.dropout, 'dropout')}" if self.dropout else "no dropout"
        return [
            f"Trial of {self.size:,}: {sizes}; accrual {accrual}; {dropout}",
            self._benefit(),
            f"Prior: {self._each(self.prior, 'prior')}",
            *(f"Look {k}, at {one._when()}: {one._rule()}" for k, one in enumerate(self.looks, 1)),
        ]

    def _notes(self) -> list[str]:
        """On what is allowed, but more often a slip."""
        notes = []
        if self.better == "higher" and self.summary._description.direction < 0:
            notes += [
                f"A higher {self.summary!r} means earlier events, and this trial counts that as "
                'benefit. If the event is a harm, pass better="lower".'
            ]
        for k, look in enumerate(self.looks, 1):
            if look.success and look.success < 0.5:
                notes += [
                    f"Look {k} succeeds even if benefit is unlikely. success is a bound on P, not "
                    f"a significance level: did you mean {1 - look.success:g}?"
                ]
        return notes

    def _page(self) -> render.Page:
        return render.Page(self._facts(), [], self._notes())


def _described(value: Any, name: str) -> str:
    if value is None:
        return "default" if name == "prior" else "none"
    if isinstance(value, Model | Mean) or (name == "prior" and callable(value)):
        return repr(value)
    try:
        return f"{'default, precision' if name == 'prior' else 'over'} {number(value, name):g}"
    except TypeError:
        return repr(as_mean(value, name))


def _checked_arms(arms: Any) -> dict[Hashable, int]:
    if not isinstance(arms, Mapping):
        raise TypeError('arms must map labels to sizes, as {"control": 150, "treated": 150} does.')
    if not 1 <= len(arms) <= 2:
        raise ValueError(f"A trial has one arm or two, not {len(arms)}.")
    return {
        arm: whole(n, f"The size of {shown(arm)}", 1, _MOST_SUBJECTS) for arm, n in arms.items()
    }


def _finite(value: Any, name: str) -> float:
    if math.isinf(result := number(value, name)):
        raise ValueError(f"{name} must be finite, not {result:g}.")
    return result


def _count(value: Any, name: str) -> int:
    return checked_size(whole(value, name, 1, 10**8), ENDING.itemsize // 8)


def _seed(rng: Any) -> int:
    return int(generator_from(rng).integers(2**63))
