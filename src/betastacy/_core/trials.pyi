from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._posterior._smooth_hazard import HazardLaw
from .posterior import PosteriorTable
from .sampling import Key

most_arms: int
most_looks: int
most_strata: int
most_terms: int

class Outcome(IntEnum):
    UNDECIDED = 0
    SUCCESS = 1
    FUTILITY = 2
    PREDICTED_FUTILITY = 3

class ClosedForm(IntEnum):
    """The summaries whose probability of benefit can often be found without draws."""

    NO_FORM = 0
    OF_SURVIVAL = 1
    OF_RESTRICTED_MEAN = 2
    OF_AVERAGE_HAZARD = 3
    OF_QUANTILE = 4
    OF_WINS = 5
    OF_HAZARD_RATIO = 6

def drawn_hazards(law: HazardLaw, seed: int, count: int, bins: int) -> NDArray[np.float64]:
    """At most 512 draws of a smooth hazard in its first bins. The law must have a `stream`."""

class LawTable:
    """A mixture of posteriors."""

    def __init__(self, weights: list[float], tables: list[PosteriorTable]) -> None: ...

class TrialJob:
    """Runs trials of any number of arms, in one thread. _trials/_scenario.py has the arguments."""

    def __init__(
        self, enrolment: Any, analysis: Any, looks: list[dict[str, float]], start: Any
    ) -> None: ...
    def run(
        self, subjects: Key, analyses: Key, first: int, block: int, count: int, dropped: int = 0
    ) -> NDArray[np.float64]:
        """The `Ending` of the first `count` trials of a block, from the look `first` on."""

    def events(
        self, subjects: Key, block: int, count: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """For the same trials, each subject's date of event, or infinity, and time of exit."""

    def tally(
        self, subjects: Key, block: int, count: int, dates: Any, longest: Any
    ) -> NDArray[np.int64]:
        """Their new events up to each date from the last: within each arm's `longest`, and past."""

    def hold(self, analyses: Key, look: int) -> tuple[int, NDArray[np.float64]]:
        """A look at the start's data: its outcome, and each treated arm's P (NaN if unused)."""
