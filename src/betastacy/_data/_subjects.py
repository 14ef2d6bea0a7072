"""Several rows for one subject."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from ._columns import Column, column, column_names
from ._factors import all_different
from ._messages import listed, refusal, shown
from ._numbers import SAME_TIME

_ENDPOINT = re.compile(r"param(cd)?|endpoint", re.IGNORECASE)
_SUBJECT = re.compile(
    r"(bcr|unique)?.?(u?subj(ect)?|pat(ient)?|pt?|participant|person|case|record|animal|unit)"
    r"[\W_]?((submitter.)?id(entifier)?|no\.?|nr|num(ber)?|barcode|#)"
    r"|(id.)?(subject|patient|participant)|id|eid|mrn|serial(.?(no|number))?",
    re.IGNORECASE,
)


@functools.lru_cache(256)
def telltale(name: object) -> bool:
    """Whether a column's name is one that identifies a subject or an endpoint."""
    return isinstance(name, str) and bool(_SUBJECT.fullmatch(name) or _ENDPOINT.fullmatch(name))


def warn_of_repeats(data: Any, columns: Mapping[str, Column]) -> None:
    """Look in the table's other columns for signs that its rows are not one for each subject."""
    known = column_names(data)
    names = [name for name in known if telltale(name) and known.count(name) == 1]
    if not names:
        return
    for role, one in columns.items():
        if one.name in names and role not in ("id", "cluster"):
            return
    for name in sorted(filter(_ENDPOINT.fullmatch, names), key=len, reverse=True):
        if len(found := _counts(data, name, columns)) > 1:
            warn(
                f"Column {shown(name)} has the values {listed(list(found))}, so several endpoints "
                "may have been pooled. Keep the rows of one endpoint."
            )
            return
    if "id" in columns or "cluster" in columns:
        return
    # A trial's own number for a subject may come again at another site, but USUBJID may not.
    for name in sorted(filter(_SUBJECT.fullmatch, names), key=lambda n: n.upper() != "USUBJID")[:1]:
        if repeated := [v for v, rows in _counts(data, name, columns, 2).items() if rows > 1]:
            warn(
                f"Column {shown(name)} repeats {listed(repeated, 3)}, but each row was read as "
                f"another subject. If they are a subject's intervals, pass id={name!r} and entry=. "
                f"If they are related, as two eyes are, pass cluster={name!r}. Otherwise keep one "
                "row for each subject."
            )


def _counts(data: Any, name: str, columns: Mapping[str, Column], least: int = 1) -> dict[Any, int]:
    """The rows with each value, or nothing if none has the `least` or it is no usable column."""
    try:
        if least > 1 and all_different(np.asarray(data[name])):
            return {}
        codes, levels = column(name, name, data).coded()
    except (TypeError, ValueError):
        return {}
    if codes.size != columns["time"].values.size:
        return {}
    counts = np.bincount(codes % len(levels), minlength=len(levels)).tolist()
    return {v: rows for v, rows in zip(levels, counts, strict=True) if rows and v is not None}


def spells(
    ids: Column,
    keep: NDArray[np.bool_] | None,
    entry: NDArray[np.float64],
    time: NDArray[np.float64],
    status: NDArray[Any],
    alike: Iterable[NDArray[Any]],
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first and last row of each run of a subject's intervals, in the order of the last.

    In a run, each interval starts where the one before ends, and the columns `alike` do not change.
    """
    subject = ids.coded()[0]
    rows = np.arange(time.size) if keep is None else np.flatnonzero(keep)
    if all_different(subject[rows]):
        return rows, rows
    rows = rows[np.lexsort((time[rows], entry[rows], subject[rows]))]
    before, after = rows[:-1], rows[1:]
    same = subject[before] == subject[after]

    def refuse(pairs: NDArray[np.bool_], problem: str, remedy: str) -> None:
        if pairs.any():
            bad = np.zeros(time.size, np.bool_)
            bad[after[pairs]] = True
            raise refusal(f"{ids.title} {problem}", remedy, bad, ids.cell)

    refuse(
        same & ((entry[after] < time[before] * (1 - SAME_TIME)) | (time[after] == time[before])),
        "has a subject twice over the same time",
        "If the rows are intervals, give their starts with entry=, and correct any that overlap. "
        "If they are several endpoints, keep the rows of one endpoint.",
    )
    refuse(
        same & (status[before] > 0),
        "has a subject still at risk after an event",
        "Only the time to a first event is modelled. Leave out the later rows.",
    )
    joined = same & (entry[after] <= time[before] * (1 + SAME_TIME))
    for values in alike:
        joined &= values[before] == values[after]
    if breaks := int((same & ~joined).sum()):
        warn(
            f"{ids.title} has a gap between a subject's intervals, or a change of group or of "
            f"another column, in {breaks:,} place{'s' * (breaks > 1)}. The risk sets are right, "
            "but n counts such a subject again after each."
        )
    first, last = rows[np.r_[True, ~joined]], rows[np.r_[~joined, True]]
    order = np.argsort(last)
    return first[order], last[order]
