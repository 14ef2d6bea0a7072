"""The compiled passes over draws, and the bands that use them, against plain sorting."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import betastacy as bs
from betastacy._core.tallies import quantiles, running, sums
from betastacy._results import bands
from betastacy._results._bands import _tails

INF = np.inf
SHARES = 0, 1e-9, 0.025, 0.025, 0.0251, 0.5, 0.975, 1
LAWS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "narrow": lambda rng, shape: 1 + 1e-15 * rng.normal(size=shape),
    "heavy": lambda rng, shape: rng.standard_cauchy(shape) ** 5,
    "huge": lambda rng, shape: 1.7e308 * rng.uniform(-1, 1, shape),
    "tiny": lambda rng, shape: 1e-310 * rng.random(shape),
    "tied": lambda rng, shape: rng.poisson(3, shape) - 2.0,
    "mostly one value": lambda rng, shape: np.minimum(50 * rng.random(shape), 1),
    "constant": lambda rng, shape: np.full(shape, 0.3),
    "rising": lambda rng, shape: np.sort(rng.random(shape), axis=0),
    "narrowing": lambda rng, shape: (rng.normal(size=shape).T / np.arange(1, shape[0] + 1)).T,
}
laws = pytest.mark.parametrize("law", LAWS)
sizes = pytest.mark.parametrize("size", [1, 2, 3, 41, 300, 5001])


def by_sorting(values):
    """Only the end nearer to a share counts if the two are infinite, or either if they agree."""
    ordered, found = np.sort(values).tolist(), []
    for share in SHARES:
        place = share * (len(ordered) - 1)
        low, high, part = ordered[math.floor(place)], ordered[math.ceil(place)], place % 1
        nearer = low == high or (low == -INF and high == INF)
        found.append((high if part >= 0.5 else low) if nearer else low * (1 - part) + high * part)
    return found


@laws
@sizes
def test_quantiles(law, size, rng):
    values = LAWS[law](rng, (size,))
    given = values.copy()
    assert quantiles(given, SHARES) == by_sorting(values)
    assert_array_equal(given, values)
    if law != "huge":
        expected = np.quantile(values, SHARES)
        assert_allclose(quantiles(values, SHARES), expected, rtol=1e-9, atol=1e-320)


@sizes
@pytest.mark.parametrize("share", [0.01, 0.6, 1])
@pytest.mark.parametrize("odd", [[INF], [-INF], [np.nan], [-INF, INF], [-INF, INF, np.nan]])
def test_quantiles_of_values_that_are_not_finite(size, share, odd, rng):
    values = np.where(rng.random(size) < share, rng.choice(odd, size), rng.normal(size=size))
    assert_array_equal(quantiles(values, SHARES), by_sorting(values))


@pytest.mark.parametrize(
    ("size", "shares"), [(0, (0.5,)), (5, (-0.1,)), (5, (1.1,)), (5, (0.6, 0.5)), (5, (np.nan,))]
)
def test_quantiles_refuse_what_would_lie_outside(size, shares):
    with pytest.raises(ValueError, match="shares"):
        quantiles(np.ones(size), shares)


@sizes
def test_sums(size, rng):
    values = rng.random(size)
    expected = math.fsum(values / 4 + 1), math.fsum((values / 4 + 1) ** 2)
    assert_allclose(sums(values, 0.25, -1), expected, rtol=1e-13)


@laws
@sizes
@pytest.mark.parametrize("share", [0, 0.025, 0.5, 1])
def test_tails(law, size, share, rng):
    """The first draws mislead under the rising and the narrowing law."""
    draws, count = LAWS[law](rng, (size, 3)), max(int(share * size), 1)
    ends, depths = _tails(draws, count)
    sides = np.hstack([draws, -draws]).T
    assert_array_equal(ends, np.sort(sides)[:, :count])
    others = [np.sort(side).searchsorted(side, "right") - 1 for side in sides]
    assert_array_equal(depths, np.min(others, axis=0).clip(max=count))


@sizes
@pytest.mark.parametrize("level", [1e-9, 0.5, 0.95, 1 - 1e-9])
def test_pointwise_bands(size, level, rng):
    draws = rng.random((size, 8)).round(3)[:, ::2]
    expected = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    assert_allclose(bands(draws, level)[:2], expected, atol=1e-12)


def test_bands_refuse_a_time_with_no_defined_draw():
    with pytest.raises(ValueError, match="NaN"):
        bands(np.full((50, 2), np.nan), 0.95)


def test_running_totals(rng):
    time, event, entry = rng.integers(2, 30, 80), rng.random(80) < 0.6, rng.integers(2, size=80)
    model = bs.fit(time, event, entry=entry)
    table = model.risk_table()
    steps = table.events / np.where(table.events, table.at_risk, 1)
    assert_allclose(running(model._law.table), [table.time, table.events.cumsum(), steps.cumsum()])
    assert running(bs.BetaStacy(bs.Exponential(rate=1))._law.table).shape == (3, 0)
