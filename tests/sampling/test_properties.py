"""What must hold for any prior, data and sampler, tried on random and often extreme ones."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference.cases import CASES, FIVE_ROWS, fading
from reference.montecarlo import assert_mean, assert_same_law
from scipy import stats

import betastacy as bs

pytestmark = pytest.mark.filterwarnings("ignore::betastacy.BetaStacyWarning")
trials = pytest.mark.parametrize("trial", range(30))


def random_mean(rng, unit=1.0):
    shape, scale = 10 ** rng.uniform(-1, 1.3), unit * 10 ** rng.uniform(-0.5, 1.5)
    discrete = bs.Discrete(unit * np.array([0, 1, 2.5, 4, 4096]), rng.dirichlet(np.ones(5)))
    continuous = [
        lambda: bs.Exponential(mean=scale),
        lambda: bs.Weibull(shape=shape, scale=scale),
        lambda: bs.LogNormal(median=scale, sigma=shape),
        lambda: bs.LogLogistic(shape=shape, scale=scale),
        lambda: bs.Gamma(shape=shape, scale=scale),
        lambda: bs.Gompertz(shape=shape / scale, rate=0.1 / scale),
        lambda: bs.PiecewiseExponential([unit, 3 * unit], np.array([shape, 0, 1]) / scale),
        lambda: stats.lomax(shape, loc=unit, scale=scale),
    ][rng.integers(8)]()
    blend = bs.Blend(discrete, continuous, discrete_share=rng.uniform(0.01, 0.99))
    return [discrete, blend, continuous, continuous][rng.integers(4)]


def random_prior(rng, unit=1.0):
    c = 10 ** (rng.uniform(-300, -2) if rng.random() < 0.15 else rng.uniform(-2, 1.5))
    steps = bs.Steps([unit, 2.2 * unit], c * rng.uniform(1, 3, 3) ** 2)
    precision = [c, c, steps, lambda t: c * fading(t / unit)][rng.integers(4)]
    return bs.BetaStacy(random_mean(rng, unit), precision)


def random_rows(rng):
    n, step = rng.choice([1, 2, 5, 30, 300]), rng.choice([2.0**-20, 0.5, 4])
    return np.round(rng.exponential(4, n) / step) * step, rng.random(n) < rng.uniform(-0.2, 1.2)


def random_sampler(rng):
    return [
        {},
        {"method": "exact"},
        {"method": "bootstrap"},
        {"method": "bootstrap", "m": int(10 ** rng.uniform(0, 3))},
        {"method": "grid", "grid_size": int(10 ** rng.uniform(0, 2.5))},
        {"population": int(10 ** rng.uniform(2.5, 9))},
    ][rng.integers(6)]


def random_posterior(rng):
    prior = random_prior(rng)
    return prior if rng.random() < 0.15 else prior.update(*random_rows(rng))


TIMES = np.r_[0, 1e-9, 0.5, 1, 2, 2.5, 4, 7, 20, 100]


@pytest.mark.parametrize("trial", range(80))
def test_curves_never_rise_and_areas_fit_under_them(trial, rng):
    model, options = random_posterior(rng), random_sampler(rng)
    wanted = {"survival": bs.survival(TIMES), "rmst": bs.rmst(TIMES)}
    if options.get("method") != "grid" and trial % 2:
        wanted |= {"quantile": bs.quantile([1e-9, 0.3, 0.5, 1 - 1e-9]), "mean": bs.mean()}
    draws = model.sample(wanted, int(rng.choice([1, 7, 33, 300])), rng=rng, **options)
    survival, areas = draws["survival"], np.diff(draws["rmst"])
    assert (np.diff(survival, prepend=1, append=0) <= 0).all()
    assert (areas <= survival[:, :-1] * np.diff(TIMES) + 1e-12).all()
    assert (areas >= survival[:, 1:] * np.diff(TIMES) - 1e-12).all()
    if "mean" in draws:
        assert (draws["quantile"][:, 1:] >= draws["quantile"][:, :-1]).all()
        assert (draws["mean"] >= draws["rmst"][:, -1] * (1 - 1e-12)).all()
    assert (np.diff(model.sf(TIMES), prepend=1, append=0) <= 0).all()


@trials
def test_draws_average_to_the_posterior_mean(trial, rng):
    """The slack, Bernstein's, is for rare large jumps that a sample may miss."""
    model, options, size = random_posterior(rng), random_sampler(rng), 1500
    t = rng.choice(TIMES[2:])
    if "population" in options:
        options["population"] = 10**9
    wanted = {"survival": bs.survival(t)} | ({"rmst": bs.rmst(t)} if trial % 2 else {})
    draws = model.sample(wanted, size, rng=rng, **options)
    mean, sd = model.survival_moments(t)
    assert_mean(draws["survival"], mean, sd=sd, slack=10 / size)
    if "rmst" in draws and options.get("method") != "grid":
        mean, sd = model.rmst_moments(t)
        assert_mean(draws["rmst"], mean, sd=sd, slack=10 * t / size)


@trials
def test_weights_sum_to_one_on_ordered_atoms(trial, rng):
    model, options = random_posterior(rng), random_sampler(rng)
    horizon = 6 if options.get("method") == "grid" or trial % 2 else np.inf
    batches = list(model.sample_atoms(70, horizon=horizon, rng=rng, **options))
    assert sum(len(atoms) for atoms, _ in batches) == 70
    for atoms, weights in batches:
        assert_allclose(weights.sum(axis=1), 1, rtol=1e-12)
        assert (weights >= 0).all()
        assert (atoms[:, 1:] >= atoms[:, :-1]).all()
        assert (((atoms >= 0) & (atoms <= horizon)) | (atoms == np.inf)).all()
        assert ((weights > 0).sum(axis=1) <= options.get("m", np.inf)).all()


def assert_same_posterior(first, second, options):
    assert_array_equal(first.sf(TIMES), second.sf(TIMES))
    assert_array_equal(first.precision(TIMES), second.precision(TIMES))
    one, other = (
        model.sample({"rmst": bs.rmst([2, 9])}, 40, rng=1, **options) for model in (first, second)
    )
    assert_array_equal(one["rmst"], other["rmst"])


@trials
def test_row_order_does_not_matter_and_two_updates_equal_one(trial, rng):
    prior, (time, event), options = random_prior(rng), random_rows(rng), random_sampler(rng)
    whole, order = prior.update(time, event), rng.permutation(time.size)
    assert_same_posterior(whole, prior.update(time[order], event[order]), options)
    first, second = np.split(order, [rng.integers(time.size + 1)])
    halfway = prior.update(time[first], event[first])
    before = halfway.sf(TIMES)
    assert_same_posterior(whole, halfway.update(time[second], event[second]), options)
    assert_array_equal(halfway.sf(TIMES), before)
    assert_same_posterior(prior, whole.prior, options)


@pytest.mark.parametrize("trial", range(15))
def test_the_unit_of_time_does_not_matter(trial, rng):
    unit = rng.choice([2.0**-60, 1 / 365.25, 86_400, 2.0**100])
    (time, event), options, twin = random_rows(rng), random_sampler(rng), copy.deepcopy(rng)
    plain = random_prior(rng).update(time, event)
    scaled = random_prior(twin, unit).update(time * unit, event)
    assert_allclose(scaled.sf(TIMES * unit), plain.sf(TIMES), rtol=0, atol=1e-9)
    assert_allclose(
        np.divide(scaled.rmst_moments(8 * unit), unit), plain.rmst_moments(8), 1e-7, 1e-6
    )
    first = scaled.sample({"rmst": bs.rmst(8 * unit)}, 1000, rng=rng, **options)["rmst"] / unit
    assert_same_law(first, plain.sample({"rmst": bs.rmst(8)}, 1000, rng=rng, **options)["rmst"])


@pytest.mark.parametrize("name", ["placebo", "varying", "steps", "blend"])
def test_a_change_of_precision_equals_a_new_fit(name):
    case = CASES[name]
    direct = bs.BetaStacy(case.mean, 7).update(case.time, case.event)
    assert_same_posterior(case.model.with_precision(7), direct, {})


def test_events_come_before_censorings_at_a_tie():
    time, event = np.array(FIVE_ROWS)
    prior = CASES["steep"].model.prior
    later = prior.update(time + 1e-7 * (1 - event), event)
    assert_allclose(CASES["steep"].model.sf(TIMES), later.sf(TIMES), atol=1e-7)
