"""The curve of a Cox model's patient, or a standardised one."""

from typing import Any

from .._data import Commentary
from .._data._covariates import level_text
from .._data._patients import Settings
from .._functionals import Functional
from .._priors._precision import Precision
from .._results._diagnostics import Diagnostic, Fitted
from .._results._diagnostics._cox import PatientChecks
from .._results._diagnostics._follow_up import PastLastObservation
from .._results._diagnostics._strata import UnobservedStrata
from .._sampling._cox import CoxLaw, PatientsProcess
from ._adjusted import Adjusted
from ._beta_stacy import BetaStacy

METHOD = (
    "The hazards were taken to be proportional, as in Cox's model, with Efron's ties and a weak "
    "normal prior on each coefficient. The posterior is that of refitting with random weights."
)


class CoxCurve(Adjusted):
    """Made by `Cox.at` and `Cox.compare`. Its `n`, `events` and risk table are the whole study's.

    ``sf`` and the other closed forms hold the coefficients at their fit to the data.
    """

    _law: PatientsProcess

    def __init__(self, cox: Any, law: CoxLaw, settings: Settings) -> None:
        self._law, self._first = PatientsProcess(law, settings), BetaStacy(law.prior)
        self._regression, self._checks, self._input_log = cox, cox._checks, cox._input_log

    def with_precision(self, precision: Precision) -> "CoxCurve":
        """The same curve, under another precision of the baseline's prior."""
        law = CoxLaw(self._checks.fit, self._first.with_precision(precision)._prior)
        return CoxCurve(self._regression, law, self._law.settings)

    @property
    def last_time(self) -> float:
        """The last observed time, in the patient's own stratum if there are strata."""
        return self._fitted().data.last_time

    def _fitted(self) -> Fitted:
        stratum = self._law.patients.stratum
        data = self._law.data if stratum is None else self._law.data.strata()[stratum]
        return Fitted(data, self._curve, self._components(), self._input_log.unit)

    def _diagnostics(self, fitted: Fitted) -> list[Diagnostic]:
        diagnostics = super()._diagnostics(fitted)
        for one in diagnostics:  # a ratio of standardised curves goes on when a stratum has ended
            one.for_ratios |= isinstance(one, UnobservedStrata)
            if isinstance(one, PastLastObservation):
                one.has_remedy = False
        return [*diagnostics, PatientChecks(self._checks, self._law.settings)]

    def _widening(self, functional: Functional | None) -> float:
        """The largest factor among the coefficients of what was set."""
        terms, settings = self._checks.fit.terms, self._law.settings
        own = [not settings.keys().isdisjoint([term, *term.split(" × ")]) for term in terms]
        return max([super()._widening(functional), *self._checks.widening[own]])

    def _commentary(self) -> Commentary:
        settings = self._law.settings
        words = ", ".join(f"{name} = {level_text(value)}" for name, value in settings.items())
        alone = self._law.patients.covariates.shape[1] == 1
        own = Commentary({"Patient" if alone else "Everyone, as if": words}, (), {"at": settings})
        return super()._commentary().joined(self._checks.commentary).joined(own)

    def _methods_paragraph(self) -> tuple[str, list[str]]:
        return "a beta-Stacy process for the baseline", [METHOD]
