"""The rows of delimited text, a block of lines at a time.

The csv module says what the text means. A block in which every line is one row of the usual width
means the same when it is cut at its separators, which NumPy does many times faster.
"""

import csv
import io
import re
from collections.abc import Callable, Iterable
from operator import itemgetter, methodcaller
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._progress import progress_bar
from ._quotes import refuse_swallowed_rows
from ._table import LONGEST_CELL, is_blank, objects

BLOCK_BYTES = 1 << 18
_NEWLINE, _QUOTE, _SPACE = b'\n" '

# Text that keeps any bytes that are not UTF-8.
decoded: Callable[[bytes], str] = methodcaller("decode", "utf-8", "surrogateescape")


class Layout(NamedTuple):
    """The first `wanted` of the `picked` columns were asked for."""

    separator: str
    header: list[str]
    picked: list[int]
    wanted: int


class _Block(NamedTuple):
    """The picked columns, each row's line counted from 0, and the number of lines."""

    columns: list[NDArray[Any]]
    rows: NDArray[Any]
    lines: int


def records(lines: Iterable[str], separator: str, *, strict: bool = False) -> Any:
    """A csv reader that allows spaces around quoted cells, and runs of a separating space."""
    padded = re.compile(f'" +(?={re.escape(separator)}|$)')
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    else:
        lines = (padded.sub('"', line) if '" ' in line else line for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def read_rows(
    content: bytes, start: int, line: int, layout: Layout, progress: bool
) -> tuple[list[NDArray[Any]], NDArray[Any]]:
    """The picked columns from byte `start`, which is on `line`, and the line of each row."""
    parser = _RowParser(content, layout)
    blocks = [_Block([np.empty(0, "S1") for _ in layout.picked], np.empty(0, np.int64), 0)]
    with progress_bar(progress, len(content) - start, "bytes") as advance:
        while start < len(content):
            # The first row sets the width, so it is read by itself.
            end = content.find(b"\n", start + BLOCK_BYTES * (parser.width > 0)) + 1 or len(content)
            block = _cut(content[start:end], layout, parser.width) if parser.width else None
            if block is None:
                block, end = parser.block(start, end, line)
            blocks.append(block._replace(rows=block.rows + line))
            if advance:
                advance(end - start)
            start, line = end, line + block.lines
    if parser.spans:
        wanted = layout.picked[: layout.wanted]
        refuse_swallowed_rows(io.BytesIO(content), parser.spans, layout.separator, wanted)
    columns = [np.concatenate([block.columns.pop(0) for block in blocks]) for _ in layout.picked]
    return columns, np.concatenate([block.rows for block in blocks])


def _cut(text: bytes, layout: Layout, width: int) -> _Block | None:
    """The rows of some whole lines, or None if they are in any way irregular."""
    if not layout.separator.isascii():
        return None
    separator = ord(layout.separator)
    text += b"\n" * (not text.endswith(b"\n"))
    # The zeros give room to read past the last cell, and the newline comes before the first.
    data = np.frombuffer(text + bytes(LONGEST_CELL) + b"\n", np.uint8)
    body, quoted = data[: len(text)], b'"' in text
    marks = (body == separator) | (body == _NEWLINE)
    ends: NDArray[Any] = np.flatnonzero(marks | (body == _QUOTE) if quoted else marks)
    if quoted and (ends := _outside_quotes(data, ends, separator)).size == 0:
        return None
    starts, last = np.concatenate(([0], ends[:-1] + 1)), data[ends] == _NEWLINE
    lines = int(np.count_nonzero(last))
    rows = np.arange(lines)
    if ends.size != lines * width or width == 1:
        filled = ~last | (starts < ends) | (data[starts - 1] != _NEWLINE)
        rows, starts, ends, last = rows[filled[last]], starts[filled], ends[filled], last[filled]
    if not rows.size or ends.size != rows.size * width or not last[width - 1 :: width].all():
        return None
    starts, ends = starts.reshape(-1, width), ends.reshape(-1, width)
    # Spaces run together, and cells past the header's must be empty.
    filled = starts < ends if separator == _SPACE else (starts == ends)[:, len(layout.header) :]
    if not filled.all():
        return None
    columns = [_cells(data, starts[:, i], ends[:, i], quoted) for i in layout.picked]
    if any(cells is None for cells in columns):
        return None
    maybe_blank = np.arange(rows.size)
    for cells in columns:  # a row is not blank if some cell has a visible ASCII character
        octets = cells.view(np.uint8).reshape(rows.size, -1)
        maybe_blank = maybe_blank[_invisible(octets[maybe_blank, 0])]
        maybe_blank = maybe_blank[_invisible(octets[maybe_blank]).all(axis=1)]
    texts = (decoded(text[starts[i, 0] : ends[i, -1]]) for i in maybe_blank)
    if blank := [
        i for i, r in zip(maybe_blank, records(texts, layout.separator), strict=True) if is_blank(r)
    ]:
        columns, rows = [np.delete(cells, blank) for cells in columns], np.delete(rows, blank)
    return _Block(columns, rows, lines)


def _invisible(octets: NDArray[np.uint8]) -> NDArray[np.bool_]:
    return (octets < ord("!")) | (octets > ord("~"))


def _outside_quotes(data: NDArray[np.uint8], marks: NDArray[Any], separator: int) -> NDArray[Any]:
    """The marks that end cells, or none unless all quotes enclose whole cells of one line."""
    kinds = data[marks]
    is_quote = kinds == _QUOTE
    inside = np.logical_xor.accumulate(is_quote)
    quotes = marks[is_quote]
    beside = np.concatenate((data[quotes[::2] - 1], data[quotes[1::2] + 1]))
    tight = (beside == separator) | (beside == _NEWLINE) | (beside == _QUOTE)
    regular = tight.all() and not inside[kinds == _NEWLINE].any()
    return marks[~(inside | is_quote)] if regular else marks[:0]


def _cells(data: NDArray[np.uint8], starts: NDArray[Any], ends: NDArray[Any], quoted: bool) -> Any:
    """The bytes between `starts` and `ends` as an array of text, or None if some are too long."""
    if quoted:
        enclosed = data[starts] == _QUOTE
        starts, ends = starts + enclosed, ends - enclosed
    sizes = ends - starts
    size = max(int(sizes.max()), 1)
    if size > LONGEST_CELL:
        return None
    kind = f"S{size}"
    cells = np.ndarray(data.size - size, kind, data, strides=(1,))[starts]
    # Zero the bytes past each cell's end. Row k of the masks keeps the first k.
    masks = np.tri(size + 1, size, -1, np.uint8) * np.uint8(255)
    cells.view(np.uint8)[:] &= masks.view(kind)[:, 0].take(sizes).view(np.uint8)
    return np.char.replace(cells, b'""', b'"') if quoted and b'"' in cells.tobytes() else cells


class _RowParser:
    """Reads any block, and refuses what is malformed.

    Attributes
    ----------
    width
        The number of cells that every row must have, since any other shifts values sideways. The
        first row sets it, and may differ from the header by separators at the end of the line.
    spans
        The first line, last line and width of each row that has several lines.
    """

    def __init__(self, content: bytes, layout: Layout) -> None:
        self.file, self.layout, self.width = io.BytesIO(content), layout, 0
        self.spans: list[tuple[int, int, int]] = []

    def block(self, start: int, end: int, line: int) -> tuple[_Block, int]:
        """The rows that start before byte `end`, and where the last of them stops."""
        self.file.seek(start)
        reader = records(map(decoded, self.file), self.layout.separator, strict=True)
        picked, named = self.layout.picked, len(self.layout.header)
        first, pick = picked[0], itemgetter(*picked, 0)  # with two or more, it gives a tuple
        kept: list[str] = []  # flat, since many lists would keep the garbage collector busy
        rows, done = [], 0
        try:
            for row in reader:
                regular = 0 < len(row) == self.width <= named and row[first][:1].isalnum()
                if regular or not is_blank(row):
                    if not regular:
                        self._check_width(row, line + done)
                    kept += pick(row)
                    rows.append(done)
                    if reader.line_num > done + 1:
                        self.spans.append((line + done, line + reader.line_num - 1, self.width))
                done = reader.line_num
                if self.file.tell() >= end:
                    break
        except csv.Error as error:
            raise ValueError(
                f"The row that starts on line {line + done} has a quotation mark that is not "
                f"closed, or text after the closing one ({error}). Correct that row, and check "
                "that the file was not cut short."
            ) from error
        columns = [_packed(kept[i :: len(picked) + 1]) for i in range(len(picked))]
        return _Block(columns, np.array(rows, np.int64), done), self.file.tell()

    def _check_width(self, row: list[str], line: int) -> None:
        header = self.layout.header
        if self.width in (0, len(row)) and is_blank(row[len(header) :] or header[len(row) :]):
            self.width = len(row)
            return
        expected = f"the header has {len(header)}"
        if self.width not in (0, len(header)):
            expected = f"the rows above have {self.width}"
        remedy = (
            "Give every column a name and every row a cell for each, and put quotation marks "
            "around cells that hold the separator."
        )
        if len(row) < self.width and not self.file.read().strip():
            remedy = f"It is the last, so the file may have been cut short. {remedy}"
        if not self.width and len(row) == len(header) + 1:
            remedy += " If rows start with R's row names, start the header with a name for them."
        if not any(cell.strip()[:1].isdigit() for cell in row):
            remedy += f" If it is a note or a heading, leave it out with --skip-rows {line}."
        raise ValueError(
            f"Line {line} has {len(row)} cell{'s' * (len(row) != 1)}, but {expected}. {remedy}"
        )


def _packed(cells: list[str]) -> NDArray[Any]:
    # No cell has a carriage return, and one call is many times quicker than one for each.
    encoded = "\r".join(cells).encode(errors="surrogateescape").split(b"\r")[: len(cells)]
    short = max(map(len, encoded), default=0) <= LONGEST_CELL
    return np.array(encoded, "S") if short else objects(encoded)
