from collections.abc import Callable
from enum import IntEnum
from typing import final

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats

most_precision: float

class FamilyKind(IntEnum):
    NO_FAMILY = 0
    EXPONENTIAL = 1
    WEIBULL = 2
    LOG_NORMAL = 3
    LOG_LOGISTIC = 4
    GAMMA = 5
    GOMPERTZ = 6
    PIECEWISE = 7
    TABULATED = 8

class Refusal(ValueError): ...

def tabulate(
    function: Callable[[Floats], tuple[Floats, Floats]], low: float, high: float
) -> Floats:
    """Fit a curve to a function that returns its values and the error to allow in each."""

def copies_of_rows(
    times: Floats, statuses: NDArray[np.uint8], groups: Floats | None = None
) -> tuple[int, int]:
    """Count the copies of some rows spread through the data. Returns the greatest common divisor
    of those counts, and the number of distinct events among the rows."""

def restored(
    prior: PriorTable,
    columns: Floats,
    subjects: float,
    events: float,
    last_exit: float,
    whole: bool,
    tolerance: float,
) -> PosteriorTable:
    """Rebuild a table from `risk` and `events_by_cause`, end to end. Nothing is checked."""

@final
class FamilyTable:
    """See posterior/families.pxd."""

    def __new__(
        cls, kind: int, shape: float = 1, scale: float = 1, table: Floats | None = None
    ) -> FamilyTable: ...
    def hazard(self, times: Floats) -> Floats:
        """The cumulative hazard at times that are finite and not negative."""
    def time(self, hazards: Floats) -> Floats: ...

@final
class PriorTable:
    """See posterior/prior.pxd."""

    def __new__(
        cls,
        family: FamilyTable,
        share: float,
        points: Floats | None,
        masses: Floats | None,
        breaks: Floats | None,
        values: Floats | None,
        curve: Floats | None,
        exact: Floats | None,
        causes: Floats | None,
    ) -> PriorTable: ...
    def posterior(
        self,
        base: PosteriorTable | None = None,
        time: Floats | None = None,
        status: NDArray[np.uint8] | None = None,
        entry: Floats | None = None,
        counts: Floats | None = None,
        plain_values: bool = False,
    ) -> PosteriorTable:
        """This prior, updated with the data of `base` and with rows as in risk_table.pxd."""

@final
class PosteriorTable:
    prior: PriorTable
    subjects: float
    events: float
    last_exit: float
    whole: bool
    determined_until: float
    tolerance: float
    digest: int  # of the data: see posterior/digest.pxi

    def determines(self, time: float) -> bool:
        """Whether the time is, but for rounding, at most `determined_until`."""
    def risk(self) -> Floats:
        """Five rows: time, survivors, events, censored and entered."""
    def events_by_cause(self) -> Floats: ...
    def knots(self) -> Floats:
        """The times between which the posterior mean is smooth."""
    def hazard(self, times: Floats) -> Floats:
        """−log(1 − F*)."""
    def hazard_parts(self, times: Floats) -> tuple[Floats, Floats]:
        """The discrete and the continuous part of `hazard`."""
    def time(self, hazards: Floats) -> Floats: ...
    def moments(self, times: Floats, areas: bool) -> tuple[Floats, Floats]:
        """The mean and sd of S at the times, or of the area under it up to them."""
    def precision(self, times: Floats, prior_precision: Floats) -> Floats: ...
    def scales(self) -> tuple[float, float, float, float]:
        """The middle observed time, the prior's survival up to it, and F and F* at the last."""
