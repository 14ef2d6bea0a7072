"""The chance of each group given the covariates, by multinomial logistic regression."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core.propensities import everyone, overlap
from ._newton import SearchStart, rounded, start_at

_ROWS_AT_ONCE = 1 << 12
_MOST_STEPS = 60
_MOST_HALVINGS = 30


class Refits(NamedTuple):
    """What the core needs to refit the propensities. See _core/propensities.pyx."""

    covariates: Floats
    residuals: Floats
    target: int
    start: SearchStart


class Fit(NamedTuple):
    """The maximum of the likelihood. If there is none, the point at which the search stopped.

    Attributes
    ----------
    coefficients
        A row for each group but the first, against which they are log odds.
    chances
        A row for each subject, and a column for each group.
    runaway
        The columns whose coefficients grow without end, because they separate the groups.
    """

    coefficients: Floats
    chances: Floats
    hessian: Floats
    runaway: list[int]

    def population(self, target: int) -> Floats:
        """Each subject's weight in the target population."""
        if target == everyone:
            return np.ones(len(self.chances))
        if target == overlap:  # Li and Li (2019); with two groups it is p (1 − p)
            harmonic: Floats = 1 / (1 / self.chances).sum(axis=1)
            return harmonic
        return self.chances[:, target]

    def refits(
        self,
        x: Floats,
        group: NDArray[np.intp],
        order: NDArray[np.intp],
        target: int,
        size: Floats | None,
    ) -> Refits:
        """For the rows in this order. `size` has each one's weight, or is None with clusters."""
        members = group == np.arange(1, self.chances.shape[1])[:, None]
        residuals = rounded(members - self.chances.T[1:])
        start = start_at(self.coefficients, self.hessian, 0)
        pull = 1.0 if size is None else _greatest_pull(x, residuals, size, start.root)
        # In standard errors. The last step is taken, and leaves about `pull` times its length.
        tolerance = float(np.clip(np.floor(2.5 / max(pull, 1e-9)) / 10, 0.25, 1))
        x, residuals = x.take(order, axis=0), residuals.T.take(order, axis=0)  # now row by row
        return Refits(x, residuals, target, start._replace(tolerance=tolerance))


def _greatest_pull(x: Floats, residuals: Floats, size: Floats, root: Floats) -> float:
    """How far one row can move the fit: in standard errors, for a unit of its random weight."""
    greatest = 0.0
    for rows in _chunks(len(x)):
        moves = root @ _products(residuals[:, rows] * size[rows], x[rows].T)
        greatest = max(greatest, np.einsum("ij,ij->j", moves, moves).max())
    return float(np.sqrt(greatest))


def _products(by_group: Floats, by_column: Floats) -> Floats:
    """A row for each coefficient."""
    return (by_group[:, None] * by_column).reshape(-1, by_column.shape[1])


def independent_columns(gram: Floats) -> list[int]:
    """By their mean products: the columns that are not 0, or a linear function of earlier ones."""
    kept = []
    for j in range(len(gram)):
        if gram[j, j] > 1e-10:
            kept.append(j)
            gram -= np.outer(gram[j], gram[j] / gram[j, j])
    return kept


def fitted(x: Floats, group: NDArray[np.intp], size: Floats) -> Fit:
    """Newton's method, with steps halved until the likelihood rises. Column 0 is all ones."""
    totals = np.bincount(group, size)
    coefficients = np.zeros((totals.size - 1, x.shape[1]))
    coefficients[:, 0] = np.log(totals[1:] / totals[0])
    chances, likelihood = _chances(x, group, size, coefficients)
    for _ in range(_MOST_STEPS):
        score, hessian = _derivatives(x, group, size, chances)
        step = np.linalg.lstsq(hessian, score.ravel(), rcond=1e-15)[0].reshape(score.shape)
        gain = float(np.vdot(step, score)) / totals.sum()
        for halvings in range(_MOST_HALVINGS):
            trial = coefficients + step / 2**halvings
            chances, reached = _chances(x, group, size, trial)
            if reached >= likelihood - 1e-12 * abs(likelihood):
                break
        coefficients, likelihood = trial, reached
        # At a maximum the steps shrink too. Under separation only the gains do.
        if gain < 1e-13:
            break
    moves = np.abs(step).max(axis=0) * np.maximum(x.max(axis=0), -x.min(axis=0))
    runaway = np.flatnonzero(moves[1:] > max(0.05, 0.1 * moves[1:].max(initial=0))) + 1
    return Fit(coefficients, chances, hessian, runaway.tolist())


def _chunks(size: int) -> Iterator[slice]:
    return (slice(start, start + _ROWS_AT_ONCE) for start in range(0, size, _ROWS_AT_ONCE))


def _chances(
    x: Floats, group: NDArray[np.intp], size: Floats, coefficients: Floats
) -> tuple[Floats, float]:
    """Each subject's chance of each group, and the log likelihood."""
    chances, likelihood = np.zeros((len(coefficients) + 1, len(x))), 0.0
    for rows in _chunks(len(x)):
        odds = chances[:, rows]
        odds[1:] = coefficients @ x[rows].T
        odds -= odds.max(axis=0)
        np.exp(np.maximum(odds, -200, out=odds), out=odds)
        odds /= odds.sum(axis=0)
        likelihood += float(size[rows] @ np.log(odds[group[rows], np.arange(odds.shape[1])]))
    return chances.T, likelihood


def _derivatives(
    x: Floats, group: NDArray[np.intp], size: Floats, chances: Floats
) -> tuple[Floats, Floats]:
    others, p = chances.shape[1] - 1, x.shape[1]
    score, within = np.zeros((others, p)), np.zeros((others * p, p))
    hessian, each = np.zeros((others * p, others * p)), np.arange(others)
    for rows in _chunks(len(x)):
        columns, own, weight = x[rows].T, chances[rows, 1:].T, size[rows]
        score += ((group[rows] == each[:, None] + 1) - own) * weight @ x[rows]
        within += _products(own * (1 - own) * weight, columns) @ x[rows]
        if others > 1:
            spread = _products(own * np.sqrt(weight), columns)
            hessian -= spread @ spread.T
    # A group's own block is not found as a difference, which separation would leave all rounding.
    hessian.reshape(others, p, others, p)[each, :, each] = within.reshape(others, p, p)
    return score, hessian
