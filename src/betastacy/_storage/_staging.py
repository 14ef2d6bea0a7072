"""Output files that appear whole and together, or not at all."""

import os
import shutil
import stat
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import BinaryIO, Self, TextIO


class Staging:
    """Writes each file beside its target, and moves them all into place on `commit`."""

    def __init__(self, source: str | None, targets: Mapping[str, str | None]) -> None:
        """Refuse, before any work is done, targets that cannot or must not be written."""
        self._staged: dict[str, str] = {}
        self._scratch: list[str] = []
        options: dict[str, str] = {}
        for option, path in targets.items():
            if path is not None:
                _check_target(option, path, source)
                other = options.setdefault(_full_name(path), option)
                if other != option and not _is_stream(path):
                    raise ValueError(f"{other} and {option} both name {path}. Use two files.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for path in self._scratch:
            with suppress(OSError):
                os.chmod(path, 0o600)  # Windows does not remove a read-only file
            with suppress(OSError):
                os.remove(path)

    def write(self, path: str, writer: Callable[[BinaryIO], object]) -> None:
        """Have `writer` fill the file that is to become `path`."""
        with _blamed_on(path):
            if _is_stream(path):
                with open(path, "wb") as file:
                    writer(file)
                return
            target = os.path.realpath(path)  # a link stays a link
            self._staged[target] = self._beside(target)
            with open(self._staged[target], "xb") as file:
                if os.path.exists(target):
                    shutil.copymode(target, file.name)
                writer(file)
                file.flush()
                os.fsync(file.fileno())

    def commit(self) -> None:
        """Replace every target. If one cannot be replaced, put the others back."""
        # Once the last is in place there is nothing to undo, so it needs no backup.
        former = {target: self._kept(target) for target in list(self._staged)[:-1]}
        try:
            for target, staged in self._staged.items():
                with _blamed_on(target):
                    os.replace(staged, target)
        except BaseException:
            if any(os.path.exists(staged) for staged in self._staged.values()):
                self._put_back(former)
            raise

    def _put_back(self, former: Mapping[str, str | None]) -> None:
        for target, kept in former.items():
            if os.path.exists(self._staged[target]):
                continue
            if kept is None:
                os.remove(target)
            else:
                self._scratch.remove(kept)  # should this fail too, the old content survives
                os.replace(kept, target)

    def _kept(self, target: str) -> str | None:
        """A copy of `target`, if it exists. Windows could not remove a link to a file in use."""
        if not os.path.exists(target):
            return None
        kept = self._beside(target)
        with _blamed_on(target):
            shutil.copyfile(target, kept)
        with suppress(OSError):  # not every file system keeps modes and dates
            shutil.copystat(target, kept)
        return kept

    def _beside(self, target: str) -> str:
        self._scratch.append(
            os.path.join(os.path.dirname(target), f".betastacy-{os.urandom(8).hex()}")
        )
        return self._scratch[-1]


def checked_path(path: object, name: str = "path") -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{name} must be the name of a file, not {type(path).__name__}.")
    return os.fsdecode(path)


def _check_target(option: str, path: str, source: str | None) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.basename(path) in ("", "-") or os.path.isdir(path):
        raise ValueError(f"{option} needs the name of a file, not {path!r}.")
    if _is_stream(path):
        return
    if not os.path.isdir(folder):
        raise ValueError(f"{option} {path}: the folder {folder} does not exist.")
    if source and is_same_file(path, sys.stdin if source == "-" else source):
        raise ValueError(f"{option} {path} would overwrite the input. Choose another name.")
    if is_same_file(path, sys.stdout) or is_same_file(path, sys.stderr):
        raise ValueError(f"{option} {path} is the file that output is redirected to. Use another.")
    if not all(os.access(p, os.W_OK) for p in (folder, path) if os.path.exists(p)):
        raise ValueError(f"{option} {path}: there is no permission to write there.")


def is_same_file(path: str, other: str | TextIO) -> bool:
    """Whether `path` exists, and is the file that `other` names or has open."""
    try:
        ours, theirs = os.stat(path), os.stat(other if isinstance(other, str) else other.fileno())
    except (OSError, ValueError, AttributeError):
        return False
    if ours.st_ino and theirs.st_ino:
        return os.path.samestat(ours, theirs)
    # Some network drives number every file 0. Then names decide, where a file has just one.
    if isinstance(other, str) and ours.st_nlink < 2:
        return _full_name(path) == _full_name(other)
    return _traits(ours) == _traits(theirs)


def _full_name(path: str) -> str:
    return os.path.normcase(os.path.realpath(path))


def _traits(file: os.stat_result) -> tuple[float, ...]:
    made = getattr(file, "st_birthtime", file.st_ctime)
    return stat.S_IFMT(file.st_mode), file.st_size, file.st_mtime, made


def _is_stream(path: str) -> bool:
    """Whether `path` is a device or a pipe, which must be written to and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def _blamed_on(path: str) -> Iterator[None]:
    """Report a failure under the name that the user knows, not that of a scratch file."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), path) from error
