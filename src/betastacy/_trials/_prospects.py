"""What a design's looks make of a running trial's futures."""

import math
from functools import cached_property
from typing import Generic

from .._core.trials import Outcome
from ._design import D
from ._futures import SubjectFutures
from ._scenario import Running
from ._study import STOPS, Estimate, Study


class Prospects(Generic[D]):
    """`due` is the outcome, and each treated arm's P, of a look that is held now, if one is.

    The later looks cost many times what the futures do. They wait until they are asked for, unless
    the caller said how to run them.
    """

    def __init__(self, trial: D, futures: SubjectFutures, due: bool, running: Running) -> None:
        scenario, size, seed = futures
        self.trial, self.due, self.first = trial, None, scenario.first
        if due:
            outcome, chances = scenario.hold(size, seed)
            self.due = outcome, chances.tolist()
            scenario = scenario.after(chances)
        scenario = scenario._replace(first=min(self.first + due, len(scenario.looks) - 1))
        self.futures = futures._replace(scenario=scenario)
        if running != Running():
            self.study = self._conducted(running)

    @cached_property
    def study(self) -> Study[D]:
        return self._conducted(Running())

    @property
    def success(self) -> Estimate:
        last = self.first + 1 == len(self.trial.looks)
        if self.due and (self.due[0] != Outcome.UNDECIDED or last):
            return Estimate(float(self.due[0] == Outcome.SUCCESS), 0.0)
        return self.study._overall["power"]

    def _conducted(self, running: Running) -> Study[D]:
        scenario, size, seed = self.futures
        truths = f"the posterior at time {scenario.start.now:g}"
        return Study(self.trial, scenario.endings(size, seed, running), truths, "success")

    def facts(self) -> list[str]:
        trial, facts = self.trial, [self.trial._benefit()]
        for k, look in enumerate(trial.looks[self.first :], self.first):
            own = trial._benefits[k].words(trial.arms, trial.time_unit)
            facts += [f"At look {k + 1}: {own}"] * bool(look._own)
        if self.first:
            past = f"Looks 1 to {self.first} are" if self.first > 1 else "Look 1 is"
            facts += [f"{past} in the past, and the trial is taken to have gone on"]
        chance = self.study._overall["power"].as_share()
        if self.due is None:
            return [*facts, f"Predictive probability of success: {chance}"]
        (outcome, chances), treated = self.due, list(trial.arms)[-len(self.due[1]) :]
        last = self.first + 1 == len(self.trial.looks)
        result = next(name for name, one in STOPS.items() if one == outcome)
        result = f"stops with {result}" if outcome or last else "goes on"
        gone = [str(arm) for k, arm in enumerate(treated) if self.futures.scenario.dropped & 2 << k]
        result += f" without {', '.join(gone)}" * bool(gone and not (outcome or last))
        each = zip(chances, treated, strict=True)
        found = ", ".join(f"{p:.4f}" + f" for {arm}" * (len(treated) > 1) for p, arm in each)
        found = f"P is {found}, and " * (not math.isnan(chances[0]))
        facts += [f"Look {self.first + 1} is due now: {found}the trial {result}"]
        if not last:
            overruled = " if it went on" if outcome else ""
            facts += [f"Predictive probability of success{overruled}: {chance}"]
        return facts

    def notes(self) -> list[str]:
        trial, scenario, notes = self.trial, self.futures.scenario, []
        ahead = (one.summary for one in trial._benefits[self.first :] if not one.summary._relative)
        if far := [one for one in ahead if self.futures.longest.min() < one._horizon < math.inf]:
            notes += [
                f"An arm's follow-up does not yet reach the horizon of {far[-1]!r}, so the "
                "probability of success rests on the tail too."
            ]
        waiting = trial.size - scenario.start.time.size
        if waiting and scenario.enrolment.share_by(scenario.start.now) > 1 - 1e-9:
            notes += [
                f"The plan's accrual is over, and the {waiting:,} subjects who are yet to enrol "
                "are taken to come at the rate so far. If enrolment has closed, give the sizes as "
                "they stand, with trial.replace(arms=...)."
            ]
        return notes + trial._notes() + self.study._calendar_notes()
