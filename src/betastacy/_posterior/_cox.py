"""A Cox model's fit to the data, from which every draw starts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from .._data import Observations, listed, shown
from .._data._covariates import Covariate
from .._data._patients import Settings
from ._cox_terms import ModelColumns
from ._newton import posterior_mode, start_at_mode, worth
from ._partial_likelihood import Expansion, PartialLikelihood, by_unit
from ._propensities import independent_columns
from ._weighting import CoxRefits, Weighting

_MOST_RISK_RATIO = 1e20  # of a subject to a risk set that has an event. The core keeps 32 digits
_SLIGHT = 0.05  # the share of a score's variance that the draws may lack
_MOST_KNOTS = 64
_FAR = 1e6  # no column is taken to be further out than this


class Patients(NamedTuple):
    """Whose curve to draw: one patient, or all the subjects with some of their covariates set.

    Attributes
    ----------
    covariates, stratum, knots
        For the core: see _core/weighted_curve/patients.pxi. The stratum is None if each keeps its.
    """

    covariates: Floats
    stratum: int | None
    knots: Floats


class CoxFit:
    """The core's coefficients have a standard normal prior, and its columns are centred.

    Attributes
    ----------
    study
        The rows, with their `regression`, and with any weights on the scale of their `worth`.
    names, terms, left_out
        Of each column that is used, and of its term; and those of the other columns.
    to_logs
        The matrix that takes the core's coefficients to log hazard ratios.
    mode, inverse
        The core's coefficients at the fit, and the inverse of the Hessian there.
    covariance, skew
        Of the draws to first order, and a bound on the skewness of any log hazard ratio.
    baselines
        For each stratum, rows whose Kaplan–Meier curve is Breslow's baseline.
    """

    def __init__(
        self, study: Weighting, covariates: Sequence[Covariate], columns: ModelColumns
    ) -> None:
        self.covariates, self.columns, self.study = covariates, columns, study
        self.x = x = self._choose_columns()
        likelihood = self.likelihood(x)
        self.mode, at, information = posterior_mode(lambda at: Expansion(likelihood, at), len(x))
        self.inverse = np.linalg.inv(information + np.eye(len(x)))
        self._check_range(at)
        self.baselines = _baselines(at, len(study.strata))
        rows, residuals = self.study.rows, at.residuals()
        residuals *= rows["weight"]
        parts, lacking = by_unit(residuals, rows), _lacking(study, len(x))
        self.skew = max(_skew(row @ parts) for row in self._root @ self.inverse)
        start = start_at_mode(self.mode, information, _tolerance(self.skew, study), lacking)
        assert start.noise is not None
        self.covariance = (
            self.inverse @ (parts @ parts.T + start.noise @ start.noise.T) @ self.inverse
        )
        factors = np.where(rows["status"] < 0, -1, 1) * rows["weight"]
        regression = CoxRefits(x, residuals, factors, _ties(likelihood), start)
        self.study = self.study._replace(regression=regression)

    def _choose_columns(self) -> Floats:
        """The core's columns, from those that vary within the risk sets."""
        study, raw, names = self.study, self.raw({}), self.columns.names()
        entry = 0 if study.entry is None else study.entry
        exposure = study.weights * (study.rows["time"] - entry) / (study.rows["time"].max() or 1)
        self._centre = raw @ (exposure + 1e-300) / (exposure + 1e-300).sum()
        raw -= self._centre[:, None]
        null = Expansion(self.likelihood(raw), np.zeros(len(raw)))
        information = null.information()
        self.used = used = independent_columns(information / null.of.step_weight.sum())
        self.terms, self.names = ([names[j][k] for j in used] for k in (0, 1))
        self.left_out = [name for j, (_, name) in enumerate(names) if j not in used]
        self.left_out += [
            one.name for one, *more in self.columns.terms if not (more or one.names())
        ]
        self._check_columns(study.sizes[0].events)
        if "weights" in study.arguments:
            squares = (1 / information.diagonal()[used]) @ null.residuals()[used] ** 2
            scale, rows = worth(study.weights, study.counts, squares), study.rows.copy()
            rows["weight"] *= scale
            self.study = study._replace(rows=rows, weights=study.weights * scale)
        self._root = np.linalg.cholesky(self.columns.prior()[np.ix_(used, used)])
        self.to_logs = self._root / self.columns.units()[used, None]
        x: Floats = self._root.T @ raw[used]
        return x

    def likelihood(self, x: Floats) -> PartialLikelihood:
        study, rows = self.study, self.study.rows
        strata = rows["stratum"].astype(np.int16)  # which NumPy sorts by radix
        return PartialLikelihood(rows, study.weights, study.counts, x, strata, rows["status"] > 0)

    def raw(self, settings: Settings) -> Floats:
        """All the columns of each row, with some covariates set. If all are, there is one row."""
        values = {}
        for one in self.covariates:
            if (value := settings.get(one.name)) is None:
                values[one.name] = one.values[self.study.source]
            else:
                values[one.name] = np.array([one.levels.index(value) if one.levels else value])
        with np.errstate(over="ignore", invalid="ignore"):
            raw = self.columns.values(values)
        return np.clip(np.nan_to_num(raw), -_FAR, _FAR) if settings else raw

    def patients(self, settings: Settings) -> tuple[Patients, Floats]:
        """Also returns their log relative risks at the fit."""
        study, raw = self.study, self.raw(settings)
        x = self._root.T @ (raw[self.used] - self._centre[self.used, None])
        chosen = settings.get(study.arguments.get("strata", ""))
        if chosen is not None and chosen not in study.strata:
            raise ValueError(f"The stratum {shown(chosen)} has no row with a weight over 0.")
        stratum = None if chosen is None else study.strata.index(chosen)
        log_risk = np.clip(self.mode @ x, -100, 100)
        if x.shape[1] == 1:
            return Patients(x, stratum, np.empty(0)), log_risk
        # From where the highest risk has hardly begun to tell, to well past the baseline's end.
        top = np.log2(4 * max(hazard for _, hazard in self.baselines))
        count = np.clip(np.ceil(2 * (top + log_risk.max() / np.log(2) + 1)), 2, _MOST_KNOTS)
        knots = np.ldexp([1, 2**0.5], np.arange(-int(count) // 2, 1)[:, None] + int(np.ceil(top)))
        return Patients(x, stratum, np.r_[0, knots.ravel()]), log_risk

    def _check_columns(self, events: float) -> None:
        if not self.used:
            raise ValueError(
                f"There is nothing to fit: {listed(self.left_out)} never varies among those at "
                "risk of an event, within a stratum."
            )
        if events <= len(self.used):
            raise ValueError(
                f"There are {events:,.10g} events for {len(self.used)} columns, with one for each "
                "category. A model needs more events than columns, and should have ten for each."
            )

    def _check_range(self, at: Expansion) -> None:
        if at.risk.max() * np.max(at.hazard / at.of.step_weight) > _MOST_RISK_RATIO:
            ranges = np.ptp(np.linalg.solve(self._root.T, self.x), axis=1)
            spread = np.abs(self._root @ self.mode) * ranges
            raise ValueError(
                f"{shown(self.names[spread.argmax()])} tells the order of the events almost "
                "perfectly, or has a far-out value, so that relative risks differ by over 1e20. "
                "Check that it was known beforehand and has no code for missing, or take logs."
            )


def _skew(influence: Floats) -> float:
    squares = influence * influence
    return float(squares @ np.abs(influence) / (squares.sum() + 1e-20) ** 1.5)


def _ties(of: PartialLikelihood) -> Floats:
    ties, whole = np.zeros(of.time.size), np.ceil(of.tied * (1 - 1e-9))[of.tie]
    ties[of.order[of.events]] = np.where(np.diff(of.tie, append=-1), whole, -whole)
    return ties


def _tolerance(skew: float, study: Weighting) -> float:
    """For the last step of a refit, which leaves an error of about the skew times its length."""
    skew = max(skew, study.sizes[0].events ** -0.5)  # under separation, residuals show none
    return float(np.clip(np.floor(20 * 0.12 / skew) / 20, 0.1, 1))


def _lacking(study: Weighting, columns: int) -> float:
    """Residuals are too small by the leverage of the coefficients, and of the risk sets' means."""
    status, counts = study.rows["status"], study.counts
    at_risk = np.cumsum(np.where(status < 0, -counts, counts)[::-1])[::-1][status > 0]
    leverage = np.average(2 / (np.maximum(at_risk, 1) + 1), weights=counts[status > 0])
    return max(float(columns / study.sizes[0].events + leverage) - _SLIGHT, 0)


def _baselines(at: Expansion, strata: int) -> list[tuple[Observations, float]]:
    """Each with its cumulative hazard at the end. Between any two times, it has two rows."""
    of = at.of
    first = np.flatnonzero(np.diff([of.time, of.stratum], prepend=np.nan).any(axis=0))
    anyone = of.at_risk(of.sign, first) > 0.5
    at_risk = np.clip(of.at_risk(of.weights * at.risk * of.sign, first), 1e-100, 1e14) * anyone
    jumps = np.bincount(of.first[of.step_tie], at.hazard, of.time.size)[first]
    baselines = []
    for own in np.split(np.arange(first.size), of.stratum[first].searchsorted(range(1, strata))):
        time, keep = of.time[first[own]], np.exp(-np.minimum(jumps[own], 30))
        entry = np.r_[0, np.maximum(time[:-1], 1e-300)]
        status = np.repeat(np.array([1, 0], np.uint8), own.size)
        counts = at_risk[own] * [1 - keep, keep]
        rows = Observations(np.tile(time, 2), status, np.tile(entry, 2), counts.ravel())
        baselines.append((rows, float(jumps[own].sum())))
    return baselines
