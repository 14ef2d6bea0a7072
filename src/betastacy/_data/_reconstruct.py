"""Patients rebuilt from a published Kaplan–Meier curve and its numbers at risk."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import Floats, numbers, vector, whole
from .._errors import warn

ERROR = 0.02  # the most that tracing is taken to miss survival by
SLIP = 0.005  # and a time, as a share of the axis


class Reconstruction(dict[str, NDArray[Any]]):
    """The columns ``time`` and ``event``, and how they fit the tracing. Made by `reconstruct`."""

    def __init__(self, time: Floats, event: NDArray[Any], gaps: Floats, strays: int) -> None:
        super().__init__(time=time, event=event.astype(np.int64))
        self.n, self.events, self.strays, self._gaps = time.size, int(event.sum()), strays, gaps
        self.largest_gap, self.typical_gap = float(gaps.max()), float(gaps.mean())

    def __repr__(self) -> str:
        fit = f"largest gap {self.largest_gap:.3f}, typical gap {self.typical_gap:.3f}"
        return f"<{self.n} patients, {self.events} events; {fit}, stray points {self.strays}>"


def reconstruct(
    times: ArrayLike, survival: ArrayLike, at_risk: Mapping[Any, int], events: int | None = None
) -> Reconstruction:
    """Rebuild patients from a traced Kaplan–Meier curve and its numbers at risk.

    Parameters
    ----------
    times, survival : array_like
        The traced points, in any order. Survival is a probability or a percentage.
    at_risk : mapping
        From times, 0 among them, to numbers at risk, which the result has exactly.
    events : int, optional
        The total, also kept exactly. Without it or a later number at risk, none is censored early.

    Returns
    -------
    dict of arrays
        ``time`` and ``event``. Its attributes are ``n``, ``events``, ``strays`` (points left out),
        and the ``largest_gap`` and ``typical_gap`` (the mean) between its curve and the points.

    Examples
    --------
    >>> import betastacy as bs
    >>> rows = bs.reconstruct([0, 6, 12, 18], [100, 80, 62, 50], {0: 200, 6: 151, 12: 98})
    >>> bs.fit("time", "event", data=rows).n
    200
    """
    t, s, strays = _points(numbers(times, "times"), numbers(survival, "survival"))
    edges, counts = _table(at_risk, np.array([t, np.sort(s)[::-1]]))
    curve = _outline(t, s, counts[0])
    levels, shares = _events_between(curve, edges, counts, events)
    level, exits = 1.0, []
    for k, share in enumerate(shares):
        more, level = _exits(curve, edges[k:], counts[k:], share, level, levels[k + 1])
        exits += more
    time, event = np.array(exits + [(edges[-1], 0)] * counts[-1]).T.copy()

    remaining = np.arange(time.size, 0, -1)
    rebuilt = np.r_[1, np.cumprod(1 - event / remaining)]
    after, before = np.searchsorted(time, [t + SLIP * t[-1], t - SLIP * t[-1]])
    gaps = np.abs(s - s.clip(rebuilt[after], rebuilt[before]))
    rows = Reconstruction(time, event, gaps, strays)
    excess = gaps - rebuilt[before] / np.r_[remaining, 1][before] / 2  # over half a patient's step
    if (
        excess.max() > 1.5 * _error(s)
        or excess.clip(0).mean() > ERROR / 3
        or strays > 1 + t.size / 20
    ):
        warn(f"The fit is poor: {rows!r}. Check the tracing, at_risk and events.")
    if len(at_risk) == 1 and events is None:
        warn(
            "With no later number at risk and no total of events, no one is censored before the "
            "end. If some were, intervals will be too narrow. Give either, if it was published."
        )
    return rows


def _error(survival: Floats) -> float:
    """A curve that hardly falls is drawn on a short axis, and so is traced more closely."""
    return float(np.clip((1 - survival.min()) / 5, ERROR / 10, ERROR))


def _bounds(curve: Floats, at: Floats) -> tuple[Floats, Floats]:
    """The levels of the nearest points that are clearly after, and clearly before, each time."""
    levels, slip = np.r_[1, curve[1], 0].clip(1e-9, 1), SLIP * curve[0, -1]
    after, before = np.searchsorted(curve[0], [at + slip, at - slip])
    return levels[after + 1], levels[before]


def _points(t: Floats, s: Floats) -> tuple[Floats, Floats, int]:
    """The checked points in order of time, and the number of strays that were left out."""
    from scipy.ndimage import median_filter

    if t.ndim != 1 or t.shape != s.shape or not np.isfinite([t, s]).all() or not (t > 0).any():
        raise ValueError("times and survival must be finite, equally long, and go past time 0.")
    t, s = np.unique(np.c_[t, -s], axis=0).T * [[1], [-0.01 if np.sort(s)[-2:][0] > 2 else -1]]
    half = (t.size + 1) // 2
    if np.median(s[-half:]) > np.median(s[:half]) + min(ERROR, s.max() / 10):
        raise ValueError("survival rises. For a cumulative incidence, pass 1 (or 100) minus it.")
    if (0.9 < t[-1] < 1.02 or 90 < t[-1] < 102) and s[-1] < 0.1 and not 0.9 < s[0] < 1.1:
        raise ValueError("times and survival seem to be swapped. If not, add the point (0, 1).")
    smooth = np.minimum.accumulate(median_filter(np.r_[1, s], 5, mode="nearest"))[1:]
    low, high = _bounds(np.array([t, smooth]), t)
    kept = (s > low - ERROR) & (s < high + ERROR) & (t > -ERROR * t[-1])
    if (strays := int((~kept).sum())) > max(1, t.size / 5) or not (t[kept] > 0).any():
        raise ValueError(f"{strays} of {t.size} points are off any curve that falls from (0, 1).")
    return t[kept].clip(0), s[kept].clip(0, 1), strays


def _table(at_risk: Mapping[Any, int], curve: Floats) -> tuple[Floats, NDArray[Any]]:
    """The checked times and numbers at risk, closed by a row for the end of follow-up."""
    if not hasattr(at_risk, "items") or not dict(at_risk).get(0):
        raise ValueError("at_risk must map times to numbers, from time 0, as in {0: 200, 6: 151}.")
    times = np.sort(vector([*dict(at_risk)], "The times of at_risk"))
    counts = np.array([whole(at_risk[t], f"at_risk[{t:g}]", 0, 1e6) for t in times])
    if (rises := times[1:][np.diff(counts) > 0]).size:
        raise ValueError(f"at_risk rises at time {rises[0]:g}, but numbers at risk can only fall.")
    (low, high), (end, lowest), followed = _bounds(curve, times), curve[:, -1], times[counts > 0]
    spans = f"at_risk goes to time {times[-1]:g}, and the curve to {end:g}."
    many_censored = counts[-1] < counts[0] * low[-1] * 2 / 3
    if followed[-1] > 3.5 * end or (end > 3.5 * times[-1] and many_censored):  # a month is 4 weeks
        raise ValueError(f"{spans} Give both in one unit, and trace the curve to its end.")
    alive = np.minimum.accumulate(counts / np.r_[1, low[1:] - ERROR].clip(1e-9)) * (high + ERROR)
    if (over := times[counts > alive + 0.5]).size:
        raise ValueError(f"at_risk has more at time {over[0]:g} than the curve leaves alive.")
    if (low[counts == 0] > lowest + ERROR).any():
        raise ValueError("The curve still falls after at_risk has reached 0.")
    if followed[-1] > 1.25 * end:
        warn(f"{spans} The curve was taken to stay level. If it does not, trace the rest.")
    end = max(followed[-1], min([end, *times[counts == 0] * (1 - 1e-6)]))
    return np.r_[followed, end], np.r_[counts[counts > 0], int(lowest > ERROR / 2)]


def _outline(t: Floats, s: Floats, size: int) -> Floats:
    """The times and levels of a line from (0, 1) through the points, for `size` patients."""
    first = int(t[0] < SLIP * t[-1] and s[0] > 1 - ERROR)  # the origin, if it was traced
    t, s = np.r_[0, t[first:]], np.r_[1, np.sort(s[first:])[::-1]]  # sorting evens out the noise
    widths, drops = np.diff(t), -np.diff(s) * size
    sampled = drops.mean() > 3 or widths.std() < widths.mean() / 3  # too few or even for corners
    if sampled or np.quantile(drops, 1 / 3) < 0.5:  # or the level parts were traced too
        return np.array([t, s])
    if drops[0] < 0.5 < drops[-1]:  # the upper corner of each step
        return np.array([t.repeat(2)[:-1], s.repeat(2)[1:]])
    return np.array([t.repeat(2)[1:], s.repeat(2)[:-1]])


def _events_between(
    curve: Floats, edges: Floats, counts: NDArray[Any], events: int | None
) -> tuple[Floats, NDArray[Any]]:
    """Survival at the edges of the intervals, and the number of events in each."""
    starts, at_risk, room = edges[:-1], counts[:-1], -np.diff(counts)
    low, high = _bounds(curve, starts)
    cohort = at_risk / np.interp(starts * (1 - 1e-9), *curve).clip(1e-9)
    # Only censoring changes the cohort, so it cannot grow. That places a step close to an edge.
    cohort = np.maximum.accumulate(cohort[::-1])[::-1]
    cohort = np.minimum.accumulate(cohort.clip(max=at_risk / np.r_[1, low[1:]]))
    levels = np.r_[at_risk / cohort, curve[1, -1]]
    lost, widths = -np.diff(cohort, append=0), np.diff(edges)
    living = np.interp(np.linspace(starts, edges[1:], 200), *curve).mean(axis=0)
    # Past the table, censoring keeps its latest pace, and the rest are followed to the end.
    early = min(1, lost[-2] / widths[-2] * widths[-1] / lost[-1]) if lost.size > 1 else 0
    living[-1] = early * living[-1] + (1 - early) * levels[-1]
    least = np.r_[0 * room[1:], room[-1] > 0 and min(low[-1], levels[-2]) > levels[-1] + ERROR]
    shared = -np.diff(at_risk, append=0) - lost * [levels[:-1], living, levels[1:]]
    fewest, expected, most = shared.clip(least, room)
    steps = curve[0, :-1][(np.diff(curve[1]) < -ERROR) & (curve[0, :-1] > starts[-1])]
    seen = np.sum(np.diff(steps, prepend=starts[-1]) > SLIP * edges[-1])  # each has an event
    expected[-1] = max(expected[-1], min(seen, most[-1]))
    total = round(expected.sum()) if events is None else whole(events, "events", 0, counts[0])
    slack = 1 + _error(curve[1]) * counts[0] + np.max(at_risk * (1 - low / high))
    if not max(fewest.sum() - slack, least.sum()) <= total <= min(most.sum() + slack, room.sum()):
        span = f"{fewest.sum():.0f} to {most.sum():.0f}"
        raise ValueError(f"events is {total}, but the curve and at_risk allow about {span}.")
    # Each interval gives way as far as the timing of its censorings and tracing error let it.
    play = np.abs((most if total > expected.sum() else fewest) - expected) + cohort * ERROR / 10
    expected += (total - expected.sum()) * play / play.sum()
    shares = expected.round().clip(least, room).astype(int)
    while step := np.sign(total - shares.sum()):
        cost = (0.5 + step * (shares - expected)) / play
        shares[np.where(shares == (room if step > 0 else least), np.inf, cost).argmin()] += step
    return levels, shares


def _exits(
    curve: Floats, edges: Floats, counts: NDArray[Any], events: int, first: float, target: float
) -> tuple[list[tuple[float, int]], float]:
    """The rows between the first two edges, and survival after them, from `first` to `target`."""
    start, stop = edges[0], max(edges[0], edges[1] * (1 - 1e-6))
    even = np.linspace(1, 0, counts[0] - counts[1] - events + 2)[1:-1]
    depth, tilt, tried = 1 - curve[1], 0.5, []
    for halving in range(
        2, 12
    ):  # bisection moves the censorings earlier, for larger steps, or later
        censored = (start + (stop - start) * even ** (tilt / (1 - tilt))).tolist()
        exits, level, left, time = [], first, events, start
        for remaining in range(counts[0], counts[1], -1):
            halfway = 1 - max(level * (1 - 0.5 / remaining), target + 1e-9)  # down the next step
            due = min(max(float(np.interp(halfway, depth, curve[0])), time), stop)
            event = int(left > 0 and not (censored and censored[-1] < due))
            time = due if event else censored.pop()
            level, left = level * (1 - event / remaining), left - event
            exits.append((time, event))
        tried.append((exits, level))
        if abs(level - target) < ERROR / 20:
            break
        tilt += np.sign(level - target) / 2**halving
    return min(tried, key=lambda one: abs(one[1] - target))
