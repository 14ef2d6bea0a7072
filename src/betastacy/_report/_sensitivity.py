"""How far the report's conclusions move under other priors."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._models._groups import Groups
from .._models._mixture import Mixture
from .._models._mixture_robust import RobustMixture
from .._results import Summary
from .._results._layout import typical_spread
from .._results._table import Row
from .._results._text import MISSING, level_percent, number
from ._analysis import Analysis, has_default_mean
from ._estimates import MOST_PANELS, chief_rows, left_out, row_title
from ._html import Html, element, holding, section, table

_PRECISIONS = (0.1, 1, 10, 100)
_MOST_COMPONENTS = 4
_PLAUSIBLE = 40  # so many components, evenly spaced in probability, stand for a large mixture

Models = Mapping[Hashable, Any]
Variants = tuple[str, dict[str, Any]]  # what is varied, in words, and the models by name


def sensitivity(analysis: Analysis) -> Html:
    groups, title = analysis.groups, "Sensitivity to the prior"
    priors = {label: model for label, model in groups.items() if model._prior_text()}
    if not priors:
        return section(title, [element("p", "This analysis has no prior.")])
    varied = {label: model for label, model in priors.items() if isinstance(model, Mixture)}
    variants = {label: _variants(model) for label, model in (varied or priors).items()}
    summaries = {"As reported": analysis.summary}
    for name in dict.fromkeys(name for _, models in variants.values() for name in models):
        changed = {label: models[name] for label, (_, models) in variants.items() if name in models}
        summaries[name] = _summary(analysis, {**groups, **changed})

    rows = chief_rows(analysis.summary.rows)
    lead = [*dict.fromkeys(words for words, _ in variants.values())]
    if len(variants) < len(priors):
        lead.append("The other groups keep their priors.")
    if not varied and any(map(has_default_mean, priors.values())):
        lead.append("The default guess is fitted to the data, so it brings no outside opinion.")
    if any(model._history is not None for model in priors.values()):
        lead.append(
            "Earlier subjects who are counted in n count in full in every row, so these tables do "
            "not show how much rests on them."
        )
    if any(row.prior_tail for row in rows):
        lead.append(
            "Where there is a star (*), the data say too little, even if the figures hardly move."
        )
    titles = ["prior", "median", f"{level_percent(analysis.summary.level)} interval"]
    each = zip(*(chief_rows(one.rows)[:MOST_PANELS] for one in summaries.values()), strict=True)
    tables = [
        table(row_title(one[0]) + " *" * one[0].prior_tail, titles, map(_line, summaries, one))
        for one in each
    ]
    panels = holding("div", tables, class_="panels")
    return section(title, [element("p", " ".join(lead)), panels, *left_out(rows)])


def _variants(model: Any) -> Variants:
    if not isinstance(model, Mixture):
        words = (
            "A prior is a guess at the curve, and its precision is the number of subjects that the "
            "guess is worth. Here the precision varies, and no other guess is tried."
        )
        return words, {f"Precision {c:g}": model.with_precision(c) for c in _PRECISIONS}
    parts = model.components
    if isinstance(model, RobustMixture):
        source = "earlier subjects" if model._borrows() else "an informative prior"
        words = (
            f"The analysis borrows from {source}, as far as the new data agree. Here it borrows in "
            "full, and not at all."
        )
        return words, {"Full borrowing": parts[0], "No borrowing": parts[1]}
    if len(parts) <= _MOST_COMPONENTS:
        words = "Each component of the mixture, in the order under Data, is taken to be certain."
        possible = np.flatnonzero(model.weights).tolist()
        return words, {f"Component {k + 1} alone": parts[k] for k in possible}
    words = (
        "One component of the mixture is taken to be certain: the likeliest, and those of the "
        "plausible ones under which 90% have had the event soonest and latest."
    )
    picked = np.searchsorted(np.cumsum(model.weights), (np.arange(_PLAUSIBLE) + 0.5) / _PLAUSIBLE)
    plausible = sorted((parts[k] for k in np.unique(picked)), key=lambda one: float(one.ppf(0.9)))
    likeliest = parts[model.weights.argmax()]
    return words, {"Likeliest": likeliest, "Soonest": plausible[0], "Latest": plausible[-1]}


def _summary(analysis: Analysis, models: Models) -> Summary:
    model = Groups(models) if isinstance(analysis.model, Groups) else models[None]
    summary: Summary = model.sample(analysis.functionals, **analysis.quietly).summary(
        **analysis.summarising
    )
    return summary


def _line(name: str, row: Row) -> list[str]:
    spread = typical_spread(row.lower, row.median, row.upper)
    median, lower, upper = (number(x, spread) for x in (row.median, row.lower, row.upper))
    return [name, median, MISSING if row.lower is None else f"[{lower}, {upper}]"]
