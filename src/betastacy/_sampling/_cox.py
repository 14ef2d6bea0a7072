"""The laws of a Cox model's coefficients, and of its patients' curves."""

from functools import cached_property
from typing import Any

import numpy as np

from .._checks import Floats
from .._core import Method, TermKind
from .._core.cox import Coefficients
from .._core.weights import strip
from .._data._patients import Settings
from .._functionals import Functional, Term
from .._posterior._cox import CoxFit, Patients
from .._posterior._shared_risk import Exposure
from .._priors import Prior
from .._priors._precision import scaled
from .._progress import Advance
from ._drawing import generator_for
from ._mixture import MixedProcess
from ._process import Process
from ._request import Options
from ._weighted import WeightedProcess

# The normal limit must be this near to the literal law, in any distribution function. Its distance
# is about 0.075 of the skew, and 0.4 of the error in its mean, in sds.
_MOST_DISTANCE = 0.005
_MOST_SKEW = 0.05
_MOST_PILOTS = 16  # strips of draws, to find that mean
_GRID = np.r_[0, np.geomspace(1e-6, 1, 500)]  # of a baseline's cumulative hazard, over its total


class CoxLaw:
    """A fit and the prior of its baseline. All its patients' curves share one."""

    def __init__(self, fit: CoxFit, prior: Prior) -> None:
        self.fit, self.prior, self.base = fit, prior, WeightedProcess(fit.study, 0, prior)

    def __reduce__(self) -> tuple[Any, ...]:
        return CoxLaw, (self.fit, self.prior)

    @cached_property
    def baselines(self) -> list[Process]:
        whole, shares = Process(self.prior), self.fit.study.shares.tolist()
        priors = (whole.with_precision(scaled(self.prior.precision, one)) for one in shares)
        return [
            one.updated(rows) for one, (rows, _) in zip(priors, self.fit.baselines, strict=True)
        ]

    def coefficients(
        self, size: int, options: Options, rng: Any, advance: Advance | None
    ) -> tuple[Floats, bool]:
        """Draws × columns of log hazard ratios, and whether they are from the normal limit."""
        fit = self.fit
        if options.method is Method.EXACT or self._centre is None:
            return self._refits(size, options, rng, advance) @ fit.to_logs.T, False
        normals = generator_for(fit.study.digests, rng).standard_normal((size, fit.mode.size))
        draws = normals @ (fit.to_logs @ np.linalg.cholesky(fit.covariance)).T
        draws += fit.to_logs @ self._centre
        if advance is not None:
            advance(size)
        return draws, True

    @cached_property
    def _centre(self) -> Floats | None:
        """The mean of the normal limit, if that will do. Refits beyond first order move it."""
        fit, shifts, steps = self.fit, [], (Options(), Options(resolution=np.inf))
        if fit.skew > _MOST_SKEW:
            return None
        sd = np.sqrt(np.sum(fit.to_logs @ fit.covariance * fit.to_logs, axis=1))
        allowed = (_MOST_DISTANCE - 0.075 * fit.skew) / 0.4 / 2  # at two standard errors
        for seed in range(_MOST_PILOTS):
            full, first = (self._refits(strip, options, seed, None) for options in steps)
            shifts += [*(full - first)]
            errors = np.std(shifts @ fit.to_logs.T, axis=0) / sd / np.sqrt(len(shifts))
            if errors.max() <= allowed:
                centre: Floats = fit.mode + np.mean(shifts, axis=0)
                return centre
            if errors.max() * np.sqrt((seed + 1) / _MOST_PILOTS) > allowed:
                break
        return None

    def _refits(self, size: int, options: Options, rng: Any, advance: Advance | None) -> Floats:
        count = self.fit.mode.size
        every = Functional("", (Term(TermKind.SURVIVAL, 0, 0.0),) * count, ("",) * count)
        wanted = {"": every._with(_estimator=Coefficients)}
        return self.base.draw(wanted, size, options, rng, advance)[0][""]


class PatientsMean(Process):
    """Patients' curve at the fit. Its cumulative hazard is a function of the baseline's."""

    def __init__(self, baseline: Process, log_risk: Floats, weights: Floats) -> None:
        super().__init__(baseline.prior, baseline.table)
        data = baseline.data
        edges = baseline.hazard(np.r_[0, data.gaps.T.ravel(), data.last_time])
        edges[0] = 0  # from there on, stretches with someone at risk and with no one take turns
        seen = np.cumsum(np.diff(edges, prepend=0) * (np.arange(edges.size) % 2))
        self._own = np.union1d(edges, np.interp(_GRID * seen[-1], seen, edges))
        observed = np.interp(self._own, edges, seen)
        classes = np.unique(np.round(log_risk * 64), return_inverse=True)[1]
        share = np.bincount(classes, weights) + 1e-300
        risk = np.exp(np.bincount(classes, weights * (log_risk - log_risk.min())) / share)
        lost = np.outer(observed, (risk - risk.min()) * np.exp(log_risk.min()))
        alive = np.exp(-lost) @ share / share.sum()
        theirs = observed * risk.min() * np.exp(log_risk.min()) - np.log(np.minimum(alive, 1))
        self._theirs = np.maximum.accumulate(theirs - theirs[0] + self._own - observed)

    def hazard(self, times: Floats) -> Floats:
        return _mapped(self.table.hazard(times), self._own, self._theirs)

    def time(self, hazards: Floats) -> Floats:
        return self.table.time(np.asarray(_mapped(hazards, self._theirs, self._own) * (1 - 1e-13)))

    def sf_given(self, times: Floats, origin: float) -> Floats:
        behind = self.hazard(np.array(origin))
        return np.exp(behind - self.hazard(np.maximum(times, origin)))


def _mapped(values: Floats, old: Floats, new: Floats) -> Floats:
    """Past follow-up, the patients' hazard is the baseline's."""
    mapped: Floats = np.interp(values, old, new) + np.maximum(values - old[-1], 0)
    return mapped


class PatientsProcess(WeightedProcess):
    """The curve of one patient, or the mean of all the subjects' with some covariates set."""

    patients: Patients

    def __init__(self, law: CoxLaw, settings: Settings) -> None:
        vars(self).update(vars(law.base), data=law.base.data)
        self.law, self.settings = law, settings
        self.patients, log_risk = law.fit.patients(settings)
        study, chosen = law.fit.study, self.patients.stratum
        weights = study.size * study.rows["shape"] if log_risk.size > 1 else np.ones(1)
        apart = chosen is None and log_risk.size > 1
        places: list[Any] = study.stratum_places(0) if apart else [slice(None)] * len(study.strata)
        self.strata = [
            PatientsMean(baseline, log_risk[own], weights[own])
            for k, (baseline, own) in enumerate(zip(law.baselines, places, strict=True))
            if chosen in (None, k)
        ]
        self.mean = (
            MixedProcess(study.shares, self.strata) if len(self.strata) > 1 else self.strata[0]
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return PatientsProcess, (self.law, self.settings)

    def exposures(self) -> dict[str, Exposure]:
        """The subjects at risk are the study's, or those of the one stratum that it is put in."""
        stratum = self.patients.stratum
        data = self.data if stratum is None else self.data.strata()[stratum]
        own, usual = (one.hazard(np.array(data.last_time)) for one in (self.mean, data.table))
        risk = float((own + 1e-9) / (usual + 1e-9))
        return {"": Exposure(data.table, data.table, self.prior, 1, risk)}
