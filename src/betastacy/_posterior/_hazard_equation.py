"""Cox's equation between groups, laid out for _core/hazard_ratios.pyx.

Each group has a coefficient, whose prior is standard normal. Times `PRIOR_SD`, it is the log of its
relative hazard, so that any log hazard ratio has the prior sd 2.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from ._newton import SearchStart, posterior_mode, start_at_mode, worth
from ._partial_likelihood import efron_steps
from ._shared_risk import SharedRisk

PRIOR_SD = math.sqrt(2)
_TOLERANCE = 0.01  # standard errors, in the search's last step
# Cells share a bin if the logs of the groups' shares of those at risk agree to this much for each
# group. With two groups, that moves a draw by about 0.002 sd, and the mean by under 1e-5.
_BIN_WIDTH = 0.005
_HEAVY_TIE = 0.004  # of a group's risk set. Efron's steps through a lighter tie are taken as one
_MOST_STEPS = 64


class HazardEquation(NamedTuple):
    """A bin adds up the drawn events of some cells. A term is one of Efron's steps through a bin.

    Attributes
    ----------
    ends, starts
        As in `SharedRisk`.
    at_risk, bins
        For each cell: the weight at risk in each group, and its bin.
    terms
        For each: its bin, its share of the bin's events, the share that has left, and then each
        group's weight at risk.
    groups
        For each: the cause that counts, and whether it is a Cox model's curve.
    """

    ends: Floats
    starts: NDArray[np.int64]
    at_risk: Floats
    bins: NDArray[np.int64]
    terms: Floats
    groups: tuple[tuple[int, bool], ...]
    prior_sd: float
    start: SearchStart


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


def hazard_equation(risk: SharedRisk, causes: tuple[int, ...]) -> HazardEquation:
    risk.check_overlap()
    # A Cox model's curves have had their prior, so this one is made negligible.
    scale = risk.scale * (100 if risk.fitted.all() else _worth(risk))
    at_risk = (risk.at_risk + risk.prior_at_risk) * (scale / risk.risk)[:, None]
    used = np.flatnonzero(at_risk.any(axis=0))
    y, tied = at_risk[:, used], np.maximum(~risk.fitted @ risk.counts[:, used], 1)
    events = np.minimum((risk.events + risk.prior_events)[:, used] * scale[:, None], y)
    heavy = (tied > 1) & (events > _HEAVY_TIE * y).any(axis=0)
    shares = y - events * ~heavy * (0.5 - 0.5 / tied)
    logs = np.log(np.maximum(shares / shares.sum(axis=0), 1e-300))
    mixers = np.random.SeedSequence(0).generate_state(len(y), np.uint64).view(np.int64)
    keys = mixers @ np.round(logs / (_BIN_WIDTH * len(y))).astype(np.int64)  # a hash of each cell's
    _, first, own = np.unique(
        np.where(heavy, used + 1, keys), return_index=True, return_inverse=True
    )

    def pooled(values: Floats) -> Floats:
        return np.array([np.bincount(own, row) for row in values])

    weight = events.sum(axis=0, keepdims=True) + 1e-9
    mean = np.where(heavy[first], y[:, first], np.exp(pooled(logs * weight) / pooled(weight)))
    bin_, left = efron_steps(np.where(heavy, tied, 1)[first], _MOST_STEPS)
    share, totals = 1 / np.bincount(bin_)[bin_], pooled(events)[:, bin_]
    mean = (mean * (y[:, first] > 0))[:, bin_].astype(np.float32)  # so as to be alike on any CPU
    stepped = np.maximum(mean - left * totals, (1 - left) * mean)
    mode, _, information = posterior_mode(lambda at: _AtMeans(stepped, totals * share, at), len(y))
    bins = np.zeros(risk.ends.size, np.int64)
    bins[used] = own
    weights = at_risk.T.astype(np.float32).astype(np.float64, order="C")
    terms = np.column_stack([bin_, share, left, *mean])
    lacking = 0 if risk.fitted.all() else _lacking(risk, PRIOR_SD * mode)
    start = start_at_mode(mode, information, _TOLERANCE, lacking)
    kinds = tuple(zip(causes, risk.fitted.tolist(), strict=True))
    return HazardEquation(risk.ends, risk.starts, weights, bins, terms, kinds, PRIOR_SD, start)


def _squares(risk: SharedRisk, logs: Floats) -> Floats:
    """Of an event's part in its group's score, at these log hazards."""
    odds = (risk.at_risk + risk.prior_at_risk + 1e-100) * (risk.scale * np.exp(logs))[:, None]
    squares: Floats = (1 - odds / odds.sum(axis=0)) ** 2
    return squares


def _worth(risk: SharedRisk) -> float:
    totals = np.array([risk.events, risk.prior_events]) * risk.scale[:, None]
    counts = np.array([risk.counts, risk.prior_events])
    return worth(totals, counts, _squares(risk, np.zeros(risk.scale.size)))


def _lacking(risk: SharedRisk, logs: Floats) -> float:
    """One event among b at risk is drawn with the variance (b − 1) / (b + 1), and not with 1."""
    at_risk, squares = risk.at_risk + risk.prior_at_risk, _squares(risk, logs) * risk.scale[:, None]
    lacking = 2 * np.maximum(at_risk - risk.events + 1, 0) / np.maximum(at_risk * (at_risk + 1), 2)
    whole = np.sum(squares * (risk.events + risk.prior_events)) + 1e-100
    return float(np.sum(squares * risk.events * lacking.clip(0, 1)) / whole)
