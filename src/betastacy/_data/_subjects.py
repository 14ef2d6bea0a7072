"""Several rows for one subject, as `id` declares them."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from .._message import Message, remedy
from ._columns import BLANK, Column, Mask
from ._factors import all_different
from ._lookalikes import warn_of_lookalikes
from ._messages import refusal
from ._numbers import PLUS, SAME_TIME
from ._visits import Rows, Visits

FIRST_EVENT = Message(
    "These look like recurrent events. To count them all, use {}. For the time to a first event, "
    "keep each subject's rows up to that one.",
    remedy("count_events", "bs.fit_recurrent and bs.mean_count"),
)
READINGS = "The rows look like readings of a unit's age, as in a daily log."
USE_READINGS = Message(
    "the time of the reading before as `entry=`. Or keep each unit's last row, with the time of "
    "its first as `entry=`."
)
ONE_ENDPOINT = remedy("choose_endpoint", "the rows of one endpoint")
ON_DIFFERENT_ROWS = "has a subject's values on different rows"


def scattered(subject: NDArray[Any], columns: Collection[Column]) -> Mask:
    """The rows of the subjects who have a value in every column, but no row with them all."""
    lacking = np.zeros(subject.size, np.bool_)
    found = subject >= 0
    for one in columns:
        if one.missing is not None:
            lacking |= one.missing
            found &= any_of_subject(subject, ~one.missing)
    return found & ~any_of_subject(subject, ~lacking)


def joined_records(columns: Mapping[str, Column]) -> tuple[dict[str, Column], Mask | None]:
    """Fill each subject's gaps from its other rows, as when each form of a record has a row.

    Also returns the rows that then only repeat another.
    """
    gaps = [one.missing for one in columns.values() if one.missing is not None]
    intervals = "entry" in columns and columns["entry"].missing is None
    if not gaps or intervals or all_different(subject := columns["id"].numbered()[0]):
        return dict(columns), None
    places, agreed, donors = np.arange(subject.size), subject >= 0, {}
    for role, one in columns.items():
        present = one.present(subject >= 0)
        stated = present & ~_by_default(one)
        present &= stated | ~any_of_subject(subject, stated)
        donor = np.full(subject.max() + 2, -1)  # a row of each subject that has the value
        donor[subject[present]] = places[present]
        donors[role] = np.where(donor[subject] < 0, places, donor[subject])
        agreed &= ~any_of_subject(subject, present & (one.values != one.values[donors[role]]))
    if (conflicting := scattered(subject, columns.values()) & ~agreed).any():
        raise refusal(
            f"{columns['id'].title} {ON_DIFFERENT_ROWS}, which do not agree,",
            "Keep one value of each for a subject, or fill in every row if they are intervals.",
            conflicting,
            columns["id"].cell,
        )
    joined = agreed & any_of_subject(subject, np.logical_or.reduce(gaps))
    filled = {
        role: one.taken(np.where(joined, donors[role], places)) for role, one in columns.items()
    }
    return filled, joined & (donors["id"] != places)


def _by_default(one: Column) -> Mask:
    """The blank cells that were read as censored, or filled with the end of follow-up."""
    if one.open_ended is not None and one.open_ended[1] != PLUS:
        return one.open_ended[0]
    blank = [level == BLANK for level in one.levels or ()]
    return np.take(blank, one.values) if any(blank) else np.zeros(one.values.size, np.bool_)


def any_of_subject(subject: NDArray[Any], marked: Mask) -> Mask:
    """For each row, whether any row of its subject is marked."""
    found: Mask = np.zeros(subject.max(initial=0) + 2, np.bool_)  # the last is for −1
    found[subject[marked]] = True
    return found.take(subject)


def spells(
    ids: Column,
    keep: Mask | None,
    data: Rows,
    counts: NDArray[np.float64] | None,
    adjusted: bool,
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first and last row of each run of a subject's intervals, in the order of the last.

    In a run, each interval starts where the one before ends, and the group and the count stay.
    If the groups are `adjusted`, a subject must stay in one.
    """
    subject, time, status = ids.numbered()[0], data.time, data.status
    entry = np.zeros_like(time) if data.entry is None else data.entry
    rows = np.arange(time.size) if keep is None else np.flatnonzero(keep)
    if data.entry is not None:
        warn_of_lookalikes(ids, ids.used_levels(rows), "subject", "subjects")
    if all_different(subject[rows]):
        return rows, rows
    rows = rows[np.lexsort((time[rows], entry[rows], subject[rows]))]
    before, after = rows[:-1], rows[1:]
    same = subject[before] == subject[after]

    def refuse(pairs: Mask, problem: str, advice: str) -> None:
        if pairs.any():
            bad = np.zeros(time.size, np.bool_)
            bad[after[pairs]] = True
            raise refusal(f"{ids.title} {problem}", advice, bad, ids.cell)

    if adjusted and data.entry is not None and data.group is not None:
        changing = subject[after[same & (data.group[before] != data.group[after])]]
        if changing.size:
            raise refusal(
                f"{ids.title} has subjects who change group",
                Message(
                    "`adjust` makes the groups alike at time 0 only, so it would leave them "
                    "confounded. Give the covariates as `strata=` instead, cut into a few levels "
                    "if they are measurements."
                ),
                np.isin(subject, changing),
                ids.cell,
            )
    twice = same & ((entry[after] < time[before] * (1 - SAME_TIME)) | (time[after] == time[before]))
    if twice.any():
        visits = Visits(subject[rows], data.taken(rows))
        refuse(twice, "has a subject twice over the same time", _overlap_remedy(visits))
    refuse(same & (status[before] > 0), "has a subject still at risk after an event", FIRST_EVENT)
    joined = same & (entry[after] <= time[before] * (1 + SAME_TIME))
    for values in counts, data.group:
        if values is not None:
            joined &= values[before] == values[after]
    if breaks := int((same & ~joined).sum()):
        warn(
            f"{ids.title} has a gap between a subject's intervals, or a change of group or of "
            f"another column, in {breaks:,} place{'s' * (breaks > 1)}. The risk sets are right, "
            "but n may count such a subject again after each."
        )
    first, last = rows[np.r_[True, ~joined]], rows[np.r_[~joined, True]]
    order = np.argsort(last)
    return first[order], last[order]


def _overlap_remedy(visits: Visits) -> str:
    if visits.are_recurrent():
        return FIRST_EVENT
    if visits.are_readings():
        return f"{READINGS} Give " + USE_READINGS
    return Message(
        "If the rows are intervals, give their starts with `entry=`, and correct any that overlap. "
        "If they are several endpoints, keep {}. If a subject was matched more than once, give the "
        "column as `cluster=` instead.",
        ONE_ENDPOINT,
    )
