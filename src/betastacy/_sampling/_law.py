"""What a model needs of the posterior that it holds."""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from .._checks import Floats
from .._core import PosteriorTable
from .._posterior._moments import Moments
from .._progress import Advance
from ._request import Named, Options


class Law(Protocol):
    """The law of the random distribution G: a `Process`, or a `MixedProcess` of several."""

    @property
    def table(self) -> PosteriorTable:
        """A table that holds the data. Its posterior may be only a part of the law."""

    @property
    def tail_index(self) -> float:
        """Moments of G of a lower order are finite on average."""

    def hazard(self, times: Floats) -> Floats:
        """−log of the posterior mean survival."""

    def time(self, hazards: Floats) -> Floats:
        """The inverse of `hazard`."""

    def sf_given(self, times: Floats, origin: float) -> Floats:
        """The posterior mean of S(times) / S(origin), which is 1 at earlier times."""

    def survival_moments(self, times: Floats) -> Moments: ...

    def rmst_moments(self, horizons: Floats) -> Moments: ...

    def predict(self, size: int, start: float, behind: float, rng: np.random.Generator) -> Floats:
        """New subjects' times past `start`, at which the hazard is `behind`."""

    def draw(
        self, wanted: Named, size: int, options: Options, rng: Any, advance: Advance | None
    ) -> tuple[dict[str, Floats], float]:
        """The draws, and the m or grid size that was used."""

    def atom_batches(
        self, size: int, horizon: float, options: Options, rng: Any
    ) -> Iterator[tuple[Floats, Floats]]:
        """What `sample_atoms` yields."""
