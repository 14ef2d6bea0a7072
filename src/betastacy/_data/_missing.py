"""Rows that cannot be used: refusing them, or dropping them and saying which they were."""

import math
from collections.abc import Mapping
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from ._columns import Column
from ._events import Outcomes
from ._input_log import Tally
from ._messages import DataError, refusal, shown

Rows = NDArray[np.bool_]

STATUS = ("event", "censored", "cause")
_FOLLOW_UP = "fill in the time at which each was last seen"


def complete_rows(
    columns: Mapping[str, Column], ends: Outcomes, idle: Rows | None, missing: str
) -> tuple[Rows | None, list[Tally]]:
    """The rows to keep, or None for all, and why others go. `idle` rows are never at risk."""
    gaps = {
        role: rows
        for role, one in columns.items()
        if (rows := ends.missing if role in STATUS else one.missing) is not None
    }
    reasons = {
        f"{shown(columns[role].name) if columns[role].name else role} is missing": rows
        for role, rows in gaps.items()
    }
    if gaps and missing == "raise":
        raise _refused(columns, ends, gaps)
    if idle is not None:
        reasons["no time at risk"] = idle
    if columns["time"].open_ended is not None:
        rows, mark = columns["time"].open_ended
        if (untimed := rows & (ends.status > 0)).any():
            problem = f"{columns['time'].title} is {mark}, though there was an event,"
            if missing == "raise":
                remedy = 'Give the times of those events, or drop the rows with missing="drop".'
                if 2 * untimed.sum() > np.count_nonzero(ends.status) > 2:
                    remedy = "Check that the columns and the codes are not the wrong way round."
                raise refusal(problem, remedy, untimed)
            reasons["the event has no time"] = untimed
    if not reasons:
        return None, []
    lost: Rows = reduce(np.logical_or, reasons.values())
    tallies = [("dropped_by_reason", why, int(rows.sum())) for why, rows in reasons.items()]
    dropped, everyone = _by_outcome(ends, lost), _by_outcome(ends, np.ones_like(lost))
    if doubt := _selective(dropped, everyone):
        remedy = f" If those rows have no time, {_FOLLOW_UP}."
        censored = "time" in gaps and dropped["censored"] > dropped["events"]
        warn(f"Dropping rows may bias the result: {doubt}.{remedy * censored}")
    elif (absent := _absent(dropped, everyone)) and (cure := _other_meaning(columns, ends, gaps)):
        warn(f"Rows were dropped, and none of those that remain is {absent}. {cure}")
    return ~lost, tallies + [("dropped_by_outcome", *pair) for pair in dropped.items()]


def _refused(columns: Mapping[str, Column], ends: Outcomes, gaps: Mapping[str, Rows]) -> DataError:
    """Dropping is suggested only where it would not take away one outcome."""
    lost: Rows = reduce(np.logical_or, gaps.values())
    dropped, everyone = _by_outcome(ends, lost), _by_outcome(ends, np.ones_like(lost))
    cure = _other_meaning(columns, ends, gaps)
    if lost.all() and lost.size > 2:
        remedy = f"Check the column: a workbook's formulas may have no saved value. {cure}".rstrip()
    elif doubt := _selective(dropped, everyone):
        remedy = f"Dropping them would bias the result: {doubt}. {cure or 'Fill them in.'}"
    elif cure and _absent(dropped, everyone):
        remedy = f"{cure} Otherwise fill them in."
    else:
        remedy = f'Fill them in, or drop those rows with missing="drop". {cure}'.rstrip()
    return refusal(f"{' or '.join(columns[role].title for role in gaps)} is missing", remedy, lost)


def _other_meaning(columns: Mapping[str, Column], ends: Outcomes, gaps: Mapping[str, Rows]) -> str:
    """The remedy for blanks that may be no gaps: they may mean that there is no event yet."""
    known = _by_outcome(ends, np.ones(ends.status.size, np.bool_))
    if "censored" in gaps and not (known["events"] and known["censored"]):
        meaning, named = "censored", "event_value=0 and censor_value=''"
        if known["censored"]:
            meaning, named = "an event", "event_value='' and censor_value=CODE"
        return f"If a blank means {meaning}, pass the column as event= instead, with {named}."
    if gaps.keys() & {"event", "cause"} and len(ends.censoring) < 10:
        codes = [int(c) if isinstance(c, float) and c.is_integer() else c for c in ends.censoring]
        named = repr([*codes, ""] if codes else "")
        return f"If a blank means censored, say so with censor_value={named}."
    if "time" in gaps and columns["time"].open_ended is None:
        timeless = _by_outcome(ends, gaps["time"])
        if timeless["censored"] > timeless["events"] or not columns.keys() & STATUS:
            return f"If those subjects have had no event yet, {_FOLLOW_UP}."
        if timeless["events"] == known["events"] > 1:
            return "If the events' times are in another column, fill them in from it."
    return ""


def _by_outcome(ends: Outcomes, rows: Rows) -> dict[str, int]:
    known = rows if ends.missing is None else rows & ~ends.missing
    events, total = int(np.count_nonzero(ends.status[known])), int(known.sum())
    return {"events": events, "censored": total - events, "unknown": int(rows.sum()) - total}


def _absent(dropped: Mapping[str, int], everyone: Mapping[str, int]) -> str:
    """An outcome that no row has, though several would remain."""
    if sum(everyone.values()) - sum(dropped.values()) <= 2:
        return ""
    return "censored" if not everyone["censored"] else "" if everyone["events"] else "an event"


def _selective(dropped: Mapping[str, int], everyone: Mapping[str, int]) -> str:
    """Words for it if the dropped rows are mostly of one outcome, and more so than by chance."""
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
