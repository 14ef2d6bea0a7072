"""From a Cox model's covariates to its columns, with their names and their prior."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, whole
from .._data import listed, shown
from .._data._covariates import MOST_COVARIATES, Covariate, level_text
from .._data._patients import level_of
from .._message import Message, mention
from ._weighting import Weighting

PRIOR_SD = 2  # of a log hazard ratio: between two levels, or over two sds of a number
_KNOTS, _MOST_KNOTS = 4, 10


class Formula(NamedTuple):
    """The arguments of `fit_cox` that shape its columns, in one form."""

    interactions: tuple[tuple[str, str], ...]
    splines: dict[str, int]
    reference: dict[str, str]


class Regressor(NamedTuple):
    """How one covariate enters. All its columns are 0 at its `reference`.

    Attributes
    ----------
    levels
        Its categories, or the knots of its spline. There is a column for each but the reference.
    reference
        The place of one of those or, for a plain number, its lower value or its mean.
    scale
        A plain number's column is in units of this: the gap between its two values, or two sds.
    """

    name: str
    levels: tuple[str, ...] | tuple[float, ...]
    reference: float
    scale: float = 1.0

    @property
    def is_spline(self) -> bool:
        return bool(self.levels) and not isinstance(self.levels[0], str)

    def names(self) -> list[str]:
        others = (self.at(k) for k in range(len(self.levels)) if k != self.reference)
        return list(others) if self.levels else [self.name]

    def at(self, place: float) -> str:
        """In words: one of the levels by its place, or else a number."""
        value = self.levels[int(place)] if self.levels else place
        return f"{self.name} = {level_text(value)}"

    def columns(self, values: NDArray[Any]) -> Floats:
        if not self.levels:
            return np.array([values / self.scale - self.reference / self.scale])
        others = np.delete(np.arange(len(self.levels)), int(self.reference))
        if not self.is_spline:
            return np.array(others[:, None] == values, np.float64)
        from scipy.interpolate import CubicSpline

        # Each column is 1 at its own knot and 0 at the others, and straight beyond the outer ones.
        knots, x = (np.divide(one, self.scale) for one in (self.levels, values))
        spline = CubicSpline(knots, np.eye(knots.size)[others], axis=1, bc_type="natural")
        inside = np.clip(x, knots[0], knots[-1])
        columns: Floats = spline(inside) + spline(inside, 1) * (x - inside)
        return columns

    def correlation(self) -> Floats:
        """Of its coefficients' prior, which is then the same for any reference."""
        return (np.eye(len(self.names())) + 1) / 2


class ModelColumns(NamedTuple):
    """A term is one regressor, or the product of two. Each has one or more columns."""

    terms: tuple[tuple[Regressor, ...], ...]

    def names(self) -> list[tuple[str, str]]:
        """For each column, its term and its own name."""
        return [
            (" × ".join(one.name for one in term), name)
            for term in self.terms
            for name in functools.reduce(_products, (one.names() for one in term))
        ]

    def values(self, covariates: Mapping[str, NDArray[Any]]) -> Floats:
        """Columns × rows. A covariate may have one value for all the rows."""
        own = {one.name: one.columns(covariates[one.name]) for one, *more in self.terms if not more}
        size = max(values.size for values in covariates.values())
        rows = []
        for first, *second in self.terms:
            factors = own[second[0].name] if second else [1.0]
            rows += [np.broadcast_to(a * b, size) for a in own[first.name] for b in factors]
        return np.array(rows).reshape(len(rows), size)

    def units(self) -> Floats:
        """What each column's coefficient is divided by, to be for one unit of the data."""
        scales = ([1 if one.levels else one.scale for one in term] for term in self.terms)
        sizes = [np.prod([len(one.names()) for one in term]) for term in self.terms]
        return np.repeat([float(np.prod(own)) for own in scales], sizes)

    def prior(self) -> Floats:
        """The covariance of the columns' coefficients."""
        covariance, start = np.zeros((len(self.names()),) * 2), 0
        for first, *second in self.terms:
            block = np.kron(first.correlation(), second[0].correlation() if second else 1)
            own, start = slice(start, start + len(block)), start + len(block)
            covariance[own, own] = PRIOR_SD**2 * block
        return covariance


def _products(first: list[str], second: list[str]) -> list[str]:
    return [f"{a} × {b}" for a in first for b in second]


def formula_of(
    covariates: Sequence[Covariate], interactions: Any, splines: Any, reference: Any
) -> Formula:
    """Check the arguments against the covariates."""
    by_name = {one.name: one for one in covariates}
    if len(by_name) < len(covariates):
        raise ValueError(Message("`covariates` has two columns of the same name. Give each once."))

    def known(name: Any, argument: str) -> Covariate:
        if str(name) not in by_name:
            raise ValueError(
                mention(argument)
                + f" names {shown(name)}, which is not one of the covariates: {listed([*by_name])}."
            )
        return by_name[str(name)]

    pairs = _items(interactions)
    pairs = [pairs] if len(pairs) == 2 and all(isinstance(one, str) for one in pairs) else pairs
    if any(len({*map(str, _items(pair))}) != 2 or len(pair) != 2 for pair in pairs):
        raise ValueError(Message("`interactions` must list pairs of different covariates."))
    named = (tuple(known(name, "interactions").name for name in pair) for pair in pairs)
    products = {frozenset(pair): (pair[0], pair[1]) for pair in named}
    knots = splines if isinstance(splines, Mapping) else dict.fromkeys(_items(splines), _KNOTS)
    knots = {
        known(k, "splines").name: whole(n, "splines", 3, _MOST_KNOTS) for k, n in knots.items()
    }
    if not isinstance(reference or {}, Mapping):
        raise TypeError(Message("`reference` must map the name of a covariate to a category."))
    levels = {}
    for name, level in (reference or {}).items():
        if (one := known(name, "reference")).levels is None:
            raise ValueError(
                f"{shown(name)} is read as numbers, so it has no reference category. If they are "
                "codes, write them as words or make the column categorical."
            )
        levels[one.name] = level_of(level, one.name, one.levels)
    return Formula(tuple(products.values()), knots, levels)


def _items(given: Any) -> list[Any]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


def columns_of(covariates: Sequence[Covariate], formula: Formula, study: Weighting) -> ModelColumns:
    weights = np.bincount(study.source, study.size * study.rows["shape"], study.inputs[0].time.size)
    own = {one.name: _regressor(one, formula, weights / weights.sum()) for one in covariates}
    products = ((own[first], own[second]) for first, second in formula.interactions)
    columns = ModelColumns((*((one,) for one in own.values()), *products))
    count = sum(np.prod([len(one.names()) for one in term]) for term in columns.terms)
    if count > MOST_COVARIATES:
        raise ValueError(
            f"The model needs {count:,} columns, with one for each category, and the limit is "
            f"{MOST_COVARIATES}. Merge the rare categories, or give them as strata."
        )
    return columns


def _regressor(one: Covariate, formula: Formula, shares: Floats) -> Regressor:
    count, values = formula.splines.get(one.name, 0), one.values
    if one.levels is not None and not count:
        chosen = formula.reference.get(one.name, one.levels[0])
        return Regressor(one.name, one.levels, one.levels.index(chosen))
    low, high = float(values.min()), float(values.max())
    if not count and high / 2 - low / 2 <= 1e-13 * max(-low, high):  # constant, but for rounding
        return Regressor(one.name, (), low, np.inf)
    if not count and ((values == low) | (values == high)).all():
        return Regressor(one.name, (), low, high - low)
    size = max(-low, high) or 1  # so that no square overflows
    mean = float(shares @ (values / size))
    mean, sd = size * mean, size * float(np.sqrt(shares @ (values / size - mean) ** 2)) or size
    digits = 1 - int(np.floor(np.log10(sd)))
    if not count:
        return Regressor(one.name, (), round(mean, digits), 2 * sd)
    levels = np.linspace(0.05, 0.95, count) if count > 3 else np.array([0.1, 0.5, 0.9])  # Harrell's
    distinct, codes = np.unique(values, return_inverse=True)
    for below in np.bincount(codes, shares).cumsum(), np.linspace(0, 1, distinct.size + 1)[1:]:
        knots = {round(x, digits + 1) for x in distinct[below.searchsorted(levels - 1e-9)].tolist()}
        if len(knots) == count and one.levels is None:
            return Regressor(one.name, tuple(sorted(knots)), (count - 1) // 2, sd)
    raise ValueError(
        f"{shown(one.name)} is categories, or has too few different numbers for a spline with "
        f"{count} knots. Leave it out of " + mention("splines") + "."
    )
