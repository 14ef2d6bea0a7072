"""A trial's design as a record: its checks, its words, and what the core is told of it."""

import dataclasses
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from .._checks import number, positive, whole
from .._core.trials import most_arms, most_strata
from .._data import shown
from .._data._units import check_unit
from .._functionals import Functional
from .._models._model import Model
from .._priors import Mean, as_mean
from .._results import _render as render
from .._results._text import duration, percent
from ._analysis import AnalysisPlan, analysis_of
from ._benefit import Benefit, Better, benefit_from
from ._look import Look, checked_looks
from ._scenario import Enrolment, Scenario, Start, enrolment_of
from ._truths import Effect

MOST_SUBJECTS = 10**6  # in an arm


@dataclass(frozen=True, repr=False)
class TrialDesign(render.Printed):
    """The arguments of a `Trial`, which describes them."""

    arms: Mapping[Hashable, int]
    _: KW_ONLY
    accrual: Any
    looks: Sequence[Look]
    summary: Functional
    margin: float | None = None
    goal: float | None = None
    better: Better | None = None
    prior: Any = None
    dropout: Any = None
    draws: int = 4_000
    strata: Mapping[Hashable, float] | None = None
    time_unit: str | None = None

    def __post_init__(self) -> None:
        check_unit(self.time_unit, "time_unit")
        for name in "accrual", "prior", "dropout":
            self._check_unit(getattr(self, name), name)
        arms = _checked_arms(self.arms)
        benefit = benefit_from(self.summary, self.better, self.margin, self.goal, len(arms))
        vars(self).update(
            benefit._asdict(),
            arms=arms,
            looks=checked_looks(self.looks, sum(arms.values()), max(len(arms) - 1, 1)),
            strata=_checked_strata(self.strata, arms),
            prior=dict(self.prior) if isinstance(self.prior, Mapping) else self.prior,
            dropout=dict(self.dropout) if isinstance(self.dropout, Mapping) else self.dropout,
            draws=whole(self.draws, "draws", 100, 1e9),
        )
        self._enrolment()
        self._analysis()

    @property
    def size(self) -> int:
        """The planned number of subjects, in all arms."""
        return sum(self.arms.values())

    def replace(self, **changes: Any) -> Self:
        """The same design, with other values for some of its arguments.

        A change of `summary` to or from a hazard ratio resets `margin` and `better`.

        Examples
        --------
        >>> import betastacy as bs
        >>> look = bs.Look(time=24, success=0.95)
        >>> trial = bs.Trial({"new": 40}, accrual=6, looks=[look], summary=bs.median(), goal=9)
        >>> trial.replace(arms={"new": 60}).size
        60
        """
        if getattr(changes.get("summary"), "_relative", None) == (not self.summary._relative):
            changes = {"margin": None, "better": None} | changes
        return dataclasses.replace(self, **changes)

    @property
    def _benefits(self) -> list[Benefit]:
        """At each look."""
        return [self._benefit_with(look._own) for look in self.looks]

    def _benefit_with(self, own: dict[str, Any]) -> Benefit:
        given = {
            name: None if "summary" in own else getattr(self, name) for name in Benefit._fields
        }
        return benefit_from(**given | own, arms=len(self.arms))

    @property
    def _shares(self) -> list[float]:
        """Of the subjects, in each stratum."""
        return _shares(self.strata)

    def _enrolment(self) -> Enrolment:
        whole = enrolment_of(self.arms, self.accrual, self.dropout)
        ends = np.floor(np.outer(whole.sizes, np.cumsum([0, *self._shares])) + 0.5)
        return whole._replace(
            sizes=tuple(np.diff(ends).astype(int).ravel().tolist()),
            dropout=tuple(one for one in whole.dropout for _ in self._shares),
        )

    def _analysis(self) -> AnalysisPlan:
        return analysis_of(tuple(self.arms), self.prior, self._benefits, len(self._shares))

    def _scenario(self, start: Start, first: int = 0) -> Scenario:
        if start.now > -math.inf:
            self._check_arms_are_known(start, first)
        looks = [look._for_core(self.draws) for look in self.looks]
        return Scenario(self._enrolment(), self._analysis(), looks, start, first)

    def _check_arms_are_known(self, start: Start, first: int) -> None:
        """A forecast must know which arms go on, and how many subjects each will have."""
        looks = enumerate(self.looks[:-1] if len(self.arms) > 2 else [])
        k = next((k for k, look in looks if look.futility or look.keep), None)
        if k is not None and (k < first or sum(start.sizes) < self.size):
            when = "is in the past" if k < first else "subjects have yet to enrol"
            raise ValueError(
                f"This trial cannot be forecast, since look {k + 1} may drop arms, by futility or "
                f"keep, and {when}. Use trial.replace to state the arms that go on, and looks that "
                "drop none and wait for the events in those arms alone."
            )

    def _check_unit(self, given: Any, name: str) -> None:
        """Refuse a fit or a life table that is in another unit than the design."""
        for one in given.values() if isinstance(given, Mapping) else ():
            self._check_unit(one, name)
        unit = getattr(given._input_log if isinstance(given, Model) else given, "unit", None)
        if self.time_unit and isinstance(unit, str) and unit != self.time_unit:
            raise ValueError(
                f"The design is in {self.time_unit}, but {name} is in {unit}. Make that with "
                f"unit={self.time_unit!r}, and a time_unit for any plain times."
            )

    def _each(self, given: Any, name: str) -> str:
        """In words, an argument that may have a value for each arm."""
        if not isinstance(given, Mapping):
            return _described(given, name, self.time_unit)
        known = [label for label in (*self.arms, *(self.strata or ())) if label in given]
        each = {label: self._each(given[label], name) for label in known}
        nested = any(isinstance(one, Mapping) for one in given.values())
        return "; ".join(f"{k} ({one})" if nested else f"{k} {one}" for k, one in each.items())

    def _benefit(self) -> str:
        return self._benefit_with({}).words(self.arms, self.time_unit)

    def _facts(self) -> list[str]:
        sizes = ", ".join(f"{arm} {size:,}" for arm, size in self.arms.items())
        accrual = _described(self.accrual, "accrual", unit := self.time_unit)
        dropout = f"dropout {self._each(self.dropout, 'dropout')}" if self.dropout else "no dropout"
        facts = [f"Trial of {self.size:,}: {sizes}; accrual {accrual}; {dropout}"]
        facts += [f"Times are in {unit}"] if unit else []
        if self.strata:
            shares = zip(self.strata, map(percent, self._shares), strict=True)
            facts += ["Strata: " + ", ".join(f"{name} {share}" for name, share in shares)]
        facts += [self._benefit(), f"Prior: {self._each(self.prior, 'prior')}"]
        for k, look in enumerate(self.looks, 1):
            facts += [f"Look {k}, at {look._when(unit)}: {look._rule(len(self.arms) > 2)}"]
            if look._own:
                facts += [f"  At this look: {self._benefit_with(look._own).words(self.arms, unit)}"]
        return facts

    def _notes(self) -> list[str]:
        """Settings that are allowed, but are more often a mistake."""
        notes = list(dict.fromkeys(note for one in self._benefits for note in one.notes()))
        for k, look in enumerate(self.looks, 1):
            if look._own and not (look.success or look.futility or look.keep):
                notes += [
                    f"Look {k} has no rule on P yet, so its {next(iter(look._own))} is not used."
                ]
            if look.success and look.success < 0.5:
                notes += [
                    f"Look {k} succeeds even if benefit is unlikely. success is a bound on P, not "
                    f"a significance level: did you mean {1 - look.success:g}?"
                ]
        return notes

    def _page(self) -> render.Page:
        return render.Page(self._facts(), [], self._notes())


def _described(value: Any, name: str, unit: str | None) -> str:
    if value is None:
        return "default" if name == "prior" else "none"
    if isinstance(value, Effect):
        delay = f" after {duration(value.delay, unit)}" * bool(value.delay)
        return f"at a hazard ratio of {value.hazard_ratio:g}{delay}"
    if isinstance(value, Model | Mean) or (name == "prior" and callable(value)):
        return repr(value)
    try:
        size = number(value, name)
        return f"default, precision {size:g}" if name == "prior" else f"over {duration(size, unit)}"
    except TypeError:
        return repr(as_mean(value, name))


def _checked_arms(arms: Any) -> dict[Hashable, int]:
    if not isinstance(arms, Mapping):
        raise TypeError('arms must map labels to sizes, as {"control": 150, "treated": 150} does.')
    if not 1 <= len(arms) <= most_arms:
        raise ValueError(f"A trial has from 1 to {most_arms} arms, not {len(arms):,}.")
    return {arm: whole(n, f"The size of {shown(arm)}", 1, MOST_SUBJECTS) for arm, n in arms.items()}


def _checked_strata(strata: Any, arms: dict[Hashable, int]) -> dict[Hashable, float] | None:
    if strata is None:
        return None
    if not isinstance(strata, Mapping):
        raise TypeError('strata must map labels to shares, as {"early": 0.6, "late": 0.4} does.')
    if not 2 <= len(strata) <= most_strata:
        raise ValueError(f"strata must have from 2 to {most_strata} labels, not {len(strata):,}.")
    checked = {name: positive(one, f"The share of {shown(name)}") for name, one in strata.items()}
    if min(_shares(checked)) * min(arms.values()) < 1 - 1e-9:
        raise ValueError("strata has so small a share that an arm would have no one in it.")
    return checked


def _shares(strata: Mapping[Hashable, float] | None) -> list[float]:
    total = sum(strata.values()) if strata else 1
    return [one / total for one in strata.values()] if strata else [1.0]


# A result's `trial` has the class of the design that made it, which for users is `Trial`.
if TYPE_CHECKING:
    import typing_extensions  # for the default, which lets users write plain `Study`

    D = typing_extensions.TypeVar("D", bound=TrialDesign, default=Any)
else:
    D = TypeVar("D")
