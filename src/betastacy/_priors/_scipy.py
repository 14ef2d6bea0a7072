"""SciPy's distributions, frozen or new-style, as prior means. Nothing here imports scipy.stats."""

import functools
import math
import pickle
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import Floats
from .._core import FamilyKind, FamilyTable, Refusal, tabulate
from . import _families as families
from ._parameters import NO_FAMILY, Mean, Parts

_MOST_POINTS = 2**20

# Frozen distributions that are one of ours when they start at 0, by their shapes and scale.
_COMPILED: dict[str, Callable[..., Mean]] = {
    "expon_gen": lambda scale: families.Exponential(mean=scale),
    "weibull_min_gen": lambda c, scale: families.Weibull(shape=c, scale=scale),
    "gamma_gen": lambda a, scale: families.Gamma(shape=a, scale=scale),
    "lognorm_gen": lambda s, scale: families.LogNormal(median=scale, sigma=s),
    "fisk_gen": lambda c, scale: families.LogLogistic(shape=c, scale=scale),
    "gompertz_gen": lambda c, scale: families.Gompertz(shape=1 / scale, rate=c / scale),
}


def is_scipy(candidate: object) -> bool:
    return not isinstance(candidate, type) and all(
        callable(getattr(candidate, method, None)) for method in ("support", "cdf", "logcdf")
    )


class ScipyMean(Mean):
    """Tabulated once, so that neither updating nor sampling calls SciPy."""

    _fields = ("distribution",)
    distribution: Any

    def __init__(self, distribution: Any, name: str) -> None:
        self._set(distribution=distribution)
        start, end = self._support(name)
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # SciPy warns of the far tails, which are probed here
            if is_discrete(distribution):
                parts = _atoms(distribution, start, end)
            else:
                parts = _compiled(distribution) or _tabulated(distribution, start, end)
        self._set(_parts=parts)

    def _support(self, name: str) -> tuple[float, float]:
        if getattr(self.distribution, "numargs", 0):
            raise TypeError(f"{name} needs its parameters, as in scipy.stats.gamma(2, scale=3).")
        start, end = self.distribution.support()
        if np.ndim(start) or np.ndim(end):
            raise ValueError(f"{name} must be one distribution, but its parameters are arrays.")
        if math.isnan(start):
            raise ValueError(f"{name} is {self!r}, whose parameters are not valid.")
        # Rounding alone can put the start below 0, as loc + a × scale does in truncnorm.
        if start < 0 and not -start <= 1e-12 * quantiles(self.distribution, 0.5):
            raise ValueError(
                f"{name} must be a distribution on [0, ∞), but {self!r} starts at {start:g}. "
                "Truncate it at 0."
            )
        return max(float(start), 0.0), float(end)

    def _log_density(self, times: Floats) -> Floats:
        return np.asarray(self.distribution.logpdf(times), np.float64)

    def __reduce_ex__(self, protocol: Any) -> Any:
        """The classes of ``scipy.stats.make_distribution`` do not pickle, but their tables do."""
        try:
            pickle.dumps(self.distribution, protocol)
        except (pickle.PicklingError, AttributeError, TypeError):
            return TabulatedMean, (repr(self), self._parts)
        return super().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        given = self.distribution
        if not hasattr(given, "dist"):
            return (
                type(given).__name__ if hasattr(given, "numargs") else " ".join(str(given).split())
            )
        words = [*map(str, given.args), *(f"{key}={value}" for key, value in given.kwds.items())]
        return f"{given.dist.name}({', '.join(words)})"


class TabulatedMean(Mean):
    """What is left of a SciPy distribution that could not be pickled: its name and its table."""

    _fields = ("name",)
    name: str

    def __init__(self, name: str, parts: Parts) -> None:
        self._set(name=name, _parts=parts)

    def _log_density(self, times: Floats) -> Floats:
        """By a central difference of the cumulative hazard, which is good to about six digits."""
        median = self._parts.family.time(np.array([math.log(2)]))[0]
        hazard, at = self._parts.family.hazard, np.maximum(times, 1e-9 * median)
        rate = (hazard(at * (1 + 1e-5)) - hazard(at * (1 - 1e-5))) / (2e-5 * at)
        return np.asarray(np.log(rate) - hazard(times))

    def __repr__(self) -> str:
        return self.name


def quantiles(distribution: Any, levels: Any) -> Any:
    return distribution.ppf(levels) if hasattr(distribution, "ppf") else distribution.icdf(levels)


def is_discrete(distribution: Any) -> bool:
    bases = type(getattr(distribution, "dist", distribution)).__mro__
    return any(base.__name__ in ("rv_discrete", "DiscreteDistribution") for base in bases)


def _compiled(distribution: Any) -> Parts | None:
    generator = getattr(distribution, "dist", None)
    make = _COMPILED.get(type(generator).__name__)
    if generator is None or make is None or not type(generator).__module__.startswith("scipy."):
        return None
    names = [*(generator.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"scale": 1, **dict(zip(names, distribution.args, strict=False)), **distribution.kwds}
    return make(**given)._parts if given.pop("loc", 0) == 0 else None


def _atoms(distribution: Any, start: float, end: float) -> Parts:
    """The points and masses. An infinite support is cut where the masses drop under 1e-100."""
    listed = getattr(getattr(distribution, "dist", distribution), "xk", None)
    if listed is not None:
        points = np.asarray(listed, np.float64) + (start - listed[0])
        masses = np.asarray(getattr(distribution, "dist", distribution).pk, np.float64)
    else:
        for count in (2**k for k in range(8, _MOST_POINTS.bit_length(), 2)):
            points = start + np.arange(min(count, end - start + 1))
            masses = np.asarray(distribution.pmf(points), np.float64)
            if points[-1] == end or (masses[-1] < 1e-100 and masses.sum() > 1 - 1e-9):
                break
    if not masses.sum() > 1 - 1e-9:
        raise ValueError(
            f"A discrete prior mean must have its probability on at most {_MOST_POINTS:,} points. "
            "Use a continuous one, or a coarser bs.Discrete."
        )
    kept = masses >= 1e-100
    parts = Parts(NO_FAMILY, 0.0, points[kept], masses[kept] / masses.sum())
    return parts if end < math.inf else parts._replace(tail_index=_power_law(distribution, start))


def _power_law(distribution: Any, start: float) -> float:
    """The tail index of masses that fall as a power of the time; for lighter ones, infinity."""
    near, far = distribution.logpmf(start + np.array([1e8, 1e9]))
    index = float((near - far) / math.log(10) - 1)
    return round(index, 3) if 0 < index < 1000 else math.inf


def _tabulated(distribution: Any, start: float, end: float) -> Parts:
    """Fit log z against log t, where z is the cumulative hazard."""

    def hazard(log_time: Floats) -> Floats:
        return _cumulative_hazard(distribution, log_time, end)

    def sampled(log_time: Floats) -> tuple[Floats, Floats]:
        z = np.maximum(hazard(log_time), 1e-20)
        # An error in log z moves probability z exp(−z) times as much.
        return np.log(z), np.clip(
            1e-13 * np.exp(np.minimum(z, 50)) / z, 1e-11, np.where(z < 1, 1, 1e-3)
        )

    first, last = math.log(max(start, 1e-299)), math.log(min(end, 1e299))
    low = _crossing(lambda x: hazard(x) >= 1e-20, first, last)[1]
    high = _crossing(lambda x: ~(hazard(x) < 1e12), low, last)[0]
    try:
        if not hazard(np.array([high]))[0] > 5:
            raise Refusal
        family = FamilyTable(FamilyKind.TABULATED, 1, end, tabulate(sampled, low, high))
    except Refusal:
        raise ValueError(
            "The prior mean could not be tabulated: its distribution function is too rough, is not "
            "finite, or does not rise to 1. For atoms, use bs.Discrete or bs.Blend."
        ) from None
    if end < math.inf:
        return Parts(family)
    far = np.log(family.time(np.minimum([300.0, 600.0], hazard(np.array([high])) * [0.5, 0.9])))
    return Parts(family, tail_index=round(float(np.diff(hazard(far))[0] / np.diff(far)[0]), 4))


def _crossing(passed: Callable[[Floats], Any], low: float, high: float) -> tuple[float, float]:
    """Adjacent points on either side of where a condition first holds."""
    for _ in range(13):
        grid = np.linspace(low, high, 33)
        first = int(np.argmax(np.r_[passed(grid[1:-1]), True]))
        low, high = float(grid[first]), float(grid[first + 1])
    return low, high


def _cumulative_hazard(distribution: Any, log_time: Floats, end: float) -> Floats:
    time = np.exp(log_time)
    below = np.asarray(distribution.cdf(time), np.float64)
    z: Floats = -np.log1p(-below)
    upper = ~(below < 0.5)
    if upper.any():
        survival = distribution.sf if hasattr(distribution, "sf") else distribution.ccdf
        z[upper] = -np.log(np.maximum(survival(time[upper]), 0))
    far = ~(z < 18)
    if end == math.inf and far.any():
        # Many distributions take 1 − cdf here, or underflow. Their densities stay accurate.
        given, derived = z[far], _hazard_from_density(distribution, log_time[far])
        agrees = (derived > 17) & ~(abs(np.exp(-derived) - np.exp(-given)) > 1e-13)
        z[far] = np.where(agrees & np.isfinite(derived), derived, given)
    return z


def _hazard_from_density(distribution: Any, log_time: Floats) -> Floats:
    """Far in the tail, the density of log t is nearly exponential: Gauss–Laguerre fits it."""

    def log_density(x: Floats) -> Floats:
        return np.asarray(distribution.logpdf(np.exp(x)) + x)

    nodes, weights = _laguerre()
    x = log_time[:, None]
    here = log_density(x)
    decay = (here - log_density(x + 1e-5)) / 1e-5
    total = np.exp(log_density(x + nodes / decay) - here + nodes) @ weights
    return np.asarray(np.log(decay[:, 0] / total) - here[:, 0])


@functools.cache
def _laguerre() -> tuple[Floats, Floats]:
    return np.polynomial.laguerre.laggauss(16)
