"""The compiled continuous families. _core/posterior/families.pxi has their hazards."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from .._checks import Floats, pieces, positive
from .._core import FamilyKind, FamilyTable
from ._parameters import Mean, Parts

_LOG_2 = math.log(2)


class Exponential(Mean):
    """The exponential distribution: a constant hazard. Give exactly one of the parameters.

    Parameters
    ----------
    median, rate, mean : float
        All three are then attributes.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.Exponential(rate=0.25).mean
    4.0
    """

    _fields: tuple[str, ...] = ("median",)
    median: float
    rate: float
    mean: float

    def __init__(
        self, *, median: float | None = None, rate: float | None = None, mean: float | None = None
    ) -> None:
        if (median is None) + (rate is None) + (mean is None) != 2:
            raise TypeError("Exponential takes exactly one of median=, rate= and mean=.")
        if median is not None:
            median = positive(median, "median", most=1e149)
            mean = median / _LOG_2
        elif rate is not None:
            rate = positive(rate, "rate", 1e-149, 1e149)
            mean = 1 / rate
        else:
            mean = positive(mean, "mean")
        parts = Parts(FamilyTable(FamilyKind.EXPONENTIAL, 1, mean))
        self._set(median=median or mean * _LOG_2, rate=rate or 1 / mean, mean=mean, _parts=parts)

    def _log_density(self, times: Floats) -> Floats:
        return math.log(self.rate) - self.rate * times


class DefaultMean(Exponential):
    """The default prior's exponential, when the data are few or enter late.

    It has no hazard before `start`. From there to `end`, the rate is raised if need be until a
    prior worth `subjects` holds half an event. `rate`, `median` and `mean` stay those of the plain
    exponential, whose hazard it has after `end`.
    """

    _fields = ("rate", "start", "end", "subjects")
    start: float
    end: float
    subjects: float
    early_rate: float

    def __init__(self, *, rate: float, start: float, end: float, subjects: float = 1.0) -> None:
        early = max(rate, min(-math.log1p(-0.5 / subjects) / (end - start), 1e149))
        rows = [0.0, 0.0, 0.0] if start else []
        rows += [start, early, 0.0, end, rate, 0.0] if early > rate else [start, rate, 0.0]
        parts = Parts(FamilyTable(FamilyKind.PIECEWISE, 1, 1, np.array(rows)))
        vars(self).update(rate=rate, mean=1 / rate, median=_LOG_2 / rate, _parts=parts)
        vars(self).update(start=start, end=end, subjects=subjects, early_rate=early)

    def worth(self, subjects: float) -> "DefaultMean":
        """This mean for a prior worth `subjects`, its early rate just enough for half an event."""
        if max(subjects, 1.0) == self.subjects:
            return self
        return DefaultMean(
            rate=self.rate, start=self.start, end=self.end, subjects=max(subjects, 1.0)
        )

    def _log_density(self, times: Floats) -> Floats:
        rates = np.where(times > self.end, self.rate, self.early_rate * (times >= self.start))
        return np.asarray(xlogy(1, rates) - self._parts.family.hazard(times))

    def __repr__(self) -> str:
        words = f"Exponential(median={self.median:.6g})"
        words += f" from the first entry at {self.start:.6g}" if self.start else ""
        if self.early_rate > self.rate:
            words += f" with its rate raised to {self.early_rate:.3g} until {self.end:.6g}"
        return words


class _ShapeAndScale(Mean):
    _fields = ("shape", "scale")
    _kind: FamilyKind
    shape: float
    scale: float

    def __init__(self, *, shape: float, scale: float) -> None:
        shape, scale = positive(shape, "shape", 1e-3, 1e6), positive(scale, "scale")
        tail_index = shape if self._kind is FamilyKind.LOG_LOGISTIC else math.inf
        parts = Parts(FamilyTable(self._kind, shape, scale), tail_index=tail_index)
        self._set(shape=shape, scale=scale, _parts=parts)

    def _log_power(self, times: Floats) -> Floats:
        """The log of (t / scale)^(shape − 1) / scale, a factor of all three densities."""
        return np.asarray(xlogy(self.shape - 1, times / self.scale) - math.log(self.scale))


class Weibull(_ShapeAndScale):
    """The Weibull distribution, with survival exp(−(t / scale)^shape).

    Parameters
    ----------
    shape, scale : float
        As in R's ``dweibull``. The hazard rises if the shape is over 1, and falls if under.

    Examples
    --------
    >>> import betastacy as bs
    >>> print(bs.BetaStacy(bs.Weibull(shape=1.5, scale=6)).sf(6).round(4))
    0.3679
    """

    _kind = FamilyKind.WEIBULL

    def _log_density(self, times: Floats) -> Floats:
        return math.log(self.shape) + self._log_power(times) - self._parts.family.hazard(times)


class LogLogistic(_ShapeAndScale):
    """The log-logistic distribution, with survival 1 / (1 + (t / scale)^shape).

    Parameters
    ----------
    shape : float
        The mean is finite only for a shape over 1, and the variance over 2.
    scale : float
        The median.

    Examples
    --------
    >>> import betastacy as bs
    >>> print(bs.BetaStacy(bs.LogLogistic(shape=2, scale=5)).sf(10).round(4))
    0.2
    """

    _kind = FamilyKind.LOG_LOGISTIC

    def _log_density(self, times: Floats) -> Floats:
        return math.log(self.shape) + self._log_power(times) - 2 * self._parts.family.hazard(times)


class Gamma(_ShapeAndScale):
    """The gamma distribution.

    Parameters
    ----------
    shape, scale : float
        Their product is the mean.

    Examples
    --------
    >>> import betastacy as bs
    >>> print(bs.BetaStacy(bs.Gamma(shape=2, scale=3)).ppf(0.5).round(3))
    5.035
    """

    _kind = FamilyKind.GAMMA

    def _log_density(self, times: Floats) -> Floats:
        return self._log_power(times) - times / self.scale - math.lgamma(self.shape)


class LogNormal(Mean):
    """The log-normal distribution.

    Parameters
    ----------
    median : float
    sigma : float
        The standard deviation of log time.

    Examples
    --------
    >>> import betastacy as bs
    >>> print(bs.BetaStacy(bs.LogNormal(median=5, sigma=1)).sf(5).round(4))
    0.5
    """

    _fields = ("median", "sigma")
    median: float
    sigma: float

    def __init__(self, *, median: float, sigma: float) -> None:
        median, sigma = positive(median, "median"), positive(sigma, "sigma", 1e-6, 1e3)
        parts = Parts(FamilyTable(FamilyKind.LOG_NORMAL, sigma, median))
        self._set(median=median, sigma=sigma, _parts=parts)

    def _log_density(self, times: Floats) -> Floats:
        safe = np.where(times > 0, times, 1)
        score = np.log(safe / self.median) / self.sigma
        density = -(score**2) / 2 - np.log(safe * self.sigma * math.sqrt(2 * math.pi))
        return np.where(times > 0, density, -np.inf)


class Gompertz(Mean):
    """The Gompertz distribution, with hazard rate × exp(shape × t).

    Parameters
    ----------
    shape, rate : float
        As in R's flexsurv. Both are positive.

    Examples
    --------
    >>> import betastacy as bs
    >>> print(bs.BetaStacy(bs.Gompertz(shape=0.1, rate=0.01)).sf(20).round(4))
    0.5279
    """

    _fields = ("shape", "rate")
    shape: float
    rate: float

    def __init__(self, *, shape: float, rate: float) -> None:
        shape, rate = positive(shape, "shape"), positive(rate, "rate", 1e-149, 1e149)
        parts = Parts(FamilyTable(FamilyKind.GOMPERTZ, shape, 1 / rate))
        self._set(shape=shape, rate=rate, _parts=parts)

    def _log_density(self, times: Floats) -> Floats:
        return math.log(self.rate) + self.shape * times - self._parts.family.hazard(times)


class PiecewiseExponential(Mean):
    """A hazard that is constant between breaks.

    Parameters
    ----------
    breaks : array_like, shape (k,)
        Positive and increasing.
    rates : array_like, shape (k + 1,)
        The first holds from 0, and each of the others from its break on. The last is positive.

    Examples
    --------
    >>> import betastacy as bs
    >>> print(bs.BetaStacy(bs.PiecewiseExponential([1], [0.5, 0.1])).sf(6).round(4))
    0.3679
    """

    _fields: tuple[str, ...] = ("breaks", "rates")
    breaks: Floats
    rates: Floats

    def __init__(self, breaks: ArrayLike, rates: ArrayLike) -> None:
        breaks, rates = pieces(breaks, rates, "rates")
        positive(rates[-1], "The last of the rates")
        rows = np.column_stack([np.r_[0, breaks], rates, np.zeros_like(rates)])
        parts = Parts(FamilyTable(FamilyKind.PIECEWISE, table=rows))
        self._set(breaks=breaks, rates=rates, _parts=parts)

    def _log_density(self, times: Floats) -> Floats:
        rates = self.rates[np.searchsorted(self.breaks, times, "right")]
        return np.asarray(xlogy(1, rates) - self._parts.family.hazard(times))
