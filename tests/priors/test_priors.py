"""Every kind of prior mean, against SciPy's own functions and the closed forms."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference.cases import FIVE_ROWS, Case, fading
from reference.closed_forms import Truth
from reference.montecarlo import LEVELS, assert_cdf, assert_mean, assert_moments
from scipy import stats

import betastacy as bs


class Piecewise:
    """Hazard 0.3, then 0 from time 1.5, then 0.1 from 2.5."""

    times, hazards = [0, 1.5, 2.5, 2.5 + 1e4], [0, 0.45, 0.45, 0.45 + 1e3]

    def logsf(self, t):
        return -np.interp(t, self.times, self.hazards)

    def ppf(self, q):
        return np.interp(-np.log1p(-q), self.hazards, self.times)

    def isf(self, s):
        return np.interp(-np.log(s), self.hazards, self.times)


BUILT_IN = [
    (bs.Exponential(median=3), stats.expon(scale=3 / math.log(2))),
    (bs.Exponential(rate=0.25), stats.expon(scale=4)),
    (bs.Exponential(mean=7), stats.expon(scale=7)),
    (bs.Weibull(shape=0.2, scale=6), stats.weibull_min(0.2, scale=6)),
    (bs.Weibull(shape=9, scale=4), stats.weibull_min(9, scale=4)),
    (bs.LogNormal(median=3, sigma=0.3), stats.lognorm(0.3, scale=3)),
    (bs.LogNormal(median=5, sigma=3), stats.lognorm(3, scale=5)),
    (bs.LogLogistic(shape=0.7, scale=5), stats.fisk(0.7, scale=5)),
    (bs.LogLogistic(shape=6, scale=3), stats.fisk(6, scale=3)),
    (bs.Gamma(shape=0.15, scale=30), stats.gamma(0.15, scale=30)),
    (bs.Gamma(shape=40, scale=0.1), stats.gamma(40, scale=0.1)),
    (bs.Gompertz(shape=0.5, rate=0.05), stats.gompertz(0.1, scale=2)),
    (bs.Gompertz(shape=1e-4, rate=0.2), stats.gompertz(2000, scale=1e4)),
]
FROZEN = [
    *(twin for _, twin in BUILT_IN[2::2]),
    stats.gamma(a=2, loc=0, scale=3),
    stats.expon(1.5, 4),  # shifted
    stats.weibull_min(0.5, loc=0.5, scale=3),  # with an infinite density where it starts
    stats.uniform(0, 6),
    stats.uniform(1.5, 4),
    stats.beta(0.5, 0.5, scale=7),
    stats.triang(0.3, scale=8),
    stats.halfnorm(scale=4),
    stats.invgauss(2, scale=3),
    stats.gengamma(2, 0.7, scale=2),
    stats.lomax(0.8, scale=3),  # no mean
    stats.pareto(3, scale=1.5),
    stats.halfcauchy(scale=3),
    stats.rv_histogram(([3, 0, 1, 4], [0, 1, 2.5, 3.5, 9]), density=False)(),
]
TIMES = np.array([1e-6, 0.3, 1, 1.4, 1.7, 2, 2.6, 3, 3.7, 4, 4.5, 5.4, 9, 30])


def label(value):
    if isinstance(value, tuple):
        return label(value[0]) or repr(value[0])
    return f"{value.dist.name}{value.args}" if hasattr(value, "dist") else None


def assert_prior_and_posterior(mean, twin, breaks=()):
    prior = bs.BetaStacy(mean, 2)
    assert prior.prior_mean is mean
    assert_allclose(prior.sf(TIMES), np.exp(twin.logsf(TIMES)), rtol=0, atol=1e-10)
    assert_allclose(prior.ppf(LEVELS[2:-2] * 0.999), twin.ppf(LEVELS[2:-2] * 0.999), rtol=1e-7)
    for c in fading, 2:
        truth = Truth(twin, c, *FIVE_ROWS, breaks=breaks)
        model = prior.with_precision(c).update(*FIVE_ROWS)
        assert_allclose(model.sf(TIMES), truth.sf(TIMES), rtol=0, atol=1e-9)
    assert model.rmst_moments(5).mean == pytest.approx(truth.rmst_moments(5)[0], abs=1e-6)


@pytest.mark.parametrize("family", BUILT_IN, ids=label)
def test_built_in_families(family):
    assert_prior_and_posterior(*family)
    mean, twin = family
    tails = twin.ppf([1e-40, 1e-12]), twin.isf([1e-5, 1e-9])
    assert_allclose(bs.BetaStacy(mean).cdf(tails[0]), [1e-40, 1e-12], rtol=1e-9)
    assert_allclose(bs.BetaStacy(mean).sf(tails[1]), [1e-5, 1e-9], rtol=1e-6)


def test_piecewise_exponential_with_a_stretch_of_no_hazard():
    mean = bs.PiecewiseExponential([1.5, 2.5], [0.3, 0, 0.1])
    assert_prior_and_posterior(mean, Piecewise(), breaks=[1.5, 2.5])


@pytest.mark.parametrize("frozen", FROZEN, ids=label)
def test_frozen_scipy_distributions(frozen):
    assert_prior_and_posterior(frozen, frozen, breaks=[0.5, 1.5, 2.4, 2.5, 3.5])


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs SciPy 1.15")
@pytest.mark.parametrize(
    ("make", "twin"),
    [
        (lambda: stats.Uniform(a=0, b=6), stats.uniform(0, 6)),
        (lambda: stats.make_distribution(stats.gamma)(a=2) * 3, stats.gamma(2, scale=3)),
        (lambda: stats.exp(stats.Normal(mu=1, sigma=0.5)), stats.lognorm(0.5, scale=math.e)),
        (
            lambda: stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=2, b=6)]),
            stats.rv_histogram(([1, 0, 1], [0, 1, 2, 6]), density=False)(),
        ),
    ],
    ids=["uniform", "scaled", "transformed", "mixture"],
)
def test_new_style_scipy_distributions(make, twin):
    assert_prior_and_posterior(make(), twin)


DISCRETE = [
    stats.poisson(3),
    stats.geom(0.2),
    stats.binom(9, 0.4),
    stats.nbinom(2, 0.3, loc=1),
    stats.randint(2, 8),
    stats.rv_discrete(values=([0.5, 2, 7], [0.2, 0.3, 0.5]))(),
]


@pytest.mark.parametrize("frozen", DISCRETE, ids=label)
def test_discrete_scipy_distributions(frozen):
    points = np.r_[0, 0.5, 1:400]
    truth = Truth(None, fading, *FIVE_ROWS, points=points, masses=frozen.pmf(points))
    model = bs.BetaStacy(frozen, fading).update(*FIVE_ROWS)
    assert_allclose(model.sf(TIMES), truth.sf(TIMES), rtol=0, atol=1e-12)
    blend = bs.BetaStacy(bs.Blend(frozen, stats.halfnorm(), discrete_share=0.3))
    assert_allclose(
        blend.sf(TIMES), 0.3 * frozen.sf(TIMES) + 0.7 * stats.halfnorm.sf(TIMES), 0, 1e-10
    )


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_a_new_style_discrete_distribution():
    prior = bs.BetaStacy(stats.Binomial(n=9, p=0.4))
    assert_allclose(prior.sf(TIMES), stats.binom.sf(TIMES, 9, 0.4), rtol=1e-12)


def test_discrete_points_are_sorted_and_merged():
    mean = bs.Discrete([3, 1, 3, 8], [0.25, 0.5, 0.25, 0])
    assert mean == bs.Discrete([1, 3], [0.5, 0.5])
    assert bs.BetaStacy(mean).sf([0.9, 1, 2.9, 3]).tolist() == pytest.approx([1, 0.5, 0.5, 0])


@pytest.mark.filterwarnings("ignore:The posterior .* does not exist")
@pytest.mark.parametrize("family", [*BUILT_IN[2:], *((x, x) for x in FROZEN[8::3])], ids=label)
def test_samplers_put_their_jumps_where_the_family_says(family, rng, effort):
    """With m = 1 the bootstrap's G is one point from F*."""
    case = Case(family, 3, [1, 2.2], [0, 0], horizon=4)
    draws = case.model.sample(bs.rmst(4), 10_000 * effort, rng=rng)["rmst(4)"]
    assert_moments(draws, case.truth.rmst_moments(4)[:2])
    with pytest.warns(bs.BetaStacyWarning, match="m=1,"):
        draws = case.model.sample(bs.median(), 10_000 * effort, method="bootstrap", m=1, rng=rng)
    assert_cdf(draws["median"], lambda t: 1 - case.truth.sf(t), family[1].ppf(LEVELS[1:-1]))


@pytest.mark.parametrize(
    ("mean", "one", "missing"),
    [
        (bs.LogLogistic(shape=1, scale=3), bs.mean(), "mean"),
        (bs.LogLogistic(shape=1.5, scale=3), bs.residual_life(1), "variance"),
        (stats.halfcauchy(), bs.mean(), "mean"),
        (stats.lomax(2), bs.variance(), "mean"),
        (stats.pareto(3), bs.moment(2), "variance"),
    ],
)
def test_heavy_tails_warn_of_moments_that_do_not_exist(mean, one, missing, rng):
    prior = bs.BetaStacy(mean)
    prior.sample([bs.rmst(5), bs.survival(5)], 10, rng=rng)
    with pytest.warns(bs.BetaStacyWarning, match=f"posterior {missing} of .* does not exist"):
        draws = prior.sample(one, 1000, rng=rng)[one.name]
    assert (draws >= 0).all()


@pytest.mark.parametrize(
    "value",
    [
        *(mean for mean, _ in BUILT_IN[::2]),
        bs.PiecewiseExponential([1], [0.5, 0.25]),
        bs.Blend(bs.Discrete([0, 2], [0.5, 0.5]), bs.Exponential(median=2), discrete_share=0.25),
        bs.Steps([1, 2], [3, 4, 5]),
    ],
    ids=repr,
)
def test_parameters_are_immutable_values(value):
    copy = pickle.loads(pickle.dumps(value))
    assert copy == value != bs.Exponential(median=99)
    assert hash(copy) == hash(value)
    assert repr(eval(repr(value), vars(bs))) == repr(value)
    with pytest.raises(AttributeError, match="cannot be changed"):
        value.scale = 1


def test_a_quantile_that_passes_the_data_has_the_priors_tail():
    prior = bs.BetaStacy(bs.LogLogistic(shape=1, scale=5))
    with pytest.warns(bs.BetaStacyWarning, match="mean of 'median' does not exist"):
        draws = prior.update([1, 2, 3, 4], [1, 0, 0, 0]).sample(bs.median(), 200, rng=1)
    assert draws.summary().rows[0].mean is None
    inside = prior.update(np.arange(1, 100) / 10).sample(bs.median(), 200, rng=1).summary()
    assert inside.rows[0].sd > 0
    assert not inside.notes


def test_discrete_scipy_distributions_have_a_tail_index():
    heavy = bs.BetaStacy(stats.zipf(2.5))
    with pytest.warns(bs.BetaStacyWarning, match="variance of 'mean' .* order 1.5 or more"):
        heavy.sample(bs.mean(), 1, rng=1)
    blend = bs.Blend(stats.zipf(20), bs.Exponential(rate=1), discrete_share=0.5)
    with pytest.warns(bs.BetaStacyWarning, match="order 19 or more"):
        bs.BetaStacy(blend).sample(bs.moment(10), 1, rng=1)
    for light in stats.poisson(3), stats.geom(0.01), stats.binom(9, 0.5):
        bs.BetaStacy(light).sample(bs.moment(10), 1, rng=1)


def test_an_expectation_ruled_by_a_few_draws_is_remarked_on():
    prior = bs.BetaStacy(bs.LogLogistic(shape=1, scale=5))
    wanted = {"square": bs.expectation(np.square), "bounded": bs.expectation(np.tanh)}
    assert prior.sample(wanted, 2000, rng=1).summary().notes[-1].startswith("square: a few extreme")


def test_a_precision_that_vanishes_where_the_support_ends(rng):
    """Here c F̄ = (3 − t)² / 3, so the mean hazard is (1 − t/3) / ((3 − t)² / 3 + M)."""
    prior = bs.BetaStacy(stats.uniform(0, 3), lambda t: 3 - t)
    posterior = prior.update([1, 2], [1, 0])
    # The hazard of a gap is half the log of the ratio of b at its ends. The event keeps 7/10.
    at_2 = ((4 / 3 + 2) / (3 + 2) * (1 / 3 + 1) / (4 / 3 + 1)) ** 0.5 * 0.7
    assert posterior.sf([2, 2.5, 3]) == pytest.approx([at_2, at_2 / 2, 0], abs=1e-8)
    for method in "exact", "bootstrap":
        wanted = {"s": bs.survival([2, 2.5, 3]), "mean": bs.mean()}
        draws = posterior.sample(wanted, 4000, method=method, rng=rng)
        assert (draws["mean"] <= 3).all()
        for column, expected in zip(draws["s"].T, [at_2, at_2 / 2, 0], strict=True):
            assert_mean(column, expected, slack=1e-8)
