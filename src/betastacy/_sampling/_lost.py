"""A group's drawn curves if those who were lost had θ times the hazard of those who stayed.

Curves have a row for each time of a grid. docs/tipping-point.md has the method.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core import TermKind
from .._data import SAME_TIME
from .._functionals import Functional, Term
from .._posterior._hazard_equation import PRIOR_SD
from .._posterior._risk_table import RiskTable
from ._law import MeanCurve

_MOST_KNOTS, _EVEN_TIMES = 64, 33
_INSTANT = 1e-6  # a knot's jump has a cell of its own, which is this share of its time
_TINY = 1e-300


class Grid(NamedTuple):
    """The ends of cells. `after` is the share of each that follows its losses: a half, or none."""

    times: Floats
    widths: Floats
    after: Floats


def grid_for(times: Floats, counts: Floats, horizon: float, others: Sequence[float]) -> Grid:
    """Its knots are the times that have counts or, if those are many, their quantiles."""
    kept = (counts > 0) & (times >= 0) & (times <= horizon)
    knots, totals = times[kept], counts[kept].cumsum()
    if knots.size > _MOST_KNOTS:
        knots = knots[totals.searchsorted(np.linspace(0, totals[-1], _MOST_KNOTS))]
    even = np.linspace(0, horizon, _EVEN_TIMES)
    ends = np.unique(np.r_[knots, knots * (1 - _INSTANT), even, others])
    widths = np.diff(ends, prepend=0)
    return Grid(ends, widths, 0.5 * (widths > 2 * _INSTANT * ends))


def nearest(times: Floats, among: Floats) -> NDArray[np.intp]:
    return (among[1:] / 2 + among[:-1] / 2).searchsorted(times)


class Losses(NamedTuple):
    """Of a group or a stratum: how many were lost in each row of its table, and its mean curve."""

    table: RiskTable
    counts: Floats
    curve: MeanCurve

    def within(self, strata: Sequence[Any]) -> list["Losses"]:
        """Those of each stratum's `Process`. At a tie, the censored share the losses."""
        if len(strata) == 1:
            return [self]
        share, found = self.counts / (self.table.censored + _TINY), []
        for one in strata:
            table = one.data.risk_table()
            rows = nearest(table.time, self.table.time)
            found.append(Losses(table, table.censored * share[rows], one))
        return found

    def events(self, horizon: float, theta: float) -> float:
        """Those expected among the lost, by the mean curve."""
        hazards = self.curve.hazard(np.r_[self.table.time[self.counts > 0], horizon])
        left = np.exp(hazards[:-1] - hazards[-1]) ** theta * (theta < math.inf)
        return float(self.counts[self.counts > 0] @ (1 - left))

    def retained(self, grid: Grid, size: int = 1, rng: np.random.Generator | None = None) -> Floats:
        """The chance of not yet being lost: Lo's bootstrap or, with no `rng`, Kaplan–Meier."""
        time, at_risk, events, *_ = self.table
        cells, count = grid.times.searchsorted(time * (1 - 2 * SAME_TIME)), grid.times.size
        stay = np.maximum(1 - self.counts / (at_risk - events + _TINY), _TINY)  # events come first
        lost, logs = (
            np.bincount(cells, x, count)[:count, None] for x in (self.counts, np.log(stay))
        )
        keep: Floats = np.exp(logs).repeat(size, axis=1)
        if rng and (some := logs[:, 0] < 0).any():
            keep[some] = rng.beta(lost[some] / np.expm1(-logs[some]), lost[some], keep[some].shape)
        return keep.cumprod(axis=0)


class LostCurves:
    """From S among those who are followed, and the chance of not yet being lost."""

    def __init__(self, grid: Grid, survival: Floats, retained: Floats) -> None:
        logs = np.log(survival + _TINY)
        self._after, self._falls = grid.after, np.minimum(np.diff(logs, axis=0, prepend=0), 0)
        self._followed = survival * retained
        alive = np.exp(logs - grid.after[:, None] * self._falls)
        self._leaving = -np.diff(retained, axis=0, prepend=1) * alive

    def at(self, theta: float) -> Floats:
        curves, lost = self._followed.copy(), 0.0
        for k in range(len(curves) if theta < math.inf else 0):
            half = np.exp(0.5 * theta * self._falls[k])
            lost = lost * half**2 + self._leaving[k] * (half if self._after[k] else 1)
            curves[k] += lost
        return curves

    def kept(self, theta: float) -> Floats:
        """How many would be at risk in each cell if the lost were followed, for each who was."""
        each = self.at(theta), self._followed
        whole, seen = (_before(x) + self._after[:, None] * (x - _before(x)) for x in each)
        return whole / (seen + 1e-100)


def _before(curves: Floats) -> Floats:
    return np.vstack([np.ones_like(curves[0]), curves[:-1]])


def moved(one: Functional, drawn: Floats, grid: Grid, fitted: Floats, curves: Floats) -> Floats:
    """The summary's draws, moved by as much as it differs between two curves on the grid."""
    each = ([_term(term, grid, own) for term in one._terms] for own in (fitted, curves))
    old, new = (one._combine(*terms) if one._combine else terms[0] for terms in each)
    known = np.isfinite(drawn + old + new)
    error, shift = (np.subtract(x, old, np.zeros_like(old), where=known) for x in (drawn, new))
    if one._terms[0].kind is TermKind.QUANTILE:  # whose error belongs to the cell that it leaves
        error = np.sign(error) * np.maximum(abs(error) - abs(shift) / 2, 0)
    return np.where(new == old, drawn, new + error)


def _term(term: Term, grid: Grid, curves: Floats) -> Floats:
    if term.kind is TermKind.QUANTILE:
        reached = curves <= (level := (1 - term.argument) * (1 + 1e-12))
        k, draws = reached.argmax(axis=0), np.arange(curves.shape[1])
        low, high = curves[k, draws], curves[k - 1, draws]
        back = (level - low) / np.maximum(high - low, 1e-12) * (grid.after[k] > 0)
        return np.where(reached[k, draws], grid.times[k] - back * grid.widths[k], np.inf)
    end = grid.times.searchsorted(term.time)
    if term.kind is TermKind.SURVIVAL:
        return np.asarray(curves[end])
    if not term.argument:
        return np.ones(curves.shape[1])
    widths = grid.widths[1 : end + 1] / 2
    return np.asarray(widths @ curves[:end] + widths @ curves[1 : end + 1])


class CoxEquation:
    """Cox's equation for the first group, with the others' hazards held at their drawn ratios.

    What the fitted curves leave of its score, such as the draw's own prior and noise, stays. The
    curves' columns are draws or, if each group has just one ratio, strata.
    """

    def __init__(
        self, grid: Grid, at_risk: Floats, curves: list[Floats], ratios: list[Floats]
    ) -> None:
        self._after, self._at_risk = grid.after[:, None], at_risk
        self._draws = ratios[0].size
        self._fitted, *others = (self._counts(k, one) for k, one in enumerate(curves))
        self._events = sum(events for events, _ in others)
        self._exposure = sum(
            x * r / ratios[0] for (_, x), r in zip(others, ratios[1:], strict=True)
        )

    def _counts(self, group: int, curves: Floats) -> Floats:
        """Each cell's drawn events, and the weight at risk when half of them have come."""
        before = _before(curves)
        fall = np.maximum((before - curves) / (before + _TINY), -1)
        events = self._at_risk[group] * fall / (1 - self._after * fall)
        return np.array([events, self._at_risk[group] - (0.5 - self._after) * events])

    def _score(self, counts: Floats, logs: Floats) -> tuple[Floats, Floats]:
        events, share = counts[0], counts[1] * np.exp(logs)
        share /= share + self._exposure + _TINY
        expected, precision = (events + self._events) * share, 0.5 / PRIOR_SD**2
        parts = events - expected, np.abs(expected * (1 - share))
        score, information = (one.reshape(-1, self._draws).sum(axis=0) for one in parts)
        return score - precision * logs, information + precision

    def factor(self, curves: Floats, kept: Floats) -> Floats:
        """By how much these curves multiply the first group's hazard.

        Its risk sets are those observed, times `kept`.
        """
        counts, logs = kept * self._counts(0, curves), np.zeros(self._draws)
        left = self._score(kept * self._fitted, logs)[0]
        for most in 0.95 ** np.arange(200):  # steps that shrink cannot cycle
            score, information = self._score(counts, logs)
            logs += (step := np.clip((score - left) / information, -most, most))
            if np.abs(step).max() < min(0.01, most):
                break
        return np.exp(logs)
