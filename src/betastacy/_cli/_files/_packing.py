"""A file's bytes, out of any archive that they came in."""

import importlib
import io
import re
import sys
import zipfile
import zlib

from ..._data import listed
from ..._storage._archive import DOCUMENT
from ._table import reading

_COMPRESSED = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_WORKBOOK_PARTS = {"[content_types].xml", "content.xml"}
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$|Thumbs\.db$|desktop\.ini$)|/$")
_DAMAGED = "It is damaged, or was cut short"
# A zip or a zlib stream may unpack to this many bytes, or else to so many times its size.
MOST_BYTES, MOST_GROWTH = 1 << 30, 200


class FileError(ValueError):
    """A file cannot be used at all. The message starts with its name."""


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
        raise FileError("Standard input is empty." if path == "-" else f"{path} is empty.")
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
            with reading(f"a {module} archive", _DAMAGED):
                content = importlib.import_module(module).decompress(content)
    return _inflated(content) if _is_compressed_json(content) else content


def _is_compressed_json(content: bytes) -> bool:
    """Judged by what it unpacks to, since a zlib stream's first bytes could be text, as x^ is."""
    try:
        start = zlib.decompressobj().decompress(content[:4096], 64)
    except zlib.error:
        return False
    return bool(re.match(rb'(\xef\xbb\xbf)?\s*\{\s*"', start))


def _inflated(content: bytes) -> bytes:
    stream, limit = zlib.decompressobj(), _limit(content)
    with reading("compressed Dataset-JSON", _DAMAGED):
        inflated = stream.decompress(content, limit + 1)
        if len(inflated) <= limit and (not stream.eof or stream.unused_data.strip()):
            raise ValueError("the data and the file do not end together")
    if len(inflated) > limit:
        raise _too_large(limit)
    return inflated


def _limit(content: bytes) -> int:
    return max(MOST_BYTES, MOST_GROWTH * len(content))


def _too_large(limit: int) -> ValueError:
    return ValueError(
        f"The file would unpack to more than {limit:,} bytes, which is out of all proportion to "
        "its size. If that is right, unpack it first, and name the result."
    )


def _sole_member(content: bytes) -> bytes:
    with reading("a workbook or a zip archive", "It is damaged, cut short or has a password"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        names = [name for name in archive.namelist() if not _CLUTTER.search(name)]
        if _WORKBOOK_PARTS.intersection(map(str.lower, names)):
            return content
        if len(names) == 1 and archive.getinfo(names[0]).file_size <= _limit(content):
            return archive.read(names[0])
    if len(names) == 1:
        raise _too_large(_limit(content))
    if DOCUMENT in names:
        raise ValueError(
            "The file was written by bs.save, and is not a table. To borrow from a saved fit, "
            "name it with --history. Otherwise read it in Python, with bs.load."
        )
    raise ValueError(
        f"The zip archive holds {listed(names) or 'no file'}. Take out the one with the data, and "
        "name that."
    )
