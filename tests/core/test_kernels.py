"""The vector kernels: elementary functions to rounding error, and variates in law."""

import numpy as np
import pytest
from reference.montecarlo import (
    ALARM,
    LEVELS,
    assert_cdf,
    assert_ks,
    assert_moments,
    assert_uncorrelated,
)
from scipy import special, stats

from betastacy._core.kernels import Kernels, available, in_use


@pytest.fixture
def kernels(rng):
    """One build serves for the laws, since all give the same bits."""
    return Kernels(in_use, int(rng.integers(2**62)))


def arguments(function, rng):
    tiny = 10.0 ** rng.uniform(-300, 0, 5000)
    if function == "log":
        near_one = 1 + rng.choice([-1, 1], 5000) * 10.0 ** rng.uniform(-16, -0.01, 5000)
        wide = 10.0 ** rng.uniform(-307, 308, 5000)
        return np.r_[wide, near_one, rng.uniform(0, 4, 20_000), 2.0 ** np.arange(-1074, 1024)]
    if function == "log1p":
        return np.r_[tiny, -tiny, 1 / tiny, rng.uniform(-1, 3, 20_000), 2.0 ** -np.r_[1:54] - 1]
    return np.r_[tiny, -tiny, rng.uniform(-700, 709, 10_000), rng.uniform(-2, 2, 20_000)]


@pytest.mark.parametrize("name", available)
@pytest.mark.parametrize("function", ["log", "log1p", "exp", "expm1"])
def test_elementary_functions_are_within_a_few_ulps(function, name, rng):
    x = arguments(function, rng)
    expected = getattr(np, function)(x.astype(np.longdouble))
    error = abs(Kernels(name).apply(function, x) - expected)
    assert (error / np.spacing(abs(expected.astype(float)))).max() <= 4


@pytest.mark.parametrize("name", available)
@pytest.mark.parametrize(
    ("function", "x", "expected"),
    [
        ("log", [1, 0, np.inf], [0, -np.inf, np.inf]),
        ("log1p", [0, -1, np.inf], [0, -np.inf, np.inf]),
        ("exp", [0, -800, -1e300, -np.inf, 800, np.inf], [1, 0, 0, 0, np.inf, np.inf]),
        ("expm1", [0, -800, -1e300, -np.inf, 800, np.inf], [0, -1, -1, -1, np.inf, np.inf]),
    ],
)
def test_elementary_functions_at_the_ends(function, x, expected, name):
    assert Kernels(name).apply(function, np.array(x, float)).tolist() == expected


def test_uniforms(kernels, effort):
    u = kernels.variates("uniform", 500_000 * effort)
    assert 0 < u.min() < u.max() < 1
    assert_ks(u, lambda x: x)
    assert_ks(u[:100_000] * 2**24 % 1, lambda x: x, "low bits")
    for lag in 1, 8, 16, 32:
        assert_uncorrelated(u[lag : 50_000 + lag], u[:50_000], f"values {lag} apart")


def test_exponentials(kernels, effort):
    draws = kernels.variates("exponential", 1_000_000 * effort)
    assert_ks(draws, lambda x: -np.expm1(-x))
    assert_moments(draws, (1, 1, 2))


@pytest.mark.parametrize(
    ("a", "b"), [(32, 1), (5e4, 1), (230, 8), (600, 30.5), (3e4, 3e3), (1e12, 1e7), (20, 9)]
)
def test_quick_betas(a, b, kernels, effort):
    draws, law = kernels.variates("quick_beta", 2_000_000 * effort, a, b), stats.beta(a, b)
    assert_cdf(draws, law.cdf, law.ppf(LEVELS))
    assert_moments((draws - law.mean()) / law.std(), (0, 1, float(law.stats("s"))))


def test_exponentials_fill_the_ziggurat(kernels, effort):
    """An error in its slivers, its cap or its tail would hide from the KS test."""
    draws = kernels.variates("exponential", 10_000_000 * effort)
    counts = np.bincount((np.exp(-draws) * 4000).astype(int), minlength=4000)
    assert stats.chisquare(counts).pvalue > ALARM
    assert_ks(draws[draws > 8] - 8, stats.expon.cdf, "the tail")
    assert_cdf(draws, stats.expon.cdf, [1e-5, 0.01, 0.05, 0.1, 7, 8, 9, 10, 12, 14])


@pytest.mark.parametrize("shape", [1, 1.001, 2, 7.5, 1e3, 1e9])
def test_gammas(shape, kernels, effort):
    draws = kernels.variates("gamma", 200_000 * effort, shape)
    assert_ks(draws, stats.gamma(shape).cdf)
    assert_moments(draws, (shape, shape, 2 * shape))


def assert_beta(draws, a, b):
    """At points placed by the law of the log odds. The kernels round about 1e-260 to 0."""
    assert ((draws >= 0) & (draws <= 1)).all()
    spread = np.sqrt(special.polygamma(1, [max(a, 1e-3), max(b, 1e-3)]).sum())
    centre = special.digamma(max(a, 1e-3)) - special.digamma(max(b, 1e-3))
    odds = np.r_[centre + spread * np.linspace(-5, 5, 31), -600, -100, -20, -5, 0, 5, 20]
    points = special.expit(odds).clip(1e-250, 1 - 1e-12)

    def cdf(x):
        if max(a, b) < 1e-20:  # all the mass is at the two ends
            return np.full(x.size, b / (a + b))
        if min(a, b) > 1e8:  # normal, and too much for betainc in SciPy 1.11
            return special.ndtr((special.logit(x) - centre) / spread)
        return special.betainc(a, b, x)

    assert_cdf(draws, cdf, points, f"Beta({a:g}, {b:g})")


SHAPES = [1e-300, 1e-100, 1e-8, 1e-3, 0.1, 0.999, 1, 1.001, 2, 3, 4, 7.5, 50, 1e3, 1e6, 1e9]


@pytest.mark.parametrize("kernel", ["beta", "beta_each"])
@pytest.mark.parametrize("a", SHAPES)
def test_betas_of_every_size(a, kernel, kernels, effort):
    for b in [*SHAPES, 3 * a]:
        assert_beta(kernels.variates(kernel, 20_000 * effort, a, b), a, b)


@pytest.mark.parametrize("deaths", [1, 2, 3, 4, 5, 8, 9, 16, 17, 50])
def test_betas_of_event_times(deaths, kernels, effort):
    """These are most of the work, and have short cuts that change at powers of 2."""
    for survivors in 0.4, 5, 15.9, 16, 63.9, 64, 255, 256.5, 1023, 1024, 1e5:
        draws = kernels.variates("beta", 50_000 * effort, survivors, deaths)
        assert_beta(draws, survivors, deaths)
        assert_moments(draws, stats.beta.stats(survivors, deaths))


def test_betas_with_a_different_shape_in_each_lane(kernels, effort):
    a, b = [1e-300, 0.02, 0.7, 1, 30, 1e9, 0, 2, 5], [2e-300, 4, 0.3, 1e4, 2, 1e9, 1, 0, 1e-3]
    size = 40_000 * effort
    draws = kernels.variates("beta_each", 9 * size, np.tile(a, size), np.tile(b, size))
    for column, first, second in zip(draws.reshape(size, 9).T, a, b, strict=True):
        if first and second:
            assert_beta(column, first, second)
        else:
            assert (column == (second == 0)).all()


def assert_binomial(draws, trials, p):
    assert ((draws >= 0) & (draws <= trials) & (draws % 1 == 0)).all()
    points = np.floor(trials * p + np.sqrt(trials * p * (1 - p)) * stats.norm.ppf(LEVELS))
    assert_cdf(draws, lambda k: stats.binom.cdf(k, trials, p), np.r_[0, 1, 2, trials - 1, points])


@pytest.mark.parametrize("trials", [0, 1, 2, 9, 25, 64, 200, 1000, 10**6, 10**12])
def test_binomials(trials, kernels, effort):
    by_mean = [mean / trials for mean in (0.3, 4, 9.9, 10.1, 17, 31, 70) if mean < trials]
    for p in 0, 1e-300, 1e-9, 0.02, 0.5, 0.51, 0.97, 1 - 2.0**-30, 1, *by_mean:
        assert_binomial(kernels.variates("binomial", 25_000 * effort, trials, p), trials, p)


@pytest.mark.parametrize("p", [0.004, 0.3, 0.9])
def test_binomials_with_different_trials_in_each_lane(p, kernels, effort):
    trials, size = [0, 1, 7, 40, 900, 10**5, 10**10], 30_000 * effort
    columns = kernels.variates("binomial", 7 * size, np.tile(trials, size), p).reshape(size, 7).T
    for column, each in zip(columns, trials, strict=True):
        assert_binomial(column, each, p)


@pytest.mark.parametrize("name", available)
def test_every_build_gives_the_portable_bits(name):
    def everything(kernels):
        rng, values, draw = np.random.default_rng(0), [], kernels.variates
        for function in "log", "log1p", "exp", "expm1":
            values.append(kernels.apply(function, arguments(function, rng)))
        for size in 1, 2, 7, 33, 513, 1000:
            values += [draw("uniform", size), draw("exponential", size), draw("gamma", size, 2.5)]
            values += [draw("beta", size, a, b) for a in SHAPES for b in SHAPES]
            values.append(draw("beta_each", size, *rng.choice(SHAPES, (2, size))))
            trials = np.floor(10 ** rng.uniform(-1, rng.choice([2, 12]), size))
            values += [draw("binomial", size, trials, p) for p in (1e-9, 0.01, 0.4, 0.99)]
        return np.concatenate(values).view(np.uint64)

    np.testing.assert_array_equal(everything(Kernels(name, 5)), everything(Kernels("portable", 5)))
