"""What a summary says of strata, weights, clusters and covariates."""

import numpy as np

from ..._data import Commentary, listed, shown
from ..._errors import warn
from ..._posterior._design_tests import DesignTests
from ..._posterior._weighted_data import case_weight, exits
from ..._posterior._weighting import CROSSED_CLUSTERS, Weighting
from ..._sampling._few_clusters import ENOUGH_CLUSTERS, widening
from .._text import percent
from ._diagnostic import Diagnostic

IMBALANCE = 0.1
_VERY_FEW_CLUSTERS = 5.5  # by their effective number
_POOR_OVERLAP = 0.05
_SMALL_STRATUM = 5
_FOR_EACH_COLUMN = 6  # the fewest subjects for each column of covariates
_LEAST_LEVERAGE, _MOST_LEVERAGE = 0.05, 0.5
_TARGETS = {"all": "everyone", "overlap": "the overlap population"}


def commentary_of(study: Weighting, group: int) -> Commentary:
    """The lines above the table, and the fields of JSON, for one group."""
    given, sizes, facts = study.arguments, study.sizes[group], {}
    fields: dict[str, object] = {"effective_size": sizes.effective}
    if "strata" in given:
        facts["Strata"] = f"{len(study.strata):,}, by {given['strata']}"
        fields["strata"] = len(study.strata)
    if study.matched:
        means = dict(given["target"])
        facts["Matched to"] = ", ".join(f"{name}: {mean:.6g}" for name, mean in means.items())
        fields |= {"adjust": given["adjust"], "target": means}
    elif "adjust" in given:
        target = _TARGETS.get(given["target"]) or f"those in {shown(given['target'])}"
        facts["Adjusted for"] = f"{', '.join(given['adjust'])}; the target is {target}"
        fields |= {"adjust": given["adjust"], "target": str(given["target"])}
    if study.means is not None and study.means.linear and not study.matched:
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
    """Few clusters, small strata, extreme weights, poor overlap and failed assumptions."""

    def __init__(self, study: Weighting, group: int) -> None:
        self._study, self._group = study, group

    def notes(self) -> list[str]:
        return _notes(self._study, self._group)


def widening_of(study: Weighting, group: int) -> tuple[float, float, float]:
    """The factors for few clusters, a few heavy weights and a match. The largest is applied."""
    clusters, for_clusters = [one.effective_clusters for one in study.sizes], 1.0
    if own := clusters.pop(group):
        units = own < ENOUGH_CLUSTERS and np.count_nonzero(np.bincount(study.rows["unit"]))
        nested = units == sum(one.clusters for one in study.sizes)
        for_clusters = widening(own, min(clusters, default=None) if nested else None)
        if study.regression:  # at worst, a covariate splits the clusters into two groups
            for_clusters = widening(own / 2, own / 2)
    weights, counts, _ = exits(study, study.group_places(group))
    squares = weights**2
    heavy = float((counts @ squares) ** 2 / (counts @ squares**2))  # so many carry the variance
    for_weights = widening(2 * heavy + 4, None) if heavy < counts.sum() / 10 else 1
    return for_clusters, for_weights, _for_matching(study, group) if study.matched else 1


def _for_matching(study: Weighting, group: int) -> float:
    """Subjects of leverage h hide a share h of their residuals, which a jackknife would restore."""
    assert study.refits is not None
    weights, counts, _ = exits(study, own := study.group_places(group))
    x = study.refits.covariates[study.exits(own)]
    leverage = weights * np.sum(x @ np.linalg.pinv(x.T * (counts * weights) @ x) * x, axis=1)
    mean = min(float(np.average(leverage, weights=counts * weights**2)), _MOST_LEVERAGE)
    return round(1 / (1 - mean), 2) if mean > _LEAST_LEVERAGE else 1


def warn_of_few_clusters(study: Weighting) -> None:
    """A note is not enough with very few clusters, since the summary may never be printed."""
    fewest, group = min((one.effective_clusters, k) for k, one in enumerate(study.sizes))
    if 0 < fewest < _VERY_FEW_CLUSTERS:
        where = "" if study.labels[group] is None else f"In {shown(study.labels[group])}: "
        warn(f"{where}{_few_clusters(study, group)} " + CROSSED_CLUSTERS)


def _few_clusters(study: Weighting, group: int) -> str:
    sizes, wider = study.sizes[group], f"widened {max(widening_of(study, group)):.2f} times"
    worth = f"{sizes.effective_clusters:.0f}"
    uneven = "" if worth == str(sizes.clusters) else f", worth {worth} of equal size"
    doubt = ", but are only a rough guide" if sizes.effective_clusters < _VERY_FEW_CLUSTERS else ""
    return f"Few clusters: {sizes.clusters:,}{uneven}. Intervals are {wider}{doubt}."


def _notes(study: Weighting, group: int) -> list[str]:
    sizes, (for_clusters, for_weights, for_match) = study.sizes[group], widening_of(study, group)
    notes = [_few_clusters(study, group)] if for_clusters > 1 else []
    if for_match > max(for_clusters, for_weights):
        notes.append(f"Few subjects carry the match. Intervals are widened {for_match:.2f} times.")
    stratified = len(study.strata) > 1 and not (study.regression and sizes.clusters)
    if stratified and (typical := _typical_stratum(study, group)) < _SMALL_STRATUM - 0.5:
        advice = "Merge them. Matched sets are clusters"
        advice = "Give them as the clusters too" if study.regression else advice
        notes.append(
            f"Small strata: a typical one has {typical:.0f} of the group's subjects. With under "
            f"{_SMALL_STRATUM}, intervals are too narrow. {advice}."
        )
    columns = 0 if study.refits is None else study.refits.covariates.shape[1] - 1
    if sizes.subjects < _FOR_EACH_COLUMN * columns:
        notes.append(
            f"Many covariates: {columns:,}, counting each category, for {sizes.subjects:,.10g} "
            f"subjects. With under {_FOR_EACH_COLUMN} for each, intervals may be too narrow."
        )
    heavy = for_weights > 1 or sizes.largest > max(0.05, 5 / sizes.subjects)
    if heavy or sizes.effective < sizes.subjects * case_weight(study, group) / 4:
        applied = for_weights > for_clusters and for_weights >= for_match
        wider = f"are widened {for_weights:.2f} times, but " if applied else ""
        notes.append(
            f"Extreme weights: one subject has {percent(sizes.largest)} of the weight, and "
            f"{sizes.subjects:,.10g} subjects are worth {sizes.effective:,.0f}. Intervals "
            f"{wider}may be too narrow."
        )
    if sizes.poorly_covered > _POOR_OVERLAP:
        remedy = "" if study.arguments["target"] == "overlap" else " Consider the overlap target."
        notes.append(
            f"Poor overlap: {percent(sizes.poorly_covered)} of the target population have "
            f"under a tenth of the average chance of being in that group.{remedy}"
        )
    if study.left_out:
        notes.append(
            f"Left out of the {'matching' if study.matched else 'propensities'}, as constant or "
            f"determined by the other covariates: {listed(study.left_out)}."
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
        if not (faults := study.means.faults):
            tests = DesignTests(study)
            products = [] if study.matched else tests.products()
            faults |= {"censoring": tests.censoring(), "products": products}
        if names := faults["censoring"]:
            remedy = " Standardise by a Cox model instead: fit_cox and its compare, or --cox."
            notes.append(
                f"Censoring depends on {listed(names, 5)}, as does the outcome, so the curves may "
                f"be biased.{'' if study.matched or study.costs.size else remedy}"
            )
        if terms := faults["products"]:
            notes.append(
                "The propensities miss a square or a product, so the groups may still be "
                f"confounded. Add the worst as covariates: {', '.join(terms[:5])}."
            )
    return notes


def _typical_stratum(study: Weighting, group: int) -> float:
    """The harmonic mean of the strata's sizes, each weighted by its share of the variance."""
    own = study.exits(study.group_places(group))
    sizes = np.bincount(study.rows["stratum"][own], study.counts[own], len(study.strata))
    parts = study.shares[sizes > 0] ** 2 / sizes[sizes > 0]
    return float(parts.sum() / np.sum(parts / sizes[sizes > 0]))
