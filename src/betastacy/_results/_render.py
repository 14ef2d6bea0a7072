"""A page of facts, tables and notes, drawn for a terminal or a notebook."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from . import _text as text

LINE = 96


class Section(NamedTuple):
    """The rows of one group or contrast. The first column title is its heading."""

    titles: list[str]
    lines: list[list[str]]


class Page(NamedTuple):
    facts: list[str]
    sections: list[Section]
    notes: Sequence[str]


def as_text(page: Page) -> str:
    width = max((len(section.titles) for section in page.sections), default=0)
    grid = []
    for titles, lines in page.sections:
        indent = "  " if titles[0] else ""
        grid += [[""], titles, *([indent + line[0], *line[1:]] for line in lines)]
    table = text.aligned([line + [""] * (width - len(line)) for line in grid])
    notes = [*map(wrapped, page.notes)]
    return "\n".join([*map(text.printable, page.facts), *table, *([""] if notes else []), *notes])


def wrapped(note: str) -> str:
    return textwrap.fill(text.printable(note), LINE, subsequent_indent="  ", break_on_hyphens=False)


def as_html(page: Page) -> str:
    width = max((len(section.titles) for section in page.sections), default=0)

    def line(tag: str, cells: list[str]) -> str:
        inner = "".join(
            f'<{tag} style="text-align:{"right" if i else "left"}">{text.escaped(cell)}</{tag}>'
            for i, cell in enumerate(cells + [""] * (width - len(cells)))
        )
        return f"<tr>{inner}</tr>"

    def paragraph(lines: Sequence[str]) -> str:
        return f"<p>{'<br>'.join(map(text.escaped, lines))}</p>" if lines else ""

    bodies = "\n".join(
        f"<tbody>{line('th', titles)}{''.join(line('td', cells) for cells in lines)}</tbody>"
        for titles, lines in page.sections
    )
    return f"<div>{paragraph(page.facts)}\n<table>{bodies}</table>\n{paragraph(page.notes)}</div>"


class Printed:
    """Shows its page in a terminal and in a notebook."""

    def _page(self) -> Page:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._page())

    __str__ = text.for_output

    def _repr_html_(self) -> str:
        return as_html(self._page())
