"""Rows of recurrent events, in either layout, as spells of follow-up and the events within them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from .._message import Message, remedy
from ._arguments import DataArguments
from ._codes import Codes, as_list
from ._columns import Column, Mask, ranked
from ._design import DESIGN, Indices, Recurrences, design_from
from ._events import Outcomes, outcomes
from ._groups import crossed, rows_by_label
from ._input_log import Tally
from ._lookalikes import warn_of_lookalikes
from ._messages import DataError, listed, refusal, shown
from ._missing import complete_rows
from ._numbers import SAME_TIME, nonnegative
from ._observations import Observations, entries, log_of, times
from ._repeats import warn_of_stacking
from ._subjects import any_of_subject

_FEW = 5  # so many subjects in a group cannot all have had an event on their last day
_ADD_ENDS = "Add a row with no event for each subject, at the last time that it was observed."
_GIVE_STARTS = Message("If the rows are intervals, give their starts with `entry=`.")
_NAME_THE_TERMINAL = remedy("terminal_codes", "Name its code with terminal_value=CODE.")


def recurrent_rows(columns: dict[str, Column], given: DataArguments) -> Observations:
    """A row for each unbroken spell, whose status is terminal. The events are in the design."""
    warn_of_stacking(given.data, columns)
    ids, (time, durations) = columns["id"], times(columns, given)
    ends, terminal = outcomes(columns, given), _terminal(columns, given.terminal_value)
    entry = entries(columns, time, durations, given.results_unit, "drop")[0]  # ties have no length
    event, cost = ends.status > 0, None
    if "cost" in columns:
        columns["cost"], cost = _costs(columns["cost"], event)
    subject = ids.numbered()[0]
    keep, tallies = _whole_subjects(columns, ends, subject, given.missing)
    warn_of_lookalikes(ids, ids.used_levels(keep), "subject", "subjects")
    rows = _in_order(np.flatnonzero(keep), subject, time, entry, ~event, terminal)
    first = np.diff(subject[rows], prepend=-1) != 0

    def refuse(marked: Mask, problem: str, advice: str) -> None:
        if marked.any():
            bad = np.isin(np.arange(time.size), rows[marked])
            raise refusal(f"{ids.title} has {problem}", advice, bad, ids.cell)

    for one in columns.values():
        if one.argument in ("group", *DESIGN):
            changes = ~first & (one.values[rows] != np.roll(one.values[rows], 1))
            advice = "A subject keeps one value. Different subjects need different ids."
            refuse(changes, "a subject whose rows differ in " + one.title + ",", advice)
    refuse(
        ~first & np.roll(terminal[rows], 1) & ~_tied(time[rows]),
        "a subject who goes on after a terminal event",
        "Mark the terminal event only in the row at whose time it happened.",
    )
    start = None if entry is None else entry[rows]
    labels = [one for one in columns.values() if one.argument == "group"]
    group, last = crossed(labels) if labels else None, np.flatnonzero(np.roll(first, -1))
    happened, ended, own = event[rows], terminal[rows], np.cumsum(first) - 1
    lives, had_any = np.bincount(own, ended) == 0, np.bincount(own, happened) > 0
    unended = np.zeros(rows.size, np.bool_)
    unended[last] = happened[last] & lives
    _check_ends(unended[last], lives & had_any, group, rows[last], start is None)
    opens = _openings(first, start, time[rows], happened, unended, refuse)
    spell, closes = np.cumsum(opens) - 1, rows.compress(np.roll(opens, -1))
    died = np.bincount(spell, ended) > 0

    order, kept = np.argsort(closes), np.isin(np.arange(time.size), closes)  # in the user's order
    events, spell = rows.compress(happened), ranked(closes)[1][spell.compress(happened)]
    recurrences = Recurrences(spell, time[events], None if cost is None else cost[events])
    entry = None if start is None else start.compress(opens)[order]
    tallies += ends.tallies(keep & (event | ~terminal))
    return Observations(
        time[closes[order]],
        died[order].view(np.uint8),
        entry if entry is not None and entry.any() else None,
        input_log=log_of(given, time.size - rows.size, durations, tallies),
        groups=group and rows_by_label(group, closes[order], None),
        design=design_from(columns, kept)._replace(recurrences=recurrences),
    )


def _in_order(rows: Indices, subject: Indices, time: NDArray[Any], *others: Any) -> Indices:
    """By subject, then time, then the other keys that are not None. Only ties need those."""
    for key in None, time:  # a subject's rows often come in order of time
        rows = rows if key is None else rows[key[rows].argsort()]
        packed = subject[rows].astype(np.int64) << 32 | np.arange(rows.size)  # for a stable sort
        rows = rows[np.sort(packed) & 0xFFFFFFFF]
        steps = np.diff(time[rows]) * (own := np.diff(subject[rows]) == 0)
        if steps.min(initial=0) == 0:
            break
    same = own & (steps == 0)
    tied = np.sort(rows[ties := np.r_[same, False] | np.r_[False, same]])
    keys = [key[tied] for key in (subject, time, *others) if key is not None]
    rows[ties] = tied[np.lexsort(keys[::-1])]
    return rows


def _tied(time: NDArray[np.float64]) -> Mask:
    """Whether each time is no later than the one before."""
    return time * (1 - SAME_TIME) <= np.roll(time, 1)


def _openings(
    first: Mask,
    start: NDArray[np.float64] | None,
    time: NDArray[np.float64],
    event: Mask,
    unended: Mask,
    refuse: Callable[[Mask, str, str], None],
) -> Mask:
    """The rows that open a spell. They are in order of subject and time, with tied events first."""
    if start is None:
        refuse(
            ~first & ~np.roll(event, 1),
            "a subject who goes on after the end of follow-up",
            "A subject has one row with no event, at its latest time. Count every time from the "
            "start of follow-up, and not from the event before. " + _GIVE_STARTS,
        )
        refuse(unended, "a subject with no end of follow-up", f"{_ADD_ENDS} " + _GIVE_STARTS)
        return first
    before = np.roll(time, 1)
    refuse(
        ~first & (start < before * (1 - SAME_TIME)),
        "a subject twice over the same time",
        Message(
            "Each row must start no earlier than the one before it ends. If `entry=` is when the "
            "subject came under observation, start each later row at the event before."
        ),
    )
    opens = first | (start * (1 - SAME_TIME) > before)
    refuse(
        opens & (start > 0) & (start >= time * (1 - SAME_TIME)),
        "a row with no time at risk, which does not start where another ends,",
        "Start it at a time when the subject was under observation, or remove it.",
    )
    return opens


def _check_ends(
    unended: Mask, survivors: Mask, group: Column | None, rows: NDArray[np.intp], refused: bool
) -> None:
    """Of the subjects' last rows. One group's file may lack its ends, though another has them."""
    codes = np.zeros(rows.size, np.intp) if group is None else group.taken(rows).numbered()[0]
    size, open_, alive = (np.bincount(codes, one) for one in (None, unended, survivors))
    for code in np.flatnonzero(open_).tolist():
        where = "" if group is None else f" in {shown(group.cell(rows[codes == code][0]))}"
        if unended.all() or open_[code] == size[code] >= _FEW:
            raise DataError(
                f"Every subject's last row{where * (not unended.all())} is an event, so the data "
                "have no ends of follow-up, and the mean count would be too high",
                _ADD_ENDS,
            )
        if 2 * open_[code] > alive[code] > 1 and not refused:
            warn(
                f"The last row is an event for {open_[code]:,.0f} of the {alive[code]:,.0f} "
                f"subjects{where} who had events and no terminal one. If they were observed for "
                f"longer, or left because of the event, the mean count is biased. {_ADD_ENDS}"
            )


def _terminal(columns: Mapping[str, Column], value: Any) -> Mask:
    if "terminal" not in columns:
        if value is not None:
            raise TypeError("terminal_value names a code of the terminal column, so pass that too.")
        return np.zeros(columns["time"].values.size, np.bool_)
    codes = Codes(columns["terminal"])
    if value is None and (others := codes.found.keys() - {0, 1}):
        problem = f"{codes.title} has the codes {codes.listed()}. It is not 0/1 or yes/no"
        raise refusal(problem, _NAME_THE_TERMINAL, codes.rows(others))
    named = [] if value is None else as_list(value)
    if absent := [one for one in named if codes.named(one).isdisjoint(codes.found)]:
        warn(f"{codes.title} never equals {listed(absent)}: its codes are {codes.listed()}.")
    return codes.rows([1] if value is None else set().union(*map(codes.named, named)))


def _costs(column: Column, event: Mask) -> tuple[Column, NDArray[np.float64]]:
    """The column, in which only an event's cost can be missing, and its values."""
    cost = nonnegative(column)[0]
    if (stray := column.present(~event & (cost > 0))).any():
        advice = "Only events are counted. Mark those rows as events, or make the cost 0 or empty."
        raise refusal(f"{column.title} is over 0 with no event", advice, stray, column.cell)
    if not column.present(cost > 0).any():
        raise DataError(f"{column.title} is never over 0", "Leave it out, to count the events.")
    lacking = event & ~column.present(event)
    return column._replace(missing=lacking if lacking.any() else None), cost


def _whole_subjects(
    columns: Mapping[str, Column], ends: Outcomes, subject: NDArray[Any], missing: str
) -> tuple[Mask, list[Tally]]:
    """The rows to keep. One that is dropped takes its subject along, or an event would be lost."""
    complete, tallies = complete_rows(columns, ends, None, missing)
    complete = np.ones(subject.size, np.bool_) if complete is None else complete
    keep, ids = ~any_of_subject(subject, ~complete), columns["id"]
    if not keep.any():
        raise DataError("There is no subject with complete rows", "Pass at least one.")
    if (nameless := columns["time"].present(subject < 0)).any():
        advice = "Fill it in. Dropping those rows would leave holes in some subject's history."
        raise refusal(f"{ids.title} is missing", advice, nameless)
    if (others := complete & ~keep).any():
        names = [ids.cell(row) for row in np.flatnonzero(others).tolist()]
        warn(
            f"Subjects with an incomplete row were dropped whole: {listed([*dict.fromkeys(names)])}"
            ". Those with more events have more rows to lose, so the mean count may be too low."
        )
        tallies = [one for one in tallies if one[0] != "dropped_by_outcome"]
        tallies += [("dropped_by_reason", "another row of the subject is incomplete", len(names))]
    return keep, tallies
