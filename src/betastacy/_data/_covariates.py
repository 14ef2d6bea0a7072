"""A column of covariates, as numbers or as categories."""

import contextlib
import datetime
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from ._columns import Column
from ._lookalikes import warn_of_lookalikes
from ._messages import DataError, listed, refusal, shown
from ._numbers import DATE_TEXT, SECONDS_IN, finite, number
from ._stand_ins import stand_ins

MOST_COVARIATES = 200

Kept = NDArray[np.bool_] | slice

_FEW_LEVELS = 12  # so few doses, such as "10 mg" and "20 mg", are categories
_PADDED = re.compile(r"\s*0\d+\s*")
# Registries pad these with zeros too.
_MEASUREMENT = re.compile(
    r"(?<![a-z])(age|size|weight|height|bmi|nodes|dose|count|score|years?|days?|mm|cm|kg)(?![a-z])"
    r"(?!.*(group|grp|cat|class|band|code))",
    re.IGNORECASE,
)
_WITH_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*((?:[^\W\d]|[%°/]).*?)?\.?\s*")
_ISO_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d([T ]\d.*)?\s*")


class Covariate(NamedTuple):
    """A numeric column, or with `levels` a categorical one whose `values` index them."""

    name: str
    values: NDArray[Any]
    levels: tuple[str, ...] | None = None

    def terms(self) -> Iterator[tuple[str, NDArray[Any]]]:
        """The name and values of the column itself, or of an indicator for each level."""
        if self.levels is None:
            yield self.name, self.values
        for code, level in enumerate(self.levels or ()):
            yield f"{self.name} = {level}", self.values == code


def categorical(one: Column, name: str, kept: Kept) -> Covariate:
    """With only the levels that occur, in the order of the categories or else of their text."""
    codes, levels = one.coded()
    used = np.unique(codes[kept]).tolist()
    if one.levels is not None and not one.ordered:
        used.sort(key=lambda code: str(levels[code]))
    rank = np.zeros(len(levels), np.intp)
    rank[used] = np.arange(len(used))
    words = (f"{v:.12g}" if isinstance(v := levels[code], float) else str(v) for code in used)
    nouns = ("stratum", "strata") if one.argument == "strata" else ("category", "categories")
    warn_of_lookalikes(one, [levels[code] for code in used], *nouns)
    return Covariate(name, rank[codes[kept]], tuple(words))


def covariate(one: Column, name: str, kept: Kept) -> Covariate:
    """Numbers, dates and text that spells either are numeric, unless declared categorical."""
    if one.levels is None and one.values.dtype.kind in "mM":
        return Covariate(name, _days(one.values[kept]))
    if one.levels is None:
        return _numeric(one, name, kept)
    levels = one.used_levels(kept)
    if not one.declared and not are_codes(levels, name):
        if any(not np.isnan(_days_of(level)) for level in levels[:: len(levels) // 9 + 1]):
            return Covariate(name, _dated(one, kept))
        words = [level for level in levels if np.isnan(number(level))]
        if not words or _has_one_unit(one, levels):
            return _numeric(one._replace(levels=list(map(_amount, one.levels))), name, kept)
        if len(levels) + 1 > 2 * len(words) + 10:
            raise DataError(
                f"{one.title} holds numbers, but also {listed(words, 3)}",
                "Leave a cell empty where the value is missing, or make the column categorical.",
            )
    if len(levels) > MOST_COVARIATES:
        remedy = "Check that it is the right column, or merge the rare ones."
        if not one.declared and are_codes(levels, name):
            remedy += " If they are amounts and not codes, write them with no leading zeros."
        elif DATE_TEXT.match(str(levels[0])):
            remedy = "If they are dates, convert them, or write them as 2024-01-31."
        limit = f"{len(levels):,} categories, and the limit is {MOST_COVARIATES}"
        raise DataError(f"{one.title} has {limit}", remedy)
    return categorical(one, name, kept)


def are_codes(levels: list[Any], name: str) -> bool:
    """Whether these are whole numbers with leading zeros, as in 007, and no measurement."""
    padded = any(isinstance(level, str) and _PADDED.fullmatch(level) for level in levels)
    whole = padded and all(str(level).strip().isdecimal() for level in levels)
    return whole and not _MEASUREMENT.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def _numeric(one: Column, name: str, kept: Kept) -> Covariate:
    if isinstance(kept, np.ndarray):  # what the dropped rows hold does not matter
        one = one._replace(missing=~kept)
    values = finite(one)[0][kept]
    if codes := stand_ins(values):
        rows = int(np.isin(np.round(values, 4), codes).sum())
        warn(
            f"{one.title} holds {listed(codes, len(codes))} in {rows:,} row{'s' * (rows > 1)}, apart from "
            "its other values, as codes for unknown are. They were read as numbers. If they are "
            "codes, make them missing and drop those rows, or make the column categorical."
        )
    return Covariate(name, values)


def _dated(one: Column, kept: Kept) -> NDArray[np.float64]:
    days: NDArray[np.float64] = np.array([_days_of(level) for level in one.levels or ()])[
        one.values
    ]
    if np.isnan(days[kept]).any():
        remedy = "Correct those rows, or leave the cells empty."
        bad = one.present(np.isnan(days))
        raise refusal(f"{one.title} holds dates, but something else", remedy, bad, one.cell)
    return days[kept]


def _has_one_unit(one: Column, levels: list[Any]) -> bool:
    """Whether these are many amounts, as in "62 years". Others among them are refused."""
    units = [_unit(level) for level in levels]
    common = Counter(filter(None, units)).most_common(1)
    if not common or common[0][1] + units.count("") <= _FEW_LEVELS or common[0][1] < 2:
        return False
    unit, sample = common[0][0], levels[units.index(common[0][0])]
    if odd := [level for level, own in zip(levels, units, strict=True) if own not in (unit, "")]:
        raise DataError(
            f"{one.title} holds amounts with a unit, as in {shown(sample)}, but also "
            f"{listed(odd, 3)}",
            "Write plain numbers in one unit, and leave a cell empty where the value is missing.",
        )
    return True


def _unit(cell: Any) -> str | None:
    """In the singular. It is empty for a plain number, and None for what is no amount."""
    if not np.isnan(number(cell)):
        return ""
    found = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    if not found or DATE_TEXT.match(cell):
        return None
    return re.sub(r"(?<=\w\w)s\b", "", (found[2] or "").casefold())


def _amount(cell: Any) -> Any:
    found = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) and _unit(cell) else None
    return found[1] if found else cell


def _days(moments: NDArray[Any]) -> NDArray[np.float64]:
    """Durations in days, and dates in days since 1970."""
    seconds = moments.astype(f"{moments.dtype.kind}8[us]").view(np.int64) / 1e6
    return seconds / SECONDS_IN["days"]


def _days_of(cell: Any) -> float:
    """As `_days`, or NaN if the cell is neither a date nor a duration."""
    if isinstance(cell, str) and _ISO_DATE.fullmatch(cell):
        with contextlib.suppress(ValueError):
            cell = datetime.datetime.fromisoformat(cell.strip())
    if isinstance(cell, datetime.datetime):
        cell = cell.replace(tzinfo=None) - (cell.utcoffset() or datetime.timedelta())
    if isinstance(cell, datetime.date | np.datetime64):
        return float(_days(np.array([cell], "M8[us]"))[0])
    if isinstance(cell, datetime.timedelta | np.timedelta64):
        return float(_days(np.array([cell], "m8[us]"))[0])
    return np.nan
