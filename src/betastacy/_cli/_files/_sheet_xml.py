"""What a workbook's XML says, and the library that reads its values does not pass on."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from functools import reduce
from typing import Any

from numpy.typing import NDArray

from ..._data._columns import EXACT_BELOW

_Range = tuple[tuple[int, int], tuple[int, int]]

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_UNNUMBERED = re.compile(rb'<(?:\w+:)?c(?=[\s/>])(?! r="| [^>]* r=")')
_ROW_OR_CELL = re.compile(rb"(<(?:\w+:)?(row|c))(?=[\s/>])([^>]*)")
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["']""")
_LONG_WHOLE = re.compile(r"-?\d{16,30}")  # a float may not hold it
_DURATION = re.compile(
    r"(-?)P(?=.*\d)(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+\.?\d*)S)?)?"
)


def is_open_document(content: bytes) -> bool:
    parts = zipfile.ZipFile(io.BytesIO(content)).namelist() if content.startswith(b"PK") else []
    return "content.xml" in map(str.lower, parts)


class SheetXml:
    """One sheet of an .xlsx or .ods file. For other formats, the methods do nothing.

    Attributes
    ----------
    unsaved
        For a column, the rows of formulas that were never calculated. Both count from 0.
    day_zero, false_leap_day
        The date that the number 0 stands for, and whether Excel's 29 February 1900 shifts it.
    """

    def __init__(self, content: bytes, name: str) -> None:
        from xml.etree.ElementTree import fromstring  # slow to load, and only workbooks need it

        self.unsaved: dict[int, list[int]] = {}
        self.day_zero, self.false_leap_day = dt.datetime(1899, 12, 30), True
        self._sheet, self._open_sheet, self._stale, self._is_open = b"", None, False, False
        if not content.startswith(b"PK"):
            return
        archive = zipfile.ZipFile(io.BytesIO(content))
        parts = {part.lower(): part for part in archive.namelist()}
        if "content.xml" in parts:
            text = archive.read(parts["content.xml"])
            self._is_open, self.false_leap_day = True, False
            if origin := re.search(rb':null-date [^>]*date-value="([\d-]{10})', text):
                self.day_zero = dt.datetime.fromisoformat(origin[1].decode())
            if b"rows-spanned" in text or b":formula=" in text or re.search(rb'e="-?\d{16}', text):
                sheets = fromstring(text).iter(f"{_TABLE}table")
                self._open_sheet = next(one for one in sheets if one.get(f"{_TABLE}name") == name)
        elif "xl/workbook.xml" in parts:
            text = archive.read(parts["xl/workbook.xml"])
            if re.search(rb'date1904="(1|true)"', text):
                self.day_zero, self.false_leap_day = dt.datetime(1904, 1, 1), False
            self._stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', text))
            sheet = next(
                s for s in fromstring(text).iterfind(".//{*}sheet") if s.get("name") == name
            )
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            links = fromstring(archive.read(parts["xl/_rels/workbook.xml.rels"]))
            target = next(one.attrib["Target"] for one in links if one.get("Id") == link)
            path = target[1:] if target[0] == "/" else f"xl/{target}"
            self._sheet = archive.read(parts[path.lower()])

    def merged(self) -> list[_Range]:
        """The first and last cell of each merged range of OpenDocument. It finds `unsaved` too."""
        ranges = []
        for (row, _), (column, _), cell in self._open_cells():
            if (rows := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                ranges.append(((row, column), (row + rows - 1, column)))
            valued = cell.get(f"{_OFFICE}value-type") or len(cell)
            if cell.get(f"{_TABLE}formula") and not valued:
                self.unsaved.setdefault(column, []).append(row)
        return ranges

    def amend(self, column: int, cells: NDArray[Any]) -> None:
        """Put back one column's errors, durations and long numbers, and find its `unsaved`."""
        if self._is_open:
            self._amend_open(column, cells)
        if not any(map(_may_differ, cells[1:])):
            return
        if _UNNUMBERED.search(self._sheet):
            self._sheet = _numbered(self._sheet)
        pattern = rb'c ([^>]*?)r="%s(\d+)"([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>' % _letters(column)
        formulas = {}
        for before, number, after, inner in re.findall(pattern, self._sheet, re.DOTALL):
            row, found = int(number) - 1, _VALUE.search(inner)
            value = found[1] if found else b""
            if row < cells.size and b't="e"' in before + after:
                cells[row] = value.decode()
            elif value.startswith(b"-") and isinstance(cells[row], dt.time):
                cells[row] = dt.timedelta(float(value))
            elif len(value) > 15 and _LONG_WHOLE.fullmatch(value.decode()):
                cells[row] = int(value) if isinstance(cells[row], float) else cells[row]
            if _FORMULA.search(inner) and (value or b't="str"' not in before + after):
                formulas[row] = value
        # Some programs that cannot calculate save 0 for every formula, and ask for a recalculation.
        zeros = self._stale and len(formulas) > 1 and set(formulas.values()) == {b"0"}
        if unsaved := [row for row, value in formulas.items() if zeros or not value]:
            self.unsaved[column] = unsaved

    def _amend_open(self, column: int, cells: NDArray[Any]) -> None:
        for row, cell in enumerate(cells):  # a duration that no clock shows comes as its ISO text
            if isinstance(cell, str) and (found := _DURATION.fullmatch(cell)):
                days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
                span = dt.timedelta(days, seconds, minutes=minutes, hours=hours)
                cells[row] = -span if found[1] else span
        if any(map(_is_long, cells)):
            for (top, bottom), (left, right), cell in self._open_cells():
                value = cell.get(f"{_OFFICE}value", "")
                if left <= column < right and _LONG_WHOLE.fullmatch(value):
                    cells[top:bottom] = int(value)

    def _open_cells(self) -> Iterator[tuple[tuple[int, int], tuple[int, int], Any]]:
        """Each cell, after the rows and the columns over which it is repeated."""
        top = 0
        for line in () if self._open_sheet is None else self._open_sheet.iter(f"{_TABLE}table-row"):
            left, bottom = 0, top + int(line.get(f"{_TABLE}number-rows-repeated", 1))
            for cell in line:
                right = left + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                yield (top, bottom), (left, right), cell
                left = right
            top = bottom


def _is_long(cell: Any) -> bool:
    return isinstance(cell, float) and abs(cell) >= EXACT_BELOW


def _may_differ(cell: Any) -> bool:
    """Whether the XML may say more than this value."""
    return cell in ("", 0) or isinstance(cell, dt.time) or _is_long(cell)


def _numbered(sheet: bytes) -> bytes:
    """Give every cell its place. A row or a cell that names none follows the one before."""
    row = column = 0

    def placed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        own = _PLACE.search(tag[3])
        if tag[2] == b"row":
            row, column = int(own[2]) if own else row + 1, 0
            return tag[0]
        column = _column_number(own[1]) if own else column + 1
        place = _letters(column - 1), int(own[2]) if own else row
        return b'%s r="%s%d"%s' % (tag[1], *place, _PLACE.sub(b"", tag[3]))

    return _ROW_OR_CELL.sub(placed, sheet)


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters.upper(), 0)


def _letters(column: int) -> bytes:
    return b"" if column < 0 else _letters(column // 26 - 1) + bytes([ord("A") + column % 26])
