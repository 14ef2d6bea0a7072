"""The bootstrap has the law of Arfè and Muliere's algorithm at every m."""

import re

import numpy as np
import pytest
from reference import literal
from reference.cases import CASES, EXPONENTIAL, TWENTY_TIED, Case, simulated
from reference.montecarlo import LEVELS, SIGMAS, assert_cdf, assert_moments, assert_same_law
from scipy import stats

import betastacy as bs

widened = pytest.mark.filterwarnings("ignore:With m=")


@widened
@pytest.mark.parametrize(
    ("name", "m"),
    [
        *((name, m) for name in ("placebo", "tied", "varying", "discrete") for m in (1, 10, 1000)),
        ("steps", 2),
        ("steps", 100),
        ("blend", 10),
    ],
)
def test_agrees_with_the_literal_algorithm(name, m, rng, effort):
    case, size = CASES[name], {1000: 1000, 100: 4000}.get(m, 10_000)
    tau = case.horizon
    summaries = {
        "survival": (bs.survival(tau), lambda paths: paths.survival(tau)),
        "rmst": (bs.rmst(tau), lambda paths: paths.rmst(tau)),
        "mean": (bs.mean(), literal.Paths.mean),
        "median": (bs.median(), lambda paths: paths.quantile(0.5)),
        "cosine": (bs.expectation(np.cos), lambda paths: paths.expectation(np.cos)),
    }
    batches = (literal.bootstrap(case.truth, m, size, rng) for _ in range(effort))
    expected = np.hstack([[of(paths) for _, of in summaries.values()] for paths in batches])
    wanted = {key: one for key, (one, _) in summaries.items()}
    options = {"size": 2 * size * effort, "method": "bootstrap", "m": m, "rng": rng}
    joint = case.model.sample(wanted, **options)
    for key, values in zip(wanted, expected, strict=True):
        assert_same_law(joint[key], values, f"{key}, jointly")
        if key != "cosine":
            assert_same_law(case.model.sample({key: wanted[key]}, **options)[key], values, key)
    assert_same_law(joint["mean"] - joint["rmst"], expected[2] - expected[1], "a difference")


@widened
@pytest.mark.parametrize("m", [1, 30, 700, 10**6, 10**12])
@pytest.mark.parametrize(("c", "n"), [(0.2, 0), (3, 0), (1, 25)])
def test_moments_of_muliere_and_secchis_bootstrap(c, n, m, rng, effort):
    """Given the points the weights are Dirichlet, so the variance of Gh is that of h under F*
    times 1/m + (1 − 1/m) / (c + n + 1)."""
    case = Case(EXPONENTIAL, c, simulated(n, step=1)[0], horizon=10)
    model = bs.dirichlet_process(case.mean, c).update(case.time) if n else case.model
    for one, tau in (bs.rmst(10), 10), (bs.mean(), np.inf):
        draws = model.sample(one, 15_000 * effort, method="bootstrap", m=m, rng=rng)[one.name]
        mean, variance, _ = case.truth.rmst_moments(tau)
        assert_moments(draws, (mean, variance * (1 + (c + n) / m)), one.name)


@widened
@pytest.mark.parametrize("precision", [1, lambda t: 1 + 0 * t], ids=["number", "callable"])
@pytest.mark.parametrize("m", [5, 40, 1000])
def test_survival_is_a_binomial_mixture_of_betas(m, precision, rng, effort):
    model = Case(EXPONENTIAL, precision, TWENTY_TIED, horizon=1.5).model
    draws = model.sample(bs.survival(1.5), 100_000 * effort, method="bootstrap", m=m, rng=rng)
    beyond, shape = np.arange(m + 1), 21 / m
    chances = stats.binom.pmf(beyond, m, (EXPONENTIAL[1].sf(1.5) + 10) / 21)

    def cdf(x):
        inner = stats.beta.cdf(x[:, None], beyond[1:-1] * shape, (m - beyond[1:-1]) * shape)
        return chances[0] + inner @ chances[1:-1]

    assert_cdf(draws["survival(1.5)"], cdf, LEVELS)


@pytest.mark.parametrize("name", ["placebo", "steps", "blend", "heavy ties", "censored"])
def test_a_huge_m_gives_the_posterior(name, rng, effort):
    case = CASES[name]
    tau, truth = case.horizon, case.truth
    wanted = {"survival": bs.survival(tau), "rmst": bs.rmst(tau), "mean": bs.mean()}
    draws = case.model.sample(wanted, 10_000 * effort, method="bootstrap", m=10**9, rng=rng)
    assert_moments(draws["survival"], truth.survival_moments(tau), "survival")
    assert_moments(draws["rmst"], truth.rmst_moments(tau), "rmst")
    assert_moments(draws["mean"], truth.rmst_moments()[:2], "mean")


@pytest.mark.parametrize(
    ("n", "c", "censored", "step"),
    [
        (0, 1, 0, 1),
        (5, bs.Steps([4], [0.2, 2]), 0.4, 1),
        (150, 1, 0.6, 2),
        (2000, 1, 0, 2),
        (100_000, 1, 0.4, 5),
    ],
)
def test_the_automatic_m_keeps_the_sd_within_two_percent(n, c, censored, step, rng, effort):
    """The aim is an excess of 1% at most, so 2% is more than SIGMAS standard errors away."""
    case = Case(EXPONENTIAL, c, *simulated(n, censored, step), horizon=10)
    size = 170_000 * effort
    assert SIGMAS / np.sqrt(2 * size) < 0.01
    draws = case.model.sample([bs.survival(10), bs.rmst(10)], size, method="bootstrap", rng=rng)
    exact = case.truth.survival_moments(10.0), case.truth.rmst_moments(10)
    for values, (_, variance, _) in zip(draws.values(), exact, strict=True):
        assert values.std() == pytest.approx(variance**0.5, rel=0.02)


@pytest.mark.parametrize("one", [bs.rmst(10), bs.survival(10), bs.mean()], ids=str)
@pytest.mark.parametrize(
    ("n", "censored", "m"), [(150, 0.6, 10), (1000, 0, 1000), (10_000, 0.4, 1000)]
)
def test_a_small_m_draws_a_warning_with_the_factor(n, censored, m, one, rng):
    model = Case(EXPONENTIAL, 1, *simulated(n, censored, 0.5), horizon=10).model
    with pytest.warns(bs.BetaStacyWarning, match=f"m={m},") as caught:
        wide = model.sample(one, 20_000, method="bootstrap", m=m, rng=rng)[one.name]
    (warning,) = caught
    assert warning.filename == __file__
    stated = float(re.search(r"about ([\d.]+) times", str(warning.message))[1])
    found = wide.std() / model.sample(one, 20_000, rng=rng)[one.name].std()
    assert stated == pytest.approx(found, rel=0.1)


def test_the_warning_starts_at_a_quarter():
    """With no censoring the factor is √(1 + (c + n) / m), which is 1.25 at m = 177.8."""
    model = Case(EXPONENTIAL, 1, simulated(99)[0], horizon=10).model
    model.sample(bs.rmst(10), 1, method="bootstrap", m=179)
    with pytest.warns(bs.BetaStacyWarning, match="1.25 times"):
        model.sample(bs.rmst(10), 1, method="bootstrap", m=176)
    with pytest.warns(bs.BetaStacyWarning, match="1.25 times"):
        model.sample_atoms(1, method="bootstrap", m=176)
    CASES["placebo"].model.sample(bs.rmst(10), 1, method="bootstrap", m=1000)


@pytest.mark.parametrize("population", [260, 10**5])
def test_the_warning_allows_for_a_finite_population(population, rng):
    model, options = bs.rubin(np.arange(200.0)), {"population": population, "rng": rng}
    with pytest.warns(bs.BetaStacyWarning, match="times as wide") as caught:
        draws = model.sample(bs.mean(), 8000, method="bootstrap", m=10, **options)["mean"]
    factor = float(str(caught[0].message).split("about ")[1].split()[0])
    # The ratio of two sds of 8,000 draws has a relative error of 1.1%.
    exact = model.sample(bs.mean(), 8000, method="exact", **options)["mean"]
    assert factor == pytest.approx(draws.std() / exact.std(), rel=0.06)
    model.sample(bs.mean(), 2, method="bootstrap", m=10, population=203)  # too few unseen to matter
