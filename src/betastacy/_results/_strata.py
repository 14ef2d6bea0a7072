"""The doubt that falls on a standardised curve where a stratum has few or none at risk."""

from dataclasses import replace

import numpy as np

from .._checks import Floats
from .._data import listed
from .._posterior._risk_table import gaps
from .._sampling._weighted import WeightedProcess
from ._context import columns_of
from ._doubts import thin_stretches
from ._provenance import SUBSTANTIAL, Column, Doubt
from ._text import percent

_SHARE_TO_NOTE = 0.05  # of the population, in strata with very few at risk
# The falls of a stratum's curve before a landmark that put its weight there in doubt.
_FALL_UNSEEN, _FALL_THIN = 0.05, 1 / 3


class StrataDoubts:
    """Finds the columns that rest on the prior in some strata, while others still have data."""

    def __init__(self, law: WeightedProcess) -> None:
        self._law, self._last = law, law.table.last_exit
        self._empty = np.array([not one.table.subjects for one in law.strata])
        self._unobserved = [
            np.column_stack([gaps(one.table), [max(one.table.last_exit, 0), self._last]])
            for one in law.strata
        ]
        self._thin = []
        if law.weighting.entry is not None:
            effective = map(law.weighting.effective_at_risk, law.weighting.places(law.group))
            self._thin = list(map(thin_stretches, (one.table for one in law.strata), effective))

    def added(self, columns: tuple[Column, ...], draws: Floats) -> tuple[Column, ...]:
        return tuple(map(self._column, columns, columns_of(draws)))

    def _column(self, column: Column, draws: Floats) -> Column:
        origin, doubts = min(column.origin, self._last), column.doubts
        reach = max(float(np.median(draws)) if column.reach is None else column.reach, origin)
        alive = float(self._law.sf_given(np.array(origin), -np.inf))
        if words := self._unseen(origin, reach, alive) or self._before_landmark(origin):
            doubts += (Doubt("other", words=words),)
        thin = self._thin_risk_sets(origin, reach, alive)
        if thin and (thin.starred or not any(d.kind == "thin" and d.starred for d in doubts)):
            doubts = (*(one for one in doubts if one.kind != "thin"), thin)
        return replace(column, doubts=doubts)

    def _unseen(self, origin: float, reach: float, alive: float) -> str:
        shares = self._law.weighting.shares
        if self._empty.any():
            share = percent(shares[self._empty].sum())
            return f"It has no subjects in {self._named(self._empty)}: {share} of the population."
        masses = self._masses(self._unobserved, origin, reach)
        if not shares @ masses > SUBSTANTIAL * alive:
            return ""
        return f"For part of that time it has no one at risk in {self._named(masses > 0)}."

    def _before_landmark(self, origin: float) -> str:
        """Conditioning weighs each stratum by its survivors, so its earlier curve still counts."""
        if not self._thin or origin <= 0:
            return ""
        lost = self._masses(self._thin, 0, origin) > _FALL_THIN
        lost |= self._masses(self._unobserved, 0, origin) > _FALL_UNSEEN
        if self._law.weighting.shares[lost].sum() < _SHARE_TO_NOTE:
            return ""
        return (
            "Strata are weighed by their survivors at the landmark, and before it few or none were "
            f"at risk in {self._named(lost)}. Fit again, with time counted from the landmark."
        )

    def _thin_risk_sets(self, origin: float, reach: float, alive: float) -> Doubt | None:
        """The other strata hide these from the group's own risk table."""
        if not self._thin:
            return None
        met = (ends[(ends > origin) & (starts < reach)] for starts, ends in self._thin)
        ends, shares = np.array([one.max(initial=0) for one in met]), self._law.weighting.shares
        mass = float(shares @ self._masses(self._thin, origin, reach)) / (alive or 1)
        doubt = Doubt("thin", mass, float(ends.max()), " in a stratum")
        return doubt if doubt.starred or shares[ends > 0].sum() >= _SHARE_TO_NOTE else None

    def _masses(self, stretches: list[Floats], origin: float, reach: float) -> Floats:
        """How far each stratum's curve falls in its own stretches, between two times."""
        pairs = zip(self._law.strata, stretches, strict=True)
        heights = (one.sf_given(np.clip(times, origin, reach), -np.inf) for one, times in pairs)
        return np.array([np.sum(before - after) for before, after in heights])

    def _named(self, marked: np.ndarray) -> str:
        names = [self._law.weighting.strata[k] for k in np.flatnonzero(marked)]
        return f"{'stratum' if len(names) == 1 else 'strata'} {listed(names, 5)}"
