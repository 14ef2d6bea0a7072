"""The fit of a regression to the data, from which the core refits it in each draw."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from .._checks import Floats

_MOST_STEPS = 100
_BITS_KEPT = 30  # nine digits


class Likelihood(Protocol):
    """A concave log likelihood at some coefficients."""

    @property
    def value(self) -> float: ...
    def score(self) -> Floats: ...
    def information(self) -> Floats: ...


L = TypeVar("L", bound=Likelihood)


class SearchStart(NamedTuple):
    """Where the search in each draw begins. See _core/refits.pxd."""

    coefficients: Floats
    root: Floats
    tolerance: float
    noise: Floats | None = None


def posterior_mode(at: Callable[[Floats], L], count: int) -> tuple[Floats, L, Floats]:
    """The mode under a standard normal prior, and the likelihood and its information there."""
    coefficients = np.zeros(count)
    here = at(coefficients)
    for _ in range(_MOST_STEPS):
        values, vectors = np.linalg.eigh(here.information())  # rounding may make some negative
        score, information = here.score() - coefficients, vectors * values.clip(0) @ vectors.T
        step = np.linalg.solve(information + np.eye(count), score)
        if step @ score < 1e-10:  # the square of the step, in standard errors
            break
        least = here.value - coefficients @ coefficients / 2 - 1e-12 * abs(here.value)
        while (here := at(trial := coefficients + step)).value - trial @ trial / 2 < least:
            step /= 2
        coefficients = trial
    return coefficients, here, information


def worth(totals: Floats, counts: Floats, squares: Floats) -> float:
    """The factor for some weights at which the information is the score's variance.

    Only then is the prior as weak as it is meant to be. Each total is of so many subjects, whose
    parts in the score have these squares.
    """
    variance = np.sum(squares * totals**2 / np.maximum(counts, 1e-300))
    return float(np.float32(np.sum(squares * totals) / variance)) if variance else 1.0


def start_at(coefficients: Floats, hessian: Floats, tolerance: float) -> SearchStart:
    values, vectors = np.linalg.eigh(hessian)
    root = vectors / np.sqrt(np.maximum(values, 1e-14 * values[-1])) @ vectors.T
    return SearchStart(rounded(coefficients), rounded((root + root.T) / 2), tolerance)


def start_at_mode(
    mode: Floats, information: Floats, tolerance: float, lacking: float, stretch: float = 1
) -> SearchStart:
    """With few events or few at risk, draws lack a share of the score's variance.

    Moving the prior's centre adds to the score, so its draws make up for that share, or for what is
    left of it if the results are to be multiplied by `stretch` about the mode.
    """
    prior, kept = np.eye(mode.size), 1 / stretch**2
    noise: Any = np.linalg.cholesky(kept * prior + max(lacking - (1 - kept), 0) * information)
    return start_at(mode, information + prior, tolerance)._replace(noise=rounded(noise))


def rounded(values: Floats) -> Floats:
    """To nine digits of the largest, so that draws do not depend on how a CPU's BLAS rounds."""
    unit = np.ldexp(1.0, np.frexp(max(values.max(), -values.min()))[1] - _BITS_KEPT)
    result: Floats = np.round(values / unit) * unit
    return result


def single_precision(values: Floats) -> Floats:
    """So that the last digits of a fit, which may differ between CPUs, do not change the draws."""
    return values.astype(np.float32).astype(np.float64, order="C")
