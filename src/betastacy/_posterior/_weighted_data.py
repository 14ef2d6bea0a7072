"""The data summary of one group of a study whose subjects have weights."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core import PosteriorTable
from ._data_summary import RiskSets
from ._risk_table import RiskTable, risk_table, table_of
from ._weighting import NEGLIGIBLE, Places, Weighting


def exits(study: Weighting, places: Places) -> tuple[Floats, Floats, NDArray[Any]]:
    """For the exits at these places: one subject's weight, the subjects, and the status."""
    own = study.exits(places)
    return study.weights[own] / study.counts[own], study.counts[own], study.rows["status"][own]


def case_weight(study: Weighting, group: int) -> float:
    """An event's weight if that is far too light for chance, as in a case-cohort study; or 1."""
    weights, counts, status = exits(study, study.group_places(group))
    usual, cases = weights @ counts / counts.sum(), counts * (status > 0)
    light = np.sum(weights * cases) / events if (events := cases.sum()) else usual
    error = np.sqrt((weights - usual) ** 2 @ counts / counts.sum() / (events or 1))
    return float(np.float32(light)) if usual - light > max(usual / 2, 4 * error) else 1.0


def design_effect(study: Weighting, group: int, table: PosteriorTable) -> float:
    """How many times the variance of the weighted events is that of a Poisson count; at least 1."""
    if study.only_strata or not table.events:
        return 1.0
    places = study.group_places(group)
    rows, own = study.observations(places), study.exits(places)
    time, hazard = table.risk()[0], np.append(0, RiskSets(table).nelson_aalen)
    residuals = (rows.status > 0) - hazard[time.searchsorted(rows.time, "right")]
    if rows.entry is not None:
        residuals += hazard[time.searchsorted(rows.entry, "right")] * (rows.entry > 0)
    residuals, counts = residuals * study.weights[own], study.counts[own]
    if study.sizes[group].clusters:
        residuals, counts = np.bincount(study.rows["unit"][own], residuals), np.ones(1)
    return max(float(np.float32(np.sum(residuals**2 / counts) / table.events)), 1.0)


class WeightedRows(RiskSets):
    """The rows at some places of a study. Its table counts every subject by its mean weight."""

    def __init__(self, table: PosteriorTable, study: Weighting, places: Places) -> None:
        super().__init__(table)
        self._study, self._places = study, places

    def _effective_at_risk(self) -> Floats | None:
        if self._study.only_strata or self._study.entry is None:
            return None
        rows = self._study.observations(self._places)
        weights, counts, _ = exits(self._study, self._places)
        weights = np.maximum(weights / weights.max(initial=0), NEGLIGIBLE)
        total, squares = (
            table_of(rows._replace(counts=counts * one)).risk()[1:3].sum(axis=0)
            for one in (weights, weights**2)
        )
        return np.asarray(np.divide(total**2, squares, total + np.inf, where=squares > 0))


class WeightedRiskSets(WeightedRows):
    """A whole group. `strata` has the table of each of its strata."""

    def __init__(
        self, table: PosteriorTable, study: Weighting, group: int, strata: Sequence[PosteriorTable]
    ) -> None:
        super().__init__(table, study, study.group_places(group))
        self._group, self._tables, self._case_weight = group, strata, case_weight(study, group)
        self.counted_as = "" if study.only_strata else "effective "

    @property
    def subjects(self) -> float:
        return self._study.sizes[self._group].subjects

    @property
    def events(self) -> float:
        return self._study.sizes[self._group].events

    def strata(self) -> list[RiskSets]:
        pairs = zip(self._tables, self._study.stratum_places(self._group), strict=True)
        return [WeightedRows(table, self._study, places) for table, places in pairs]

    def risk_table(self, times: Floats | None = None) -> RiskTable:
        """The counts have no weights. Kaplan–Meier's estimate has, and is averaged over strata."""
        unweighted = table_of(self._study.observations(self._places, weighted=False))
        counts, total, shares = risk_table(unweighted, times), 0.0, 0.0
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
        """No more than Kish's effective number, in which a subject or a cluster is one at most."""
        count = super().events_between(origin, horizon, cause) / self._case_weight
        if self._study.only_strata:
            return count
        time, status, unit, weights, counts = self._event_rows
        met = slice(*time.searchsorted((origin, horizon), "right"))
        own = weights[met] * (status[met] == cause) if cause else weights[met]
        if self._study.sizes[self._group].clusters:
            squares = np.sum(np.bincount(unit[met], own) ** 2)
        else:
            squares = own @ (own / counts[met])
        return round(min(count, float(own.sum() ** 2 / squares) if squares else 0.0), 9)

    @cached_property
    def _event_rows(self) -> list[NDArray[Any]]:
        study, rows = self._study, self._study.rows
        places = np.flatnonzero(rows["status"][self._places] > 0)
        columns = rows["time"], rows["status"], rows["unit"], study.weights, study.counts
        return [column[self._places][places] for column in columns]
