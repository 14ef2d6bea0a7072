"""What the user should be told of how the columns were read."""

import os
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .._errors import warn
from .._message import Message
from ._messages import listed

# A topic, what is counted under it, and the number of rows.
Tally = tuple[str, str, int]

CONVERTED = "converted"  # the topic of rows by their `time_unit`, which a summary does not list
NAMED = {"weights": "Weighted by", "cluster": "Clustered by"}  # topics that count a column's name
TITLES = {
    "left_out": "Left out",
    "dropped_by_reason": "Dropped, by reason",
    "dropped_by_outcome": "Dropped, by outcome",
    "events": "Read as events",
    "censored": "Read as censored",
    "joined": "Joined",
    "kinds": "Kinds of row",
}


class Commentary(NamedTuple):
    """What a model, or one of its parts, adds to a summary.

    Attributes
    ----------
    facts
        Lines above the table, by title. One that all groups share is said once.
    notes
        Cautions, to go under the table.
    fields
        Plain values for the end of the group's entry in `Summary.to_dict`.
    """

    facts: Mapping[str, str] = {}
    notes: tuple[str, ...] = ()
    fields: Mapping[str, object] = {}

    def joined(self, other: "Commentary") -> "Commentary":
        return Commentary(
            {**self.facts, **other.facts}, self.notes + other.notes, {**self.fields, **other.fields}
        )


class InputLog(NamedTuple):
    """How all the data behind a model were read.

    Groups all carry the counts of the whole input, because a row with no label belongs to none.

    Attributes
    ----------
    dropped
        Rows dropped on request.
    unit
        The unit of the times, if it was stated or they were durations.
    tallies
        How many rows were taken, or left out, in each way.
    inputs
        For each call that dropped rows: a name that no other call has, and their number.
        Two models share a count only if they share its name.
    """

    dropped: int = 0
    unit: str | None = None
    tallies: tuple[Tally, ...] = ()
    inputs: tuple[tuple[str, int], ...] = ()

    @property
    def converted_from(self) -> str | None:
        """The unit that plain numbers were given in, if it was not `unit`."""
        return next((what for topic, what, _ in self.tallies if topic == CONVERTED), None)

    def units_only(self) -> "InputLog":
        """For a prior, which has no rows of its own."""
        return InputLog(0, self.unit, tuple(one for one in self.tallies if one[0] == CONVERTED))

    def check_later(self, later: "InputLog", has_data: bool) -> None:
        """Rows that say nothing of their unit may well need the conversion that the others had."""
        self.joined(later)
        if self.converted_from and not later.unit:
            one, whose = self, "new"
        elif later.converted_from and not self.unit and has_data:
            one, whose = later, "earlier"
        else:
            return
        warn(
            f"The {whose} times have no stated unit, and were taken to be in {one.unit}, though "
            f"the others were converted from {one.converted_from}. "
            + Message("Give all the data a `time_unit=`, and `unit={!r}`.", one.unit)
        )

    def joined(self, later: "InputLog") -> "InputLog":
        """The log of these data and of later ones."""
        if later is EMPTY_LOG:
            return self
        if later.unit and self.unit and later.unit != self.unit:
            raise ValueError(
                Message("The data so far are in {}. Pass `unit={!r}`.", self.unit, self.unit)
            )
        tallies = summed(self.tallies + later.tallies) if self.tallies else later.tallies
        inputs = self.inputs + later.inputs
        return InputLog(self.dropped + later.dropped, later.unit or self.unit, tallies, inputs)

    def commentary(self) -> Commentary:
        if not self.tallies:
            return Commentary()
        topics = {
            topic: {what: rows for own, what, rows in self.tallies if own == topic}
            for topic in TITLES
            if any(tally[0] == topic for tally in self.tallies)
        }
        facts = {TITLES[topic]: in_words(rows) for topic, rows in topics.items()}
        for topic, title in NAMED.items():
            if names := [what for own, what, _ in self.tallies if own == topic]:
                facts[title] = ", ".join(names)
        return Commentary(facts, (), {"reading": topics} if topics else {})


EMPTY_LOG = InputLog()


def shared_unit(logs: Iterable[InputLog], whose: str) -> InputLog:
    """The log of a model that knows its unit, if any does and none has another.

    Different units get only a warning, since earlier releases saved such models together.
    """
    known = {log.unit: log for log in logs if log.unit}
    if len(known) > 1:
        warn(
            f"The {whose} are in different units: {' and '.join(known)}. Their times were taken as "
            + Message("they are, so they cannot be compared. Fit them with the same `unit=`.")
        )
        return EMPTY_LOG
    return next(iter(known.values()), EMPTY_LOG)


def unique_name() -> str:
    """A random name, which tells fits of equal data apart even after saving or pickling."""
    return os.urandom(8).hex()


def summed(tallies: Iterable[Tally]) -> tuple[Tally, ...]:
    """Add up the tallies that count the same thing, and leave out those of no rows."""
    total: dict[tuple[str, str], int] = {}
    for topic, what, rows in tallies:
        total[topic, what] = total.get((topic, what), 0) + int(rows)
    return tuple((*key, rows) for key, rows in total.items() if rows)


def in_words(counts: Mapping[str, int]) -> str:
    """The tallies of one topic, as a summary says them."""
    parts = [f"{what} ({rows:,} row{'s' * (rows != 1)})" for what, rows in counts.items()]
    return listed(parts, 12, str)
