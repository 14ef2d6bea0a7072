"""The looks of a trial."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from .._checks import number, positive, whole
from .._core.trials import most_looks
from .._functionals import Functional
from .._results._text import duration
from ._benefit import Better, check_summary, checked_better, finite

_BOUNDS = "success", "futility", "predictive"
_OWN = "summary", "better", "margin", "goal"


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
        Drop a treated arm if that probability is under this. With none left, the trial stops.
    predictive : float, optional
        Stop for futility if the predictive probability of success at a later look is under this.
    imputations : int, default 200
        The number of ways to finish the trial from which that is estimated.
    not_before : float, optional
        If the events come before this date, wait for it.
    keep : int, optional
        At most this many treated arms go on: those with the highest probability of benefit.
    summary, better, margin, goal : optional
        As in `Trial`, for this look alone. With its own `summary`, it takes none of the other three
        from the trial.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.Look(events=120, success=0.995, predictive=0.05)
    Look(events=120, success=0.995, predictive=0.05, imputations=200)
    >>> bs.Look(events=60, not_before=14, summary=bs.rmst(12), keep=1)
    Look(events=60, not_before=14, keep=1, summary=rmst(12))
    """

    time: float | None = None
    events: int | None = None
    success: float | None = None
    futility: float | None = None
    predictive: float | None = None
    imputations: int = 200
    not_before: float | None = None
    keep: int | None = None
    summary: Functional | None = None
    better: Better | None = None
    margin: float | None = None
    goal: float | None = None

    def __post_init__(self) -> None:
        if self.time is None and self.events is None:
            raise TypeError("A look needs a time, a number of events, or both.")
        checked: dict[str, Any] = {"imputations": whole(self.imputations, "imputations", 1, 1e9)}
        for names, check in _CHECKS.items():
            given = (name for name in names if getattr(self, name) is not None)
            checked |= {name: check(getattr(self, name), name) for name in given}
        vars(self).update(checked)
        checked_better(self.better)
        if self.summary is not None:
            check_summary(self.summary)
        if self.not_before and not (self.events and self.not_before < (self.time or math.inf)):
            raise ValueError(
                "not_before is the earliest date of a look that waits for events. So the look "
                "needs events=, and any time must be later."
            )
        if self.success and self.futility and self.futility > self.success:
            raise ValueError(
                f"futility is {self.futility:g}, which is over success, {self.success:g}. Both are "
                "bounds on the probability of benefit: the trial goes on while it is between them."
            )

    @property
    def _decides(self) -> bool:
        return bool(self.success or self.futility or self.predictive or self.keep)

    @property
    def _own(self) -> dict[str, Any]:
        """What it states of benefit."""
        return {name: getattr(self, name) for name in _OWN if getattr(self, name) is not None}

    def _date(self, unit: str | None) -> str:
        return "time " * (not unit) + duration(self.time or math.inf, unit)

    def _when(self, unit: str | None) -> str:
        parts = [self._date(unit)] if self.time else []
        parts += [f"{self.events:,} event{'s' * (self.events > 1)}"] if self.events else []
        wait = f", not before {duration(self.not_before, unit)}" if self.not_before else ""
        return " or ".join(parts) + wait

    def _rule(self, several: bool) -> str:
        parts = [f"success if P > {self.success:.10g}"] if self.success else []
        if self.futility:
            parts += [f"{'drop an arm' if several else 'futility'} if P < {self.futility:.10g}"]
        parts += [f"keep the best {self.keep}"] if self.keep else []
        if self.predictive:
            parts += [f"futility if the chance of later success is under {self.predictive:g}"]
        return ", ".join(parts) or "no rule"

    def _for_core(self, draws: int) -> dict[str, float]:
        """A bound near 0 or 1 gets enough draws for ten of them to lie beyond it."""
        tails = [min(p, 1 - p) for p in (self.success, self.futility) if p]
        return {
            "time": self.time or math.inf,
            "not_before": self.not_before or 0,
            "events": self.events or 0,
            "keep": self.keep or 0,
            "success": self.success or math.inf,
            "futility": self.futility or -1,
            "predictive": self.predictive or 0,
            "imputations": self.imputations,
            "draws": max(draws, min(round(10 / min(tails, default=1)), 10**7)),
        }

    def __repr__(self) -> str:
        names = ["time", "events", "not_before", *_BOUNDS, "keep"]
        names += ["imputations"] * bool(self.predictive)
        given = [f"{name}={getattr(self, name):.10g}" for name in names if getattr(self, name)]
        given += [f"{name}={value!r}" for name, value in self._own.items()]
        return f"Look({', '.join(given)})"


def probability(value: Any, name: str) -> float:
    result = number(value, name)
    if not 0 < result < 1:
        raise ValueError(f"{name} must be strictly between 0 and 1, not {result:g}.")
    return result


_CHECKS: dict[tuple[str, ...], Callable[[Any, str], Any]] = {
    ("time", "not_before"): positive,
    ("events", "keep"): lambda value, name: whole(value, name, 1, 1e15),
    _BOUNDS: probability,
    ("margin", "goal"): finite,
}


def checked_looks(given: Any, subjects: int, treated: int) -> tuple[Look, ...]:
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
        if look.keep and (look.keep >= treated or k == len(looks)):
            reason = "it is the last" if k == len(looks) else f"at most {treated} can reach it"
            raise ValueError(f"Look {k} has keep={look.keep}, which drops no arm, as {reason}.")
        treated = look.keep or treated
        if look.not_before and any((one.time or math.inf) <= look.not_before for one in looks[k:]):
            raise ValueError(f"Look {k} has not_before={look.not_before:g}, after a later look.")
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
