"""A standardised curve rests on the prior wherever one of its strata has few or none at risk.

The other strata hide this from the group's own risk table.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ..._checks import Floats
from ..._data import listed
from ..._posterior._weighting import Weighting
from .._text import percent
from ._diagnostic import SUBSTANTIAL, Diagnostic, Estimand, Finding, Fitted, RestsOnPrior
from ._follow_up import THIN_MASS, FewAtRisk

_SHARE_TO_NOTE = 0.05  # of the population, in strata with very few at risk
# A stratum's weight at a landmark is unreliable if its curve has dropped this far before then,
# with no one at risk or with very few.
_DROP_UNOBSERVED, _DROP_THIN = 0.05, 1 / 3


class _OfStrata(Diagnostic):
    def __init__(self, model: Fitted, strata: Sequence[Fitted], study: Weighting) -> None:
        self.model, self._strata = model, strata
        self._names, self._shares = study.strata, study.shares
        # Unless some entry is delayed, no stratum has a thin stretch.
        self._thin = [] if study.entry is None else [one.thin.edges for one in strata]

    def _window(self, estimand: Estimand) -> tuple[float, float, float]:
        """The two times between which it looks, and the chance of surviving to the first."""
        origin = min(estimand.origin, self.model.data.last_time)
        reach = float(np.median(estimand.draws)) if estimand.is_quantile else estimand.reach
        alive = float(self.model.curve.sf_given(np.array(origin), -np.inf))
        return origin, max(reach, origin), alive

    def _drops(self, stretches: list[Floats], origin: float, reach: float) -> Floats:
        """How far each stratum's curve drops in its own stretches, between two times."""
        pairs = zip(self._strata, stretches, strict=True)
        heights = (one.curve.sf_given(np.clip(own, origin, reach), -np.inf) for one, own in pairs)
        return np.array([np.sum(before - after) for before, after in heights])


class UnobservedStrata(_OfStrata, RestsOnPrior):
    """Strata with no subjects of the group, or with no one at risk for part of the time."""

    @cached_property
    def _unobserved(self) -> list[Floats]:
        """For each stratum, its gaps and the time from its last observation to the group's."""
        end, summaries = self.model.data.last_time, (one.data for one in self._strata)
        return [np.column_stack([one.gaps, [max(one.last_time, 0), end]]) for one in summaries]

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        origin, reach, alive = self._window(estimand)
        words = self._within(origin, reach, alive) or self._before_landmark(origin)
        return Finding(self.kind, words=words) if words else None

    def _within(self, origin: float, reach: float, alive: float) -> str:
        empty = np.array([not one.data.subjects for one in self._strata])
        if empty.any():
            share = percent(self._shares[empty].sum())
            return f"It has no subjects in {self._named(empty)}: {share} of the population."
        drops = self._drops(self._unobserved, origin, reach)
        if not self._shares @ drops > SUBSTANTIAL * alive:
            return ""
        return f"For part of that time it has no one at risk in {self._named(drops > 0)}."

    def _before_landmark(self, origin: float) -> str:
        """Conditioning weighs each stratum by its survivors, so its earlier curve still counts."""
        if not self._thin or origin <= 0:
            return ""
        lost = self._drops(self._thin, 0, origin) > _DROP_THIN
        lost |= self._drops(self._unobserved, 0, origin) > _DROP_UNOBSERVED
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
        met = (ends[(ends > origin) & (starts < reach)] for starts, ends in self._thin)
        ends = np.array([one.max(initial=0) for one in met])
        mass = float(self._shares @ self._drops(self._thin, origin, reach)) / (alive or 1)
        if mass < THIN_MASS and self._shares[ends > 0].sum() < _SHARE_TO_NOTE:
            return None
        return Finding(self.kind, mass >= THIN_MASS, mass, float(ends.max()), " in a stratum")
