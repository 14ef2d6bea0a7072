"""The forecast of a running trial."""

import math
from functools import cached_property
from typing import Any, Generic

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import Floats, numbers
from .._core.trials import Outcome
from .._data import shown
from .._errors import require
from .._models._fit import _priors_of
from .._results import _render as render
from .._results._statistics import check_level
from .._results._text import number, percent
from .._sampling._request import checked_size
from ._design import D
from ._interim import Interim
from ._scenario import Running, Scenario, Start, determined
from ._study import STOPS, Study

_SOME, _MOST = 0.05, 0.5  # shares of the events to come that lie in the prior's tail


def start_at(interim: Interim, prior: Any) -> Start:
    groups = interim.groups()
    priors = _priors_of(groups, prior)
    laws = tuple(
        determined(priors[arm]._conditioned(rows), f"The posterior of {shown(arm)}")
        for arm, rows in groups.items()
    )
    order = np.concatenate(list(interim.arms.values()))
    return Start(
        laws,
        certain=(False,) * len(laws),
        now=interim.now,
        sizes=tuple(rows.time.size for rows in groups.values()),
        entry=np.minimum(interim.entry[order], interim.now),
        time=interim.rows.time[order],
        status=interim.rows.status[order],
        followed=interim.followed[order].view(np.uint8),
    )


class Forecast(render.Printed, Generic[D]):
    """How a running trial may go on. Made by `Trial.forecast`.

    It prints as a table, and `betastacy.plot.forecast` draws its fan chart. Row i of `events`,
    `event_time` and `end_time` comes from the same future.

    Attributes
    ----------
    trial : Trial
    now : float
    size : int
        The number of futures.
    success, mcse : float
        The predictive probability that the trial succeeds, and its Monte Carlo standard error. It
        is 1 or 0 if a look is due now and stops the trial.
    end_time : ndarray, shape (size,)
        Draws of the date on which the trial stops, if it goes on from now.
    study : Study
        How the trial ends if it goes on, look by look. ``study.power`` is the chance of success
        should a stop that is due now be overruled.

    Examples
    --------
    >>> import betastacy as bs
    >>> look = bs.Look(events=5, success=0.9)
    >>> trial = bs.Trial({"all": 6}, accrual=4, looks=[look], summary=bs.survival(2), goal=0.3)
    >>> outlook = trial.forecast([1, 2, 2, 1], [1, 1, 0, 0], enrolled=[0, 0, 1, 2], now=3, rng=1)
    >>> outlook.tail_share > 0.5
    True
    """

    def __init__(
        self, trial: D, scenario: Scenario, due: bool, size: int, seed: int, running: Running
    ) -> None:
        self.trial, self.now, self.size = trial, scenario.start.now, size
        self._due, self._first, self._seed = None, scenario.first, seed
        if due:
            outcome, chances = scenario.hold(size, seed)
            self._due = outcome, float(chances.max())
            scenario = scenario.after(chances)
        last = len(scenario.looks) - 1
        self._scenario = scenario._replace(first=min(scenario.first + due, last))
        endings = self._scenario.endings(size, seed, running)
        self.study = Study(trial, endings, f"the posterior at time {self.now:g}", "success")
        self.end_time: Floats = endings["duration"]
        self.success, self.mcse = self.study.power, self.study.mcse["power"]
        if self._due and (self._due[0] != Outcome.UNDECIDED or scenario.first == last):
            self.success, self.mcse = float(self._due[0] == Outcome.SUCCESS), 0.0
        # The longest follow-up in each arm, where the prior's tail begins.
        likeliest = (tables[np.argmax(weights)] for weights, tables in scenario.start.laws)
        self._longest = [max(table.last_exit, 0.0) for table in likeliest]

    def events(self, date: ArrayLike) -> NDArray[np.int64]:
        """Draws of the total number of events by a date, if follow-up goes on until then.

        Parameters
        ----------
        date : float or array_like of shape (k,)
            Counted from the start of accrual. An array gives draws of shape (size, k).

        Examples
        --------
        >>> import betastacy as bs
        >>> look = bs.Look(time=9, success=0.9)
        >>> trial = bs.Trial({"all": 3}, accrual=0, looks=[look], summary=bs.rmst(2), goal=1)
        >>> trial.forecast([1, 2, 3], [1, 1, 0], enrolled=[0, 0, 0], now=3, size=2).events([3, 1e6])
        array([[2, 3],
               [2, 3]])
        """
        dates = self._asked(date, "date")
        return self._tally(dates.ravel())[0].reshape(self.size, *dates.shape)

    def event_time(self, k: ArrayLike) -> Floats:
        """Draws of the date of the k-th event, which is infinite if there are never so many.

        Parameters
        ----------
        k : int or array_like of shape (m,)
            Counted from 1, in all arms together. An array gives draws of shape (size, m).

        Examples
        --------
        >>> import betastacy as bs
        >>> look = bs.Look(time=9, success=0.9)
        >>> trial = bs.Trial({"all": 3}, accrual=0, looks=[look], summary=bs.rmst(2), goal=1)
        >>> outlook = trial.forecast([1, 2, 3], [1, 1, 0], enrolled=[0, 0, 0], now=3, size=99)
        >>> bool((outlook.event_time(3) > 3).all())
        True
        """
        ranks = self._asked(k, "k")
        if (bad := (ranks < 1) | (ranks > self.trial.size) | (ranks != np.floor(ranks))).any():
            raise ValueError(
                f"k must be a whole number from 1 to {self.trial.size:,}, the number of subjects, "
                f"not {ranks[bad][0]:g}."
            )
        found = np.empty((self.size, *ranks.shape))
        for rows, dates, _ in self._scenario.replay(self.size, self._seed):
            found[rows] = np.sort(dates)[:, ranks.astype(np.intp) - 1]
        return found

    @cached_property
    def tail_share(self) -> float:
        """The share of the events still to come, by the trial's end, that the prior's tail gives.

        Those are the events at times past their arm's longest follow-up, of which the data say
        nothing.
        """
        tail, starts = 0, self._tail_starts()
        for rows, dates, times in self._scenario.replay(self.size, self._seed):
            tail += int(np.count_nonzero((dates <= self.end_time[rows, None]) & (times > starts)))
        return tail / max(round(self.size * (self.study.events - self._so_far)), 1)

    def to_pandas(self, dates: ArrayLike | None = None, *, level: float = 0.95) -> Any:
        """The number of events by each of some dates, as a `pandas.DataFrame`.

        Parameters
        ----------
        dates : array_like of shape (k,), optional
            By default, round dates from now to the trial's likely end.
        level : float, default 0.95
            Of the equal-tailed predictive interval.

        Examples
        --------
        >>> import betastacy as bs
        >>> look = bs.Look(time=9, success=0.9)
        >>> trial = bs.Trial({"all": 3}, accrual=0, looks=[look], summary=bs.rmst(2), goal=1)
        >>> outlook = trial.forecast([1, 2, 3], [1, 1, 0], enrolled=[0, 0, 0], now=3, size=99)
        >>> list(outlook.to_pandas())
        ['mean', 'median', 'lower', 'upper', 'tail_share']
        """
        pandas = require("pandas", "to_pandas")
        grid = self._round_dates() if dates is None else self._asked(dates, "dates").ravel()
        table = self._table(grid, check_level(level))
        return pandas.DataFrame(table, index=pandas.Index(grid, name="date"))

    @property
    def _so_far(self) -> int:
        return int(self._scenario.start.status.sum())

    def _tail_starts(self) -> Floats:
        return np.repeat(self._longest, self._scenario.enrolment.sizes)

    def _asked(self, values: ArrayLike, name: str) -> Floats:
        array = numbers(values, name)
        if array.ndim > 1:
            raise ValueError(
                f"{name} must have at most one dimension, but has shape {array.shape}."
            )
        checked_size(self.size, array.size)
        return array

    def _tally(self, grid: Floats) -> tuple[NDArray[np.int64], Floats]:
        """Draws of the events by each date, and the share of the new ones that are in the tail."""
        edges, order = np.unique(np.minimum(grid, 1e300), return_inverse=True)
        counts, starts = np.empty((self.size, grid.size), np.int64), self._tail_starts()
        width = edges.size + 1
        tail = np.zeros(width)
        for rows, dates, times in self._scenario.replay(self.size, self._seed):
            bins = np.searchsorted(edges * (1 + 1e-12), dates)  # entry plus time has been rounded
            tail += np.bincount(bins[times > starts], minlength=width)
            bins += width * np.arange(len(bins))[:, None]
            each = np.bincount(bins.ravel(), minlength=width * len(bins)).reshape(-1, width)
            counts[rows] = each.cumsum(axis=1)[:, order]
        new = counts.sum(axis=0) - self.size * self._so_far
        return counts, np.minimum(tail.cumsum()[order] / np.maximum(new, 1), 1)

    def _table(self, grid: Floats, level: float) -> dict[str, Floats]:
        counts, tail = self._tally(grid)
        columns = dict(zip(("median", "lower", "upper"), _spread(counts, level), strict=True))
        return {"mean": counts.mean(axis=0), **columns, "tail_share": tail}

    def _likely_end(self) -> float:
        """The date by which the last look is likely to be held."""
        final = self.study._at_last_look("duration")
        end = float(np.quantile(final if final.size else self.end_time, 0.75))
        return end if end > self.now else 1.5 * self.now or 1.0

    def _round_dates(self) -> Floats:
        end = self._likely_end()
        unit = 10.0 ** math.floor(math.log10((end - self.now) / 4))
        return np.unique(np.round(np.linspace(self.now, end, 5)[1:] / unit) * unit)

    def _facts(self) -> list[str]:
        start, enrolled = self._scenario.start, self._scenario.start.time.size
        followed = int(start.followed.sum())
        facts = [
            f"Forecast at time {self.now:g}: {self._so_far:,} events, {followed:,} still followed, "
            f"{enrolled - followed - self._so_far:,} lost, {self.trial.size - enrolled:,} yet to "
            f"enrol; {self.size:,} futures",
            self.trial._benefit(),
        ]
        if self._first:
            past = f"Looks 1 to {self._first} are" if self._first > 1 else "Look 1 is"
            facts += [f"{past} in the past, and the trial is taken to have gone on"]
        chance = self.study._overall["power"].as_share()
        if self._due is None:
            return [*facts, f"Predictive probability of success: {chance}"]
        outcome, benefit = self._due
        last = self._first + 1 == len(self.trial.looks)
        result = next(name for name, one in STOPS.items() if one == outcome)
        result = f"stops with {result}" if outcome or last else "goes on"
        found = f"P is {benefit:.4f}, and " if not math.isnan(benefit) else ""
        facts += [f"Look {self._first + 1} is due now: {found}the trial {result}"]
        if not last:
            overruled = " if it went on" if outcome else ""
            facts += [f"Predictive probability of success{overruled}: {chance}"]
        return facts

    def _notes(self) -> list[str]:
        arms = zip(self.trial.arms, self._longest, strict=True)
        longest = ", ".join(f"{time:.3g} in {arm}" for arm, time in arms)
        found = (
            f"{percent(self.tail_share)} of the events still to come lie past their arm's longest "
            f"follow-up ({longest})"
        )
        if self.tail_share < _SOME:
            notes = [f"{found}, so the forecast of events owes little to the prior's tail."]
        else:
            notes = [
                f"This forecast rests {'mostly' if self.tail_share > _MOST else 'partly'} on the "
                f"prior's tail, not on the data: {found}. Try other priors, with prior=, before "
                "you rely on it."
            ]
        if min(self._longest) < self._scenario.analysis.horizon < math.inf:
            notes += [
                f"An arm's follow-up does not yet reach the horizon of {self.trial.summary!r}, so "
                "the probability of success rests on the prior's tail too."
            ]
        start = self._scenario.start
        if self.trial.dropout is None and (start.status + start.followed == 0).any():
            notes += ["Some subjects have been lost, but the trial has no dropout for the future."]
        enrolled, size = start.time.size, self.trial.size
        planned = size * self._scenario.enrolment.share_by(self.now)
        if enrolled < size and abs(enrolled - planned) > max(0.1 * size, 1.5 * math.sqrt(size)):
            notes += [
                f"Accrual is off its plan, which has about {planned:,.0f} subjects by now, not "
                f"{enrolled:,}. The rest are still taken to enrol in the time that the plan has "
                "left. If they will not, change it with trial.replace(accrual=...)."
            ]
        return notes + self.trial._notes() + self.study._calendar_notes()

    def _page(self) -> render.Page:
        grid = self._round_dates()
        table = self._table(grid, 0.95)
        events = [
            [f"time {date:g}", f"{median:,}", f"[{lower:,}, {upper:,}]", percent(tail)]
            for date, _, median, lower, upper, tail in zip(grid, *table.values(), strict=True)
        ]
        counts = [n for look in self.trial.looks if (n := look.events or 0) > self._so_far]
        dates = map(_date_row, (f"event {n:,}" for n in counts), self.event_time(counts).T)
        titles = ["median", "95% interval"]
        sections = [
            self.study._stopping(self._scenario.first),
            render.Section(["events by", *titles, "from the tail"], events),
            render.Section(["date of", *titles], [*dates, _date_row("the end", self.end_time)]),
        ]
        return render.Page(self._facts(), sections, self._notes())


def _spread(draws: Any, level: float) -> Any:
    """The median and the interval's ends. They are not interpolated, as draws may be infinite."""
    return np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], 0, method="inverted_cdf")


def _date_row(name: str, draws: Floats) -> list[str]:
    median, lower, upper = (number(x, x) if x < math.inf else "never" for x in _spread(draws, 0.95))
    return [name, median, f"[{lower}, {upper}]"]
