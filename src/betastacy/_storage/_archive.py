"""The file itself: a ZIP archive of a JSON document and a block of arrays, neither compressed."""

import os
import stat
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import BinaryIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

Block: TypeAlias = NDArray[np.uint8]

DOCUMENT, ARRAYS = "betastacy.json", "arrays.bin"
MOST_DOCUMENT = 1 << 27  # bytes
_NAME_AT = 30  # in the header of a ZIP's first member
_CHUNK = 1 << 22


class UnreadableError(ValueError):
    """Says what is wrong with a file, in words that can follow its name."""


def is_saved(path: str) -> bool:
    """Whether a file starts as those of `save` do. A pipe does not, and is left unread."""
    if not stat.S_ISREG(os.stat(path).st_mode):
        return False
    with open(path, "rb") as file:
        start = file.read(_NAME_AT + len(DOCUMENT))
    return start.startswith(b"PK\3\4") and start[_NAME_AT:] == DOCUMENT.encode()


def write_archive(file: BinaryIO, document: bytes, arrays: Block) -> None:
    """The bytes depend on the contents alone, and not on the date or the platform."""
    with zipfile.ZipFile(file, "w") as archive:
        for name, contents in (DOCUMENT, memoryview(document)), (ARRAYS, arrays.data):
            info = zipfile.ZipInfo(name)
            info.file_size, info.create_system, info.external_attr = len(contents), 3, 0o644 << 16
            with archive.open(info, "w") as member:
                member.write(contents)


@contextmanager
def read_archive(path: str) -> Iterator[tuple[bytes, Callable[[], Block]]]:
    """The document, and a function to read the arrays once the format's version is known."""
    if not is_saved(path):
        raise ValueError(f"{path} cannot be loaded: it is not a file that bs.save wrote.")
    with open(path, "rb") as file:
        with explained(f"{path} cannot be loaded"):
            archive, size = zipfile.ZipFile(file), os.fstat(file.fileno()).st_size
            check_length(archive.getinfo(DOCUMENT).file_size)
            document = _member(archive, DOCUMENT, size).tobytes()
        yield document, partial(_member, archive, ARRAYS, size)


def check_length(document: int) -> None:
    if document > MOST_DOCUMENT:
        raise UnreadableError(
            f"it is too large. Apart from its arrays it takes {document:,} bytes, and the limit "
            f"is {MOST_DOCUMENT:,}"
        )


@contextmanager
def explained(lead: str) -> Iterator[None]:
    """Turn whatever a damaged file makes a parser or a constructor raise into a ValueError."""
    try:
        yield
    except UnreadableError as error:
        raise ValueError(f"{lead}: {error}.") from None
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        words = " ".join(str(error).split()).rstrip(".")[:300] or type(error).__name__
        where = "".join(reversed(getattr(error, "__notes__", ())))[:200]
        raise ValueError(
            f"{lead}: it is damaged{f' at {where}' if where else ''}: {words}."
        ) from error


def _member(archive: zipfile.ZipFile, name: str, size: int) -> Block:
    """Reading to the end checks the CRC."""
    info = archive.getinfo(name)
    if info.compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{name} is compressed, which bs.save never does")
    if not info.file_size == info.compress_size <= size:
        raise ValueError(f"{name} claims {info.file_size:,} bytes, in a file of {size:,}")
    block = np.empty(info.file_size, np.uint8)
    with archive.open(info) as member:
        for start in range(0, block.size, _CHUNK):
            block.data[start : start + _CHUNK] = member.read(_CHUNK)
    return block
