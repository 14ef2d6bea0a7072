from .._checks import Floats
from .posterior import PosteriorTable

def quantiles(values: Floats, shares: tuple[float, ...]) -> list[float]:
    """NumPy's, for rising shares, but with no NaN next to an infinite value. NaN comes last."""

def sums(values: Floats, factor: float, centre: float) -> tuple[float, float]:
    """Of ``values * factor - centre``, and of its squares."""

def outermost(draws: Floats, limits: Floats, count: int, room: int) -> tuple[Floats, Floats] | None:
    """The `count` least of each column, and then of each negated; and each row's least rank there.

    None unless each has under `room` values below its limit, and over `count` (or all) up to it.
    """

def running(table: PosteriorTable) -> Floats:
    """The times of the risk table, and the events and the Nelson–Aalen hazard up to each."""
