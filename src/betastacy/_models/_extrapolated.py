"""A posterior that hands over to a smooth hazard where few are left at risk."""

import math
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

from .._checks import Floats
from .._core import TermKind
from .._data import Commentary, listed, shown
from .._errors import warn
from .._functionals import Functional
from .._message import Message
from .._posterior._tail import TailFit
from .._priors import Extrapolation
from .._priors._extrapolation import SHAPES
from .._priors._life_table import check_life_table
from .._results._diagnostics import Component, Diagnostic, Fitted
from .._results._diagnostics._extrapolation import (
    FewEventsToLearnFrom,
    PastTheData,
    TailChecks,
    UnsettledMean,
    background_conflict,
)
from .._results._diagnostics._few_events import FewEvents
from .._results._diagnostics._follow_up import PastLastObservation
from .._results._text import duration
from .._sampling._law import MeanCurve
from .._sampling._request import Named, Options
from .._sampling._spliced import SplicedMean
from ._adjusted import Adjusted
from ._beta_stacy import BetaStacy
from ._interval_censored import IntervalCensored
from ._model import Model, OtherPriors


class Extrapolated(Model):
    """The posterior under an `Extrapolation`: `body` up to the splice, and then a smooth hazard.

    Past the splice, ``sf`` and ``ppf`` are the mean of 8,192 fixed draws.

    Under waning, `place` numbers the groups of the fit from 1, and `followed` is the model of the
    group that this one wanes to.
    """

    def __init__(
        self,
        body: BetaStacy | Adjusted | IntervalCensored,
        prior: Extrapolation,
        followed: "Extrapolated | None" = None,
        place: int = 0,
    ) -> None:
        self._body, self.prior, self._followed, self._place = body, prior, followed, place
        self._extrapolation = prior
        self._input_log, self._linked = body._input_log, body._linked or place > 0
        check_life_table(prior.background, self._input_log.unit)
        self._fit = fit = TailFit(prior, body._law.data, body._law.evidence_of_hazard())
        self._stream = place and (body._data.digest + place) % 2**64 | 1
        other = None
        if followed and prior.waning:
            # Both groups must draw the followed hazard from the same bin on, and so from the first.
            other = followed._fit, followed._fit.law(0, followed._stream)
        self._tail = fit.tail(fit.law(0 if place else fit.splice, self._stream), other)
        self._law = body._law.with_tail(self._tail)

    def __reduce__(self) -> tuple[Any, ...]:
        return Extrapolated, (self._body, self.prior, self._followed, self._place)

    @property
    def splice(self) -> float:
        """The time from which the hazard is smooth: the last at which 20, or half, are at risk."""
        return self._fit.splice

    @property
    def effective_size(self) -> float:
        """As `Adjusted.effective_size`. With no weights, it is n."""
        return getattr(self._body, "effective_size", self.n)

    def update(self, *arguments: Any, **options: Any) -> "Extrapolated":
        """The posterior given more data, as in `BetaStacy.update`. The tail is fitted again."""
        if self._place:
            raise TypeError(
                "Groups that wane to another cannot be updated. Fit all the rows again."
            )
        return Extrapolated(self._body.update(*arguments, **options), self.prior)

    @cached_property
    def _curve(self) -> MeanCurve:
        curve = SplicedMean(self._body._curve, self._body._prior, self._tail)
        if self.prior.cured_after and self.prior.background:
            curve.tail_index = self.prior.background._parts.tail_index
        return curve

    def _check_closed_form(self, times: Floats) -> None:
        if (times > self.splice).any():
            raise ValueError(
                f"Past {self.splice:g}, where the smooth hazard takes over, the posterior sd has "
                "no closed form. Draw the summary with sample."
            )

    def _indexed(self, wanted: Named) -> Named:
        immortal = self.prior.cured_after and not self.prior.background
        for name, one in wanted.items() if immortal else ():
            kinds = {term.kind for term in one._terms if term.time == math.inf}
            if kinds - {TermKind.QUANTILE, TermKind.DISCOUNTED} and not one._relative:
                raise ValueError(
                    Message(
                        "{!r} is infinite or undefined, since `cured_after` ends all events. ", name
                    )
                    + Message("Give a `background`, a `discount`, or a horizon.")
                )
        return wanted

    def _widening(self, functional: Functional | None) -> float:
        return self._body._widening(functional)

    def _prior_text(self) -> str:
        later = self.prior._assumptions(self._input_log.unit)
        return f"the default while enough are at risk, and then {later}"

    def _other_priors(self) -> OtherPriors:
        def under(model: "Extrapolated", hazard: str) -> "Extrapolated":
            followed = model._followed and under(model._followed, hazard)
            return Extrapolated(
                model._body, model.prior._with(hazard=hazard), followed, model._place
            )

        return OtherPriors(
            "Here the smooth hazard is free past the data, or can only rise, or only fall. The "
            "other assumptions stay as they are.",
            {f"Hazard {one}": under(self, one) for one in SHAPES},
        )

    def _components(self) -> list[Component]:
        return self._body._components()

    def _diagnostics(self, fitted: Fitted) -> list[Diagnostic]:
        kept = [
            FewEventsToLearnFrom(fitted, self.splice) if type(one) is FewEvents else one
            for one in self._body._diagnostics(fitted)
            if type(one) is not PastLastObservation
        ]
        unsettled = UnsettledMean(fitted, self.prior.hazard == "rising")
        return [PastTheData(fitted), unsettled, TailChecks(fitted, self._fit), *kept]

    def _commentary(self) -> Commentary:
        start = duration(self.splice, self._input_log.unit)
        own = Commentary({"Smooth from": start}, (), {"splice": self.splice})
        return self._body._commentary().joined(own)

    def _method_text(self, options: Options, resolution: float) -> str:
        own = not isinstance(self._body, BetaStacy) and self._body._method_text(options, resolution)
        return f"{own or options.method.name.lower()}, with a smooth tail"

    def _methods_paragraph(self) -> tuple[str, list[str]]:
        name, sentences = self._body._methods_paragraph()
        own = (
            "Once fewer than 20, or half, were left at risk, a hazard took over that is constant "
            "in bins, with a Gaussian process for its log. It was fitted to all the group's data "
            "by Laplace's method."
        )
        return name, [*sentences, own]


def _check_alike(own: Extrapolation, followed: Extrapolation) -> None:
    """Only the smooth hazards meet, so they must stand for the same thing."""
    if own.cured_after != followed.cured_after or bool(own.background) != bool(followed.background):
        raise ValueError(
            Message("A group that wanes needs the same `cured_after` as the group of `wanes_to`, ")
            + Message("and a `background` just if that has one.")
        )


def extrapolated(models: Mapping[Any, Any], priors: Mapping[Any, Any]) -> dict[Hashable, Any]:
    """The models, each with a tail if its prior is an `Extrapolation`."""
    own = {label: one for label, one in priors.items() if isinstance(one, Extrapolation)}
    aims = {one.wanes_to for one in own.values() if one.waning}
    for aim in aims:
        if aim not in own or len(models) < 2:
            known = f"Those are {listed(list(own))}." if len(models) > 1 else "There is only one."
            raise ValueError(
                Message("`wanes_to` is {}, which is no other extrapolated group. ", shown(aim))
                + known
            )
        if own[aim].wanes_to not in (None, aim):
            raise ValueError(Message("`wanes_to` is {}, which itself wanes.", shown(aim)))
    result = dict(models)
    for place, label in enumerate(sorted(own, key=lambda label: label not in aims), 1):
        prior, followed = own[label], None
        if label in aims:
            prior = prior._with(wanes_to=None, waning=None)
        elif prior.waning:
            followed = result[prior.wanes_to]
            _check_alike(prior, followed.prior)
            prior = prior._with(external=None) if prior == own[prior.wanes_to] else prior
        result[label] = Extrapolated(models[label], prior, followed, place if aims else 0)
        for words in background_conflict(result[label]._fit, 3):
            warn(words)
    return result
