"""The doubt that falls on a standardised curve where a stratum has no one at risk."""

from dataclasses import replace

import numpy as np

from .._checks import Floats
from .._data import listed
from .._posterior._risk_table import gaps
from .._sampling._weighted import WeightedProcess
from ._context import columns_of
from ._provenance import SUBSTANTIAL, Column, Doubt
from ._text import percent


class StrataDoubts:
    """Finds the columns that rest on the prior in some strata, while others still have data."""

    def __init__(self, law: WeightedProcess) -> None:
        self._law, self._last = law, law.table.last_exit
        self._empty = np.array([not one.table.subjects for one in law.strata])
        self._unobserved = [
            np.column_stack([gaps(one.table), [max(one.table.last_exit, 0), self._last]])
            for one in law.strata
        ]

    def added(self, columns: tuple[Column, ...], draws: Floats) -> tuple[Column, ...]:
        found = zip(columns, map(self._doubt, columns, columns_of(draws)), strict=True)
        return tuple(
            replace(one, doubts=(*one.doubts, Doubt("other", words=words))) if words else one
            for one, words in found
        )

    def _doubt(self, column: Column, draws: Floats) -> str:
        shares = self._law.weighting.shares
        if self._empty.any():
            share = percent(shares[self._empty].sum())
            return f"It has no subjects in {self._named(self._empty)}: {share} of the population."
        reach = float(np.median(draws)) if column.reach is None else column.reach
        origin, masses = min(column.origin, self._last), np.zeros(len(shares))
        for k, (one, times) in enumerate(zip(self._law.strata, self._unobserved, strict=True)):
            before, after = one.sf_given(np.clip(times, origin, max(reach, origin)), -np.inf)
            masses[k] = shares[k] * np.sum(before - after)
        alive = float(self._law.sf_given(np.array(origin), -np.inf))
        if not masses.sum() > SUBSTANTIAL * alive:
            return ""
        return f"For part of that time it has no one at risk in {self._named(masses > 0)}."

    def _named(self, marked: np.ndarray) -> str:
        names = [self._law.weighting.strata[k] for k in np.flatnonzero(marked)]
        return f"{'stratum' if len(names) == 1 else 'strata'} {listed(names, 5)}"
