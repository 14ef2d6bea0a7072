"""The smooth hazard that places events within their intervals. docs/method.md has the model."""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from .._core import PosteriorTable
from .._data import Observations
from .._priors import Prior
from ._agreement import is_slight
from ._data_summary import IntervalRows, Intervals
from ._newton import rounded
from ._risk_table import paired
from ._smooth_hazard import (
    HazardData,
    HazardLaw,
    Scale,
    SmoothHazard,
    Spreads,
    events_and_exposure,
    time_within,
)

# Twenty bins to a factor of 11, and a slope that is forgotten over 1.5 on the log scale.
_SCALE = Scale(0.11989476363991854, 1.127378204157833, 0.9231811122613345, 0)
# The last is for events that come in bursts.
_COMPONENTS = *(Spreads(wandering, 0.3) for wandering in (0.5, 1, 2, 4)), Spreads(2, 0.3, 1)
_FEWEST_BINS, _MOST_BINS, _MOST_FITS = 32, 96, 5
_POWERS = np.cumprod([1.0] + [_SCALE.growth] * 72) - 1  # the first fit's edges
_NEARLY_ALL = 4  # a cumulative hazard
_MOST_POINTS = 1 << 14  # for one row
_SPENT = 35  # the prior's cumulative hazard past which its jumps can be left out
_PRIOR_HAZARDS = np.linspace(0, 1, 100) ** 3 * _SPENT  # its weight is linear between these
_CELLS = 2048  # at the least, among which the expected events are shared out


class Imputation(NamedTuple):
    """What _core/imputation.pyx draws from, and describes. `prior` is a table with no data."""

    hazard: HazardLaw
    edges: Floats
    runs: Floats
    points: Floats
    subjects: float
    steps: Floats
    prior: PosteriorTable
    spent: float


def imputation(prior: Prior, known: PosteriorTable, intervals: Intervals) -> Imputation:
    """`known` has the rows that are exact or right-censored."""
    rows, (edges, hazard) = intervals.rows, _fitted(prior, intervals)
    last = float(edges[-1])
    table = prior.posterior()
    times = table.time(_PRIOR_HAZARDS).clip(0, last)
    steps = _steps(prior, known, rows, np.r_[times, table.knots().clip(0, last), edges])
    subjects, points = float(rows.counts.sum()), _points(rows, edges)
    spent = float(times[table.hazard_parts(times)[1] < 2 * _SPENT].max())  # not its very end
    law, runs = hazard.law(0), _runs(edges, intervals.inspections)
    return Imputation(law, edges, runs, points, subjects, steps, table, spent)


def _fitted(prior: Prior, intervals: Intervals) -> tuple[Floats, SmoothHazard]:
    """The bins' edges and the fit. Where a fit rises steeply, the next one has narrower bins."""
    rows, certain, _, inspections = intervals
    order, (start, end) = rows.upper.argsort(), inspections[[0, -1]]
    found = rows.counts[order].cumsum()
    middle = (rows.upper[order[found.searchsorted(found[-1] / 2)]] - start) / (end - start)
    count = _POWERS.searchsorted(10 / middle).clip(_FEWEST_BINS, _POWERS.size - 1)
    shares, offset, level = _POWERS[: count + 1] / _POWERS[count], 1 / _POWERS[count], None
    for _ in range(_MOST_FITS):
        edges = _at_inspections(np.append(start + (end - start) * shares[:-1], end), inspections)
        counts = events_and_exposure(certain, edges)
        if level is None:
            lived = counts[1].sum() + rows.counts @ (rows.upper - rows.lower) / 2
            level, middle = (counts[0].sum() + found[-1] + 0.5) / lived, middle / 2
        if not (prior.default and is_slight(prior)):
            counts += _prior_subjects(prior, edges)
        within = time_within(edges, rows.lower, rows.upper)
        data = HazardData(*counts).with_intervals(within, rows.counts, np.zeros(found.size))
        scale = _SCALE._replace(middle=int(shares[1:].searchsorted(middle)))
        hazard = SmoothHazard(data, math.log(level), _COMPONENTS, scale)
        rates = hazard.likeliest()
        total = np.append(0, rates * np.diff(edges)).cumsum()
        finer = _even_bins((edges - start) / (end - start), total, offset)
        if finer.size < 1.15 * shares.size:
            break
        half = int(total[1:].searchsorted(min(total[-1] / 2, math.log(2))))
        shares, level, middle = finer, rates[half], shares[half : half + 2].mean()
    return edges, hazard


def _even_bins(edges: Floats, total: Floats, offset: float) -> Floats:
    """Even in the log of time, but narrower where the cumulative hazard or its slope is steep."""
    least, middles = min(total[-1], 1) / 100, (edges[1:] + edges[:-1]) / 2
    slopes = np.log(np.diff(total) / np.diff(edges) * (middles + offset) + 2 * least)
    times = np.linspace(edges[:-1], edges[1:], 8, axis=1).ravel()
    total = np.interp(times, edges, total).clip(None, _NEARLY_ALL) + least
    logs = np.log(times + offset), np.log(total) / 2, np.interp(times, middles, slopes) / 3
    scale = np.append(0, np.diff(logs).max(axis=0).cumsum())
    count = min(round(scale[-1] / _SCALE.width), _MOST_BINS)
    even = np.interp(np.linspace(0, scale[-1], count + 1), scale, times)
    return np.unique(even.astype(np.float32)).astype(np.float64)  # to be alike on any CPU


def _at_inspections(edges: Floats, inspections: Floats) -> Floats:
    """An inspection that is bins away from another becomes an edge."""
    nearest = ((edges[1:] + edges[:-1]) / 2).searchsorted(inspections)
    far = np.diff(nearest) > 1
    moved = (np.append(far, False) | np.append(False, far)) & (nearest % (edges.size - 1) > 0)
    edges[nearest[moved]] = inspections[moved]
    return edges


def _runs(edges: Floats, inspections: Floats) -> Floats:
    """For each bin, the number of its run. A run is one bin, or several with no inspection in."""
    after, before = (inspections.searchsorted(edges, side) for side in ("right", "left"))
    return np.append(0.0, np.cumsum(before[2:] > after[:-2]))


def _prior_subjects(prior: Prior, edges: Floats) -> Floats:
    """The events and the time at risk in each bin, of the subjects that the prior is worth."""
    times = np.linspace(edges[:-1], edges[1:], 9, axis=1)
    alive = prior.survival(times.ravel()).reshape(times.shape)
    middles = (times[:, 1:] + times[:, :-1]) / 2
    precision = prior.precision_at(middles.ravel()).reshape(middles.shape)
    lived = np.diff(times) * (alive[:, 1:] + alive[:, :-1]) / 2
    return np.asarray((precision * [-np.diff(alive), lived]).sum(axis=2))


def _points(rows: IntervalRows, edges: Floats) -> Floats:
    """A point for each subject, unless a row has so many that fewer points are as good."""
    most = np.minimum(8 * np.sqrt(rows.counts), _MOST_POINTS)
    each = np.ceil(np.minimum(rows.counts, most)).astype(np.intp)
    lower, upper, count = np.repeat([rows.lower, rows.upper, rows.counts / each], each, axis=1)
    left = each.cumsum().repeat(each) - np.arange(1, lower.size + 1)
    bins = edges[1:-1].searchsorted([lower, upper])
    return np.column_stack([lower, upper, count, left, *bins])


def _steps(prior: Prior, known: PosteriorTable, rows: IntervalRows, times: Floats) -> Floats:
    observed, survivors, events = known.risk()[:3]
    times = np.unique(np.concatenate([times, observed, rows.entry]))
    row = observed.searchsorted(times)
    at_risk, failed = np.r_[survivors + events, 0][row], np.zeros(times.size)
    failed[times.searchsorted(observed)] = events
    order = rows.entry.argsort()
    late = (rows.counts * (rows.entry > 0))[order]
    at_risk -= np.r_[late[::-1].cumsum()[::-1], 0][rows.entry[order].searchsorted(times)]

    def weight(at: Floats) -> Floats:
        exact = prior.precision_at(at) * prior.survival(at)
        mantissa, exponent = np.frexp(exact)
        return np.asarray(np.ldexp(rounded(mantissa), exponent))

    before, after = weight(times * (1 - 1e-12)), weight(times * (1 + 1e-12))
    slope = np.r_[0, (after[:-1] - before[1:]) / np.diff(times).clip(1e-200)]
    steps = np.column_stack([times, at_risk, before, slope, failed, at_risk - failed + after])
    return np.vstack([steps, [math.inf, 0, 0, 0, 0, 0]])


def expected_rows(given: Imputation, rows: IntervalRows) -> Observations:
    """The intervals' events, shared out over fine cells as they are imputed on average."""
    edges, (hazards, chances) = given.edges, _typical_hazards(given)
    steps = (hazards * np.diff(edges)).clip(1e-9, 6)
    totals = np.column_stack([np.zeros(len(steps)), steps.cumsum(axis=1)])
    quarters = np.linspace(edges[:-1], edges[1:], 5).ravel()
    times = np.concatenate([quarters, rows.lower, rows.upper, given.steps[:-1, 0]])
    times = np.unique(times.clip(edges[0]))
    lower, upper = times.searchsorted([rows.lower, rows.upper])

    def over_intervals(values: Floats) -> Floats:
        """For each cell, the sum over the rows whose intervals hold it."""
        changes = np.bincount(lower, values, times.size) - np.bincount(upper, values, times.size)
        return changes.cumsum(dtype=np.float64)[:-1]

    events, tilt = np.zeros(times.size - 1), 1e-12 * np.arange(times.size)
    for total, chance in zip(totals, chances, strict=True):
        alive = np.exp(-np.interp(times, edges, total) - tilt)
        reach = over_intervals(rows.counts / (alive[lower] - alive[upper]))
        events += chance * reach * (alive[:-1] - alive[1:])
    events = events.clip(0) * (over_intervals(np.ones(lower.size)) > 0)
    parts = np.ceil(events * (_CELLS / events.sum())).astype(np.intp).clip(1)
    times = np.interp(np.arange(0.5, parts.sum()), np.append(0, parts.cumsum()), times)
    events = (events / parts).repeat(parts)
    entries, place = np.unique(rows.entry, return_inverse=True)
    events *= given.subjects / events.sum()
    cell, first, counts = paired(events, np.bincount(place, rows.counts).astype(np.float64))
    time, entry = times[cell], entries[first]
    expected = Observations(time, np.ones(time.size, np.uint8), entry, counts)
    return expected.taken(entry < time * (1 - 1e-7))


def _typical_hazards(given: Imputation) -> tuple[Floats, Floats]:
    """Rows of hazards as the core draws them, and their weights."""
    law = given.hazard
    rows, chances = law.last + 4, np.diff(law.chances, prepend=0)
    pairs = law.last + 1  # of opposite draws, which have just the right mean and covariance
    normals = np.linalg.qr(np.random.default_rng(0).normal(size=(pairs, pairs)))[0]
    normals = np.vstack([normals, -normals]) * math.sqrt(pairs)
    laws, chances = law.laws[chances > 0.01], chances[chances > 0.01]
    roots = laws[:, 2 + rows :].reshape(-1, rows, rows)[:, :-3, :-3]
    modes = laws[:, None, 2 : rows - 1]
    logs = (modes + normals @ roots.transpose(0, 2, 1)).clip(*law.limits)
    together = (given.runs[:, None] == given.runs) * np.diff(given.edges)[:, None]
    usual, hazards = np.exp(modes) @ together, np.exp(logs)
    hazards *= (
        usual * np.exp(np.exp(modes) * (logs - modes) @ together / usual) / (hazards @ together)
    )
    weights = np.repeat(chances / chances.sum() / len(normals), len(normals))
    return hazards.reshape(-1, law.last + 1), weights
