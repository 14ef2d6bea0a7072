"""The table of the kinds of object that a file can hold.

A kind has a name, fields with types, a function that takes an object apart into those fields, and
one that checks them and builds it again. The names are a promise; the classes behind them are not.
"""

from collections import abc
from collections.abc import Callable, Hashable, Iterable
from operator import attrgetter
from types import UnionType
from typing import Any, Literal, NamedTuple, TypeAlias, Union, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats

Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Test: TypeAlias = Callable[[Any], bool]

_ARRAYS: dict[Any, type] = {Floats: np.float64, Integers: np.int64, Flags: np.bool_}


class Kind(NamedTuple):
    """One row of the table.

    Attributes
    ----------
    parts, build
        From an object to the values of its `fields`, in order, and from those values back.
    rows
        How many rows of tables each use of the object costs in memory.
    identity
        If given, objects for which it is equal are written once.
    """

    name: str
    fields: dict[str, Test]
    parts: Callable[[Any], Iterable[Any]]
    build: Callable[..., Any]
    rows: Callable[[Any], int] | None = None
    identity: Callable[[Any], Hashable] | None = None


class UnstorableError(TypeError):
    """Its arguments are what an object is, and what to do instead."""


BY_NAME: dict[str, Kind] = {}
BY_CLASS: dict[type | str, Kind] = {}  # to avoid importing a class, its key is "package.Class"


def kind(
    name: str, classes: Any, parts: Callable[[Any], Iterable[Any]], **options: Any
) -> Callable[[Callable[..., Any]], None]:
    """Add a kind whose fields are the parameters of the decorated function, which builds it."""

    def add(build: Callable[..., Any]) -> None:
        types = get_type_hints(build)
        del types["return"]
        fields = {field: _test(annotation) for field, annotation in types.items()}
        _add(classes, Kind(name, fields, parts, build, **options))

    return add


def record(
    name: str, cls: type, fields: str, check: Callable[[Any], object] = id, **types: Any
) -> None:
    """Add a kind whose fields are both the attributes and the arguments of a class.

    `fields` lists them, as ``stored=attribute`` where the names differ. Their types are the class's
    annotations, unless `types` has others.
    """
    names = {word.partition("=")[0]: word.rpartition("=")[2] for word in fields.split()}
    known = get_type_hints(cls)

    def build(*values: Any) -> Any:
        check(made := cls(**dict(zip(names.values(), values, strict=True))))
        return made

    tests = {stored: _test(types.get(stored) or known[own]) for stored, own in names.items()}
    _add(cls, Kind(name, tests, attrgetter(*names.values()), build))


def holds_code(function: Any) -> UnstorableError:
    function = getattr(function, "func", function)  # of a partial
    return UnstorableError(
        f"the function {getattr(function, '__name__', type(function).__name__)}",
        "A file holds no code. Use bs.Steps for a precision and a built-in functional for a "
        "summary, or save the draws instead.",
    )


def need(condition: Any, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def within(values: NDArray[Any], least: float, most: float, size: int, name: str) -> None:
    need(values.shape == (size,), f"{name} has shape {values.shape}, and not ({size},)")
    need(((values >= least) & (values <= most)).all(), f"{name} is not from {least:g} to {most:g}")


def _add(classes: Any, one: Kind) -> None:
    BY_NAME[one.name] = one
    BY_CLASS.update(dict.fromkeys(classes if isinstance(classes, tuple) else [classes], one))


def _test(annotation: Any) -> Test:
    """Whether a value has this type. A float may be whole, but is never NaN."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation is Any:
        return lambda value: True
    if annotation in (int, float):
        return lambda value: _is_number(value, annotation)
    if annotation in _ARRAYS:
        return lambda value: isinstance(value, np.ndarray) and value.dtype == _ARRAYS[annotation]
    if origin is None:
        return lambda value: isinstance(value, annotation)
    if origin is Literal:
        return lambda value: isinstance(value, str) and value in arguments
    each = [_test(one) for one in arguments if one is not ...]
    if origin in (Union, UnionType):
        return lambda value: any(test(value) for test in each)
    if origin in (dict, abc.Mapping):
        return lambda value: (
            isinstance(value, dict)
            and all(each[0](key) and each[1](item) for key, item in value.items())
        )
    if len(each) == 1:
        container = list if origin is list else tuple
        return lambda value: type(value) is container and all(map(each[0], value))
    return lambda value: (
        type(value) is tuple
        and len(value) == len(each)
        and all(test(item) for test, item in zip(each, value, strict=True))
    )


def _is_number(value: Any, wanted: type) -> bool:
    if isinstance(value, float):
        return wanted is float and value == value
    return (type(value) is int or isinstance(value, np.integer)) and abs(int(value)) < 1e300
