"""When a hazard ratio between groups misleads: the hazards cross, or are very far apart."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np

from ..._checks import Floats
from ..._data._units import labelled
from ..._posterior._shared_risk import SharedRisk
from ._diagnostic import Diagnostic, Estimand, Finding, RestsOnPrior

_EXTREME = 15


class CrossingHazards(Diagnostic):
    """All the groups share one. It is given the risk sets of each hazard ratio that was drawn.

    `in_cluster` is the number of events in a cluster. At worst, those all say the same. `seen`
    has the times of inspection, if any events are interval-censored.
    """

    def __init__(
        self,
        risk_sets: Callable[[], Iterable[tuple[str, SharedRisk]]],
        in_cluster: float,
        seen: Floats | None,
        unit: str | None,
    ) -> None:
        self._risk_sets, self._inflation, self._seen = risk_sets, max(in_cluster, 1), seen
        self._unit = unit

    @cached_property
    def _found(self) -> list[str]:
        return [
            f"{name}: the hazards cross. That of {worse} is higher than that of {better} until "
            f"about {labelled(f'{time:.3g}', self._unit)}, and lower afterwards. One ratio "
            "averages the two, and depends on the length of follow-up. Compare restricted means "
            "(rmst) instead."
            for name, risk in self._risk_sets()
            for worse, better, time in risk.crossings(self._inflation, self._seen)
        ]

    def notes(self) -> Iterator[str]:
        return iter(self._found)


class ExtremeRatio(RestsOnPrior):
    """The default prior is the same for all groups, and tells in the last few of a frail one."""

    for_ratios = True

    def __init__(self) -> None:
        """It looks only at the draws."""

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        if not estimand.functional._relative or any(one.starred for one in found.values()):
            return None
        words = (
            f"The default prior pulls a ratio of over {_EXTREME} towards 1. Lower its precision, "
            "or fit a Cox model."
        )
        ratio = np.median(estimand.draws)
        return None if 1 / _EXTREME < ratio < _EXTREME else Finding(self.kind, words=words)
