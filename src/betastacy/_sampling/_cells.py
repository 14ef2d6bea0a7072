"""The rows of a pooled study, which have the study's own curves when every weight is at its mean.

In each bin, a stratum's recurrent events and each of its causes become one row at the bin's centre.
Those who are censored between two centres become another, and so do those who enter.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core.weights import ROW
from .._posterior._weighting import RECURS, Weighting, sums
from .._posterior._windows import MeanJumps, weighted_jumps
from ._bins import Binning, Indices, RowSizes, Wanted

_CENSORED, _ENTERED, _RECURRED, _FAILED = range(4)  # the kinds of cell. Each cause has one
_FAR_LESS = 2.0**-64  # makes the pooled costs of recurrent events less than any weight at risk
_LOST = 0.0025  # about the share of its events' variance that the usual bins get wrong


class PooledRows(NamedTuple):
    """A span is a bin whose events are at several times.

    Attributes
    ----------
    rows, size, costs
        As in `Weighting`. The cost of an event is a factor for the odds of its jump.
    counts, ends
        For each group: its number of rows, and a time by which every quantile is passed.
    spans
        For each row: its span, or -1.
    centres
        For each span: the mean and the variance of its events' times, where they start and how many
        they are in `times`, and then their mean time for each cause.
    times, lost
        Of those events. `lost` is the share of the span's mean jump that has come by then.
    """

    rows: NDArray[Any]
    size: Floats
    costs: Floats
    counts: Indices
    ends: Floats
    spans: Indices
    centres: Floats
    times: Floats
    lost: Floats


class Cells(NamedTuple):
    """Each cell becomes one of the `pooled` rows.

    Attributes
    ----------
    mean
        Each cell's total weight on average.
    cell, loading
        For each of the study's rows: its cell, and what its unit's variate adds to that.
    probes
        Rows of how much some summaries change with each cell's total.
    wholes, errors
        For each group: such a row for a summary of its whole curve, and the error in its variance.
    """

    pooled: PooledRows
    mean: Floats
    cell: Indices
    loading: Floats
    errors: Floats
    probes: Floats
    wholes: Floats


def cells_of(
    study: Weighting, wanted: Mapping[int, tuple[MeanJumps, Wanted]], unit: Indices | None
) -> Cells | None:
    """None if the cells would be many, or could not give the strata's shares."""
    groups, causes = [], max(int(study.rows["status"].max()), 1)
    for k in range(len(study.labels)):
        if not (one := _group(study, k, wanted.get(k), unit, causes)):
            return None
        groups.append(one)
    slopes, start, stop, spans, events = [], 0, sum(one.mean.size for one in groups), 0, 0
    for pooled, mean, cell, _, _, *rows in groups:
        cell += start
        pooled.spans[pooled.spans >= 0] += spans
        pooled.centres[:, 2] += events
        slopes.append([np.pad(one, [(0, 0), (start, stop - start - mean.size)]) for one in rows])
        start, spans = start + mean.size, spans + len(pooled.centres)
        events += pooled.times.size
    each, *columns, _, _ = zip(*groups, strict=True)
    records, *others = zip(*each, strict=True)
    whole = PooledRows(np.concatenate(records, dtype=ROW), *map(np.concatenate, others))
    return Cells._make([whole, *map(np.concatenate, (*columns, *zip(*slopes, strict=True)))])


def _group(
    study: Weighting,
    group: int,
    asked: tuple[MeanJumps, Wanted] | None,
    unit: Indices | None,
    causes: int,
) -> Cells | None:
    own, strata = study.group_places(group), len(study.strata)
    rows, weight = study.rows[own], study.weights[own]
    status, shape = rows["status"].astype(np.int64), rows["shape"].copy()
    size = (study.size[own] / rows["weight"])[status >= 0]
    if strata > 1 and not study.only_strata and np.ptp(size) > 1e-9 * size[0]:
        return None
    jumps, loading = asked[0] if asked else weighted_jumps(study, group, 0), weight / shape
    counted = study.costs[own] * jumps.alive * weight / jumps.at_risk if study.costs.size else None
    of_unit = loading if unit is None else sums(unit[own], loading)[unit[own]]
    bins = asked and Binning(jumps, RowSizes(status, weight, loading, of_unit, counted), asked[1])
    starts = bins.starts if bins else np.zeros(1, np.int64)
    if starts.size * strata > status.size:
        return None
    if counted is not None:
        costs = study.costs[own] / (study.costs.max() or 1)
        costs[starts[-1] :] = 0
        weight = weight * np.where(status == RECURS, costs, 1)
    grid = _Grid(jumps, status, weight, counted, starts, (_FAILED + causes, strata))
    pooled, used = grid.pooled(rows["last"], size[0])
    numbers, loading = np.zeros(grid.mean.size, np.int64), weight / shape
    numbers[used] = np.arange(used.size)
    kinds = [0, *asked[1].causes] if asked else []
    probes = [grid.probe(*one, cause) for one in (bins.probes() if bins else ()) for cause in kinds]
    whole, lost = grid.whole(asked[1].areas if asked else np.empty(0), weight * loading)
    slopes = np.reshape([whole, *probes], (-1, grid.mean.size))[:, used]
    return Cells(
        pooled, grid.mean.ravel()[used], numbers[grid.place], loading, np.array([lost]), slopes[1:],
        slopes[:1],
    )  # fmt: skip


class _Grid:
    """A group's cells by bin, kind and stratum, with the empty ones too.

    Those who come or go are in the bin of the next centre. So one more bin follows the last, and
    then another for the rows that nothing reads.
    """

    def __init__(
        self,
        jumps: MeanJumps,
        status: Indices,
        weight: Floats,
        counted: Floats | None,
        starts: Indices,
        kinds_and_strata: tuple[int, int],
    ) -> None:
        (kinds, strata), end = kinds_and_strata, starts[-1]
        self.jumps, self.end, self.shape = jumps, end, (starts.size + 1, kinds, strata)
        self.centre, self.spanned = _centres(jumps.time, status, starts)
        self.bin = np.repeat(np.arange(starts.size + 1), [*np.diff(starts), 0, status.size - end])
        self.kind = np.where(status > 0, _FAILED - 1 + status, -status)
        self.kind[end:] = np.where(self.kind[end:] == _ENTERED, _ENTERED, _CENSORED)
        self.bin += (self.kind < _RECURRED) & (jumps.time >= self.centre[self.bin])
        self.place = (self.bin * kinds + self.kind) * strata + jumps.stratum
        self.mean, mass = self._summed(weight), self._summed(jumps.mass * (self.kind >= _FAILED))
        self.added = None if counted is None else self._summed(counted * (self.kind == _RECURRED))
        self.first, self.final = np.zeros((2, self.mean.size), np.int64)  # of each cell's rows
        self.final[self.place] = np.arange(status.size)
        self.first[self.place[::-1]] = np.arange(status.size)[::-1]
        self.leaves = np.array([1, -1, 0] + [1] * (kinds - _FAILED))[:, None]
        later = np.cumsum((self.mean * self.leaves).reshape(-1, strata)[::-1], axis=0)[::-1]
        self.at_risk = np.maximum(later.reshape(self.shape), 1e-100)
        alive = jumps.alive[self.first].reshape(self.shape) * (self.mean > 0)
        self.alive = alive[:, _RECURRED:].max(axis=1, keepdims=True)  # at the start of the bin
        self.hazard = mass / np.maximum(self.alive - np.cumsum(mass, axis=1) + mass, 1e-300)

    def _summed(self, values: Floats) -> Floats:
        return sums(self.place, values, int(np.prod(self.shape))).reshape(self.shape)

    def _slopes(self, value: Floats) -> tuple[Floats, Floats]:
        """Those in each total, of a sum to which each cell's events add this value at their means.

        Also how much less it is for each one more who is at risk in the cell.
        """
        each = value / self.at_risk
        expected = np.cumsum(each.reshape(-1, self.shape[2]), axis=0).reshape(self.shape)
        return np.ravel(value / np.maximum(self.mean, 1e-100) - self.leaves * expected), each

    def probe(self, low: int, high: int, cause: int) -> Floats:
        """The slopes of the mean count over these bins; or roughly of the survival or incidence."""
        value, own = np.zeros(self.shape), slice(low, high)
        if self.added is not None:
            value[own] = self.added[own] / (self.added[own].max() or 1)
        elif cause:
            kind = slice(_FAILED + cause - 1, _FAILED + cause)
            value[own, kind] = self.hazard[own, kind] * self.alive[own]
        else:
            later = self.alive[own, 0] * np.prod(1 - self.hazard[own], axis=1)
            value[own] = self.hazard[own] * later.min(0, where=later > 0, initial=1)
        return self._slopes(value)[0]

    def whole(self, horizons: Floats, squares: Floats) -> tuple[Floats, float]:
        """The slopes of the first area that is read, or of all the curve's, or of the mean count.

        Also the variance that the bins add to that, if rows have weights of these variances.
        """
        value = self.added if self.added is None else self.added / (self.added.max() or 1)
        if value is None:
            last = min([*horizons[:1], self.jumps.time[max(self.end - 1, 0)]])
            widths = np.diff(np.minimum(self.centre, last), append=last)[:, None, None] / (
                last or 1
            )
            value = self.hazard * np.cumsum((self.alive * widths)[::-1], axis=0)[::-1]
        (slopes, each), variance = self._slopes(value), self._summed(squares)
        # One who comes or goes within a bin is taken to be at risk in all of it or in none.
        rounded = np.sum(variance[:, :_RECURRED] * np.square(each.sum(axis=1, keepdims=True))) / 12
        of_events = np.sum(variance * np.square(value / np.maximum(self.mean, 1e-100)))
        return slopes, rounded + _LOST / self.jumps.fineness**2 * of_events

    def pooled(self, last: NDArray[np.bool_], size: float) -> tuple[PooledRows, Indices]:
        """Also their places in the grid."""
        used = np.flatnonzero(self.mean)
        bin_, kind, _ = np.unravel_index(used, self.shape)
        middle = self.jumps.time[self.first[used]] / 2 + self.jumps.time[self.final[used]] / 2
        time = np.where((kind < _RECURRED) & (bin_ + 1 < self.shape[0]), middle, self.centre[bin_])
        used, rows = used[np.argsort(time, kind="stable")], np.zeros(used.size, ROW)
        bin_, kind, rows["stratum"] = np.unravel_index(used, self.shape)
        rows["time"], rows["last"] = np.sort(time), last[self.final[used]]
        rows["status"] = np.where(kind < _FAILED, -kind, kind - _FAILED + 1)
        rows["late"], rows["weight"] = kind == _RECURRED, np.where(kind == _RECURRED, _FAR_LESS, 1)
        has_span = self.spanned & self.hazard.any(axis=(1, 2))
        numbers = np.where(has_span, np.cumsum(has_span) - 1, -1)
        return PooledRows(
            rows, np.where(rows["status"] < 0, 0, size), self._costs().ravel()[used],
            np.array([used.size]), self.jumps.time[max(self.end - 1, 0), None],
            np.where(kind >= _FAILED, numbers[bin_], -1), *self._spans(numbers),
        ), used  # fmt: skip

    def _costs(self) -> Floats:
        with np.errstate(all="ignore"):  # in the cells that are empty, or are at one time
            odds = self.hazard / (1 - self.hazard) * (self.at_risk / self.mean - 1)
            costs = np.where(self.spanned[:, None, None], odds, 1)
            if self.added is not None:
                worth = self.added * self.at_risk / (self.alive * self.mean * _FAR_LESS)
                costs[:, _RECURRED] = worth[:, _RECURRED]
        return costs

    def _spans(self, numbers: Indices) -> tuple[Floats, Floats, Floats]:
        events = np.flatnonzero((self.kind >= _FAILED) & (numbers[self.bin] >= 0))
        time, mass = self.jumps.time[events], self.jumps.mass[events]
        span, causes = numbers[self.bin[events]], self.shape[1] - _FAILED
        counts, share = np.bincount(span), mass / sums(span, mass)[span]
        mean, own = sums(span, share * time), span * causes + self.kind[events] - _FAILED
        with np.errstate(over="ignore"):
            variance = sums(span, share * (time - mean[span]) ** 2)
        times, shares = (sums(own, one, mean.size * causes) for one in (share * time, share))
        by_cause = (times / np.maximum(shares, 1e-300)).reshape(-1, causes)
        centres = np.column_stack([mean, variance, np.cumsum(counts) - counts, counts, by_cause])
        return centres, time, np.cumsum(share) - span


def _centres(time: Floats, status: Indices, starts: Indices) -> tuple[Floats, NDArray[np.bool_]]:
    """Each bin's, and whether it has events at several times. The last two are at infinity."""
    events = np.flatnonzero((status > 0) | (status == RECURS))
    times, places = np.append(time[events], 0), events.searchsorted(starts)
    first, final, some = times[places[:-1]], times[places[1:] - 1], np.diff(places) > 0
    middle = time[(starts[:-1] + starts[1:]) // 2]
    centres = np.where(some & (first == final), first, middle)
    return np.append(centres, [np.inf] * 2), np.append(some & (first < final), [False] * 2)
