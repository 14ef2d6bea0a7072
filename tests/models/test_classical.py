"""The older bootstraps that are special cases, against their own definitions."""

import numpy as np
import pytest
from reference.cases import CASES, EXPONENTIAL, Case, pbc, simulated
from reference.literal import Paths
from reference.montecarlo import LEVELS, assert_cdf, assert_ks, assert_moments, assert_same_law
from scipy import stats

import betastacy as bs

VALUES = np.array([-7, -2.5, -2.5, 0, 0.5, 1, 1, 1, 4, 12])


def assert_same_summaries(model, paths, rng, at=1, **options):
    pairs = [
        (bs.mean(), paths.mean()),
        (bs.variance(), paths.variance()),
        (bs.median(), paths.quantile(0.5)),
        (bs.survival(at), paths.survival(at)),
        (bs.rmst(3), paths.rmst(3)),
    ]
    size = len(paths.weights)
    joint = model.sample([one for one, _ in pairs], size, rng=rng, **options)
    for one, expected in pairs:
        assert_same_law(joint[one.name], expected, f"{one.name}, jointly")
        assert_same_law(model.sample(one, size, rng=rng, **options)[one.name], expected, one.name)


def of_units(units):
    """Each row's own distribution."""
    return Paths(np.sort(units, axis=1), np.full(units.shape, 1 / units.shape[1]))


def polya_urn(observed, population, c, size, rng):
    """Each new unit is fresh from the prior mean with weight c, or else copies an earlier one."""
    units = np.tile(np.r_[observed, np.zeros(population - len(observed))], (size, 1))
    for k in range(len(observed), population):
        copies = units[np.arange(size), rng.integers(max(k, 1), size=size)]
        fresh = rng.exponential(EXPONENTIAL[0].mean, size)
        units[:, k] = np.where(rng.random(size) < c / (c + k), fresh, copies)
    return of_units(units)


def test_rubin_has_flat_dirichlet_weights_on_values_of_either_sign(rng, effort):
    weights = rng.dirichlet(np.ones(VALUES.size), 20_000 * effort)
    paths = Paths(np.broadcast_to(VALUES, weights.shape), weights)
    assert_same_summaries(bs.rubin(rng.permutation(VALUES)), paths, rng, at=-2.5)


@pytest.mark.parametrize(
    ("n", "step"),
    [(2, 0), (3, 0), (17, 0), (64, 0), (1000, 0), (1000, 0.1), (10_000, 0), (10**5, 1)],
)
def test_three_moments_of_rubins_mean(n, step, rng, effort):
    x = rng.exponential(size=n) ** 2 - 3
    x = np.round(x / step) * step if step else x
    size = int(np.clip(2e7 / np.unique(x).size, 3000, 100_000)) * effort
    third = 2 * np.mean((x - x.mean()) ** 3) / ((n + 1) * (n + 2))
    draws = bs.rubin(x).sample(bs.mean(), size, rng=rng)["mean"]
    assert_moments(draws, (x.mean(), x.var() / (n + 1), third))


@pytest.mark.parametrize(("ones", "zeros"), [(1, 1), (1, 40), (7, 3), (300, 700)])
def test_rubins_mean_of_an_indicator_is_beta(ones, zeros, rng, effort):
    """The values are kept apart by a hair, so that each has its own weight."""
    x = np.r_[1 + 1e-7 * np.arange(ones), 1e-12 * np.arange(zeros)]
    draws = bs.rubin(x).sample(bs.mean(), 30_000 * effort, rng=rng)["mean"]
    assert_ks(draws / x[:ones].mean(), stats.beta(ones, zeros).cdf)


def test_one_value_is_certain():
    draws = bs.rubin([-3, -3]).sample([bs.mean(), bs.median(), bs.variance()], 9, rng=0)
    assert [set(values) for values in draws.values()] == [{-3}, {-3}, {0}]


@pytest.mark.parametrize(
    "data", [pbc("placebo"), simulated(400, step=0.5)], ids=["placebo", "tied"]
)
def test_lo_has_a_beta_hazard_at_each_event_time(data, rng, effort):
    (time, event), size = data, 10_000 * effort
    atoms, deaths = np.unique(time[event & (time <= 10)], return_counts=True)
    at_risk = (time >= atoms[:, None]).sum(axis=1)
    kept = rng.beta(at_risk - deaths, deaths, (size, atoms.size))
    paths = Paths.from_jumps(np.broadcast_to(atoms, kept.shape), kept)
    vague = bs.BetaStacy(EXPONENTIAL[0], 1e-10).update(time, event)
    for model in bs.lo(time, event), vague:
        for one, expected in [
            (bs.rmst(10), paths.rmst(10)),
            (bs.survival(10), paths.survival(10)),
            (bs.quantile(0.25), paths.quantile(0.25)),
        ]:
            assert_same_law(model.sample(one, size, rng=rng)[one.name], expected, one.name)
    draws = bs.lo(time, event).sample(bs.rmst(10), 200_000 * effort, rng=rng)["rmst(10)"]
    assert_moments(draws, Case(None, 0, time, event, horizon=10).truth.rmst_moments(10))


def test_lo_gives_no_place_to_mass_past_a_censored_last_time(rng):
    model = bs.lo([1, 2, 3], [1, 0, 0])  # S is Beta(2, 1) from time 1 on
    median = model.sample(bs.median(), 20_000, rng=rng)["median"]
    assert set(median) == {1, np.inf}
    assert_cdf(median, lambda t: np.full(1, 0.25), [1])
    for one in bs.mean(), bs.rmst(3.5), bs.survival(3.5):
        with pytest.raises(ValueError, match=r"do not determine .* past time 3"):
            model.sample(one)


@pytest.mark.filterwarnings("ignore:With m=")
@pytest.mark.parametrize("m", [4, 50])
def test_muliere_and_secchis_proper_bootstrap(m, rng, effort):
    """m points from (c F + n F_n) / (c + n), with symmetric Dirichlet weights of total c + n."""
    x, c, shape = np.array([1, 2, 2, 5, 14.0]), 3, (10_000 * effort, m)
    fresh = rng.exponential(EXPONENTIAL[0].mean, shape)
    points = np.where(rng.random(shape) < c / (c + 5), fresh, rng.choice(x, shape))
    paths = Paths(np.sort(points), rng.dirichlet(np.full(m, (c + 5) / m), shape[0]))
    model = bs.dirichlet_process(EXPONENTIAL[0], c).update(x)
    assert_same_summaries(model, paths, rng, at=2, method="bootstrap", m=m)


@pytest.mark.parametrize("population", [11, 12, 40])
def test_los_finite_population_is_an_urn_of_the_sample(population, rng, effort):
    paths = polya_urn(VALUES, population, 0, 10_000 * effort, rng)
    assert_same_summaries(bs.rubin(VALUES), paths, rng, population=population)


@pytest.mark.parametrize("population", [10, 15, 1000, 10**12])
def test_the_variance_of_a_finite_populations_mean(population, rng, effort):
    draws = bs.rubin(VALUES).sample(bs.mean(), 30_000 * effort, population=population, rng=rng)
    variance = (population - 10) * VALUES.var() / (population * 11)
    assert_moments(draws["mean"], (VALUES.mean(), variance))


@pytest.mark.parametrize("options", [{}, {"method": "bootstrap", "m": 10**7}], ids=["exact", "m"])
@pytest.mark.parametrize(("x", "population"), [([], 1), ([], 6), ([1, 2, 2, 5, 14], 25)])
def test_the_polya_urn_bootstrap(x, population, options, rng, effort):
    prior = bs.dirichlet_process(EXPONENTIAL[0], 1.5)
    paths = polya_urn(x, population, 1.5, 4000 * effort, rng)
    model = prior.update(x) if x else prior
    assert_same_summaries(model, paths, rng, at=2, population=population, **options)


@pytest.mark.parametrize(("name", "population"), [("varying", 5), ("blend", 16)])
def test_a_censored_unit_is_completed_past_its_time(name, population, rng, effort):
    """Unseen units come from G, and censored ones from G beyond their censoring times."""
    case = CASES[name]
    g = Paths.from_batches(case.model.sample_atoms(3000 * effort, rng=rng))
    beyond = np.cumsum(g.weights[:, ::-1], axis=1)[:, ::-1]
    rows, units = np.arange(len(beyond)), []
    for time, seen in [*zip(case.time, case.event, strict=True), *[(-1, 0)] * (population - 5)]:
        level = g.survival(time) * rng.random(rows.size)
        drawn = g.atoms[rows, (beyond > level[:, None]).sum(axis=1) - 1]
        units.append(np.full(rows.size, time) if seen else drawn)
    paths = of_units(np.transpose(units))
    assert_same_summaries(case.model, paths, rng, at=4, population=population)


def test_the_survivors_in_a_population_are_beta_binomial(rng, effort):
    model = bs.dirichlet_process(EXPONENTIAL[0], 2).update([1, 4, 12])
    draws = model.sample(bs.survival(10), 20_000 * effort, population=500, rng=rng)["survival(10)"]
    np.testing.assert_allclose(500 * draws, np.round(500 * draws), atol=1e-9)
    law = stats.betabinom(497, 1 + 1, 1 + 2, loc=1)
    assert_cdf(np.round(500 * draws), law.cdf, np.round(500 * LEVELS))


@pytest.mark.parametrize("size", [1, 513])
def test_a_census_is_known_even_when_the_bootstrap_runs_out_of_points(size):
    model = bs.rubin(np.arange(1.0, 101))
    for seed in range(20):
        draws = model.sample(bs.mean(), size, method="bootstrap", m=10, population=100, rng=seed)
        assert draws["mean"] == pytest.approx(np.full(size, 50.5))
