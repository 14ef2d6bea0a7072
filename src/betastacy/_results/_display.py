"""A finished table of text, for a terminal, a notebook, pandas, Markdown, LaTeX or Word."""

import os
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

from .._errors import require
from . import _text as text
from ._render import LINE, wrapped
from ._word import word_file

_MARKDOWN = re.compile(r"[\\`*_{}\[\]<>|#$~&^@\"]|-(?=-)|(?<=-)-")
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu pi rho sigma tau phi chi psi "
    "omega Delta"
)
_LATEX = {
    **{c: "\\" + c for c in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": "$<$", ">": "$>$", "|": "$|$", '"': r'\texttt{"}', "-": "-{}", "`": "{`}",
    "≤": r"$\leq$", "≥": r"$\geq$", "−": "$-$", "∞": r"$\infty$",
    **{c: f"$\\{name}$" for c, name in zip("αβγδεζηθκλμπρστφχψωΔ", _GREEK.split(), strict=True)},
}  # fmt: skip
_ESTIMATE = re.compile(r"((?:-?\d|NR|NE|infinity)[^()]*) (\([^()]+ to [^()]+\)\*?)")


class Line(NamedTuple):
    """A row's title and its cells. A title alone is a heading. `depth` indents it."""

    title: str
    cells: Sequence[str] = ()
    depth: int = 0


@dataclass(frozen=True, repr=False)
class Table:
    """A table that is ready to hand over. Made by `Summary.table`.

    It prints, and shows in a notebook. Every cell is text, and stays text in each format.

    Attributes
    ----------
    columns : sequence of str
        The titles. The first is that of the rows' own titles, and is often empty.
    rows : sequence of named tuples
        Each has a ``title``, its ``cells``, and the ``depth`` to which it is indented.
    notes, key : sequence of str
        What goes under the table: the cautions, and then how to read it.

    Examples
    --------
    >>> import betastacy as bs
    >>> table = bs.fit([1, 2, 3], [1, 0, 1]).sample(bs.rmst(2), rng=1).summary().table()
    >>> [row.title for row in table.rows]
    ['Patients', 'Events', 'Restricted mean survival to time 2']
    """

    columns: Sequence[str]
    rows: Sequence[Line]
    notes: Sequence[str] = ()
    key: Sequence[str] = ()

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` of text, with the notes and the key in its ``attrs``.

        Examples
        --------
        >>> import betastacy as bs
        >>> table = bs.fit([1, 2, 3], [1, 0, 1]).sample(bs.rmst(2), rng=1).summary().table()
        >>> table.to_pandas().loc["Events", "All"]
        '2'
        """
        pandas, (head, *body) = require("pandas", "to_pandas"), self._grid("  ", str)
        index = pandas.Index([line[0] for line in body], name=head[0] or None)
        frame = pandas.DataFrame([line[1:] for line in body], index, head[1:])
        frame.attrs = {"notes": list(self.notes), "key": list(self.key)}
        return frame

    def to_markdown(self) -> str:
        """A pipe table, as GitHub, Quarto and Pandoc read it, and the notes.

        Examples
        --------
        >>> import betastacy as bs
        >>> table = bs.fit([1, 2, 3], [1, 0, 1]).sample(bs.rmst(2), rng=1).summary().table()
        >>> table.to_markdown().splitlines()[2]
        '| Patients | 3 |'
        """
        head, *body = self._grid("&emsp;", _markdown, "**{}**", " ")
        rule = [":--", *["--:"] * (len(head) - 1)]
        lines = [f"| {' | '.join(line)} |" for line in (head, rule, *body)]
        return "\n\n".join(["\n".join(lines), *map(_markdown, self._below)]) + "\n"

    def to_latex(self) -> str:
        r"""A ``tabular`` as wide as the text, and the notes. It needs no package.

        Examples
        --------
        >>> import betastacy as bs
        >>> table = bs.fit([1, 2, 3], [1, 0, 1]).sample(bs.rmst(2), rng=1).summary().table()
        >>> r"95\% credible interval" in table.to_latex()
        True
        """
        columns = "".join(rf"p{{\dimexpr {w:.3f}\linewidth-2\tabcolsep}}" for w in self._widths)
        head, *body = (
            rf"\raggedright {title}"
            + "".join(rf" & \centering {cell}" for cell in cells)
            + r" \tabularnewline"
            for title, *cells in self._grid(r"\mbox{\quad}", _latex, r"\textbf{{{}}}", r"\\ ")
        )
        table = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *body, r"\hline"]
        below = [rf"\par\smallskip\noindent {_latex(one)}" for one in self._below]
        start = r"{\footnotesize\setlength{\tabcolsep}{3pt}\noindent"
        return "\n".join([start, *table, r"\end{tabular}", *below, r"\par}"]) + "\n"

    def to_word(self, path: str | os.PathLike[str]) -> None:
        """Write a Word document, whose table can be edited and pasted. It needs no package.

        Parameters
        ----------
        path : path
            It must end in .docx.

        Examples
        --------
        >>> import betastacy as bs
        >>> table = bs.fit([1, 2, 3], [1, 0, 1]).sample(bs.rmst(2), rng=1).summary().table()
        >>> table.to_word("table.docx")
        """
        if not os.fspath(path).lower().endswith(".docx"):
            raise ValueError(f"path must end in .docx, for Word to open it; got {path!r}")
        content = self._word()
        with open(path, "wb") as file:
            file.write(content)

    def _word(self) -> bytes:
        grid = self._grid("\u2003", parting="\n")
        bold = [True, *(not row.cells for row in self.rows)]
        return word_file(grid, bold, self._widths, [*map(text.printable, self._below)])

    @property
    def _below(self) -> list[str]:
        return [*self.notes, *self.key]

    @property
    def _widths(self) -> list[float]:
        """As shares of the page."""
        others = len(self.columns) - 1
        return [0.99 * share / (others + 1.6) for share in [1.6, *[1] * others]]

    def _grid(
        self, indent: str, escaped: Any = text.printable, heading: str = "{}", parting: str = ""
    ) -> list[list[str]]:
        """The columns' titles and the rows, all of one length. `parting` is for `typeset`."""

        def written(cell: str) -> str:
            return parting.join(map(escaped, typeset(cell) if parting else [cell]))

        grid = [[*map(escaped, self.columns)]]
        for title, cells, depth in self.rows:
            first = indent * depth + (escaped(title) if cells else heading.format(escaped(title)))
            grid.append([first, *map(written, cells), *[""] * (len(self.columns) - 1 - len(cells))])
        return grid

    def __repr__(self) -> str:
        lines = text.aligned(grid := self._grid("  "))
        if max(map(len, lines)) > LINE:  # each interval then goes under its estimate
            parts = ([_folded(line[0], 36), *map(_halves, line[1:])] for line in grid)
            lines = text.aligned([one for own in parts for one in zip_longest(*own, fillvalue="")])
        return "\n".join([*lines, *[""] * bool(self._below), *map(wrapped, self._below)])

    __str__ = text.for_output

    def _repr_html_(self) -> str:
        def line(tag: str, cells: list[str]) -> str:
            sides = zip(["left", *["right"] * len(cells)], cells, strict=False)
            each = (f'<{tag} style="text-align:{side}">{cell}</{tag}>' for side, cell in sides)
            return f"<tr>{''.join(each)}</tr>\n"

        head, *body = self._grid("&emsp;", text.escaped, "<b>{}</b>", " ")
        rows = "".join(line("td", cells) for cells in body)
        table = f"<table><thead>{line('th', head)}</thead><tbody>{rows}</tbody></table>"
        return f"<div>{table}\n<p>{'<br>'.join(map(text.escaped, self._below))}</p></div>"


def stacked(tables: Mapping[str, Table]) -> Table:
    """Tables under headings. One whose columns differ from those above it repeats their titles."""
    each = tables.values()
    first = above = max((one.columns for one in each), key=len)
    rows = []
    for title, one in tables.items():
        rows += [Line(title), *[Line("", one.columns[1:])] * (one.columns != above)]
        rows += [row._replace(depth=row.depth + 1) for row in one.rows]
        above = one.columns

    def gathered(field: str) -> list[str]:
        """Each once, after the headings that it is for, unless it is for all."""
        whose: dict[str, dict[str, None]] = {}
        for title, one in tables.items():
            for words in getattr(one, field):
                whose.setdefault(words, {})[title] = None
        return [x if len(k) == len(tables) else f"{'; '.join(k)}: {x}" for x, k in whose.items()]

    return Table(first, rows, gathered("notes"), gathered("key"))


def _folded(cell: str, width: int) -> list[str]:
    whole: dict[str, Any] = {"break_on_hyphens": False, "break_long_words": False}
    indent = " " * (len(cell) - len(cell.lstrip(" ")) + 2)
    return textwrap.wrap(cell, width, subsequent_indent=indent, **whole) or [""]


def _halves(cell: str) -> list[str]:
    found = _ESTIMATE.fullmatch(cell)
    return [*found.groups()] if found else [one.strip() for one in _folded(cell, 18)]


def typeset(cell: str) -> list[str]:
    """An estimate and its interval apart. A line never breaks after a true minus sign."""
    found = _ESTIMATE.fullmatch(cell)
    return [part.replace("-", "−") for part in found.groups()] if found else [cell]


def _markdown(cell: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", text.printable(cell)).replace("−", "&minus;")


def _latex(cell: str) -> str:
    return "".join(_LATEX.get(c, c) for c in text.printable(cell))
