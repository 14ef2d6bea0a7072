"""``--table``: the table for a paper, with all the endpoints in it."""

import re
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace

from .._data import listed
from .._errors import warn
from .._results._display import Table, stacked
from .._results._text import inert
from ._adam import values_of
from ._endpoints import Endpoint
from ._files._table import folded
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


def directions(options: Namespace, endpoints: list[Endpoint]) -> list[str]:
    """Whether each endpoint's events are better later or sooner. --better may name it."""
    stated = {folded(code): better for code, better in options.better or ()}
    codes = [
        one.code or listed(values_of(one.source.table, "PARAMCD"), 1, str) for one in endpoints
    ]
    if unknown := sorted(stated.keys() - {"", *map(folded, codes)}):
        known = listed([*filter(None, codes)]) or "not named"
        raise ValueError(f"--better names {listed(unknown)}, but the endpoints are {known}.")
    found = [stated.get(folded(code), stated.get("")) for code in codes]
    for one, code, better in zip(endpoints, codes, found, strict=True):
        title = one.title or " ".join(values_of(one.source.table, "PARAM"))
        good = _WELCOME.search(title) and not _UNWELCOME.search(title)
        judged = options.table or options.report or options.subgroups or options.tipping_point
        if good and judged and options.group and not better:
            warn(
                f"{title} was taken to be better when it is longer. If it is not, add --better "
                f"{code}{'=' * bool(code)}sooner."
            )
    return [better or "later" for better in found]


def table_file(options: Namespace, results: list[Result]) -> bytes:
    """Each endpoint's summary, and under it whatever else was fitted."""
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
    content = _FORMATS[extension(options.table) or "txt"](whole)
    return content.encode() if isinstance(content, str) else content
