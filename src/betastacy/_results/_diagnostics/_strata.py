"""A standardised curve rests on the prior wherever one of its strata has few or none at risk.

The other strata hide this from the group's own risk table.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from ..._checks import Floats
from ..._data import listed
from ..._sampling._weighted import WeightedProcess
from .._text import percent
from ._diagnostic import SUBSTANTIAL, Diagnostic, Estimand, Finding, Fitted, RestsOnPrior
from ._follow_up import THIN_MASS, FewAtRisk

_SHARE_TO_NOTE = 0.05  # of the population, in strata with very few at risk
# A stratum's weight at a landmark is unreliable if its curve has dropped this far before then,
# with no one at risk or with very few.
_DROP_UNOBSERVED, _DROP_THIN = 0.05, 1 / 3


class _Stretches:
    """Some stretches of time in each stratum, and the heights of its curve at their edges."""

    def __init__(self, edges: list[Floats], law: WeightedProcess) -> None:
        self._hazards = [one.table.hazard for one in law.strata]
        self.stratum = np.repeat(np.arange(len(edges)), [own.shape[1] for own in edges])
        self.edges, pairs = np.hstack(edges), zip(self._hazards, edges, strict=True)
        self._heights = np.exp(-np.hstack([hazard(own) for hazard, own in pairs]))

    def drops(self, origin: float, reach: float) -> Floats:
        """How far each stratum's curve drops in its own stretches, between two times."""
        (starts, ends), window = self.edges, np.array([origin, reach])
        met = np.flatnonzero((ends > origin) & (starts < reach))
        before, after = self._heights[:, met]
        cut = (starts[met] < origin) | (ends[met] > reach)
        hazards = [self._hazards[k](window) for k in self.stratum[met[cut]].tolist()]
        first, last = np.exp(-np.reshape(hazards, (-1, 2))).T
        before[cut], after[cut] = np.minimum(before[cut], first), np.maximum(after[cut], last)
        return np.bincount(self.stratum[met], before - after, len(self._hazards)).astype(float)


class _OfStrata(Diagnostic):
    def __init__(self, model: Fitted, strata: Sequence[Fitted], law: WeightedProcess) -> None:
        self.model, self._names, self._shares = model, law.weighting.strata, law.weighting.shares
        self._alive = cache(lambda origin: float(model.curve.sf_given(np.array(origin), -np.inf)))
        # Unless some entry is delayed, no stratum has a thin stretch.
        delayed = law.weighting.entry is not None
        self._thin = _Stretches([one.thin.edges for one in strata], law) if delayed else None

    def _window(self, estimand: Estimand) -> tuple[float, float, float]:
        """The two times between which it looks, and the chance of surviving to the first."""
        origin = min(estimand.origin, self.model.data.last_time)
        reach = float(np.median(estimand.draws)) if estimand.is_quantile else estimand.reach
        return origin, max(reach, origin), self._alive(origin)


class UnobservedStrata(_OfStrata, RestsOnPrior):
    """Strata with no subjects of the group, or with no one at risk for part of the time."""

    def __init__(self, model: Fitted, strata: Sequence[Fitted], law: WeightedProcess) -> None:
        super().__init__(model, strata, law)
        end, summaries = model.data.last_time, [one.data for one in strata]
        self._empty = np.array([not one.subjects for one in summaries])
        # For each stratum, its gaps and the time from its last observation to the group's.
        edges = [np.column_stack([one.gaps, [max(one.last_time, 0), end]]) for one in summaries]
        self._unobserved = _Stretches(edges, law)

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        origin, reach, alive = self._window(estimand)
        words = self._within(origin, reach, alive) or self._before_landmark(origin)
        return Finding(self.kind, words=words) if words else None

    def _within(self, origin: float, reach: float, alive: float) -> str:
        if (empty := self._empty).any():
            share = percent(self._shares[empty].sum())
            return f"It has no subjects in {self._named(empty)}: {share} of the population."
        drops = self._unobserved.drops(origin, reach)
        if not self._shares @ drops > SUBSTANTIAL * alive:
            return ""
        return f"For part of that time it has no one at risk in {self._named(drops > 0)}."

    def _before_landmark(self, origin: float) -> str:
        """Conditioning weighs each stratum by its survivors, so its earlier curve still counts."""
        if not self._thin or origin <= 0:
            return ""
        lost = self._thin.drops(0, origin) > _DROP_THIN
        lost |= self._unobserved.drops(0, origin) > _DROP_UNOBSERVED
        if self._shares[lost].sum() < _SHARE_TO_NOTE:
            return ""
        return (
            "Strata are weighed by their survivors at the landmark, and before it few or none were "
            f"at risk in {self._named(lost)}. Fit again, with time counted from the landmark."
        )

    def _named(self, marked: np.ndarray) -> str:
        names = [self._names[k] for k in np.flatnonzero(marked).tolist()]
        return f"{'stratum' if len(names) == 1 else 'strata'} {listed(names, 5)}"


class FewAtRiskInStrata(_OfStrata, FewAtRisk):
    """`FewAtRisk`, summed over the strata."""

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        if not self._thin:
            return None
        origin, reach, alive = self._window(estimand)
        (starts, ends), last = self._thin.edges, np.zeros(self._shares.size)
        np.maximum.at(last, self._thin.stratum, ends * ((ends > origin) & (starts < reach)))
        mass = float(self._shares @ self._thin.drops(origin, reach)) / (alive or 1)
        if mass < THIN_MASS and self._shares[last > 0].sum() < _SHARE_TO_NOTE:
            return None
        return Finding(self.kind, mass >= THIN_MASS, mass, float(last.max()), " in a stratum")
