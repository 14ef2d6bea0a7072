from .._checks import Floats
from .._posterior._cox import Patients
from .posterior import PosteriorTable
from .sampling import ExternalSampler
from .weights import RandomWeights

class WeightedSampler(ExternalSampler):
    def __new__(
        cls,
        weights: RandomWeights,
        group: int,
        whole: PosteriorTable,
        strata: tuple[tuple[PosteriorTable, Floats], ...],
        prior_hazard: float,
        digest: int,
        patients: Patients | None = None,
    ) -> WeightedSampler:
        """Samplers that share `weights` must run in one `JointJob`, in the order they were made.

        `whole` is the prior. For each stratum, give its share of that and the times at which its
        risk set empties. If these tables hold the data too, the rows are not used. `prior_hazard`
        is the most that the prior's continuous part adds to a stratum's hazard within the walk.
        `digest` is mixed into the seed. `patients` need weights that refit a Cox model.
        """
