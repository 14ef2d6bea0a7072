"""Output files that appear whole and together, or not at all."""

import os
import shutil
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
                other = options.setdefault(os.path.normcase(os.path.realpath(path)), option)
                if other != option and not _is_stream(path):
                    raise ValueError(f"{other} and {option} both name {path}. Use two files.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for path in self._scratch:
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
        former = {target: self._kept(target) for target in self._staged}
        try:
            for target, staged in self._staged.items():
                with _blamed_on(target):
                    os.replace(staged, target)
        except BaseException:
            for target, kept in former.items():
                if os.path.exists(self._staged[target]):
                    continue
                if kept is None:
                    os.remove(target)
                else:
                    self._scratch.remove(kept)  # should this fail too, the old content survives
                    os.replace(kept, target)
            raise

    def _kept(self, target: str) -> str | None:
        """A second name for the present content of `target`, if it has any."""
        if not os.path.exists(target):
            return None
        kept = self._beside(target)
        with _blamed_on(target):
            try:
                os.link(target, kept)
            except OSError:  # not every file system has hard links
                shutil.copy2(target, kept)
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
    if source and _is_same(path, sys.stdin if source == "-" else source):
        raise ValueError(f"{option} {path} would overwrite the input. Choose another name.")
    if _is_same(path, sys.stdout) or _is_same(path, sys.stderr):
        raise ValueError(f"{option} {path} is the file that output is redirected to. Use another.")
    if not all(os.access(p, os.W_OK) for p in (folder, path) if os.path.exists(p)):
        raise ValueError(f"{option} {path}: there is no permission to write there.")


def _is_same(path: str, other: str | TextIO) -> bool:
    try:
        return os.path.samestat(
            os.stat(path), os.stat(other if isinstance(other, str) else other.fileno())
        )
    except (OSError, ValueError, AttributeError):
        return False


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
