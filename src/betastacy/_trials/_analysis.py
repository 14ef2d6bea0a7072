"""The analysis at a trial's looks: what the core is told of it, and what is left to Python."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core import PosteriorTable, TermKind
from .._core.trials import ClosedForm, LawTable, most_terms
from .._data import Observations
from .._functionals import Functional, Term, rmst
from .._models._beta_stacy import BetaStacy
from .._models._fit import _priors_of
from .._models._groups import Groups, for_each
from .._models._mixture import RobustMixture
from .._models._model import Model
from .._priors import Prior
from .._priors._default import DEFAULT_PRECISION, FollowUp
from .._priors._precision import Precision

Components = tuple[list[float], list[PosteriorTable]]
Totals = tuple[float, float, float]  # over all arms: events, exposure and the longest time

NO_ROWS = Observations(np.empty(0), np.empty(0, np.uint8))
_NEGLIGIBLE = 1e-9  # of a mixture's weight
_FEW_ALIVE = 0.1  # a tail that holds less than this has little effect on most summaries
_CLOSED_FORMS = {  # by a summary's unit and the kind of its first term
    ("probability", TermKind.SURVIVAL): ClosedForm.OF_SURVIVAL,
    ("time", TermKind.POWER): ClosedForm.OF_RESTRICTED_MEAN,
    ("time", TermKind.DISCOUNTED): ClosedForm.OF_RESTRICTED_MEAN,
    ("rate", TermKind.SURVIVAL): ClosedForm.OF_AVERAGE_HAZARD,
    ("time", TermKind.QUANTILE): ClosedForm.OF_QUANTILE,
}


class Arm(NamedTuple):
    """An arm's prior. The core calls the methods for what it cannot do itself."""

    stated: BetaStacy | None  # None for the default
    precision: Precision | None  # of the default prior, if the arm or its vague part has that
    compiled: bool  # whether the core can update the prior
    table: PosteriorTable | None = None  # the stated prior, or a robust one's informative part
    vague_weight: float = 0

    def default_prior(self, events: float, exposure: float, end: float) -> Prior:
        return FollowUp(events, exposure, 0.0, end).prior(self.precision)

    def fit(self, totals: Totals, time: Floats, status: NDArray[np.uint8]) -> tuple[Any, LawTable]:
        prior = BetaStacy(self.default_prior(*totals)) if self.stated is None else self.stated
        model = prior._updated(Observations(time, status))
        return model, LawTable(*components(model, "prior"))


class AnalysisPlan(NamedTuple):
    """A treated arm has benefit if `sign` times its summary less the control's is over `margin`.

    The control is the first arm. A single arm has none, and its goal is part of the margin.
    """

    arms: tuple[Arm, ...]
    summary: Functional
    sign: float
    margin: float
    terms: tuple[Term, ...]  # the summary's; or none if the core must call `benefits` to draw it
    horizon: float  # the summary depends on no later time
    level: float  # and hardly on times at which survival has dropped below this

    @property
    def closed_form(self) -> ClosedForm:
        if not self.terms or (first := self.terms[0]).origin >= 0:  # given survival to a landmark
            return ClosedForm.NO_FORM
        if first.kind is not TermKind.QUANTILE and self.horizon == math.inf:  # such as the mean
            return ClosedForm.NO_FORM
        return _CLOSED_FORMS.get((self.summary._description.unit, first.kind), ClosedForm.NO_FORM)

    @property
    def window(self) -> dict[str, float]:
        """The start and the force of discount of a restricted mean, and otherwise zeros."""
        if self.closed_form != ClosedForm.OF_RESTRICTED_MEAN:
            return {"start": 0, "force": 0}
        whole, *before = self.terms
        force = whole.argument if whole.kind is TermKind.DISCOUNTED else 0
        return {"start": before[0].time if before else 0, "force": force}

    def benefits(self, models: list[Model], size: int, seed: int) -> int:
        """In how many of `size` draws there is benefit. `models` has the control, if any, first."""
        draws = Groups(dict(enumerate(models))).sample({"s": self.summary}, size, rng=seed)
        with np.errstate(invalid="ignore"):  # two infinite summaries show no benefit
            gain = draws[1]["s"] - draws[0]["s"] if len(models) == 2 else draws[0]["s"]
            return int(np.count_nonzero(self.sign * gain > self.margin))


def analysis_of(
    labels: tuple[Hashable, ...], prior: Any, summary: Any, sign: float, margin: float
) -> AnalysisPlan:
    _check_summary(summary, len(labels))
    first, horizon = summary._terms[0], max(0.0, summary._horizon)
    level = _FEW_ALIVE
    if first.kind is TermKind.QUANTILE and first.origin < 0:
        level = 1 - first.argument
    _, unit, direction, _ = summary._description
    if unit == "time" and direction < 0 and first.origin < 0:
        # That is the time lost: the horizon less the restricted mean, which has closed forms.
        margin -= sign * horizon if len(labels) == 1 else 0
        summary, sign = rmst(horizon), -sign
    terms = summary._terms
    if summary._estimator or len(terms) > most_terms or any(one.h for one in terms):
        terms = ()
    models = _priors_of(dict.fromkeys(labels, NO_ROWS), prior)
    given = for_each(models, prior, "prior")
    arms = tuple(_arm(given[label], model, bool(terms)) for label, model in models.items())
    return AnalysisPlan(arms, summary, sign, margin, terms, horizon, level)


def _arm(given: Any, model: BetaStacy, core_draws: bool) -> Arm:
    part, precision, weight = model, None, 0.0
    if isinstance(model, RobustMixture) and not model.n and 0 < model._law.vague_weight < 1:
        part, precision, weight = model._source, DEFAULT_PRECISION, model._law.vague_weight
    compiled = core_draws and isinstance(part, BetaStacy) and part._law.prior._fixed is not None
    if isinstance(given, Model):
        return Arm(model, precision, compiled, part._sole_table() if compiled else None, weight)
    return Arm(None, model._law.prior.precision, compiled)


def components(model: Model, name: str) -> Components:
    law = model._law
    if model._recurrent:
        raise TypeError(f"{name} must be a model of survival, and not of recurrent events.")
    if law.weighting is not None:
        raise TypeError(f"{name} must be a BetaStacy or a Mixture, with no weights or strata.")
    if model._extrapolation:
        raise TypeError(f"{name} must be a BetaStacy or a Mixture, with no Extrapolation.")
    if law.data.intervals:
        raise TypeError(f"{name} must be a BetaStacy or a Mixture, with no interval censoring.")
    chances = enumerate(law.chances.tolist())
    live = [(weight, law.component(k).table) for k, weight in chances if weight > _NEGLIGIBLE]
    if not live:
        raise ValueError(f"The data are impossible under every component of {name}.")
    return [weight for weight, _ in live], [table for _, table in live]


def check_within_range(summary: Functional, margin: float, goal: float | None) -> None:
    """Refuse a margin or goal that no data could meet, as one in per cent or in another unit."""
    most = summary._largest
    for argument, value in ("margin", margin), ("goal", goal or 0):
        if abs(value) > 1.001 * most:
            raise ValueError(
                f"{argument} is {value:g}, but {summary!r} lies between 0 and {most:g}, so the "
                "data could not affect the decision. Give it in the summary's own unit."
            )


def _check_summary(summary: Any, arms: int) -> None:
    if not isinstance(summary, Functional):
        raise TypeError(f"summary must be like bs.rmst(24) or bs.median(), not {summary!r}.")
    if summary._labels is not None:
        raise ValueError(f"summary must be one number, but {summary!r} gives several.")
    if any(term.cause for term in summary._terms):
        raise ValueError(f"{summary!r} needs competing risks, but a trial has one kind of event.")
    if summary._recurrent:
        raise ValueError(f"{summary!r} needs recurrent events, but a trial has only first events.")
    if summary._relative:
        raise ValueError(f"A trial cannot be decided on {summary!r}. Use bs.average_hazard.")
    if summary._pairwise and arms == 1:
        raise ValueError(f"{summary!r} compares two arms, but the trial has one.")
