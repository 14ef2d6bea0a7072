"""Columns of times and counts."""

import datetime
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from .._message import Message, remedy
from ._columns import Column
from ._messages import DataError, refusal
from ._units import SECONDS_IN

# Times closer than this, relatively, become one time in the risk table.
SAME_TIME = 1.5e-8

MOST_SECONDS = 4e12  # over 100,000 years, and still within 64 bits as microseconds
PLUS = "marked +"

_WEIGHT_NAME = re.compile(r"weight|^wt|wgt|ipt?w|^pw$", re.IGNORECASE)
_DURATION = datetime.timedelta, datetime.time, np.timedelta64
_FLOAT, _BITS = np.dtype(np.float64), np.dtype(np.uint64)
_INFINITY_BITS = 0x7FF0_0000_0000_0000
DATE_TEXT = re.compile(r"\s*(\d{1,4}([-/.])\w{1,9}\2\d{1,4}|\d{1,2} ?[A-Za-z]{3,9} ?\d{2,4})")


def all_nonnegative(values: NDArray[np.float64]) -> bool:
    """Whether every value is finite and has no minus sign, in one pass."""
    # Read as unsigned integers, NaNs and negative numbers all lie above infinity.
    bits = values.view(_BITS)
    return not bits.size or bits.item(bits.argmax()) < _INFINITY_BITS  # max() is slower to call


def finite(column: Column, unit: str | None = None) -> tuple[NDArray[np.float64], bool]:
    """The column as floats, and whether it held durations, which need a `unit`."""
    values, durations = _floats(column, unit)
    _check_finite(column, values)
    return values, durations


def nonnegative(column: Column, unit: str | None = None) -> tuple[NDArray[np.float64], bool]:
    """As `finite`, for a column that cannot be negative."""
    values, durations = _floats(column, unit)
    if all_nonnegative(values):
        return values, durations
    _check_finite(column, values)
    bad = column.present(values < 0)
    if bad.any():
        blank = remedy("blank_codes", "leave the cells empty if that is a code for missing")
        advice = "Correct those rows, or " + blank + "."
        raise refusal(f"{column.title} is negative", advice, bad, values.__getitem__)
    return np.abs(values), durations  # −0.0 becomes 0.0


def without_marks(column: Column) -> Column:
    """Times in which ``6+``, as textbooks print a censored time, is 6 and open-ended."""
    levels = column.levels or []
    marked = [isinstance(v, str) and v.rstrip().endswith("+") for v in levels]
    if not any(marked):
        return column
    bare = [number(v.rstrip()[:-1]) if plus else v for v, plus in zip(levels, marked, strict=True)]
    bare = [v if v == v else given for v, given in zip(bare, levels, strict=True)]
    return column._replace(levels=bare, open_ended=(np.array(marked)[column.values], PLUS))


def warn_of_weights(column: Column, counts: NDArray[np.float64], intervals: bool) -> None:
    """Warn if counts look like weights. A few fractions under 1 may be deliberate discounts."""
    fractions = counts[column.present(counts != np.floor(counts))]
    if fractions.max(initial=0) > 1 or np.unique(fractions).size > 5:
        sign = "has values that are not whole numbers, as weights do"
    elif _WEIGHT_NAME.search(column.name or ""):
        sign = "is named like weights"
    else:
        return
    warn(
        f"{column.title} {sign}. Counts are numbers of subjects, so sampling or "
        "inverse-probability weights given as counts make the intervals too narrow or too wide. "
        + ("Intervals take no weights." if intervals else Message("Pass those as `weights=`."))
    )


def _check_finite(column: Column, values: NDArray[np.float64]) -> None:
    bad = column.present(~np.isfinite(values))
    if np.count_nonzero(bad):
        advice = "Correct those rows."
        if column.argument == "time":
            advice = "For a subject with no event, give the last time seen and mark it censored."
        raise refusal(column.title + " is not finite", advice, bad, column.cell)


def _floats(column: Column, unit: str | None) -> tuple[NDArray[np.float64], bool]:
    if column.levels is not None:
        return _floats_of_levels(column, column.levels, unit)
    values = column.values
    if values.dtype == _FLOAT and values.flags.carray:
        return values, False
    if values.dtype.kind == "M":
        raise dates_refused(column.title)
    if values.dtype.kind == "m":
        return _in_unit(values, column, unit), True
    if values.dtype.kind == "b" and unit is not None and values.size:
        raise TypeError(
            f"{column.title} holds booleans, not times. The times come first, then the events."
        )
    with np.errstate(over="ignore"):  # a long double may overflow, and is then refused
        return np.require(values, np.float64, ("C", "A")), False


def _floats_of_levels(
    column: Column, levels: list[Any], unit: str | None
) -> tuple[NDArray[np.float64], bool]:
    given = [level for level in levels if level is not None]
    if any(isinstance(level, datetime.date | np.datetime64) for level in given):
        raise dates_refused(column.title)
    if given and all(isinstance(level, _DURATION) for level in given):
        if all(isinstance(level, datetime.time) for level in given):
            warn(
                f"{column.title} holds times of day, which were read as durations. Whole days "
                "may have been lost when the file was read. If not, pass timedeltas."
            )
        spans = np.array([as_duration(level) for level in levels], "m8[us]")
        return _in_unit(spans, column, unit)[column.values], True
    values = np.array([number(level) for level in levels])[column.values]
    bad = column.present(np.isnan(values))
    if bad.any():
        first = column.cell(int(bad.argmax()))
        if isinstance(first, str) and DATE_TEXT.match(first):
            raise dates_refused(column.title)
        advice = "Give plain numbers, and leave a cell empty where the value is missing."
        raise refusal(column.title + " is not a number", advice, bad, column.cell)
    return values, False


def as_duration(cell: Any) -> Any:
    """A time of day as the time since midnight, which is how files show a short duration."""
    if not isinstance(cell, datetime.time):
        return cell
    return datetime.datetime.combine(datetime.date.min, cell, None) - datetime.datetime.min


def instant(cell: datetime.date) -> datetime.datetime:
    """A date or a time in any zone, as a time in UTC."""
    if not isinstance(cell, datetime.datetime):
        return datetime.datetime.combine(cell, datetime.time())
    return cell.replace(tzinfo=None) - (cell.utcoffset() or datetime.timedelta())


def number(cell: Any) -> float:
    """The number that a cell holds or spells, or NaN."""
    if isinstance(cell, np.timedelta64) or (isinstance(cell, str) and "_" in cell):
        return np.nan  # float() would take nanoseconds, or "1_2", for a number
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _in_unit(spans: NDArray[Any], column: Column, unit: str | None) -> NDArray[np.float64]:
    if unit is None:
        raise TypeError(f"{column.title} holds durations. It must hold plain numbers.")
    base, multiple = np.datetime_data(spans.dtype)
    if base == "generic":
        raise DataError(f"{column.title} holds durations with no unit", "Give them one.")
    if base in ("Y", "M"):
        seconds = SECONDS_IN["years" if base == "Y" else "months"]
        return spans.astype(np.float64) * (multiple * seconds / SECONDS_IN[unit])
    # By way of seconds, so that whole days come out exact whatever the resolution.
    in_seconds: NDArray[np.float64] = spans / np.timedelta64(1, "s")
    return in_seconds / SECONDS_IN[unit]


def dates_refused(title: str) -> DataError:
    """The refusal of dates in place of times."""
    advice = remedy("subtract_start", "Subtract each subject's start date, and pass the durations.")
    return DataError(title + " holds dates", advice)
