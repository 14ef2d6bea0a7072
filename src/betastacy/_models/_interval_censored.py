"""A posterior from data in which some events are known only to lie in an interval."""

from typing import Any, Unpack

import numpy as np

from .._data import DataArguments, Observations, observations
from .._data._arguments import IntervalOptions, spelt_out
from .._posterior._data_summary import IntervalRows
from .._priors import Prior
from .._priors._precision import Precision
from .._results._diagnostics import Component, Diagnostic, Fitted
from .._results._diagnostics._inspections import BetweenInspections
from .._sampling._imputed import ImputedProcess
from .._sampling._request import Options
from ._beta_stacy import BetaStacy
from ._model import Model


class IntervalCensored(Model):
    """Each draw imputes the events from a smooth hazard, and is then from their posterior.

    `known` is the posterior given the exact and the right-censored rows. ``sf`` and ``ppf`` hold
    the imputed events at their means, and so differ from the draws' by the order of 1 / n.
    """

    _law: ImputedProcess

    def __init__(self, known: BetaStacy, rows: IntervalRows) -> None:
        self._known, self._rows, self._law = known, rows, ImputedProcess(known._law, rows)
        self._input_log, self._history = known._input_log, known._history

    def __reduce__(self) -> tuple[Any, ...]:
        return IntervalCensored, (self._known, self._rows)

    @property
    def prior(self) -> BetaStacy:
        """The first prior, before any data."""
        return self._known.prior

    @property
    def prior_mean(self) -> Any:
        """F, the first prior's mean."""
        return self._known.prior_mean

    def with_precision(self, precision: Precision) -> "IntervalCensored":
        """The same prior mean and data under another prior precision."""
        return IntervalCensored(self._known.with_precision(precision), self._rows)

    @spelt_out
    def update(self, time: Any, event: Any = None, **options: Unpack[IntervalOptions]) -> Any:
        """The posterior given more data, as in `fit`. The smooth hazard is fitted again."""
        rows = observations(DataArguments(time, event, takes_intervals=True, **options))
        return conditioned(self._known, self._in_own_unit(rows), self._rows)

    @property
    def _curve(self) -> ImputedProcess:
        return self._law

    @property
    def _prior(self) -> Prior:
        return self._known._prior

    def _components(self) -> list[Component]:
        return [Component(1.0, self._prior, self._law.data, self._history)]

    def _diagnostics(self, fitted: Fitted) -> list[Diagnostic]:
        own = BetweenInspections(fitted, self._law.data.intervals.inspections)
        return [*super()._diagnostics(fitted), own]

    def _method_text(self, options: Options, resolution: float) -> str:
        return "approximate, with times imputed within their intervals"

    def _methods_paragraph(self) -> tuple[str, list[str]]:
        name, sentences = super()._methods_paragraph()
        own = (
            "Each draw imputed the interval-censored times from a smooth hazard, which was itself "
            "drawn given the data and the prior. This approximates the posterior. Among the "
            "numbers at risk, a subject counts until the event was found."
        )
        return name, [*sentences, own]


def conditioned(prior: BetaStacy, rows: Observations, earlier: IntervalRows | None = None) -> Any:
    """The posterior, of whichever kind the rows call for. `earlier` has more intervals."""
    if rows.upper is None and earlier is None:
        return prior._conditioned(rows)
    upper = rows.time if rows.upper is None else rows.upper
    counts = np.ones(upper.size) if rows.counts is None else rows.counts
    entry = np.zeros(upper.size) if rows.entry is None else rows.entry
    columns = np.array([rows.time, upper, counts, entry])[:, (upper > rows.time) & (counts > 0)]
    columns = columns if earlier is None else np.hstack([earlier, columns])
    known = rows.taken(upper == rows.time)
    if not columns.size:
        return prior._conditioned(known)
    if not isinstance(prior, BetaStacy):
        raise ValueError(
            "With interval censoring, prior must be a BetaStacy, a precision or an Extrapolation. "
            "A mixture's weights need the times themselves."
        )
    model = IntervalCensored(prior._updated(known), _merged(columns))
    model._law.check_scale()
    return model


def _merged(columns: np.ndarray) -> IntervalRows:
    """In order, and with equal rows as one, so that draws do not depend on how they were listed."""
    lower, upper, counts, entry = columns[:, np.lexsort(columns[[3, 1, 0]])]
    first = np.flatnonzero(np.diff([lower, upper, entry], prepend=-1).any(axis=0))
    return IntervalRows(lower[first], upper[first], np.add.reduceat(counts, first), entry[first])
