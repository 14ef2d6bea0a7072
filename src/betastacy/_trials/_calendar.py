"""A forecast's dates, as the user has them and as times since the start of accrual."""

import datetime
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, numbers
from .._data import refusal, shown
from .._data._columns import Column
from .._data._numbers import instant
from .._data._units import SECONDS_IN
from .._message import mention
from .._results._text import duration, number

Moments = NDArray[np.datetime64]

_FURTHEST = 9000 * SECONDS_IN["years"]


class Calendar(NamedTuple):
    """With no `origin`, dates are plain numbers. Otherwise answers are in whole `ticks`."""

    origin: np.datetime64 | None = None
    unit: str = ""  # if it is known, as it always is with dates
    ticks: str = "D"

    @property
    def day(self) -> float:
        """Its length, or 0 if dates are plain numbers."""
        return 0 if self.origin is None else SECONDS_IN["days"] / SECONDS_IN[self.unit]

    def times(self, dates: Any, name: str) -> Floats:
        if self.origin is None:
            return numbers(dates, name)
        seconds = (moments(dates, name) - self.origin) / np.timedelta64(1, "s")
        return np.asarray(seconds / SECONDS_IN[self.unit])

    def dates(self, times: Any) -> Any:
        """The first date by which each time has come. One that never does is NaT."""
        if self.origin is None:
            return times
        tick = np.timedelta64(1, self.ticks)  # type: ignore[call-overload]
        seconds = np.asarray(times) * SECONDS_IN[self.unit]
        ticks = seconds / (tick / np.timedelta64(1, "s"))
        ticks = np.ceil(ticks * (1 - 1e-12 * np.sign(ticks)))
        with np.errstate(invalid="ignore"):  # on Windows, NumPy warns as NaN becomes NaT
            later = np.where(seconds < _FURTHEST, ticks, np.nan) * tick
        return self.origin.astype(f"M8[{self.ticks}]") + later

    def written(self, time: float) -> str:
        if self.origin is None:
            return number(time, time) if time < np.inf else "never"
        return str(self.dates(time)).replace("NaT", "never")

    def named(self, time: float) -> str:
        if self.origin is not None:
            return self.written(time)
        return duration(time, self.unit) if self.unit else f"time {time:g}"


def calendar_for(enrolled: Column, now: Any, unit: str) -> tuple[Calendar, Floats]:
    """For a column of dates. Also gives those as times since the first."""
    dates, now = enrolled.values, moments(now, "now")
    if enrolled.levels is not None:
        dates = np.array([_moment(level) for level in enrolled.levels], "M8[s]")[dates]
    if dates.dtype.kind != "M" or not dates.size:
        raise TypeError(mention("now") + f" is a date, so {enrolled.title} must hold dates too.")
    if (bad := np.isnat(dates)).any():
        remedy = "Write dates as 2024-01-31."
        raise refusal(f"{enrolled.title} is not a date", remedy, bad, enrolled.cell)
    every = np.append(dates.astype("M8[s]"), now)
    calendar = Calendar(
        every[:-1].min(), unit, "s" if (every != every.astype("M8[D]")).any() else "D"
    )
    return calendar, calendar.times(dates, "enrolled")


def is_date(value: Any) -> bool:
    return isinstance(value, str | datetime.date | np.datetime64)


def moments(dates: Any, name: str) -> Moments:
    given = np.asarray(dates)
    found = given if given.dtype.kind == "M" else [_moment(one) for one in given.flat]
    result = np.array(found, "M8[s]").reshape(given.shape)
    if (bad := np.isnat(result)).any():
        first = shown(given[bad][0])
        raise TypeError(mention(name) + f" must be a date, such as '2024-01-31', not {first}.")
    return result


def _moment(cell: Any) -> Any:
    """None if it is no date."""
    with suppress(ValueError):
        cell = datetime.datetime.fromisoformat(cell.strip()) if isinstance(cell, str) else cell
    if isinstance(cell, datetime.date) and cell == cell:
        return instant(cell)
    return cell if isinstance(cell, np.datetime64) else None
