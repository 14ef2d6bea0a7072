"""The files of SAS, SPSS and Stata."""

import io
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._data import listed
from ..._data._numbers import MOST_SECONDS
from ..._errors import require
from ..._progress import Advance, progress_bar
from ._table import RawTable, Request, objects, positions, reading, tidied

_PROGRAMS = {"sas7bdat": "SAS", "xport": "SAS", "sav": "SPSS", "por": "SPSS", "dta": "Stata"}

# A date or a duration is a number with a display format. For each program: the formats, the unit
# that they count, and the date from which, or None for durations. The first that matches holds.
_WIDTH = r"\d*\.?\d*"
_CALENDARS: dict[str, list[tuple[str, str, str | None]]] = {
    "Stata": [
        (r"%-?t[cC](HH|Hh|hH|hh|MM|mm|SS|ss|\.s+|[aApP]\.?[mM]\.?|[:._ ]|!.)+", "ms", None),
        (r"%-?t[cC].*", "ms", "1960"),
        (r"%-?t?d.*", "D", "1960"),
        (r"%-?tw.*", "week of 52", "1960"),
        (r"%-?tm.*", "M", "1960"),
        (r"%-?tq.*", "3M", "1960"),
        (r"%-?th.*", "6M", "1960"),
        (r"%-?ty.*", "Y", "0000"),
    ],
    "SPSS": [
        (rf"[DM]?TIME{_WIDTH}", "s", None),
        (rf"([AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR){_WIDTH}", "s", "1582-10-14"),
    ],
    "SAS": [
        (
            rf"(TIME(AMPM)?|TOD|HHMM|HOUR|MMSS|NLTIM(E|AP)|(B|E|IS)8601(T[MZX]|LZ)){_WIDTH}",
            "s",
            None,
        ),
        (
            r"(DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM[A-Z]*|[A-Z]{3}DFDT"
            rf"|(B|E|IS)8601(D[TNZX]|LX)){_WIDTH}",
            "s",
            "1960",
        ),
        (
            r"(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|(WORD|WEEK)DAT[EX]"
            r"|JULIAN|JULDAY|DAY|DOWNAME|WEEKDAY|(YY)?WEEK[UVW]|MONTH|MONNAME|QTRR?|YEAR|MINGUO"
            rf"|NENGO|H(EB)?DATE|NLDATE[A-Z]*|[A-Z]{{3}}DF[A-Z]{{2,3}}|(B|E|IS)8601DA){_WIDTH}",
            "D",
            "1960",
        ),
    ],
}
_MICROSECONDS = {"ms": 1e3, "s": 1e6, "D": 86_400e6}
_OVER_A_YEAR = 4e13  # microseconds: more than any other unit
_RECORD = 80  # bytes in each record of a transport file


def read_statistical(content: bytes, kind: str, request: Request) -> RawTable:
    """Read the wanted columns and their value labels. Values declared missing are missing."""
    program = _PROGRAMS[kind]
    read = getattr(require("pyreadstat", f"Reading {program} files"), f"read_{kind}")
    remedy = "It may be cut short. If its text is in a code page, name that with --encoding"
    options: dict[str, Any] = {"output_format": "dict", "disable_datetime_conversion": True}
    if kind != "por":
        options["encoding"] = request.encoding
    with reading(program, remedy):
        about = read(io.BytesIO(content), metadataonly=True, **options)[1]
    expected = about.number_rows
    if kind == "xport":
        expected = _transport_rows(content, sum(about.variable_storage_width.values()))
    if kind == "por" and not content.rstrip(b"\r\n\x1a ").endswith(b"Z"):
        raise _cut_short("it lacks the mark that ends the data")
    header = about.column_names
    names = {asked: header[i] for asked, i in positions(header, request.wanted).items()}
    with reading(program, remedy), progress_bar(request.progress, len(content), "bytes") as advance:
        file = _Watched(content, advance) if advance else io.BytesIO(content)
        stored, about = read(file, usecols=list(set(names.values())), **options)
        table = RawTable({}, np.arange(1, len(stored[names[request.wanted[0]]]) + 1))
        for asked, name in names.items():
            storage = about.readstat_variable_types[name]
            if storage == "string":
                table.columns[asked] = objects(stored[name])
            else:
                values = (as_typed if storage == "float" else np.asarray)(
                    np.array(stored[name], float)
                )
                form = about.original_variable_types[name] or ""
                table.columns[asked] = as_displayed(values, form, program)
                table.stored[asked] = values
            if name in about.variable_value_labels:
                table.labels[asked] = about.variable_value_labels[name]
    if table.rows.size < (expected or 0):
        raise _cut_short(f"it has {table.rows.size:,} of its {expected:,} rows")
    return table


def as_typed(singles: Any) -> Any:
    """Single-precision numbers, which are Stata's default, as the decimals that they stand for.

    Widened as it is, 0.1 becomes 0.10000000149, and an event then falls after ``--survival 0.1``.
    """
    values, indices = np.unique(np.array(singles, np.float32), return_inverse=True)
    return values.astype(str).astype(np.float64)[indices]


def as_displayed(values: NDArray[np.float64], form: str, program: str) -> Any:
    """Numbers as dates or durations, if their display format says that they are."""
    form = form if program == "Stata" else form.upper()
    found = next((one for one in _CALENDARS[program] if re.fullmatch(one[0], form)), None)
    if found is None:
        return values
    _, unit, origin = found
    if (np.abs(values) * _MICROSECONDS.get(unit, _OVER_A_YEAR) > MOST_SECONDS * 1e6).any():
        return values  # no calendar goes so far
    if unit == "week of 52":
        years, weeks = np.divmod(values, 52)
        return (np.datetime64(origin, "Y") + years.astype("m8[Y]")) + (7 * weeks).astype("m8[D]")
    if unit not in _MICROSECONDS:
        return (np.datetime64(origin, "Y") + values.astype(f"m8[{unit}]")).astype("M8[D]")
    spans = np.round(values * _MICROSECONDS[unit]).astype("m8[us]")
    return spans if origin is None else np.datetime64(origin, "us") + spans


def _transport_rows(content: bytes, row_bytes: int) -> int:
    """Refuse a file that is not one whole data set. Version 8 also says how many rows it has."""

    def cards(kind: bytes) -> list[int]:
        found = re.finditer(rb"HEADER RECORD\*{7}" + kind + rb" *HEADER RECORD!{7}", content)
        return [card.start() for card in found if card.start() % _RECORD == 0]

    members, long_names = cards(b"MEMB(ER|V8)"), bool(cards(b"OBSV8"))
    if len(members) > 1:
        names = [tidied(content[at + 168 :][: 32 if long_names else 8]) for at in members]
        raise ValueError(
            f"The file holds several data sets: {listed(names)}. Save the one that you need in a "
            "file of its own."
        )
    start = min(cards(b"OBS(V8)?"), default=len(content)) + _RECORD
    spare = (len(content) - start) % max(row_bytes, 1)
    if start > len(content) or len(content) % _RECORD or content[len(content) - spare :].strip():
        raise _cut_short("it ends in the middle of a record")
    count = content[start - 32 : start].strip()
    return int(count) if long_names and count.isdigit() and len(count) < 16 else 0


def _cut_short(sign: str) -> ValueError:
    return ValueError(f"The file was cut short: {sign}. Copy or export it again.")


class _Watched(io.BytesIO):
    """A file that reports how far it has been read."""

    def __init__(self, content: bytes, advance: Advance) -> None:
        super().__init__(content)
        self._advance, self._reported = advance, 0

    def read(self, size: int | None = -1) -> bytes:
        if (step := self.tell() - self._reported) > 1 << 16:
            self._advance(step)
            self._reported += step
        return super().read(size)
