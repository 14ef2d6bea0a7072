"""Blank cells in Excel's binary formats, which are runs of records: a type, a size and a body.

A cell is emptied by giving its record the type of one that has only a style.
"""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate
from struct import error, unpack_from
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._table import is_blank

_XLSB_BLANK, _XLSB_TEXTS, _XLSB_SHARED, _XLSB_ITEM, _XLSB_EXTENT = 1, (6, 8), 7, 19, 148
_XLS_BLANK, _XLS_TEXT, _XLS_SHARED, _XLS_ITEMS, _XLS_MORE = b"\x01\x02", 0x204, 0xFD, 0xFC, 0x3C
_HAS_FORMATS, _HAS_PRONUNCIATION, _IS_WIDE = 8, 4, 1  # the flags of a text in an .xls file
_GOES_ON = 0x80  # the flag of a byte that is not the last of its number
_BLOCK = 64  # the bytes in the smallest sector of an .xls file


def blank_items(part: bytes) -> set[int]:
    """Which of the texts that the cells of an .xlsb file share are blank."""
    items = (body for _, kind, body in _xlsb_records(part) if kind == _XLSB_ITEM)
    return {i for i, body in enumerate(items) if _is_blank_text(part, body + 1)}


def without_xlsb_blanks(part: bytes, blank: set[int]) -> bytes:
    """A sheet of an .xlsb file. It is left alone if its extent is small enough to read cheaply."""
    emptied = bytearray(part)
    for at, kind, body in _xlsb_records(part):
        if kind == _XLSB_EXTENT:
            top, bottom, left, right = unpack_from("<4I", part, body)
            if 1 < (bottom - top + 1) * (right - left + 1) < len(part):
                return part
        elif (kind == _XLSB_SHARED and unpack_from("<I", part, body + 8)[0] in blank) or (
            kind in _XLSB_TEXTS and _is_blank_text(part, body + 8)
        ):
            emptied[at] = _XLSB_BLANK
    return bytes(emptied)


def without_xls_blanks(content: bytes) -> bytes:
    """An .xls file. One that cannot be followed is left for its reader to judge."""
    with suppress(error, LookupError, ValueError):
        file = np.frombuffer(bytearray(content + bytes(-len(content) % 4096)), np.uint8)
        blocks = file.reshape(-1, _BLOCK)
        own = _workbook_blocks(blocks)
        stream = bytearray(blocks[own].tobytes())
        _empty_xls_cells(stream)
        blocks[own] = np.frombuffer(stream, np.uint8).reshape(-1, _BLOCK)
        return file[: len(content)].tobytes()
    return content


def _xlsb_records(part: bytes) -> Iterator[tuple[int, int, int]]:
    """Where each record starts, its type, and where its body starts."""
    at = 0
    while at < len(part):
        kind, after = _short_number(part, at)
        size, body = _short_number(part, after)
        yield at, kind, body
        at = body + size


def _short_number(part: bytes, at: int) -> tuple[int, int]:
    """A number with seven bits to a byte, and where it ends."""
    if part[at] < _GOES_ON:
        return part[at], at + 1
    high, end = _short_number(part, at + 1)
    return part[at] - _GOES_ON + (high << 7), end


def _is_blank_text(part: bytes, at: int) -> bool:
    size = 2 * unpack_from("<I", part, at)[0]
    return is_blank([part[at + 4 : at + 4 + size].decode("utf-16-le", "replace")])


def _workbook_blocks(blocks: NDArray[np.uint8]) -> NDArray[Any]:
    """An .xls file holds a small file system. These are the workbook's blocks in it, in order."""
    power, directory, small_table, more = unpack_from("<30xH16xI8xI4xI", blocks[:2].tobytes())
    each = (1 << min(power, 12)) // _BLOCK

    def within(sectors: list[int]) -> NDArray[Any]:
        return ((np.array(sectors, np.int64)[:, None] + 1) * each + np.arange(each)).ravel()

    def numbers(sectors: list[int]) -> Any:
        return blocks[within(sectors)].view("<u4").ravel().tolist()

    def chain(sector: int, following: list[int]) -> list[int]:
        found: list[int] = []
        while sector < len(following) > len(found):
            found.append(sector)
            sector = following[sector]
        return found

    listing = blocks[:8].view("<u4").ravel()[19:].tolist()
    while more < len(blocks) > len(listing):
        *others, more = numbers([more])
        listing += others
    table = numbers([sector for sector in listing if sector < len(blocks)])
    entries = blocks[within(chain(directory, table))].tobytes()
    streams = {
        entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0].lower(): at
        for at in range(0, len(entries), 128)
    }
    first, size = unpack_from("<116xII", entries, streams.get("workbook") or streams["book"])
    if size >= 4096:
        return within(chain(first, table))
    small = within(chain(unpack_from("<116xI", entries)[0], table))
    return small[chain(first, numbers(chain(small_table, table)))]


def _empty_xls_cells(stream: bytearray) -> None:
    at = 0
    pieces: list[bytearray] = []
    blank: set[int] = set()
    while at + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, at)
        if kind == _XLS_ITEMS or (kind == _XLS_MORE and pieces):
            pieces.append(stream[at + 4 : at + 4 + size])
        elif pieces:
            blank, pieces = set(_blank_xls_items(pieces)), []
        if (kind == _XLS_SHARED and unpack_from("<I", stream, at + 10)[0] in blank) or (
            kind == _XLS_TEXT and _is_blank_label(stream[at + 12 : at + 4 + size])
        ):
            stream[at : at + 2] = _XLS_BLANK
        at += 4 + size


def _is_blank_label(text: bytearray) -> bool:
    """Since Excel 97, a first byte of 0 or 1 says whether the characters are wide."""
    wide = text[:1] == b"\1"
    return is_blank([text[wide:].decode("utf-16-le" if wide else "latin-1", "replace")])


def _blank_xls_items(pieces: list[bytearray]) -> Iterator[int]:
    """A text may go on in the next record, which then says afresh whether it is wide."""
    data, ends, at = b"".join(pieces), list(accumulate(map(len, pieces))), 8
    for i in range(unpack_from("<4xI", data)[0]):
        left, flags = unpack_from("<HB", data, at)
        at, extra, text = at + 3, 0, ""
        if flags & _HAS_FORMATS:
            at, extra = at + 2, 4 * unpack_from("<H", data, at)[0]
        if flags & _HAS_PRONUNCIATION:
            at, extra = at + 4, extra + unpack_from("<I", data, at)[0]
        while left:
            if ends[bisect_left(ends, at)] == at:
                at, flags = at + 1, data[at]
            width = 2 if flags & _IS_WIDE else 1
            stop = min(at + width * left, ends[bisect_left(ends, at)])
            text += data[at:stop].decode("utf-16-le" if width == 2 else "latin-1", "replace")
            at, left = stop, left - (stop - at) // width
        if is_blank([text]):
            yield i
        at += extra
