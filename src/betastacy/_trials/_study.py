"""The operating characteristics of a design."""

import math
from collections.abc import Hashable, Iterator
from typing import Any, Generic, NamedTuple

import numpy as np

from .._checks import Floats
from .._core.trials import Outcome
from .._errors import require
from .._results import _render as render
from .._results._text import number, percent
from ._design import D
from ._scenario import Endings, has_look

STOPS = {
    "success": Outcome.SUCCESS,
    "futility": Outcome.FUTILITY,
    "predictive futility": Outcome.PREDICTED_FUTILITY,
    "no success": Outcome.UNDECIDED,
}
_BY_ARM = "succeeded", "dropped"
_OFTEN = 0.05  # the share of trials decided past the data that earns a note


class Estimate(NamedTuple):
    value: float
    mcse: float

    @classmethod
    def of(cls, values: Any) -> "Estimate":
        return cls(float(values.mean()), float(values.std()) / math.sqrt(values.size))

    def as_share(self) -> str:
        return f"{self.value:.2%} ± {100 * self.mcse:.2f}" if self.mcse else f"{self.value:.0%}"

    def __str__(self) -> str:
        spread = self.mcse if self.mcse > 1e-9 * self.value else 0
        return number(self.value, spread, 2) + f" ± {number(spread, spread, 2)}" * bool(spread)


class Study(render.Printed, Generic[D]):
    """How the simulated trials of a design ended. Made by `Trial.simulate`.

    It prints as a table, and `betastacy.plot.stopping` draws it.

    Attributes
    ----------
    trial : Trial
    trials : int
        How many were simulated.
    power : float
        The share in which any arm succeeded. With no true benefit that is the familywise type I
        error, and with an uncertain truth the assurance.
    arm_power, dropped : dict
        For each treated arm, the chance that it succeeds, and that `futility` or `keep` drops it.
    size, events, duration : float
        The expected number enrolled, number of events and date when the trial stops.
    mcse : dict
        The Monte Carlo standard error of each of those four, by name.
    stops : dict of ndarray, shape (looks,)
        The chance of stopping at each look, for "success", "futility", "predictive futility" and,
        at the last, "no success". Together they sum to 1.
    unreached : ndarray, shape (looks,)
        The chance that a trial gets as far as each look, but not to its number of events.

    Examples
    --------
    >>> import betastacy as bs
    >>> looks = [bs.Look(time=12, futility=0.5), bs.Look(time=24, success=0.975)]
    >>> trial = bs.Trial({"old": 80, "new": 80}, accrual=6, looks=looks, summary=bs.rmst(9))
    >>> study = trial.simulate(bs.Exponential(median=12), 2000, rng=1)
    >>> study.stops["futility"].round(1)
    array([0.5, 0. ])
    """

    def __init__(self, trial: D, endings: Endings, truths: str, measure: str) -> None:
        self.trial, self.trials = trial, endings.size
        self._endings, self._truths, self._measure = endings, truths, measure
        self._overall = {"power": Estimate.of(endings["outcome"] == Outcome.SUCCESS)} | {
            name: Estimate.of(endings[name]) for name in ("size", "events", "duration")
        }
        self.power, self.size, self.events, self.duration = (
            one.value for one in self._overall.values()
        )
        self.mcse = {name: one.mcse for name, one in self._overall.items()}
        treated = list(enumerate(trial.arms))[len(trial.arms) > 1 :]
        self.arm_power: dict[Hashable, float]
        self.dropped: dict[Hashable, float]
        self.arm_power, self.dropped = (
            {arm: float(has_look(endings[name], k).mean()) for k, arm in treated}
            for name in _BY_ARM
        )
        looks, at = len(trial.looks), endings["look"].astype(np.intp)
        self.stops: dict[str, Floats] = {
            name: np.bincount(at[endings["outcome"] == outcome], minlength=looks) / self.trials
            for name, outcome in STOPS.items()
        }
        self.unreached, self._skipped = (
            np.array([has_look(endings[name], k).mean() for k in range(looks)])
            for name in ("unreached", "skipped")
        )

    def to_pandas(self, *, each: bool = False) -> Any:
        """Every figure and its Monte Carlo error, as a `pandas.DataFrame`.

        Parameters
        ----------
        each : bool, default False
            Give a row for each trial instead: the look at which it stopped, counted from 1, the
            outcome, and the size, events and duration. With several treated arms, also whether
            each succeeded and was dropped.

        Examples
        --------
        >>> import betastacy as bs
        >>> look = bs.Look(events=30, success=0.9)
        >>> trial = bs.Trial({"old": 20, "new": 20}, accrual=6, looks=[look], summary=bs.rmst(9))
        >>> trial.simulate(bs.Exponential(median=12), 100, rng=1).to_pandas().iloc[1:3]
          quantity  look  estimate  mcse
        1     size  <NA>      40.0   0.0
        2   events  <NA>      30.0   0.0
        """
        pandas, endings = require("pandas", "to_pandas"), self._endings
        if not each:
            frame = pandas.DataFrame(self._rows(), columns=["quantity", "look", "estimate", "mcse"])
            return frame.astype({"look": "Int64"})
        names = sorted(STOPS, key=STOPS.__getitem__)
        columns = {
            "look": endings["look"].astype(int) + 1,
            "outcome": pandas.Categorical.from_codes(endings["outcome"].astype(int), names),
            "size": endings["size"].astype(int),
            "events": endings["events"].astype(int),
            "duration": endings["duration"],
        }
        for k, arm in enumerate(self._several, 1):
            columns |= {f"{name}: {arm}": has_look(endings[name], k) for name in _BY_ARM}
        return pandas.DataFrame(columns).rename_axis(index="trial")

    @property
    def _several(self) -> list[Hashable]:
        """The treated arms, if there is more than one."""
        return list(self.dropped) if len(self.dropped) > 1 else []

    def _at_look(self, index: int, column: str) -> Floats:
        """A column of the endings, for the trials that stopped there."""
        return np.extract(self._endings["look"] == index, self._endings[column])

    def _at_last_look(self, column: str) -> Floats:
        return self._at_look(len(self.trial.looks) - 1, column)

    def _share(self, share: float) -> Estimate:
        return Estimate(float(share), math.sqrt(share * (1 - share) / self.trials))

    def _rows(self) -> Iterator[tuple[str, int | None, float, float]]:
        yield from ((name, None, *one) for name, one in self._overall.items())
        by_look = self.stops | {"unreached": self.unreached, "skipped": self._skipped}
        for name, shares in by_look.items():
            yield from ((name, k, *self._share(share)) for k, share in enumerate(shares, 1))
        for arm in self._several:
            yield f"succeeded: {arm}", None, *self._share(self.arm_power[arm])
            yield f"dropped: {arm}", None, *self._share(self.dropped[arm])

    def _stopping(self, first: int = 0) -> render.Section:
        used = [name for name, shares in self.stops.items() if shares.any() or name == "success"]
        lines = [
            [f"{k + 1}: {when}", *(self._share(self.stops[n][k]).as_share() for n in used)]
            for k, when in enumerate(look._when(self.trial.time_unit) for look in self.trial.looks)
        ]
        return render.Section(["stops at look", *used], lines[first:])

    def _calendar_notes(self) -> list[str]:
        notes = []
        for k, look in enumerate(self.trial.looks):
            last, unreached = k + 1 == len(self.trial.looks), self.unreached[k]
            if unreached:
                instead = "It is held when the last subject leaves" if last else "It is skipped"
                if look.time:
                    instead = f"It is held at {look._date(self.trial.time_unit)}"
                notes += [
                    f"Look {k + 1} does not reach its {look.events:,} events in "
                    f"{percent(unreached)} of trials. {instead} then."
                ]
            if (overtaken := self._skipped[k] - unreached * (not look.time)) > 1e-12:
                notes += [
                    f"Look {k + 1} is skipped in {percent(overtaken)} of trials, as a later look "
                    "falls due first."
                ]
        return notes

    def _notes(self) -> list[str]:
        notes = self.trial._notes() + self._calendar_notes()
        if (past := self._endings["past_data"].mean()) > _OFTEN:
            stopped = np.unique(self._endings["look"][self._endings["past_data"] > 0])
            summaries = {repr(self.trial._benefits[int(k)].summary) for k in stopped}
            notes += [
                f"{percent(past)} of trials stop when {' or '.join(sorted(summaries))} depends on "
                "times past an arm's longest follow-up, so that the decision rests partly on the "
                "prior's tail. Look later, or choose an earlier horizon."
            ]
        return notes

    def _page(self, *headlines: str) -> render.Page:
        power, *means = self._overall.values()
        unit = f" ({self.trial.time_unit})" * bool(self.trial.time_unit)
        titles = ["", self._measure, "size", "events", f"duration{unit}"]
        overall = render.Section(titles, [["expected", power.as_share(), *map(str, means)]])
        facts = [
            *headlines,
            *self.trial._facts(),
            f"Truth: {self._truths}",
            f"{self.trials:,} simulated trials; ± is the Monte Carlo standard error",
        ]
        arms = [
            [
                str(arm),
                *(self._share(one[arm]).as_share() for one in (self.arm_power, self.dropped)),
            ]
            for arm in self._several
        ]
        by_arm = [render.Section(["arm", "success", "dropped"], arms)] if arms else []
        return render.Page(facts, [overall, self._stopping(), *by_arm], self._notes())
