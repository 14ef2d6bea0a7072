"""Cox's equation between groups, laid out for _core/hazard_ratios.pyx.

Each group has a coefficient, whose prior is standard normal. Times `PRIOR_SD`, it is the log of its
relative hazard, so that any log hazard ratio has the prior sd 2.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from ._newton import SearchStart, posterior_mode, single_precision, start_at_mode, worth
from ._partial_likelihood import efron_steps
from ._shared_risk import SharedRisk
from ._windows import HEAVY_TIE, Windows

PRIOR_SD = math.sqrt(2)
_TOLERANCE = 0.01  # standard errors, in the search's last step
# Cells share a bin if the logs of the groups' shares of those at risk agree to this much for each
# group. With two groups, that moves a draw by about 0.002 sd, and the mean by under 1e-5.
_BIN_WIDTH = 0.005
_MOST_STEPS = 64
_MOST_STRETCHED = 0.25  # of the variance. Draws that lack more are too skewed to stretch further


class HazardEquation(NamedTuple):
    """A bin adds up the drawn events of some cells. A term is one of Efron's steps through a bin.

    Attributes
    ----------
    ends, starts
        As in `SharedRisk`.
    at_risk, bins
        For each cell: the weight at risk in each group, or 0 in a pooled window; and its bin.
    terms
        For each: its bin, its share of the bin's events, the share that has left, and then each
        group's weight at risk.
    groups
        For each: the cause that counts, and whether it is a Cox model's curve.
    windows, lines
        For each pooled window, its first time and the first after it. It has a bin for each
        stratum, in which a group's events are an intercept plus a slope times the share of S lost.
    stretch
        Of each draw about the mode. With shared weights it gives the variance that draws lack,
        since noise of their own would part the subgroups that overlap.
    """

    ends: Floats
    starts: NDArray[np.int64]
    at_risk: Floats
    bins: NDArray[np.int64]
    terms: Floats
    groups: tuple[tuple[int, bool], ...]
    prior_sd: float
    start: SearchStart
    windows: Floats
    lines: Floats
    stretch: float


class _AtMeans:
    """The partial likelihood of the events' posterior means. Both arrays are groups × terms."""

    def __init__(self, at_risk: Floats, events: Floats, coefficients: Floats) -> None:
        logs = PRIOR_SD * (coefficients - coefficients.max())
        odds = at_risk * np.exp(np.maximum(logs, -200))[:, None]
        self._own, self._all = events.sum(axis=1), events.sum(axis=0)
        self._shares = odds / odds.sum(axis=0)
        self.value = float(self._own @ logs - self._all @ np.log(odds.sum(axis=0)))

    def score(self) -> Floats:
        score: Floats = PRIOR_SD * (self._own - self._shares @ self._all)
        return score

    def information(self) -> Floats:
        expected = self._shares * self._all
        information: Floats = np.diag(expected.sum(axis=1)) - expected @ self._shares.T
        return PRIOR_SD**2 * information


def hazard_equation(risk: SharedRisk, causes: tuple[int, ...], windows: Windows) -> HazardEquation:
    risk.check_overlap()
    # A Cox model's curves have had their prior, so this one is made negligible.
    scale = risk.scale * (100 if risk.fitted.all() else _worth(risk))
    at_risk = (risk.at_risk + risk.prior_at_risk) * (scale / risk.risk)[:, None]
    edges = np.column_stack([windows.starts[:-1], windows.starts[1:]])[windows.pooled].ravel()
    passed, strata = (
        edges.searchsorted(risk.before_ends, "right"),
        risk.starts.size - 1,
    )
    bins = passed // 2 * strata + np.repeat(np.arange(strata), np.diff(risk.starts))
    in_window, reserved = passed % 2 == 1, edges.size // 2 * strata

    tied = np.maximum(~risk.fitted @ risk.counts, 1)
    events = np.minimum((risk.events + risk.prior_events) * scale[:, None], at_risk)
    heavy = (tied > 1) & (events > HEAVY_TIE * at_risk).any(axis=0) & ~in_window
    shares = at_risk - events * (~heavy * (0.5 - 0.5 / tied))
    alone = np.flatnonzero(~in_window)
    keys = np.where(heavy[alone], alone + 1, _keys(shares[:, alone]))
    bins[alone] = reserved + np.unique(keys, return_inverse=True)[1]

    def pooled(values: Floats) -> Floats:
        return np.array([np.bincount(bins, row, reserved) for row in values])

    weight = events.sum(axis=0) + 1e-9 * at_risk.any(axis=0)
    totals, whole, tie = pooled(events), *pooled(np.array([weight, heavy * tied]))
    used = np.flatnonzero(whole)
    own, left = efron_steps(np.maximum(tie[used], 1), _MOST_STEPS)
    bin_, share, mode = used[own], 1 / np.bincount(own)[own], np.zeros(len(at_risk))
    totals, tie_at_risk = totals[:, bin_], pooled(at_risk * heavy)[:, bin_]
    for _ in range(2):  # a bin's risk sets are those that give its cells' score at the mode
        relative = np.exp(PRIOR_SD * (mode - mode.max()).clip(-100))
        mean = pooled(shares * (weight / np.maximum(relative @ shares, 1e-300)))[:, bin_]
        mean = single_precision(np.where(tie[bin_] > 0, tie_at_risk, mean / mean.max(axis=0)))
        stepped = np.maximum(mean - left * totals, (1 - left) * mean)
        mode, _, information = posterior_mode(partial(_AtMeans, stepped, totals * share), mode.size)
    lines = _lines(at_risk, events * in_window, lambda values: pooled(values)[:, :reserved])
    lacking = 0 if risk.fitted.all() else _lacking(risk, PRIOR_SD * mode)
    stretch = float(np.float32((1 - min(lacking, _MOST_STRETCHED) * risk.shared) ** -0.5))
    start = start_at_mode(mode, information, _TOLERANCE, lacking, stretch)
    weights, terms = (
        single_precision((at_risk * ~in_window).T),
        np.column_stack([bin_, share, left, *mean]),
    )
    kinds = tuple(zip(causes, risk.fitted.tolist(), strict=True))
    return HazardEquation(
        risk.ends, risk.starts, weights, bins, terms, kinds, PRIOR_SD, start, edges, lines, stretch
    )


def _keys(at_risk: Floats) -> NDArray[np.int64]:
    """A hash of each cell's shares of those at risk."""
    logs = np.log(np.maximum(at_risk / np.maximum(at_risk.sum(axis=0), 1e-300), 1e-300))
    mixers = np.random.SeedSequence(0).generate_state(len(logs), np.uint64).view(np.int64)
    return np.asarray(mixers @ np.round(logs / (_BIN_WIDTH * len(logs))).astype(np.int64))


def _lines(at_risk: Floats, events: Floats, pooled: Callable[[Floats], Floats]) -> Floats:
    """From the share of S that a window takes to its events, with their mean and variance."""
    inverse = 1 / np.maximum(at_risk, 1e-100)
    keep = np.maximum(1 - events * inverse, 1e-9)
    lost = -np.expm1(pooled(np.log(keep)))
    variances = pooled(events * keep) / np.maximum(pooled(events * inverse**2 / keep), 1e-300)
    slope = single_precision(np.sqrt(variances) / (1 - lost))
    return single_precision(np.transpose([pooled(events) - slope * lost, slope]))


def _squares(risk: SharedRisk, logs: Floats) -> Floats:
    """Of an event's part in its group's score, at these log hazards."""
    odds = (risk.at_risk + risk.prior_at_risk + 1e-100) * (risk.scale * np.exp(logs))[:, None]
    squares: Floats = (1 - odds / odds.sum(axis=0)) ** 2
    return squares


def _worth(risk: SharedRisk) -> float:
    if (risk.scale == 1).all() and np.array_equal(risk.events, risk.counts):
        return 1.0
    totals = np.array([risk.events, risk.prior_events]) * risk.scale[:, None]
    counts = np.array([risk.counts, risk.prior_events])
    return worth(totals, counts, _squares(risk, np.zeros(risk.scale.size)))


def _lacking(risk: SharedRisk, logs: Floats) -> float:
    """One event among b at risk is drawn with the variance (b − 1) / (b + 1), and not with 1."""
    at_risk, squares = risk.at_risk + risk.prior_at_risk, _squares(risk, logs) * risk.scale[:, None]
    lacking = 2 * np.maximum(at_risk - risk.events + 1, 0) / np.maximum(at_risk * (at_risk + 1), 2)
    whole = np.sum(squares * (risk.events + risk.prior_events)) + 1e-100
    return float(np.sum(squares * risk.events * lacking.clip(0, 1)) / whole)
