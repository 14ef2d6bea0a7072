"""Checks of the arguments that are not data."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._message import mention

Floats: TypeAlias = NDArray[np.float64]


def number(value: Any, name: str) -> float:
    """One real number, which may be infinite."""
    if type(value) is not float and type(value) is not int:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value[()]
        if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real):
            raise _refusal(name, f"must be a number, not {_brief(value)}.", TypeError)
    try:
        result = float(value)
    except OverflowError:
        result = math.inf if value > 0 else -math.inf
    if result != result:
        raise _refusal(name, "must be a number, not NaN.")
    return result


def positive(value: Any, name: str, least: float = 1e-150, most: float = 1e150) -> float:
    result = number(value, name)
    if not 0 < result < math.inf:
        raise _refusal(name, f"must be positive and finite, not {result:g}.")
    if not least <= result <= most:
        raise _refusal(name, f"is {result:g}, past the limits of {least:g} and {most:g}.")
    return result


def whole(value: Any, name: str, least: float, most: float) -> int:
    """A whole number in a range. A float such as 1e6 will do."""
    if type(value) is int and least <= value <= most:
        return value
    result = number(value, name)
    if not least <= result <= most:
        raise _refusal(name, f"is {result:g}, past the limits of {least:g} and {most:g}.")
    if not result.is_integer():
        raise _refusal(name, f"must be a whole number, not {result:g}.")
    return int(result)


def numbers(values: Any, name: str) -> Floats:
    """A new contiguous array of any shape, with no NaN."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiuO":
            raise TypeError
        array = np.array(array, np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise _refusal(name, f"must be numbers, not {_brief(values)}.", TypeError) from None
    missing = np.isnan(array) | np.ma.getmask(values)
    if missing.any():
        at = f", first at position {np.flatnonzero(missing)[0]}" if array.ndim else ""
        raise _refusal(name, f"must be numbers, but holds NaN or a missing value{at}.")
    return array


def vector(values: Any, name: str) -> Floats:
    """Finite numbers in one dimension, none of them negative."""
    array = np.atleast_1d(numbers(values, name))
    if array.ndim != 1:
        raise _refusal(name, f"must have one dimension, but has shape {array.shape}.")
    bad = np.flatnonzero((array < 0) | (array > 1e150))
    if bad.size:
        raise _refusal(
            name, f"must be finite and not negative, not {array[bad[0]]:g} at position {bad[0]}."
        )
    return array


def pieces(breaks: Any, values: Any, name: str) -> tuple[Floats, Floats]:
    """The breaks and the values of a step function on [0, ∞)."""
    breaks, values = vector(breaks, "breaks"), vector(values, name)
    if not (np.diff(breaks, prepend=0) > 0).all():
        raise _refusal("breaks", "must be positive and increasing. The first piece starts at 0.")
    if values.size != breaks.size + 1:
        raise ValueError(
            f"{name} needs one value more than breaks, but they have {values.size} and "
            f"{breaks.size}. The first value holds from 0 up to the first break."
        )
    return breaks, values


def probabilities(values: Any, name: str) -> Floats:
    """Shares of a whole. A sum that misses 1 only by rounding is rescaled."""
    array = vector(values, name)
    total = math.fsum(array)
    if not abs(total - 1) <= 1e-6:
        raise _refusal(name, f"must sum to 1, not {total:.9g}.")
    return array if abs(total - 1) <= 1e-14 else array / total  # so a second check changes nothing


def evaluated(function: Callable[..., Any], name: str, *arrays: Floats) -> Any:
    """Call a user's function on copies, and add a hint in case it is not vectorised."""
    try:
        return function(*(array.copy() for array in arrays))
    except (TypeError, ValueError) as error:
        error.add_note(
            f"This came from {name}, which is given arrays of shape {arrays[0].shape}. "
            "If it takes only single numbers, wrap it in numpy.vectorize."
        )
        raise


def returned(result: Any, size: int, name: str) -> Floats:
    """What a user's vectorised function gave for `size` points."""
    array = np.asarray(result)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} must return real numbers, but returned {_brief(result)}.")
    if np.ma.is_masked(result):
        raise ValueError(f"{name} must return a number for every point, but masked some.")
    if array.shape != (size,):
        raise ValueError(
            f"{name} must be vectorised: given arrays of shape ({size},), it must return that "
            f"shape, but it returned shape {array.shape}."
        )
    return np.ascontiguousarray(array, np.float64)


def _refusal(name: str, problem: str, kind: type[Exception] = ValueError) -> Exception:
    return kind(mention(name) + f" {problem}")


def _brief(value: object) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else f"{text[:57]}..."


def tidy(count: float) -> float:
    """A sum of counts, as an integer if it is one."""
    return int(count) if count.is_integer() else count
