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
from .._posterior._weighting import RECURS, Weighting
from .._posterior._windows import MeanJumps, weighted_jumps
from ._bins import Bins, Indices, Wanted, bins_for

_CENSORED, _ENTERED, _RECURRED, _FAILED = 0, 1, 2, 3  # a bin's kinds of row, and one for each cause
_FAR_LESS = 2.0**-64  # makes the pooled costs of recurrent events less than any weight at risk


class Cells(NamedTuple):
    """See `Pool` for `rows`, `size`, `costs`, `starts` and the last five fields, which are `spans`.

    Attributes
    ----------
    mean
        Each cell's total weight on average.
    cell, loading
        For each of the study's rows: its cell, and what its unit's variate adds to that.
    probes
        Rows of how much some summaries change with each cell's total.
    """

    rows: NDArray[Any]
    size: Floats
    costs: Floats
    starts: Indices
    mean: Floats
    cell: Indices
    loading: Floats
    probes: Floats
    spans: tuple[Floats, Indices, Floats, Floats, Floats]


def cells_of(
    study: Weighting, wanted: Mapping[int, tuple[MeanJumps, Wanted]], unit: Indices | None
) -> Cells | None:
    """None if the cells would be many, or could not give the strata's shares."""
    groups, causes = [], max(int(study.rows["status"].max()), 1)
    for k in range(len(study.labels)):
        if (one := _group(study, k, wanted.get(k), unit, causes)) is None:
            return None
        groups.append(one)
    starts = np.cumsum([0, *(len(one.rows) for one in groups)], dtype=np.int64)
    probes, spans, events = [np.empty((0, starts[-1]))], 0, 0
    for one, start, stop in zip(groups, starts, starts[1:], strict=False):
        _, numbers, centres, times, _ = one.spans
        one.cell[:] += start
        numbers[numbers >= 0] += spans
        centres[:, 2] += events
        spans, events = spans + len(centres), events + times.size
        probes.append(np.pad(one.probes, [(0, 0), (start, starts[-1] - stop)]))
    rows, size, costs, _, mean, cell, loading, _, parts = zip(*groups, strict=True)
    ends, numbers, centres, times, lost = map(np.concatenate, zip(*parts, strict=True))
    return Cells(
        np.concatenate(rows, dtype=ROW), np.concatenate(size), np.concatenate(costs), starts,
        np.concatenate(mean), np.concatenate(cell), np.concatenate(loading),
        np.concatenate(probes), (ends, numbers, centres, times, lost),
    )  # fmt: skip


def _group(
    study: Weighting,
    group: int,
    asked: tuple[MeanJumps, Wanted] | None,
    unit: Indices | None,
    causes: int,
) -> Cells | None:
    own = slice(*study.starts[group : group + 2])
    rows, weight, strata = study.rows[own], study.weights[own], len(study.strata)
    status, shape = rows["status"].astype(np.int64), rows["shape"].copy()
    ratio = (study.size[own] / rows["weight"])[status >= 0]
    if strata > 1 and not study.only_strata and np.ptp(ratio) > 1e-9 * ratio[0]:
        return None
    jumps, counted = asked[0] if asked else weighted_jumps(study, group, 0), None
    if study.costs.size:
        counted = study.costs[own] * jumps.alive * weight / jumps.at_risk
    bins = Bins(np.zeros(1, np.int64), [])
    if asked:
        whole = weight / shape if unit is None else np.bincount(unit[own], weight / shape)[unit[own]]
        bins = bins_for(jumps, asked[1], 1 / shape, whole, counted)
    count, end, kinds = bins.starts.size + 1, bins.starts[-1], _FAILED + causes
    if count * strata > status.size:
        return None
    if counted is not None:
        weight = weight * np.where(status == RECURS, study.costs[own] / (study.costs.max() or 1), 1)
        weight[end:] *= status[end:] != RECURS

    # The cells are first laid out by bin, kind and stratum, with the empty ones too.
    centre, spanned = _centres(jumps.time, status, bins.starts)
    bin_ = np.repeat(np.arange(count), [*np.diff(bins.starts), 0, status.size - end])
    kind = np.where(status > 0, _FAILED - 1 + status, -status)
    kind[end:] = status[end:] == -1
    bin_[:end] += (kind[:end] < _RECURRED) & (jumps.time[:end] >= centre[bin_[:end]])
    place, layout = (bin_ * kinds + kind) * strata + jumps.stratum, (count, kinds, strata)

    def summed(values: Floats) -> Floats:
        return np.bincount(place, values, count * kinds * strata).reshape(layout)

    mean, mass = summed(weight), summed(jumps.mass)
    first, final = np.zeros((2, mean.size), np.int64)
    final[place], first[place[::-1]] = np.arange(place.size), np.arange(place.size)[::-1]
    sign = np.array([1, -1, 0] + [1] * (kinds - _FAILED))[:, None]
    at_risk = np.cumsum((mean * sign).reshape(-1, strata)[::-1], axis=0)[::-1].reshape(layout)
    at_risk = np.maximum(at_risk, 1e-100)
    mass[:, :_FAILED] = 0
    alive = (jumps.alive[first].reshape(layout) * (mean > 0))[:, _RECURRED:].max(1, keepdims=True)
    hazard = mass / np.maximum(alive - np.cumsum(mass, axis=1) + mass, 1e-300)
    with np.errstate(all="ignore"):  # in the cells that are empty, or are at one time
        costs = np.where(spanned[:, None, None], hazard / (1 - hazard) * (at_risk / mean - 1), 1)
        if counted is not None:
            added = summed(counted) * (sign == 0)
            costs[:, _RECURRED] = (added * at_risk / (alive * mean * _FAR_LESS))[:, _RECURRED]
    probes = []
    for low, high in bins.probes:
        value = np.zeros(layout)
        if counted is None:
            later = alive[low:high, 0] - mass[low:high].sum(axis=1)
            value[low:high] = hazard[low:high] * later.min(0, where=later > 0, initial=1)
        else:
            value[low:high] = added[low:high]
        expected = np.cumsum((value / at_risk).reshape(-1, strata), axis=0).reshape(layout)
        probes.append((value / np.maximum(mean, 1e-100) - sign * expected).ravel())

    used = np.flatnonzero(mean)
    own_bin, own_kind, own_stratum = np.unravel_index(used, layout)
    middle = jumps.time[first[used]] / 2 + jumps.time[final[used]] / 2
    time = np.where((own_kind < _RECURRED) & (own_bin < count - 1), middle, centre[own_bin])
    order = np.argsort(time, kind="stable")
    used, own_bin, own_kind = used[order], own_bin[order], own_kind[order]
    pooled, numbers = np.zeros(used.size, ROW), np.zeros(mean.size, np.int64)
    pooled["time"], pooled["stratum"], numbers[used] = time[order], own_stratum[order], range(used.size)
    pooled["status"] = np.where(own_kind < _FAILED, -own_kind, own_kind - _FAILED + 1)
    pooled["late"], pooled["last"] = own_kind == _RECURRED, rows["last"][final[used]]
    pooled["weight"] = np.where(pooled["late"], _FAR_LESS, 1)
    has_span = spanned & mass.any(axis=(1, 2))
    spans = np.where(has_span[own_bin] & (own_kind >= _FAILED), np.cumsum(has_span)[own_bin] - 1, -1)
    events = np.flatnonzero(jumps.mass * has_span[bin_] * (kind >= _FAILED))
    span, cause = (np.cumsum(has_span) - 1)[bin_[events]], status[events] - 1
    shapes = _spans(jumps.time[events], jumps.mass[events], span, cause, causes)
    return Cells(
        pooled, ratio[0] * (pooled["status"] >= 0), costs.ravel()[used], np.zeros(0, np.int64),
        mean.ravel()[used], numbers[place], weight / shape,
        np.reshape(probes, (-1, mean.size))[:, used],
        (jumps.time[max(end - 1, 0), None], spans, *shapes),
    )  # fmt: skip


def _centres(time: Floats, status: Indices, starts: Indices) -> tuple[Floats, NDArray[np.bool_]]:
    """Each bin's, and whether it has events at several times. Two empty bins follow, at infinity."""
    events = np.flatnonzero((status > 0) | (status == RECURS))
    times, places = np.append(time[events], 0), events.searchsorted(starts)
    first, final, some = times[places[:-1]], times[places[1:] - 1], np.diff(places) > 0
    middle = time[(starts[:-1] + starts[1:]) // 2]
    centres = np.where(some & (first == final), first, middle)
    return np.append(centres, [np.inf] * 2), np.append(some & (first < final), [False] * 2)


def _spans(
    time: Floats, mass: Floats, span: Indices, cause: Indices, causes: int
) -> tuple[Floats, Floats, Floats]:
    """`Pool`'s `centres`, `times` and `lost`, from the events that are in spans."""
    counts = np.bincount(span)
    firsts, share = np.cumsum(counts) - counts, mass / np.bincount(span, mass)[span]
    mean = np.bincount(span, share * time)
    with np.errstate(over="ignore"):
        variance = np.bincount(span, share * (time - mean[span]) ** 2)
    by_cause, shares = (
        np.bincount(span * causes + cause, w, mean.size * causes).reshape(-1, causes)
        for w in (share * time, share)
    )
    centres = np.column_stack([mean, variance, firsts, counts, by_cause / np.maximum(shares, 1e-300)])
    return centres, time, np.cumsum(share) - span
