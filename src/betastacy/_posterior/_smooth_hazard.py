"""A hazard that is constant in bins, and smooth across them. docs/method.md has the model.

Its log is a level plus the integral of a slope. A part of the slope wanders, and a part lasts.
Each component of the prior gives those their sizes, and is fitted by Laplace's method.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .._checks import Floats
from .._core import PosteriorTable
from ._newton import rounded


class Spreads(NamedTuple):
    """A component of the prior: the sds of the slope's two parts, and of a bin's scatter."""

    wandering: float
    lasting: float = 0.0
    scatter: float = 0.0


# Events that are found at visits come in clumps. Without scatter, that passes for a wild slope.
FREE = Spreads(0.7), Spreads(1.4), Spreads(2.8), Spreads(1.0, scatter=0.5)
# For a hazard that goes one way. Its trend may last, or level off as a log-normal's does.
TREND = Spreads(0.7, 1.5), Spreads(1.4, 1.5), Spreads(1.4), Spreads(2.8)


class Scale(NamedTuple):
    """How bins divide the log of time. The numbers are written out, to be the same on any CPU.

    Attributes
    ----------
    width, growth
        A bin's width on the log scale, and the exp of that.
    persistence
        The wandering slope's correlation, from one bin to the next.
    middle
        The bin that holds the middle of follow-up, and has the level.
    """

    width: float
    growth: float
    persistence: float
    middle: int


# Twelve bins to a factor of 11, and a slope that is forgotten over ½ on the log scale.
_OF_TAILS = Scale(0.19982460606653088, 1.2211885503119937, 0.6705552274217308, 8)
OBSERVED_BINS = 12
_ALL_BINS = 180  # the last starts at 1e14 times the follow-up, and never ends
_LEVEL_SD = 2.0
_MOST_LOG = 30  # by which the log hazard can differ from the level
_MOST_STEPS = 200
_JITTER = 1e-10  # a variance, which keeps a covariance matrix from being singular
_POWERS = np.cumprod([1.0] + [_OF_TAILS.growth] * (_ALL_BINS - 1))
ENDED = 700.0  # a cumulative hazard that leaves no one


class HazardData(NamedTuple):
    """What the likelihood of a hazard in bins needs.

    Attributes
    ----------
    events, exposure, background
        For each bin: the events at known times, the time known to be lived, and a known hazard to
        which this one is added.
    within, counts, backgrounds
        For each interval: its time in each bin, the events that came somewhere in it, and the known
        hazard's integral over it.
    """

    events: Floats
    exposure: Floats
    background: Any = 0.0
    within: Floats = np.empty(0)
    counts: Floats = np.empty(0)
    backgrounds: Floats = np.empty(0)

    def with_intervals(self, within: Floats, counts: Floats, backgrounds: Floats) -> "HazardData":
        return self._replace(
            within=np.vstack([self.within, within]) if self.counts.size else within,
            counts=np.append(self.counts, counts),
            backgrounds=np.append(self.backgrounds, backgrounds),
        )

    def likelihood(self, hazards: Floats) -> tuple[Floats, Floats, Floats]:
        """For each row of hazards: its log, and its slopes and information in the log hazards."""
        total, expected = hazards + self.background, hazards * self.exposure
        values, share = np.log(total) @ self.events - hazards @ self.exposure, hazards / total
        crossed: Any = 0
        if self.counts.size:
            total = (hazards @ self.within.T + self.backgrounds).clip(1e-100)
            odds = 1 / np.expm1(total.clip(None, ENDED))  # of surviving the interval
            values += np.log(-np.expm1(-total)) @ self.counts
            expected -= hazards * (odds * self.counts @ self.within)
            rows = self.counts * odds * (1 + odds)
            crossed = np.array([(self.within.T * row) @ self.within for row in rows])
            crossed *= hazards[:, None] * hazards[..., None]
        own = (expected.clip(0) * share)[..., None] * np.eye(self.events.size)
        return values, self.events * share - expected, own + crossed


def time_within(edges: Floats, start: Floats, stop: Floats) -> Floats:
    """For each interval, its time in each bin."""
    return np.diff(edges.clip(start[:, None], stop[:, None]))


class Bins(NamedTuple):
    """Bins that are even in the log of the time since `origin`. The last of `edges` is infinite."""

    origin: float
    edges: Floats

    def holding(self, times: Floats) -> Floats:
        """The bin of the moment after each time."""
        return np.asarray(self.edges.searchsorted(times, "right").clip(1) - 1.0)


def bins_for(start: float, end: float) -> Bins:
    """For follow-up between these times."""
    offset = (end - start) / 10
    edges = np.append(start + offset * (_POWERS - 1), math.inf)
    edges[OBSERVED_BINS] = end
    return Bins(start - offset, edges)


def events_and_exposure(table: PosteriorTable, edges: Floats) -> Floats:
    """Two rows: the events and the time at risk between each edge and the next."""
    time, survivors, events = table.risk()[:3]
    tied, spread, unlived = _ties(time, survivors, events, edges)
    time = np.concatenate([[0], time])
    lived = np.concatenate([[0], (survivors + events) * np.diff(time)]).cumsum()
    failed = np.concatenate([[0], events - tied]).cumsum()[time.searchsorted(edges, "right") - 1]
    if edges[0] == 0:
        failed[0] = 0  # events at time 0 count in the first bin
    counts, exposure = np.diff([failed + spread, np.interp(edges, time, lived)])
    return np.array(
        [counts * (exposure > 0), np.maximum(exposure - np.diff(unlived), exposure / 10)]
    )


def _ties(time: Floats, survivors: Floats, events: Floats, edges: Floats) -> tuple[Floats, ...]:
    """Tied events were mostly found at an inspection, and came at any time since the one before.

    Returns those to spread out, which are all but one at each time. Then, up to each edge, their
    number and the time at risk that they did not live.
    """
    tied = np.maximum(events - 1, 0) * (time > edges[0])
    if not tied.any():
        return tied, np.zeros_like(edges), np.zeros_like(edges)
    seen = (events > 0) & (time > edges[0])
    gaps = np.diff(time[seen], prepend=edges[0])
    gaps = np.minimum(gaps, 2 * np.median(gaps))
    corners = np.column_stack([time[seen] - gaps, time[seen]]).ravel()
    odds = (events / (survivors + 0.5))[seen].clip(1e-6)
    early = 1 + 1 / odds - 1 / np.log1p(odds)  # the share of its gap by which an event came earlier
    spread, unlived = (
        np.interp(edges, corners, np.append(0, one.cumsum().repeat(2)[:-1]))
        for one in (tied[seen], tied[seen] * gaps * early)
    )
    return tied, spread, unlived


class HazardLaw(NamedTuple):
    """The posterior from bin `first` on, for _core/tails.pyx. The data end in bin `last`."""

    first: int
    last: int
    chances: Floats
    laws: Floats
    limits: tuple[float, float]
    persistence: float
    direction: float = 0
    stream: int = 0


class SmoothHazard:
    """The posterior of the log hazards in the bins of `data`, and of the slope after them."""

    def __init__(
        self,
        data: HazardData,
        level: float,
        components: tuple[Spreads, ...],
        scale: Scale = _OF_TAILS,
    ) -> None:
        self.level, self.count = float(np.float32(level)), data.events.size
        self.components, self._scale = components, scale
        self._loadings = _loadings(self.count, components, scale)
        self._modes, heights, hessians = _modes(data, self.level, self._loadings[:, : self.count])
        self._roots = np.linalg.inv(np.linalg.cholesky(hessians))
        evidence = heights - np.linalg.slogdet(hessians)[1] / 2
        self.chances = np.exp(evidence - evidence.max())
        self.chances /= self.chances.sum()

    def likeliest(self) -> Floats:
        """The hazard in each bin, at the mode of the likeliest component."""
        best = self.chances.argmax()
        return np.asarray(
            np.exp(self.level + self._loadings[best, : self.count] @ self._modes[best])
        )

    def law(self, first: int) -> HazardLaw:
        first = min(first, self.count - 1)
        loadings = self._loadings[:, first:]
        modes = (loadings @ self._modes[..., None])[..., 0]
        modes[:, :-2] += self.level
        upper = np.linalg.qr(self._roots @ loadings.transpose(0, 2, 1), "r")
        roots = np.asarray(upper).transpose(0, 2, 1)
        roots *= np.sign(roots.diagonal(0, 1, 2))[:, None]
        width, _, persistence, _ = self._scale
        noise = np.array(self.components)[:, ::2] * [width * math.sqrt(1 - persistence**2), 1]
        laws = rounded(np.hstack([noise, modes, roots.reshape(len(roots), -1)]))
        limits = self.level - _MOST_LOG, self.level + _MOST_LOG
        chances = rounded(self.chances.cumsum())
        return HazardLaw(first, self.count - 1, chances, laws, limits, persistence)


@functools.lru_cache(16)
def _loadings(count: int, components: tuple[Spreads, ...], scale: Scale) -> Floats:
    """For each component, a root of the prior covariance.

    Its rows are the log hazards, the last of them less its scatter, and then the wandering and the
    lasting slope, as changes from that bin to the next.
    """
    width, _, persistence, middle = scale
    lags = np.arange(count)[:, None] - np.arange(count)
    wandering = np.tril(persistence ** lags.clip(0)) * width
    wandering[:, 1:] *= math.sqrt(1 - persistence**2)
    integral = np.tri(count, k=-1) - (np.arange(count) < middle)
    integral = np.vstack([integral, integral[-1]])
    covariances = []
    for one in components:
        parts = np.zeros((count + 3, count + 2))  # the level, and then the slopes' parts
        parts[:-2, 0] = _LEVEL_SD
        parts[:, 1] = one.lasting * width * np.r_[integral.sum(axis=1), 0, 1]
        parts[:-1, 2:] = one.wandering * np.vstack([integral @ wandering, wandering[-1]])
        scatter = one.scatter**2 * (np.arange(count + 3) < count)
        covariances.append(parts @ parts.T + np.diag(scatter + _JITTER))
    return np.asarray(np.linalg.cholesky(covariances), np.float64)


def _modes(data: HazardData, level: float, loadings: Floats) -> tuple[Floats, Floats, Floats]:
    """Newton's method on all components at once: their normals, log posteriors and Hessians."""
    across, identity = loadings.transpose(0, 2, 1), np.eye(loadings.shape[2])
    normals: Any = np.zeros((len(loadings), loadings.shape[2], 1))
    step, best = normals.copy(), np.full(len(loadings), -math.inf)
    for _ in range(_MOST_STEPS):
        logs = (loadings @ (normals + step))[..., 0].clip(-_MOST_LOG, _MOST_LOG)
        values, slopes, information = data.likelihood(np.exp(level + logs))
        heights = values - np.square(normals + step).sum(axis=(1, 2)) / 2
        hessians = across @ information @ loadings + identity
        if (worse := heights < best - 1e-11 * abs(best)).any():
            step[worse] /= 2
            continue
        normals, best = normals + step, heights
        score = across @ slopes[..., None] - normals
        step = np.asarray(np.linalg.solve(hessians, score), np.float64)
        if np.vdot(step, score) < 1e-6:  # the square of the step, in standard errors
            break
        step /= abs(loadings @ step).max(axis=1, keepdims=True).clip(2) / 2
    return (normals + step)[..., 0], heights, hessians
