"""Comparing the hazards of groups: which designs allow it, and over what time."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, cast

from .._data._input_log import shared_unit
from .._functionals import Functional, hazard_ratio
from .._message import Message
from .._posterior._shared_risk import Compared, LogRank, SharedRisk
from .._priors._default import DEFAULT_PRECISION
from .._results._diagnostics import Diagnostic
from .._results._diagnostics._hazard_ratios import CrossingHazards, ExtremeRatio
from .._sampling._request import Named, Options, not_for_counts
from ._model import Model


def with_horizons(
    groups: Mapping[Hashable, Model], wanted: Named, options: Iterable[Options]
) -> tuple[Named, list[Diagnostic]]:
    """Each hazard ratio ends when two groups are last at risk. Also returns their diagnostics."""
    ratios = {name: one for name, one in wanted.items() if one._relative}
    if not ratios:
        return wanted, []
    if any(one.population or not one.from_posterior for one in options):
        raise ValueError(
            Message("hazard_ratio needs every jump of the posterior, so it takes no `population`, ")
            + Message("`method='bootstrap'` or `method='grid'`. Leave that out.")
        )
    lasts = (max(one.last_time for one in (m._data, *m._borrowed())) for m in groups.values())
    end = sorted([0.0, 0.0, *lasts])[-2]
    for name, one in ratios.items():
        _check_cause(groups, one)
        terms = tuple(term._replace(time=min(term.time, end)) for term in one._terms)
        ratios[name] = one._with(_terms=terms)

    def risk_sets() -> Iterator[tuple[str, SharedRisk]]:
        return ((name, _observed(groups, one)) for name, one in ratios.items())

    studies = filter(None, (model._law.weighting for model in groups.values()))
    sizes = [one for study in studies for one in study.sizes if one.clusters]
    in_cluster = max((one.events / one.effective_clusters for one in sizes), default=1)
    each = (model._components() for model in groups.values() if not model._regression)
    priors = [own[0].prior for own in each if len(own) == 1]
    usual = any(one.default and one.precision == DEFAULT_PRECISION for one in priors)
    inspected = filter(None, (one._data.intervals for one in groups.values()))
    seen = min((one.inspections for one in inspected), key=len, default=None)
    unit = shared_unit((model._input_log for model in groups.values()), "groups").unit
    crossing = CrossingHazards(risk_sets, in_cluster, seen, unit)
    return wanted | ratios, [crossing, *[ExtremeRatio()] * usual]


def logrank(groups: Mapping[Hashable, Model], cause: Any) -> LogRank:
    for model in groups.values():
        if model._recurrent:
            raise not_for_counts("logrank")
        study = model._law.weighting
        if model._data.intervals:
            raise ValueError(
                "The log-rank test needs the order of the events, which interval censoring hides. "
                "Draw the hazard ratio instead, which allows for that."
            )
        if model._history is not None or (study and not study.only_strata):
            raise ValueError(
                "The log-rank test is for independent subjects of equal weight, and would be wrong "
                f"with {study.name if study else 'earlier subjects in the prior'}. Draw the hazard "
                "ratio instead, which allows for that."
            )
    one = hazard_ratio(cause=cause)
    _check_cause(groups, one)
    risk = _observed(groups, one)
    risk.check_overlap()
    return risk.logrank()


def _check_cause(groups: Mapping[Hashable, Model], one: Functional) -> None:
    if one._terms[0].cause and not all(model._causes for model in groups.values()):
        raise ValueError("cause needs competing risks. Fit the data with bs.fit_competing.")


def _observed(groups: Mapping[Hashable, Model], one: Functional) -> SharedRisk:
    """The risk sets of the subjects who count in n."""
    compared = {}
    for label, model in groups.items():
        cause = model._indexed({"": one})[""]._terms[0].cause
        compared[label] = Compared(model._law.exposures(), cast(int, cause))
    return SharedRisk(compared, one._horizon, priors=False)
