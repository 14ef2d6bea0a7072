"""What the user should be told of how the columns were read."""

import os
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .._message import Message
from ._messages import listed

# A topic, what is counted under it, and the number of rows.
Tally = tuple[str, str, int]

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
        return Commentary(facts, (), {"reading": topics})


EMPTY_LOG = InputLog()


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
