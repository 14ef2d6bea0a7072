"""What a set of draws has to say about where it came from."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from .._checks import Floats
from .._data import Commentary

FEW = 5  # events or subjects
SUBSTANTIAL = 0.01  # with this much of its mass where no one is at risk, a summary is starred
_STARRED_FROM = {"gap": SUBSTANTIAL, "late": SUBSTANTIAL, "thin": 0.05}
_OUTERMOST = 0.005  # of the draws: those past the end of a 99% interval

Kind = Literal["tail", "gap", "late", "thin", "few", "other"]


def reach_of(draws: Floats) -> float:
    """How far a quantile looks. Its largest draw would look further the more there were."""
    rank = draws.size - 1 - int(_OUTERMOST * draws.size)
    return float(np.partition(draws, rank)[rank])


class Doubt(NamedTuple):
    """One way in which the data say too little about a column.

    ====== ============================================ ================ =================
    kind   the column looks                             amount           time
    ====== ============================================ ================ =================
    tail   past the last observation                    the mass there
    gap    where no one is at risk                      the mass there   where that ends
    late   before the default prior starts              the risk lost    where it starts
    thin   where few are at risk, before others enter   the mass there   where that ends
    few    at too few events                            their number
    other  at what `words` describes
    ====== ============================================ ================ =================
    """

    kind: Kind
    amount: float = 0.0
    time: float = 0.0
    words: str = ""

    @property
    def starred(self) -> bool:
        """A slight doubt gets only a note."""
        return self.kind not in _STARRED_FROM or self.amount >= _STARRED_FROM[self.kind]


@dataclass(frozen=True)
class Column:
    """One scalar summary: a functional, or one element of a functional of an array.

    Attributes
    ----------
    label
        The element, such as ``"t=5"``. Empty for a scalar functional.
    reach
        The latest time that the summary looks at: infinite for a mean, and None for a quantile,
        which looks as far as `reach_of` its draws.
    moments
        How many of the posterior mean and variance exist: 0, 1 or 2.
    erratic
        Whether they may not after all, which only the draws can show.
    origin
        The time on whose survival the summary is conditioned, or −inf.
    tail_mass
        Given survival to `origin`, the posterior mean probability past the last observation.
    gap_mass, gap_end
        The same in the stretches with no one at risk that the summary looks at, and the end of
        the last of those.
    doubts
        Any other reasons for a star or a note.
    """

    label: str
    reach: float | None
    moments: int = 2
    erratic: bool = False
    origin: float = -math.inf
    tail_mass: float = 1.0
    gap_mass: float = 0.0
    gap_end: float = 0.0
    doubts: tuple[Doubt, ...] = ()


@dataclass(frozen=True)
class Provenance:
    """The data, prior and method behind one group's draws.

    Attributes
    ----------
    n, events
        Subjects and events, as sums of counts.
    dropped
        Rows with missing values that were dropped on request.
    unit
        The unit to which durations or dates were converted, if any were.
    prior
        The prior in words, or None for a bootstrap that has none.
    method
        The sampler in words, such as ``"bootstrap, m=1000"``.
    last_time
        The last observed time, or None with no data.
    tail_mass
        The posterior mean probability past `last_time`.
    gap_mass
        The same before `last_time`, in the stretches where delayed entry leaves no one at risk.
    columns
        For each named functional, its columns.
    commentary
        What else the model has to say.
    inputs
        Which calls dropped those rows, as in `InputLog`.
    """

    n: float
    events: float
    dropped: int
    unit: str | None
    prior: str | None
    method: str
    last_time: float | None
    tail_mass: float
    gap_mass: float
    columns: Mapping[str, tuple[Column, ...]]
    commentary: Commentary = field(default_factory=Commentary)
    inputs: tuple[tuple[str, int], ...] = ()
