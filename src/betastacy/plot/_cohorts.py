"""The models that a figure shows, and the times at which to look at them."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, positive
from .._data._input_log import shared_unit
from .._models._groups import for_each
from .._models._model import Model
from .._results import Draws
from .._sampling._request import Functionals, not_for_counts
from ._canvas import shortened
from ._checks import check_count, check_type
from ._traces import EXTRAPOLATED, OBSERVED, PRIOR_ONLY, Trace, star_legends

Models = Model | Mapping[Any, Model]

_GRID = 150
_MOST_STEPS = 150  # more than this are too small to see, and would only slow the sampling
_REACH = 1.5, 4  # the least and the most that a smooth tail stretches the follow-up on an axis


class Cohort(NamedTuple):
    """One model of a figure. A model on its own has the label None."""

    label: Hashable
    model: Any

    @property
    def name(self) -> str:
        return "" if self.label is None else shortened(self.label)

    @property
    def has_prior(self) -> bool:
        return self.model._prior_text() is not None

    @property
    def study(self) -> str | None:
        """For a curve of a regression, the name of the fit. Its data are then the whole study's."""
        return self.model._law.weighting.fit if self.model._regression else None

    @property
    def is_weighted(self) -> bool:
        """Whether subjects count unequally in its curve. They never do in its numbers at risk."""
        study = self.model._law.weighting
        unequal = {"weights"} if self.study else {"weights", "adjust", "strata"}
        return bool(study) and not unequal.isdisjoint(study.arguments)

    @property
    def splice(self) -> float:
        return self.model.splice if self.model._extrapolation else math.inf

    @property
    def natural_end(self) -> float:
        """The last observation. With no data or a smooth tail, a time that shows most of G."""
        end = float(self.model.last_time or self.model.ppf(0.9))
        if self.model._extrapolation:
            start = self.model._data.first_entry or 0
            least, most = (start + k * (end - start) for k in _REACH)
            end = min(max(float(self.model.ppf(0.95)), least), most)
        return end if 0 < end < math.inf else 1.0

    def sample(self, wanted: Functionals, size: int, rng: Any, options: Mapping[str, Any]) -> Draws:
        """Draws under the options of `Groups.sample`, where each group may have a population."""
        if self.label is not None and "population" in options:
            own = for_each({self.label: self.model}, options["population"], "population")
            options = {**options, "population": own[self.label]}
        draws: Draws = self.model.sample(wanted, size, rng=rng, **options)
        return draws

    def times(self, start: float, horizon: float) -> Floats:
        """An even grid, the ends of follow-up, and both sides of events, to keep steps upright."""
        end = max(min(horizon, self.model._known_until), start)
        table = self.model.risk_table()
        borrowed = [one.risk_table() for one in self.model._borrowed()]
        events = np.concatenate([one.time[one.events > 0] for one in (table, *borrowed)])
        steps = _thinned(np.unique(events), start, end)
        pauses = _thinned(self.model._data.gaps.ravel(), start, end)
        even, before = np.linspace(start, end, _GRID), steps - 1e-6 * abs(steps)
        times = np.concatenate([even, steps, before, pauses, table.time[-1:]])
        return np.unique(np.clip(times, start, end))

    def basis(self, times: Floats) -> NDArray[np.intp]:
        """For each interval between `times`, what stands in for the data if there are none."""
        middles = (times[:-1] + times[1:]) / 2
        empty = self.model._fitted().data.risk_table(middles).at_risk == 0
        stand_in = np.where(middles > self.splice, EXTRAPOLATED, PRIOR_ONLY)
        return np.where(empty & self.has_prior, stand_in, OBSERVED)

    def marked(self, trace: Trace, draws: Draws, name: str) -> Trace:
        """With its dashes and stars. A prior has no follow-up to be outside of, so it has none."""
        if not self.model.n:
            return trace
        stars = star_legends(draws._context().elements[name])
        return trace._replace(basis=self.basis(trace.times), stars=stars)


def _thinned(times: Floats, start: float, end: float) -> Floats:
    inside = times[(start <= times) & (times <= end)]
    return inside[:: len(inside) // (_MOST_STEPS + 1) + 1]


def cohorts_of(models: Models, argument: str = "model", recurrent: bool = False) -> list[Cohort]:
    labelled = dict(models) if isinstance(models, Mapping) else {None: models}
    if not labelled:
        raise ValueError(f"{argument} is empty: there is nothing to plot")
    words = "a prior or posterior, such as the result of fit or fit_groups, or a mapping of them"
    for model in labelled.values():
        check_type(model, Model, f"{argument} must be {words}")
        if model._recurrent and not recurrent:
            raise not_for_counts("A plot of survival, hazards or priors")
        if recurrent and not model._recurrent:
            raise ValueError("plot.mean_count needs recurrent events; fit them with fit_recurrent")
    check_count(len(labelled))
    shared_unit((model._input_log for model in labelled.values()), "models")
    return [Cohort(*pair) for pair in labelled.items()]


def horizon_of(horizon: float | None, cohorts: Sequence[Cohort]) -> float:
    """As given, or else as far as the data and any smooth tail go, or else the priors."""
    if horizon is not None:
        return positive(horizon, "horizon")
    observed = [cohort for cohort in cohorts if cohort.model.last_time]
    return max(cohort.natural_end for cohort in observed or cohorts)


def unit_of(cohorts: Sequence[Cohort]) -> str | None:
    """The unit of time, if all of them know it."""
    unit, *others = {cohort.model._input_log.unit for cohort in cohorts}
    return None if others else unit
