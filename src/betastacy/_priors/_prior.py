"""A prior, and how it joins data in the core."""

from typing import Any

import numpy as np

from .._checks import Floats
from .._core import PosteriorTable, PriorTable, Refusal
from .._data import Observations
from .._errors import warn
from ._families import DefaultMean
from ._means import as_mean
from ._parameters import NO_FAMILY, NOTHING, Mean, Parts
from ._precision import Steps, as_precision, called, tabulated
from ._scipy import ScipyMean

_MIDPOINTS = np.arange(0.5, 32) / 32


def _without_prior(causes: Floats | None) -> PriorTable:
    return PriorTable(NO_FAMILY, 0, None, None, None, None, None, None, causes)


class _NoMean(Mean):
    _parts = Parts(NO_FAMILY, 0.0)


class Prior:
    """BS(c, F), with the prior shares of competing causes if there are any.

    `note` says how the mean was chosen, if not by the user. `NO_PRIOR` has a mean with no mass.
    """

    def __init__(
        self, mean: Any, precision: Any, causes: Floats | None = None, note: str = ""
    ) -> None:
        self.mean, self.precision = as_mean(mean, "mean"), as_precision(precision)
        if isinstance(mean, DefaultMean):
            self.mean = mean.worth(self._average_precision(mean.start, mean.end))
        self.causes, self.note = causes, note
        self._fixed = None  # a callable is tabulated anew for each posterior
        self.absent = isinstance(mean, _NoMean)
        if self.absent:
            self._fixed = _without_prior(causes)
        elif isinstance(self.precision, float):
            self._fixed = self._table(None, np.array([self.precision]), None, None)
        elif isinstance(self.precision, Steps):
            self._fixed = self._table(self.precision.breaks, self.precision.values, None, None)

    def _table(self, *precision: Floats | None) -> PriorTable:
        breaks, values, curve, exact = precision
        family, share, points, masses, _ = self.mean._parts
        return PriorTable(family, share, points, masses, breaks, values, curve, exact, self.causes)

    def posterior(
        self, base: PosteriorTable | None = None, rows: Observations | None = None
    ) -> PosteriorTable:
        """This prior, with the data of `base` and then `rows`."""
        if self._fixed is not None:
            return _with_rows(self._fixed, base, rows)
        assert callable(self.precision)
        if rows is not None:
            base = _with_rows(_without_prior(self.causes), base, rows)
        observed = NOTHING if base is None else base.risk()[0]
        curve, exact = tabulated(self.precision, self.mean._parts, observed)
        return self._table(None, None, curve, exact).posterior(base)

    def stated_mean(self) -> Any:
        """The mean as the user gave it."""
        return self.mean.distribution if isinstance(self.mean, ScipyMean) else self.mean

    def precision_at(self, times: Floats) -> Floats:
        if isinstance(self.precision, float):
            return np.full(times.size, self.precision)
        return called(self.precision, np.clip(times, 0, 1e300), self.mean._parts)

    @property
    def default(self) -> bool:
        """Whether the mean was fitted to the data, for want of a stated one."""
        return bool(self.note)

    def survival(self, times: Floats) -> Floats:
        """F̄, at times that are finite and not negative."""
        family, share, points, masses, _ = self.mean._parts
        later: Floats = np.append(np.cumsum(masses[::-1])[::-1], 0)
        return share * np.exp(-family.hazard(times)) + later[points.searchsorted(times, "right")]

    def events(self, origin: float, end: float) -> float:
        """About how many events the prior stands for after `origin` and up to `end`: ∫ c dF."""
        edges = np.linspace(max(origin, 0), end, _MIDPOINTS.size + 1)
        left = self.survival(edges)
        if origin < 0:
            left[0] = 1
        return float(self.precision_at((edges[1:] + edges[:-1]) / 2) @ -np.diff(left))

    def _average_precision(self, start: float, end: float) -> float:
        if isinstance(self.precision, float):
            return self.precision
        return float(self.precision_at(start + (end - start) * _MIDPOINTS).mean())

    def check_scale(self, table: PosteriorTable) -> None:
        """Warn if the prior and the data look as if they were in different units."""
        middle, prior_survival, prior_risk, posterior_risk = table.scales()
        if prior_survival < 2e-9:
            finding = f"it gives a chance of {prior_survival:.2g} of surviving to {middle:g}, "
            finding += "the middle of the observed times"
        elif posterior_risk > 200 * prior_risk and table.events >= 10:
            finding = f"it gives a chance of {prior_risk:.2g} of an event during follow-up, "
            finding += f"where the posterior gives {posterior_risk:.2g}"
        else:
            return
        warn(
            f"The prior mean {self.mean!r} and the data disagree in scale: {finding}. "
            "Check that both use the same unit of time."
        )

    def __str__(self) -> str:
        c = self.precision
        if isinstance(c, float):
            precision = f"{c:g}"
        else:
            precision = repr(c) if isinstance(c, Steps) else "a function of time"
        return f"{self.mean!r}, precision {precision}{self.note}"


NO_PRIOR = Prior(_NoMean(), 1)


def _with_rows(
    prior: PriorTable, base: PosteriorTable | None, rows: Observations | None
) -> PosteriorTable:
    if rows is None:
        return prior.posterior(base)
    try:
        return prior.posterior(base, rows.time, rows.status, rows.entry, rows.counts)
    except Refusal:
        raise ValueError("The limit on a time is 1e300, and on a count 1e15.") from None
