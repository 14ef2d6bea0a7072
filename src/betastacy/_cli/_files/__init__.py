"""The wanted columns of a file, whatever its format."""

import re

from ..._data import shown
from ._json import read_json
from ._packing import unpacked
from ._parquet import read_parquet
from ._r import read_r
from ._sheets import read_workbook
from ._statistical import read_statistical
from ._table import RawTable, Request
from ._text import read_text

# Formats are known by their first bytes, since names mislead and standard input has none.
_SIGNATURES = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "workbook",
    rb"PAR1\x15": "parquet",
    rb"\$FL[23]": "sav",
    rb".{40}ASCII SPSS PORT FILE|.{456,480}SPSSPORT": "por",
    # Before version 13, Stata starts with a release number, the byte order, then 1.
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": "dta",
    rb"HEADER RECORD\*{7}LIB": "xport",
    rb"\x00{12}\xc2\xea\x81\x60": "sas7bdat",
    # The form of the numbers, the format's version and, in text, two releases of R.
    rb"(RD[XB][23]\n)?(X\n\0{3}[\2\3]|B\n[\2\3]\0{3})": "r",
    rb"(RDA[23]\n)?A\r?\n[23]\r?\n\d{6}\r?\n(131840|197888)\r?\n": "r",
}
# It allows for a byte-order mark, and for the zero bytes of UTF-16.
_JSON = re.compile(rb'[\xef\xbb\xbf\xfe\xff\s\0]*(\[[\s\0]*[]{[]|\{[\s\0]*")')


def read_table(content: bytes, request: Request) -> RawTable:
    """Read the columns that `request` wants from the bytes of a file."""
    content = unpacked(content)
    start = content[:4096]
    kind = next((k for s, k in _SIGNATURES.items() if re.match(s, start, re.DOTALL)), "text")
    if kind == "workbook":
        return read_workbook(content, request)
    if request.sheet is not None and kind != "r":
        raise ValueError("--sheet is for a workbook or an .RData file, and this is not one.")
    if kind == "text" and not _JSON.match(start):
        return read_text(content, request)
    if kind == "text":
        table = read_json(content, request)
    elif kind == "parquet":
        table = read_parquet(content, request)
    elif kind == "r":
        table = read_r(content, request)
    else:
        table = read_statistical(content, kind, request)
    for name in request.wanted:
        if name not in table.columns:  # a reader passes over lists and records
            raise ValueError(f"Column {shown(name)} is nested. It must hold one value a row.")
    table.leave_out(request.skips(table.rows), "--skip-rows")
    return table
