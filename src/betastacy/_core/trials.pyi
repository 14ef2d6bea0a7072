from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .posterior import PosteriorTable
from .sampling import Key

most_looks: int
most_terms: int

class Outcome(IntEnum):
    UNDECIDED = 0
    SUCCESS = 1
    FUTILITY = 2
    PREDICTED_FUTILITY = 3

class LawTable:
    """A mixture of posteriors."""

    def __init__(self, weights: list[float], tables: list[PosteriorTable]) -> None: ...

class TrialJob:
    """Runs trials on from a start, for one thread. _trials/_job.py has the arguments."""

    def __init__(
        self, enrolment: Any, analysis: Any, looks: list[dict[str, float]], start: Any
    ) -> None: ...
    def run(
        self, subjects: Key, analyses: Key, first: int, block: int, count: int
    ) -> NDArray[np.float64]:
        """The `Ending` of the first `count` trials of a block, from the look `first` on."""

    def events(
        self, subjects: Key, block: int, count: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """For the same trials, each subject's date of event, or infinity, and time of exit."""

    def hold(self, analyses: Key, look: int) -> tuple[int, float]:
        """The outcome and the probability of benefit at the start's own data, with no shortcuts."""
