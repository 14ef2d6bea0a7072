"""What a workbook's XML says, and the library that reads its values does not pass on."""

import datetime as dt
import io
import re
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

_Range = tuple[tuple[int, int], tuple[int, int]]

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")


class SheetXml:
    """One sheet of an .xlsx or .ods file. Of any other, this knows nothing.

    Attributes
    ----------
    unsaved
        For a column, the rows of formulas that were never calculated. Both count from 0.
    day_zero
        The date that the number 0 stands for, but for Excel's belief in 29 February 1900.
    """

    def __init__(self, content: bytes, name: str) -> None:
        import zipfile  # these are slow to load, and only workbooks need them
        from xml.etree.ElementTree import fromstring

        self.unsaved: dict[int, list[int]] = {}
        self.day_zero = dt.datetime(1899, 12, 30)
        self._sheet, self._open_sheet, self._stale = b"", None, False
        if not content.startswith(b"PK"):
            return
        archive = zipfile.ZipFile(io.BytesIO(content))
        if "content.xml" in archive.namelist():
            text = archive.read("content.xml")
            if b"rows-spanned" in text or b":formula=" in text:
                sheets = fromstring(text).iter(f"{_TABLE}table")
                self._open_sheet = next(one for one in sheets if one.get(f"{_TABLE}name") == name)
        elif "xl/workbook.xml" in archive.namelist():
            text = archive.read("xl/workbook.xml")
            if re.search(rb'date1904="(1|true)"', text):
                self.day_zero = dt.datetime(1904, 1, 1)
            self._stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', text))
            sheet = next(
                s for s in fromstring(text).iterfind(".//{*}sheet") if s.get("name") == name
            )
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            target = next(one.attrib["Target"] for one in links if one.get("Id") == link)
            self._sheet = archive.read(target[1:] if target[0] == "/" else f"xl/{target}")

    def merged(self) -> list[_Range]:
        """The first and last cell of each merged range of OpenDocument. It finds `unsaved` too."""
        ranges = []
        for row, column, cell in self._open_cells():
            if (rows := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                ranges.append(((row, column), (row + rows - 1, column)))
            if cell.get(f"{_TABLE}formula") and not cell.get(_VALUE_TYPE) and not len(cell):
                self.unsaved.setdefault(column, []).append(row)
        return ranges

    def amend(self, column: int, cells: NDArray[Any]) -> None:
        """Put back the errors and negative durations of one column, and find its `unsaved`."""
        if not any(cell in ("", 0) or isinstance(cell, dt.time) for cell in cells[1:]):
            return
        pattern = rb'c ([^>]*?)r="%s(\d+)"([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>' % _letters(column)
        formulas = {}
        for before, number, after, inner in re.findall(pattern, self._sheet, re.DOTALL):
            row, found = int(number) - 1, _VALUE.search(inner)
            value = found[1] if found else b""
            if row < cells.size and b't="e"' in before + after:
                cells[row] = value.decode()
            elif value.startswith(b"-") and isinstance(cells[row], dt.time):
                cells[row] = dt.timedelta(float(value))
            if _FORMULA.search(inner) and (value or b't="str"' not in before + after):
                formulas[row] = value
        # Some programs that cannot calculate save 0 for every formula, and ask for a recalculation.
        zeros = self._stale and len(formulas) > 1 and set(formulas.values()) == {b"0"}
        if unsaved := [row for row, value in formulas.items() if zeros or not value]:
            self.unsaved[column] = unsaved

    def _open_cells(self) -> Iterator[tuple[int, int, Any]]:
        row = 0
        for line in () if self._open_sheet is None else self._open_sheet.iter(f"{_TABLE}table-row"):
            column = 0
            for cell in line:
                yield row, column, cell
                column += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            row += int(line.get(f"{_TABLE}number-rows-repeated", 1))


def _letters(column: int) -> bytes:
    return b"" if column < 0 else _letters(column // 26 - 1) + bytes([65 + column % 26])
