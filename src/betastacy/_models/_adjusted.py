"""A group that is standardised, weighted, clustered or adjusted for covariates."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats
from .._data import EMPTY_LOG, Commentary, InputLog
from .._functionals import Functional
from .._posterior._risk_table import RiskTable
from .._posterior._weighted_data import case_weight
from .._posterior._weighting import Weighting
from .._priors import Prior
from .._priors._precision import Precision, scaled
from .._results._diagnostics import Component, Diagnostic, Fitted
from .._results._diagnostics._design import DesignChecks, commentary_of, widening_of
from .._results._diagnostics._follow_up import PastLastObservation
from .._results._diagnostics._strata import FewAtRiskInStrata, UnobservedStrata
from .._sampling._law import MeanCurve
from .._sampling._request import Named, Options
from .._sampling._weighted import WeightedProcess
from ._beta_stacy import BetaStacy
from ._competing import CompetingRisks
from ._model import Model


class Adjusted(Model):
    """A posterior in which each subject has a random weight.

    Made by `fit`, `fit_groups` and `fit_competing` when given `strata`, `weights`, `cluster` or
    `adjust`. It is sampled and plotted like any other, but takes no more data. Its `n` and `events`
    count the subjects who have any weight.

    ``sf`` and the other closed forms hold every weight at its mean. With strata alone that is the
    posterior mean, and otherwise it differs from the mean of the draws by the order of 1 / n.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.fit([1, 2, 3, 4], weights=[1, 1, 1, 3]).effective_size
    3.0
    """

    _law: WeightedProcess
    _linked = True

    def __init__(
        self, prior: BetaStacy | CompetingRisks, study: Weighting, group: int, input_log: InputLog
    ) -> None:
        self._first, self._input_log = prior, input_log
        # The default's half an event must weigh as half a case, and not as half a heavy control.
        if prior._prior.default and (weight := case_weight(study, group)) < 1:
            prior = prior.with_precision(scaled(prior._prior.precision, weight))
        self._law, self._causes = WeightedProcess(study, group, prior._prior), prior._causes

    @property
    def effective_size(self) -> float:
        """(Σw)² / Σw²: how many subjects of equal weight would say as much, if independent."""
        return round(self._law.weighting.sizes[self._law.group].effective, 9)

    @property
    def causes(self) -> tuple[Any, ...]:
        """The competing causes, if there are any."""
        return self._causes

    @property
    def prior(self) -> BetaStacy | CompetingRisks:
        """The prior, before any data."""
        return self._first._holding(self._first._law, self._input_log.units_only())

    @property
    def prior_mean(self) -> Any:
        """F, the prior's mean."""
        return self._first.prior_mean

    def update(self, *_: Any, **__: Any) -> NoReturn:
        """Refused: the weights and the strata's shares depend on all the rows together."""
        raise TypeError(
            f"A model with {self._law.weighting.name} cannot be updated, since its weights depend "
            "on all the rows. Fit the old and the new rows together."
        )

    def with_precision(self, precision: Precision) -> "Adjusted":
        """The same prior mean and data under another prior precision.

        It must be a number, unless strata are the whole design.

        Examples
        --------
        >>> import betastacy as bs
        >>> print(bs.fit([1, 2, 3], weights=[1, 1, 2]).with_precision(1e-9).sf(2).round(3))
        0.5
        """
        prior = self._first.with_precision(precision)
        return Adjusted(prior, self._law.weighting, self._law.group, self._input_log)

    def incidence(self, t: ArrayLike, cause: Any) -> Floats:
        """A cause's cumulative incidence, as in `CompetingRisks.incidence`.

        Examples
        --------
        >>> import betastacy as bs
        >>> risks = bs.fit_competing([1, 2, 3], [1, 2, 0], weights=[1, 2, 1], prior=1e-9)
        >>> print(risks.incidence(2, cause=2).round(3))
        0.5
        """
        if not isinstance(self._first, CompetingRisks):
            raise ValueError("incidence needs competing risks. Fit the data with bs.fit_competing.")
        parts = [
            self._first._holding(one, EMPTY_LOG).incidence(t, cause) for one in self._law.strata
        ]
        return np.stack(parts, axis=-1) @ self._law.weighting.shares

    def risk_table(self, times: ArrayLike | None = None) -> RiskTable:
        """As `BetaStacy.risk_table`. The counts are of subjects, with no weights.

        The Kaplan–Meier estimate has the weights, and is averaged over the strata that have any
        of the group's subjects.

        Examples
        --------
        >>> import betastacy as bs
        >>> table = bs.fit([1, 2, 3], weights=[2, 1, 1]).risk_table()
        >>> table.at_risk, table.kaplan_meier
        (array([3., 2., 1.]), array([0.5 , 0.25, 0.  ]))
        """
        return super().risk_table(times)

    def _widening(self, functional: Functional | None) -> float:
        """An estimator's values mean something only together, so all groups take one factor."""
        study, shared = self._law.weighting, functional and functional._estimator
        groups = range(len(study.labels)) if shared else [self._law.group]
        return max(max(widening_of(study, group)) for group in groups)

    @property
    def _curve(self) -> MeanCurve:
        return self._law.mean

    @property
    def _prior(self) -> Prior:
        return self._first._prior

    def _prior_text(self) -> str | None:
        return self._first._prior_text()

    def _components(self) -> list[Component]:
        return [Component(1.0, self._prior, self._law.data)]

    def _diagnostics(self, fitted: Fitted) -> list[Diagnostic]:
        diagnostics = [
            DesignChecks(self._law.weighting, self._law.group),
            *super()._diagnostics(fitted),
        ]
        for check in diagnostics:
            if isinstance(check, PastLastObservation):  # subgroups take no Extrapolation
                check.has_remedy = self._law.weighting.seed is None
        if len(self._law.strata) > 1:
            pairs = zip(self._law.data.strata(), self._law.strata, strict=True)
            strata = [Fitted(data, curve, ()) for data, curve in pairs]
            for one in UnobservedStrata, FewAtRiskInStrata:
                diagnostics.append(one(fitted, strata, self._law))
        return diagnostics

    def _commentary(self) -> Commentary:
        return super()._commentary().joined(commentary_of(self._law.weighting, self._law.group))

    def _method_text(self, options: Options, resolution: float) -> str:
        how = "a random weight for each subject" + ", pooled in bins" * (resolution > 0)
        return "exact in each stratum" if self._law.exact else how

    def _methods_paragraph(self) -> tuple[str, list[str]]:
        name, sentences = super()._methods_paragraph()
        own = "Every draw allows for the study's weights, strata, clusters or covariates."
        return name, [*sentences, own]

    def _indexed(self, wanted: Named) -> Named:
        return self._first._indexed(wanted)
