"""What a summary says of a prior that the data contradict, and of earlier data in a prior."""

import math
from collections.abc import Iterator, Sequence

from .._core import PosteriorTable
from .._data import Commentary
from .._posterior._agreement import Stretch, conflict, is_slight, shares_conflict
from ._doubts import Part
from ._text import count, percent

_CONTESTED = 0.15  # of a mixture's probability, on components that the data contradict
_RECOUNTED = 0.25  # of the events. Counting these twice leaves a 95% interval a coverage of 92%


def prior_commentary(parts: Sequence[Part], history: PosteriorTable | None, n: float) -> Commentary:
    """For a model of `n` subjects, among whom are those of `history`."""
    notes = (*_conflict_notes(parts), *(_weight_notes(parts[0]) if len(parts) == 1 else ()))
    if history is None:
        return Commentary(notes=notes)
    words = (
        f"n counts {count(history.subjects)} earlier subjects from the prior, with "
        f"{count(history.events)} events, in full; {count(n - history.subjects)} are new"
    )
    return Commentary({"Borrowed": words}, notes, borrowed_fields(history, history.subjects))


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


def _weight_notes(part: Part) -> Iterator[str]:
    """A large precision also weighs what no one stated: a fitted mean, and equal shares."""
    prior, table = part.process.prior, part.process.table
    if not table.subjects or is_slight(prior):
        return
    if (seen := shares_conflict(prior, table)) is not None:
        assert prior.causes is not None
        pairs = zip(seen.tolist(), (table.events * prior.causes).tolist(), strict=True)
        listing = ", ".join(f"{count(own)} against {due:,.1f}" for own, due in pairs)
        yield (
            "The data conflict with the prior's shares of the causes. Events observed and "
            f"expected, in the order of the causes: {listing}. The incidences lean towards those "
            "shares. State others, or give the prior less weight."
        )
    if prior.default and prior.events(-math.inf, table.last_exit) > max(
        _RECOUNTED * table.events, 1
    ):
        yield (
            "The default mean is fitted to the data, so this precision counts them twice. "
            "Intervals are too narrow, and groups that share the mean are pulled together. Lower "
            "the precision, or state a mean from other evidence."
        )
