"""The analysis at a trial's looks: what the core is told of it, and what is left to Python."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core import PosteriorTable, TermKind
from .._core.trials import ClosedForm, LawTable, most_terms
from .._data import Observations
from .._functionals import Functional, hazard_ratio, rmst, wins
from .._models._beta_stacy import BetaStacy
from .._models._fit import _priors_of, fit_groups
from .._models._groups import Groups, for_each
from .._models._mixture import RobustMixture
from .._models._model import Model
from .._priors import Prior
from .._priors._default import DEFAULT_PRECISION, FollowUp
from .._priors._precision import Precision
from ._benefit import Benefit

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
_BY_ESTIMATOR = {
    wins(1)._estimator: ClosedForm.OF_WINS,
    hazard_ratio()._estimator: ClosedForm.OF_HAZARD_RATIO,
}
# These are sums over the strata.
_STRATIFIED = ClosedForm.OF_SURVIVAL, ClosedForm.OF_RESTRICTED_MEAN, ClosedForm.OF_HAZARD_RATIO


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


class Question(NamedTuple):
    """A treated arm has benefit if `sign` times its summary less the control's is over `margin`.

    The control is the first arm. A single arm has none, and its goal is part of the margin. For a
    relative summary, it is their ratio to the power `sign` that must be over the margin.
    """

    summary: Functional
    sign: float
    margin: float
    closed_form: ClosedForm
    core_draws: bool  # or else the core calls `benefits`
    horizon: float  # the summary depends on no later time
    level: float  # and hardly on times at which survival has dropped below this

    @property
    def window(self) -> dict[str, float]:
        """The landmark, and the start and the force of discount of a restricted mean."""
        whole, *others = self.summary._terms
        area = self.closed_form is ClosedForm.OF_RESTRICTED_MEAN
        return {
            "origin": whole.origin,
            "start": others[0].time if area and others else max(whole.origin, 0),
            "force": whole.argument if whole.kind is TermKind.DISCOUNTED else 0,
        }

    def benefits(self, models: list[Model], size: int, seed: int) -> int:
        """In how many of `size` draws there is benefit. `models` has the control, if any, first."""
        draws = Groups(dict(enumerate(models))).sample({"s": self.summary}, size, rng=seed)
        if self.summary._relative:
            return int(np.count_nonzero(draws[1]["s"] ** self.sign > self.margin))
        with np.errstate(invalid="ignore"):  # two infinite summaries show no benefit
            gain = draws[1]["s"] - draws[0]["s"] if len(models) == 2 else draws[0]["s"]
            return int(np.count_nonzero(self.sign * gain > self.margin))


class AnalysisPlan(NamedTuple):
    """Each arm's prior, and each look's question."""

    arms: tuple[Arm, ...]
    questions: tuple[Question, ...]
    strata: int

    @property
    def needs_python(self) -> bool:
        """Whether it does at most looks."""
        quick = (one.core_draws or one.closed_form for one in self.questions)
        return not (all(quick) and all(arm.compiled for arm in self.arms))

    def stratified(self, columns: list[tuple[Floats, Any]], arms: list[int]) -> list[Model]:
        """Some arms' posteriors, from the times and statuses in each stratum of every arm."""
        time, status = map(np.concatenate, zip(*columns, strict=True))
        places = np.repeat(np.arange(len(columns)), [own.size for own, _ in columns])
        group, stratum = np.divmod(places, self.strata)
        if np.unique(group).size < len(self.arms):
            raise ValueError("With strata, every arm must have subjects at a look. Look later.")
        prior = {k: arm.stated or arm.precision for k, arm in enumerate(self.arms)}
        models = fit_groups(time, status > 0, group, strata=stratum, prior=prior)
        return [models[k] for k in arms]


def analysis_of(
    labels: tuple[Hashable, ...], prior: Any, benefits: Sequence[Benefit], strata: int
) -> AnalysisPlan:
    models = _priors_of(dict.fromkeys(labels, NO_ROWS), prior)
    given = for_each(models, prior, "prior")
    if strata > 1 and not all(map(_can_be_shared, models.values())):
        raise ValueError(
            "With strata, a prior must be a precision, or one BetaStacy that has seen no data. "
            "Its precision must be one number."
        )
    arms = tuple(_arm(given[label], model) for label, model in models.items())
    return AnalysisPlan(arms, tuple(_question(one, strata) for one in benefits), strata)


def _can_be_shared(model: Any) -> bool:
    plain = isinstance(model, BetaStacy) and not model.n
    return plain and isinstance(model._law.prior.precision, float)


def _question(benefit: Benefit, strata: int) -> Question:
    summary, better, margin, goal = benefit
    sign = 1.0 if better == "higher" else -1.0
    margin = margin**sign if summary._relative else margin + sign * (goal or 0)
    first, horizon = summary._terms[0], max(0.0, summary._horizon)
    level = math.inf if summary._relative else _FEW_ALIVE
    if first.kind is TermKind.QUANTILE and first.origin < 0:
        level = 1 - first.argument
    *_, unit, direction, _ = summary._description
    if unit == "time" and direction < 0:
        # That is the time lost: the horizon less the restricted mean, which has closed forms.
        margin -= 0 if goal is None else sign * (horizon - max(first.origin, 0))
        summary, sign = rmst(horizon, given=first.origin if first.origin >= 0 else None), -sign
    terms, form = summary._terms, ClosedForm.NO_FORM
    core_draws = not (summary._estimator or len(terms) > most_terms or any(one.h for one in terms))
    if summary._estimator:
        form = _BY_ESTIMATOR.get(summary._estimator, form)
    elif core_draws and (first.kind is TermKind.QUANTILE or horizon < math.inf):
        form = _CLOSED_FORMS.get((unit, terms[0].kind), form)
    if strata > 1 and (form not in _STRATIFIED or first.origin >= 0):
        form = ClosedForm.NO_FORM
    return Question(summary, sign, margin, form, core_draws and strata == 1, horizon, level)


def _arm(given: Any, model: BetaStacy) -> Arm:
    part, precision, weight = model, None, 0.0
    if isinstance(model, RobustMixture) and not model.n and 0 < model._law.vague_weight < 1:
        part, precision, weight = model._source, DEFAULT_PRECISION, model._law.vague_weight
    compiled = isinstance(part, BetaStacy) and part._law.prior._fixed is not None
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
