"""Text that spells an amount, such as "62 years" or a date, and codes that look like one."""

import contextlib
import datetime
import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._numbers import instant, number
from ._units import SECONDS_IN

_PADDED = re.compile(r"\s*0\d+\s*")
_MEASUREMENT = re.compile(
    r"(?<![a-z])(age|size|weight|height|bmi|nodes|dose|count|score|years?|days?|mm|cm|kg)(?![a-z])",
    re.IGNORECASE,
)
_CATEGORY = re.compile(r"group|grp|cat|class|band|code|site|cent(er|re)|clinic|hosp", re.IGNORECASE)
# A letter after a number is as often part of a code, as in ward 12B. So a unit is a known one, or
# else a word that stands apart.
_UNIT = (
    r"y|yo|y/o|y\.o|yrs?|years?(?: old)?|mos?|mths?|months?|wks?|weeks?|days?|hrs?|hours?|mins?"
    r"|[kmµμun]?g|lbs?|[kcmµμ]m|mmhg|[mµμd]l|bpm|kw|rpm|psi|bar|%|°[cf]?|[^\W\d]+/[^\W\d]+\S*"
)
_WITH_UNIT = re.compile(
    rf"\s*([-+]?(?:\d+\.?\d*|\.\d+))(?:\s*({_UNIT})|\s+([^\W\d]{{2,}}|[mhlvw]))\.?\s*",
    re.IGNORECASE,
)
_ISO_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d([T ]\d.*)?\s*")


def is_padded(levels: list[Any]) -> bool:
    """Whether these are whole numbers as text, some with leading zeros, as in 007."""
    padded = any(isinstance(level, str) and _PADDED.fullmatch(level) for level in levels)
    return padded and all(str(level).strip().isdecimal() for level in levels)


def is_measured(name: str, values: NDArray[np.float64]) -> bool:
    """Whether padded numbers are a measurement, such as the age 045, and not codes.

    The name may say so. Or they fill a range that starts well above 1, and thin out at both ends.
    """
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    if _CATEGORY.search(words) or _MEASUREMENT.search(words):
        return not _CATEGORY.search(words)
    distinct = np.unique(values)
    if distinct.size < 20 or distinct[0] < 5 or distinct.size < 0.5 * np.ptp(distinct):
        return False
    low, *middle, high = np.histogram(values, 8)[0]
    return bool(3 * max(low, high) < max(middle))


def commonest_unit(levels: list[Any]) -> tuple[list[Any], list[Any]]:
    """The levels that are amounts in the commonest unit, and the other levels that are text."""
    units = {level: _unit(level) for level in levels if np.isnan(number(level))}
    unit = next(iter(Counter(filter(None, units.values())).most_common(1)), [""])[0]
    amounts = [level for level, own in units.items() if own == unit]
    return amounts, [level for level, own in units.items() if own != unit]


def without_unit(cell: Any) -> Any:
    found = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    return found[1] if found else cell


def in_days(moments: NDArray[Any]) -> NDArray[np.float64]:
    """Durations in days, and dates in days since 1970."""
    seconds = moments.astype(f"{moments.dtype.kind}8[us]").view(np.int64) / 1e6
    return seconds / SECONDS_IN["days"]


def days_of(cell: Any) -> float:
    """As `in_days`, or NaN if the cell is neither a date nor a duration."""
    if isinstance(cell, str) and _ISO_DATE.fullmatch(cell):
        with contextlib.suppress(ValueError):
            cell = datetime.datetime.fromisoformat(cell.strip())
    if isinstance(cell, datetime.date):
        cell = instant(cell)
    if isinstance(cell, datetime.date | np.datetime64):
        return float(in_days(np.array([cell], "M8[us]"))[0])
    if isinstance(cell, datetime.timedelta | np.timedelta64):
        return float(in_days(np.array([cell], "m8[us]"))[0])
    return np.nan


def _unit(cell: Any) -> str | None:
    """The unit of an amount such as "62 years", in the singular."""
    found = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    return found and re.sub(r"(?<=\w\w)s\b", "", (found[2] or found[3]).casefold())
