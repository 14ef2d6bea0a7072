"""The looks of a trial."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from .._checks import number, positive, whole
from .._core.trials import most_looks

_BOUNDS = "success", "futility", "predictive"


@dataclass(frozen=True, kw_only=True, repr=False)
class Look:
    """An analysis of a `Trial`: when it is held, and what stops the trial there.

    Parameters
    ----------
    time : float, optional
        The date of the look, counted from the start of accrual.
    events : int, optional
        Look at this many events, in all arms together. With `time` too, at whichever comes first.
    success : float, optional
        Stop for success if the posterior probability of benefit is over this.
    futility : float, optional
        Stop for futility if that probability is under this.
    predictive : float, optional
        Stop for futility if the predictive probability of success at a later look is under this.
    imputations : int, default 200
        The number of ways to finish the trial from which that is estimated.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.Look(events=120, success=0.995, predictive=0.05)
    Look(events=120, success=0.995, predictive=0.05, imputations=200)
    """

    time: float | None = None
    events: int | None = None
    success: float | None = None
    futility: float | None = None
    predictive: float | None = None
    imputations: int = 200

    def __post_init__(self) -> None:
        if self.time is None and self.events is None:
            raise TypeError("A look needs a time, a number of events, or both.")
        checked: dict[str, Any] = {"imputations": whole(self.imputations, "imputations", 1, 1e9)}
        if self.time is not None:
            checked["time"] = positive(self.time, "time")
        if self.events is not None:
            checked["events"] = whole(self.events, "events", 1, 1e15)
        for name in _BOUNDS:
            if getattr(self, name) is not None:
                checked[name] = probability(getattr(self, name), name)
        vars(self).update(checked)
        if self.success and self.futility and self.futility > self.success:
            raise ValueError(
                f"futility is {self.futility:g}, which is over success, {self.success:g}. Both are "
                "bounds on the probability of benefit: the trial goes on while it is between them."
            )

    def _when(self) -> str:
        parts = [f"time {self.time:g}"] if self.time else []
        parts += [f"{self.events:,} event{'s' * (self.events > 1)}"] if self.events else []
        return " or ".join(parts)

    def _rule(self) -> str:
        parts = [f"success if P > {self.success:.10g}"] if self.success else []
        parts += [f"futility if P < {self.futility:.10g}"] if self.futility else []
        if self.predictive:
            parts += [f"futility if the chance of later success is under {self.predictive:g}"]
        return ", ".join(parts) or "no rule"

    def _for_core(self, draws: int) -> dict[str, float]:
        """A bound near 0 or 1 gets enough draws for ten of them to lie beyond it."""
        tails = [min(p, 1 - p) for p in (self.success, self.futility) if p]
        return {
            "time": self.time or math.inf,
            "events": self.events or 0,
            "success": self.success or math.inf,
            "futility": self.futility or -1,
            "predictive": self.predictive or 0,
            "imputations": self.imputations,
            "draws": max(draws, min(round(10 / min(tails, default=1)), 10**7)),
        }

    def __repr__(self) -> str:
        names = ["time", "events", *_BOUNDS, *["imputations"] * bool(self.predictive)]
        given = (f"{name}={getattr(self, name):.10g}" for name in names if getattr(self, name))
        return f"Look({', '.join(given)})"


def probability(value: Any, name: str) -> float:
    result = number(value, name)
    if not 0 < result < 1:
        raise ValueError(f"{name} must be strictly between 0 and 1, not {result:g}.")
    return result


def checked_looks(given: Any, subjects: int) -> tuple[Look, ...]:
    looks = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(isinstance(look, Look) for look in looks):
        raise TypeError("looks must be a list of looks, such as [bs.Look(time=36, success=0.975)].")
    if not 0 < len(looks) <= most_looks:
        raise ValueError(f"A trial has from 1 to {most_looks} looks, not {len(looks):,}.")
    for k, look in enumerate(looks, 1):
        if (look.events or 0) > subjects:
            raise ValueError(
                f"Look {k} waits for {look.events:,} events, but the trial has only {subjects:,} "
                "subjects."
            )
    for name in "time", "events":
        stated = [(k, at) for k, look in enumerate(looks, 1) if (at := getattr(look, name))]
        for (j, before), (k, after) in pairwise(stated):
            if after <= before:
                raise ValueError(
                    f"The looks are out of order: look {j} has {name}={before:g}, and look {k} has "
                    f"{name}={after:g}. Each must come after the one before."
                )
    if looks[-1].predictive:
        raise ValueError("The last look has a predictive bound, but no later look to predict.")
    if not looks[-1].success:
        raise ValueError("The last look needs a threshold for success, such as success=0.975.")
    return looks
