"""Sending a step to spawned workers, even a lambda or a notebook's function.

Such a worker runs the user's script again, but not the part under its guard. So it can find by name
only what the top level of a file defines. Anything else goes by value, which takes cloudpickle.
"""

import io
import multiprocessing
import pickle
import sys
from collections.abc import Callable
from functools import cached_property
from types import FunctionType
from typing import Any

from .._errors import require
from ._replicates import GUARD


class UnsentError(BaseException):
    """A worker could not load the step. Not an `Exception`, so no replicate gets the blame."""


class Parcel:
    """A step that is pickled in the parent, and loaded by a worker when it first calls it."""

    def __init__(self, step: Callable[[Any], Any]) -> None:
        self._by_name = self._by_value = None
        self._names = set(vars(sys.modules["__main__"]))
        self._remedy = "pass workers=1"
        failure = None
        try:
            self._by_name, own = _pickled(pickle.Pickler, step)
            if not own:
                return
        except Exception as error:
            failure = error
        try:
            self._by_value, _ = _pickled(require("cloudpickle", "Sending it whole").Pickler, step)
        except Exception as error:
            if isinstance(error, ModuleNotFoundError) and error.name == "cloudpickle":
                self._remedy = "pip install cloudpickle, or pass workers=1"
            else:
                self._remedy += f". It could not be sent whole either: {error}"
            if failure is not None:
                raise TypeError(self._refusal(failure)) from error

    def __call__(self, rng: Any) -> Any:
        try:
            return self._step(rng)
        except NameError as error:
            if error.name not in self._names:
                raise
            raise NameError(
                f"{error}. Workers do not run what is under {GUARD}. Define it above that, or "
                "pass it to the step with functools.partial."
            ) from error

    @cached_property
    def _step(self) -> Any:
        try:
            return self._loaded()
        except Exception as error:
            raise UnsentError(self._refusal(error)) from error

    def _loaded(self) -> Any:
        try:
            if self._by_name is not None:
                step, own = pickle.loads(self._by_name)
                for one, lines in own:
                    if _lines(one) != lines:
                        raise pickle.UnpicklingError(f"{one.__name__} is defined twice")
                return step
        except Exception:
            if self._by_value is None:
                raise
        step, own = pickle.loads(self._by_value or b"")
        for one, _ in own:  # so that a result of such a class can go back by name
            setattr(sys.modules["__main__"], one.__qualname__, one)
        return step

    def _refusal(self, error: Exception) -> str:
        return (
            f"step cannot be sent to other processes: {error}. Define it at the top level of a "
            f"file, and not under {GUARD}, or {self._remedy}."
        )


def _pickled(base: Any, step: Callable[[Any], Any]) -> tuple[Any, bool]:
    """A pickle of the step and of the main module's definitions in it, and whether there are any.

    It is in shared memory. Writing much to the pipe of a worker that fails to start would hang.
    """
    own = []

    class Noting(base):  # type: ignore[misc]
        def reducer_override(self, obj: Any) -> Any:
            if isinstance(obj, type | FunctionType) and obj.__module__ == "__main__":
                own.append((obj, _lines(obj)))
            return NotImplemented if base is pickle.Pickler else super().reducer_override(obj)

    buffer = io.BytesIO()
    Noting(buffer).dump((step, own))  # `own` is pickled second, by when it has been filled
    shared = multiprocessing.RawArray("c", buffer.tell())
    shared.raw = buffer.getvalue()
    return shared, bool(own)


def _lines(definition: Any) -> list[int]:
    """Where a function or a class's methods start, which tells apart two that have one name."""
    parts = vars(definition).values() if isinstance(definition, type) else [definition]
    return [one.__code__.co_firstlineno for one in parts if isinstance(one, FunctionType)]
