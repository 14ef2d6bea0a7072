"""Reading a million numbers or dates without looking at each.

A cell's shape is its text with every digit made a 1: ``11/11/1111`` or ``111,11``. A column has
few shapes. So a pattern is matched once for each, and the digits of its cells are read together.
"""

import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data._factors import factorised
from ._cells import Missing, distinct
from ._files._table import LONGEST_CELL, tidied

_ONES = bytes.maketrans(b"0123456789", b"1" * 10)
_ROWS_AT_ONCE = 1 << 15  # so that the arithmetic stays in the cache


class Shape(NamedTuple):
    """Some `rows` of the `cells` of a column. Once tidied, they have the shape `text`."""

    text: str
    rows: NDArray[np.intp]
    cells: NDArray[Any]
    raw: bytes

    def digits(self) -> NDArray[np.uint8]:
        """The characters of each cell's digits, with a row for the first, one for the second..."""
        characters = self.cells.take(self.rows).view(np.uint8).reshape(self.rows.size, -1)
        return characters.T[[i for i, byte in enumerate(self.raw) if byte == ord("1")]]

    def whole(self, digits: NDArray[np.uint8], start: int, stop: int) -> NDArray[np.int64]:
        """The whole numbers that the digits in ``text[start:stop]`` spell, or 0 if it has none."""
        ones = shape_of(self.text)
        first, count = ones.count("1", 0, max(start, 0)), ones.count("1", start, stop)
        values = np.zeros(self.rows.size, np.int64)
        for digit in digits[first : first + count]:
            values *= 10
            values += digit
        values -= ord("0") * (10**count // 9)
        return values


def shape_of(word: str) -> str:
    """A word with every digit made a 1."""
    return word.encode(errors="replace").translate(_ONES).decode()


def packed(words: list[str]) -> NDArray[Any]:
    """Tidied words as an array of UTF-8. One too long to be a number or a date is cut."""
    cut = (w if len(w) <= LONGEST_CELL else f"{w[:LONGEST_CELL]}..." for w in map(tidied, words))
    return np.array([_western(word).encode(errors="replace") for word in cut], "S")


def shapes(cells: NDArray[Any], missing: Missing) -> Iterator[Shape]:
    """The cells of an array of UTF-8 that are not missing, by shape."""
    codes, raws = factorised(np.frombuffer(cells.tobytes().translate(_ONES), cells.dtype))
    texts = [tidied(raw) for raw in raws]
    if any(_western(text) != text for text in texts):
        index, words = distinct(cells)
        yield from shapes(packed(words)[index], missing)
        return
    order = np.argsort(codes.astype(np.min_scalar_type(len(raws))), kind="stable")
    ends = np.bincount(codes).cumsum().tolist()
    maybe_missing = set(map(shape_of, missing.words))
    for text, raw, start, end in zip(texts, raws, [0, *ends], ends, strict=False):
        rows = order[start:end]
        if text.casefold() in maybe_missing:
            index, words = distinct(cells[rows])
            rows = rows[np.array([word.casefold() not in missing.words for word in words])[index]]
        for first in range(0, rows.size, _ROWS_AT_ONCE):
            yield Shape(text, rows[first : first + _ROWS_AT_ONCE], cells, raw)


def _western(word: str) -> str:
    """A word with 0 to 9 for the digits of any script."""
    return word if word.isascii() else "".join(str(unicodedata.decimal(c, c)) for c in word)
