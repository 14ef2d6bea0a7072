"""The paragraph that lets a reader cite the analysis, and repeat it."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._models._cox_curve import METHOD
from .._results._text import level_percent
from .._version import __version__
from ._analysis import Analysis
from ._html import Html, element

_CITATION = (
    "Reference: Andrea Arfè and Pietro Muliere, “A general Bayesian bootstrap for censored data "
    "based on the beta-Stacy process”, arXiv:2002.04081."
)


def methods(analysis: Analysis) -> list[Html]:
    summary, models = analysis.summary, analysis.groups.values()
    described = [model._methods_paragraph() for model in models]
    names = " or ".join(dict.fromkeys(name for name, _ in described))
    given = ", given the covariates" if analysis.regressions else ""
    samplers = "; ".join(dict.fromkeys(group["method"] for group in summary.to_dict()["groups"]))
    also = "is" if analysis.first_entry is None else "and entry are"
    how = "with Cox's regression," if given else "with no assumption about its shape,"
    if any(model._extrapolation for model in models):
        how = "with a smooth hazard for its tail, and before that"
    what, outcome = "distribution of the time to the event", "that time"
    if analysis.recurrent:
        what, outcome = "mean count of events over time", "the events"
    lead = f"The {what} was estimated {how} by {names}."
    words = [
        lead if models else f"The time to the event was regressed on the covariates. {METHOD}",
        *dict.fromkeys(sentence for _, own in described for sentence in own),
        f"Censoring {also} taken to be independent of {outcome}{given}.",
        f"The figures describe {summary.size:,} independent draws (method: {samplers}).",
    ]
    if analysis.sampling.get("method") in ("bootstrap", "grid"):
        words.append("That method approximates the posterior.")
    if analysis.sampling.get("population") is not None:
        words.append("The summaries are of a finite population that includes the subjects.")
    words += [
        f"Each credible interval is {summary.interval}, and holds {level_percent(summary.level)} "
        "of the draws.",
        f"The software was betastacy {__version__}, with the seed {analysis.sampling['rng']}.",
    ]
    cited = [_CITATION] if models and not analysis.recurrent else []
    paragraphs = [" ".join(words), *_checksums(analysis), *cited]
    return [element("p", paragraph) for paragraph in paragraphs]


def _checksums(analysis: Analysis) -> Iterator[str]:
    models = analysis.groups.values()
    if analysis.source:
        yield "The input was {}, whose SHA-256 is {}.".format(*analysis.source)
    else:
        labels = [str(label).encode(errors="backslashreplace") for label in analysis.groups]
        held = [data.contents() for data in analysis.data]
        for cox in analysis.regressions:
            held.append({"the covariates": [one.values for one in cox._law.fit.covariates]})
        (first, *others), parts = _contents(held)
        first = f"groups' labels and {first}" if models else first
        more = "".join(f", and of {one}" for one in others) + "," * bool(others)
        yield f"The SHA-256 of the {first}{more} is {_digest(labels + parts)}."
    if earlier := [own[0].contents() for model in models if (own := model._borrowed())]:
        digest = _digest(_contents(earlier)[1])
        yield f"The SHA-256 of the earlier subjects' risk tables is {digest}."


def _contents(held: Iterable[dict[str, list[Any]]]) -> tuple[list[str], list[bytes]]:
    """The names of all that the data hold, and the arrays under each name in turn."""
    found: dict[str, list[bytes]] = {}
    for contents in held:
        for name, arrays in contents.items():
            parts = (b"" if one is None else np.asarray(one, "<f8").tobytes() for one in arrays)
            found.setdefault(name, []).extend(parts)
    return list(found), [part for parts in found.values() for part in parts]


def _digest(parts: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(len(part).to_bytes(8, "little") + part)
    return digest.hexdigest()
