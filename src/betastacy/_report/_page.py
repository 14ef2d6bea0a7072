"""The report's sections, in order: each endpoint's results, and then what lies behind them."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from .. import plot
from .._errors import BetaStacyWarning
from .._results._display import Line, Table
from ._analysis import Analysis
from ._curves import curve_values, past_the_data
from ._figures import drawn
from ._findings import answer, findings, question
from ._further import other_subgroups, subgroups, tipping
from ._html import Html, bullets, document, element, figure, section, table
from ._methods import methods
from ._posteriors import posteriors
from ._regression import hazard_ratios, proportional_hazards
from ._sensitivity import sensitivity

Part = Callable[[Analysis], list[Html]]  # which is empty where it does not apply
_OF_THE_PRIOR = "Prior:", "Prior (", "Method:", "Method (", "Draws:"


def page(analyses: Mapping[str | None, Analysis], title: str, asked: str | None = None) -> bytes:
    """The endpoints go by name. One on its own may have the name None."""
    questions = dict.fromkeys(map(question, analyses.values()))
    lead = [element("p", " ".join(questions) if asked is None else asked, class_="question")]
    if several := len(analyses) > 1:
        lead += [x for name, one in analyses.items() for x in answer(one, f"{name}: ")]
    with warnings.catch_warnings():  # the further draws would repeat what the first ones said
        warnings.simplefilter("ignore", BetaStacyWarning)
        results = [x for pair in analyses.items() for x in _results(*pair, several)]
        return document(title, [*lead, *results, *_background(analyses)]).encode()


def _results(name: str | None, analysis: Analysis, answered: bool) -> Iterator[Html]:
    yield section(name or "Results", findings(analysis, answered), class_="endpoint")
    further: dict[str, Part] = {
        "Subgroups": subgroups,
        "Loss to follow-up": tipping,
        "Cox regression": hazard_ratios,
        "Past the data": past_the_data,
    }
    for title, part in further.items():
        if children := part(analysis):
            yield section(f"{name}: {title}" if answered else title, children)


def _background(analyses: Mapping[str | None, Analysis]) -> Iterator[Html]:
    """A section for each topic. What it has for all endpoints alike is said once."""
    topics: dict[str, Part] = {
        "Data": _data,
        "The curves in figures": curve_values,
        "Other summaries in the subgroups": other_subgroups,
        "Balance": _balance,
        "Proportional hazards": proportional_hazards,
        "Posterior distributions": posteriors,
        "Priors": _priors,
        "Methods": methods,
    }
    for title, part in topics.items():
        each = {name: part(one) for name, one in analyses.items()}
        first, *others = each.values()
        if any(own != first for own in others):
            first = [x for k, own in each.items() if own for x in (element("h3", str(k)), *own)]
        if first:
            yield section(title, first)


def _facts(analysis: Analysis, of_the_prior: bool) -> list[str]:
    summary = analysis.summary  # its advice on the reference is for the author, not the reader
    facts = (one for one in summary._page().facts if one != summary._advice)
    return [one for one in facts if one.startswith(_OF_THE_PRIOR) == of_the_prior]


def _data(analysis: Analysis) -> list[Html]:
    read = [f"File: {analysis.source[0]}"] if analysis.source else []
    return bullets([*read, *_facts(analysis, False)], "facts")


def _priors(analysis: Analysis) -> list[Html]:
    varied = sensitivity(analysis) if analysis.groups else []
    return [*bullets(_facts(analysis, True), "facts"), *varied]


def _balance(analysis: Analysis) -> list[Html]:
    if not (groups := analysis.balanced):
        return []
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
    values = Table(titles, [Line(first, cells) for first, *cells in lines])
    return [figure(svg, description, caption), *table("Standardised differences", values)]
