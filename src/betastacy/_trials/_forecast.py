"""`Forecast`: the answers that a running study's futures give."""

import math
from functools import cached_property
from typing import Any, Generic

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import Floats, numbers
from .._errors import require, warn
from .._message import mention
from .._models._groups import for_each
from .._models._model import Model
from .._results import _render as render
from .._results._statistics import check_level
from .._sampling._request import checked_size
from ._design import D
from ._forecast_summary import FEW_EVENTS, MOST, ForecastSummary, notes_on, spread, summarised
from ._futures import CohortFutures, SubjectFutures
from ._interim import Interim
from ._prospects import Prospects
from ._study import Study

_GLANCE = 256  # futures are enough to tell whether draws of a date need a warning


class Forecast(render.Printed, Generic[D]):
    """How a running trial or a fleet may go on. Made by `forecast` and `Trial.forecast`.

    It prints as a table, and `betastacy.plot.forecast` draws its fan chart. Row i of `events`,
    `event_time` and `end_time` comes from the same future. If `now` was a date, so is every date
    that it takes or gives, and one that never comes is NaT. `trial`, `study`, `success`, `mcse`
    and `end_time` need a design. Draws warn if there are too few events to tell, or if they rest
    mostly on the tail.

    Attributes
    ----------
    now : float or numpy.datetime64
    size : int
        The number of futures.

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
        self,
        interim: Interim,
        futures: SubjectFutures | CohortFutures,
        prior: Any,
        prospects: Prospects[D] | None = None,
    ) -> None:
        self._interim, self._futures, self._prospects = interim, futures, prospects
        self.now: Any = interim.calendar.dates(interim.now)
        self.size = futures.size
        # An arm with a model for its prior does not learn from these events alone.
        each = zip(for_each(interim.arms, prior, "prior").values(), interim.tables, strict=True)
        alone = [table.events for one, table in each if not isinstance(one, Model)]
        # Each group's trend is shrunk alone. Their errors add up, while their spreads average out.
        self._others = max(len(alone) - 1, 1)
        self._few = bool(alone) and sum(alone) < FEW_EVENTS * self._others**2

    @property
    def trial(self) -> D:
        """The design."""
        return self._designed().trial

    @property
    def study(self) -> Study[D]:
        """How the trial ends if it goes on, look by look.

        Its ``power`` is the chance of success should a stop that is due now be overruled.
        """
        return self._designed().study

    @property
    def success(self) -> float:
        """The predictive probability of success: 1 or 0 if a look that is due now stops it."""
        return self._designed().success.value

    @property
    def mcse(self) -> float:
        """The Monte Carlo standard error of `success`."""
        return self._designed().success.mcse

    @property
    def end_time(self) -> NDArray[Any]:
        """Draws of the date on which the trial stops, if it goes on from now."""
        ends = self.study._endings["duration"]
        return self._dated(ends, any(look.events for look in self.trial.looks))

    def events(self, date: ArrayLike) -> NDArray[np.int64]:
        """Draws of the total number of events by a date, if follow-up goes on until then.

        Parameters
        ----------
        date : float, date or array_like of shape (k,)
            In the terms of `now`. An array gives draws of shape (size, k).

        Examples
        --------
        >>> import betastacy as bs
        >>> rows = {"counts": [20, 20, 50], "enrolled": [0, 0, 2]}
        >>> counts = bs.forecast([1, 3, 1], [1, 1, 0], **rows, now=3, rng=1).events([3, 4])
        >>> counts.shape, int(counts[0, 0])
        ((10000, 2), 40)
        """
        dates = self._dates(date, "date")
        return self._checked_events(dates.ravel()).reshape(self.size, *dates.shape)

    def event_time(self, k: ArrayLike) -> NDArray[Any]:
        """Draws of the date of the k-th event, which is infinite if there are never so many.

        Parameters
        ----------
        k : int or array_like of shape (m,)
            Counted from 1, in all arms together. An array gives draws of shape (size, m).

        Examples
        --------
        >>> import betastacy as bs
        >>> rows = {"counts": [20, 20, 50], "enrolled": [0, 0, 2]}
        >>> outlook = bs.forecast([1, 3, 1], [1, 1, 0], **rows, now=3, rng=1)
        >>> bool((outlook.event_time(45) > 3).all())
        True
        """
        ranks = self._ranks(k)
        times = self._futures.event_times(ranks.ravel()).reshape(self.size, *ranks.shape)
        return self._dated(times)

    @cached_property
    def tail_share(self) -> float:
        """The share of the events still to come that lie past their arm's longest follow-up.

        It counts those by the trial's end, or with no design by the last date that is printed.
        `summary` has it for any date.
        """
        if self._prospects is None or isinstance(self._futures, CohortFutures):
            return float(self._tally(self._round_dates()[-1:])[1][0])
        tail = self._futures.in_tail(self.study._endings["duration"])
        return tail / max(round(self.size * (self.study.events - self._interim.events)), 1)

    def summary(
        self, dates: ArrayLike | None = None, *, k: ArrayLike | None = None, level: float = 0.95
    ) -> ForecastSummary:
        """The printed table for dates of your own, with notes on how far to trust it there.

        Parameters
        ----------
        dates : array_like, optional
            By default, round dates from now to the likely end.
        k : int or array_like, optional
            Also give the date of the k-th event. By default, of those that the looks wait for.
        level : float, default 0.95
            Of the equal-tailed predictive intervals.

        Returns
        -------
        result
            It prints, and has its ``notes`` and ``rows``. Each row is a dictionary.

        Examples
        --------
        >>> import betastacy as bs
        >>> outlook = bs.forecast([1, 2, 3], [1, 1, 0], enrolled=[0, 0, 0], now=3, total=9, rng=1)
        >>> outlook.summary(12).rows[0]["too_early"]
        True
        """
        looks = self.trial.looks if self._prospects else ()
        awaited = [n for look in looks if (n := look.events or 0) > self._interim.events]
        ranks, level = self._ranks(awaited if k is None else k).ravel(), check_level(level)
        grid = self._round_dates() if dates is None else self._dates(dates, "dates").ravel()
        draws = [*self._futures.event_times(ranks).T] if ranks.size else []
        draws += [self.study._endings["duration"]] if self._prospects else []
        times = spread(np.reshape(draws, (-1, self.size)).T, level)
        # The date of an event rests on the tail as much as the events by its median do.
        table = self._table(np.append(grid, times[0]), level)
        return summarised(self._interim, self._futures, self._prospects, level, table, ranks, times)

    def to_pandas(self, dates: ArrayLike | None = None, *, level: float = 0.95) -> Any:
        """The number of events by each of some dates, as a `pandas.DataFrame`.

        Parameters
        ----------
        dates : array_like of shape (k,), optional
            By default, round dates from now to the likely end.
        level : float, default 0.95
            Of the equal-tailed predictive interval.

        Examples
        --------
        >>> import betastacy as bs
        >>> look = bs.Look(time=9, success=0.9)
        >>> trial = bs.Trial({"all": 3}, accrual=0, looks=[look], summary=bs.rmst(2), goal=1)
        >>> outlook = trial.forecast([1, 2, 3], [1, 1, 0], enrolled=[0, 0, 0], now=3, size=99)
        >>> list(outlook.to_pandas())
        ['mean', 'median', 'lower', 'upper', 'tail_share', 'too_early']
        """
        pandas = require("pandas", "to_pandas")
        grid = self._round_dates() if dates is None else self._dates(dates, "dates").ravel()
        table = self._table(grid, check_level(level))
        index = pandas.Index(self._interim.calendar.dates(table.pop("date")), name="date")
        return pandas.DataFrame(table, index=index)

    def _designed(self) -> Prospects[D]:
        if self._prospects is None:
            raise AttributeError(
                "This forecast has no design, and so no looks, success or end. Use Trial.forecast, "
                "or event_time for the date of an event."
            )
        return self._prospects

    def _asked(self, array: Floats, name: str) -> Floats:
        if array.ndim > 1:
            raise ValueError(
                f"{name} must have at most one dimension, but has shape {array.shape}."
            )
        checked_size(self.size, array.size)
        return array

    def _dates(self, dates: ArrayLike, name: str) -> Floats:
        return self._asked(self._interim.calendar.times(dates, name), name)

    def _ranks(self, k: ArrayLike) -> NDArray[np.intp]:
        ranks, most = self._asked(numbers(k, "k"), "k"), sum(self._interim.plan.sizes)
        if (bad := (ranks < 1) | (ranks > most) | (ranks != np.floor(ranks))).any():
            raise ValueError(
                mention("k") + f" must be a whole number from 1 to {most:,}, the number of "
                f"subjects, not {ranks[bad][0]:g}."
            )
        return ranks.astype(np.intp)

    def _checked_events(self, grid: Floats, futures: Any = None) -> NDArray[np.int64]:
        counts, tail = self._tally(grid, futures)
        table = {"date": grid, "tail_share": tail, "too_early": self._too_early(counts)}
        if table["too_early"].any() or (tail > MOST).any():
            warn(*notes_on(self._interim, self._futures, table))
        return counts

    def _dated(self, times: Floats, by_events: bool = True) -> NDArray[Any]:
        """Draws of dates, which are as doubtful as the events by their medians."""
        if by_events and times.size:
            some = self._futures
            if isinstance(some, SubjectFutures):
                some = some._replace(size=min(self.size, _GLANCE))
            self._checked_events(spread(times, 0.5)[0].ravel(), some)
        return np.asarray(self._interim.calendar.dates(times))

    def _tally(self, grid: Floats, futures: Any = None) -> tuple[NDArray[np.int64], Floats]:
        """Draws of the events by each date, and the share of the new ones that are in the tail."""
        edges, order = np.unique(np.minimum(grid, 1e300), return_inverse=True)
        edges *= 1 + 1e-12  # entry plus time has been rounded
        new, tail = (futures or self._futures).tally(edges)
        shares = np.minimum(tail / np.maximum(new.sum(axis=0), 1), 1)
        past, totals = self._interim.past_events()
        new += totals[past.searchsorted(edges, "right")]
        return new[:, order], shares[order]

    def _table(self, grid: Floats, level: float) -> dict[str, Any]:
        counts, tail = self._tally(grid)
        median, lower, upper = spread(counts, level)
        return {
            "date": grid, "mean": counts.mean(axis=0), "median": median, "lower": lower,
            "upper": upper, "tail_share": tail, "too_early": self._too_early(counts),
        }  # fmt: skip

    def _too_early(self, counts: NDArray[np.int64]) -> NDArray[np.bool_]:
        """For each date, whether the events so far are few, and may well be outnumbered."""
        most = self._interim.events * (1 + 1 / self._others)
        return np.asarray(self._few & (spread(counts, 0.95)[2] > most))

    def _likely_end(self) -> float:
        """The date by which the last look is likely to be held, or else half as long again."""
        now, end = self._interim.now, 0.0
        if self._prospects:
            final, every = self.study._at_last_look("duration"), self.study._endings["duration"]
            end = float(np.quantile(final if final.size else every, 0.75))
            if not self.trial.looks[-1].time:  # its events may all but never come
                end = min(end, 10 * max(now, self._interim.plan.period) or end)
        first = self._interim.entry.min(initial=now)
        return end if end > now else now + ((now - first) / 2 or now / 2 or 1.0)

    def _round_dates(self) -> Floats:
        now, end, calendar = self._interim.now, self._likely_end(), self._interim.calendar
        unit = 10.0 ** math.floor(math.log10((end - now) / 4))
        grid = np.round(np.linspace(now, end, 5)[1:] / unit) * unit
        return np.unique(calendar.times(calendar.dates(grid), "The likely end"))

    def _page(self) -> render.Page:
        return self.summary()._page()
