"""The data summary of one group of a study whose subjects have weights."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import Floats
from .._core import PosteriorTable
from .._priors import NO_PRIOR
from ._data_summary import RiskSets
from ._risk_table import RiskTable, risk_table
from ._weighting import Weighting


class WeightedRiskSets(RiskSets):
    """Its table, and each of `strata`, counts every subject by its mean weight."""

    def __init__(
        self, table: PosteriorTable, study: Weighting, group: int, strata: Sequence[PosteriorTable]
    ) -> None:
        super().__init__(table)
        self._study, self._group, self._tables = study, group, strata
        self.counted_as = "" if study.only_strata else "effective "

    def __reduce__(self) -> tuple[Any, ...]:
        return WeightedRiskSets, (self.table, self._study, self._group, self._tables)

    @property
    def subjects(self) -> float:
        return self._study.sizes[self._group].subjects

    @property
    def events(self) -> float:
        return self._study.sizes[self._group].events

    def strata(self) -> list[RiskSets]:
        places = self._study.places(self._group)
        return [
            _Stratum(one, self._study, own) for one, own in zip(self._tables, places, strict=True)
        ]

    def risk_table(self, times: Floats | None = None) -> RiskTable:
        """The counts have no weights. Kaplan–Meier's estimate has, and is averaged over strata."""
        counts, total, shares = risk_table(self._unweighted, times), 0.0, 0.0
        for share, one in zip(self._study.shares, self._tables, strict=True):
            if one.subjects:
                total += share * risk_table(one, counts.time).kaplan_meier
                shares += share
        return counts._replace(kaplan_meier=np.asarray(total / shares))

    def contents(self) -> dict[str, list[Any]]:
        data, design, _ = self._study.inputs
        columns = [data.time, data.status, data.entry, data.counts, *(data.groups or {}).values()]
        columns += [design.weights, design.clusters, design.subjects]
        columns += [one.values for one in (design.strata, *design.covariates) if one]
        return super().contents() | {"the rows that were weighted": columns}

    def events_between(self, origin: float, horizon: float, cause: int = 0) -> float:
        """No more than the number of independent events that they are worth."""
        count = super().events_between(origin, horizon, cause)
        if self._independent_events is None:
            return count
        return round(min(count, self._independent_events(origin, horizon, cause)), 9)

    def _effective_at_risk(self) -> Floats | None:
        return None if self._study.entry is None else self._study.effective_at_risk(self._group)

    @cached_property
    def _independent_events(self) -> Any:
        return self._study.event_counter(self._group)

    @cached_property
    def _unweighted(self) -> PosteriorTable:
        rows = self._study.observations(self._group, weighted=False)
        return NO_PRIOR.posterior(None, rows._replace(status=np.minimum(rows.status, 1)))


class _Stratum(RiskSets):
    def __init__(self, table: PosteriorTable, study: Weighting, places: Any) -> None:
        super().__init__(table)
        self._study, self._places = study, places

    def _effective_at_risk(self) -> Floats | None:
        return self._study.effective_at_risk(self._places)
