"""Parquet."""

import base64
from typing import Any

import numpy as np

from ..._data._columns import EXACT_BELOW
from ..._errors import require
from ._statistical import as_typed
from ._table import RawTable, Request, objects, positions, reading


def read_parquet(content: bytes, request: Request) -> RawTable:
    """Read the wanted columns. Categories keep their order only if the file states one."""
    arrow = require("pyarrow", "Reading Parquet files")
    parquet = require("pyarrow.parquet", "Reading Parquet files")
    with reading("Parquet"):
        file = parquet.ParquetFile(arrow.BufferReader(content))
        header = file.schema_arrow.names
    names = {asked: header[i] for asked, i in positions(header, request.wanted).items()}
    with reading("Parquet"):
        stored = file.read(columns=list(dict.fromkeys(names.values())))
        declared = _categorical(arrow, file)
        table = RawTable({}, np.arange(1, stored.num_rows + 1))
        for asked, name in names.items():
            cells = stored[name]
            if arrow.types.is_dictionary(cells.type):
                cells = cells.combine_chunks()
                if declared.get(name):
                    table.labels[asked] = dict.fromkeys(cells.dictionary.to_pylist(), "")
                cells = cells.dictionary_decode()
            if not arrow.types.is_nested(cells.type):
                values = np.asarray(cells)
                if arrow.types.is_integer(cells.type) and (np.abs(values) >= EXACT_BELOW).any():
                    values = objects(cells.to_pylist())  # a null makes floats, which merge long ids
                table.columns[asked] = as_typed(values) if values.dtype == np.float32 else values
                if name in declared:
                    table.categorical.add(asked)
    return table


def _categorical(arrow: Any, file: Any) -> dict[str, bool]:
    """The columns that were saved as categories, and whether somebody stated their order.

    With no stated order, a dictionary lists its values in order of first appearance.
    """
    notes, schema = file.metadata.metadata or {}, file.schema_arrow
    pandas = (schema.pandas_metadata or {}).get("columns", ())
    found = {
        one.get("field_name", one["name"]): "pyarrow" not in one["numpy_type"]
        for one in pandas
        if one["pandas_type"] == "categorical"
    }
    if written := notes.get(b"ARROW:schema"):  # only this knows of dictionaries of numbers
        schema = arrow.ipc.read_schema(arrow.py_buffer(base64.b64decode(written)))
    for field in schema:
        if arrow.types.is_dictionary(field.type):
            enum = any(b"ENUM" in key + value for key, value in (field.metadata or {}).items())
            factor = b"r" in notes
            found[field.name] = found.get(field.name) or field.type.ordered or enum or factor
    return found
