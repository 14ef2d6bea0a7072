"""Designs, as their arguments, and the simulated trials of a study."""

from typing import Any

import numpy as np

from .._checks import Floats
from .._core.trials import Outcome
from .._trials import Effect, Forecast, Look, Study, Trial
from .._trials._scenario import ENDING, has_look
from .._trials._search import SizeSearch
from .._trials._threshold import ThresholdSearch
from ._kinds import Flags, Integers, kind, need, record, within

REFUSED: dict[type, str] = {
    Forecast: "It draws its futures again whenever it is asked, which another release would do "
    "differently. Save its study, if it has one, and the arrays that you need of it."
}
_COUNTS = "outcome", "size", "events", "unreached", "skipped"

record("effect", Effect, "hazard_ratio delay")
_OWN = "summary better margin goal"
record("look", Look, f"time events success futility predictive imputations not_before keep {_OWN}")
_PLAN = "arms accrual looks summary margin goal better prior dropout draws"
record("trial", Trial, f"{_PLAN} strata time_unit")


def _study_parts(study: Study) -> tuple[Any, ...]:
    ends = study._endings
    counts = ends["look"] + 1, *(ends[name] for name in _COUNTS)
    return (
        study.trial, study._truths, study._measure, *(one.astype(np.int64) for one in counts),
        ends["duration"], ends["probability"], ends["past_data"] > 0,
        ends["succeeded"].astype(np.int64), ends["dropped"].astype(np.int64),
    )  # fmt: skip


@kind("study", Study, _study_parts)
def _study(
    trial: Trial,
    truths: str,
    measure: str,
    look: Integers,
    outcome: Integers,
    size: Integers,
    events: Integers,
    unreached: Integers,
    skipped: Integers,
    duration: Floats,
    probability: Floats,
    past_data: Flags,
    succeeded: Integers | None,
    dropped: Integers | None,
) -> Study:
    n, looks = look.size, len(trial.looks)
    need(n and probability.shape == (n,), "its columns are empty or differ in length")
    arms = 2 ** len(trial.arms)
    if succeeded is None or dropped is None:  # then the only treated arm is the last
        need(len(trial.arms) <= 2, "it does not say which arms succeeded")
        succeeded, dropped = (
            arms // 2 * (outcome == k) for k in (Outcome.SUCCESS, Outcome.FUTILITY)
        )
    columns = {
        "outcome": (outcome, max(Outcome)), "look": (look - 1, looks - 1),
        "size": (size, trial.size), "events": (events, trial.size),
        "unreached": (unreached, 2**looks - 1), "skipped": (skipped, 2**looks - 1),
        "duration": (duration, np.inf), "past_data": (past_data, 1),
        "succeeded": (succeeded, arms - 1), "dropped": (dropped, arms - 1),
    }  # fmt: skip
    endings = np.empty(n, ENDING)
    endings["probability"] = probability
    for name, (column, most) in columns.items():
        within(column, 0, most, n, name)
        endings[name] = column
    for k, one in enumerate(trial.looks):
        reached = one.events or not has_look(endings["unreached"], k).any()
        need(reached, "a look that waits for no events is unreached")
    return Study(trial, endings, truths, measure)


def _check_search(found: SizeSearch) -> None:
    for column in found.sizes, found.powers, found.mcse:
        within(column, 0, 1e9, found.sizes.size, "its curve")


def _check_spending(found: ThresholdSearch) -> None:
    sizes = {len(found.spending), len(found.mcses)}
    need(sizes in ({0}, {len(found.trial.looks)}), "its spending does not fit its looks")


_TYPES: dict[str, Any] = {"trial": Trial, "study": Study}
record(
    "threshold search",
    ThresholdSearch,
    "trial threshold mcse level study spending mcses binding",
    _check_spending,
    **_TYPES,
)
record(
    "size search", SizeSearch, "trial size target study sizes powers mcse", _check_search, **_TYPES
)
