"""The data of a running trial, checked against its plan."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, number
from .._data import DataArguments, DataError, Observations, listed, observations, refusal, shown
from .._data._columns import column
from .._data._numbers import nonnegative
from .._errors import warn
from ._analysis import NO_ROWS
from ._design import TrialDesign

Flags = NDArray[np.bool_]


class Interim(NamedTuple):
    rows: Observations
    arms: dict[Hashable, NDArray[np.intp]]  # each one's positions among the rows
    entry: Floats
    followed: Flags
    now: float
    slack: float  # how far a date may be off, because the data were rounded

    def groups(self) -> dict[Hashable, Observations]:
        return {arm: self.rows.taken(at) if at.size else NO_ROWS for arm, at in self.arms.items()}

    def next_look(self, trial: TrialDesign) -> tuple[int, bool]:
        """The first look that is not in the past, and whether it is due now."""
        dates = np.sort((self.entry + self.rows.time)[self.rows.status > 0])
        first, due = 0, False
        for k, look in enumerate(trial.looks):
            date = look.time or math.inf
            if look.events and look.events <= dates.size:
                date = min(date, self.now if look.events == dates.size else dates[look.events - 1])
            date = max(date, look.not_before or 0)
            if date <= self.now * (1 + 1e-9):
                due = date >= self.now - self.slack
                first = k + (not due)
        if first == len(trial.looks):
            raise ValueError(
                f"The data exceed the plan: the last look was at {trial.looks[-1]._when()}, but "
                f"now is {self.now:g} and there are {dates.size:,} events. The trial is over."
            )
        return first, due


def interim_from(
    trial: TrialDesign, given: DataArguments, enrolled: Any, now: float, lost: Any
) -> Interim:
    """`enrolled`, `now` and `lost` are as in `Trial.forecast`."""
    now = number(now, "now, the time since the start of accrual,")
    if not 0 <= now <= 1e150:
        raise ValueError(f"now must be finite and not negative, not {now:g}.")
    try:
        rows = observations(given)
    except DataError as error:
        if not error.advises("missing"):
            raise
        remedy = "Fill them in: a subject who was left out would be taken as yet to enrol."
        raise error.with_remedy(remedy) from None
    arms = _arms(trial, rows)
    entry = _numbers(given, enrolled, "enrolled", rows.time.size)
    slack = max(_rounding(np.r_[entry, rows.time]), 1e-6 * now)
    seen = entry + rows.time
    if (late := seen > now + slack).any():
        raise refusal(
            f"The data lie in the future: enrolled plus time is after now, {now:g},",
            "Count enrolled and now from the start of accrual, and time from each subject's "
            "enrolment, all in one unit.",
            late,
            seen.__getitem__,
        )
    censored = rows.status == 0
    if lost is None:
        followed = censored & (seen >= now - slack)
    else:
        followed = censored & ~_flags(given, lost, "lost", rows.time.size)
    interim = Interim(rows, arms, entry, followed, now, slack)
    _check_accrual(trial, interim)
    if lost is None:
        _check_losses(trial, interim)
    return interim


def _arms(trial: TrialDesign, rows: Observations) -> dict[Hashable, NDArray[np.intp]]:
    if rows.groups is None and len(trial.arms) > 1:
        raise TypeError("group is None. Pass each row's arm, or the name of that column.")
    found = rows.groups or dict.fromkeys(trial.arms, np.arange(rows.time.size))
    if unknown := [label for label in found if label not in trial.arms]:
        raise ValueError(
            f"group has {listed(unknown)}, but the trial's arms are {listed(list(trial.arms))}."
        )
    for arm, positions in found.items():
        if positions.size > trial.arms[arm]:
            raise ValueError(
                f"The data exceed the plan: {shown(arm)} has {positions.size:,} subjects, but the "
                f"trial has {trial.arms[arm]:,}. If it has grown, use trial.replace(arms=...)."
            )
    return {arm: found.get(arm, np.empty(0, np.intp)) for arm in trial.arms}


def _numbers(given: DataArguments, source: Any, name: str, size: int) -> Floats:
    values = column(source, name, given.data)
    if values.values.size != size:
        raise ValueError(
            f"{values.title} has length {values.values.size:,}, but time has length {size:,}."
        )
    if values.missing is not None:
        raise refusal(f"{values.title} is missing", "Fill in those rows.", values.missing)
    try:
        return nonnegative(values, given.unit if name == "enrolled" else None)[0]
    except DataError as error:
        if not error.advises("subtract_start"):
            raise
        remedy = "Subtract the date on which accrual began, and pass the durations."
        raise error.with_remedy(remedy) from None


def _flags(given: DataArguments, source: Any, name: str, size: int) -> Flags:
    values = _numbers(given, source, name, size)
    if (bad := (values != 0) & (values != 1)).any():
        remedy = "Give True or 1 for a subject who is no longer followed."
        raise refusal(f"{name} is neither 0 nor 1", remedy, bad, values.__getitem__)
    return values > 0


def _rounding(values: Floats) -> float:
    """The error that rounding may have left in a sum of two values, judged by their decimals."""
    for decimals in range(6):
        scaled = values * 10**decimals
        if np.allclose(scaled, np.round(scaled), rtol=2e-7, atol=0):
            return 1.001 / 10**decimals if decimals else 0.5  # whole ones are taken as exact
    return 0


def _check_accrual(trial: TrialDesign, interim: Interim) -> None:
    waiting, now = trial.size - interim.entry.size, interim.now
    if waiting and trial._enrolment().share_by(now) > 1 - 1e-9:
        raise ValueError(
            f"{waiting:,} of the {trial.size:,} subjects have yet to enrol, but the plan's accrual "
            f"is over by {now:g}. Give the date by which they will, with "
            "trial.replace(accrual=...), or the sizes as they stand, with trial.replace(arms=...)."
        )


def _check_losses(trial: TrialDesign, interim: Interim) -> None:
    """Warn if many seem lost. Times often end at a last visit, which comes before the cut-off."""
    rows = interim.rows
    expected = sum(
        table.hazard(rows.time[at]).clip(max=1).sum()
        for table, at in zip(trial._enrolment().dropout, interim.arms.values(), strict=True)
        if table is not None
    )
    censored = int(np.count_nonzero(rows.status == 0))
    lost = censored - int(interim.followed.sum())
    if lost > censored / 2 and lost > 3 * expected + 3:
        warn(
            f"{lost:,} of the {censored:,} censored subjects were last seen before now, "
            f"{interim.now:g}, and so are taken as lost: they will have no events. If they are "
            "still followed, pass lost=, a column that is True for those who really are lost."
        )
