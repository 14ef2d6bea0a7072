"""Cox's partial likelihood with Efron's ties, on the rows of a weighted study.

Covariates and their sums have a row for each column of the model.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core.cox import most_steps

_MOST_LOG_RISK = 100


def efron_steps(events: Floats, most: Any) -> tuple[NDArray[np.intp], Floats]:
    """For each step through some ties: its tie, and the share of the tie's events that have left.

    A tie of d events has the shares 0, 1/d, 2/d and so on, or `most` even ones with the same mean.
    """
    whole = np.ceil(events * (1 - 1e-9))
    steps = np.minimum(whole, most).astype(np.intp)
    tie = np.repeat(np.arange(steps.size), steps)
    step = np.arange(tie.size) - (np.cumsum(steps) - steps)[tie]
    return tie, (step + 0.5) / steps[tie] - 0.5 / whole[tie]


def by_unit(parts: Floats, rows: NDArray[Any]) -> Floats:
    """Sums over the rows that share a random weight, times its sd. These are independent."""
    if rows["unit"][0] < 0:
        return parts
    return np.array([np.bincount(rows["unit"], one * np.sqrt(rows["shape"])) for one in parts])


class PartialLikelihood:
    """Its rows are in order of stratum and then of time. `order` gives their places in the study.

    Parameters
    ----------
    rows, weights, counts
        As in `Weighting`. A late entry is a row that takes its subject out of earlier risk sets.
    x
        The covariates of each row.
    strata, failed
        Each row's stratum, and whether it is an event. At least one must be.

    Attributes
    ----------
    events, tie, first
        The rows that are events; the tie of each; and the first row at each tie's time.
    step_tie, step_share, step_weight
        For each of Efron's steps: its tie, the share that has left, and its weight of events.
    """

    def __init__(
        self,
        rows: NDArray[Any],
        weights: Floats,
        counts: Floats,
        x: Floats,
        strata: NDArray[Any],
        failed: NDArray[np.bool_],
    ) -> None:
        order = self.order = np.argsort(strata, kind="stable")
        self.time, self.weights, status = rows["time"][order], weights[order], rows["status"][order]
        self.sign, self.stratum = np.where(status < 0, -1.0, 1.0), strata[order]
        self.x, sizes = self.ordered(x), np.bincount(self.stratum)
        self._stop = np.cumsum(sizes)[self.stratum]
        self._start = self._stop - sizes[self.stratum]
        changes = np.diff([self.time, status, self.stratum], prepend=np.nan).any(axis=0)
        run = np.maximum.accumulate(np.where(changes, np.arange(order.size), 0))
        self.events = np.flatnonzero(failed[order])
        new = np.diff(run[self.events], prepend=-1) > 0
        self.tie, self.first = np.cumsum(new) - 1, run[self.events][new]
        self.tied = self.in_ties(counts[order])
        most = np.maximum(np.bincount(self.tie), most_steps)
        self.step_tie, self.step_share = efron_steps(self.tied, most)
        self.steps, self._step_row = np.bincount(self.step_tie), self.first[self.step_tie]
        self.step_weight = (self.in_ties(self.weights) / self.steps)[self.step_tie]
        # Often only a few events are in ties of several steps, and so a few steps come later.
        self._in_ties = np.flatnonzero(self.steps[self.tie] > 1)
        self._later = np.flatnonzero(self.step_share > 0)

    def ordered(self, x: Floats, back: bool = False) -> Floats:
        """From the study's order of rows to this one's, or back."""
        if not self.stratum[-1]:
            return x
        return np.take(x, np.argsort(self.order) if back else self.order, axis=1)

    def in_ties(self, values: Floats) -> Floats:
        return np.bincount(self.tie, values[self.events]).astype(np.float64, copy=False)

    def at_risk(self, values: Floats, rows: NDArray[np.intp]) -> Floats:
        """The sums over those who are at risk just before some rows. Late entries are negative."""
        later = np.zeros(values.size + 1)
        np.cumsum(values[::-1], out=later[-2::-1])
        total: Floats = later[rows] - later[self._stop[rows]] if self.stratum[-1] else later[rows]
        return total

    def at_steps(self, values: Floats) -> Floats:
        """The same at each step, less the share of its tie that has left."""
        total, events = self.at_risk(values, self._step_row), self._in_ties
        tied = np.bincount(self.tie[events], values[self.events[events]])
        total[self._later] -= self.step_share[self._later] * tied[self.step_tie[self._later]]
        return total

    def met(self, amounts: Floats) -> Floats:
        """For each row, the sum of an amount over the steps at which it is at risk."""
        total = np.bincount(self._step_row + 1, amounts, self.time.size + 1).cumsum()
        met: Floats = (
            total[1:] - total[self._start] if self.stratum[-1] else total[1:]
        ) * self.sign
        left = np.bincount(self.step_tie[self._later], (amounts * self.step_share)[self._later])
        met[self.events[self._in_ties]] -= left[self.tie[self._in_ties]]
        return met


class Expansion:
    """A partial likelihood at some coefficients.

    Its methods take `by`, a number for each step. They are then for the covariates times that
    function of time; `information` is for two sets of covariates, and takes the product.

    Attributes
    ----------
    risk
        Each row's relative risk.
    hazard, means
        At each step: the baseline's jump, and the covariates' means over those at risk.
    """

    def __init__(self, likelihood: PartialLikelihood, coefficients: Floats) -> None:
        self.of = of = likelihood
        log_risk = np.clip(coefficients @ of.x, -_MOST_LOG_RISK, _MOST_LOG_RISK)
        self.risk = np.exp(log_risk)
        weighted = of.weights * self.risk * of.sign
        least = of.in_ties(weighted)[of.step_tie] * (1 - of.step_share)
        at_risk = np.maximum(of.at_steps(weighted), least)  # rounding must not empty a risk set
        self.hazard, self.means = of.step_weight / at_risk, np.empty((len(of.x), at_risk.size))
        for x, means in zip(of.x, self.means, strict=True):
            np.divide(of.at_steps(weighted * x), at_risk, out=means)
        own = of.weights[of.events] @ log_risk[of.events]
        self.value = float(own - of.step_weight @ np.log(at_risk))

    def _exposure(self, by: Any) -> tuple[Floats, Floats]:
        """Each row's observed and expected events, for a unit of weight."""
        of, observed = self.of, np.zeros(self.risk.size)
        observed[of.events] = self._tie_means(by + np.zeros(self.hazard.size))
        return observed, self.risk * of.met(self.hazard * by)

    def _tie_means(self, values: Floats) -> Floats:
        of = self.of
        means: Floats = (np.bincount(of.step_tie, values) / of.steps)[of.tie]
        return means

    def score(self, by: Any = 1.0) -> Floats:
        observed, expected = self._exposure(by)
        score: Floats = self.of.x @ (self.of.weights * (observed - expected))
        return score

    def information(self, by: Any = 1.0) -> Floats:
        of, expected = self.of, self.risk * self.of.met(self.hazard * by)
        squares = (of.x * (of.weights * expected)) @ of.x.T
        information: Floats = squares - (self.means * (of.step_weight * by)) @ self.means.T
        return information

    def residuals(self, by: Any = 1.0) -> Floats:
        """Each row's part in the score, for a unit of weight, in the study's order of rows."""
        of, (observed, expected) = self.of, self._exposure(by)
        residuals: Floats = of.x * (observed - expected)
        for own, means in zip(residuals, self.means * by, strict=True):
            own += self.risk * of.met(self.hazard * means)
            own[of.events] -= self._tie_means(means)
        return of.ordered(residuals, back=True)
