"""Rows that cannot be used: refusing them, or dropping them and saying which they were."""

import math
from collections.abc import Mapping
from functools import reduce

import numpy as np

from .._errors import warn
from .._message import Message, joined, remedy
from ._columns import Column, Mask
from ._events import Outcomes
from ._input_log import Tally
from ._messages import DataError, refusal, shown

STATUS = ("event", "censored", "cause")
DROP = Message('`missing="drop"`')
_GIVE_THE_TIMES = "Give the times of those events, or drop the rows with " + DROP + "."
_CHECK_THE_ROLES = "Check that the columns and the codes are not the wrong way round."
_FOLLOW_UP = remedy("fill_follow_up", "fill in the time at which each was last seen")


def complete_rows(
    columns: Mapping[str, Column], ends: Outcomes, idle: Mask | None, missing: str
) -> tuple[Mask | None, list[Tally]]:
    """The rows to keep, or None for all, and why others go. `idle` rows are never at risk."""
    gaps = {
        role: rows
        for role, one in columns.items()
        if (rows := ends.missing if role in STATUS else one.missing) is not None
    }
    reasons = {
        f"{shown(columns[role].name) if columns[role].name else role} is missing": rows
        for role, rows in gaps.items()
        if "upper" not in gaps or role not in ("time", "upper")
    }
    if "upper" in gaps:
        reasons["both ends are missing"] = gaps["upper"]
    if gaps and missing == "raise":
        raise _refused(columns, ends, gaps)
    if idle is not None:
        reasons["no time at risk"] = idle
    if columns["time"].open_ended is not None:
        rows, mark = columns["time"].open_ended
        if (untimed := rows & (ends.status > 0)).any():
            problem = f"{columns['time'].title} is {mark}, though there was an event,"
            if missing == "raise":
                swapped = 2 * untimed.sum() > np.count_nonzero(ends.status) > 2
                raise refusal(problem, _CHECK_THE_ROLES if swapped else _GIVE_THE_TIMES, untimed)
            reasons["the event has no time"] = untimed
    if not reasons:
        return None, []
    lost: Mask = reduce(np.logical_or, reasons.values())
    tallies = [("dropped_by_reason", why, int(rows.sum())) for why, rows in reasons.items()]
    dropped, everyone = _by_outcome(ends, lost), _by_outcome(ends, np.ones_like(lost))
    if imbalance := _selective(dropped, everyone):
        timeless = "time" in gaps and dropped["censored"] > dropped["events"]
        advice = Message(" If those rows have no time, {}.", _FOLLOW_UP) if timeless else ""
        warn(f"Dropping rows may bias the result: {imbalance}." + advice)
    elif (absent := _absent(dropped, everyone)) and (cure := _other_meaning(columns, ends, gaps)):
        warn(f"Rows were dropped, and none of those that remain is {absent}. " + cure)
    return ~lost, tallies + [("dropped_by_outcome", *pair) for pair in dropped.items()]


def _refused(columns: Mapping[str, Column], ends: Outcomes, gaps: Mapping[str, Mask]) -> DataError:
    """The error for missing values. It suggests dropping rows only if that seems unbiased."""
    lost: Mask = reduce(np.logical_or, gaps.values())
    dropped, everyone = _by_outcome(ends, lost), _by_outcome(ends, np.ones_like(lost))
    cure = _other_meaning(columns, ends, gaps)
    if lost.all() and lost.size > 2:
        advice = ["Check the column: a workbook's formulas may have no saved value.", cure]
    elif imbalance := _selective(dropped, everyone):
        advice = [f"Dropping them would bias the result: {imbalance}.", cure or "Fill them in."]
    elif cure and _absent(dropped, everyone):
        advice = [cure, "Otherwise fill them in."]
    else:
        advice = ["Fill them in, or drop those rows with " + DROP + ".", cure]
    lacking = [columns[role] for role in gaps]
    problem = joined((one.title for one in lacking), " or ") + " is missing"
    # Only the command reads the text NA as missing.
    hint = remedy("keep_na_group", "") if lacking[0].argument == "group" else ""
    return refusal(problem, joined(advice) + hint, lost)


def _other_meaning(columns: Mapping[str, Column], ends: Outcomes, gaps: Mapping[str, Mask]) -> str:
    """The remedy if the blanks may mean something, such as that there is no event yet."""
    known = _by_outcome(ends, np.ones(ends.status.size, np.bool_))
    if "censored" in gaps and not (known["events"] and known["censored"]):
        meaning, named = "censored", Message("`event_value=0` and `censor_value=''`")
        if known["censored"]:
            meaning, named = "an event", Message("`event_value=''` and `censor_value=CODE`")
        switch = remedy("censored_as_event", "pass the column as event= instead, with")
        return Message("If a blank means {}, {} {}.", meaning, switch, named)
    if gaps.keys() & {"event", "cause"} and len(ends.censoring) < 10:
        codes = [int(c) if isinstance(c, float) and c.is_integer() else c for c in ends.censoring]
        blank = [*codes, ""] if codes else ""
        return Message("If a blank means censored, say so with `censor_value={!r}`.", blank)
    if "time" in gaps and columns["time"].open_ended is None:
        timeless = _by_outcome(ends, gaps["time"])
        if timeless["censored"] > timeless["events"] or not columns.keys() & STATUS:
            return Message("If those subjects have had no event yet, {}.", _FOLLOW_UP)
        if timeless["events"] == known["events"] > 1:
            fill = remedy("fill_event_times", "fill them in from it")
            return Message("If the events' times are in another column, {}.", fill)
    return ""


def _by_outcome(ends: Outcomes, rows: Mask) -> dict[str, int]:
    known = rows if ends.missing is None else rows & ~ends.missing
    events, total = int(np.count_nonzero(ends.status[known])), int(known.sum())
    return {"events": events, "censored": total - events, "unknown": int(rows.sum()) - total}


def _absent(dropped: Mapping[str, int], everyone: Mapping[str, int]) -> str:
    """Words for the outcome that no row has. Empty if both occur, or under three rows remain."""
    if sum(everyone.values()) - sum(dropped.values()) <= 2:
        return ""
    return "censored" if not everyone["censored"] else "" if everyone["events"] else "an event"


def _selective(dropped: Mapping[str, int], everyone: Mapping[str, int]) -> str:
    """The counts, in words, if the dropped rows have one outcome more often than by chance."""
    size, total = (one["events"] + one["censored"] for one in (dropped, everyone))
    outcome = max(("events", "censored"), key=dropped.__getitem__)
    count, pool = dropped[outcome], everyone[outcome]
    if count < 2 or 3 * count < 2 * size or size == total or count * total <= size * pool:
        return ""
    # The hypergeometric tail, bounded by its first term and the ratio of the second to that.
    first = _log_choose(pool, count) + _log_choose(total - pool, size - count)
    ratio = (pool - count) * (size - count) / ((count + 1) * (total - pool - size + count + 1))
    if count < pool and math.exp(first - _log_choose(total, size)) > 0.05 * (1 - ratio):
        return ""
    return (
        f"{count:,} of the {size:,} are {outcome}, against {pool - count:,} of the other "
        f"{total - size:,}"
    )


def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
