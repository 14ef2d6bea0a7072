from collections.abc import Callable
from typing import final

from .._checks import Floats
from .sampling import Key, TermJob

class Estimator:
    """Makes columns of draws from random weights or from drawn curves, on one thread.

    Attributes
    ----------
    columns
        For each of its columns, the place of a group and the name of a functional.
    horizons
        The times up to which it reads the groups' curves, or None if it does not read them.
    listens
        Whether it reads them as jumps of the hazard.
    steps
        Its work in one draw, roughly, in variates.
    """

    columns: tuple[tuple[int, str], ...]
    horizons: tuple[float, ...] | None
    listens: bool
    steps: float

@final
class JointJob:
    """A `Refusal` from `draw` gives the place of the group after its reason."""

    jobs: tuple[TermJob, ...]
    columns: tuple[tuple[int, str], ...]
    steps: float

    def __new__(
        cls,
        jobs: tuple[TermJob, ...],
        estimators: tuple[Estimator, ...],
        windows: Floats,
        lanes: int,
        twin: Callable[[], JointJob],
    ) -> JointJob:
        """`jobs` are those of the groups' curves, and `lanes` is the most draws to make at once."""
    def twin(self) -> JointJob: ...
    def cancel(self, error: BaseException) -> None: ...
    def draw(self, key: Key, block: int, out: Floats) -> None:
        """Fill draws × columns, from the start of this block on."""
