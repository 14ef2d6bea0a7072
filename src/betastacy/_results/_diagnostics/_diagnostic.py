"""What a diagnostic is given, what it finds, and how it words that."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ..._checks import Floats
from ..._data._units import labelled
from ..._functionals import Functional, Term
from ..._posterior._data_summary import EventCounts, RiskSets
from ..._priors import Prior
from ..._sampling._law import MeanCurve
from .._text import duration, percent

SUBSTANTIAL = 0.01  # with this much of its mass where no one is at risk, a row is starred


class Component(NamedTuple):
    """One of a model's priors and its posterior probability.

    `data` has all that the prior was updated with, and `history` the part that came from earlier
    subjects.
    """

    weight: float
    prior: Prior
    data: RiskSets
    history: RiskSets | None = None


class Fitted:
    """A model as its diagnostics see it. It has no `components` if it has no prior."""

    def __init__(
        self,
        data: EventCounts,
        curve: MeanCurve,
        components: Sequence[Component],
        unit: str | None = None,
    ) -> None:
        self.data, self.curve, self.components, self.unit = data, curve, components, unit
        self.gaps, self.thin = Stretches(data.gaps, curve), Stretches(data.thin_stretches, curve)
        self._tails: dict[float, float] = {}

    def tail_mass(self, origin: float = -math.inf) -> float:
        """The probability past the last observation, given survival to `origin`."""
        if origin not in self._tails:
            last = min(self.data.last_time, self.curve.determined_until)
            self._tails[origin] = float(self.curve.sf_given(np.array(last), origin))
        return self._tails[origin]


class Stretches:
    """Some stretches of time, and the probability that a curve puts in them."""

    def __init__(self, edges: Floats, curve: MeanCurve) -> None:
        self.edges = np.minimum(edges, curve.determined_until) if edges.size else edges
        self._curve = curve
        self._heights: dict[float, Floats] = {}  # a large mixture's curve is slow to evaluate

    def mass(self, origin: float = -math.inf, reach: float = math.inf) -> tuple[float, float]:
        """In those between two times, given survival to the first; and where the last one ends."""
        if not self.edges.size:
            return 0.0, 0.0
        starts, ends = self.edges
        first, stop = ends.searchsorted(origin, "right"), starts.searchsorted(reach)
        if first >= stop:
            return 0.0, 0.0
        if origin not in self._heights:
            self._heights[origin] = self._curve.sf_given(self.edges, origin)
        before, after = self._heights[origin][:, first:stop].copy()
        if reach < ends[stop - 1]:
            after[-1] = self._curve.sf_given(np.array(reach), origin)
        return float(np.sum(before - after)), float(ends[stop - 1])


class Estimand(NamedTuple):
    """One column of a functional, with its draws.

    Attributes
    ----------
    origin
        The time on whose survival it is conditioned, or −inf.
    reach
        The latest time that it looks at. For a quantile, that is how far nearly all its draws go.
    """

    functional: Functional
    terms: tuple[Term, ...]
    draws: Floats
    origin: float
    reach: float
    is_quantile: bool


class Finding(NamedTuple):
    """What a diagnostic found in one column.

    Attributes
    ----------
    kind
        The diagnostic's, which gives `amount`, `time` and `words` their meaning.
    detail
        What a note says after the column's name.
    origin, group
        The time on whose survival the column is conditioned, and the group that it was drawn from.
    """

    kind: str
    starred: bool = True
    amount: float = 0.0
    time: float = 0.0
    words: str = ""
    detail: str = ""
    origin: float = -math.inf
    group: Hashable = None


class Topic(NamedTuple):
    """The findings that share a note. They agree in kind, group, star and words.

    `which` names their group and columns, as in " in placebo: rmst(10), median."
    """

    findings: list[Finding]
    which: str
    last_time: float
    unit: str | None = None

    @property
    def last(self) -> str:
        """The time of the last observation."""
        return duration(self.last_time, self.unit)

    @property
    def lead(self) -> str:
        return "* Resting" if self.findings[0].starred else "Resting slightly"

    @property
    def conditional(self) -> bool:
        return self.findings[0].origin > -math.inf

    @property
    def end(self) -> str:
        """The latest time, rounded up, so that conditioning on it as printed is enough."""
        time = max(one.time for one in self.findings)
        if float(f"{time:.6g}") < time * (1 - 1e-9):
            time += 0.5 * 10.0 ** (math.floor(math.log10(time)) - 5)
        return duration(time, self.unit)

    def amounts(self, text: Callable[[float], str]) -> str:
        return _range([one.amount for one in self.findings], text)

    @property
    def mass(self) -> str:
        """The amounts as probabilities, to begin a sentence."""
        words = f"{self.amounts(percent)} of the posterior mass"
        if not self.conditional:
            return words.capitalize()
        origins = _range([one.origin for one in self.findings], "{:.6g}".format, "times ")
        return f"Given survival to {labelled(origins, self.unit)}, {words}"


class Diagnostic:
    """One reason for caution. It may `find` it in a column, or have `notes` on the whole model."""

    kind: ClassVar[str] = ""  # of its findings. Saved files hold this, so it never changes
    legend: ClassVar[str] = ""  # for the stars on a plot, if it shows them
    by_landmark: ClassVar[bool] = False  # whether conditional columns need a note of their own
    for_ratios = False  # whether it judges hazard ratios, which keep to the data

    def __init__(self, model: Fitted) -> None:
        self.model = model

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        """`found` has what earlier diagnostics found in this column, by kind."""
        return None

    @staticmethod
    def note(topic: Topic) -> str:
        """What to tell the user of its findings, with a remedy."""
        raise NotImplementedError

    def notes(self) -> Iterable[str]:
        """What to tell the user, whatever was drawn."""
        return ()


class RestsOnPrior(Diagnostic):
    """For a model's own diagnostics, whose findings give the reason in `words`."""

    kind, legend = "other", "Rests partly on the prior"

    @staticmethod
    def note(topic: Topic) -> str:
        return f"* Resting on the prior{topic.which} {topic.findings[0].words}"


def findings(diagnostics: Iterable[Diagnostic], estimand: Estimand) -> tuple[Finding, ...]:
    """A later finding replaces an earlier one of its kind, unless that would take a star away."""
    found: dict[str, Finding] = {}
    if estimand.functional._relative:
        diagnostics = [one for one in diagnostics if one.for_ratios]
    for diagnostic in diagnostics:
        new = diagnostic.find(estimand, found)
        if new and (new.starred or not found.get(new.kind, new).starred):
            found[new.kind] = new._replace(origin=estimand.origin)
    return tuple(found.values())


def _range(values: list[float], text: Callable[[float], str], noun: str = "") -> str:
    low, high = text(min(values)), text(max(values))
    return low if low == high else f"{noun}from {low} to {high}"
