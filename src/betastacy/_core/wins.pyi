from .._checks import Floats
from .._functionals._functional import Assignment
from .joint import Estimator

class WinCounter(Estimator):
    def __new__(
        cls, assignments: list[Assignment], ends: Floats, later: Floats | None
    ) -> WinCounter: ...
