"""Parquet."""

import numpy as np

from ..._errors import require
from ._statistical import as_typed
from ._table import Request, Table, objects, positions, reading


def read_parquet(content: bytes, request: Request) -> Table:
    """Read the wanted columns, keeping the order of any categories."""
    arrow = require("pyarrow", "Reading Parquet files")
    parquet = require("pyarrow.parquet", "Reading Parquet files")
    with reading("Parquet"):
        file = parquet.ParquetFile(arrow.BufferReader(content))
        header = file.schema_arrow.names
    names = {asked: header[i] for asked, i in positions(header, request.wanted).items()}
    with reading("Parquet"):
        stored = file.read(columns=list(dict.fromkeys(names.values())))
        table = Table({}, np.arange(1, stored.num_rows + 1))
        for asked, name in names.items():
            cells = stored[name]
            if arrow.types.is_dictionary(cells.type):
                cells = cells.combine_chunks()
                table.labels[asked] = dict.fromkeys(cells.dictionary.to_pylist(), "")
                cells = cells.dictionary_decode()
            if not arrow.types.is_nested(cells.type):
                values = np.asarray(cells)
                if arrow.types.is_integer(cells.type) and (np.abs(values) >= 2.0**53).any():
                    values = objects(cells.to_pylist())  # a null makes floats, which merge long ids
                table.columns[asked] = as_typed(values) if values.dtype == np.float32 else values
    return table
