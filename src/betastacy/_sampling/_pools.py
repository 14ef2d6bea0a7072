"""A large study's rows, pooled so that a draw costs the same however many there are.

A cell is the rows of one group, stratum and status in one bin of time, and becomes one row. Its
weight is their total. A unit is whatever has one random weight: a subject, or a cluster. Those that
can move a summary far keep their own variates. The rest give the totals their means, their
covariance and each one's skewness.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from .._core.pools import covariance_of, root_of
from .._core.weights import RandomWeights
from .._data._columns import Mask
from .._posterior._linear_refits import linear_refits
from .._posterior._weighting import Weighting, sums
from .._posterior._windows import MeanJumps
from ._bins import Indices, Wanted
from ._cells import Cells, PooledRows, cells_of

_LEAST_ROWS = 1000
_MOST_TOTALS = 1500  # whose covariance is needed
# A unit keeps its own variate if one sd of that moves a probe by more than so many standard errors.
# A cell has the right skewness, but a sum of cells that share units need not.
_LIGHT, _LIGHT_IF_SHARED = 0.2, 0.04
_LEAST_UNITS = 25  # in a cell that shares them, so that its total is never near 0
_MOST_ERROR = 0.01  # in a variance, which moves a distribution function by 0.0012
_NEARLY_NORMAL = 1e6  # a Gamma's shape
# Nanoseconds in each draw: of pooled rows, and what is added to each row that is not pooled.
_ROW_COST, _VARIATE_COST, _LOADING_COST = 5, 2, 0.2
_UNIT_COST, _SCORE_COST = 8, 3


class Pool(NamedTuple):
    """What the core needs to draw the weights of pooled rows.

    Attributes
    ----------
    shapes, exponentials
        Of the Gamma variates, and how many of the first of them have the shape 1.
    firsts, totals, loadings
        Each variate adds some loadings, times itself, to some totals. These start at its `firsts`.
    offsets
        What each total starts from. There is one for each row, and then for each score.
    tilts
        With refits, a row's total is multiplied by these times the scores, and then 1.
    """

    pooled: PooledRows
    shapes: Floats
    exponentials: int
    firsts: Indices
    totals: Indices
    loadings: Floats
    offsets: Floats
    tilts: Floats | None

    def random_weights(self, study: Weighting) -> RandomWeights:
        rows, size, costs, counts, *_ = self.pooled
        starts, strata = np.cumsum([0, *counts], dtype=np.int64), len(study.strata)
        return RandomWeights(rows, size, starts, strata, study.stratum_sizes, (), 0, costs, self)


class _Units(NamedTuple):
    """Each row's `unit`. For each unit: its variate's shape, and what that adds to each score."""

    unit: Indices
    shape: Floats
    scores: Floats


class _Variates(NamedTuple):
    """As in `Pool`. `counts` has how many loadings each one has."""

    shapes: Floats
    counts: Indices
    totals: Indices
    loadings: Floats


def can_be_pooled(study: Weighting) -> bool:
    """Only propensities are refitted linearly, and entries must then cancel their exits exactly.

    Pooled rows have no weights of their own to share with another study.
    """
    refitted = study.refits and (study.matched or study.entry is not None)
    alone = study.seed is None
    return len(study.rows) >= _LEAST_ROWS and alone and not (study.regression or refitted)


def pool_for(study: Weighting, wanted: Mapping[int, tuple[MeanJumps, Wanted]]) -> Pool | float:
    """Or how many times as fine the bins must be: infinite if pooling would save little.

    The groups that are not `wanted` are never read.
    """
    n, numbered = len(study.rows), study.rows["unit"][0] >= 0
    unit = study.rows["unit"].astype(np.int64) if numbered else np.arange(n)
    shape = np.zeros(unit.max() + 1)
    shape[unit] = study.rows["shape"]
    shared = np.bincount(unit) > (0 if study.refits else 1)
    if not (cells := cells_of(study, wanted, unit if numbered else None)):
        return math.inf
    scores, tilts = np.empty((shape.size, 0)), None
    if study.refits:
        if not (
            refits := linear_refits(study, unit, shape, cells.cell, cells.loading, cells.probes)
        ):
            return math.inf
        scores, tilts = refits
    units = _Units(unit, shape, scores)
    if shared.any() and (finer := _finer(cells, units, tilts)) > 1:
        return finer
    single = _single(cells, units, shared, tilts)
    together = _together(cells, units, shared & ~single)
    if together is None:
        return math.inf
    parts = _alone(cells, units, single), _apart(cells, units, ~shared & ~single), together
    shapes, counts, totals, loadings = _Variates._make(
        map(np.concatenate, zip(*parts, strict=True))
    )
    cost = _ROW_COST * cells.mean.size + _VARIATE_COST * shapes.size + _LOADING_COST * totals.size
    if cost > 0.7 * n * (_ROW_COST + _UNIT_COST * numbered + _SCORE_COST * scores.shape[1]):
        return math.inf
    means = np.append(cells.mean, np.zeros(scores.shape[1]))
    offsets = means - np.bincount(totals, loadings * np.repeat(shapes, counts), means.size)
    exponentials, firsts = (
        int(np.append(shapes != 1, True).argmax()),
        np.cumsum(np.append(0, counts)),
    )
    return Pool(cells.pooled, shapes, exponentials, firsts, totals, loadings, offsets, tilts)


def _moves(cells: Cells, units: _Units, tilts: Floats | None, slopes: Floats) -> Floats:
    """How far each unit's variate moves a summary that has these slopes in the totals."""
    moves = sums(units.unit, slopes[cells.cell] * cells.loading, units.shape.size)
    return moves if tilts is None else moves + units.scores @ (slopes * cells.mean @ tilts[:, :-1])


def _finer(cells: Cells, units: _Units, tilts: Floats | None) -> float:
    """Where rows share a unit their variances may cancel, as in pairs. The bins' errors do not."""
    moves = np.array([_moves(cells, units, tilts, one) for one in cells.wholes])
    covariance = (moves * units.shape) @ moves.T
    own, apart = covariance.diagonal(), 1 - np.eye(len(moves))
    variance = own + apart * (own[:, None] - 2 * covariance)  # of each, and of each difference
    error = cells.errors + apart * cells.errors[:, None]
    worst = np.max(error / np.maximum(variance, 1e-6 * error + 1e-300)) / _MOST_ERROR
    return math.ceil(math.sqrt(1.3 * worst)) if worst > 1 else 1


def _single(cells: Cells, units: _Units, shared: Mask, tilts: Floats | None) -> Mask:
    """The units that keep their own variates. Those that are `shared` give to several totals."""
    (unit, shape, _), cell, loading = units, cells.cell, cells.loading
    single, most = np.zeros(shape.size, np.bool_), np.where(shared, _LIGHT_IF_SHARED, _LIGHT) ** 2
    for probe in cells.probes:
        moves = np.square(_moves(cells, units, tilts, probe))
        single |= moves > most * (moves @ shape)
    while (light := (shared & ~single)[unit]).any():
        mean = loading * light * shape[unit]
        few = np.bincount(cell, mean) ** 2 < _LEAST_UNITS * np.bincount(cell, mean * loading)
        if not few.any():
            break
        single[unit[few[cell] & light]] = True
    return single


def _alone(cells: Cells, units: _Units, single: Mask) -> _Variates:
    rows, count = np.flatnonzero(single[units.unit]), cells.mean.size
    side = count + units.scores.shape[1]
    of_scores = np.flatnonzero(single)[:, None] * side + np.arange(count, side)
    keys = np.append(units.unit[rows] * side + cells.cell[rows], of_scores)
    keys, merged = np.unique(keys, return_inverse=True)
    loadings = sums(merged, np.append(cells.loading[rows], units.scores[single]))
    counts = np.bincount(keys // side, minlength=single.size)[single]
    return _Variates(units.shape[single], counts, keys % side, loadings)


def _apart(cells: Cells, units: _Units, chosen: Mask) -> _Variates:
    """Units of one row each. A cell has one variate for them all, with their three cumulants."""
    squares = cells.loading**2 * (units.shape * chosen)[units.unit]
    variance, cubes = (np.bincount(cells.cell, one) for one in (squares, squares * cells.loading))
    used = np.flatnonzero(cubes)
    scale = cubes[used] / variance[used]
    return _Variates(variance[used] / scale / scale, np.ones(used.size, np.int64), used, scale)


def _together(cells: Cells, units: _Units, chosen: Mask) -> _Variates | None:
    """Their totals are a root of their covariance, times standardised Gammas. None if too many."""
    loading = cells.loading * chosen[units.unit]
    touched = np.bincount(cells.cell, loading) > 0
    if (count := int(touched.sum())) > _MOST_TOTALS:
        return None
    number = np.cumsum(touched)[cells.cell] - 1
    covariance, cubes = covariance_of(units.unit, number, loading, units.scores, units.shape, count)
    root, variance = root_of(covariance), covariance.diagonal()
    used = np.flatnonzero(root.diagonal())
    scale = np.append(cubes, np.zeros(units.scores.shape[1]))[used] / variance[used]
    shapes = variance[used] / np.maximum(scale * scale, variance[used] / _NEARLY_NORMAL)
    variate, own = np.nonzero(root[used])
    totals = np.flatnonzero(np.append(touched, np.ones(units.scores.shape[1])))[own]
    loadings = root[used[variate], own] / np.sqrt(shapes)[variate]
    return _Variates(shapes, np.bincount(variate), totals, loadings)
