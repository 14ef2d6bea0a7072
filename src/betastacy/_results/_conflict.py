"""What a summary says of a prior that the data contradict, and of earlier data in a prior."""

from collections.abc import Sequence

from .._core import PosteriorTable
from .._data import Account
from .._posterior._agreement import Stretch, conflict
from ._doubts import Part
from ._text import count, percent

_CONTESTED = 0.15  # of a mixture's probability, on components that the data contradict


def prior_account(parts: Sequence[Part], history: PosteriorTable | None, n: float) -> Account:
    """For a model of `n` subjects, among whom are those of `history`."""
    notes = _conflict_notes(parts)
    if history is None:
        return Account(notes=notes)
    words = (
        f"n counts {count(history.subjects)} earlier subjects from the prior, with "
        f"{count(history.events)} events, in full; {count(n - history.subjects)} are new"
    )
    return Account({"Borrowed": words}, notes, borrowed_fields(history, history.subjects))


def borrowed_fields(history: PosteriorTable, worth: float) -> dict[str, object]:
    own = {"n": history.subjects, "events": history.events, "last_time": history.last_exit}
    return {"borrowed": own | {"worth": worth}}


def contradiction(stretches: Sequence[Stretch], historical: bool) -> str:
    first, *others = (
        f"{count(seen)} against {due:,.1f} from {start:.4g} to {end:.4g}"
        for start, end, seen, due in stretches
    )
    source = "the earlier data in the prior" if historical else "the prior"
    listing = ", ".join([first, *others])
    return f"The data conflict with {source}. Events observed and expected: {listing}."


def _conflict_notes(parts: Sequence[Part]) -> tuple[str, ...]:
    found = [
        (weight, stretches, history is not None)
        for weight, process, history in parts
        if weight and (stretches := conflict(process.prior, history, process.table))
    ]
    weight = sum(one[0] for one in found)
    if weight < _CONTESTED:
        return ()
    words = contradiction(*max(found)[1:])
    if len(parts) > 1:
        words += f" Components in conflict have about {percent(round(weight, 1))} of the weight."
    return (f"{words} The results lean towards the prior. Give it less weight, or make it robust.",)
