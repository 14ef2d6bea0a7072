from .._posterior._propensities import Refits
from .weights import Reweighting

everyone: int
overlap: int

class Propensities(Reweighting):
    def __new__(cls, refits: Refits) -> Propensities: ...

class Matching(Propensities): ...
