"""What a summary says of strata, weights, clusters and covariates."""

import numpy as np

from ..._data import Commentary, listed, shown
from ..._errors import warn
from ..._posterior._weighting import CROSSED_CLUSTERS, Sizes, Weighting
from .._text import percent
from ._diagnostic import Diagnostic

IMBALANCE = 0.1
_FEW_CLUSTERS, _VERY_FEW_CLUSTERS = 30, 10
_POOR_OVERLAP = 0.05
_SMALL_STRATUM = 5
_FOR_EACH_COLUMN = 6  # the fewest subjects for each column of covariates
_TARGETS = {"all": "everyone", "overlap": "the overlap population"}


def commentary_of(study: Weighting, group: int) -> Commentary:
    """The lines above the table, and the fields of JSON, for one group."""
    given, sizes, facts = study.arguments, study.sizes[group], {}
    fields: dict[str, object] = {"effective_size": sizes.effective}
    if "strata" in given:
        facts["Strata"] = f"{len(study.strata):,}, by {given['strata']}"
        fields["strata"] = len(study.strata)
    if "adjust" in given:
        target = _TARGETS.get(given["target"]) or f"those in {shown(given['target'])}"
        facts["Adjusted for"] = f"{', '.join(given['adjust'])}; the target is {target}"
        fields |= {"adjust": given["adjust"], "target": str(given["target"])}
    if study.means is not None and study.means.linear:
        facts["Taken as linear"] = ", ".join(study.means.linear)
    if "weights" in given or "adjust" in given:
        facts["Effective sample size"] = f"{sizes.effective:,.1f}"
    if sizes.weightless:
        facts["Left out, with no weight"] = f"{sizes.weightless:,.10g}"
        fields["weightless"] = sizes.weightless
    if sizes.clusters:
        facts["Clusters"], fields["clusters"] = f"{sizes.clusters:,}", sizes.clusters
    return Commentary(facts, (), fields)


class DesignChecks(Diagnostic):
    """Few clusters, small strata, extreme weights, poor overlap and poor balance."""

    def __init__(self, study: Weighting, group: int) -> None:
        self._study, self._group = study, group

    def notes(self) -> list[str]:
        return _notes(self._study, self._group)


def warn_of_few_clusters(study: Weighting) -> None:
    """A note is not enough with very few clusters, since the summary may never be printed."""
    groups = zip(study.sizes, study.labels, strict=True)
    sizes, label = min(groups, key=lambda one: one[0].effective_clusters)
    if 0 < sizes.effective_clusters < _VERY_FEW_CLUSTERS - 0.5:
        where = "" if label is None else f"In {shown(label)}: "
        warn(f"{where}{_few_clusters(sizes)} " + CROSSED_CLUSTERS)


def _few_clusters(sizes: Sizes) -> str:
    worth = f"{sizes.effective_clusters:.0f}"
    uneven = "" if worth == str(sizes.clusters) else f", worth {worth} of equal size"
    return (
        f"Few clusters: {sizes.clusters:,}{uneven}. With under {_FEW_CLUSTERS}, intervals are too "
        "narrow."
    )


def _notes(study: Weighting, group: int) -> list[str]:
    sizes, notes = study.sizes[group], []
    if 0 < sizes.effective_clusters < _FEW_CLUSTERS - 0.5:
        notes.append(_few_clusters(sizes))
    if len(study.strata) > 1 and (typical := _typical_stratum(study, group)) < _SMALL_STRATUM - 0.5:
        notes.append(
            f"Small strata: a typical one has {typical:.0f} of the group's subjects. With under "
            f"{_SMALL_STRATUM}, intervals are too narrow. Merge them. Matched sets are clusters."
        )
    columns = 0 if study.refits is None else study.refits.covariates.shape[1] - 1
    if sizes.subjects < _FOR_EACH_COLUMN * columns:
        notes.append(
            f"Many covariates: {columns:,}, counting each category, for {sizes.subjects:,.10g} "
            f"subjects. With under {_FOR_EACH_COLUMN} for each, intervals may be too narrow."
        )
    heavy = sizes.largest > max(0.05, 5 / sizes.subjects)
    if heavy or sizes.effective < sizes.subjects / 4:
        notes.append(
            f"Extreme weights: one subject has {percent(sizes.largest)} of the weight, and "
            f"{sizes.subjects:,.10g} subjects are worth {sizes.effective:,.0f}. Intervals may be "
            "too narrow."
        )
    if sizes.poorly_covered > _POOR_OVERLAP:
        remedy = "" if study.arguments["target"] == "overlap" else " Consider the overlap target."
        notes.append(
            f"Poor overlap: {percent(sizes.poorly_covered)} of the target population have "
            f"under a tenth of the average chance of being in that group.{remedy}"
        )
    if study.left_out:
        notes.append(
            "Left out of the propensities, as constant or determined by the other covariates: "
            f"{listed(study.left_out)}."
        )
    if study.means is not None:
        notes += [
            f"Far-out values, such as {shown(value)}, hold most of the variance of {shown(name)}, "
            "so the adjustment for it may fail unseen. Check for a code for missing, or take logs."
            for name, value in study.means.far_out.items()
        ]
        notes += [
            f"{shown(name)} enters linearly, and has only {count} whole values. If they are codes "
            "for categories, write them as words, or give it as strata."
            for name, count in study.means.linear.items()
            if count
        ]
        spread = np.ptp(study.means.after, axis=0)
        if names := [n for n, d in zip(study.means.names, spread, strict=True) if d > IMBALANCE]:
            notes.append(
                f"Still unbalanced, by over {IMBALANCE} sd and up to {spread.max():.2f}: "
                f"{listed(names)}. Transform those covariates, or add their squares or products."
            )
    return notes


def _typical_stratum(study: Weighting, group: int) -> float:
    """The harmonic mean of the strata's sizes, each weighted by its share of the variance."""
    exits = study.counts * (study.rows["status"] >= 0)
    sizes = np.array([exits[own].sum() for own in study.stratum_places(group)])
    parts = study.shares[sizes > 0] ** 2 / sizes[sizes > 0]
    return float(parts.sum() / np.sum(parts / sizes[sizes > 0]))
