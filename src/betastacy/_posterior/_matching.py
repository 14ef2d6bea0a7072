"""Weights exp(λ·x) that give each group the means of a target."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from scipy.special import logsumexp, softmax

from .._checks import Floats
from .._data import listed, shown
from .._data._covariates import Covariate, level_text
from .._data._patients import setting
from .._message import mention, remedy
from ._adjustment import Adjustment, design_matrix, in_group, rounded_tilt
from ._newton import start_at
from ._propensities import independent_columns

_MOST_STEPS = 100
_NO_VARIANCE = 1e-12
_TOLERANCE = 0.2  # standard errors, at most
_ROUNDING = 0.005  # of a share that was published as a whole percent


def checked_target(given: Any, covariates: Sequence[Covariate]) -> dict[str, float]:
    """The mean of each of `Covariate.terms`, by its name. Checking that again changes nothing."""
    cells: dict[str, Any] = {}
    for key, value in given.items():
        shares = value.items() if hasattr(value, "items") else ()
        cells |= {f"{key} = {level_text(k)}": one for k, one in shares} or {str(key): value}
    terms = [[name for name, _ in one.terms()] for one in covariates]
    if wrong := sorted(cells.keys() ^ {name for names in terms for name in names}):
        raise ValueError(
            mention("target") + f" and the covariates differ in {listed(wrong)}. Give a mean for "
            "each numeric one, and for each categorical one "
            + remedy("shares", "a mapping of all its levels to shares")
            + "."
        )
    means: dict[str, float] = {}
    for one, names in zip(covariates, terms, strict=True):
        values = np.array([setting(cells[name], Covariate(name, one.values)) for name in names])
        if one.levels and abs(values.sum() - 1) > _ROUNDING * len(names) + 1e-9:
            raise ValueError(
                mention("target") + f" has shares of {shown(one.name)} that sum to "
                f"{values.sum():.6g}, and not to 1. Give shares, not percents."
            )
        total = round(values.sum(), 12) if one.levels else 1
        means |= dict(zip(names, (values / total).tolist(), strict=True))
    return means


def matching(
    covariates: Sequence[Covariate],
    group: NDArray[np.intp],
    size: Floats,
    target: dict[str, float],
    labels: Sequence[Hashable],
    kept: NDArray[np.intp],
) -> Adjustment:
    """As `adjustment`. `target` has the mean of each term, and the result's `x` is less that."""
    members, terms = [np.flatnonzero(group[kept] == k) for k in range(len(labels))], []
    for one in covariates:
        for place, (name, values) in enumerate(one.terms()):
            for label, own in zip(labels, members, strict=True):
                _check_range(name, values[kept[own]], target[name], label)
            if place or len(one.levels or ()) < 2:
                terms.append(Covariate(name, np.append(values[kept], target[name])))
    names, x, left_out = design_matrix(terms, np.arange(kept.size + 1), len(labels))
    x[:, 1:] -= x[-1, 1:]
    slopes, tilt, hessians = np.zeros((len(labels), len(names))), np.empty(kept.size), []
    for label, own, slope in zip(labels, members, slopes, strict=True):
        used = 1 + np.array(independent_columns(x[own, 1:].T @ x[own, 1:] / own.size), np.intp)
        hessians.append(np.eye(len(names)))
        slope[used], hessians[-1][np.ix_(used, used)] = _solved(
            x[np.ix_(own, used)], np.log(size[kept[own]]), np.take(names, used), label
        )
        tilt[own] = rounded_tilt(np.exp(x[own] @ slope))
    start = start_at(slopes, block_diag(*hessians), _TOLERANCE / np.sqrt(size.sum()))
    return Adjustment(kept, x, start, tilt, left_out, np.zeros(len(labels)))


def _solved(
    x: Floats, log_size: Floats, names: NDArray[np.str_], label: Hashable
) -> tuple[Floats, Floats]:
    """The λ at which the means are 0, by Newton's method, and the covariance under its weights.

    With no solution the weights gather on an edge of the data, across which they leave no variance.
    """
    slope = np.zeros(x.shape[1])
    for _ in range(_MOST_STEPS):
        weights = softmax(logs := log_size + x @ slope)
        centred = x - weights @ x
        variances, axes = np.linalg.eigh(covariance := centred.T * weights @ centred)
        step = axes @ (weights @ x @ axes / np.maximum(variances, _NO_VARIANCE))
        if (variances > _NO_VARIANCE).all() and step @ covariance @ step < 1e-18:
            return slope, covariance
        while logsumexp(logs - x @ step / 2) < logsumexp(logs - x @ step) - 1e-13:
            step /= 2
        slope -= step
    raise ValueError(
        mention("target") + f" is outside the data{in_group(label)}, or on their edge: no weights "
        f"give the means of {listed(names[abs(slope) > abs(slope).max() / 10].tolist())} together. "
        "Check them, or match on fewer covariates."
    )


def _check_range(name: str, values: Floats, mean: float, label: Hashable) -> None:
    low, high = float(values.min()), float(values.max())
    if not (low < mean < high or low == mean == high):
        percent = "Give a share, not a percent. " * (high == 1 < mean <= 100)
        raise ValueError(
            mention("target") + f" has a mean of {mean:.10g} for {shown(name)}, whose range"
            f"{in_group(label)} is {low:.10g} to {high:.10g}. {percent}Weights can give only a "
            "mean strictly inside it. To exclude a kind of subject, leave out their rows."
        )
