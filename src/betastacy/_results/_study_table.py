"""A summary as a paper shows it: the groups side by side, and then how they compare."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

from . import _text as text
from ._context import LOGS, NO_EFFECT
from ._diagnostics._follow_up import PastLastObservation
from ._display import Line, Table
from ._layout import dropped_rows, stated
from ._measures import NOT_ESTIMABLE, NOT_REACHED, Better, Measure, checked_better, measures
from ._notes import Notes
from ._provenance import Element, Provenance
from ._table import OFTEN_EQUAL, Row, heading, own_notes

Sources = Mapping[Hashable, Provenance]

_NO_CODE = {PastLastObservation.kind: " Keep within follow-up, or extrapolate from the data."}
_LONG_LABELS = 40  # two that are longer together are not repeated over their contrast
_MARGIN = "Probability over the margin"
_CAUSE_SPECIFIC = "A hazard ratio for a cause is cause-specific, and is not Fine and Gray's."
_FEW_DRAWS = 1000  # fewer cannot show that a probability is under 0.1%
# What changes the meaning of the figures, and so goes wherever the table does.
_FACTS = (
    "Strata", "Weighted by", "Adjusted for", "Matched to", "Clustered by", "Clusters", "Patient",
    "Everyone, as if", "Borrowed",
)  # fmt: skip
_OF_COEFFICIENTS = "Compared with", "Terms of a product are at"


class Summarised(Protocol):
    """What a table needs of a `Summary`."""

    rows: tuple[Row, ...]
    notes: tuple[str, ...]
    level: float
    size: int
    interval: Any
    _sources: dict[Hashable, Provenance]


def study_table(summary: Summarised, better: Better, subjects: str) -> Table:
    checked_better(better)
    if not isinstance(subjects, str):
        raise TypeError(f"subjects must be a word, such as 'Engines'; got {subjects!r}")
    sources = summary._sources
    found = measures(summary.rows, sources, better)
    columns = [("All" if group is None else str(group)) for group in sources]
    kinds = [*dict.fromkeys(row.contrast for one in found for row in one.contrasts)]
    whole = " in the whole study" * _are_cox_curves(sources)
    asked = next(iter(sources.values())).functionals.values()
    causes = [one for one in asked if one._arguments.get("cause") is not None]
    events = "Events" + " of any cause" * bool(causes)
    rows = [
        Line(subjects + whole, [text.count(one.n) for one in sources.values()]),
        Line(events + whole, [text.count(one.events) for one in sources.values()]),
    ]
    if kinds in ([LOGS], ["function"]):  # one column, which belongs to no group
        rows = [row._replace(cells=["; ".join(row.cells)]) for row in rows]
        for one in found:
            rows.append(Line(one.title, [_cell(one, one.contrasts[0], sources)]))
            rows += _margins(one, [None], {None: one.contrasts[0]})
        columns = ["Hazard ratio" if kinds == [LOGS] else "; ".join(columns)]
    elif kinds and len(sources) == 2:
        columns, lines = _side_by_side(found, sources, better)
        rows += lines
    else:
        rows += [line for one in found for line in _one_under_another(one, sources, better)]
    key = [*_key(summary, found, better), *_facts(sources)]
    key += [_CAUSE_SPECIFIC] * any(one._relative for one in causes)
    return Table(["", *columns], rows, cautions(summary, found), key)


def _groups_line(one: Measure, sources: Sources) -> Line:
    cells = [_cell(one, one.own[group], sources) if one.own else "" for group in sources]
    return Line(one.title, cells)


def _side_by_side(
    found: list[Measure], sources: Sources, better: Better
) -> tuple[list[str], list[Line]]:
    """Two groups have room for their contrast on the same line."""
    group, reference = next(one.contrasts[0][:2] for one in found if one.contrasts)
    labels = [*map(str, sources)]
    if len("".join(labels)) > _LONG_LABELS:
        labels = [f"{letter}: {label}" for letter, label in zip("AB", labels, strict=True)]
        group, reference = ("AB"[[*sources].index(one)] for one in (group, reference))
    both = any(len(one.contrasts) > 1 for one in found)
    words = {
        "hazard ratio" if one.description.unit == "relative" else str(row.contrast)
        for one in found
        for row in one.contrasts
    }
    kinds = ["Difference", "Ratio"] if both else [" or ".join(sorted(words)).capitalize()]
    titles = labels + [f"{kind}, {group} vs {reference}" for kind in kinds]
    titles.append(f"Probability that {group} is better")
    margins = any(row.margin is not None for one in found for row in one.contrasts)
    lines = []
    for one in found:
        cells, first = [_cell(one, row, sources) for row in one.contrasts], one.contrasts[:1]
        cells = [""] * (len(kinds) - len(cells)) + cells
        cells += [one.benefit(row, better) for row in first]
        cells += [one.over_margin(row) for row in first if margins]
        lines.append(Line(one.title, [*_groups_line(one, sources).cells, *cells]))
        lines += _margins(one, sources, one.own)
    return titles + [_MARGIN] * margins, lines


def _one_under_another(one: Measure, sources: Sources, better: Better) -> Iterator[Line]:
    """With more groups, each contrast goes under its own."""
    if one.own:
        yield _groups_line(one, sources)
    yield from _margins(one, sources, one.own)
    for k, kind in enumerate(kinds := dict.fromkeys(row.contrast for row in one.contrasts)):
        rows = {row.group: row for row in one.contrasts if row.contrast == kind}
        reference = one.contrasts[0].reference
        cells = [_cell(one, rows[group], sources) if group in rows else "" for group in sources]
        title = str(kind).capitalize() if one.own else one.title
        yield Line(f"{title} vs {reference}", cells, int(bool(one.own)))
        yield from _margins(one, sources, rows)
        if k == len(kinds) - 1:
            cells = [one.benefit(rows[group], better) if group in rows else "" for group in sources]
            yield Line("Probability of benefit", cells, 1)


def _margins(one: Measure, groups: Iterable[Hashable], rows: Mapping[Hashable, Row]) -> list[Line]:
    cells = [one.over_margin(rows[group]) if group in rows else "" for group in groups]
    return [Line(_MARGIN, cells, 1)] * any(cells)


def _cell(one: Measure, row: Row, sources: Sources) -> str:
    return one.estimate(row) + "*" * is_starred(one, row, sources)


def is_starred(one: Measure, row: Row, sources: Sources) -> bool:
    """NR says all that a quantile's star for the prior's tail would."""
    if not (one.ends and row.prior_tail):
        return row.prior_tail
    groups = (row.group, row.reference) if row.contrast else (row.group,)
    return any(_element(one, group, sources).starred for group in groups)


def _element(one: Measure, group: Hashable, sources: Sources) -> Element:
    element = sources[group].columns[one.name][one.place]
    left_out = PastLastObservation.kind if group in one.ends else None
    kept = (
        x._replace(group=group, words=x.words and _NO_CODE.get(x.kind, x.words))
        for x in element.findings
        if x.kind != left_out
    )
    return element._replace(findings=tuple(kept))


def cautions(summary: Summarised, found: Sequence[Measure]) -> list[str]:
    """The summary's notes, with the rows' titles, and without those on the mean and the sd."""
    sources, notes, remarks = summary._sources, Notes("; ".join), []
    for one in found:
        rows = (*one.own.values(), *one.contrasts)
        if rows[0].contrast == "function" or (
            any(row.prior_tail for row in rows)
            and not any(own.columns[one.name][one.place].starred for own in sources.values())
        ):  # only the summary has what was found, as when it comes from a file of format 1
            return list(summary.notes)
        for group in sources:
            notes.add(one.title, _element(one, group, sources))
        for row in rows:
            lead = f"{one.title} ({heading(row)})" if heading(row) else one.title
            if row.undefined and one.known(row)[0] != NOT_ESTIMABLE:
                share = text.percent(row.undefined)
                remarks.append(f"{lead} is undefined in {share} of draws, which are left out.")
        for row in one.contrasts:
            if (row.p_equal or 0) >= OFTEN_EQUAL:
                remarks.append(
                    f"{one.title}: {row.group} and {row.reference} are equal with probability "
                    f"{text.percent(row.p_equal or 0)}, and then neither is better."
                )
    ends = {
        group: replace(one, last_time=one.last_time and text.shortened(one.last_time))
        for group, one in sources.items()
    }
    return [*dict.fromkeys([*notes.written(ends), *own_notes(sources), *remarks])]


def _key(summary: Summarised, found: list[Measure], better: Better) -> Iterator[str]:
    shortest = "highest-density " * (summary.interval != "equal-tailed")
    level = text.level_percent(summary.level)
    few = f", from only {summary.size} draws" * (summary.size < _FEW_DRAWS)
    words = [f"Posterior median ({level} {shortest}credible interval){few}."]
    compared = [one for one in found if any(x.contrast in NO_EFFECT for x in one.contrasts)]
    if any(one.scale(row)[1] == " points" for one in compared for row in one.contrasts):
        words.append("Points are percentage points.")
    if any(one.description.direction for one in compared):
        better_than = "Better" if len(summary._sources) == 2 else "Benefit"
        what = "later, or less often" if better == "later" else "sooner, or more often"
        words.append(f"{better_than} means that events come {what}.")
    if any(not one.description.direction and one.contrasts[0].contrast != LOGS for one in compared):
        words.append("Where a summary has no better side, the probability is that it is larger.")
    shown = {
        x for one in found for row in (*one.own.values(), *one.contrasts) for x in one.known(row)
    }
    if NOT_REACHED in shown:
        words.append(f"{NOT_REACHED}: not reached by the last observation.")
    if NOT_ESTIMABLE in shown:
        words.append(f"{NOT_ESTIMABLE}: not estimable from these data.")
    yield " ".join(words)
    for one in found:
        if one.meaning and not one.place:
            yield f"{one.title}: {one.meaning[0].lower()}{one.meaning[1:]}."


def _are_cox_curves(sources: Sources) -> bool:
    return all("at" in one.commentary.fields for one in sources.values())


def _facts(sources: Sources) -> Iterator[str]:
    titles = [*_FACTS, *(["Cox model"] if _are_cox_curves(sources) else _OF_COEFFICIENTS)]
    if any(one.commentary.fields.get("terminal_events") for one in sources.values()):
        titles.append("Terminal events")
    for title in titles:
        values = [one.commentary.facts.get(title) for one in sources.values()]
        yield from (f"{line}." for line in stated(sources, title, values))
    tails = [one.prior if "splice" in one.commentary.fields else None for one in sources.values()]
    sizes: Any = [one.method.partition("population=")[2] for one in sources.values()]
    for title, values in ("Prior", tails), ("Size of the finite population", sizes):
        yield from (f"{line}." for line in stated(sources, title, values))
    if any("Effective sample size" in one.commentary.facts for one in sources.values()):
        yield "The estimates are weighted, and the counts are not."
    if dropped := dropped_rows(sources):
        yield f"Rows dropped for missing values: {dropped:,}."
