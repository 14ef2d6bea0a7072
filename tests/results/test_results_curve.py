"""Credible bands, checked on curves that they were not made from."""

import pickle

import numpy as np
import pytest
from scipy import stats

import betastacy as bs
from betastacy._results import Curve, bands


def dirichlet_curves(rng, size, shapes):
    weights = rng.dirichlet(shapes, size)
    return np.cumsum(weights[:, ::-1], axis=1)[:, -2::-1]


def regular(rng, size):
    return dirichlet_curves(rng, size, np.full(41, 3.0))


def skewed(rng, size):
    return dirichlet_curves(rng, size, np.full(41, 0.1))


def degenerate(rng, size):
    """Exactly 1, then 1 in most draws, then flat stretches, then exactly 0."""
    early = np.where(rng.random((size, 1)) < 0.01, 0.99, 1.0)
    steps = 0.9 * np.repeat(dirichlet_curves(rng, size, np.ones(8)), 3, axis=1)
    return np.hstack([np.ones((size, 2)), early, steps, np.zeros((size, 2))])


def curve_of(draws, level=0.95):
    return Curve(np.arange(draws.shape[1]), draws.mean(axis=0), *bands(draws, level), level, 30.0)


def coverage(curve, fresh):
    inside = (curve.simultaneous_lower <= fresh) & (fresh <= curve.simultaneous_upper)
    return inside.all(axis=1).mean()


@pytest.mark.parametrize("law", [regular, skewed, degenerate])
@pytest.mark.parametrize("level", [0.5, 0.95])
def test_simultaneous_band_holds_its_share_of_fresh_curves(law, level):
    rng, size = np.random.default_rng(1), 20_000
    curve = curve_of(law(rng, size), level)
    error = np.sqrt(2 * level * (1 - level) / size)  # from the band's draws, and the fresh ones
    assert coverage(curve, law(rng, size)) == pytest.approx(level, abs=5 * error)
    edges = [curve.simultaneous_lower, curve.lower, curve.upper, curve.simultaneous_upper]
    assert np.all(np.diff(edges, axis=0) >= 0)
    assert np.all(np.diff(edges, axis=1) <= 0)
    assert 0 <= np.min(edges) <= np.max(edges) <= 1


@pytest.mark.parametrize("law", [regular, skewed, degenerate])
@pytest.mark.parametrize("size", [1, 2, 10, 50, 200, 1000])
def test_few_draws_err_on_the_wide_side(law, size):
    rng = np.random.default_rng(2)
    fresh = law(rng, 2000)
    shares = [coverage(curve_of(law(rng, size)), fresh) for _ in range(15)]
    error = np.sqrt(0.95 * 0.05 / fresh.shape[0] + np.var(shares) / len(shares))
    assert np.mean(shares) > 0.95 - 5 * error


def test_pointwise_band_is_the_beta_interval():
    size = 20_000
    curve = curve_of(regular(np.random.default_rng(3), size), 0.9)
    before = 3.0 * np.arange(1, 41)
    law = stats.beta(123 - before, before)
    error = 5 * np.sqrt(0.05 * 0.95 / size)
    np.testing.assert_allclose(law.cdf(curve.lower), 0.05, atol=error)
    np.testing.assert_allclose(law.cdf(curve.upper), 0.95, atol=error)


def test_certain_values_have_no_width():
    curve = curve_of(degenerate(np.random.default_rng(4), 5000))
    assert curve.simultaneous_lower[0] == 1
    assert curve.simultaneous_upper[-1] == 0


def test_display_and_transport():
    curve = curve_of(regular(np.random.default_rng(5), 500))
    assert "40 times, 11 of them shown" in repr(curve)
    assert "39 *" in repr(curve)
    assert f"{curve.mean[0]:.4f}" in curve._repr_html_()
    frame = pickle.loads(pickle.dumps(curve)).to_pandas()
    np.testing.assert_array_equal(frame["simultaneous_upper"], curve.simultaneous_upper)


@pytest.mark.parametrize(
    "model",
    [
        bs.fit("years", "died", data=bs.load_pbc()),
        bs.BetaStacy(bs.Exponential(median=10)).update([1, 2, 2, 3, 4], [1, 0, 1, 1, 0]),
    ],
    ids=["PBC", "five rows"],
)
def test_a_models_band_holds_its_share_of_fresh_draws(model, rng):
    size, times = 20_000, np.linspace(0, 16, 30)  # some are past the last observation
    curve = model.curve(times, size, level=0.9, rng=rng)
    fresh = model.sample({"s": bs.survival(times)}, size, rng=rng)["s"]
    assert coverage(curve, fresh) == pytest.approx(0.9, abs=5 * np.sqrt(2 * 0.09 / size))
    np.testing.assert_array_equal(curve.mean, model.sf(times))
