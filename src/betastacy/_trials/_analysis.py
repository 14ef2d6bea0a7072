"""A trial's analysis, in the terms of the core, and in Python where the core has none."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core import PosteriorTable, PriorTable, TermKind
from .._core.trials import LawTable, most_terms
from .._data import Observations
from .._functionals import Functional, Term, average_hazard, rmst, time_lost
from .._models._beta_stacy import BetaStacy
from .._models._fit import _priors_of
from .._models._groups import Groups, for_each
from .._models._mixture import RobustMixture
from .._models._model import Model
from .._priors._default import DEFAULT_PRECISION, FollowUp
from .._priors._precision import Precision
from .._sampling._mixture import MixedProcess
from .._sampling._process import Process

Components = tuple[list[float], list[PosteriorTable]]
Totals = tuple[float, float, float]  # over the arms: events, exposure and the longest time

NO_ROWS = Observations(np.empty(0), np.empty(0, np.uint8))
_NEGLIGIBLE = 1e-9  # of a mixture's weight


class Arm(NamedTuple):
    """An arm's part in the analysis.

    Attributes
    ----------
    sign
        Of its summary in the benefit.
    stated
        Its prior, or None for the default.
    precision
        Of the default prior, if that is its prior or a robust mixture's vague part.
    compiled
        Whether the core can update the prior.
    table, vague_weight
        A stated prior as the core has it: for a robust mixture, the informative part.
    """

    sign: float
    stated: BetaStacy | None
    precision: Precision | None
    compiled: bool
    table: PosteriorTable | None = None
    vague_weight: float = 0

    def default(self, events: float, exposure: float, end: float) -> PriorTable | None:
        return FollowUp(events, exposure, 0.0, end).prior(self.precision)._fixed

    def fit(self, totals: Totals, time: Floats, status: NDArray[np.uint8]) -> tuple[Any, LawTable]:
        prior, (events, exposure, end) = self.stated, totals
        if prior is None:
            prior = BetaStacy(FollowUp(events, exposure, 0.0, end).prior(self.precision))
        model = prior._updated(Observations(time, status))
        return model, LawTable(*components(model, "prior"))


class Analysis(NamedTuple):
    """There is benefit if the sum of the arms' summaries, with their signs, is over `margin`.

    Attributes
    ----------
    terms
        Those of the summary; or none if the core cannot draw it, and `benefits` is needed.
    reach, level
        The summary looks no further than this time, and little further than S at this level.
    """

    arms: tuple[Arm, ...]
    summary: Functional
    margin: float
    terms: tuple[Term, ...]
    reach: float
    level: float

    @property
    def rate(self) -> bool:
        """Whether the summary is a plain average hazard, for which the core has closed forms."""
        return 0 < self.reach < math.inf and self.terms == average_hazard(self.reach)._terms

    @property
    def window(self) -> tuple[float, float] | None:
        """The start and the force of discount of a restricted mean, which has closed forms too."""
        _, unit, direction, _ = self.summary._description
        if not self.terms or unit != "time" or direction < 0:
            return None
        whole, *before = self.terms
        if whole.origin >= 0 or whole.time == math.inf:  # a landmark; or a mean or a quantile
            return None
        force = whole.argument if whole.kind is TermKind.DISCOUNTED else 0
        return before[0].time if before else 0, force

    def benefits(self, models: list[Model], size: int, seed: int) -> int:
        """In how many of `size` draws there is benefit."""
        draws = Groups(dict(enumerate(models))).sample({"s": self.summary}, size, rng=seed)
        with np.errstate(invalid="ignore"):  # two infinite summaries show no benefit
            benefit = sum(arm.sign * draws[k]["s"] for k, arm in enumerate(self.arms))
            return int(np.count_nonzero(benefit > self.margin))


def analysis_of(
    labels: tuple[Hashable, ...], prior: Any, summary: Any, sign: float, margin: float
) -> Analysis:
    """`sign` is that of the last arm's summary in the benefit."""
    _check_summary(summary, len(labels))
    signs = (-sign, sign)[-len(labels) :]
    first, reach = summary._terms[0], max(0.0, summary._horizon)
    level = 1 - first.argument if first.kind is TermKind.QUANTILE and first.origin < 0 else 0.1
    if reach < math.inf and summary._terms == time_lost(reach)._terms:  # for its closed forms
        summary, margin = rmst(reach), margin - sum(signs) * reach
        signs = tuple(-one for one in signs)
    terms = summary._terms
    if summary._estimator or len(terms) > most_terms or any(one.h for one in terms):
        terms = ()
    models = _priors_of(dict.fromkeys(labels, NO_ROWS), prior)
    each = zip(signs, for_each(models, prior, "prior").values(), models.values(), strict=True)
    return Analysis(
        tuple(_arm(*one, bool(terms)) for one in each), summary, margin, terms, reach, level
    )


def _arm(sign: float, given: Any, model: BetaStacy, core_draws: bool) -> Arm:
    part, precision, weight = model, None, 0.0
    if isinstance(model, RobustMixture) and not model.n and 0 < model._law.vague_weight < 1:
        part, precision, weight = model._source, DEFAULT_PRECISION, model._law.vague_weight
    compiled = core_draws and isinstance(part, BetaStacy) and part._law.prior._fixed is not None
    if isinstance(given, Model):
        table = part._sole_table() if compiled else None
        return Arm(sign, model, precision, compiled, table, weight)
    return Arm(sign, None, model._law.prior.precision, compiled)


def components(model: Model, name: str) -> Components:
    law = model._law
    if isinstance(law, Process):
        return [1.0], [law.table]
    if isinstance(law, MixedProcess):
        chances = enumerate(law.chances.tolist())
        live = [(weight, law.component(k).table) for k, weight in chances if weight > _NEGLIGIBLE]
        if not live:
            raise ValueError(f"The data are impossible under every component of {name}.")
        return [weight for weight, _ in live], [table for _, table in live]
    raise TypeError(f"{name} must be a BetaStacy or a Mixture, with no weights or strata.")


def check_within_range(summary: Functional, margin: float, goal: float | None) -> None:
    """A margin in per cent, or in another unit of time, would decide every trial alike."""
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
        raise ValueError(f"summary must be one number, but {summary!r} has a list of them.")
    if any(term.cause for term in summary._terms):
        raise ValueError(f"{summary!r} needs competing risks, but a trial has one kind of event.")
    if summary._pairwise and arms == 1:
        raise ValueError(f"{summary!r} compares two arms, but the trial has one.")
