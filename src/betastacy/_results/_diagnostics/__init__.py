"""The checks that star a row of a summary, or put a note under it.

docs/calibration.md measures what their thresholds achieve.
"""

from ._conflict import PriorConflict
from ._counts import FewWithEvents, Unobserved
from ._diagnostic import Component, Diagnostic, Fitted, RestsOnPrior
from ._extrapolation import PastTheData, UnsettledMean
from ._few_events import FewEvents
from ._follow_up import FewAtRisk, LateStart, NoOneAtRisk, PastLastObservation
from ._inspections import BetweenInspections

# For any survival curve. The notes come in this order. A model may add diagnostics of its own.
DIAGNOSTICS: tuple[type[Diagnostic], ...] = (
    PastLastObservation,
    NoOneAtRisk,
    LateStart,
    FewAtRisk,
    FewEvents,
    RestsOnPrior,
    PriorConflict,
)
_OTHERS: tuple[type[Diagnostic], ...] = (
    BetweenInspections, UnsettledMean, PastTheData, FewWithEvents, Unobserved
)  # fmt: skip
BY_KIND = {one.kind: one for one in DIAGNOSTICS + _OTHERS if one.kind}

__all__ = ["BY_KIND", "DIAGNOSTICS", "Component", "Diagnostic", "Fitted"]
