"""A trial's design as a record: its checks, its words, and what the core is told of it."""

import dataclasses
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar

from .._checks import number, whole
from .._data import shown
from .._functionals import Functional
from .._models._groups import for_each
from .._models._model import Model
from .._priors import Mean, as_mean
from .._results import _render as render
from ._analysis import AnalysisPlan, analysis_of, check_within_range
from ._look import Look, checked_looks
from ._scenario import Enrolment, Scenario, Start, enrolment_of

MOST_SUBJECTS = 10**6  # in an arm


@dataclass(frozen=True, repr=False)
class TrialDesign(render.Printed):
    """The arguments of a `Trial`, which describes them. Here there may be any number of arms."""

    arms: Mapping[Hashable, int]
    _: KW_ONLY
    accrual: Any
    looks: Sequence[Look]
    summary: Functional
    margin: float = 0
    goal: float | None = None
    better: Literal["higher", "lower"] = "higher"
    prior: Any = None
    dropout: Any = None
    draws: int = 4_000

    def __post_init__(self) -> None:
        arms = _checked_arms(self.arms)
        margin, goal = _finite(self.margin, "margin"), self.goal
        if len(arms) > 1 and goal is not None:
            raise ValueError("goal is for a trial of one arm. With two, use margin.")
        if len(arms) == 1 and goal is None:
            if margin <= 0:
                raise ValueError("A trial of one arm needs a goal for its summary: pass goal=.")
            margin, goal = 0.0, margin
        if self.better not in ("higher", "lower"):
            raise ValueError(f"better must be 'higher' or 'lower', not {self.better!r}.")
        vars(self).update(
            arms=arms,
            looks=checked_looks(self.looks, sum(arms.values())),
            margin=margin,
            goal=None if goal is None else _finite(goal, "goal"),
            prior=dict(self.prior) if isinstance(self.prior, Mapping) else self.prior,
            dropout=dict(self.dropout) if isinstance(self.dropout, Mapping) else self.dropout,
            draws=whole(self.draws, "draws", 100, 1e9),
        )
        self._enrolment()
        self._analysis()
        check_within_range(self.summary, self.margin, self.goal)

    @property
    def size(self) -> int:
        """The planned number of subjects, in all arms."""
        return sum(self.arms.values())

    def replace(self, **changes: Any) -> Self:
        """The same design, with other values for some of its arguments.

        Examples
        --------
        >>> import betastacy as bs
        >>> look = bs.Look(time=24, success=0.95)
        >>> trial = bs.Trial({"new": 40}, accrual=6, looks=[look], summary=bs.median(), goal=9)
        >>> trial.replace(arms={"new": 60}).size
        60
        """
        return dataclasses.replace(self, **changes)

    def _enrolment(self) -> Enrolment:
        return enrolment_of(self.arms, self.accrual, self.dropout)

    def _analysis(self) -> AnalysisPlan:
        sign = 1.0 if self.better == "higher" else -1.0
        margin = self.margin + sign * (self.goal or 0)
        return analysis_of(tuple(self.arms), self.prior, self.summary, sign, margin)

    def _scenario(self, start: Start, first: int = 0) -> Scenario:
        looks = [look._for_core(self.draws) for look in self.looks]
        return Scenario(self._enrolment(), self._analysis(), looks, start, first)

    def _each(self, given: Any, name: str) -> str:
        """In words, an argument that may have a value for each arm."""
        if not isinstance(given, Mapping):
            return _described(given, name)
        each = for_each(self.arms, given, name)
        return "; ".join(f"{arm} {_described(one, name)}" for arm, one in each.items())

    def _benefit(self) -> str:
        first, *rest = map(str, self.arms)
        pair = [first, " or ".join(rest)] if self.goal is None else [f"{self.goal:g}", first]
        worse, better = pair if self.better == "higher" else pair[::-1]
        return (
            f"P is the posterior probability that {self.summary!r} has {better} - {worse} > "
            f"{self.margin:g}"
        )

    def _facts(self) -> list[str]:
        sizes = ", ".join(f"{arm} {size:,}" for arm, size in self.arms.items())
        accrual = _described(self.accrual, "accrual")
        dropout = f"dropout {self._each(self.dropout, 'dropout')}" if self.dropout else "no dropout"
        return [
            f"Trial of {self.size:,}: {sizes}; accrual {accrual}; {dropout}",
            self._benefit(),
            f"Prior: {self._each(self.prior, 'prior')}",
            *(f"Look {k}, at {one._when()}: {one._rule()}" for k, one in enumerate(self.looks, 1)),
        ]

    def _notes(self) -> list[str]:
        """Settings that are allowed, but are more often a mistake."""
        notes = []
        if self.better == "higher" and self.summary._description.direction < 0:
            notes += [
                f"A higher {self.summary!r} means earlier events, and this trial counts that as "
                'benefit. If the event is a harm, pass better="lower".'
            ]
        for k, look in enumerate(self.looks, 1):
            if look.success and look.success < 0.5:
                notes += [
                    f"Look {k} succeeds even if benefit is unlikely. success is a bound on P, not "
                    f"a significance level: did you mean {1 - look.success:g}?"
                ]
        return notes

    def _page(self) -> render.Page:
        return render.Page(self._facts(), [], self._notes())


def _described(value: Any, name: str) -> str:
    if value is None:
        return "default" if name == "prior" else "none"
    if isinstance(value, Model | Mean) or (name == "prior" and callable(value)):
        return repr(value)
    try:
        return f"{'default, precision' if name == 'prior' else 'over'} {number(value, name):g}"
    except TypeError:
        return repr(as_mean(value, name))


def _checked_arms(arms: Any) -> dict[Hashable, int]:
    if not isinstance(arms, Mapping):
        raise TypeError('arms must map labels to sizes, as {"control": 150, "treated": 150} does.')
    return {arm: whole(n, f"The size of {shown(arm)}", 1, MOST_SUBJECTS) for arm, n in arms.items()}


def _finite(value: Any, name: str) -> float:
    if math.isinf(result := number(value, name)):
        raise ValueError(f"{name} must be finite, not {result:g}.")
    return result


# A result's `trial` has the class of the design that made it, which for users is `Trial`.
if TYPE_CHECKING:
    import typing_extensions  # for the default, which lets users write plain `Study`

    D = typing_extensions.TypeVar("D", bound=TrialDesign, default=Any)
else:
    D = TypeVar("D")
