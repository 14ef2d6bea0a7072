"""A large study's rows, pooled so that a draw costs the same however many there are.

A cell is the rows of one group, stratum and status in one bin of time, and becomes one row. Its
weight is their total. A unit is whatever has one random weight: a subject, or a cluster. Those that
can move a summary far keep their own variates. The rest give the totals their means, their
covariance and each one's skewness.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core.pools import by_unit, root_of
from .._core.weights import RandomWeights
from .._posterior._linear_refits import LinearRefits, linear_refits
from .._posterior._weighting import Weighting
from .._posterior._windows import MeanJumps
from ._bins import Indices, Wanted
from ._cells import Cells, cells_of

_LEAST_ROWS = 1000
_MOST_TOTALS = 1500  # whose covariance is needed
# A unit keeps its own variate if one sd of that moves a probe by more than so many standard errors.
# A cell has the right skewness, but a sum of cells that share units need not.
_LIGHT, _LIGHT_IF_SHARED = 0.2, 0.04
_LEAST_UNITS = 25  # in a cell that shares them, so that its total is never near 0
_NEARLY_NORMAL = 1e6  # a Gamma's shape
# Nanoseconds in each draw.
_ROW_COST, _VARIATE_COST, _LOADING_COST = 5, 2, 0.2


class Pool(NamedTuple):
    """What the core needs to draw the weights of pooled rows.

    Attributes
    ----------
    rows, size, costs, starts
        As in `Weighting`.
    shapes, exponentials
        Of the Gamma variates, and how many of the first of them have the shape 1.
    firsts, totals, loadings
        Each variate adds some loadings, times itself, to some totals. These start at its `firsts`.
    offsets
        What each total starts from. There is one for each row, and then for each score.
    tilts
        With refits, a row's total is multiplied by these times the scores, and then 1.
    ends
        For each group, a time by which every quantile is passed.
    spans, centres
        For each row: its span, or -1 if its events are at one time. For each span: the mean and the
        variance of its events' times, where they start and how many they are in `times`, and then
        their mean time for each cause.
    times, lost
        Of those events. `lost` is the share of the span's mean jump that has come by then.
    """

    rows: NDArray[Any]
    size: Floats
    costs: Floats
    starts: Indices
    shapes: Floats
    exponentials: int
    firsts: Indices
    totals: Indices
    loadings: Floats
    offsets: Floats
    tilts: Floats | None
    ends: Floats
    spans: Indices
    centres: Floats
    times: Floats
    lost: Floats

    def random_weights(self, study: Weighting) -> RandomWeights:
        return RandomWeights(
            self.rows, self.size, self.starts, len(study.strata), study.stratum_sizes, (),
            costs=self.costs, pool=self,
        )  # fmt: skip


def may_pool(study: Weighting) -> bool:
    """Only propensities are refitted linearly, and entries must then cancel their exits exactly."""
    refitted = study.refits and (study.matched or study.entry is not None)
    return len(study.rows) >= _LEAST_ROWS and not (study.regression or refitted)


def pool_for(study: Weighting, wanted: Mapping[int, tuple[MeanJumps, Wanted]]) -> Pool | None:
    """None if pooling would save little. The groups that are not `wanted` are never read."""
    n, own_units = len(study.rows), study.rows["unit"]
    unit = np.arange(n) if own_units[0] < 0 else own_units.astype(np.int64)
    shape = np.zeros(unit.max() + 1)
    shape[unit] = study.rows["shape"]
    apart = own_units[0] < 0 or np.bincount(unit).max() == 1
    cells = cells_of(study, wanted, None if apart else unit)
    shared = not apart or study.refits is not None
    if cells is None or (shared and len(cells.rows) > _MOST_TOTALS):
        return None
    refits = linear_refits(study, unit, shape, cells.cell, cells.mean) if study.refits else None
    if study.refits and not refits:
        return None
    single = _single(cells, unit, shape, refits, shared)
    variate, totals, loadings, shapes = (_shared if shared else _apart)(
        cells, unit, shape, single, refits
    )
    cost = _ROW_COST * len(cells.rows) + _VARIATE_COST * shapes.size + _LOADING_COST * totals.size
    each = _ROW_COST + 8 * (own_units[0] >= 0) + (refits.scores.shape[1] * 3 if refits else 0)
    if cost > each * n * 0.7:
        return None
    means = np.append(cells.mean, np.zeros(refits.scores.shape[1] if refits else 0))
    return Pool(
        cells.rows, cells.size, cells.costs, cells.starts, shapes,
        int(np.append(shapes != 1, True).argmax()), variate.searchsorted(np.arange(shapes.size + 1)),
        totals, loadings, means - np.bincount(totals, loadings * shapes[variate], means.size),
        refits.tilts if refits else None, *cells.spans,
    )  # fmt: skip


def _single(
    cells: Cells, unit: Indices, shape: Floats, refits: LinearRefits | None, shared: bool
) -> NDArray[np.bool_]:
    """The units that keep their own variates."""
    single, cell, loading = np.zeros(shape.size, np.bool_), cells.cell, cells.loading
    for probe in cells.probes:
        moves = np.bincount(unit, probe[cell] * loading, shape.size)
        if refits:
            moves += refits.scores @ (probe * cells.mean @ refits.tilts[:, :-1])
        moves *= moves
        single |= moves > (_LIGHT_IF_SHARED if shared else _LIGHT) ** 2 * (moves @ shape)
    while shared:
        light = loading * ~single[unit]
        mean, variance = (np.bincount(cell, light**k * shape[unit]) for k in (1, 2))
        small = (mean * mean < _LEAST_UNITS * variance)[cell]
        if not small.any():
            break
        single[unit[small]] = True
    return single & (shape > 0)


Loadings = tuple[Indices, Indices, Floats, Floats]  # each one's variate, total and value; the shapes


def _apart(
    cells: Cells, unit: Indices, shape: Floats, single: NDArray[np.bool_], _: object
) -> Loadings:
    """No two cells share a unit. So each has one variate for all its light ones."""
    kept = single[unit]
    light = cells.loading * ~kept
    squares = light * light * shape[unit]
    variance, cubes = np.bincount(cells.cell, squares), np.bincount(cells.cell, squares * light)
    used = np.flatnonzero(cubes)
    scale = cubes[used] / variance[used]
    shapes = np.append(shape[unit[kept]], variance[used] / scale / scale)
    loadings = np.append(cells.loading[kept], scale)
    return np.arange(shapes.size), np.append(cells.cell[kept], used), loadings, shapes


def _shared(
    cells: Cells, unit: Indices, shape: Floats, single: NDArray[np.bool_], refits: LinearRefits | None
) -> Loadings:
    """The light units' totals are a root of their covariance, times standardised Gammas."""
    scores, count = refits.scores if refits else np.empty((shape.size, 0)), len(cells.rows)
    covariance, cubes, units, totals, loadings = by_unit(
        unit, cells.cell, cells.loading, scores, shape, single.astype(np.int64), count
    )
    root = root_of(covariance)
    used = np.flatnonzero(root.diagonal())
    variance = covariance.diagonal()[used]
    scale = np.where(used < count, cubes[used] / variance, 0)
    shapes = variance / np.maximum(scale * scale, variance / _NEARLY_NORMAL)
    pooled, own = np.nonzero(root[used])
    return (
        np.append(np.cumsum(single)[units] - 1, single.sum() + pooled),
        np.append(totals, own),
        np.append(loadings, root[used[pooled], own] / np.sqrt(shapes)[pooled]),
        np.append(shape[single], shapes),
    )
