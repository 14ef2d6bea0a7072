from .._functionals._functional import Assignment
from .joint import Estimator

class MeanCounts(Estimator):
    def __new__(cls, assignments: list[Assignment]) -> MeanCounts: ...
