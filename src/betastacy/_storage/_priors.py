"""Prior means, precisions and functionals, each as the arguments that make it."""

from typing import Any, Literal, TypeAlias

import numpy as np

from .._checks import Floats, positive
from .._functionals import Functional
from .._functionals._functional import BUILT_IN
from .._priors import (
    Blend,
    Discrete,
    Exponential,
    Gamma,
    Gompertz,
    LogLogistic,
    LogNormal,
    PiecewiseExponential,
    Prior,
    Steps,
    Weibull,
)
from .._priors._families import DefaultMean
from .._priors._life_table import LifeTable
from .._priors._scipy import ScipyMean, TabulatedMean
from ._kinds import UnstorableError, holds_code, kind, need, record

Parameter: TypeAlias = float | np.float32 | list[float]

record("weibull", Weibull, "shape scale")
record("log-logistic", LogLogistic, "shape scale")
record("gamma", Gamma, "shape scale")
record("log-normal", LogNormal, "median sigma")
record("gompertz", Gompertz, "shape rate")
record("piecewise exponential", PiecewiseExponential, "breaks rates")
record("life table", LifeTable, "breaks rates unit description")
record("discrete", Discrete, "points probabilities")
record("blend", Blend, "discrete continuous discrete_share", discrete=Any, continuous=Any)
record("steps", Steps, "breaks values")


def _exponential_parts(one: Exponential) -> tuple[str, float]:
    """The parameter from which the other two follow to the last bit."""
    given = {"median": one.median, "rate": one.rate, "mean": one.mean}
    for name in "median", "rate":
        if 1e-149 <= given[name] <= 1e149:
            other = Exponential(**{name: given[name]})
            if (other.median, other.rate, other.mean) == tuple(given.values()):
                return name, given[name]
    return "mean", one.mean


@kind("exponential", Exponential, _exponential_parts)
def _exponential(parameter: Literal["median", "rate", "mean"], value: float) -> Exponential:
    return Exponential(**{parameter: value})


@kind("default mean", DefaultMean, lambda one: (one.rate, one.start, one.end, one.subjects))
def _default_mean(rate: float, start: float, end: float, subjects: float) -> DefaultMean:
    need(0 <= start < end <= 1e300 and 1 <= subjects <= 1e300, "its follow-up is out of range")
    rate = positive(rate, "rate", 1e-149, 1e149)
    return DefaultMean(rate=rate, start=start, end=end, subjects=subjects)


def _generator(name: str) -> Any:
    """One of SciPy's own distributions, and nothing else that its module has; or None."""
    from scipy import stats

    found = vars(stats).get(name)
    return found if isinstance(found, stats.rv_continuous | stats.rv_discrete) else None


def _scipy_parts(one: Any) -> tuple[Any, ...]:
    given: Any = one.distribution if isinstance(one, ScipyMean) else one
    own = getattr(given, "dist", given)
    name, listed = str(getattr(own, "name", "")), (None, None)
    real = _generator(name)
    if type(own).__name__ == "rv_sample" and type(own).__module__.startswith("scipy."):
        listed = own.xk.astype(np.float64), own.pk.astype(np.float64)
    elif real is None or (type(own), own.a, own.b) != (type(real), real.a, real.b):
        raise UnstorableError(
            f"the distribution {one if isinstance(one, TabulatedMean) else type(own).__name__}",
            "A file holds no code, and knows a SciPy distribution only by a call such as "
            "scipy.stats.gamma(2, scale=3). Use one of those, or a built-in mean.",
        )
    if given is own:
        return name, None, {}, *listed
    keywords = {key: _parameter(value) for key, value in given.kwds.items()}
    return name, tuple(map(_parameter, given.args)), keywords, *listed


def _parameter(value: Any) -> Any:
    """SciPy computes otherwise with a float32, so that stays one."""
    return value if isinstance(value, np.float32) else np.asarray(value).tolist()


@kind("scipy", (ScipyMean, TabulatedMean, "scipy"), _scipy_parts)
def _scipy(
    name: str,
    arguments: tuple[Parameter, ...] | None,
    keywords: dict[str, Parameter],
    points: Floats | None,
    probabilities: Floats | None,
) -> Any:
    from scipy import stats

    if points is None and probabilities is None:
        need(real := _generator(name), f"scipy.stats has no distribution {name!r}")
    else:
        real = stats.rv_discrete(name=name, values=(points, probabilities))
    return real if arguments is None else real(*arguments, **keywords)


@kind(
    "prior",
    Prior,
    lambda one: (one.mean, one.precision, one.note.strip()),
    rows=lambda one: one.mean._parts.points.size,
)
def _prior(mean: Any, precision: float | Steps, default_note: str) -> Prior:
    return Prior(mean, precision, note=default_note and f" {default_note}")


def _functional_parts(one: Functional) -> tuple[str, dict[str, Any]]:
    if one._call is None:
        h = one._terms[0].h
        raise holds_code(getattr(one._combine or h, "args", [h])[0])
    return one._call.function, one._arguments


@kind("functional", Functional, _functional_parts)
def _functional(name: str, arguments: dict[str, Any]) -> Any:
    need(name in BUILT_IN, f"{name!r} is no functional")
    return BUILT_IN[name](**arguments)
