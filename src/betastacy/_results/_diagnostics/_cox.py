"""What a summary says of a Cox model, and of a patient in it."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._checks import Floats
from ..._data import Commentary, listed, shown
from ..._data._patients import Settings
from ..._posterior._cox import CoxFit
from ..._posterior._data_summary import FEW
from ..._posterior._proportional_hazards import trends
from ..._sampling._few_clusters import widening
from .._cox_check import CoxCheck
from ._design import widening_of
from ._diagnostic import Estimand, Finding, RestsOnPrior

_EVENTS_FOR_EACH = 5  # column
_PULL = 0.5  # standard errors by which the prior may move a coefficient with no star
_PRIOR_SHARE = 0.5  # of a coefficient's variance
_CLEAR = 0.01  # the p-value of a clear trend, before it is shared among the terms
_LEAST_TREND = 0.001  # χ² for each event. At this, a ratio of two groups drifts by about 20%
_FURTHER = 1.5  # than any subject, in squared distance from the mean


class _Category(NamedTuple):
    """The rows in which some columns add up to `total`. `clusters` is their effective number."""

    name: str
    columns: list[int]
    total: int
    events: float
    clusters: float


class CoxChecks:
    """The findings on a fit, which its coefficients and all its patients share."""

    def __init__(self, fit: CoxFit) -> None:
        self.fit = fit

    @cached_property
    def proportional(self) -> CoxCheck:
        return CoxCheck(*trends(self.fit))

    @cached_property
    def widening(self) -> Floats:
        """For each coefficient. A treatment that few of many clusters had rests on those few."""
        study = self.fit.study
        factors = np.full(len(self.fit.names), max(widening_of(study, 0)))
        for one in self._categories if study.sizes[0].clusters else ():
            for k in np.flatnonzero(np.isin(self.fit.used, one.columns)):
                factors[k] = max(factors[k], widening(one.clusters, study.sizes[0].clusters))
        return factors

    @cached_property
    def commentary(self) -> Commentary:
        fit, terms = self.fit, self.fit.columns.terms
        centred = dict.fromkeys(one for term in terms if len(term) > 1 for one in term)
        facts = {
            "Cox model": ", ".join(dict.fromkeys(fit.terms)),
            "Splines": ", ".join(one.name for one, *more in terms if one.is_spline and not more),
            "Compared with": ", ".join(
                one.at(one.reference) for one, *more in terms if one.levels and not more
            ),
            "Terms of a product are at": ", ".join(one.at(one.reference) for one in centred),
        }
        facts = {title: words for title, words in facts.items() if words}
        return Commentary(facts, tuple(self._notes()), {"cox": fit.names})

    def _notes(self) -> Iterator[str]:
        fit, check, events = self.fit, self.proportional, self.fit.study.sizes[0].events
        if fit.left_out:
            yield (
                "Left out of the model, as constant or determined by the strata and the other "
                f"covariates: {listed(fit.left_out)}."
            )
        for k in np.flatnonzero(self.widening > max(widening_of(fit.study, 0))):
            yield (
                f"Few clusters bear on {shown(fit.names[k])}, so its intervals are widened "
                f"{self.widening[k]:.2f} times."
            )
        clear = (check.pvalue * (check.df.size - 1) < _CLEAR) & (
            check.statistic > _LEAST_TREND * events
        )
        if failing := [term for term, fails in zip(check.term[:-1], clear, strict=False) if fails]:
            yield (
                f"The hazards are not proportional for {listed(failing)}, so a ratio is an average "
                "over follow-up, and curves may be off. The check shows how it changes. To lift "
                "the assumption, give that as strata, cut into a few levels if it is a number."
            )

    @cached_property
    def _categories(self) -> list[_Category]:
        """Those of each term whose columns are all 0 or 1."""
        fit, raw, names, found = self.fit, self.fit.raw({}), self.fit.columns.names(), []
        study, units = fit.study, fit.study.rows["unit"].clip(0)
        for term in dict.fromkeys(term for term, _ in names):
            own = [j for j, (one, _) in enumerate(names) if one == term]
            if not ((raw[own] == 0) | (raw[own] == 1)).all():
                continue
            sides = [(names[j][1], [j], 1) for j in own if j in fit.used]
            for name, columns, total in [*sides, (f"the reference of {term}", own, 0)]:
                rows = raw[columns].sum(axis=0) == total
                events = float(study.counts @ (rows & (study.rows["status"] > 0)))
                weights = np.bincount(units, study.size * rows)
                clusters = weights.sum() ** 2 / (weights @ weights + 1e-300)
                found.append(_Category(name, columns, total, events, clusters))
        return found

    @property
    def _rare(self) -> list[_Category]:
        return [one for one in self._categories if one.events < FEW]

    @cached_property
    def _swayed(self) -> Floats:
        """Whether the prior has a large part in each coefficient."""
        fit = self.fit
        spread = fit.to_logs @ fit.inverse
        variance = np.sum(spread * fit.to_logs, axis=1)
        pulled = (spread @ fit.mode) ** 2 > _PULL**2 * variance
        swayed: Floats = pulled | (np.sum(spread**2, axis=1) > _PRIOR_SHARE * variance)
        return swayed

    def _finding(self, rare: list[_Category], swayed: bool) -> Finding | None:
        events, columns = self.fit.study.sizes[0].events, len(self.fit.names)
        words = ""
        if events < _EVENTS_FOR_EACH * columns:
            words = (
                f"With {events:,.10g} events, the model should have fewer columns than its "
                f"{columns}: one for every {_EVENTS_FOR_EACH} events at most, and better for 10."
            )
        elif rare:
            words = (
                f"The count of events in {rare[0].name} is {rare[0].events:.3g}. Report the count, "
                "or merge rare categories."
            )
        elif swayed:
            words = (
                "A coefficient is held in by its prior, as happens if its covariate nearly tells "
                "the order of the events, or is nearly determined by the others."
            )
        return Finding(RestsOnPrior.kind, words=words) if words else None

    def of_coefficient(self, k: int) -> Finding | None:
        rare = [one for one in self._rare if self.fit.used[k] in one.columns]
        return self._finding(rare, bool(self._swayed[k]))

    def of_patients(self, settings: Settings) -> Finding | None:
        raw = self.fit.raw(settings)
        rare = [one for one in self._rare if np.mean(raw[one.columns].sum(0) == one.total) > 0.5]
        explained = {j for one in self._rare for j in one.columns}
        swayed = [
            held and j not in explained and not np.ptp(raw[j])  # in a column that was set
            for j, held in zip(self.fit.used, self._swayed, strict=True)
        ]
        return self._finding(rare, any(swayed))

    @cached_property
    def _spread(self) -> tuple[Floats, Floats, float]:
        """The columns' means and inverse covariance, and the furthest subject's distance."""
        raw = self.fit.raw({})
        mean = raw.mean(axis=1, keepdims=True)
        raw -= mean
        inverse = np.linalg.inv(raw @ raw.T / raw.shape[1] + 1e-9 * np.eye(len(raw)))
        return mean, inverse, float(np.einsum("ji,ji->i", inverse @ raw, raw).max())

    def far_out(self, settings: Settings) -> Iterator[str]:
        outside = []
        for one in self.fit.covariates:
            if isinstance(value := settings.get(one.name), float):
                low, high = one.values.min(), one.values.max()
                if max(low - value, value - high) > high / 20 - low / 20:
                    outside.append(f"{one.name} is {value:.6g}, not from {low:.6g} to {high:.6g}")
        mean, inverse, furthest = self._spread
        raw = self.fit.raw(settings) - mean
        if outside or np.median(np.einsum("ji,ji->i", inverse @ raw, raw)) > _FURTHER * furthest:
            yield (
                f"Far outside the data: {'; '.join(outside) or 'no subject has such a combination'}"
                ". The curve rests on the form of the model there, and its interval does not allow "
                "for that."
            )


class PatientChecks(RestsOnPrior):
    """The `CoxChecks` that bear on one curve."""

    for_ratios = True

    def __init__(self, checks: CoxChecks, settings: Settings) -> None:
        self._checks, self._settings, self._found = checks, settings, checks.of_patients(settings)

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        return self._found

    def notes(self) -> Iterator[str]:
        return self._checks.far_out(self._settings)
