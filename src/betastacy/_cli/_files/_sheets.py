"""Workbooks: Excel's and OpenDocument."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._data import listed, shown
from ..._errors import require
from ..._progress import progress_bar
from ._blanks import without_blanks
from ._packing import unpacked
from ._sheet_xml import SheetXml, is_open_document
from ._table import (
    FOOTER_SEARCH_ROWS,
    HEADER_SEARCH_ROWS,
    RawTable,
    Request,
    best_header,
    best_of,
    chosen,
    footer,
    is_blank,
    objects,
    positions,
    reading,
    tidied,
)
from ._text import as_utf8

_KIND = "a workbook"
_REMEDY = "It may be damaged. Save it as .xlsx without a password, or as CSV"


def read_workbook(content: bytes, request: Request) -> RawTable:
    """Read the wanted columns from the sheet that was named, or from the only one that has them."""
    calamine = require("python_calamine", "Reading workbooks")
    with reading(_KIND, _REMEDY):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(without_blanks(content)))
        worksheet = calamine.SheetTypeEnum.WorkSheet
        names = [one.name for one in book.sheets_metadata if one.typ == worksheet]
        own_merges = is_open_document(content)  # the library cannot find them there
    sheet, header, header_row = _best_sheet(
        partial(book.get_sheet_by_name, load_merged_cells=not own_merges), names, request
    )
    picked = positions(header, request.wanted)
    with reading(_KIND, _REMEDY):
        xml = SheetXml(content, sheet.name)
        merged = xml.merged() if own_merges else sheet.merged_cell_ranges
        cells, filled, tail = _cells(sheet, list(picked.values()), request.progress)
        for i, column in zip(picked.values(), cells, strict=True):
            xml.amend(i, column)
            for (top, left), (bottom, _) in merged:
                if left == i and header_row <= top < column.size:
                    column[top : bottom + 1] = column[top]
    rows = np.arange(1, filled.size + 1)
    for name in request.wanted:
        unsaved = np.array(xml.unsaved.get(picked[name], []), np.int64) + 1
        if (unsaved := unsaved[(unsaved > header_row) & ~request.skips(unsaved)]).size:
            raise ValueError(
                f"Column {shown(name)} has formulas with no saved value, the first at row "
                f"{unsaved[0]}. Open the workbook in Excel or LibreOffice, have it recalculate, "
                "and save it."
            )
    kept = filled & (rows > header_row)
    table = RawTable({name: one[kept] for name, one in zip(picked, cells, strict=True)}, rows[kept])
    table.leave_out(request.skips(table.rows), "--skip-rows")
    table.footer = footer({number: row for number, row in tail.items() if number in table.rows})
    table.day_zero, table.false_leap_day = xml.day_zero, xml.false_leap_day
    return table


def life_table_text(content: bytes, sheet: str | None) -> str:
    """All of a text file or of a sheet, since a life table's titles tell how to read it."""
    content = unpacked(content)
    if sheet is None and not content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return as_utf8(content, "utf-8").decode(errors="replace")
    calamine = require("python_calamine", "Reading workbooks")
    with reading(_KIND, _REMEDY):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(without_blanks(content)))
    if len(names := chosen(book.sheet_names, sheet, "sheet")) != 1:
        raise ValueError(f"It has the sheets {listed(names)}. Choose with --table-sheet.")
    with reading(_KIND, _REMEDY):
        rows = book.get_sheet_by_name(names[0], load_merged_cells=False).to_python()
    return "\n".join("\t".join(map(tidied, row)) for row in rows if not is_blank(row))


def _best_sheet(
    load: Callable[[str], Any], known: list[str], request: Request
) -> tuple[Any, Sequence[Any], int]:
    """The sheet to read, its header, and the number of the header's row."""
    wanted = request.wanted
    if not known:
        raise ValueError(f"The workbook has no sheet of cells. {_REMEDY}.")
    names = chosen(known, request.sheet, "sheet")
    found = {}
    for name in names:
        with reading(_KIND, _REMEDY):
            sheet = load(name)
            head = sheet.to_python(skip_empty_area=False, nrows=HEADER_SEARCH_ROWS) or [[]]
        for i in np.flatnonzero(request.skips(np.arange(1, len(head) + 1))):
            head[i] = []
        index = best_header(head, wanted)
        found[name] = sheet, head[index], index + 1
    return found[best_of({name: one[1] for name, one in found.items()}, wanted, "sheet")]


def _cells(sheet: Any, picked: list[int], progress: bool) -> tuple[list[Any], Any, dict[int, Any]]:
    """The picked columns, whether each row has any value, and the last such rows by number."""
    left, height = sheet.start[1], sheet.end[0] + 1  # rows come without the empty columns before
    kept, filled, tail = [], [], {}
    with progress_bar(progress, height, "rows") as advance:
        for number, row in enumerate(sheet.iter_rows(), 1):
            kept.append([row[i - left] for i in picked])
            filled.append(row.count("") < len(row) and not is_blank(row))
            if filled[-1]:
                tail[number] = row
                tail.pop(number - FOOTER_SEARCH_ROWS, None)
            if advance:
                advance(1)
    return [objects(column) for column in zip(*kept, strict=True)], np.array(filled), tail
