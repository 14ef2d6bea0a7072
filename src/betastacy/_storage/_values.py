"""The kinds of value that JSON lacks. Most are here because a group's label can be one."""

import datetime as dt
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal
from uuid import UUID

import numpy as np

from .._errors import require
from ._kinds import UnstorableError, kind, need, record

_SCALARS = re.compile(r"bool|str|u?int\d+|float(16|32|64)|(datetime|timedelta)64\[\w+\]")


def _pandas() -> Any:
    return require("pandas", "Loading labels that came from pandas")


def _as_text(name: str, cls: Any, write: Any, read: Any) -> None:
    @kind(name, cls, lambda value: [write(value)])
    def build(text: str) -> Any:
        return read(text)


_as_text("float", float, repr, float)  # one that is not finite
_as_text("bytes", bytes, bytes.hex, bytes.fromhex)
_as_text("decimal", Decimal, str, Decimal)
_as_text("uuid", UUID, str, UUID)
_as_text("date", dt.date, dt.date.isoformat, dt.date.fromisoformat)
_as_text("time", dt.time, dt.time.isoformat, dt.time.fromisoformat)
_as_text("datetime", dt.datetime, dt.datetime.isoformat, dt.datetime.fromisoformat)
_as_text("pandas timestamp", "pandas.Timestamp", str, lambda text: _pandas().Timestamp(text))
_as_text("pandas timedelta", "pandas.Timedelta", str, lambda text: _pandas().Timedelta(text))
record(
    "timedelta", dt.timedelta, "days seconds microseconds", days=int, seconds=int, microseconds=int
)
record("fraction", Fraction, "numerator denominator", numerator=int, denominator=int)


@kind("pandas interval", "pandas.Interval", lambda one: (one.left, one.right, one.closed))
def _interval(left: Any, right: Any, closed: Literal["left", "right", "both", "neither"]) -> Any:
    return _pandas().Interval(left, right, closed)


@kind("pandas period", "pandas.Period", lambda one: (one.ordinal, one.freqstr))
def _period(ordinal: int, frequency: str) -> Any:
    return _pandas().Period(ordinal=ordinal, freq=frequency)


def _scalar_parts(one: np.generic) -> tuple[str, Any]:
    name = "str" if one.dtype.kind == "U" else one.dtype.name
    if not _SCALARS.fullmatch(name):
        raise UnstorableError(f"a NumPy scalar of the type {name}", "Use a Python value.")
    return name, (one.astype(np.int64) if one.dtype.kind in "mM" else one).item()


@kind("numpy scalar", "numpy.generic", _scalar_parts)
def _scalar(type: str, value: Any) -> Any:
    need(_SCALARS.fullmatch(type) and isinstance(value, str | int | float), "it is no scalar")
    return np.array(value, type)[()]
