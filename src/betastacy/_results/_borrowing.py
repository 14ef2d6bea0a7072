"""What a summary says of earlier subjects whose data came in a prior."""

from collections.abc import Hashable, Iterator, Mapping

from .._data import Commentary
from .._posterior._data_summary import DataSummary
from ._notes import named
from ._provenance import Provenance
from ._text import count


def pooled_history(history: DataSummary, n: float) -> Commentary:
    """For a model of `n` subjects, among whom are those of `history`."""
    words = (
        f"n counts {count(history.subjects)} earlier subjects from the prior, with "
        f"{count(history.events)} events, in full; {count(n - history.subjects)} are new"
    )
    return Commentary({"Borrowed": words}, (), _fields(history, history.subjects))


def robust_history(history: DataSummary | None, worth: float, pooled: str | None) -> Commentary:
    """For a robust mixture. `pooled` is what is said of any subjects who also count in full."""
    source = "the informative prior,"
    if history:
        source = (
            f"{count(history.subjects)} earlier subjects with {count(history.events)} events, "
            "not counted in n, and"
        )
    words = f"{f'{pooled}; also ' if pooled else ''}{source} worth about {worth:,.0f} new subjects"
    return Commentary({"Borrowed": words}, (), _fields(history, worth) if history else {})


def _fields(history: DataSummary, worth: float) -> dict[str, object]:
    own = {"n": history.subjects, "events": history.events, "last_time": history.last_time}
    return {"borrowed": own | {"worth": worth}}


def shared_history(sources: Mapping[Hashable, Provenance]) -> Iterator[str]:
    """A note for each set of earlier subjects that several groups borrow."""
    borrowers: dict[tuple[float, ...], list[str]] = {}
    for group, source in sources.items():
        if isinstance(own := source.commentary.fields.get("borrowed"), dict):
            key = own["n"], own["events"], own["last_time"]
            borrowers.setdefault(key, []).append(str(group))
    for (subjects, *_), groups in borrowers.items():
        if len(groups) > 1:
            yield (
                f"The same {count(subjects)} earlier subjects are borrowed by each of "
                f"{named(groups)}. That pulls these groups together, and hides a difference "
                "between them. Give the history only to the group that it describes."
            )
