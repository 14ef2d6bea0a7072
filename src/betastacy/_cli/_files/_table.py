"""What every reader returns, and the search for the header that they share."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._data import listed, shown
from ..._data._intervals import other_ends
from ..._data._messages import suggestion
from ..._data._repeats import telltale

HEADER_SEARCH_ROWS = 200
FOOTER_SEARCH_ROWS = 30
# Text is held in arrays as wide as their longest cell, up to this many bytes.
LONGEST_CELL = 100

_INVISIBLE = dict.fromkeys(map(ord, "\x00\x1a\u200b\u200e\u200f\ufeff"))
_ADAM = frozenset({"paramn", "parqual", "parcat1", "parcat2", "avalu", "ittfl", "fasfl", "anl01fl"})
_FIGURE = re.compile(r"\W*\d")
_STATISTIC = re.compile(
    r"((grand |sub-?)?totals?|sum(me|mary)?|avg|min(imum)?|max(imum)?|count|n|range|iqr|variance"
    r"|s\.?[de]\.?m?|st(d|andard)?\.? ?(dev(iation)?|err(or)?)?\.?|overall|\d\d ?% ?ci"
    r"|(mean|average|m[eé]dian[ae]?|sum of)( [^\d]+)?|gesamt|mittelwert|moyenne|promedio|totale)"
    r"( ?\(.*\))? ?([:=] ?[\d.,]*)?"
)


class AbsentColumnError(ValueError):
    """The header lacks a name that was asked for."""

    def __init__(self, message: str, header: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.header = header


class Request(NamedTuple):
    """What to read from a file, and how.

    Attributes
    ----------
    wanted
        Names of columns.
    skip
        Ranges of the file's own numbers for lines or rows, which are to be passed over.
    """

    wanted: Sequence[str]
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    skip: Sequence[range] = ()
    progress: bool = False

    def skips(self, numbers: NDArray[Any]) -> NDArray[np.bool_]:
        """Which of the lines or rows are to be passed over."""
        skipped = np.zeros(numbers.size, np.bool_)
        for span in self.skip:
            skipped |= (span.start <= numbers) & (numbers < span.stop)
        return skipped


@dataclass
class RawTable:
    """The cells of the wanted columns, before any of them is interpreted.

    Attributes
    ----------
    columns
        Arrays of UTF-8 bytes, numbers, dates, durations or Python values, under the names that were
        asked for. Columns named as a subject's id, an endpoint or a wanted column's other end are
        included too, and so are those that `_adam` reads.
    rows, row_word
        Where each row stands in the file, and what the file's users call such a place.
    labels
        For a coded column, the text of each code, in the file's order.
    categorical
        Columns whose type says that they hold categories, even if those look like numbers.
    decimal
        The decimal mark to assume when the numbers do not show it, if the format implies one.
    footer
        Those of the last rows that are headed like statistics, with that word.
    left_out
        The number of the file's rows that are not here, for each reason.
    stored
        The numbers that the file holds, in the columns that a display format may make dates.
    dated
        Whether any column has since been read as dates.
    day_zero
        In a workbook, the date as which a duration of 0 would show.
    false_leap_day
        Whether the workbook's calendar has a 29 February 1900, as Excel's usual one does.
    """

    columns: dict[str, NDArray[Any]]
    rows: NDArray[Any]
    row_word: str = "row"
    labels: dict[str, Mapping[Any, str]] = field(default_factory=dict)
    categorical: set[str] = field(default_factory=set)
    decimal: str | None = None
    footer: dict[int, str] = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)
    stored: dict[str, NDArray[Any]] = field(default_factory=dict)
    dated: bool = False
    day_zero: datetime | None = None
    false_leap_day: bool = False

    def place(self, position: int) -> str:
        """Where the user will find a row."""
        return f"{self.row_word} {self.rows[position]}"

    def leave_out(self, marked: NDArray[np.bool_], reason: str) -> None:
        """Remove rows, and count them."""
        if marked.any():
            self.left_out[reason] = int(marked.sum())
            self.columns = {name: cells[~marked] for name, cells in self.columns.items()}
            self.stored = {name: cells[~marked] for name, cells in self.stored.items()}
            self.rows = self.rows[~marked]


def objects(cells: Sequence[Any]) -> NDArray[Any]:
    """Python values as a column."""
    return np.fromiter(cells, object, len(cells))


def tidied(cell: object) -> str:
    """A cell's text without stray or invisible spaces, and with accents in their composed form."""
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    text = "" if cell is None else str(cell)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def folded(cell: object) -> str:
    """What names are compared by."""
    return tidied(cell).casefold()


def is_blank(row: Iterable[object]) -> bool:
    """Whether no cell of a row holds anything."""
    return not any(map(tidied, row))


def header_names(row: Sequence[object]) -> list[str]:
    """A row's cells as names."""
    return [tidied(int(c) if isinstance(c, float) and c.is_integer() else c) for c in row]


def header_score(row: Sequence[object], wanted: Sequence[str]) -> tuple[int, int]:
    """How much a row looks like the header: the wanted names in it, then its filled cells."""
    names = [name.casefold() for name in header_names(row) if name]
    known = {*names, names[0].lstrip("# ")} if names else set()
    return sum(folded(name) in known for name in wanted), len(names)


def has_all(row: Sequence[object], wanted: Sequence[str]) -> bool:
    """Whether a row has every wanted name."""
    return header_score(row, wanted)[0] == len(wanted)


def best_header(rows: Sequence[Sequence[object]], wanted: Sequence[str]) -> int:
    """The first row that has all the wanted names, or else the one most like a header.

    If that row is a comment, or the row under it has them all too, the later row is preferred.
    """
    scores: list[tuple[int, int]] = []
    best = None
    for i, row in enumerate(rows):
        if best is not None and i > best + 1 and not tidied(rows[best][0]).startswith("#"):
            break
        scores.append(header_score(row, wanted))
        if scores[-1][0] == len(wanted) and (best is None or scores[-1][1] >= scores[best][1] / 2):
            best = i
    return scores.index(max(scores)) if best is None else best


def positions(header: Sequence[object], wanted: Sequence[str]) -> dict[str, int]:
    """Where each wanted column is, and then any that names a subject, an endpoint or an end.

    Letter case counts only between names that need it.
    """
    names = header_names(header)
    if names and folded(names[0]) not in map(folded, wanted):
        names[0] = names[0].lstrip("# ")  # a header may be written as a comment
    found = {}
    for name in wanted:
        matches = [i for i, known in enumerate(names) if known == tidied(name)]
        matches = matches or [i for i, known in enumerate(names) if folded(known) == folded(name)]
        if len(matches) > 1:
            raise ValueError(
                f"Columns {listed([i + 1 for i in matches])} are all named {shown(name)}. "
                "Rename or remove the duplicates."
            )
        if not matches:
            known = list(filter(None, names))
            advice = suggestion(name, known)
            if any(re.match(rf"{re.escape(folded(name))} ?=", folded(one)) for one in known):
                advice = (
                    " An option's = ends the name, unless it is in brackets. Rename the column."
                )
            raise AbsentColumnError(
                f"There is no column {shown(name)}. The header has "
                f"{listed(known, 30) or 'no names'}.{advice}",
                known,
            )
        found[name] = matches[0]
    ends = _ADAM.union(*map(other_ends, wanted), (folded(name) + "n" for name in wanted))
    telling = ((name, i) for i, name in enumerate(names) if telltale(name) or folded(name) in ends)
    others = {name: i for name, i in telling if i not in found.values()}
    return found | {name: i for name, i in others.items() if name not in found}


def chosen(known: list[str], name: str | None, word: str) -> list[str]:
    """The sheets or data frames that --sheet allows. Letter case counts only if it must."""
    if name in known:
        return [name]
    if names := [one for one in known if name is None or folded(one) == folded(name)]:
        return names
    raise ValueError(f"There is no {word} {shown(name)}. The {word}s are {listed(known)}.")


def best_of(headers: Mapping[str, Sequence[object]], wanted: Sequence[str], word: str) -> str:
    """The one sheet or data frame that has the wanted columns, or else the one with most."""
    if len(fitting := [name for name in headers if has_all(headers[name], wanted)]) > 1:
        raise ValueError(
            f"The {word}s {listed(fitting)} all have the columns. Choose with --sheet."
        )
    return max(headers, key=lambda name: header_score(headers[name], wanted))


def footer(tail: Mapping[int, Sequence[object]]) -> dict[int, str]:
    """Among the last rows, those at the end with a word such as Median that no other row has."""
    words = {
        number: [word for word in map(tidied, row[:50]) if _STATISTIC.fullmatch(word.casefold())]
        for number, row in tail.items()
        if not is_blank(row)
    }
    seen = Counter(word for own in words.values() for word in own)
    found: dict[int, str] = {}
    for number in reversed(words):
        if alone := [word for word in words[number] if seen[word] == 1]:
            found = {number: alone[0], **found}
        elif any(_FIGURE.match(tidied(cell)) for cell in tail[number][:50]):  # a row of data
            break
    # By itself, N is more likely a no, and SD stable disease.
    return found if any(len(word) > 2 for word in found.values()) else {}


@contextmanager
def reading(kind: str, remedy: str = "It may be damaged or cut short") -> Iterator[None]:
    """Turn whatever another package raises on a damaged file into one message."""
    try:
        yield
    except (ImportError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise ValueError(
            f"The file cannot be read as {kind} ({tidied(error)[:200]}). {remedy}."
        ) from error
