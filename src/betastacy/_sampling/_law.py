"""What a model needs of the law of its random distribution G. One object may do it all."""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from .._checks import Floats
from .._posterior._moments import Moments
from .._progress import Advance
from ._request import Named, Options


class Drawable(Protocol):
    """What can be drawn from."""

    def draw(
        self, wanted: Named, size: int, options: Options, rng: Any, advance: Advance | None
    ) -> tuple[dict[str, Floats], float]:
        """The draws, and the m, grid size or number of spans that was used."""

    def atom_batches(
        self, size: int, horizon: float, options: Options, rng: Any
    ) -> Iterator[tuple[Floats, Floats]]:
        """What `sample_atoms` yields."""


class MeanCurve(Protocol):
    """The posterior mean of S, which is also the law of a new subject's time."""

    @property
    def determined_until(self) -> float:
        """Past this time nothing is known, for want of both data and a prior. Usually infinite."""

    @property
    def tail_index(self) -> float:
        """Its moments of a lower order are finite."""

    def hazard(self, times: Floats) -> Floats:
        """The cumulative hazard: −log of the curve."""

    def time(self, hazards: Floats) -> Floats:
        """The inverse of `hazard`."""

    def sf_given(self, times: Floats, origin: float) -> Floats:
        """The posterior mean of S(times) / S(origin), which is 1 at earlier times."""

    def predict(self, size: int, start: float, behind: float, rng: np.random.Generator) -> Floats:
        """New subjects' times past `start`, at which the cumulative hazard is `behind`."""


class ClosedForms(Protocol):
    """The posterior mean and sd of S(t) and of the restricted mean, or a refusal by name."""

    def survival_moments(self, times: Floats) -> Moments: ...

    def rmst_moments(self, horizons: Floats) -> Moments: ...
