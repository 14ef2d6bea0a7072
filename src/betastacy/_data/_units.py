"""Units of time, and plain numbers from one of them to another."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._message import mention
from ._messages import shown

_DAY = 86_400.0
SECONDS_IN = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3_600.0,
    "days": _DAY,
    "weeks": 7 * _DAY,
    "months": 365.25 / 12 * _DAY,
    "years": 365.25 * _DAY,
}

_DECIMALS = 6  # as many as anyone writes in a horizon
_ROUNDING_ERROR = 4 * np.finfo(np.float64).eps


def unit_starting(start: str) -> str | None:
    """The unit whose name starts so, if only one does."""
    meant = [name for name in SECONDS_IN if name.startswith(start)]
    return meant[0] if len(meant) == 1 else None


def check_unit(unit: Any, argument: str) -> None:
    """None says that the unit was left out."""
    if unit is None or (isinstance(unit, str) and unit in SECONDS_IN):
        return
    start = unit.strip().casefold().removesuffix("s") if isinstance(unit, str) else ""
    advice = f" Write {meant!r}." if (meant := unit_starting(start)) else ""
    problem = f" must be one of {', '.join(SECONDS_IN)}, not {shown(unit)}."
    raise ValueError(mention(argument) + problem + advice)


def labelled(figures: str, unit: str | None) -> str:
    """Times as text, such as "1" or "2 to 5", followed by their unit if it is known."""
    return f"{figures} {unit.removesuffix('s') if figures == '1' else unit}" if unit else figures


def per(unit: str | None) -> str:
    return f"per {unit.removesuffix('s') if unit else 'unit of time'}"


def converted(times: NDArray[np.float64], given: str, wanted: str) -> NDArray[np.float64]:
    """Times in another unit. One that only rounding keeps from a short decimal is made equal to it,
    or an event at 3.6 months would come just after a horizon of 0.3 years."""
    if given == wanted:
        return times
    with np.errstate(over="ignore", invalid="ignore"):
        result = times * SECONDS_IN[given] / SECONDS_IN[wanted]
        if np.isinf(result).any():
            raise ValueError(f"A time of {times.max():g} {given} is too long to give in {wanted}.")
        short = result.round(_DECIMALS)
        return np.where(abs(short - result) <= _ROUNDING_ERROR * result, short, result)
