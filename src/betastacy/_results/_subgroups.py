"""Draws of subgroups, and the contrasts within and between them."""

import itertools
from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from typing import Any, Generic, Literal, TypeVar

from .._data import listed
from .._functionals._description import Contrast
from ._contrasts import contrasted
from ._groups import GroupDraws
from ._statistics import Interval
from ._subgroup_summary import Between, Counts, Key, SubgroupSummary, compared
from ._table import Margin, Row, SummaryBuilder

T = TypeVar("T")

_ENOUGH = 10  # events in each group, for a level to be what the others are compared with


class BySubgroup(Mapping[Key, T], Generic[T]):
    """`counts` has everyone, as None, and every subgroup. `reasons` say why some have no part."""

    def __init__(
        self, overall: T, parts: dict[Key, T], counts: Counts, reasons: dict[Key, str]
    ) -> None:
        self.overall, self._parts, self._counts, self._reasons = overall, parts, counts, reasons

    def __getitem__(self, key: Key) -> T:
        if key in self._parts:
            return self._parts[key]
        known = f"The keys are (factor, level): {listed(list(self))}."
        raise KeyError(f"There is no result for {key!r}. {self._reasons.get(key, known)}")

    def __iter__(self) -> Iterator[Key]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: overall, and {listed(list(self))}>"


class SubgroupDraws(BySubgroup[GroupDraws]):
    """A mapping from each (factor, level) to its `GroupDraws`. Made by `Subgroups.sample`.

    Row i of every subgroup, and of the whole study, is one joint draw.

    Attributes
    ----------
    overall : GroupDraws
        The whole study.

    Examples
    --------
    >>> import betastacy as bs
    >>> pbc = bs.load_pbc()
    >>> fit = bs.fit_subgroups("years", "died", "arm", by={"early": pbc["id"] < 150}, data=pbc)
    >>> fit.sample({"rmst": bs.rmst(5)}, 500, rng=1).overall["placebo"]
    <Draws: 500 of 'rmst'>
    """

    def summary(
        self,
        *,
        reference: Hashable = None,
        contrast: Contrast | Literal["both"] = "difference",
        level: float = 0.95,
        interval: Interval = "equal-tailed",
        margin: Margin = None,
    ) -> SubgroupSummary:
        """The effect in everyone and in each level, and how it differs between a factor's levels.

        The arguments are those of `GroupDraws.summary`. The margin is for the effects alone.

        Returns
        -------
        SubgroupSummary

        Examples
        --------
        >>> import betastacy as bs
        >>> pbc = bs.load_pbc()
        >>> fit = bs.fit_subgroups("years", "died", "arm", by={"early": pbc["id"] < 150}, data=pbc)
        >>> summary = fit.sample(bs.rmst(5), rng=1).summary(reference="placebo")
        >>> [(row.level, row.versus) for row in summary.rows]
        [(None, None), (False, None), (True, None), (True, False)]
        """
        if contrast is None:
            raise ValueError("contrast must be 'difference', 'ratio' or 'both'; got None")
        summarised = partial(
            GroupDraws.summary, contrast=contrast, level=level, interval=interval, margin=margin
        )
        whole = summarised(self.overall, reference=reference)
        effects = [row for row in whole.rows if row.contrast]
        reference, sound = effects[0].reference, {}
        for key, draws in (None, self.overall), *self.items():
            if groups := compared(self._counts[key], reference):
                sound[key] = GroupDraws({label: draws[label] for label in groups})
        parts = {key: summarised(one, reference=reference) for key, one in sound.items()}
        between = _between(sound, effects, self._counts, SummaryBuilder(level, interval))
        return SubgroupSummary(whole, parts, tuple(between), self._counts, self._reasons)


def _between(
    sound: Mapping[Any, GroupDraws], effects: list[Row], counts: Counts, table: SummaryBuilder
) -> Iterator[Between]:
    """Each level's effect against that in the first of its factor that has events enough."""
    for (group, reference, kind), rows in itertools.groupby(effects, lambda row: row[:3]):
        names, usable = dict.fromkeys(row.name for row in rows), [*filter(None, sound)]
        events = {
            key: min(counts[key][group][1], counts[key][reference][1], _ENOUGH) for key in usable
        }
        pair: Any = {"group": group, "reference": reference}
        own = {k: contrasted(sound[k], group, reference, kind) for k in usable if group in sound[k]}
        for key in own:
            first = max((other for other in own if other[0] == key[0]), key=events.__getitem__)
            if first != key:
                draws, table.rows = contrasted(own, key, first, kind), []
                table.add(draws, draws._context(), {}, names)
                yield from ((key[0], key[1], first[1], x._replace(**pair)) for x in table.rows)
