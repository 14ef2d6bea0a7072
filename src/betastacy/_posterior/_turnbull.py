"""Turnbull's estimate: the curve that makes interval-censored rows likeliest, with no prior."""

import numpy as np

from .._checks import Floats

_MOST_ROUNDS = 2000
_SETTLED = 1e-9  # the most by which a round may still move the curve
_ALL = 40.0  # a hazard that leaves no one


def turnbull(lower: Floats, upper: Floats, counts: Floats, entry: Floats) -> tuple[Floats, Floats]:
    """The times at which it may drop, and its height after each. A censored row has upper = ∞.

    It can drop only between a lower end and the next upper end or entry, and does so at the later.
    Each round is a step of EM, and then a diagonal Newton step that keeps the curve in order.
    """
    found = upper < np.inf
    times = np.union1d(upper[found], entry[entry > 0])
    times = times[np.diff(np.sort(lower).searchsorted(times), prepend=0) > 0]
    start, stop, entered = times.searchsorted([lower, upper, entry], "right")
    entered[entry <= 0] = 0

    def totals(places: np.ndarray, values: Floats) -> Floats:
        return np.bincount(places, values, times.size + 1).astype(np.float64)

    # The log likelihood is a function of the cumulative hazard, which starts with a 0.
    lived = totals(start, counts) - totals(entered, counts)
    survived = -lived.cumsum()[:-1].clip(None, 0)
    start, stop, counts = start[found], stop[found], counts[found]

    def height(hazard: Floats) -> float:
        within = (hazard[stop] - hazard[start]).clip(1e-300)
        return float(counts @ np.log(-np.expm1(-within)) - lived @ hazard)

    hazard = np.linspace(0, 1, times.size + 1)
    for _ in range(_MOST_ROUNDS):
        before = np.exp(-hazard)
        odds = counts * np.exp(hazard[start]) / -np.expm1(hazard[start] - hazard[stop])
        reach = (totals(start, odds) - totals(stop, odds)).cumsum()[:-1]
        events = (reach * -np.diff(before)).clip(0)
        waiting = (totals(start, counts).cumsum()[:-1] - events.cumsum()).clip(0)
        steps = np.log1p(events / (survived + waiting + 1e-12 * events + 1e-300))
        hazard = np.append(0, steps.cumsum())
        if hazard[-1] < 2 * _ALL:
            odds = 1 / np.expm1(hazard[stop] - hazard[start])
            slope, bend = counts * odds, counts * odds * (1 + odds)
            slope = totals(stop, slope) - totals(start, slope) - lived
            bend = totals(stop, bend) + totals(start, bend) + 1e-3 * counts.min()
            aim = np.append(0, _rising((hazard + slope / bend)[1:], bend[1:]).clip(0, 2 * _ALL))
            tries = (hazard + share * (aim - hazard) for share in (0.999, 0.5, 0.1))
            reached = height(hazard)
            hazard = next((one for one in tries if height(one) > reached), hazard)
        hazard = hazard.clip(None, 600) + 1e-13 * np.arange(hazard.size)
        if abs(np.exp(-hazard) - before).max() < _SETTLED + 1e-13 * hazard.size:
            break
    return times, np.exp(-hazard[1:])


def _rising(values: Floats, weights: Floats) -> Floats:
    """The nearest sequence that never falls, by pooling neighbours that do."""
    pools: list[tuple[float, float, int]] = []
    for value, weight in zip(values.tolist(), weights.tolist(), strict=True):
        size = 1
        while pools and pools[-1][0] >= value:
            other, more, count = pools.pop()
            weight, size = weight + more, size + count
            value += (other - value) * more / weight
        pools.append((value, weight, size))
    return np.repeat([one[0] for one in pools], [one[2] for one in pools])
