"""A group that is standardised, weighted, clustered or adjusted for covariates."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, tidy
from .._data import EMPTY_LOG, Commentary, InputLog
from .._posterior._risk_table import RiskTable, risk_table
from .._posterior._weighting import Weighting
from .._priors._precision import Precision
from .._priors._prior import NO_PRIOR
from .._results._design import commentary_of
from .._results._doubts import Doubts, Part
from .._results._provenance import Provenance
from .._results._strata import StrataDoubts
from .._sampling._request import Named, Options
from .._sampling._weighted import WeightedProcess
from ._beta_stacy import BetaStacy
from ._competing import CompetingRisks
from ._model import Model


class Adjusted(Model):
    """A posterior in which each subject has a random weight.

    Made by `fit`, `fit_groups` and `fit_competing` when given `strata`, `weights`, `cluster` or
    `adjust`. It is sampled and plotted like any other, but takes no more data.

    ``sf`` and the other closed forms hold every weight at its mean. With strata alone that is the
    posterior mean, and otherwise it differs from the mean of the draws by the order of 1 / n.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.fit([1, 2, 3, 4], weights=[1, 1, 1, 3]).effective_size
    3.0
    """

    _law: WeightedProcess

    def __init__(
        self, prior: BetaStacy | CompetingRisks, study: Weighting, group: int, input_log: InputLog
    ) -> None:
        self._first, self._input_log = prior, input_log
        self._law = WeightedProcess(study, group, prior._law.prior)
        self._sizes = study.sizes[group]

    @property
    def n(self) -> float:
        """The number of subjects who have any weight."""
        return tidy(self._sizes.subjects)

    @property
    def events(self) -> float:
        """The number of their events."""
        return tidy(self._sizes.events)

    @property
    def effective_size(self) -> float:
        """(Σw)² / Σw²: how many subjects of equal weight would say as much, if independent."""
        return round(self._sizes.effective, 9)

    @property
    def causes(self) -> tuple[Any, ...]:
        """The competing causes, if there are any."""
        return self._first.causes if isinstance(self._first, CompetingRisks) else ()

    @property
    def prior(self) -> BetaStacy | CompetingRisks:
        """The prior, before any data."""
        return self._first._holding(self._first._law, InputLog(unit=self._input_log.unit))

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
        total: Floats = np.stack(parts, axis=-1) @ self._law.weighting.shares
        return total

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
        table, total, shares = self._unweighted.risk_table(times), 0.0, 0.0
        for share, one in zip(self._law.weighting.shares, self._law.strata, strict=True):
            if one.table.subjects:
                total += share * risk_table(one.table, table.time).kaplan_meier
                shares += share
        return table._replace(kaplan_meier=np.asarray(total / shares))

    @cached_property
    def _unweighted(self) -> BetaStacy:
        rows = self._law.weighting.observations(self._law.group, weighted=False)
        return BetaStacy(NO_PRIOR)._updated(rows._replace(status=np.minimum(rows.status, 1)))

    def _prior_text(self) -> str:
        return self._first._prior_text()

    def _commentary(self) -> Commentary:
        return super()._commentary().joined(commentary_of(self._law.weighting, self._law.group))

    def _parts(self) -> list[Part]:
        return [Part(1.0, self._law.pooled)]

    def _doubts(self) -> Doubts:
        study, group = self._law.weighting, self._law.group
        effective = None if study.entry is None else study.effective_at_risk(group)
        return Doubts(self._law, self._parts(), study.event_counter(group), effective)

    def _indexed(self, wanted: Named) -> Named:
        return self._first._indexed(wanted)

    def _provenance(
        self, wanted: Named, values: dict[str, Floats], options: Options, resolution: float
    ) -> Provenance:
        plain = super()._provenance(wanted, values, options, resolution)
        columns = plain.columns
        if len(self._law.strata) > 1:
            doubts = StrataDoubts(self._law)
            columns = {name: doubts.added(own, values[name]) for name, own in columns.items()}
        method = "exact in each stratum" if self._law.exact else "a random weight for each subject"
        return replace(plain, method=method, columns=columns)
