"""Subgroups: a fit as its rows and factors, and its results as they are."""

from collections.abc import Hashable

from .._data import InputLog
from .._data._levels import MOST_LEVELS, Factor
from .._models._beta_stacy import BetaStacy
from .._models._subgroups import Subgroups, restored
from .._posterior._weighting import Weighting
from .._results import GroupDraws, Summary
from .._results._subgroup_summary import Between, Counts, Key, SubgroupSummary
from .._results._subgroups import SubgroupDraws
from ._kinds import Integers, kind, need, within


@kind("factor", Factor, lambda one: (*one[:2], one.codes.astype("i8")))
def _factor(name: str, levels: tuple[Hashable, ...], codes: Integers) -> Factor:
    need(len({*levels}) == len(levels) <= MOST_LEVELS, "its levels are too many, or repeat")
    within(codes, 0, len(levels), codes.size, "codes")
    return Factor(name, levels, codes)


@kind("subgroups", Subgroups, lambda fit: fit.__reduce__()[1])
def _subgroups(
    rows: Weighting,
    factors: tuple[Factor, ...],
    priors: dict[Hashable, BetaStacy],
    reading: InputLog,
) -> Subgroups:
    data = rows.inputs[0]
    need({one.codes.size for one in factors} == {data.time.size}, "a factor has the wrong length")
    need(data.groups and data.status.max() <= 1, "its rows are not those of groups")
    return restored(rows, factors, priors, reading)


@kind("subgroup draws", SubgroupDraws, lambda d: (d.overall, dict(d), d._counts, d._reasons))
def _draws(
    overall: GroupDraws, subgroups: dict[Key, GroupDraws], counts: Counts, reasons: dict[Key, str]
) -> SubgroupDraws:
    _check_counts(counts, [*subgroups], [*overall])
    each = (draws for one in (overall, *subgroups.values()) for draws in one.values())
    shapes = {tuple((name, array.shape) for name, array in one.items()) for one in each}
    need(len(shapes) == 1, "its subgroups differ in what was drawn")
    return SubgroupDraws(overall, subgroups, counts, reasons)


@kind(
    "subgroup summary",
    SubgroupSummary,
    lambda s: (s._whole, s._parts, s._between, s._counts, s._reasons),
)
def _summary(
    overall: Summary,
    subgroups: dict[Key | None, Summary],
    between: tuple[Between, ...],
    counts: Counts,
    reasons: dict[Key, str],
) -> SubgroupSummary:
    levels = [(name, level) for name, *pair, _ in between for level in pair]
    _check_counts(counts, [*subgroups, *levels], [*overall._sources])
    need(any(row.contrast for row in overall.rows), "it compares no groups")
    summary = SubgroupSummary(overall, subgroups, between, counts, reasons)
    summary.table()  # which fails if its parts differ in their groups or columns
    return summary


def _check_counts(counts: Counts, keys: list[Key | None], groups: list[Hashable]) -> None:
    alike = all([*own] == groups for own in counts.values())
    need(alike and {None, *keys} <= counts.keys(), "a subgroup or a group has no counts")
