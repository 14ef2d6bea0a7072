"""`Trial`: a design, with the methods that simulate, tune and forecast it."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from .._checks import whole
from .._data import DataArguments
from .._sampling._request import checked_size
from ._design import MOST_SUBJECTS, TrialDesign
from ._forecast import Forecast
from ._forecasting import forecast_of
from ._interim import interim_from
from ._look import probability
from ._pilot import warn_if_unworkable
from ._scenario import ENDING, Running, Start, start_from
from ._search import SizeSearch, find_size
from ._simulate import seed_from
from ._spending import errors_from
from ._study import Study
from ._threshold import ThresholdSearch, find_threshold

_LONG = 1000  # so many trials are worth a check of the design


@dataclass(frozen=True, repr=False)
class Trial(TrialDesign):
    """A trial that decides on the posterior probability of benefit.

    That is P(treated − control > margin) for the summary, or with one arm P(arm − goal > margin).
    For a hazard ratio it is P(treated / control < margin). All times are in one unit, and dates
    count from the start of accrual. The arguments are then attributes.

    Parameters
    ----------
    arms : mapping from label to int
        Their sizes. The first of several is the control, with which each other is compared. The
        trial stops once any succeeds. If one is dropped, its later subjects go to the rest.
    accrual : float or distribution
        Subjects enrol uniformly over this time, or at independent dates from this distribution.
    looks : list of Look
        In order. A look is skipped if a later one falls due first, or if its events never come.
        The last is then held when the last subject leaves.
    summary : functional
        One number, such as ``bs.rmst(24)`` or ``bs.hazard_ratio()``.
    margin : float, optional
        The least benefit that counts: 0 by default, and negative for non-inferiority. For a hazard
        ratio it is 1 by default, and 1.3, say, for non-inferiority.
    goal : float, optional
        What a single arm is compared with. If it is left out, `margin` is taken as the goal.
    better : {"higher", "lower"}, optional
        With "lower", the benefit is control − treated, or goal − arm. The default is "higher",
        but "lower" for a hazard ratio.
    prior : prior, or mapping from label to prior, optional
        As in `fit_groups`. The default is found anew at each look, from the data then.
    dropout : distribution, or mapping from label to one, optional
        Of the time from enrolment until a subject is lost.
    draws : int, default 4_000
        Each decision is as precise as this many posterior draws would make it. Most need few or
        none. A threshold near 0 or 1 gets enough for ten to lie beyond it.
    strata : mapping from label to float, optional
        Their relative sizes. Every arm is divided so, and analysed as by ``fit_groups(strata=)``.
    time_unit : str, optional
        What all its times are in, such as "months". Its tables then say so. Nothing is converted,
        and a fit, a life table or a forecast in another unit is refused.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.Trial(
    ...     {"control": 150, "treated": 150},
    ...     accrual=18,
    ...     looks=[bs.Look(time=27, futility=0.3), bs.Look(events=200, success=0.975)],
    ...     summary=bs.survival(24),
    ...     time_unit="months",
    ... )
    Trial of 300: control 150, treated 150; accrual over 18 months; no dropout
    Times are in months
    P is the posterior probability that treated - control is over 0 in survival at 24 months
    Prior: default
    Look 1, at 27 months: futility if P < 0.3
    Look 2, at 200 events: success if P > 0.975
    """

    def simulate(
        self,
        truths: Any,
        trials: int = 10_000,
        *,
        rng: Any = None,
        workers: int = 1,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> Study[Self]:
        """Find the power, the chances of stopping, and the expected size, events and duration.

        Parameters
        ----------
        truths : truth, or mapping from label to truth
            A truth is the distribution of the lifetimes, or a prior or posterior from which each
            trial draws its own. One truth for all arms gives them the same distribution. A treated
            arm's may be an `Effect`. With strata, a truth may be a mapping from stratum to truth.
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
        count, running = _count(trials, "trials"), Running(workers, executor, progress)
        return self._simulator(truths, count, rng, running).study(self, count)

    def find_threshold(
        self,
        truths: Any,
        level: float = 0.025,
        trials: int = 40_000,
        *,
        spending: str | Sequence[float] | None = None,
        binding: bool = True,
        rng: Any = None,
        workers: int = 1,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> ThresholdSearch[Self]:
        """Find the last threshold for success, or all, so as to hold the type I error at `level`.

        Parameters
        ----------
        truths : truth, or mapping from label to truth
            As in `simulate`, with a benefit equal to the margin.
        level : float, default 0.025
            The one-sided type I error, over all looks and arms.
        spending : {"obrien-fleming", "pocock"} or list of float, optional
            Set every look's threshold, by Lan and DeMets's function of its share of the expected
            events, or from the cumulative error at each look. By default only the last changes.
        binding : bool, default True
            If False, the error is held even if `futility` and `predictive` are always overruled.
        trials, rng, workers, executor, progress
            As in `simulate`.

        Returns
        -------
        result
            It prints, and has the last ``threshold``, its Monte Carlo standard error ``mcse``, all
            the ``thresholds``, the ``trial`` that has them, and the ``study`` that measured its
            error. With `spending`, that attribute has the cumulative errors, and ``mcses`` the
            thresholds' standard errors.

        Examples
        --------
        >>> import betastacy as bs
        >>> looks = [bs.Look(time=15, success=0.99), bs.Look(time=30, success=0.95)]
        >>> trial = bs.Trial({"old": 60, "new": 60}, accrual=12, looks=looks, summary=bs.rmst(9))
        >>> found = trial.find_threshold(bs.Exponential(median=12), 0.025, 2000, rng=1)
        >>> found.threshold > 0.95, found.study.power <= 0.025
        (True, True)
        """
        if not isinstance(binding, bool):
            raise TypeError(f"binding must be True or False, not {binding!r}.")
        level, count = probability(level, "level"), _count(trials, "trials")
        measure = "familywise error" if len(self.arms) > 2 else "type I error"
        own = self._simulator(truths, count, rng, Running(workers, executor, progress), measure)
        errors: tuple[float, ...] = ()
        if spending is not None:
            errors = errors_from(spending, level, self._scenario(own.start), own.seed)
        return find_threshold(
            self, lambda one, until: own.study(one, count, until), level, count, errors, binding
        )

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
    ) -> SizeSearch[Self]:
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
        count, most = _count(trials, "trials"), whole(most, "most", 2, MOST_SUBJECTS)
        own = self._simulator(truths, count, rng, Running(workers, executor, progress))
        return find_size(self, own.study, probability(power, "power"), count, most)

    def forecast(
        self,
        time: Any,
        event: Any = None,
        group: Any = None,
        *,
        enrolled: Any,
        now: Any,
        data: Any = None,
        lost: Any = None,
        prior: Any = None,
        size: int = 10_000,
        event_value: Any = None,
        censor_value: Any = None,
        censored: Any = None,
        time_unit: str | None = None,
        unit: str | None = None,
        rng: Any = None,
        workers: int = 1,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> Forecast[Self]:
        """Predict the success, the events and the end of the trial, from its data so far.

        Each future draws the arms' hazards and the rates of accrual and dropout, with the plan as a
        weak prior, and from those the rest of the subjects' lives. It then follows the looks. One
        that is due now is held, and earlier ones are taken to have been passed.

        Parameters
        ----------
        time, event, group, enrolled, now, data, lost, event_value, censor_value, censored
            As in `betastacy.forecast`. One arm needs no `group`.
        time_unit, unit : str, optional
            As in `betastacy.forecast`. The design's times are in the unit of the results. With
            dates, they count from the first enrolment.
        prior : prior, or mapping from label to prior, optional
            The prior by which to predict, if not the trial's own. An arm with neither has its
            hazard learned from the data. The looks keep to the trial's.
        size : int, default 10_000
            The number of futures.
        rng, workers, executor, progress
            As in `simulate`. With none of the last three, the futures go through their looks only
            when a result first needs that.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> import betastacy as bs
        >>> look = bs.Look(events=5, success=0.9)
        >>> trial = bs.Trial({"all": 6}, accrual=4, looks=[look], summary=bs.survival(2), goal=0.3)
        >>> outlook = trial.forecast([1, 2, 2], [1, 1, 0], enrolled=[0, 0, 1], now=3, rng=1)
        >>> outlook.size, 0 < outlook.success < 1
        (10000, True)
        """
        if self.strata:
            raise ValueError("A trial with strata cannot be forecast. Try replace(strata=None).")
        given = DataArguments(
            time, event, group=group, censored=censored, event_value=event_value,
            censor_value=censor_value, data=data, time_unit=time_unit, unit=unit,
        )  # fmt: skip
        interim = interim_from(self, given, enrolled, now, lost)
        self._check_unit(prior := self.prior if prior is None else prior, "prior")
        running = Running(workers, executor, progress)
        return forecast_of(interim, self, prior, _count(size, "size"), rng, running)

    def _simulator(
        self, truths: Any, count: int, rng: Any, running: Running, measure: str = ""
    ) -> "_Simulator":
        self._check_unit(truths, "a truth")
        start, seed = start_from(self.arms, truths, self.strata), seed_from(rng)
        scenario = self._scenario(start)
        scenario.check_priors(seed)
        if count >= _LONG:
            warn_if_unworkable(self, scenario, seed)
        measure = measure or ("power" if all(start.certain) else "assurance")
        return _Simulator(start, seed, running, self._each(truths, "truths"), measure)


class _Simulator(NamedTuple):
    """Simulates any design that has the same labels for its arms and strata."""

    start: Start
    seed: int
    running: Running
    truths: str
    measure: str

    def study(self, trial: TrialDesign, count: int, until: int | None = None) -> Study[Any]:
        scenario = trial._scenario(self.start)
        scenario = scenario if until is None else scenario.ending_at(until)
        endings = scenario.endings(count, self.seed, self.running)
        return Study(trial, endings, self.truths, self.measure)


def _count(value: Any, name: str) -> int:
    return checked_size(whole(value, name, 1, 10**8), ENDING.itemsize // 8)
