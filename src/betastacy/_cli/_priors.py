"""Priors, as they are spelled on the command line."""

import re
from argparse import Namespace
from typing import Any

import betastacy as bs

from .._data import shown

# Each family's class, and the sets of parameters that can define it.
_FAMILIES = {
    "exponential": ("Exponential", "median", "rate", "mean"),
    "weibull": ("Weibull", "shape scale"),
    "lognormal": ("LogNormal", "median sigma"),
    "loglogistic": ("LogLogistic", "shape scale"),
    "gamma": ("Gamma", "shape scale"),
    "gompertz": ("Gompertz", "shape rate"),
    "piecewise": ("PiecewiseExponential", "breaks rates"),
    "discrete": ("Discrete", "points probabilities"),
}
_LISTS = ("breaks", "rates", "points", "probabilities")


def prior(options: Namespace) -> Any:
    """The `prior` argument of a fit. A bare precision stands for the default mean."""
    precision = _precision(options.precision, options.precision_breaks)
    if options.prior is None:
        return precision
    stated = bs.BetaStacy(mean(options.prior, "--prior"), precision)
    if options.robust is None:
        return stated
    if isinstance(stated.prior_mean, bs.Discrete):
        raise ValueError("--robust needs a continuous --prior, not a discrete one.")
    return bs.Mixture.robust(stated, options.robust)


def mean(spelling: str, option: str) -> Any:
    """The distribution in ``weibull:shape=1.5,scale=6`` or ``piecewise:breaks=1,rates=0.2,0.1``."""
    family, _, rest = spelling.lower().replace(" ", "").partition(":")
    family = family.replace("-", "")
    if family not in _FAMILIES:
        raise ValueError(
            f"{option} has the unknown family {shown(family)}. Write it as in "
            f"exponential:median=10, with one of {', '.join(_FAMILIES)}."
        )
    name, *forms = _FAMILIES[family]
    parts = [part.partition("=") for part in re.split(r",(?=[a-z_]+=)", rest)]
    try:
        given = {
            key: [*map(float, value.split(","))] if key in _LISTS else float(value)
            for key, _, value in parts
        }
    except ValueError:
        given = {}
    if len(given) != len(parts) or set(given) not in [set(form.split()) for form in forms]:
        spellings = (",".join(map(_placeholder, form.split())) for form in forms)
        raise ValueError(f"{option} must be {' or '.join(f'{family}:{s}' for s in spellings)}.")
    try:
        return getattr(bs, name)(**given)
    except ValueError as error:
        # The message keeps Python's names: they are the family's parameters, and not flags.
        raise ValueError(f"{option} {family}: {error}") from error


def _precision(values: list[float] | None, breaks: list[float] | None) -> Any:
    """A constant or a step precision."""
    values, breaks = values or [1.0], breaks or []
    if len(values) != len(breaks) + 1:
        raise ValueError(
            f"--precision needs one more value than --precision-breaks, but they have "
            f"{len(values)} and {len(breaks)}."
        )
    return bs.Steps(breaks, values) if breaks else values[0]


def _placeholder(parameter: str) -> str:
    return f"{parameter}=X,X,..." if parameter in _LISTS else f"{parameter}=X"
