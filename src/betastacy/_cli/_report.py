"""What the command writes: the summary, the draws, the plots and the page."""

import csv
import io
import json
import os
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from .. import plot
from .._data import listed
from .._data._input_log import TITLES, in_words
from .._errors import require
from .._report import TITLE
from .._report._analysis import Analysis
from .._results import Draws, GroupDraws, Summary
from .._results._context import column_name
from .._results._text import inert, printable, probability
from .._storage._staging import Staging
from . import _tipping
from ._options import OWN_FILES

_ROWS_AT_ONCE = 10_000
_TESTS = {"logrank": "Log-rank test", "proportional_hazards": "Test of proportional hazards"}


class Result(NamedTuple):
    """One endpoint's analysis, any coefficients that follow its summary, and the tests."""

    code: str | None
    title: str | None
    analysis: Analysis
    beside: list[Summary]
    tests: dict[str, Any]

    @property
    def summaries(self) -> list[Summary]:
        return [self.analysis.summary, *self.beside]


def rendered(results: list[Result], form: str) -> str:
    """All the results as text, CSV or JSON."""
    if form == "json":
        fields = _joined({one.code: _fields(one) for one in results})
        if results[0].code:
            fields["endpoints"] = [{"endpoint": one.code, "title": one.title} for one in results]
        return json.dumps(fields, indent=2, allow_nan=False) + "\n"
    if form == "csv":
        return csv_text([row for one in results for row in _rows(one)])
    return "\n".join(map(_as_text, results))


def _as_text(result: Result) -> str:
    title = printable(result.title or "")
    blocks = [f"{title}\n{'=' * len(title)}"] if title else []
    blocks += [*map(str, result.summaries), "\n".join(told(result.tests))]
    if subgroups := result.analysis.subgroups:
        blocks += ["Subgroups", str(subgroups.table(**result.analysis.wording))]
    if result.analysis.tipping:
        blocks += ["Tipping point", str(result.analysis.tipping)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _rows(result: Result) -> Iterator[dict[str, Any]]:
    """The fields of subgroups and of a tipping point are empty in the other rows."""

    def read(summary: Summary) -> list[dict[str, Any]]:
        whose = {"endpoint": inert(result.code)} if result.code else {}
        return [row | whose for row in csv.DictReader(io.StringIO(summary.to_csv(), newline=""))]

    yield from (row for summary in result.summaries for row in read(summary))
    if result.analysis.subgroups:
        yield from (row for row in read(result.analysis.subgroups) if row["factor"])
    if found := result.analysis.tipping:
        for x, summary in found.summaries.items():
            more = {"theta": x, "lost_events": found.events[x], "tipping_point": x == found.theta}
            yield read(summary)[-1] | more


def csv_text(rows: list[dict[Any, Any]]) -> str:
    """The fields are in the order in which they first come."""
    names = dict.fromkeys(name for row in rows for name in row)
    writer = csv.DictWriter(text := io.StringIO(), names, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _fields(result: Result) -> dict[str, Any]:
    analysis = result.analysis
    beside = {"coefficients": result.beside[0].to_dict()} if result.beside else {}
    more: dict[str, Any] = {"subgroups": analysis.subgroups.to_dict()} if analysis.subgroups else {}
    more |= {"tipping_point": [_tipping.fields(analysis.tipping)]} if analysis.tipping else {}
    return analysis.summary.to_dict() | beside | result.tests | more


def _joined(parts: dict[str | None, Any], name: str = "") -> Any:
    """The same field of each endpoint as one, whose entries and notes say whose they are."""
    first = next(iter(parts.values()))
    if None in parts:
        return first
    if isinstance(first, dict):
        names = dict.fromkeys(key for part in parts.values() for key in part)
        return {
            k: _joined({c: part[k] for c, part in parts.items() if k in part}, k) for k in names
        }
    if isinstance(first, list):
        return [
            entry | {"endpoint": code} if isinstance(entry, dict) else f"{code}: {entry}"
            for code, part in parts.items()
            for entry in part
        ]
    return sum(parts.values()) if name == "dropped" else first


def notes(options: Namespace, results: list[Result]) -> Iterator[str]:
    """What goes to standard error after a run."""
    if results[0].code and not options.endpoint and options.format != "table":
        yield (
            f"Column 'PARAMCD' has the values {listed([one.code for one in results])}, and each "
            "was analysed apart. Choose some with --where COLUMN=VALUE, or pool them with "
            "--endpoint=."
        )
    for path in filter(None, (vars(options)[name] for name in OWN_FILES if len(results) > 1)):
        yield f"Each endpoint has its own {'-CODE'.join(os.path.splitext(path))}."
    if options.table == "-" and not options.output:  # the table has no place for it
        yield from dict.fromkeys(filter(None, (one.analysis.summary._advice for one in results)))
    for one in results if options.format == "csv" else ():
        start = f"{one.code}: " if one.code else ""
        subgroups, tipping = one.analysis.subgroups, one.analysis.tipping
        said = [*_beside_csv([*one.summaries, *filter(None, [subgroups])], one.tests)]
        yield from (start + note for note in said + ([tipping.sentence] if tipping else []))


def told(tests: dict[str, Any]) -> Iterator[str]:
    for field, rows in tests.items():
        for subject, statistic, df, pvalue in map(dict.values, rows):
            title = _TESTS[field] + printable(f" ({subject})") * (subject is not None)
            yield f"{title}: χ² = {statistic:.2f} on {df} df, p-value {probability(pvalue)}"


def _beside_csv(summaries: list[Summary], tests: dict[str, Any]) -> Iterator[str]:
    """What the reader must know that has no place in the rows of CSV."""
    facts = summaries[0].to_dict()
    if facts["dropped"]:
        yield f"Rows dropped for missing values: {facts['dropped']:,}"
    if unit := facts["groups"][0]["unit"]:
        yield f"Time unit: {unit}"
    for topic, counts in facts["groups"][0].get("reading", {}).items():
        yield f"{TITLES[topic]}: {in_words(counts)}"
    for group in facts["groups"]:
        whose = "" if group["group"] is None else f" ({group['group']})"
        if "terminal_events" in group:
            yield f"Terminal events{whose}: {group['terminal_events']:,}"
        if "effective_size" in group:
            yield f"Effective sample size{whose}: {group['effective_size']:,.1f}"
        if own := group.get("borrowed"):
            subjects = f"{own['n']:,.10g} earlier subjects"
            yield f"Borrowed{whose}: {subjects}, worth about {own['worth']:,.0f}"
    if "advice" in facts:
        yield facts["advice"]
    for note in dict.fromkeys(note for one in summaries for note in one.notes):
        yield note.removeprefix("* ")  # CSV has a column in place of the mark
    yield from told(tests)


def _rows_of_draws(draws: Draws | GroupDraws) -> Iterator[list[Any]]:
    """A row for each draw of each group, and a column for each summary, at full precision."""
    groups = (
        {(): draws} if isinstance(draws, Draws) else {(inert(str(g)),): d for g, d in draws.items()}
    )
    keys, first = next(iter(groups.items()))
    elements = first._context().elements
    names = [column_name(name, element.label) for name in first for element in elements[name]]
    yield [*["group"] * len(keys), "draw", *map(inert, names)]
    for keys, one in groups.items():
        for start in range(0, one.size, _ROWS_AT_ONCE):
            block = np.column_stack([v[start : start + _ROWS_AT_ONCE] for v in one.values()])
            yield from ([*keys, i, *row] for i, row in enumerate(block.tolist(), start + 1))


def _write_csv(rows: Iterable[Iterable[Any]], file: BinaryIO) -> None:
    text = io.TextIOWrapper(file, "utf-8", newline="")
    csv.writer(text, lineterminator="\n").writerows(rows)
    text.detach()


def check_plots(targets: dict[str, str | None]) -> None:
    """Refuse, before any sampling, a plot that could not be saved."""
    for flag, path in targets.items():
        if path and (flag.endswith("-plot") or (flag == "--balance" and extension(path) != "csv")):
            canvas = require("matplotlib.backend_bases", flag).FigureCanvasBase
            known = canvas.get_supported_filetypes().keys() - {"pgf", "raw", "rgba"}
            if extension(path) not in known:
                raise ValueError(f"{flag} {path} must end in one of {', '.join(sorted(known))}.")


def write_own_files(options: Namespace, analysis: Any, fit: Any, files: Staging) -> None:
    """One endpoint's draws and figures. The balance may be a table."""
    model, better = analysis.model, analysis.wording["better"]
    shown = {"horizon": options.plot_horizon, "level": options.level, **analysis.sampling}
    figures = {
        "plot": lambda: _chief_plot(options, analysis, shown),
        "check_plot": lambda: plot.proportional_hazards(fit.check()),
        "hazard_plot": lambda: plot.hazard(model, **shown),
        "balance": lambda: plot.balance(analysis.balanced, options.reference),
        "forest_plot": lambda: plot.forest(analysis.subgroups, better=better),
        "tipping_plot": lambda: plot.tipping_point(analysis.tipping),
    }
    if options.save_draws:
        files.write(options.save_draws, partial(_write_csv, _rows_of_draws(analysis.draws)))
    for name, draw in figures.items():
        if (path := getattr(options, name)) and extension(path) == "csv":
            files.write(path, partial(_write_csv, _rows_of_balance(options, analysis.balanced)))
        elif path:
            files.write(path, partial(save_plot, draw, path))


def _chief_plot(options: Namespace, analysis: Analysis, shown: dict[str, Any]) -> Any:
    """The curves, the incidences, the mean count, a backtest or a regression's ratios."""
    if not analysis.functionals:
        rows: Any = plot.backtest if options.backtest else plot.forest
        return rows(analysis.summary)
    if options.recurrent:
        return plot.mean_count(analysis.model, **shown)
    draw: Any = plot.incidence if options.cause else plot.survival
    return draw(analysis.model, given=options.given, **shown)


def _rows_of_balance(options: Namespace, groups: Any) -> Iterator[Iterable[Any]]:
    yield (balance := groups.balance(options.reference))._fields
    for *labels, before, after in zip(*balance, strict=True):
        yield [*(inert(str(label)) for label in labels), float(before), float(after)]


def write_page(options: Namespace, results: list[Result], file: BinaryIO) -> None:
    from .._report._page import page  # late, to keep the command's start quick

    analyses = {one.title: one.analysis for one in results}
    file.write(page(analyses, options.title or TITLE, options.question))


def save_plot(draw: Callable[[], Any], path: str, file: BinaryIO) -> None:
    require("matplotlib.backends.backend_agg", "A plot")
    require("matplotlib", "A plot").use("agg")  # there may be no display
    axes = draw()
    try:
        axes.figure.savefig(file, format=extension(path), dpi=200)
    finally:
        require("matplotlib.pyplot", "A plot").close(axes.figure)


def extension(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()
