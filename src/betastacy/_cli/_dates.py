"""From a file's cells to dates."""

import datetime as dt
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data import refusal, shown
from .._data._factors import factorised
from .._data._numbers import instant
from .._errors import warn
from ._cells import Missing, distinct, text, unreadable
from ._files._table import RawTable
from ._shapes import Shape, packed, shape_of, shapes
from ._wording import na_option

Dates = NDArray[np.datetime64]

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, None)
}

# These match shapes, in which every digit is a 1: see _shapes.py.
_PARTS = {
    "Y": "(?P<year>1111)",
    "y": "(?P<short_year>11)",
    "m": "(?P<month>11?)",
    "b": r"(?P<name>[a-z]{3,9})",
    "d": "(?P<day>11?)",
    "H": "(?P<hour>11?)",
    "M": "(?P<minute>11)",
    "S": "(?P<second>11)",
    "f": "(?P<fraction>1{1,6})",
    "p": "(?P<half>[ap]m)",
    "z": "(?:z|utc|(?P<sign>[-+])(?P<zone_hour>11)(?::?(?P<zone_minute>11))?)",
}
_PARTS |= {"B": _PARTS["b"], "I": _PARTS["H"]}
_CLOCK = "(?:(?:,? |[t:]){H}:{M}(?::{S}(?:[.,]{f}1*)?)? ?{p}?(?: ?{z})?)?"
_NAMED = [r"{Y}\W*{b}\W*{d}", r"{d}\W*{b}\W*{Y}", r"{b}\W*{d}\W+{Y}"]
_UNMISTAKABLE = [r"{Y}\W+{m}\W+{d}\W?", "{Y}(?P<month>11)(?P<day>11)", *_NAMED]
_ORDERED = {"dmy": r"{d}\W+{m}\W+{Y}\W?", "mdy": r"{m}\W+{d}\W+{Y}\W?"}
_NOT_A_TIME = np.datetime64("NaT", "us")


def looks_like_date(word: str) -> bool:
    """Whether text is spelled as a date, if only with a year of two digits."""
    shape = shape_of(word)
    spellings = [re.compile(r"11?([-/.])(11?|[a-z]{3})\1(11)", re.I), *_spellings("dmy")]
    matches = filter(None, (spelling.fullmatch(shape) for spelling in spellings))
    return any((one.groupdict().get("name") or "may").lower() in _MONTHS for one in matches)


def constant_date(word: str, rows: int) -> NDArray[Any]:
    """A column with one date in every row. ISO's form is read whatever --date-format says."""
    moment = _parsed(word, "")
    return np.full(rows, np.datetime64(moment, "us") if moment else word.encode())


def warn_of_compact_dates(name: str, times: NDArray[Any]) -> None:
    """Warn if the times look like dates written as 20240131."""
    first, last = 1900_00_00, 2100_00_00
    if times.dtype.kind == "m" or not first < np.fmax.reduce(times, initial=0) < last:
        return
    found = np.unique(times[~np.isnan(times)])
    if all(_parsed(text(time), "%Y%m%d") and time > first for time in found):
        warn(
            f"Column {shown(name)} was read as lengths of time, but looks like dates, such as "
            f"{text(found[0])}. If it holds dates, pass it as --end, with --start."
        )


def dates(table: RawTable, missing: Mapping[str, Missing], form: str | None) -> dict[str, Dates]:
    """The columns named in `missing` as dates, in the given `form` or the one that fits all."""
    columns = {name: _DateColumn(table.columns[name], one) for name, one in missing.items()}
    table.dated = True
    forms = [form] if form else ["dmy", "mdy"]
    if not any(column.has_order for column in columns.values()):
        del forms[1:]
    attempts = [{name: column.read(one) for name, column in columns.items()} for one in forms]
    failures = [sum(int(bad.sum()) for _, bad in attempt.values()) for attempt in attempts]
    best = attempts[failures.index(min(failures))]
    for name, (values, bad) in best.items():
        cells = table.columns[name]
        if bad.any():
            what = "a date"
            if any(not attempt[name][1][bad].all() for attempt in attempts):
                what += " with day and month in the order of the other dates"
            remedy = (
                "Write dates as 2024-01-31, or give their pattern, as in --date-format %d/%m/%y "
                "for years of two digits."
            )
            if text(cells[bad.argmax()]).replace(".", "", 1).isdecimal():
                remedy = (
                    "Programs count days from different origins. Format the column as dates, or "
                    "subtract the start from the end and pass the result as --time."
                )
            raise unreadable(table, name, bad, what, remedy)
        for cell in map(text, _stand_ins(values)):
            warn(
                f"Column {shown(name)} has {shown(cell)}, which was read as a date, though far "
                f"from the others. If it stands for an empty cell, add {na_option(name, cell)}."
            )
        if columns[name].may_be_swapped():
            warn(
                f"Column {shown(name)} has some dates as text, and none of the others is after the "
                "12th of a month. A spreadsheet does that when it takes days for months. Check "
                "them against their source."
            )
        if failures == [0, 0]:
            differ = values.view(np.int64) != attempts[1][name][0].view(np.int64)
            if differ.any():
                problem = f"Column {shown(name)} could have the day or the month first"
                remedy = "Say which with --date-format dmy or --date-format mdy."
                raise refusal(problem, remedy, differ, lambda i, cells=cells: text(cells[i]))  # type: ignore[misc]
    return {name: values for name, (values, _) in best.items()}


def _stand_ins(values: Dates) -> list[np.datetime64]:
    """Dates such as 1900-01-01 and 9999-12-31, which databases write for a missing one."""
    known = values[~np.isnat(values)]
    if not known.size:
        return []
    first, last = known.min(), known.max()
    inner = known[(first < known) & (known < last)]
    low, high = (inner.min(), inner.max()) if inner.size else (first, last)
    gap = max(high - low, np.timedelta64(30 * 365, "D"))
    early, late = low - first > gap, last - high > gap or last > np.datetime64("2900")
    return [first] * int(early) + [last] * int(late)


class _DateColumn:
    """The cells that are dates already, and the shapes of the others."""

    def __init__(self, cells: NDArray[Any], missing: Missing) -> None:
        self.typed = np.full(cells.size, _NOT_A_TIME)
        if cells.dtype.kind == "M":
            self.typed, cells = cells.astype("M8[us]"), packed([])
        elif cells.dtype.kind != "S":
            index, levels = factorised(cells)
            moments = [instant(v) if isinstance(v, dt.date) else None for v in levels]
            self.typed = np.array(moments, "M8[us]")[index]
            cells = packed(["" if isinstance(v, dt.date) else text(v) for v in levels])[index]
        self.shapes = list(shapes(cells, missing))
        self.has_order = any(_spellings("dmy")[-1].fullmatch(one.text) for one in self.shapes)
        self.absent = [moment for word in missing.own if (moment := _parsed(word, "")) is not None]

    def may_be_swapped(self) -> bool:
        """A spreadsheet that expects the month first converts 01/02/2024, and not 13/02/2024."""
        if not self.has_order:
            return False
        typed = self.typed[~np.isnat(self.typed)]
        days = (typed - typed.astype("M8[M]")).astype("m8[D]").view(np.int64) + 1
        return bool(typed.size and days.max() <= 12)

    def read(self, form: str) -> tuple[Dates, NDArray[np.bool_]]:
        """The dates under one form, and the rows that are neither dates nor missing."""
        values, bad = self.typed.copy(), np.zeros(self.typed.size, np.bool_)
        spellings = _spellings(form) if form in _ORDERED else _as_spellings(form)
        for shape in self.shapes:
            match = next(filter(None, (one.fullmatch(shape.text) for one in spellings)), None)
            if match:
                values[shape.rows] = _moments(shape, match)
            rows = shape.rows[np.isnat(values[shape.rows])]
            if rows.size and (not match or "%" in form):  # Python knows rarer forms
                index, words = distinct(shape.cells[rows])
                values[rows] = np.array([_parsed(word, form) for word in words], "M8[us]")[index]
            bad[rows] = np.isnat(values[rows])
        for moment in self.absent:
            values[values == np.datetime64(moment)] = _NOT_A_TIME
        return values, bad


@cache
def _spellings(order: str) -> list[re.Pattern[str]]:
    """The patterns that are tried by default. The last has day and month in this `order`."""
    forms = *_UNMISTAKABLE, _ORDERED[order]
    return [re.compile((date + _CLOCK).format(**_PARTS), re.I) for date in forms]


def _as_spellings(pattern: str) -> list[re.Pattern[str]]:
    """A pattern of strptime's as one for shapes, if it has a whole date and only usual parts."""
    pieces = re.findall(r"%.|.", pattern, re.DOTALL)
    letters = "".join(piece[1] for piece in pieces if len(piece) == 2)
    whole = all(set(letters) & set(some) for some in ("Yy", "mbB", "d"))
    if not whole or ("I" in letters) != ("p" in letters) or any(map(str.isdigit, pattern)):
        return []
    try:
        parts = (_PARTS[piece[1]] if len(piece) == 2 else re.escape(piece) for piece in pieces)
        return [re.compile("".join(parts), re.I)]
    except (KeyError, re.error):
        return []


def _moments(shape: Shape, match: re.Match[str]) -> Dates:
    """The dates that cells of one shape spell, with NaT for those that no calendar has."""
    digits, found = shape.digits(), match.groupdict()

    def part(name: str) -> Any:
        return shape.whole(digits, *match.span(name)) if found.get(name) else np.int64(0)

    year, month, day, hour = part("year"), part("month"), part("day"), part("hour")
    if found.get("short_year"):
        year = 1969 + (part("short_year") - 69) % 100  # from 1969 to 2068, as in strptime
    if found.get("name"):
        month = np.int64(_MONTHS.get(found["name"].lower(), 0))
    minute, second = part("minute"), part("second")
    valid = (year > 0) & (month > 0) & (month < 13) & (day > 0) & (minute < 60) & (second < 61)
    valid &= hour < 24
    if found.get("half"):
        hour = hour % 12 + 12 * (found["half"].lower() == "pm")
    months = (year - 1970) * 12 + month - 1
    first = months.min()
    starts = np.arange(first, months.max() + 2).astype("M8[M]").astype("M8[D]").view(np.int64)
    days = starts[months - first] + day - 1
    valid &= days < starts[months - first + 1]
    east = (part("zone_hour") * 60 + part("zone_minute")) * (-1 if found.get("sign") == "-" else 1)
    ticks = (((days * 24 + hour) * 60 + minute - east) * 60 + second) * 10**6
    ticks += part("fraction") * 10 ** (6 - len(found.get("fraction") or ""))
    return np.where(valid, ticks.view("M8[us]"), _NOT_A_TIME)


def _parsed(word: str, form: str) -> dt.datetime | None:
    try:
        if "%" in form:
            return instant(dt.datetime.strptime(word, form))
        return instant(dt.datetime.fromisoformat(word))
    except (ValueError, OverflowError, re.error):
        return None
