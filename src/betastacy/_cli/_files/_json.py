"""JSON: records in a list or one to a line, CDISC's Dataset-JSON, and pandas's forms."""

import json
from typing import Any

import numpy as np

from ..._data import listed
from ..._data._columns import EXACT_BELOW
from ._statistical import as_displayed
from ._table import RawTable, Request, has_all, objects, positions, reading
from ._text import as_utf8


def read_json(content: bytes, request: Request) -> RawTable:
    """Read the wanted columns. A key that a record lacks is a missing value."""
    with reading("JSON"):
        text = as_utf8(content, request.encoding).decode().strip()
        first, end = json.JSONDecoder().raw_decode(text)
        more = [json.loads(line) for line in text[end:].split("\n") if line.strip()]
    with reading("a table in JSON", "Save it as a list of records"):
        tables = _tables(first, more)
        names = {key: _names(one[0]) for key, one in tables.items()}
    if len(fitting := [key for key in tables if has_all(names[key], request.wanted)]) == 1:
        tables = {fitting[0]: tables[fitting[0]]}
    if len(tables) != 1:
        held = f"several data sets: {listed([*tables])}" if tables else "no table"
        raise ValueError(f"The file holds {held}. Save the records that you need by themselves.")
    ((key, (columns, rows, expected)),) = tables.items()
    header = names[key]
    if isinstance(expected, int) and len(rows) < expected:
        raise ValueError(f"The file was cut short: it has {len(rows):,} of its {expected:,} rows.")
    table = RawTable({}, np.arange(1, len(rows) + 1), "record", decimal=".")
    for i, row in enumerate(rows):
        if not isinstance(row, dict) and (not isinstance(row, list) or len(row) != len(header)):
            raise ValueError(f"Record {i + 1} does not have a value for each column. Correct it.")
    for name, i in positions(header, request.wanted).items():
        cells = [row.get(header[i]) if isinstance(row, dict) else row[i] for row in rows]
        kinds = set(map(type, cells))
        form = isinstance(columns[i], dict) and columns[i].get("displayFormat")
        if not kinds & {list, dict}:
            table.columns[name] = objects(cells)
        if isinstance(form, str) and kinds <= {int, float, type(None)}:
            with reading("Dataset-JSON"):
                displayed = as_displayed(np.array(cells, float), form, "SAS")
            # Long ids stay as they were, since as floats some would merge.
            if not (displayed.dtype.kind == "f" and (np.abs(displayed) >= EXACT_BELOW).any()):
                table.columns[name] = displayed
    return table


def _tables(first: Any, more: list[Any]) -> dict[str, tuple[list[Any], list[Any], Any]]:
    """Each data set's columns, its rows, and the number of rows that it says it has."""
    if isinstance(first, dict):
        if data := first.get("clinicalData") or first.get("referenceData"):  # Dataset-JSON 1.0
            return {
                name: (one["items"], one["itemData"], one.get("records"))
                for name, one in data["itemGroupData"].items()
            }
        if isinstance(first.get("columns"), list):  # 1.1, with its rows inside or one to a line
            rows = [*(first.get("rows") or first.get("data") or ()), *more]
            return {"": (first["columns"], rows, first.get("records"))}
    if more and isinstance(first, list) and first and isinstance(first[0], dict):
        return {f"list {i}": _tables(one, [])[""] for i, one in enumerate([first, *more], 1)}
    if more:
        return _tables([first, *more], [])
    if isinstance(first, list):
        if first and isinstance(first[0], list):
            return {"": (first[0], first[1:], None)}
        return (
            {"": (list({key: None for row in first for key in row}), first, None)} if first else {}
        )
    lists = {k: v for k, v in first.items() if isinstance(v, list) and v and isinstance(v[0], dict)}
    if lists:
        return {name: _tables(records, [])[""] for name, records in lists.items()}
    columns = list(first.values())
    if isinstance(inner := first.get("data"), dict) and list in map(type, inner.values()):
        return _tables(inner, [])  # as web services wrap their answers
    if all(isinstance(one, dict) for one in columns):
        index = {key: None for one in columns for key in one}
        columns = [[one.get(key) for key in index] for one in columns]
    if not all(isinstance(one, list) for one in columns):
        return _tables([first], [])
    return {"": (list(first), list(map(list, zip(*columns, strict=True))), None)}


def _names(columns: list[Any]) -> list[str]:
    return [str(one["name"] if isinstance(one, dict) else one) for one in columns]
