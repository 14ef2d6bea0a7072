"""The factors that divide a study into subgroups."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from .._message import Message, remedy
from ._columns import Column, Mask
from ._covariates import FEW_LEVELS
from ._design import Indices, check_no_outcome
from ._groups import ranked_labels
from ._lookalikes import warn_of_lookalikes
from ._messages import DataError, refusal
from ._missing import DROP
from ._numbers import number

MOST_LEVELS = 50
_CUT = remedy(
    "cut_factor",
    "Cut it at values chosen in advance, as in by={'65 or over': frame['age'] >= 65}, or make "
    "it categorical.",
)


class Factor(NamedTuple):
    """`codes` has each row's index into the levels, or one past them if it is missing."""

    name: str
    levels: tuple[Hashable, ...]
    codes: Indices


def factors_from(
    columns: Mapping[str, Column], keep: Mask | None, kept: Mask | Indices | None, missing: str
) -> tuple[Factor, ...]:
    """`keep` marks the usable rows, and `kept` is those left once intervals are joined."""
    given = [one for one in columns.values() if one.argument == "by"]
    check_no_outcome(columns, given)
    used = np.ones(columns["time"].values.size, np.bool_) if keep is None else keep
    factors: dict[str, Factor] = {}
    for i, one in enumerate(given, 1):
        codes, levels = ranked_labels(one)
        _check_levels(one, levels)
        if missing == "raise" and (unknown := used & (codes == len(levels))).any():
            advice = Message("Give them a level, or leave them out of this factor with {}.", DROP)
            raise refusal(one.title + " is missing", advice, unknown)
        if "id" in columns:
            _check_baseline(one, codes, columns["id"], used)
        if (name := one.name or f"factor {i}") in factors:
            raise ValueError(Message("`by` has {!r} twice. Pass a mapping from names.", name))
        factors[name] = Factor(name, tuple(levels), codes[used if kept is None else kept])
    return tuple(factors.values())


def _check_levels(one: Column, levels: list[Hashable]) -> None:
    measured = not one.declared and not any(np.isnan(number(level)) for level in levels)
    if len(levels) > (most := FEW_LEVELS if measured else MOST_LEVELS):
        problem = one.title + f" has {len(levels):,} different values, and the limit is {most}"
        raise DataError(problem, _CUT if measured else "Merge the rare ones.")
    warn_of_lookalikes(one, levels, "subgroup", "subgroups")


def _check_baseline(one: Column, codes: Indices, ids: Column, used: Mask) -> None:
    subjects = ids.numbered()[0]
    own = np.zeros(subjects.max() + 2, codes.dtype)
    own[subjects[used]] = codes[used]
    if (changed := used & (own[subjects] != codes)).any():
        advice = "Use the value at time 0 in each row: a later one may be an effect of the group."
        raise refusal(one.title + " changes within a subject", advice, changed, ids.cell)
