"""What a set of draws has to say about where it came from."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .._checks import Floats
from .._core import TermKind
from .._data import Commentary
from .._functionals import Functional, Term
from ._diagnostics._diagnostic import Diagnostic, Estimand, Finding, Fitted, findings
from ._diagnostics._extrapolation import PastTheData, UnsettledMean
from ._diagnostics._follow_up import reach_of


class Element(NamedTuple):
    """One column of draws: a scalar functional, or one element of a functional of an array.

    Attributes
    ----------
    label
        Such as ``"t=5"``. Empty for a scalar functional.
    moments
        How many of the posterior mean and variance exist: 0, 1 or 2.
    erratic
        Whether they may not exist after all, which only the draws can show.
    findings
        What the diagnostics found, in every group that the column depends on.
    """

    label: str
    moments: int = 2
    erratic: bool = False
    findings: tuple[Finding, ...] = ()

    @property
    def starred(self) -> bool:
        return bool(self.findings) and any(one.starred for one in self.findings)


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
        The unit of the times, if it was stated or they were durations.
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
        For each call that read data, its name and how many rows it dropped. See `InputLog`.
    functionals
        Those that are built in, by name, for a table to put into words.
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
    columns: Mapping[str, tuple[Element, ...]]
    commentary: Commentary = field(default_factory=Commentary)
    inputs: tuple[tuple[str, int], ...] = ()
    functionals: Mapping[str, Functional] = field(default_factory=dict)


def diagnosed(
    model: Fitted, diagnostics: Sequence[Diagnostic], functional: Functional, values: Floats
) -> Iterator[Element]:
    """Each column of a functional's draws, with what the diagnostics find in it."""
    data, tail_index = model.data, model.curve.tail_index
    for label, terms, draws in _split(functional, values):
        is_quantile = terms[0].kind is TermKind.QUANTILE
        reach = reach_of(draws) if is_quantile else max([term.time for term in terms])
        origin = data.snapped(terms[0].origin)
        estimand = Estimand(functional, terms, draws, origin, data.snapped(reach), is_quantile)
        found = findings(diagnostics, estimand)
        kinds, moments, erratic = [one.kind for one in found], 2, False
        if tail_index < math.inf:
            moments = _moments(terms, draws, data.last_time, tail_index)
            erratic = any(term.kind is TermKind.INTEGRAL for term in terms)
        erratic |= PastTheData.kind in kinds
        yield Element(label, 0 if UnsettledMean.kind in kinds else moments, erratic, found)


def fewest_moments(functional: Functional, draws: Floats, last: float, tail_index: float) -> int:
    """How many of the posterior mean and variance exist for all of a functional's columns."""
    return min(
        _moments(terms, own, last, tail_index) for _, terms, own in _split(functional, draws)
    )


def _split(functional: Functional, draws: Floats) -> Iterator[tuple[str, tuple[Term, ...], Floats]]:
    """Each column's label, terms and draws."""
    each, columns = len(functional._terms) // functional._width, draws.reshape(len(draws), -1).T
    for i, label in enumerate(functional._labels or ("",)):
        yield label, functional._terms[i * each : (i + 1) * each], columns[i]


def _moments(terms: tuple[Term, ...], draws: Floats, last: float, tail_index: float) -> int:
    if terms[0].kind is TermKind.QUANTILE:
        # A quantile's tail is the prior mean's, times its chance of lying past the data. That
        # chance is never 0, but it is ignored if no draw lies there.
        order = 1.0 if draws.max() > last else -1.0
    else:
        order = max(map(_order, terms))
    return (order < tail_index) + (2 * order < tail_index)


def _order(term: Term) -> float:
    """The order of the moment of the prior mean that the term needs."""
    unbounded = term.kind in (TermKind.POWER, TermKind.VARIANCE) and term.time == math.inf
    return term.argument if unbounded else -1
