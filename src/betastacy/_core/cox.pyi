from .._functionals._functional import Assignment
from .._posterior._newton import SearchStart
from .._posterior._weighting import CoxRefits
from .joint import Estimator
from .weights import Reweighting

most_steps: int

class CoxRefit(Reweighting):
    """It leaves the weights as they are. It must be its stream's only reweighting."""

    def __new__(cls, refits: CoxRefits, start: SearchStart, strata: int) -> CoxRefit: ...

class Coefficients(Estimator):
    """A column for each coefficient of the stream's `CoxRefit`."""

    def __new__(cls, assignments: list[Assignment]) -> Coefficients: ...
