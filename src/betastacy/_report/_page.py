"""The report's sections, in order."""

import warnings
from functools import partial
from typing import Any

from .. import plot
from .._errors import BetaStacyWarning
from ._analysis import Analysis
from ._curves import curves, past_the_data
from ._estimates import estimates, posteriors
from ._figures import drawn
from ._html import Html, bullets, document, figure, section, table
from ._methods import methods
from ._regression import hazard_ratios, proportional_hazards
from ._sensitivity import sensitivity


def page(analysis: Analysis, title: str) -> bytes:
    parts: list[Any] = [curves, estimates, posteriors, sensitivity] if analysis.groups else []
    if any(model._extrapolation for model in analysis.groups.values()):
        parts.insert(1, past_the_data)
    if groups := analysis.balanced:
        parts.append(partial(_balance, groups))
    for cox in analysis.regressions:
        parts += [partial(hazard_ratios, cox), partial(proportional_hazards, cox)]
    with warnings.catch_warnings():  # the further draws would repeat what the first ones said
        warnings.simplefilter("ignore", BetaStacyWarning)
        return document(title, [part(analysis) for part in (_data, *parts, methods)]).encode()


def _data(analysis: Analysis) -> Html:
    read = [f"File: {analysis.source[0]}"] if analysis.source else []
    summary = analysis.summary  # its advice on the reference is for the author, not the reader
    facts = bullets([*read, *(x for x in summary._page().facts if x != summary._advice)], "facts")
    return section("Data", [*facts, *bullets(analysis.warnings, "notes")])


def _balance(groups: Any, analysis: Analysis) -> Html:
    reference = analysis.summarising.get("reference")
    balance = groups.balance(reference)
    apart = "the covariates are from the target" if groups._matched() else "apart the groups are"
    titles, *lines = balance._cells()
    height = 0.8 + 0.22 * len(set(balance.covariate))
    svg = drawn(partial(plot.balance, groups, reference=reference), 3.6, height)
    caption = (
        f"How far {apart}, in standard deviations, before and after the adjustment. Under 0.1 in "
        "size is the usual mark of balance. Nothing here shows whether they differ in what was not "
        "measured."
    )
    description = "Standardised differences. The table that follows gives the values."
    values = table("Standardised differences", titles, lines)
    return section("Balance", [figure(svg, description, caption), values])
