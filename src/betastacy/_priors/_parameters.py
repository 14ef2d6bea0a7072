"""What all prior means, and the step precision, have in common."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._checks import Floats
from .._core import FamilyKind, FamilyTable

NOTHING: Floats = np.empty(0)
NO_FAMILY: FamilyTable = FamilyTable(FamilyKind.NO_FAMILY)


class Parameters:
    """An immutable value that prints as the call that makes it, and compares by its fields."""

    _fields: tuple[str, ...] = ()

    def _set(self, **values: Any) -> None:
        for value in values.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(values)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} cannot be changed. Make a new one.")

    def _key(self) -> tuple[object, ...]:
        values = (getattr(self, name) for name in self._fields)
        return type(self), *(v.tobytes() if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Parameters) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        arguments = (f"{name}={_text(getattr(self, name))}" for name in self._fields)
        return f"{type(self).__name__}({', '.join(arguments)})"


class Parts(NamedTuple):
    """A distribution as `share` times a continuous family, plus atoms.

    Its moments are finite for orders under `tail_index`.
    """

    family: FamilyTable
    share: float = 1.0
    points: Floats = NOTHING
    masses: Floats = NOTHING
    tail_index: float = math.inf


class Mean(Parameters):
    """A distribution on [0, ∞) that can be a prior's mean."""

    _parts: Parts

    def _log_density(self, times: Floats) -> Floats:
        """The log density of the continuous family, before it is multiplied by its share."""
        raise NotImplementedError


def _text(value: object) -> str:
    if isinstance(value, np.ndarray):
        shown = [f"{x:.6g}" for x in value[:7]]
        return f"[{', '.join(shown if value.size <= 7 else [*shown[:3], '...'])}]"
    return f"{value:.6g}" if isinstance(value, float) else repr(value)
