"""Delimited text: its encoding, its separator and its header."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._data import shown
from ..._errors import warn
from ._rows import Layout, decoded, read_rows, records
from ._table import (
    FOOTER_SEARCH_ROWS,
    HEADER_SEARCH_ROWS,
    RawTable,
    Request,
    best_header,
    footer,
    has_all,
    header_score,
    is_blank,
    positions,
)

_BYTE_ORDER_MARKS = {  # UTF-32's start with UTF-16's, so they come first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UNDECODED = re.compile("[\udc80-\udcff]")
_COMMENT = re.compile(rb"\n#(?![A-Z/0]{3,5}[!?]|N/A)")  # but not one of Excel's errors
_NAME_THE_ENCODING = (
    "Name the file's encoding, as in --encoding cp1252 for Windows in Western Europe and the "
    "Americas, or save it as UTF-8."
)
_HEAD_BYTES = 1 << 19


def read_text(content: bytes, request: Request) -> RawTable:
    """Read the wanted columns of CSV and its relatives."""
    content = as_utf8(content, request.encoding)
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    content, skipped = _without_lines(content, request)
    former_limit = csv.field_size_limit(2**31 - 1)
    try:
        table = _parsed(content, request)
    finally:
        csv.field_size_limit(former_limit)
    if not content.isascii():
        _refuse_undecoded(table, request.wanted)
    table.left_out["--skip-rows"] = skipped
    return table


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    """Text in UTF-8, with no byte-order mark.

    No code page is ever guessed. Bytes that are not UTF-8 are carried along, and matter only if
    they turn up in a wanted column.
    """
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark))
    codec = next(marked, encoding) or _unmarked_encoding(content)
    if codec.startswith("utf-8"):
        return content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode(codec).encode()
    except UnicodeError as error:
        raise ValueError(f"The file is not valid {codec}. {_NAME_THE_ENCODING}") from error


def _unmarked_encoding(content: bytes) -> str:
    # In UTF-16 the digits, separators and line ends all have a zero byte, always on the same side.
    even, odd = content[0:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) > 10 * min(even, odd) + min(len(content), 4096) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    if even + odd > 8 or 0 in content[:16]:  # a stray one may be in a column that is not wanted
        raise ValueError(
            "The file is not text, a workbook, Parquet, R, SAS, SPSS or Stata. Save it as one of "
            "those."
        )
    return "utf-8"


def _without_lines(content: bytes, request: Request) -> tuple[bytes, int]:
    """The text with some lines made empty, so that the others keep their numbers; and how many."""
    lines = content.split(b"\n", max((span.stop for span in request.skip), default=0))
    count = 0
    for i in np.flatnonzero(request.skips(np.arange(1, len(lines) + 1))):
        count += bool(lines[i].strip())
        lines[i] = b""
    return b"\n".join(lines), count


def _parsed(content: bytes, request: Request) -> RawTable:
    file, wanted = io.BytesIO(content), request.wanted
    head: list[bytes] = []
    filled = 0
    # The limit in bytes is for tables of many thousand columns.
    while filled < HEADER_SEARCH_ROWS and (filled < 6 or file.tell() < _HEAD_BYTES):
        if not (line := file.readline()):
            break
        head.append(line)
        filled += line != b"\n"
    lines = list(map(decoded, head))
    separator, header, header_line = _layout(lines, wanted, request.separator)
    if not has_all(header, wanted) and _UNDECODED.search("".join(header)):
        raise ValueError(f"The header on line {header_line} is not UTF-8. {_NAME_THE_ENCODING}")
    picked = positions(header, wanted)
    if _has_row_names(lines[header_line:], separator, header):
        header, picked = ["row", *header], {name: i + 1 for name, i in picked.items()}
    layout = Layout(separator, header, list(picked.values()), len(wanted))
    start = sum(map(len, head[:header_line]))
    cells, rows = read_rows(content, start, header_line + 1, layout, request.progress)
    gaps = rows[-1] - rows[0] + 1 - rows.size if rows.size else 0
    if gaps and len(header) == 1 and not request.skip:
        warn(f"Blank lines between the values were skipped ({gaps:,}). They may be missing values.")
    _warn_of_comments(content, start, header_line + 1, rows)
    table = RawTable(dict(zip(picked, cells, strict=True)), rows, "line")
    table.decimal = "." if separator == "," else None
    tail = content[max(start, len(content) - _HEAD_BYTES) :].split(b"\n")[-FOOTER_SEARCH_ROWS:]
    ends: list[list[str]] = [next(records([decoded(line)], separator), []) for line in tail]
    while ends and is_blank(ends[-1]):
        ends.pop()
    if rows.size:
        table.footer = footer(dict(enumerate(ends, int(rows[-1]) - len(ends) + 1)))
    return table


def _warn_of_comments(content: bytes, start: int, line: int, rows: NDArray[Any]) -> None:
    """Warn of rows that start with #, and may be comments. Byte `start` is on `line`."""
    if content.find(b"#", start) < 0:
        return
    lines = []
    for found in _COMMENT.finditer(content, start - 1):
        line += content.count(b"\n", start, found.end())
        start = found.end()
        lines.append(line)
    marked = rows[np.isin(rows, lines)].tolist()
    if 0 < 2 * len(marked) <= rows.size:  # or it is how the ids are written
        more = f", and likewise the other {len(marked) - 20:,}" if len(marked) > 20 else ""
        warn(
            "Lines that start with # were read as data. If they are comments, leave them out with "
            f"--skip-rows {','.join(map(str, marked[:20]))}{more}."
        )


def _layout(
    head: list[str], wanted: Sequence[str], separator: str | None
) -> tuple[str, list[str], int]:
    """The separator under which some row is the header, that header, and its last line."""
    candidates = []
    for mark in separator or ",;\t| ":
        reader = records(head, mark)
        rows = [(row, reader.line_num) for row in reader] or [([], 0)]
        header, line = rows[best_header([row for row, _ in rows], wanted)]
        found, filled = header_score(header, wanted)
        if mark == " " and not separator:
            # Any sentence splits at spaces, so a title must not outdo a real header.
            if found < len(wanted) or any(known in "".join(header) for known in ",;|"):
                continue
            filled = 0
        candidates.append(((found, filled), mark, header, line))
    _, mark, header, line = max(candidates, key=itemgetter(0))
    if len(header) == 1 and not separator:
        mark = "\t"  # in a single column, a comma is part of a number
    return mark, header, line


def _has_row_names(lines: list[str], separator: str, header: list[str]) -> bool:
    """R's write.table starts each row with its name, and gives that column no name of its own.

    An unquoted decimal comma adds a cell too, so the names must be quoted, or count up from 1, or
    be words in a file that no comma separates.
    """
    rows = [row for row in records(lines, separator) if not is_blank(row)]
    # The last of these lines may be only the start of a row, or a row cut short.
    widths = set(map(len, rows[:-1] or rows))
    if widths != {len(header) + 1} or is_blank(row[-1] for row in rows):
        return False
    names = [row[0] for row in rows]
    if next(line for line in lines if line.strip()).startswith('"'):
        return len(set(names)) == len(names)
    worded = separator != "," and len({n for n in names if n[:1].isalpha()}) == len(names)
    if len(names) > 2 and (worded or names == [str(i + 1) for i in range(len(names))]):
        warn("The rows have a cell more than the header, so the first was read as R's row name.")
        return True
    return False


def _refuse_undecoded(table: RawTable, wanted: Sequence[str]) -> None:
    for name in wanted:
        cells = table.columns[name]
        if _UNDECODED.search(
            decoded(cells.tobytes() if cells.dtype != object else b" ".join(cells))
        ):
            row = next(i for i, cell in enumerate(cells) if _UNDECODED.search(decoded(cell)))
            text = _UNDECODED.sub("?", decoded(cells[row]))
            raise ValueError(
                f"Column {shown(name)} is not UTF-8: {shown(text)} at {table.place(row)}. "
                f"{_NAME_THE_ENCODING}"
            )
