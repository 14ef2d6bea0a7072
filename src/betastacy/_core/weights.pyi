from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._sampling._pools import Pool
from .joint import Estimator
from .sampling import Key

strip: int  # the most draws in a block that has random weights
ROW: np.dtype[Any]

class Reweighting(Estimator):
    """An estimator that changes the weights for those after it."""

class RandomWeights:
    """One thread's stream of weights. weights.pxd describes the arguments."""

    def __new__(
        cls,
        rows: NDArray[Any],
        size: Floats,
        starts: NDArray[np.int64],
        strata: int,
        stratum_sizes: Floats | None,
        reweightings: tuple[Reweighting, ...],
        keep: int = ...,
        costs: Floats | None = ...,
        pool: Pool | None = ...,
        shared: Key | None = ...,
    ) -> RandomWeights:
        """With more than `keep` rows, the weights are drawn again for each pass."""
