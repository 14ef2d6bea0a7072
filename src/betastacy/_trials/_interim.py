"""The data of a running trial or a fleet, checked against any plan."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from .._checks import Floats, number, positive, whole
from .._core import PosteriorTable
from .._data import DataArguments, DataError, Observations, listed, observations, refusal, shown
from .._data._codes import Codes
from .._data._columns import Column, collected, column, is_lazy
from .._data._numbers import nonnegative
from .._data._observations import check_options, durations_refused
from .._data._units import SECONDS_IN, converted
from .._errors import warn
from .._message import Message, joined, mention, remedy
from .._priors import NO_PRIOR
from .._results._text import percent
from ._analysis import NO_ROWS
from ._calendar import Calendar, calendar_for, is_date
from ._design import TrialDesign
from ._scenario import Enrolment

Flags = NDArray[np.bool_]

_MOST_UNITS = 1e12
_GRACES = np.geomspace(1 / 50, 1 / 3, 24)  # as shares of the time since the first enrolment
_CROWDED = 3  # last visits stand out from losses by this ratio of rates
_NEEDED = 5 + 40 * _GRACES  # and this gain in log likelihood, as a long grace is less plausible
_STRAGGLING = 1.2  # the earliest of them are too thinly spread to stand out


@dataclass(frozen=True)
class Interim:
    rows: Observations
    counts: Floats
    arms: dict[Hashable, NDArray[np.intp]]  # each one's positions among the rows
    entry: Floats
    followed: Flags
    now: float
    slack: float  # how far a date may be off, because the data were rounded
    plan: Enrolment
    calendar: Calendar
    warranty: float
    inclusive: bool  # times count both their first and their last day
    grace: float = 0  # a subject who was last seen within this time of now is taken as followed

    @cached_property
    def tables(self) -> list[PosteriorTable]:
        return [NO_PRIOR.posterior(None, rows) for rows in self.groups().values()]

    @cached_property
    def enrolled(self) -> list[int]:
        return [int(self.counts[at].sum()) for at in self.arms.values()]

    @property
    def waiting(self) -> int:
        return sum(self.plan.sizes) - sum(self.enrolled)

    @property
    def events(self) -> int:
        return int(self.counts @ self.rows.status)

    @property
    def lost(self) -> Flags:
        return np.asarray(
            ~self.followed & (self.rows.status == 0) & (self.rows.time < self.warranty)
        )

    def past_events(self) -> tuple[Floats, NDArray[np.int64]]:
        """Their dates in order, and the total before the first and after each."""
        at = np.flatnonzero(self.rows.status)
        dates = (self.entry + self.rows.time)[at].clip(max=self.now)
        order = dates.argsort()
        return dates[order], np.append(0, self.counts[at][order].cumsum()).astype(np.int64)

    def groups(self) -> dict[Hashable, Observations]:
        return {arm: self.rows.taken(at) if at.size else NO_ROWS for arm, at in self.arms.items()}

    def next_look(self, trial: TrialDesign) -> tuple[int, bool]:
        """The first look that is not in the past, and whether it is due now."""
        dates, first, due = self.past_events()[0], 0, False
        for k, look in enumerate(trial.looks):
            date = look.time or math.inf
            if look.events and look.events <= dates.size:
                date = min(date, self.now if look.events == dates.size else dates[look.events - 1])
            date = max(date, look.not_before or 0)
            if date <= self.now * (1 + 1e-9):
                due = date >= self.now - max(self.slack, 0.999 * self.calendar.day)
                first = k + (not due)
        if first == len(trial.looks):
            raise ValueError(
                "The data exceed the plan: the last look was at "
                f"{trial.looks[-1]._when(trial.time_unit)}, but now is {self.now:g} and there are "
                f"{dates.size:,} events. The trial is over."
                + f" Times are read as {self.calendar.unit}."
                * bool(self.calendar.unit)
            )
        return first, due


def interim_from(
    trial: TrialDesign | None,
    given: DataArguments,
    enrolled: Any,
    now: Any,
    lost: Any,
    total: Any = None,
    warranty: Any = None,
) -> Interim:
    """The last five are as in `forecast`."""
    if is_lazy(given.data):
        given = given._replace(data=collected(given.data, lambda name: True))
    rows, unit = _rows(given, is_date(now)), given.results_unit
    counts = np.ones(rows.time.size) if rows.counts is None else rows.counts.copy()
    calendar, entry, now = _dates(given, enrolled, now, rows.time.size)
    if trial:
        trial._check_unit(rows.input_log, "the forecast")
    calendar = calendar._replace(unit=rows.input_log.unit or (trial and trial.time_unit) or "")
    rounded = np.r_[entry, rows.time] if calendar.origin is None else rows.time
    source = given.time_unit or unit  # they were rounded before they were converted
    slack = _rounding(converted(rounded, unit, source)) * (SECONDS_IN[source] / SECONDS_IN[unit])
    slack = max(slack, 1e-6 * now)
    day = _extra_day(calendar, now, (entry + rows.time).max(initial=0), slack)
    entry = entry - day
    if (late := (seen := entry + rows.time) > now + slack).any():
        advice = (
            "Count enrolled and now from the start of accrual, and time from each subject's "
            "enrolment, all in one unit."
        )
        raise refusal(
            f"The data lie in the future: enrolled plus time is after now, {calendar.named(now)},",
            joined([advice * (calendar.origin is None), _units(calendar)]),
            late,
            lambda row: calendar.dates(seen[row]),
        )
    warranty = math.inf if warranty is None else positive(warranty, "warranty")
    rows = _covered(rows, warranty)
    arms, plan = (_arms(trial, rows), trial._enrolment()) if trial else _plan(rows, counts, total)
    going = (rows.status == 0) & (rows.time < warranty)
    interim = Interim(
        rows, counts, arms, entry, going, now, slack, plan, calendar, warranty, day > 0
    )
    _check_accrual(interim)
    if lost is not None:
        going = going & ~_flags(_column(given, lost, "lost", going.size))
        _check_visits(interim := replace(interim, followed=going))
        return interim
    grace = _grace(interim)
    interim = replace(interim, followed=going & (seen >= now - max(slack, grace)), grace=grace)
    _check_losses(interim)
    return interim


def _rows(given: DataArguments, dated: bool) -> Observations:
    """Beside dates, `unit` is also that of plain times, unless they have a `time_unit`."""
    check_options(given)
    unstated = dated and not given.time_unit
    try:
        rows = observations(given._replace(unit=None) if unstated else given)
    except DataError as error:
        if not error.advises("missing"):
            raise
        advice = "Fill them in: a subject who was left out would be taken as yet to enrol."
        raise error.with_remedy(advice) from None
    if rows.counts is not None and (bad := rows.counts % 1 > 0).any():
        advice = "A forecast counts whole subjects."
        raise refusal("counts is not a whole number", advice, bad, rows.counts.__getitem__)
    if unstated:
        return rows.in_unit(rows.input_log.unit or given.results_unit, given.results_unit)
    return rows


def _dates(given: DataArguments, enrolled: Any, now: Any, n: int) -> tuple[Calendar, Floats, float]:
    """The calendar, and on it each subject's enrolment and now."""
    values = _column(given, enrolled, "enrolled", n)
    if values.missing is not None:
        raise refusal(f"{values.title} is missing", "Fill in those rows.", values.missing)
    if is_date(now):
        calendar, entry = calendar_for(values, now, given.results_unit)
        return calendar, entry, float(calendar.times(now, "now"))
    if not 0 <= (now := number(now, "now")) <= 1e150:
        raise ValueError(mention("now") + f" must be finite and not negative, not {now:g}.")
    try:
        entry, durations = nonnegative(values, unit := given.results_unit)
    except DataError as error:
        if not error.advises("subtract_start"):
            raise
        raise error.with_remedy(Message("Give `now` as a date too.")) from None
    if durations and given.time_unit:
        raise durations_refused(values)
    return Calendar(), converted(entry, given.time_unit or unit, unit), now


def _extra_day(calendar: Calendar, now: float, last: float, slack: float) -> float:
    """A day, if the latest time ends so long after now, as end - start + 1 does. Otherwise 0."""
    if day := calendar.day:
        return day * (slack < last - now <= day + slack)
    days = (SECONDS_IN["days"] / SECONDS_IN[unit] for unit in ("years", "months", "weeks", "days"))
    fitting = [day for day in days if abs(last - now - day) <= slack + day / 50 and day < now / 20]
    return fitting[-1] if fitting and last - now > slack else 0


def _units(calendar: Calendar) -> str:
    if calendar.origin is None:
        return Message("`now` is read as {}.", calendar.unit) if calendar.unit else ""
    return f"Times are read as {calendar.unit}. " + remedy(
        "plain_unit", "If they are not, pass time_unit=."
    )


def _covered(rows: Observations, warranty: float) -> Observations:
    """No event is reported after the warranty, so no time at risk counts there."""
    if (late := (rows.status > 0) & (rows.time > warranty * (1 + 1e-9))).any():
        advice = Message("Give `warranty` in the unit of the times, or mark those rows censored.")
        raise refusal("An event comes after the warranty", advice, late, rows.time.__getitem__)
    return rows._replace(time=rows.time.clip(max=warranty))


def _plan(rows: Observations, counts: Floats, total: Any) -> tuple[dict[Any, Any], Enrolment]:
    """With no design, the groups go on in their proportions so far."""
    if not counts @ rows.time > 0:
        raise ValueError("A forecast learns from the time at risk, and these data have none.")
    groups = rows.groups or {"all": np.arange(counts.size)}
    arms = {label: at for label, at in groups.items() if counts[at].any()}
    so_far = np.cumsum([0] + [counts[at].sum() for at in arms.values()])
    size = whole(so_far[-1], "counts", 1, _MOST_UNITS)
    if total is not None and (size := whole(total, "total", 1, _MOST_UNITS)) < so_far[-1]:
        raise ValueError(
            Message("`total` is {:,}, but {:,.0f} have enrolled already. ", size, so_far[-1])
            + "It counts all subjects, and not events."
        )
    sizes = np.diff(so_far + np.rint(so_far / so_far[-1] * (size - so_far[-1])))
    return arms, Enrolment(tuple(map(int, sizes)), 0, None, (None,) * len(arms))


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


def _column(given: DataArguments, source: Any, name: str, size: int) -> Column:
    values = column(source, name, given.data)
    if values.values.size != size:
        raise ValueError(
            f"{values.title} has length {values.values.size:,}, but time has length {size:,}."
        )
    return values


def _flags(values: Column) -> Flags:
    """A blank is a no only among nothing but Ys, as in a flag of CDISC's."""
    codes = Codes(values)
    advice = "Give Y, True or 1 for a subject who is no longer followed, and else N, False or 0."
    if values.missing is not None and not codes.found.keys() <= {"y"}:
        raise refusal(f"{values.title} is missing", advice, values.missing)
    if (bad := ~codes.rows([0, 1, "n", "y", None])).any():
        raise refusal(f"{values.title} is neither 0 nor 1", advice, bad, values.cell)
    return codes.rows([1, "y"])


def _rounding(values: Floats) -> float:
    """The error that rounding may have left in a sum of two values, judged by their decimals."""
    for decimals in range(6):
        scaled = values * 10**decimals
        if np.allclose(scaled, np.round(scaled), rtol=2e-7, atol=0):
            return 1.001 / 10**decimals if decimals else 0.5  # whole ones are taken as exact
    return 0


def _grace(interim: Interim) -> float:
    """The time before now in which censored times crowd together, as last visits do."""
    now, counts, seen = interim.now, interim.counts, interim.entry + interim.rows.time
    early = interim.followed & (seen < now - interim.slack)
    if not early.any():
        return 0
    graces = _GRACES * (now - interim.entry.min())
    cases = np.array([counts @ (early & (seen >= now - one)) for one in graces])
    lived = np.array([counts @ (seen - interim.entry.clip(now - one)).clip(0) for one in graces])
    cases = np.array([cases, counts @ early - cases])  # within each grace, and before it
    lived = np.array([lived, counts @ interim.rows.time - lived]).clip(1e-200)
    rates, overall = cases / lived, cases.sum(axis=0) / lived.sum(axis=0)
    gain = xlogy(cases, rates / overall.clip(1e-200)).sum(axis=0) * (rates[0] > _CROWDED * rates[1])
    gain -= _NEEDED
    return float(graces[gain.argmax()] * _STRAGGLING if gain.max() > 0 else graces[0])


def _check_accrual(interim: Interim) -> None:
    """Warn if enrolment is so far from the plan that their units are likely to differ."""
    plan, last, count = interim.plan, interim.entry.max(initial=0), sum(interim.enrolled)
    slow = plan.share_by(last / 4) > 0.99
    fast = count > 10 * (plan.share_by(interim.now) * sum(plan.sizes) + 1)
    if (plan.period or plan.accrual) and (slow or fast):
        problem = (
            f"{count:,} subjects enrolled by time {last:.4g}, far {'later' if slow else 'sooner'} "
            "than the design's accrual has it. Check that the design and the data are in one unit."
        )
        warn(joined([problem, _units(interim.calendar)]))


def _check_visits(interim: Interim) -> None:
    """Warn if those followed have hardly been seen, as when months are read as days."""
    counts = interim.counts * interim.followed
    seen, since = float(counts @ interim.rows.time), float(counts @ (interim.now - interim.entry))
    if counts.sum() > 3 and since > 4 * seen + interim.slack * counts.sum():
        problem = (
            f"The times of those still followed cover only {percent(seen / since)} of the time "
            "since they enrolled. Check that the times and the dates are in one unit."
        )
        warn(joined([problem, _units(interim.calendar)]))


def _check_losses(interim: Interim) -> None:
    """Warn if most seem lost, and few are up to date. Times may end at visits long before now."""
    expected = sum(
        table.hazard(interim.rows.time[at]).clip(max=1).sum()
        for table, at in zip(interim.plan.dropout, interim.arms.values(), strict=True)
        if table is not None
    )
    lost, followed = interim.counts @ interim.lost, interim.counts @ interim.followed
    current = interim.counts @ (interim.entry + interim.rows.time >= interim.now - interim.slack)
    if lost > np.max([followed, 4 * current, 3 * expected + 3]):
        problem = Message(
            "{:,.0f} of the {:,.0f} censored subjects were last seen long before now, and so are "
            "taken as lost: they will have no events. If they are still followed, pass `lost=`, a "
            "column that is true for those who really are lost.",
            lost,
            lost + followed,
        )
        warn(joined([problem, _units(interim.calendar)]))
