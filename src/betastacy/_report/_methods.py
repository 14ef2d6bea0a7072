"""The paragraph that lets a reader cite the analysis, and repeat it."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._posterior._data_summary import DataSummary
from .._results._text import level_percent
from .._version import __version__
from ._analysis import Analysis
from ._html import Html, element, section

_CITATION = (
    "Andrea Arfè and Pietro Muliere, “A general Bayesian bootstrap for censored data based on the "
    "beta-Stacy process”, arXiv:2002.04081."
)


def methods(analysis: Analysis) -> Html:
    summary, models = analysis.summary, analysis.groups.values()
    names, sentences = zip(*(model._methods_paragraph() for model in models), strict=True)
    samplers = "; ".join(dict.fromkeys(group["method"] for group in summary.to_dict()["groups"]))
    late = analysis.first_entry is not None
    words = [
        "The distribution of the time to the event was estimated with no assumption about its "
        f"shape, by {' or '.join(dict.fromkeys(names))}.",
        *dict.fromkeys(sentence for own in sentences for sentence in own),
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


def _checksums(analysis: Analysis) -> Iterator[str]:
    models = analysis.groups.values()
    if analysis.source:
        yield "The input was {}, whose SHA-256 is {}.".format(*analysis.source)
    else:
        labels = [str(label).encode(errors="backslashreplace") for label in analysis.groups]
        (first, *others), parts = _contents(model._data for model in models)
        more = "".join(f", and of {one}," for one in others)
        yield f"The SHA-256 of the groups' labels and {first}{more} is {_digest(labels + parts)}."
    if earlier := [own[0] for model in models if (own := model._borrowed())]:
        digest = _digest(_contents(earlier)[1])
        yield f"The SHA-256 of the earlier subjects' risk tables is {digest}."


def _contents(summaries: Iterable[DataSummary]) -> tuple[list[str], list[bytes]]:
    """The names of all that the data hold, and the arrays under each name in turn."""
    found: dict[str, list[bytes]] = {}
    for data in summaries:
        for name, arrays in data.contents().items():
            found.setdefault(name, []).extend(map(_bytes, arrays))
    return list(found), [part for parts in found.values() for part in parts]


def _bytes(values: Any) -> bytes:
    return b"" if values is None else np.asarray(values, "<f8").tobytes()


def _digest(parts: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(len(part).to_bytes(8, "little") + part)
    return digest.hexdigest()
