"""The exact sampler has the posterior's law."""

import functools

import numpy as np
import pytest
from reference import literal
from reference.cases import CASES, EXPONENTIAL, KNOWN, KNOWN_MEANS, Case, fading, simulated, weibull
from reference.montecarlo import (
    LEVELS,
    assert_cdf,
    assert_ks,
    assert_mean,
    assert_moments,
    assert_same_law,
)
from scipy import stats

import betastacy as bs


@pytest.mark.parametrize("name", ["placebo", "penicillamine", "tied", "varying", "steep"])
def test_a_million_draws_have_the_known_means_and_sds(name, rng, effort):
    case = CASES[name]
    rows = [row[1:] for row in KNOWN if row[0] == name]
    wanted = [getattr(bs, kind)(t) for kind, t, _, _ in rows]
    known = [row[2:] for row in rows]
    if name in KNOWN_MEANS:
        wanted, known = [*wanted, bs.mean()], [*known, KNOWN_MEANS[name]]
    draws = case.model.sample(wanted, 1_000_000 * effort, rng=rng, method="exact")
    for one, (mean, sd) in zip(wanted, known, strict=True):
        variance = sd**2 if sd else case.truth.survival_moments(20)[1]
        assert_moments(draws[one.name], (mean, variance), one.name)


@pytest.mark.parametrize("kind", ["survival", "curve", "rmst", "mean", "joint"])
@pytest.mark.parametrize("name", [name for name in CASES if name != "penicillamine"])
def test_three_moments_of_each_kind_of_request(name, kind, rng, effort):
    case = CASES[name]
    tau, truth = case.horizon, case.truth
    times = np.array([0.3, 0.5, 1]) * tau
    size = {"large": 3000, "strong": 3000, "steep": 8000}.get(name, 30_000) * effort
    wanted = {
        "survival": bs.survival(tau), "curve": bs.survival(times), "rmst": bs.rmst(tau),
        "mean": bs.mean(),
    }  # fmt: skip
    draws = case.model.sample(
        wanted if kind == "joint" else {kind: wanted[kind]}, size, rng=rng, method="exact"
    )
    if "survival" in draws:
        assert_moments(draws["survival"], truth.survival_moments(tau), "survival")
    if "curve" in draws:
        curve = draws["curve"]
        assert_moments(curve[:, 0], truth.survival_moments(times[0]), "first point")
        assert_moments(curve[:, 2] / curve[:, 1], truth.survival_moments(tau, times[1]), "ratio")
        assert_mean(curve.prod(axis=1), truth.survival_product(*times), "product")
    if "rmst" in draws:
        assert_moments(draws["rmst"], area_moments(name, tau), "rmst")
    if "mean" in draws:
        assert_moments(draws["mean"], area_moments(name, np.inf)[:2], "mean")


@functools.cache
def area_moments(name, tau):
    return CASES[name].truth.rmst_moments(tau)


@pytest.mark.parametrize("name", ["placebo", "varying", "prior", "steps", "discrete", "censored"])
def test_agrees_with_another_construction(name, rng, effort):
    case = CASES[name]
    tau, paths = case.horizon, literal.exact(case.truth, 5000 * effort, rng)
    pairs = [
        (bs.survival(tau), paths.survival(tau)),
        (bs.rmst(tau), paths.rmst(tau)),
        (bs.mean(), paths.mean()),
        (bs.variance(), paths.variance()),
        (bs.median(), paths.quantile(0.5)),
        (bs.quantile(0.9), paths.quantile(0.9)),
        (bs.expectation(np.cos), paths.expectation(np.cos)),
    ]
    for one, expected in pairs:
        draws = case.model.sample(one, 6000 * effort, rng=rng, method="exact")
        assert_same_law(draws[one.name], expected, one.name)


def uncensored_beta(c, time, t):
    """With constant c and no censoring the posterior is a Dirichlet process (Ferguson, 1973)."""
    prior = EXPONENTIAL[1]
    time, t = np.asarray(time)[:, None], np.atleast_1d(t)
    return stats.beta(
        c * prior.sf(t) + (time > t).sum(axis=0), c * prior.cdf(t) + (time <= t).sum(axis=0)
    )


@pytest.mark.parametrize("route", ["alone", "with rmst", "callable"])
@pytest.mark.parametrize(
    ("c", "n", "step"),
    [(4, 0, 1), (60, 0, 1), (1, 12, 2**-20), (10, 12, 4), (0.01, 150, 2**-20), (1, 300, 1)],
)
def test_survival_passes_a_ks_test_against_its_beta_law(c, n, step, route, rng, effort):
    time = simulated(n, step=step)[0]
    model = Case(EXPONENTIAL, (lambda t: c + 0 * t) if route == "callable" else c, time, horizon=9)
    wanted = [bs.survival(9), *[bs.rmst(9)] * (route == "with rmst")]
    draws = model.model.sample(
        wanted, (8000 if c > 5 else 40_000) * effort, rng=rng, method="exact"
    )
    assert_ks(draws["survival(9)"], uncensored_beta(c, time, 9).cdf)


@pytest.mark.parametrize("with_rmst", [False, True])
@pytest.mark.parametrize(("c", "n"), [(0.02, 0), (0.5, 0), (0.3, 1), (1, 150), (3, 5000)])
def test_the_continuous_part_alone_has_its_beta_law(c, n, with_rmst, rng, effort):
    """Events would hide an error in the small jumps, so here all n are censored later."""
    case = Case(EXPONENTIAL, c, np.full(n, 11), np.zeros(n), horizon=10)
    wanted = [bs.survival(10), *[bs.rmst(10)] * with_rmst]
    lost = 1 - case.model.sample(wanted, 300_000 * effort, rng=rng, method="exact")["survival(10)"]
    law = stats.beta(c / 2, c / 2 + n)
    assert_cdf(lost, law.cdf, law.ppf(LEVELS).clip(1e-5 / (n + 1), 1 - 1e-9))


@pytest.mark.parametrize("q", [0.05, 0.5, 0.97])
@pytest.mark.parametrize(("c", "n"), [(0.05, 0), (5, 0), (2, 15)])
def test_a_quantile_is_past_t_when_survival_there_is_high(c, n, q, rng, effort):
    time = simulated(n, step=2)[0]
    model = Case(EXPONENTIAL, c, time, horizon=9).model
    draws = model.sample({"q": bs.quantile(q)}, 60_000 * effort, rng=rng, method="exact")["q"]
    points = np.r_[EXPONENTIAL[1].ppf(LEVELS), time, time - 1e-9]
    assert_cdf(draws, lambda t: uncensored_beta(c, time, t).cdf(1 - q), points)


MEANS = {
    "continuous": (weibull(1.2, 13), None),
    "discrete": (None, {2: 0.2, 5: 0.2, 9: 0.2, 20: 0.3, 300: 0.1}),
    "blend": (EXPONENTIAL, {0: 0.05, 5: 0.25, 9: 0.1}),
}
RANGE = [  # n, c, share censored, rounding, prior mean
    (0, 1e-8, 0, 1, "continuous"),
    (0, 1e-8, 0, 1, "discrete"),
    (0, 0.01, 0, 1, "blend"),
    (0, 1e4, 0, 1, "continuous"),
    (0, 1e4, 0, 1, "discrete"),
    (0, fading, 0, 1, "blend"),
    (1, 0.03, 1, 1, "continuous"),
    (10, 1e-8, 0.5, 1, "continuous"),
    (1, 0.1, 0, 1, "blend"),
    (2, 1, 1, 1, "discrete"),
    (20, 1e-8, 0, 2**-20, "blend"),
    (20, 1e-4, 0.5, 5, "discrete"),
    (20, 1e4, 0.5, 2**-20, "blend"),
    (20, fading, 0.5, 1, "discrete"),
    (200, 30, 1, 2**-20, "continuous"),
    (200, 1000, 0.9, 1, "continuous"),
    (1000, 1e-8, 0.9, 2**-20, "continuous"),
    (1000, fading, 0.3, 0.25, "blend"),
    (1000, 100, 0, 2**-20, "discrete"),
    (100_000, 1, 0.5, 2**-20, "continuous"),
    (100_000, 1e-8, 0, 1, "discrete"),
    (100_000, 1e4, 0.3, 1, "blend"),
    (100_000, 10, 1, 1, "continuous"),
]


@pytest.mark.parametrize(("n", "c", "censored", "step", "mean"), RANGE)
def test_means_and_sds_over_the_whole_range(n, c, censored, step, mean, rng, effort):
    family, atoms = MEANS[mean]
    case = Case(family, c, *simulated(n, censored, step), atoms=atoms, horizon=10)
    steps = min(n, 40 / step) + (20 * c if family and not callable(c) else 0)
    size = int(np.clip(4e6 / (steps + 100), 300, None)) * effort
    draws = case.model.sample([bs.survival(10), bs.rmst(10)], size, rng=rng, method="exact")
    assert_moments(draws["survival(10)"], case.truth.survival_moments(10.0)[:2], "survival")
    assert_moments(draws["rmst(10)"], case.truth.rmst_moments(10)[:2], "rmst")
    if steps < 50_000:
        means = case.model.sample(bs.mean(), size // 2, rng=rng, method="exact")["mean"]
        assert_moments(means, case.truth.rmst_moments()[:2], "mean")
