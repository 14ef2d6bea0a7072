"""Rows whose event is known only to lie between two times: `time` and `upper`."""

import datetime
import functools
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from .._message import Message, mention, remedy
from ._arguments import ONLY_IN_FIT, DataArguments
from ._columns import Column, Mask
from ._events import Outcomes
from ._messages import refusal, shown
from ._numbers import SAME_TIME, finite, nonnegative, number

Floats = NDArray[np.float64]

_NO_VALUE = {".", "-", "na", "n/a", "#n/a", "<na>", "nan", "nat", "none", "null", "\\n"}
# How text spells the open end of each argument.
OPEN_ENDS = {
    "time": _NO_VALUE | {"-inf", "-infinity", "-∞"},
    "upper": _NO_VALUE | {"inf", "+inf", "infinity", "+infinity", "∞", "+∞"},
}

_KINDS = "exact", "left-censored", "right-censored", "interval-censored"
_EXACT, _LEFT, _RIGHT, _INTERVAL = range(4)
_NAMED_ENDS = re.findall(
    r"(\w+)/(\w+)",
    "lower/upper left/right l/r l/u lo/hi low/high last_well/first_ill last_neg/first_pos "
    "last_negative/first_positive",
)
_NINES = re.compile(r"99+(\.9+)?")
_FAR = 5  # times the largest lower end
_IF_A_CODE = Message(
    "If that stands for no event yet, {}.", remedy("open_code", "leave those cells empty")
)
NO_STATUS = Message(
    " cannot be used with `upper`, since the ends alone say what happened. Leave it out, once the "
    "upper end is empty if there was no event, the ends are equal for an exact time, and the lower "
    "end is 0 or empty for an event before the first visit."
)
_ONE_ROW = (
    "Give one row for each subject: its last visit without the event as the time, and its first "
    "with the event, if any, as the upper end."
)


class Bounds(NamedTuple):
    """Each row's lower end and its kind, and whether the ends were durations."""

    lower: Floats
    kinds: NDArray[Any]
    durations: bool

    def counted(self, ends: Outcomes) -> Outcomes:
        """The outcomes, with the kinds of row as the codes that a summary counts."""
        meanings = tuple(("kinds", kind) for kind in _KINDS)
        return ends._replace(codes=np.where(ends.status, self.kinds, _RIGHT), meanings=meanings)

    def are_real(self, keep: Mask | None, counts: Floats | None, given: DataArguments) -> bool:
        """Whether any subject has an interval. If so, what cannot allow for that is refused."""
        wide = self.kinds != _EXACT if counts is None else (self.kinds != _EXACT) & (counts > 0)
        if not (wide if keep is None else wide & keep).any():
            return False
        if not given.takes_intervals:
            raise ValueError(f"Some times are left- or interval-censored. {ONLY_IN_FIT}")
        for name in "id", "strata", "weights", "cluster", "adjust":
            if getattr(given, name) is not None:
                advice = _ONE_ROW if name == "id" else "The model for them does not allow for it."
                problem = " cannot be used with left- or interval-censored times. "
                raise ValueError(mention(name) + problem + advice)
        return True


def intervals(columns: dict[str, Column], given: DataArguments) -> Bounds:
    """Check both ends. In `columns`, both then become each row's last finite time.

    So the other checks see right-censored rows, whose events are at their upper ends.
    """
    _refuse_status(columns, given)
    first, second = _opened(columns["time"], -np.inf), _opened(columns["upper"], np.inf)
    lower, timed = nonnegative(first, given.results_unit)
    upper, upper_timed = finite(second, given.results_unit)
    everyone = np.ones(lower.size, np.bool_)
    lower, closed = np.where(first.present(everyone), lower, 0), second.present(everyone)
    upper, blank = np.where(closed, upper, lower), ~closed & ~first.present(everyone)
    if timed != upper_timed and (upper[closed] if timed else lower).any():
        raise TypeError(
            f"One of {first.title} and {second.title} holds durations and the other plain numbers, "
            "whose unit is unknown. Give both in the same way."
        )
    if blank.any() and given.missing == "raise" and "id" not in columns:
        advice = Message('Fill in one end or both, or drop those rows with `missing="drop"`.')
        raise refusal(f"{first.title} and {second.title} are both missing", advice, blank)
    if (backwards := upper < lower * (1 - SAME_TIME)).any():
        advice = "Correct those rows, or swap the columns. " + _IF_A_CODE
        raise refusal(f"{second.title} is before {first.title}", advice, backwards, upper.item)
    if first.open_ended and (marked := first.open_ended[0] & closed).any():
        problem = f"{first.title} is {first.open_ended[1]}, as if censored, but has an upper end"
        raise refusal(problem, "Remove the mark or the upper end.", marked)
    wide = lower < upper * (1 - SAME_TIME)
    last, kinds = np.where(wide, upper, lower), np.where(lower > 0, _INTERVAL, _LEFT)
    if given.upper is not None:  # a CensoredData states each row's kind
        _warn_of_codes(columns, lower, last, closed)
    if "entry" in columns:
        lower = _from_entry(columns, lower, last, given.results_unit)
        wide = lower < last * (1 - SAME_TIME)
    for one in first, second:
        ends = blank if blank.any() else None
        read = Column(one.argument, one.name, last, ends, open_ended=(~closed & ~blank, "open"))
        columns[one.argument] = read
    return Bounds(np.where(wide, lower, last), kinds * wide, timed or upper_timed)


@functools.lru_cache(64)  # every fit to named columns asks
def other_ends(name: str) -> frozenset[str]:
    """What the other end of an interval may be called, in lower case, if `name` is one end."""
    name = name.casefold()
    return frozenset(
        name[: found.start()] + other + name[found.end() :]
        for pair in _NAMED_ENDS
        for own, other in (pair, pair[::-1])
        for found in re.finditer(own, name)
    )


def warn_of_other_end(name: str, known: Iterable[Any], used: Iterable[str | None]) -> None:
    """Warn if the times' column and one that was not asked for are named as an interval's ends."""
    names = other_ends(name) - {str(one).casefold() for one in used}
    if other := next((one for one in known if str(one).casefold() in names), None):
        warn(
            f"Columns {shown(name)} and {shown(other)} look like the ends of intervals, but were "
            "not read as such. If each event is known only to lie between the two, give the "
            + Message("lower end as the time, and the upper end as `upper=`.")
        )


def _refuse_status(columns: Mapping[str, Column], given: DataArguments) -> None:
    """A status beside the ends may mark events, or exact times, or each kind of censoring."""
    for name in "event", "censored", "cause", "event_value", "censor_value":
        if name in columns or getattr(given, name) is not None:
            raise TypeError(mention(name) + NO_STATUS)


def _opened(column: Column, infinity: float) -> Column:
    """The column, with every way to write its open end as missing."""
    if column.levels is not None:
        words = OPEN_ENDS[column.argument]
        levels = [
            None if str(v).strip().casefold() in words or number(v) == infinity else v
            for v in column.levels
        ]
        if any(isinstance(v, datetime.timedelta) for v in levels):
            levels = [datetime.timedelta() if number(v) == 0 else v for v in levels]
        rows = np.array([v is None for v in levels])[column.values]
        return column._replace(levels=levels, missing=rows)
    if column.values.dtype.kind == "f":
        return column._replace(missing=~column.present(column.values != infinity))
    return column


def _from_entry(columns: Mapping[str, Column], lower: Floats, last: Floats, unit: str) -> Floats:
    """The lower ends, of which the open ones start at entry."""
    entered = columns["entry"]
    entry, wide = nonnegative(entered, unit)[0], entered.present(lower < last)
    for end, rows, times in ("time", wide & (lower > 0), lower), ("upper", wide, last):
        if (late := rows & (entry * (1 - SAME_TIME) > times)).any():
            advice = "A subject enters without the event, so its interval starts then or later."
            problem = f"{entered.title} is after {columns[end].title}"
            raise refusal(problem, advice, late, entry.item)
    return np.where(wide, np.maximum(lower, entry), lower)


def _warn_of_codes(
    columns: Mapping[str, Column], lower: Floats, last: Floats, closed: Mask
) -> None:
    """Warn of an empty column, and of subjects with no event whose upper end is not left open."""
    for one in columns["time"], columns["upper"]:
        if one.missing is not None and one.missing.all() and lower.size > 2:
            warn(f"{one.title} is empty, so that end is open in every row. Check the column.")
    if not (wide := lower < last).any():
        return
    title, top = columns["upper"].title, last[wide].max()
    counts = nonnegative(columns["counts"])[0] if "counts" in columns else np.ones(lower.size)
    none_open, far = not (~closed & (lower > 0)).any(), top > _FAR * lower.max() > 0
    # Values under a limit of detection are left-censored, with most of the exact ones above it.
    exact = closed & ~wide
    doubtful = np.nansum(counts[exact]) > 2 and (lower[wide].any() or np.median(last[exact]) <= top)
    if (far and lower.size > 5) or (none_open and _NINES.fullmatch(shown(top))):
        warn(f"{title} holds {shown(top)}, which was read as a time. " + _IF_A_CODE)
    elif none_open and doubtful:
        warn(
            "No row is right-censored, and those with equal ends were read as events at "
            f"exact times. For a subject with no event yet, leave {title} empty."
        )
    if zeros := np.count_nonzero(closed & (last == 0)):
        warn(f"{title} is 0 in {zeros:,} of the rows, so those are events at 0. " + _IF_A_CODE)
