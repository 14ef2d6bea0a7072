"""The effects in subgroups, as rows of figures and as the lines of a table or a forest plot."""

import copy
import itertools
from collections import Counter, namedtuple
from collections.abc import Container, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from . import _text as text
from ._display import Line, Table, stacked
from ._measures import NOT_ESTIMABLE, Better, Measure, measures
from ._study_table import is_starred
from ._summary import Summary
from ._table import Row

Key: TypeAlias = tuple[str, Hashable]  # a factor, and one of its levels
Count: TypeAlias = tuple[float, float]  # subjects and events
Counts: TypeAlias = dict[Key | None, dict[Hashable, Count]]
Between: TypeAlias = tuple[str, Hashable, Hashable, Row]  # a factor, two levels and their contrast

_COUNTS = "n", "events", "reference_n", "reference_events"
_FIELDS = "factor", "level", "versus", *Row._fields, *_COUNTS
SubgroupRow = namedtuple("SubgroupRow", _FIELDS)  # type: ignore[misc]

_TOO_FEW = "No effect is given for a group with no events, or with only one subject."
_KEY = (
    "A row such as “B vs A” has the effect in B {} that in A, and the probability that B gains "
    "more. Judge a subgroup by that row, and not by its own interval. The intervals make no "
    "allowance for the number of subgroups."
)


def compared(counts: Mapping[Hashable, Count], reference: Hashable) -> list[Hashable]:
    """The groups that have data enough to be compared. In the others, the prior would answer."""
    groups = [label for label, (n, events) in counts.items() if n > 1 and events]
    return groups if reference in groups and len(groups) > 1 else []


class Entry(NamedTuple):
    """A line of the table. `figures` has the median and its limits, or letters in their place."""

    line: Line
    figures: Sequence[float | str] = ()


class SubgroupSummary(Summary):
    """The effect in everyone and in each subgroup. Made by `SubgroupDraws.summary`.

    It is a `Summary` of the contrasts alone, and prints as its `table`.

    Attributes
    ----------
    rows : tuple of named tuples
        They have the fields of `Summary.rows`, and those below. Where a group has no events or
        only one subject, the figures are None.

        factor, level
            The subgroup, or None for everyone.
        versus
            None for an effect. Otherwise another level: the row has the difference of the two
            levels' differences, or the ratio of their ratios.
        n, events, reference_n, reference_events
            For an effect, the counts in the group and in the reference, with no weights.

    Examples
    --------
    >>> import betastacy as bs
    >>> pbc = bs.load_pbc()
    >>> fit = bs.fit_subgroups("years", "died", "arm", by={"early": pbc["id"] < 150}, data=pbc)
    >>> fit.sample(bs.rmst(5), rng=1).summary(reference="placebo").to_pandas()["n"].tolist()
    [158.0, 83.0, 75.0, None]
    """

    rows: tuple[Any, ...]

    def __init__(
        self,
        whole: Summary,
        parts: dict[Key | None, Summary],
        between: tuple[Between, ...],
        counts: Counts,
        reasons: dict[Key, str],
    ) -> None:
        vars(self).update(vars(whole))
        self._whole, self._parts, self._between = whole, parts, between
        self._counts, self._reasons = counts, reasons
        contrasts = ((*where, *row, *[None] * 4) for *where, row in between)
        self.rows = tuple(map(SubgroupRow._make, (*self._effects(), *contrasts)))
        self.notes = self._gathered({key: one.notes for key, one in parts.items()})

    def _only(self, names: Container[str]) -> "SubgroupSummary":
        """The same, for some of the functionals."""

        def part(summary: Summary) -> Summary:
            (own := copy.copy(summary)).rows = tuple(x for x in summary.rows if x.name in names)
            return own

        parts = {key: part(one) for key, one in self._parts.items()}
        between = tuple(one for one in self._between if one[-1].name in names)
        return SubgroupSummary(part(self._whole), parts, between, self._counts, self._reasons)

    def _effects(self) -> Iterator[tuple[Any, ...]]:
        for key, counts in self._counts.items():
            found = {row[:5]: row for row in self._parts[key].rows} if key in self._parts else {}
            for row in filter(lambda row: row.contrast, self._whole.rows):
                own, sizes = found.get(row[:5], Row(*row[:5])), counts[row.group]
                yield *(key or (None, None)), None, *own, *sizes, *counts[row.reference]

    def _gathered(self, notes: Mapping[Key | None, Sequence[str]]) -> tuple[str, ...]:
        """Each note once, after the subgroups that it is about, unless it is about everyone."""
        places: dict[str, list[Key | None]] = {}
        sizes = Counter[str | None]()
        for key, counts in self._counts.items():
            own = [*notes.get(key, ())]
            own += [_TOO_FEW] * (len(compared(counts, self.rows[0].reference)) < len(counts))
            if key in self._reasons and compared(counts, self.rows[0].reference):
                own.append(f"No effect is given. {self._reasons[key]}")
            for note in own:
                places.setdefault(note, []).append(key)
            sizes[key and key[0]] += sum(n for n, _ in counts.values())  # type: ignore[assignment]
        missing = (
            f"{name} is missing for {text.count(sizes[None] - n)}, who are in none of its levels."
            for name, n in sizes.items()
            if n < sizes[None] * (1 - 1e-9)
        )
        return *(_placed(note, keys) for note, keys in places.items()), *missing

    def table(self, *, better: Better = "later", subjects: str = "Patients") -> Table:
        """The table for a paper: each subgroup's counts and effect, and the contrasts of levels.

        The arguments are those of `Summary.table`. Each summary and pair of groups has a part.

        Returns
        -------
        Table

        Examples
        --------
        >>> import betastacy as bs
        >>> pbc = bs.load_pbc()
        >>> fit = bs.fit_subgroups("years", "died", "arm", by={"early": pbc["id"] < 150}, data=pbc)
        >>> [row.title for row in fit.sample(bs.rmst(5), rng=1).summary().table().rows]
        ['All patients', 'early', 'No', 'Yes', 'Yes vs No']
        """
        key, tables = [*self._whole.table(better=better, subjects=subjects).key], {}
        for one, row in (comparisons := self._comparisons(better)):
            title = f"{effect_title(one, row)}, {row.group} vs {row.reference}"
            columns = ["", *(f"{label}: events / {subjects.lower()}" for label in row[:2])]
            columns += [title if len(comparisons) == 1 else "Effect"]
            columns += [f"Probability that {row.group} is better"]
            columns += ["Probability over the margin"] * (row.margin is not None)
            lines = [entry.line for entry in self._entries(one, row, better, subjects)]
            tables[title] = Table(columns, lines)
        table = stacked(tables) if len(tables) > 1 else tables[title]
        notes = self._gathered(
            {key: one.table(better=better).notes for key, one in self._parts.items()}
        )
        ways = {"minus" if row.contrast == "difference" else "over" for row in self.rows}
        if any(NOT_ESTIMABLE in "".join(line.cells) for line in table.rows):
            key[0] += f" {NOT_ESTIMABLE}: not estimable." * (f"{NOT_ESTIMABLE}:" not in key[0])
        key.insert(1, _KEY.format(" or ".join(sorted(ways))))
        return Table(table.columns, table.rows, [*filter(None, [self._advice]), *notes], key)

    def _comparisons(self, better: Better) -> list[tuple[Measure, Row]]:
        """Each column of the draws, with each of its contrasts in everyone."""
        found = measures(self._whole.rows, self._sources, better)
        return [(one, row) for one in found for row in one.contrasts]

    def _entries(self, one: Measure, like: Row, better: Better, subjects: str) -> Iterator[Entry]:
        """The lines of one comparison: everyone, and then each factor's levels and contrasts."""
        entries = {key: self._entry(key, one, like, better) for key in self._counts}
        line, figures = entries[None]
        yield Entry(Line(f"All {subjects.lower()}", line.cells), figures)
        for factor, keys in itertools.groupby(filter(None, entries), lambda key: key[0]):
            yield from (Entry(Line(factor)), *map(entries.__getitem__, keys))
            for name, *levels, row in self._between:
                if name == factor and row[:5] == like[:5]:
                    pair, plain = [entries[name, x] for x in levels], one._replace(ends={})
                    first, second = (x.line.title for x in pair)
                    star = "*" * any(x.line.cells[2].endswith("*") for x in pair)
                    more = " (gains more)" * bool(one.description.direction)
                    cells = [plain.estimate(row) + star, plain.benefit(row, better) + more]
                    if any(NOT_ESTIMABLE in x.figures for x in pair):
                        cells = [NOT_ESTIMABLE] * 2
                    yield Entry(Line(f"{first} vs {second}", ["", "", *cells], 1))

    def _entry(self, key: Key | None, one: Measure, like: Row, better: Better) -> Entry:
        pair = (self._counts[key][label] for label in like[:2])
        cells = [f"{text.count(events)}/{text.count(n)}" for n, events in pair]
        title, part = _level_title(key and key[1]), self._parts.get(key)
        if not (part and like.group in part._sources):
            return Entry(Line(title, cells + [NOT_ESTIMABLE] * 2, 1), [NOT_ESTIMABLE] * 3)
        own = next(x for x in measures(part.rows, part._sources) if x[:2] == one[:2])
        row = next(x for x in own.contrasts if x[:3] == like[:3])
        cells += [own.estimate(row) + "*" * is_starred(own, row, part._sources)]
        cells += filter(None, [own.benefit(row, better), own.over_margin(row)])
        return Entry(Line(title, cells, 1), own.known(row))

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()


def effect_title(one: Measure, row: Row) -> str:
    return one.title if one.description.unit == "relative" else f"{one.title}: {row.contrast}"


def _level_title(level: Hashable) -> str:
    return "Yes" if level is True else "No" if level is False else str(level)


def _placed(note: str, keys: list[Key | None]) -> str:
    if None in keys:
        return note
    where = "; ".join(f"{name} is {_level_title(level)}" for name, level in filter(None, keys))
    return f"{'* ' * note.startswith('* ')}Where {where}: {note.removeprefix('* ')}"
