"""From a file's cells to codes and labels, and which cells are missing."""

import datetime as dt
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data import DataError, listed, refusal, shown
from .._data._columns import BLANK, Categorical
from .._data._factors import factorised
from .._data._numbers import MOST_SECONDS, number
from .._errors import warn
from ._files._table import RawTable, folded, tidied
from ._wording import na_option

# A label can well be "-" or "None", so fewer spellings mean missing in a column of groups.
MISSING_LABELS = frozenset(
    {"", ".", "na", "n/a", "nan", "null", "<na>", "\\n"}
    | {"#n/a", "#null!", "#value!", "#ref!", "#div/0!", "#num!", "#name?"}
)
MISSING_VALUES = MISSING_LABELS | {"-", "–", "—", "?", "nat"}
# Cancer registries write these for a missing number or date. In a status they could be codes.
MISSING_FIGURES = MISSING_VALUES | {"--", "'--", "[not available]", "[not applicable]", "[unknown]"}

OwnMissing = dict[str | None, list[str]]  # the words of --na by column, and under None for all

EXACT_DIGITS = 15  # a double holds any whole number with so many
_INT64_DIGITS = 18
_FIGURE = re.compile(r"[^\w(\[]*\d")  # starts with a number, but not as the heading (1) does
_TIDY = re.compile(rb"[!-~]*")
_WHOLE = re.compile(r"(-?\d+)(?:[.,]00?)?")


class Missing:
    """What means missing in a column: the `usual` spellings, and the user's `own`.

    A number of the user's matches by value, so 999 is also 999.0. A label names its codes.
    """

    def __init__(
        self,
        own: Iterable[str] = (),
        usual: Iterable[str] = MISSING_VALUES,
        labels: Mapping[str, str] = {},
    ) -> None:
        self.own = set(map(folded, own)) - {""}
        self.own |= {folded(code) for code, label in labels.items() if folded(label) in self.own}
        self.words = self.own.union(usual, [""])
        self.values = [value for value in map(_value, self.own) if isinstance(value, float)]

    def __contains__(self, word: str) -> bool:
        return word.casefold() in self.words or bool(self.values and _value(word) in self.values)


def missing_in(
    table: RawTable, name: str, na: OwnMissing, usual: Iterable[str] = MISSING_FIGURES
) -> Missing:
    """What means missing in one column, given the words of --na."""
    return Missing(na.get(name, []) + na.get(None, []), usual, value_labels(table, name))


def distinct(cells: NDArray[Any]) -> tuple[NDArray[np.intp], list[str]]:
    """Each cell's index into the distinct cells, and the text of those."""
    index, levels = factorised(cells)
    if cells.dtype.kind == "S" and _TIDY.fullmatch(b"".join(levels)):  # as a million ids may be
        return index, [level.decode() for level in levels]
    return index, list(map(text, levels))


def text(cell: Any) -> str:
    """A cell as a spreadsheet shows it, so that the number 2.0 and the text "2" agree."""
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell) if cell.is_integer() else cell)
    if isinstance(cell, dt.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return tidied(cell)


def value_labels(table: RawTable, name: str) -> dict[str, str]:
    """The text of each of a column's codes, in the file's order. It is the code if it has none."""
    return {text(c): text(label) or text(c) for c, label in table.labels.get(name, {}).items()}


def undotted(word: str) -> str:
    """Turn 2.0 into 2, which is how a column of whole numbers is saved once it has a gap."""
    whole = _WHOLE.fullmatch(word)
    return whole[1] if whole else word


def durations(seconds: NDArray[np.float64]) -> NDArray[np.timedelta64]:
    """Seconds as durations in microseconds."""
    if (np.abs(seconds) > MOST_SECONDS).any():
        raise ValueError("A duration is over 100,000 years. Check the times and their unit.")
    return np.round(seconds * 1e6).astype("m8[us]")


def unreadable(
    table: RawTable, name: str, bad: NDArray[np.bool_], what: str, remedy: str
) -> DataError:
    """The refusal of cells that are not `what` they should be. They may be headings or notes."""
    cells, rows = table.columns[name], np.flatnonzero(bad)
    words = [text(cell) for cell in cells[rows[:20]]]
    if not any(map(_FIGURE.match, words)):
        again = rows[:20][[word.casefold() == folded(name) for word in words]]
        several = "so the file may hold several data sets. Save the one that you need by itself"
        if rows.size <= 20 and again.size and again[-1] >= rows.size:
            skip = _row_numbers(table, again)
            remedy = f"The header comes again, {several}, or pool them with --skip-rows {skip}."
        elif len(set(words)) == rows.size and (headings := _at_the_ends(table, name, rows)).size:
            lines = _row_numbers(table, headings)
            remedy = f"If they are headings or notes, leave them out with --skip-rows {lines}."
            remedy += " Otherwise correct them, or name what means missing with --na."
        elif rows.size == 1 and table.rows[rows[0]] > table.rows[rows[0] - 1] + 1:
            remedy = f"It follows a gap, {several}. Otherwise correct it."
        elif bad.all():
            remedy = "Check that it is the right column."
        elif not any(map(str.isdigit, words[0])):
            remedy += f" If that stands for an empty cell, add {na_option(name, words[0])}."
    return refusal(f"Column {shown(name)} is not {what}", remedy, bad, lambda i: text(cells[i]))


def codes(
    table: RawTable, name: str, missing: Missing, named: Sequence[int | str] = ()
) -> Categorical:
    """A column of event codes, censoring codes or causes. The `named` codes are not missing.

    A blank that is named stands for the empty cells or, if there are none, for those such as NA.
    """
    index, words = distinct(table.columns[name])
    wanted = {str(code).casefold() for code in named}
    if "" in wanted and "" not in words:
        wanted |= MISSING_VALUES - missing.own

    def code(word: str) -> int | str | None:
        if word.casefold() in wanted:
            return BLANK if word.casefold() in MISSING_VALUES and "" in wanted else _code(word)
        return None if word in missing else _code(word)

    labels = {_code(word): label for word, label in value_labels(table, name).items()}
    labels = {code: label for code, label in labels.items() if label != str(code)}
    return Categorical(index, list(map(code, words)), labels)


def codes_named(table: RawTable, name: str, given: str) -> list[int | str]:
    """The codes or value labels in `given`. A comma separates them, unless it is part of one."""
    whole = "," not in given or folded(given) in map(
        folded, [*table.labels.get(name, {}).values(), *distinct(table.columns[name])[1]]
    )
    return [_code(tidied(word)) for word in ([given] if whole else given.split(","))]


def matching(table: RawTable, name: str, given: Sequence[str]) -> NDArray[np.bool_]:
    """The rows in which a column has one of the `given` values, or a value with such a label."""
    index, words = distinct(table.columns[name])
    known = value_labels(table, name)
    keys = [{_value(word), _value(known.get(word, word))} for word in words]
    wanted = {_value(str(code)): code for one in given for code in codes_named(table, name, one)}
    if absent := [code for key, code in wanted.items() if not any(key in own for own in keys)]:
        found = sorted({known.get(word, word) for word in words})
        warn(f"Column {shown(name)} never equals {listed(absent)}: it has {listed(found)}.")
    return np.array([not own.isdisjoint(wanted) for own in keys], np.bool_)[index]


def labels(table: RawTable, name: str, missing: Missing, most: float = np.inf) -> Categorical:
    """A column of groups as text, in the order of the file's codes or else sorted."""
    index, levels = factorised(table.columns[name])
    if len(levels) > most:
        raise ValueError(
            f"Column {shown(name)} has {len(levels):,} different values, which is too many for "
            "groups. Check that it is the right column."
        )
    known = value_labels(table, name)
    words = [None if word in missing else known.get(word, word) for word in map(text, levels)]
    if all(word is None or _WHOLE.fullmatch(word) for word in words):
        words = [word and undotted(word) for word in words]
    found = dict.fromkeys(word for word in words if word is not None)
    order = [word for word in dict.fromkeys(known.values()) if word in found]
    order += sorted(found.keys() - order, key=_numbers_first)
    rank = {word: i for i, word in enumerate(order)}
    ranks = np.array([-1 if word is None else rank[word] for word in words], np.intp)
    return Categorical(ranks[index], order)


def identities(table: RawTable, name: str, missing: Missing) -> Categorical:
    """A column of ids. There may be millions, and they need no order."""
    index, words = distinct(table.columns[name])
    complete = not missing.values and missing.words.isdisjoint(map(str.casefold, words))
    if complete and len(set(words)) == len(words):
        return Categorical(index, words)
    merged, names = factorised([None if word in missing else word for word in words])
    return Categorical(merged[index], names)


def _code(word: str) -> int | str:
    word = undotted(word)
    return int(word) if word.removeprefix("-").isdecimal() and len(word) <= _INT64_DIGITS else word


def _value(word: str) -> float | str:
    """What values are compared by. An id with more digits than a float holds stays text."""
    word = folded(word).replace("−", "-")
    if len(whole := undotted(word)) > EXACT_DIGITS and whole.removeprefix("-").isdecimal():
        return whole
    return value if math.isfinite(value := number(word.replace(",", "."))) else word


def _numbers_first(word: str) -> tuple[float, str]:
    value = _value(re.sub(r",(?=\d{3}\b)", "", word))
    return value if isinstance(value, float) else np.inf, word


def _at_the_ends(table: RawTable, name: str, rows: NDArray[Any]) -> NDArray[Any]:
    """The rows to skip as headings or notes, if the bad `rows` are all above or below the data."""
    cells = table.columns[name]
    ends = *range(min(cells.size, 30)), *range(max(cells.size - 30, 30), cells.size)
    figures = [i for i in ends if _FIGURE.match(text(cells[i]))]
    if not figures or ((figures[0] < rows) & (rows < figures[-1])).any():
        return rows[:0]
    outside = np.r_[: rows[rows < figures[0]].max(initial=-1) + 1, rows[rows > figures[-1]]]
    for other in table.columns.values():
        if set(map(text, other[outside])) & set(map(text, other[figures])) - {""}:
            return rows[:0]
    return np.asarray(outside)


def _row_numbers(table: RawTable, positions: NDArray[Any]) -> str:
    return ",".join(map(str, table.rows[positions].tolist()))
