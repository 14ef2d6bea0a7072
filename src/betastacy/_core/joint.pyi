from collections.abc import Callable
from typing import Any, final

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._posterior._propensities import Refits
from .posterior import PosteriorTable
from .sampling import Job, Key, TermJob

ROW: np.dtype[Any]
everyone: int
overlap: int

@final
class RandomWeights:
    """One thread's room for a block of weights. joint/weights.pxi describes the arguments."""

    def __new__(
        cls,
        rows: NDArray[Any],
        size: Floats,
        starts: NDArray[np.int64],
        strata: int,
        stratum_sizes: Floats | None,
        refits: Refits | None,
        keep: int = ...,
    ) -> RandomWeights:
        """With more than `keep` rows, the weights are drawn again for each pass."""

def draw_by_weights(
    job: Job,
    weights: RandomWeights,
    group: int,
    whole: PosteriorTable,
    strata: tuple[tuple[PosteriorTable, Floats], ...],
    prior_hazard: float,
    digest: int,
) -> None:
    """Make an exact job draw a group's weighted curve.

    `whole` is the prior. For each stratum, give its share of that and the times at which its risk
    set empties. If these tables hold the data too, the rows are not used. `prior_hazard` is the
    most that the prior's continuous part adds to a stratum's hazard within the walk, and `digest`
    joins the seed. Jobs that share the weights must run in one `JointJob`, in the order of these
    calls.
    """

@final
class JointJob:
    """Jobs with the same number of terms. A `Refusal` gives the job's place after its reason."""

    steps: float

    def __new__(
        cls,
        jobs: tuple[TermJob, ...],
        remake: Callable[[], JointJob],
        lanes: int,
        windows: Floats,
        reads: NDArray[np.int64],
    ) -> JointJob:
        """Draw at most `lanes` at once. With `windows` there are two jobs, whose wins are counted.

        Each row of `reads` has a window, and the term that gets the wins up to its end.
        """
    def twin(self) -> JointJob: ...
    def cancel(self, error: BaseException) -> None: ...
    def draw(self, key: Key, block: int, out: Floats) -> None:
        """Fill draws × (jobs · terms), from the start of this block on."""
