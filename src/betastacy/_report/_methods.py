"""The paragraph that lets a reader cite the analysis, and repeat it."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .. import __version__
from .._models._adjusted import Adjusted
from .._models._mixture import Mixture
from .._models._mixture_robust import RobustMixture
from .._results._text import level_percent
from ._analysis import Analysis, has_causes, has_default_mean
from ._html import Html, element, section

_CITATION = (
    "Andrea Arfè and Pietro Muliere, “A general Bayesian bootstrap for censored data based on the "
    "beta-Stacy process”, arXiv:2002.04081."
)


def methods(analysis: Analysis) -> Html:
    summary, models = analysis.summary, list(analysis.groups.values())
    samplers = "; ".join(dict.fromkeys(group["method"] for group in summary.to_dict()["groups"]))
    late = analysis.first_entry is not None
    words = [
        "The distribution of the time to the event was estimated with no assumption about its "
        f"shape, by {' or '.join(dict.fromkeys(map(_process, models)))}.",
        *dict.fromkeys(sentence for model in models for sentence in _particulars(model)),
        f"Censoring {'and entry are' if late else 'is'} taken to be independent of that time.",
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
    paragraphs = [" ".join(words), *_checksums(analysis), f"Reference: {_CITATION}"]
    return section("Methods", (element("p", paragraph) for paragraph in paragraphs))


def _process(model: Any) -> str:
    if not model._prior_text():
        return "the Bayesian bootstrap (the limit of a beta-Stacy process with no prior)"
    kind = "mixture of beta-Stacy processes" if isinstance(model, Mixture) else "beta-Stacy process"
    return f"a {kind}"


def _particulars(model: Any) -> Iterator[str]:
    if model._prior_text():
        yield "The prior is given under Data."
    if not model.n:
        yield "Where there are no data, the figures describe the prior alone."
    if has_default_mean(model):
        yield "The default prior's mean was fitted to the data."
    if model._history is not None:
        yield "Earlier subjects were pooled with the new ones."
    if isinstance(model, RobustMixture):
        source = "Earlier subjects were" if model._borrows() else "An informative prior was"
        yield (
            f"{source} borrowed from robustly: the weight of that part, against a vague prior "
            "fitted to the new data, went by observed and expected events, and not by the "
            "marginal likelihood."
        )
    elif isinstance(model, Mixture) and model._weigh_by == "mean":
        yield (
            "The components were weighed by the likelihood of their means, and not by their "
            "marginal likelihood."
        )
    if has_causes(model):
        yield "The causes compete, and only a subject's first event counts."
    if isinstance(model, Adjusted):
        yield "Every draw allows for the study's weights, strata, clusters or covariates."


def _checksums(analysis: Analysis) -> Iterator[str]:
    models = analysis.groups.values()
    if analysis.source:
        yield "The input was {}, whose SHA-256 is {}.".format(*analysis.source)
    else:
        studies = [model._law.weighting for model in models if isinstance(model, Adjusted)]
        labels = [str(label).encode(errors="backslashreplace") for label in analysis.groups]
        tables = [part for model in models for part in _of_table(model._law.table)]
        digest = _digest([*labels, *tables, *(part for one in studies for part in _of_study(one))])
        rows = ", and of the rows that were weighted," if studies else ""
        yield f"The SHA-256 of the groups' labels and risk tables{rows} is {digest}."
    earlier = [model._history or model._parts()[0].history for model in models]
    if borrowed := [part for table in earlier if table for part in _of_table(table)]:
        yield f"The SHA-256 of the earlier subjects' risk tables is {_digest(borrowed)}."


def _of_table(table: Any) -> list[bytes]:
    return [_bytes(table.risk()), _bytes(table.events_by_cause())]


def _of_study(study: Any) -> list[bytes]:
    data, design, _ = study.inputs
    columns = [data.time, data.status, data.entry, data.counts, *(data.groups or {}).values()]
    columns += [design.weights, design.clusters, design.subjects]
    columns += [one.values for one in (design.strata, *design.covariates) if one]
    return [b"" if column is None else _bytes(column) for column in columns]


def _bytes(values: Any) -> bytes:
    return np.asarray(values, "<f8").tobytes()


def _digest(parts: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(len(part).to_bytes(8, "little") + part)
    return digest.hexdigest()
