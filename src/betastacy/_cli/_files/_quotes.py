"""Telling a cell of several lines from rows that two stray quotation marks have swallowed."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice

_WORD = re.compile(r"[^\W\d_]{4}")  # longer than NA, or than the month in a date


def refuse_swallowed_rows(
    lines: Iterable[bytes],
    spans: Iterable[tuple[int, int, int]],
    separator: str,
    picked: Sequence[int],
) -> None:
    """`spans` has the first line, the last line and the width of each record of several lines."""
    mark = re.escape(separator)
    quoted = re.compile(f'(?:^|(?<={mark})) *"[^"]*" *(?={mark}|$)')

    def cells(line: str) -> list[str]:
        line = quoted.sub(lambda cell: cell[0].replace(separator, ""), line.rstrip("\n"))
        return line.split() if separator == " " else line.split(separator)

    lines, read = iter(lines), 0
    for first, last, width in spans:
        own = islice(lines, first - 1 - read, last - read)
        opening, *rest = (cells(line.decode(errors="replace")) for line in own if line.strip())
        numeric = [i for i in picked if len(opening) == width and _are_figures(opening[i])]
        rows = sum(len(row) == width and _are_figures(*(row[i] for i in numeric)) for row in rest)
        if 2 * rows > len(rest):
            raise ValueError(
                f"The quotation marks on lines {first} and {last} join lines {first} to {last} "
                "into one row, but each looks like a row of its own. Delete stray quotation marks, "
                "such as dittos. If it is one cell of several lines, take out its line breaks."
            )
        read = last


def _are_figures(*cells: str) -> bool:
    """Whether cells hold numbers or dates, some perhaps missing, rather than prose."""
    text = " ".join(cells)
    return any(map(str.isdigit, text)) and not _WORD.search(text)
