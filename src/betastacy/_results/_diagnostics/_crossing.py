"""A hazard ratio hides hazards that cross."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

from ..._posterior._shared_risk import SharedRisk
from ._diagnostic import Diagnostic


class CrossingHazards(Diagnostic):
    """All the groups share one. It is given the risk sets of each hazard ratio that was drawn.

    `in_cluster` is the number of events in a cluster. At worst, those all say the same.
    """

    def __init__(
        self, risk_sets: Callable[[], Iterable[tuple[str, SharedRisk]]], in_cluster: float
    ) -> None:
        self._risk_sets, self._inflation = risk_sets, max(in_cluster, 1)

    @cached_property
    def _found(self) -> list[str]:
        return [
            f"{name}: the hazards cross. That of {worse} is higher than that of {better} until "
            f"about {time:.3g}, and lower afterwards. One ratio averages the two, and depends on "
            "the length of follow-up. Compare restricted means (rmst) instead."
            for name, risk in self._risk_sets()
            for worse, better, time in risk.crossings(self._inflation)
        ]

    def notes(self) -> Iterator[str]:
        return iter(self._found)
