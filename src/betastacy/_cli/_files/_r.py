"""R's .rds and .RData files."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._data import listed, shown
from ..._data._numbers import MOST_SECONDS
from ..._errors import require, warn
from ._r_objects import RValue
from ._r_parsing import parsed
from ._table import RawTable, Request, best_of, chosen, objects, positions, reading

_KIND = "R data"
_REMEDY = (
    "It may be cut short, or hold some other object that cannot be read. Save the data frame by "
    "itself, with saveRDS. If its text is in a code page, name that with --encoding"
)
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
# Classes under which a number means what it says.
_PLAIN = {"AsIs", "numeric", "integer", "double", "logical", "matrix", "array", "ts", "vctrs_vctr"}
_PLAIN |= {"labelled", "haven_labelled", "haven_labelled_spss", "avector"}
_NO_INTEGER64 = np.iinfo(np.int64).min


def read_r(content: bytes, request: Request) -> RawTable:
    """Read the wanted columns of the data frame that was named, or of the one that has them."""
    rdata = require("rdata", "Reading R's files")
    with reading(_KIND, _REMEDY):
        tree = parsed(rdata, content)
        frames = dict(_frames(RValue(tree.object, request.encoding or tree.extra.encoding), ""))
        headers = {name: frame.names() for name, frame in frames.items()}
    if not frames:
        raise ValueError("The file holds no data frame. In R, make one of the data, and save that.")
    if request.sheet is not None and "" in frames:
        raise ValueError("The file holds one data frame, which has no name. Leave out --sheet.")
    names = chosen(list(frames), request.sheet, "data frame")
    best = best_of({name: headers[name] for name in names}, request.wanted, "data frame")
    with reading(_KIND, _REMEDY):
        columns = frames[best].items()
        table = RawTable({}, np.arange(1, _height(frames[best]) + 1), decimal=".")
    for name, i in positions(headers[best], request.wanted).items():
        with reading(_KIND, _REMEDY):
            fault = _fault(columns[i], table.rows.size)
            if not fault:
                _add(table, name, columns[i], name in request.wanted)
        if fault and name in request.wanted:
            raise ValueError(f"Column {shown(name)} {fault}.")
    return table


def _frames(value: RValue, name: str) -> Iterator[tuple[str, RValue]]:
    """The data frames in a value, as R would name them. A fitted model's own copy is left out."""
    if "data.frame" in value.classes:
        yield name, value
    elif value.kind in ("VEC", "LIST") and not value.classes:
        names = value.names()
        for i, item in enumerate(value.items()):
            own = f"{name}{'$' * bool(name)}{names[i]}" if names[i] else f"{name}[[{i + 1}]]"
            yield from _frames(item, own)


def _height(frame: RValue) -> int:
    names = frame.attributes["row.names"].cells()
    numbered = names.dtype.kind == "f" and names.size == 2 and np.isnan(names[0])
    return abs(int(names[1])) if numbered else names.size


def _fault(column: RValue, height: int) -> str:
    """Why a column cannot be used, if it cannot."""
    if "Surv" in column.classes:
        return "is a Surv object. In R, save its times and its status as columns of their own"
    if column.kind not in ("LGL", "INT", "REAL", "STR") or column.size() != height:
        return (
            "is a matrix, a list or the like. In R, save what you need as a column with one "
            "number, date or text a row"
        )
    if {"Period", "Interval", "nanotime"} & column.classes:
        return f"has the class {listed(sorted(column.classes))}. In R, make it a difftime or a date"
    if (unit := _seconds(column)) and (np.abs(column.cells()) * unit > MOST_SECONDS).any():
        return "has dates or durations that are infinite, or too large. In R, make them NA"
    return ""


def _seconds(column: RValue) -> int:
    """The seconds in the unit that dates or durations count, or 0 for any other column."""
    if "difftime" in column.classes:
        return _SECONDS[column.attributes["units"].cells()[0]]
    if "Date" in column.classes:
        return _SECONDS["days"]
    return 1 if {"POSIXct", "ITime", "Duration"} & column.classes else 0


def _add(table: RawTable, name: str, column: RValue, wanted: bool) -> None:
    cells, about = column.cells(), column.attributes
    if "factor" in column.classes:
        levels = about["levels"].cells()
        table.labels[name] = {level: "" for level in levels if level is not None}
        cells = objects([None, *levels])[np.nan_to_num(cells).astype(np.intp)]
    elif "integer64" in column.classes:  # bit64 keeps its whole numbers in the bits of doubles
        whole = column.stored().view(np.int64)
        cells = np.where(whole == _NO_INTEGER64, objects([None]), whole.astype(object))
    elif unit := _seconds(column):
        spans = np.round(cells * (unit * 1e6)).astype("m8[us]")
        cells = np.datetime64(0, "us") + spans if {"Date", "POSIXct"} & column.classes else spans
    else:
        if "labels" in about and "names" in about["labels"].attributes:
            pairs = zip(about["labels"].cells(), about["labels"].names(), strict=True)
            table.labels[name] = dict(sorted(pair for pair in pairs if pair[0] == pair[0]))
        cells = _without_declared(cells, about)
        if wanted and cells.dtype.kind == "f" and (unknown := column.classes - _PLAIN):
            warn(
                f"Column {shown(name)} has the class {listed(sorted(unknown))} in R, but was read "
                "as the plain numbers that it stores. Check that they mean what you expect."
            )
    table.columns[name] = cells


def _without_declared(cells: NDArray[Any], about: dict[str, RValue]) -> NDArray[Any]:
    """haven keeps the values that SPSS declares missing, and lists them beside the column."""
    if "na_values" in about:
        cells[np.isin(cells, about["na_values"].cells())] = None
    if "na_range" in about:
        low, high = about["na_range"].cells()
        cells[(low <= cells) & (cells <= high)] = None
    return cells
