"""From a file's cells to numbers and durations."""

import datetime as dt
import numbers as abstract
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data import DataError, refusal, shown
from .._data._codes import says_unknown
from .._data._factors import factorised
from .._data._numbers import as_duration, dates_refused
from .._errors import warn
from ._cells import EXACT_DIGITS, Missing, durations, text, unreadable
from ._dates import looks_like_date
from ._files._table import RawTable
from ._shapes import Shape, packed, shapes
from ._wording import na_option


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{3}})+"
    return re.compile(
        rf"(?P<number>[-+−]?(?=[{decimal}]?\d)(?:{whole})?(?:[{decimal}](?P<fraction>\d*))?"
        r"(?P<exponent>[eE][-+]?\d+)?)(?P<plus> ?\+)?"
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("−", "-", ", '’"), ",": str.maketrans("−,", "-.", ". '’")}
_GROUPED = re.compile(r"\D?1{1,3}[., '’]111(?!1)")
# As Excel and pandas write a duration. With no seconds, 12:30 could be hours or minutes.
_CLOCK = re.compile(
    r"(?=1)(?:(1{1,6}) days?(?:,? |(?!1)))?(?:(1{1,7}):(11):(11)(?:[.,](1{1,9}))?)?(?P<plus> ?\+)?"
)
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_NINES = re.compile(r"-9+|9{2,}(\.9+)?")
_DAYS_TO_1980 = 7305  # from 1960, as SAS and Stata count
_MOST_DAYS_AS_DATE = 4 * 365  # in a duration that a workbook shows as a date
_FALSE_LEAP_DAY = 60  # Excel's number for 29 February 1900, which never was


def numbers(
    table: RawTable,
    name: str,
    decimal: str | None,
    missing: Missing,
    *,
    marks: bool = False,
    covariate: bool = False,
) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """A column of numbers or of durations and, if `marks` are allowed, the rows that end in +.

    The library itself looks for codes such as 999 in a `covariate`.
    """
    cells = table.columns[name]
    plus, timed, bad = np.zeros((3, cells.size), np.bool_)
    if cells.dtype.kind == "M":
        cells = _shown_as_dates(table, name)
    if cells.dtype.kind not in "SO":
        if missing.values and cells.dtype.kind in "fiu":
            cells = np.where(np.isin(cells, missing.values), np.nan, cells)
        for code, label in table.labels.get(name, {}).items():
            if cells.dtype.kind == "f" and says_unknown(label) and code in cells:
                warn(
                    f"Column {shown(name)} holds {text(code)} = {shown(label)}, which was read as "
                    f"a number. If it means missing, add {na_option(name, text(code))}."
                )
        if not covariate:
            _warn_of_nines(table, name, cells)
        return cells, plus
    values = np.full(cells.size, np.nan)
    if cells.dtype.kind == "O":
        index, levels = factorised(cells)
        typed = [_typed(level, table) for level in levels]
        values, timed = np.array(typed, np.float64).reshape(-1, 2)[index].T
        timed = timed > 0
        cells = packed(["" if v == v else text(c) for c, (v, _) in zip(levels, typed, strict=True)])
        cells = cells[index]
    found = [one for shape in shapes(cells, missing) for one in _by_leading_zero(shape)]
    mark = decimal or _decimal_mark(table, name, found)
    for shape in found:
        if (match := _NUMBER[mark].fullmatch(shape.text)) and (marks or not match["plus"]):
            values[shape.rows], plus[shape.rows] = _values(shape, match, mark), bool(match["plus"])
        elif (clock := _CLOCK.fullmatch(shape.text)) and (marks or not clock["plus"]):
            values[shape.rows], timed[shape.rows] = _seconds(shape, clock), True
            plus[shape.rows] = bool(clock["plus"])
        elif _INFINITE.fullmatch(shape.text):
            values[shape.rows] = float(shape.text)
        elif decimal and not match and _NUMBER["," if mark == "." else "."].fullmatch(shape.text):
            raise ValueError(
                f"Column {shown(name)} has {_example(table, name, shape)}, which does not fit "
                "--decimal. Correct the option or the cell."
            )
        else:
            bad[shape.rows] = True
    if bad.any():
        raise _not_numbers(table, name, bad, marks)
    if missing.values:
        values[np.isin(values, missing.values) & ~timed] = np.nan
    if not timed.any():
        if not covariate:
            _warn_of_nines(table, name, values)
        return np.ascontiguousarray(values), plus
    if (plain := ~timed & (np.abs(values) > 0)).any():
        problem = f"Column {shown(name)} holds durations, but a plain number of no known unit"
        raise refusal(problem, "Give all its cells one format.", plain, values.__getitem__)
    return durations(values), plus


def _warn_of_nines(table: RawTable, name: str, values: NDArray[Any]) -> None:
    """999 or -99, far from all the other numbers, is more often a code than a measurement."""
    if values.dtype.kind not in "fi" or not values.size:
        return
    for end in {np.fmin.reduce(values), np.fmax.reduce(values)}:
        if not _NINES.fullmatch(word := text(end)) or end in table.labels.get(name, ()):
            continue
        rest = values[(values != end) & ~np.isnan(values)]
        if rest.size > 2 and (rest.min() >= 0 if end < 0 else 3 * rest.max() < end):
            warn(
                f"Column {shown(name)} holds {word}, which was read as a number, though far from "
                f"the others. If it stands for an empty cell, add {na_option(name, word)}."
            )


def _typed(cell: Any, table: RawTable) -> tuple[float, bool]:
    """The number in a cell that is not text, or NaN; and whether it is a duration in seconds."""
    cell = as_duration(cell)
    if isinstance(cell, dt.date) and table.day_zero:
        # A format such as h:mm shows a duration over a day as one of the calendar's first dates.
        moment = cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
        days = (span := moment - table.day_zero).days
        if not table.false_leap_day or days > _FALSE_LEAP_DAY:
            cell = span if 0 <= days < _MOST_DAYS_AS_DATE else cell
        elif 0 < days < _FALSE_LEAP_DAY:  # the 59th and 60th cannot be told apart
            cell = span - dt.timedelta(1)
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds(), True
    if isinstance(cell, abstract.Number) and not isinstance(cell, bool):
        return float(str(cell)), False  # by way of text, a huge integer is infinite
    return np.nan, False


def _by_leading_zero(shape: Shape) -> list[Shape]:
    """Split off cells such as 0.125, which is surely a decimal, from 1.125, which may be 1125."""
    if not _GROUPED.match(shape.text):
        return [shape]
    zero = shape.digits()[0] == ord("0")
    parts = (shape.text.replace("1", "0", 1), shape.rows[zero]), (shape.text, shape.rows[~zero])
    return [shape._replace(text=text, rows=rows) for text, rows in parts if rows.size]


def _values(shape: Shape, match: re.Match[str], mark: str) -> NDArray[np.float64]:
    digits = shape.digits()
    if len(digits) <= EXACT_DIGITS and not match["exponent"]:
        # One division of two exact numbers is correctly rounded.
        scale = 10.0 ** len(match["fraction"] or "") * (-1 if shape.text[0] in "-−" else 1)
        return shape.whole(digits, *match.span("number")) / scale
    template = np.frombuffer(match["number"].translate(_TO_PYTHON[mark]).encode(), np.uint8)
    texts = np.tile(template, (shape.rows.size, 1))
    texts[:, (template == ord("0")) | (template == ord("1"))] = digits.T
    with np.errstate(over="ignore"):
        return texts.view(f"S{template.size}")[:, 0].astype(np.float64)


def _seconds(shape: Shape, clock: re.Match[str]) -> NDArray[np.float64]:
    digits = shape.digits()
    days, hours, minutes, seconds, part = (
        shape.whole(digits, *clock.span(i + 1)) for i in range(5)
    )
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds + part / 10.0 ** len(clock[5] or "")


def _decimal_mark(table: RawTable, name: str, found: list[Shape]) -> str:
    """The mark that the column's own numbers show: 1,5 does, and 1,234 does not."""
    witness: dict[tuple[bool, bool, bool], Shape] = {}
    for shape in sorted(found, key=lambda shape: shape.rows[0]):
        if "." in (word := shape.text) or "," in word:
            by_point, by_comma = (bool(_NUMBER[mark].fullmatch(word)) for mark in ".,")
            witness.setdefault((by_point, by_comma, by_point and by_comma and "," in word), shape)
    point, comma = witness.get((True, False, False)), witness.get((False, True, False))
    if point and comma:
        raise ValueError(
            f"Column {shown(name)} mixes decimal marks: {_example(table, name, point)} and "
            f"{_example(table, name, comma)}. Use one of them throughout."
        )
    ambiguous = witness.get((True, True, True))
    if table.decimal != ".":
        ambiguous = ambiguous or witness.get((True, True, False))
    if ambiguous and not (point or comma):
        raise ValueError(
            f"Column {shown(name)} has {_example(table, name, ambiguous)}, where the mark could be "
            "for decimals or for thousands. Name the file's decimal mark with --decimal point or "
            "--decimal comma."
        )
    return "," if comma else "."


def _example(table: RawTable, name: str, shape: Shape) -> str:
    return f"{shown(text(table.columns[name][shape.rows[0]]))} at {table.place(shape.rows[0])}"


def _not_numbers(table: RawTable, name: str, bad: NDArray[np.bool_], marks: bool) -> DataError:
    first = text(table.columns[name][bad.argmax()])
    if table.day_zero and first.startswith("1900-02-28"):
        return unreadable(table, name, bad, "a clear duration", "Format the column as [h]:mm.")
    if looks_like_date(first):
        if 2 * bad.sum() > bad.size:
            return dates_refused(f"Column {shown(name)}")
        remedy = "A spreadsheet may have taken a number such as 1.5 for a date. Type it again."
        return unreadable(table, name, bad, "a number", remedy)
    remedy = "Give plain numbers, or durations such as 36:30:00. A censored time may end in +."
    return unreadable(table, name, bad, "a number", remedy if marks else "Give plain numbers.")


def _shown_as_dates(table: RawTable, name: str) -> NDArray[Any]:
    """The numbers behind a column that is displayed as dates, if they are too small for dates."""
    stored = table.stored.get(name)
    if stored is None or (stored > _DAYS_TO_1980).any():
        raise dates_refused(f"Column {shown(name)}")
    warn(
        f"Column {shown(name)} has the display format of a date, but was read as the numbers that "
        "it stores. If they are dates, name two columns with --start and --end."
    )
    return stored
