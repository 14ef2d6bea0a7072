"""A few trials that go to one look and decide nothing, to see what data it will have."""

import math

import numpy as np

from .._core.trials import ClosedForm, Outcome
from .._errors import warn
from ._design import TrialDesign
from ._scenario import Endings, Running, Scenario, has_look

_FEW, _ENOUGH = 2, 40  # trials. Most designs are cleared by the first few


def held_at(scenario: Scenario, index: int, count: int, seed: int) -> Endings:
    """Those of `count` trials that hold a look, if none before it stops them or drops an arm."""
    no_rule = {"success": math.inf, "futility": -1, "predictive": 0, "keep": 0}
    idle = scenario._replace(looks=[look | no_rule for look in scenario.looks])
    endings = idle.ending_at(index).endings(count, seed, Running())
    return np.extract(endings["outcome"] == Outcome.FUTILITY, endings)


def warn_if_unworkable(trial: TrialDesign, scenario: Scenario, seed: int) -> None:
    for k, look in enumerate(trial.looks):
        faults = (_fault(trial, scenario, k, count, seed) for count in (_FEW, _ENOUGH))
        if look._decides and next(faults) and (fault := next(faults)):
            warn(f"Look {k + 1} cannot work as planned. In each of {_ENOUGH} trials, {fault}.")


def _fault(trial: TrialDesign, scenario: Scenario, index: int, count: int, seed: int) -> str:
    look, question = trial.looks[index], scenario.analysis.questions[index]
    endings = held_at(scenario, index, count, seed)
    if not endings.size:
        return "it was skipped, as a later look fell due first or its events never came"
    if endings.size < count:
        return ""
    if not look.time and has_look(endings["unreached"], index).all():
        return f"there were never {look.events:,} events. Wait for fewer, or give it a time too"
    if not endings["events"].any():
        return "it had no events. Check that the looks and the truths are in one unit of time"
    reachable = question.horizon < math.inf or question.closed_form is ClosedForm.OF_QUANTILE
    if reachable and (look.success or look.futility or look.keep) and endings["past_data"].all():
        return (
            f"{trial._benefits[index].summary!r} depended on times that no one in some arm had "
            "reached, so that the prior's tail would decide. Look later, or give the look a "
            "summary with an earlier horizon"
        )
    return ""
