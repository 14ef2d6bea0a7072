"""``--table``: the table for a paper, with all the endpoints in it."""

import re
import shlex
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace

from .._data import listed, shown
from .._errors import warn
from .._results._display import Table, stacked
from .._results._text import inert
from .._storage._staging import Staging
from ._adam import values_of
from ._endpoints import Endpoint
from ._files._table import folded
from ._options import states_benefit
from ._report import Result, csv_text, extension, told

_WELCOME = re.compile(
    r"\b(time|days) to (\w+ ){0,3}(response|remission|recovery|resolution|discharge|healing"
    r"|improvement|alleviation|relief|engraftment)\b",
    re.IGNORECASE,
)
_UNWELCOME = re.compile(r"\b(loss|end|failure) of\b", re.IGNORECASE)


def _as_csv(table: Table) -> str:
    lines = [*table._grid("  "), *([note] for note in table._below)]
    return csv_text([dict(enumerate(map(inert, line))) for line in lines]).partition("\n")[2]


_FORMATS: dict[str, Callable[[Table], str | bytes]] = {
    "md": Table.to_markdown,
    "tex": Table.to_latex,
    "docx": Table._word,
    "csv": _as_csv,
    "html": lambda table: f'<!DOCTYPE html>\n<meta charset="utf-8">\n{table._repr_html_()}\n',
    "txt": "{}\n".format,
}


def check_table(options: Namespace) -> None:
    """Refuse, before any sampling, a table that could not be written."""
    if options.table == "-" and options.format != "table" and not options.output:
        raise ValueError(f"--table - takes the place of --format {options.format}. Add --output.")
    if options.table not in (None, "-") and extension(options.table) not in _FORMATS:
        raise ValueError(f"--table {options.table} must end in one of {', '.join(_FORMATS)}.")


def check_better(options: Namespace, endpoints: list[Endpoint]) -> None:
    known = [*dict.fromkeys(name for one in endpoints for name in _names(one))]
    for name, _ in options.better or ():
        if name and folded(name) not in map(folded, known):
            whose = listed(known) or "not named"
            raise ValueError(f"--better names {shown(name)}, but the endpoints are {whose}.")


def direction(endpoint: Endpoint) -> str:
    """Whether its events are better later or sooner."""
    options, names = endpoint.options, _names(endpoint)
    stated = {folded(name): better for name, better in options.better or ()}
    if better := next(filter(None, (stated.get(folded(name)) for name in [*names, ""])), None):
        return str(better)
    title, *others = values_of(endpoint.source.table, "PARAM") or [endpoint.title or ""]
    welcome = not others and _WELCOME.search(title) and not _UNWELCOME.search(title)
    if welcome and states_benefit(options):
        word = shlex.quote("=".join([*names[:1], "sooner"]))
        warn(
            f"{title} was taken to be better when it is longer. If it is not, add --better {word}."
        )
    return "later"


def _names(endpoint: Endpoint) -> list[str]:
    """What --better may call it: its PARAMCD, or its value of --endpoint."""
    codes = values_of(endpoint.source.table, "PARAMCD")
    return [*filter(None, [endpoint.code, *codes * (len(codes) == 1)])]


def delivered(options: Namespace, results: list[Result], files: Staging) -> str:
    """Write each endpoint's summary and whatever else was fitted, or return that to be printed."""
    tables = {}
    for one in results:
        first, *regression = (summary.table(**one.analysis.wording) for summary in one.summaries)
        parts = {"Regression": regression[0]} if regression else {}
        if subgroups := one.analysis.subgroups:
            parts["Subgroups"] = subgroups.table(**one.analysis.wording)
        if tipping := one.analysis.tipping:
            own = tipping.table()
            parts["Tipping point"] = replace(own, notes=[tipping._finding, *own.notes])
        tables[one.title or "Summary"] = replace(first, key=[*first.key, *told(one.tests)])
        tables |= {f"{one.title}: {k.lower()}" if one.title else k: x for k, x in parts.items()}
    whole = stacked(tables) if len(tables) > 1 or one.title else tables["Summary"]
    if options.table == "-":
        return f"{whole}\n"
    made = _FORMATS[extension(options.table)](whole)
    files.write(options.table, lambda f: f.write(made.encode() if isinstance(made, str) else made))
    return ""
