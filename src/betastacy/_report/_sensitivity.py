"""How far the report's conclusions move under other priors."""

from collections.abc import Hashable, Mapping
from typing import Any

from .._models._groups import Groups
from .._models._model import OtherPriors
from .._results import Draws, GroupDraws, Summary
from .._results._display import Line, Table
from .._results._measures import measures
from .._results._study_table import is_starred
from ._analysis import Analysis
from ._html import Html, element, table
from ._posteriors import MOST_PANELS, chief_rows, left_out, title_of

_PRECISIONS = (0.1, 1, 10, 100)


def sensitivity(analysis: Analysis) -> list[Html]:
    groups = analysis.groups
    priors = {label: model for label, model in groups.items() if model._prior_text()}
    if not priors:
        return [element("p", "This analysis has no prior.")]
    varied = {label: own for label, model in priors.items() if (own := model._other_priors())}
    variants = varied or {label: _other_precisions(model) for label, model in priors.items()}
    summaries = {"As reported": analysis.summary}
    for name in dict.fromkeys(name for _, models in variants.values() for name in models):
        changed = {label: models[name] for label, (_, models) in variants.items() if name in models}
        summaries[name] = _summary(analysis, {**groups, **changed})

    rows = chief_rows(analysis.measures)
    lead = [*dict.fromkeys(words for words, _ in variants.values())]
    if len(variants) < len(priors):
        lead.append("The other groups keep their priors.")
    if not varied and any(model._prior.default for model in priors.values()):
        lead.append("The default guess is fitted to the data, so it brings no outside opinion.")
    if analysis.regressions:
        lead.append("In a Cox model it is the baseline's prior that varies, not the coefficients'.")
    if any(model._history is not None for model in priors.values()):
        lead.append(
            "Earlier subjects who are counted in n count in full in every row, so this table does "
            "not show how much rests on them."
        )
    stars = [is_starred(*pair, analysis.summary._sources) for pair in rows]
    if any(stars):
        lead.append(
            "Where there is a star (*), the data say too little, even if the figures hardly move."
        )
    each = (
        chief_rows(measures(one.rows, one._sources, analysis.better)) for one in summaries.values()
    )
    lines = [
        Line(title_of(*own[0]) + "*" * star, [one.estimate(row) for one, row in own])
        for own, star in zip(zip(*each, strict=True), stars[:MOST_PANELS], strict=False)
    ]
    varied_table = table(
        "Sensitivity to the prior", Table(["", *summaries], lines, key=analysis.table.key[:1])
    )
    return [element("p", " ".join(lead)), *varied_table, *left_out(len(rows))]


def _other_precisions(model: Any) -> OtherPriors:
    return OtherPriors(
        "A prior is a guess at the curve, and its precision is the number of subjects that the "
        "guess is worth. Here the precision varies, and no other guess is tried.",
        {f"Precision {c:g}": model.with_precision(c) for c in _PRECISIONS},
    )


def _summary(analysis: Analysis, models: Mapping[Hashable, Any]) -> Summary:
    model = Groups(models) if isinstance(analysis.model, Groups) else models[None]
    draws: Draws | GroupDraws = model.sample(analysis.functionals, **analysis.quietly)
    return draws.summary(**analysis.summarising)
