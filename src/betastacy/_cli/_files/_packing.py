"""A file's bytes, out of any archive that they came in."""

import importlib
import io
import re
import sys
import zipfile

from ..._data import listed
from ..._storage._archive import DOCUMENT
from ._table import reading

_COMPRESSED = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$|Thumbs\.db$|desktop\.ini$)|/$")


def file_content(path: str) -> bytes:
    """The bytes of `path`, or of standard input if that is ``-``."""
    if path != "-":
        with open(path, "rb") as file:
            content = file.read()
    elif sys.stdin is None or sys.stdin.isatty():
        raise ValueError("Name a FILE, or pipe the data to standard input.")
    else:
        content = sys.stdin.buffer.read()
    if not content or content.isspace():
        raise ValueError("Standard input is empty." if path == "-" else f"{path} is empty.")
    return content


def unpacked(content: bytes) -> bytes:
    """What is in a compressed file, or in a zip archive of one file."""
    content = _decompressed(content)
    if content.startswith(b"PK\x03\x04"):
        content = _decompressed(_sole_member(content))
    if not content or content.isspace():
        raise ValueError("The file in the archive is empty.")
    return content


def _decompressed(content: bytes) -> bytes:
    for signature, module in _COMPRESSED.items():
        if re.match(signature, content):
            with reading(f"a {module} archive", "It is damaged, or was cut short"):
                content = importlib.import_module(module).decompress(content)
    return content


def _sole_member(content: bytes) -> bytes:
    with reading("a workbook or a zip archive", "It is damaged, cut short or has a password"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        names = [name for name in archive.namelist() if not _CLUTTER.search(name)]
        if _WORKBOOK_PARTS.intersection(names):
            return content
        if len(names) == 1:
            return archive.read(names[0])
    if DOCUMENT in names:
        raise ValueError(
            "The file was written by bs.save, and is not a table. To borrow from a saved fit, "
            "name it with --history. Otherwise read it in Python, with bs.load."
        )
    raise ValueError(
        f"The zip archive holds {listed(names) or 'no file'}. Take out the one with the data, and "
        "name that."
    )
