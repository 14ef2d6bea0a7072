"""R's values, out of the tree that rdata parses.

Its own conversion to pandas is not used, since one odd column or object would stop it for all.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._table import objects

_LATIN1, _UTF8 = 4, 8  # the flags of a string
_PLAIN_LOCALES = None, "ANSI_X3.4-1968", "US-ASCII", "ASCII", "unknown"


class RValue:
    """A vector, a list or any other value.

    Attributes
    ----------
    kind
        R's type, such as LGL, INT, REAL, STR, VEC for a list, or LIST for a chain of pairs.
    """

    def __init__(self, node: Any, encoding: str | None) -> None:
        self._encoding = "utf-8" if encoding in _PLAIN_LOCALES else str(encoding)
        self._node = node = node.referenced_object or node
        self._value, self._attributes, self._form = node.value, node.attributes, ""
        self.kind: str = node.info.type.name
        if self.kind == "ALTREP":  # R saves some vectors as a recipe, such as 1:n
            recipe, state, self._attributes = node.value
            self._form = self._of(recipe).items()[0].symbol()
            self._value = self._of(state)
            if self._form.startswith("wrap_"):
                inner = self._value.items()[0]
                self.kind, self._value, self._form = inner.kind, inner._value, inner._form
            elif self._form in ("compact_intseq", "compact_realseq"):
                self.kind = "REAL"
            elif self._form == "deferred_string":
                self.kind = "STR"

    @cached_property
    def attributes(self) -> dict[str, "RValue"]:
        """Such as names, class and levels."""
        if self._attributes is None:
            return {}
        pairs = self._of(self._attributes)
        return dict(zip(pairs.names(), pairs.items(), strict=True))

    @cached_property
    def classes(self) -> set[str]:
        """The names in its attribute class."""
        return set(self.attributes["class"].cells()) if "class" in self.attributes else set()

    def symbol(self) -> str:
        """The name that a symbol spells."""
        return self._text(self._value, "replace") or ""

    def items(self) -> list["RValue"]:
        """What a list holds."""
        nodes = self._value if self.kind == "VEC" else [pair.value[0] for pair in self._pairs()]
        return list(map(self._of, nodes))

    def names(self) -> list[str]:
        """The name of each item, which is empty if it has none."""
        if self.kind != "VEC" and "names" not in self.attributes:
            return [self._of(pair.tag).symbol() if pair.tag else "" for pair in self._pairs()]
        if "names" not in self.attributes:
            return [""] * self.size()
        return [name or "" for name in self.attributes["names"].cells("replace")]

    def size(self) -> int:
        """The number of cells."""
        if self._form == "deferred_string":
            return int(self._value.items()[0].size())
        return int(self._value.stored()[0]) if self._form else len(self._value)

    def stored(self) -> NDArray[Any]:
        """The numbers, bit for bit."""
        return np.asarray(self._value)

    def cells(self, errors: str = "strict") -> NDArray[Any]:
        """Numbers as floats, with NaN for any NA. Text and logicals are Python's, with None."""
        if self._form == "deferred_string":
            return objects(list(map(_as_character, self._value.items()[0].cells().tolist())))
        if self._form:
            count, first, step = self._value.stored()
            return np.asarray(first + step * np.arange(count))
        if self.kind == "STR":
            return objects([self._text(one, errors) for one in self._value])
        if self.kind == "LGL":
            return objects(self._value.tolist())
        # NA is a signalling NaN, of which NumPy would warn in any sum.
        with np.errstate(invalid="ignore"):
            absent = np.ma.getmaskarray(self._value) | np.isnan(self.stored())
        return np.where(absent, np.nan, self.stored())

    def _of(self, node: Any) -> "RValue":
        return RValue(node, self._encoding)

    def _pairs(self) -> list[Any]:
        pairs, node = [], self._node
        while node.info.type.name == "LIST":
            pairs.append(node)
            node = node.value[1]
        return pairs

    def _text(self, node: Any, errors: str) -> str | None:
        flags = node.info.gp  # by Latin-1, R means Windows's code page
        codec = "utf-8" if flags & _UTF8 else "cp1252" if flags & _LATIN1 else self._encoding
        return None if node.value is None else str(node.value, codec, errors)


def _as_character(number: float) -> str | None:
    return None if number != number else format(number, ".0f" if number.is_integer() else ".15g")
