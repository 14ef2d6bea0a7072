"""The probabilities of a mixture's components, and warnings when they mislead."""

import math
from typing import Literal, NamedTuple

import numpy as np

from .._checks import Floats
from .._errors import warn
from .._posterior._likelihood import Evidence
from .._sampling._process import Process

_MOVED_BY_TIES = 0.25  # warn if ties move more of the probability than this
_POOR_FIT = math.log(1000)  # a log likelihood ratio


class Leaf(NamedTuple):
    """A component that is not itself a mixture, with its probability before the data."""

    process: Process
    prior_weight: float
    evidence: Evidence


def reweighted(leaves: list[Leaf], by: Literal["log", "untied", "of_mean"]) -> tuple[float, Floats]:
    """The log likelihood of the whole, and each leaf's probability, by one field of `Evidence`.

    If no leaf is possible, the probabilities stay as they were.
    """
    before = np.array([leaf.prior_weight for leaf in leaves])
    with np.errstate(divide="ignore"):
        logs = np.log(before) + [getattr(leaf.evidence, by) for leaf in leaves]
    if logs.max() == -np.inf:
        return -math.inf, before
    densities = np.array([leaf.evidence.densities for leaf in leaves])
    logs[densities > densities[logs > -np.inf].min()] = -np.inf
    shares = np.exp(logs - logs.max())
    return float(logs.max() + np.log(shares.sum())), shares / shares.sum()


def check_weights(leaves: list[Leaf]) -> None:
    """Warn if Bayes' rule has gone by ties, or by the lack of them, more than by the curves."""
    shares = reweighted(leaves, "log")[1]
    moved = abs(reweighted(leaves, "untied")[1] - shares).sum() / 2
    if moved > _MOVED_BY_TIES:
        warn(
            f"Ties drive the mixture's weights: {moved:.0%} of the probability would go to other "
            "components if each event had a positive time of its own. A continuous prior mean "
            "takes equal times, and counts other than 1, for atoms. If the times were rounded, "
            "pass weigh_by='mean', or use discrete prior means."
        )
        return
    by_means = reweighted(leaves, "of_mean")[1]
    best = leaves[int(by_means.argmax())].evidence
    poor = np.array([leaf.evidence.of_mean < best.of_mean - _POOR_FIT for leaf in leaves])
    if best.densities and shares[poor].sum() > 0.5:
        warn(
            f"The mixture gives {shares[poor].sum():.0%} of the probability to components whose "
            "means fit the data over 1,000 times worse than another's. Distinct event times count "
            "for a large precision and, with censoring, for a high hazard. To go by fit alone, "
            "pass weigh_by='mean' or use bs.Mixture.robust."
        )
