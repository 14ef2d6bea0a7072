"""Conditions such as ``--where "age>=65"``: on which side of a bound each row lies."""

import math
from argparse import Namespace
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data import DataError, shown
from .._data._columns import EXACT_BELOW, Mask
from .._data._numbers import number
from .._data._units import SECONDS_IN
from ._cells import Missing, durations, text, undotted
from ._dates import constant_date, dates, looks_like_date
from ._files._table import RawTable, objects
from ._numbers import numbers

# For each sign: the sides of the bound that pass, and words for a number and a date that fail.
_SIGNS = {
    ">=": ((0, 1), "below {}", "before {}"),
    ">": ((1,), "{} or less", "not after {}"),
    "<=": ((-1, 0), "above {}", "after {}"),
    "<": ((-1,), "{} or more", "not before {}"),
}


def compared(
    table: RawTable, name: str, sign: str, bound: str, missing: Missing, options: Namespace
) -> list[tuple[Mask, str]]:
    """The rows that have no value, and those whose value fails, each with the reason.

    The column is read as dates if the bound is one, or else as numbers or durations.
    """
    dated = looks_like_date(bound) and not math.isfinite(number(bound))
    sides, words = (_by_date if dated else _by_size)(table, name, bound, missing, options)
    passing, *reasons = _SIGNS[sign]
    absent = np.isnan(sides)
    failing = ~absent & ~np.isin(sides, passing)
    return [(absent, f"{name} is missing"), (failing, f"{name} is {reasons[dated].format(words)}")]


def _by_date(
    table: RawTable, name: str, bound: str, missing: Missing, options: Namespace
) -> tuple[NDArray[Any], str]:
    """A bound with no time of day stands for the whole day."""
    try:
        one_cell = RawTable({name: constant_date(bound, 1)}, np.ones(1, np.int64))
        limit = dates(one_cell, {name: Missing()}, options.date_format)[name][0]
    except DataError:
        raise _unfit(name, bound, "is not a clear date. Write it as in 2024-01-31") from None
    values = dates(table, {name: missing}, options.date_format)[name]
    if ":" not in bound and limit == limit.astype("M8[D]"):
        values = values.astype("M8[D]")
    return np.sign((values - limit) / np.timedelta64(1, "us")), text(limit)


def _by_size(
    table: RawTable, name: str, bound: str, missing: Missing, options: Namespace
) -> tuple[NDArray[Any], str]:
    limit = _size(name, bound, options.decimal)
    try:
        values = numbers(table, name, options.decimal, missing)[0]
    except DataError as error:
        if not error.advises("subtract_start"):
            raise
        raise _unfit(name, bound, "is not a date, as the cells are. Write 2024-01-31") from None
    timed = isinstance(limit, np.timedelta64)
    if values.dtype.kind == "m":
        unit = options.unit or "days"
        span = limit if timed else durations(np.array([limit * SECONDS_IN[unit]]))[0]
        sides = np.sign((values - span) / np.timedelta64(1, "us"))
        return sides, bound if timed else f"{text(limit)} {unit}"
    if timed:
        raise _unfit(name, bound, "is a duration, but the cells are plain numbers. Give a number")
    sides = np.where(np.isnan(values), np.nan, 1.0 * (values > limit) - (values < limit))
    if abs(limit) < EXACT_BELOW:
        return sides, text(limit)
    for row in np.flatnonzero(sides == 0):  # whole numbers that are too long for a float
        with suppress(InvalidOperation):
            cell = undotted(text(table.columns[name][row]))
            sides[row] = Decimal(cell).compare(Decimal(undotted(bound)))
    return sides, bound


def _size(name: str, bound: str, decimal: str | None) -> Any:
    """The bound as a number or a duration. It may have the file's decimal mark, or its own."""
    one_cell = RawTable({name: objects([bound])}, np.ones(1, np.int64), decimal=".")
    for mark in decimal, None:
        with suppress(ValueError):
            if np.isfinite(limit := numbers(one_cell, name, mark, Missing())[0][0]):
                return limit
    problem = "is not a clear number, date or duration. Write it as in 1500.5, 2024-01-31 or 3 days"
    raise _unfit(name, bound, f"{problem}. To match text, use = or !=")


def _unfit(name: str, bound: str, problem: str) -> ValueError:
    return ValueError(f"--where compares {shown(name)} with {shown(bound)}, which {problem}.")
