"""Spending functions: how much of the type I error may have been used by each look."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from .._checks import Floats, vector
from ._pilot import held_at
from ._scenario import Scenario

_PILOT = 1000  # trials, for the events expected at a look
# Lan and DeMets's, of the level and the shares of information.
_FUNCTIONS: dict[str, Callable[[float, Floats], Any]] = {
    "obrien-fleming": lambda level, shares: 2 * ndtr(ndtri(level / 2) / np.sqrt(shares)),
    "pocock": lambda level, shares: level * np.log1p((math.e - 1) * shares),
}


def errors_from(spending: Any, level: float, scenario: Scenario, seed: int) -> tuple[float, ...]:
    """The cumulative error at each look."""
    looks = len(scenario.looks)
    if isinstance(spending, str):
        if spending not in _FUNCTIONS:
            raise ValueError(
                "spending must be 'obrien-fleming', 'pocock' or the cumulative error at each look, "
                f"not {spending!r}."
            )
        held = (held_at(scenario, k, _PILOT, seed)["events"] for k in range(looks))
        events = np.array([one.sum() / max(one.size, 1) for one in held])
        if not (rising := np.diff(events, prepend=0) > 0).all():
            raise ValueError(
                f"spending={spending!r} goes by the events at each look, but look "
                f"{rising.argmin() + 1} is never held or has no new ones. State the errors instead."
            )
        errors = _FUNCTIONS[spending](level, events / events[-1]).clip(1e-300)
    else:
        errors = vector(spending, "spending")
        steps = np.diff(errors, prepend=0)
        if errors.size != looks or steps.min() < 0 or not steps[-1]:
            raise ValueError(
                f"spending must have the cumulative error at each of the {looks} looks. It cannot "
                "fall or be negative, and some must be left for the last look."
            )
        if not math.isclose(errors[-1], level):
            raise ValueError(f"spending ends at {errors[-1]:g}, but level is {level:g}.")
    return (*errors[:-1].tolist(), level)
