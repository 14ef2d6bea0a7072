"""method="auto" keeps its promise. tests/span_study.py is the long form of these checks."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import spans
from reference.cases import CASES, EXPONENTIAL, Case, simulated
from reference.linear import Linear
from reference.montecarlo import LEVELS, assert_cdf, assert_mean, assert_moments, assert_same_law
from reference.spans import HARD, fitted_error, job_for
from scipy import stats

import betastacy as bs
from betastacy._sampling._drawing import key_from

pytestmark = pytest.mark.filterwarnings("ignore::betastacy.BetaStacyWarning")
QUICK = [name for name, case in HARD.items() if len(case.time) <= 1000]


@pytest.mark.parametrize("what", spans.REQUESTS)
@pytest.mark.parametrize("name", QUICK)
def test_the_fitted_law_is_within_the_promise(name, what):
    assert (fitted_error(HARD[name], what) or 0) < 6e-5


@pytest.mark.parametrize(
    ("name", "what"),
    [("beyond follow-up", "area"), ("the end of follow-up", "level"), ("PBC", "both")],
)
def test_that_measure_sees_a_coarse_fit(name, what):
    assert 1e-4 < fitted_error(HARD[name], what, tolerance=0.01) < 0.01


@pytest.mark.parametrize("what", spans.BENDS)
@pytest.mark.parametrize("name", QUICK)
def test_discounted_areas_and_powers_are_within_the_promise(name, what):
    assert (spans.bend_error(HARD[name], what) or 0) < 6e-5


@pytest.mark.parametrize("what", ["steeply discounted", "fourth power"])
def test_that_measure_sees_a_coarse_bend(what):
    assert 1e-4 < spans.bend_error(HARD["2,000 subjects"], what, tolerance=0.01) < 0.01


@pytest.mark.parametrize("c", [1, 3000])
def test_powers_have_a_dirichlet_processs_moments(c, rng, effort):
    """With no censoring, ∫ h dG has the mean of h under F*, and its variance over n + 1."""
    time = simulated(20_000)[0]
    wanted = {str(k): bs.moment(k) for k in (2, 3, 4)} | {"variance": bs.variance()}
    draws = Case(EXPONENTIAL, c, time, horizon=9).model.sample(wanted, 100_000 * effort, rng=rng)
    n = c + time.size
    assert "(spans)" in str(draws.summary())

    def raw(k):
        return ((time**k).sum() + c * math.factorial(k) * EXPONENTIAL[1].mean() ** k) / n

    for k in 2, 3, 4:
        assert_mean(draws[str(k)], raw(k), f"power {k}")
    variance = (raw(4) - raw(2) ** 2) / (n + 1)
    assert_mean((draws["2"] - raw(2)) ** 2, variance, "the variance of the square")
    assert_mean(draws["variance"], (raw(2) - raw(1) ** 2) * n / (n + 1), "variance")


@pytest.mark.parametrize("rate", [0.01, 0.035, 0.1])
def test_a_long_discounted_horizon_takes_few_steps(rate):
    ages = np.arange(111)
    rates = {"age": ages, "mx": np.minimum(3e-4 + 5e-5 * np.exp(0.09 * ages), 0.9)}
    table = bs.life_table(rates, age=40, kind="rates")
    model = bs.BetaStacy(table, 1000).update(*simulated(300))
    assert job_for(model, [bs.mean(discount=rate)]).steps < 300


@pytest.mark.parametrize(
    ("name", "wanted", "start", "values"),
    [
        ("PBC", bs.rmst(10), 0, lambda t: t),
        ("heavy ties", bs.time_lost(10), 0, lambda t: 10 - t),
        ("precision 1,000", bs.rmst(10, given=3), 3, lambda t: t - 3),
        ("precision 1,000", bs.survival(10, given=3), 3, lambda t: 1.0 * (t == 10)),
        ("three distinct times", bs.survival(10, given=4), 4, lambda t: 1.0 * (t == 10)),
    ],
)
def test_a_single_summary_is_one_variate_with_its_law(name, wanted, start, values, rng, effort):
    model, (time, kept, lost, _) = HARD[name].model, spans.jumps(HARD[name].truth, [start, 10])
    law = Linear(kept, lost, values(time - 1e-12), values(np.float64(10)))
    (draws,) = model.sample(wanted, 500_000 * effort, rng=rng).values()
    assert job_for(model, [wanted]).single_variate()
    assert_cdf(draws, law.cdf, law.grid()[40:-40:5])


@pytest.mark.parametrize(
    ("name", "q", "start"),
    [("2,000 subjects", 0.5, 0), ("precision 1,000", 0.6, 2), ("three distinct times", 0.243, 0)],
)
def test_a_single_quantile_has_its_law(name, q, start, rng, effort):
    case, wanted = HARD[name], bs.quantile(q, given=start or None)
    (draws,) = case.model.sample(wanted, 500_000 * effort, rng=rng).values()
    points = np.unique(np.quantile(draws[:20_000], LEVELS[2:-2], method="lower"))
    assert job_for(case.model, [wanted]).single_variate()
    assert_cdf(draws[20_000:], lambda t: spans.reached(case.truth, start, t, 1 - q), points)


def test_single_summaries_of_negative_values_and_of_an_atom_at_zero(rng, effort):
    time = np.maximum(simulated(1500)[0] - 2, 0)
    for model in bs.rubin(time - 3), bs.fit(time):
        for wanted in bs.rmst(5), bs.survival(1), bs.median(), bs.survival(5, given=0):
            assert job_for(model, [wanted]).single_variate()
            auto, exact = (
                model.sample(wanted, 8000 * effort, rng=rng, method=method)[wanted.name]
                for method in ("auto", "exact")
            )
            assert_same_law(auto, exact, wanted.name)


@pytest.mark.parametrize("size", [1, 5, 512])
@pytest.mark.parametrize("name", ["PBC", "heavy ties", "precision 1,000", "gaps in entry"])
def test_draws_have_four_closed_form_moments(name, size, rng, effort):
    """A small block draws the variates of all its spans together."""
    case, tau = HARD[name], HARD[name].horizon
    job = job_for(case.model, spans.REQUESTS["both"](tau))
    out, key = np.empty((min(6000 * size, 200_000) * effort // size, size, 2)), key_from(rng)
    for block, rows in enumerate(out):
        job.draw(key, block, rows)
    true = spans.joint_moments(spans.jumps(case.truth, [0, tau]), 0, tau)
    assert job.spans()
    for mix in (1, 0), (0, 1), (1, -tau / 2):
        draws = out.reshape(-1, 2) @ mix
        mean, variance, third, fourth = spans.cumulants(true, *mix).astype(float)
        assert_moments(draws, (mean, variance, third), f"{mix}")
        squares = (draws - mean) ** 2
        assert_mean(
            squares * (squares - 6 * variance), fourth - 3 * variance**2, f"fourth of {mix}"
        )


@pytest.mark.parametrize("levels", [[0.02, 0.5, 0.503], [0.02, 0.5]], ids=["shared", "lone"])
@pytest.mark.parametrize(
    ("c", "n", "step"), [(1, 300, 2**-20), (1, 3000, 2**-20), (3000, 0, 1), (500, 900, 0.25)]
)
def test_quantiles_have_their_closed_form_law(c, n, step, levels, rng, effort):
    """With no censoring S(t) is Beta, and a quantile is at most t when S(t) is at most 1 − q."""
    time = np.sort(simulated(n, step=step)[0])
    model = Case(EXPONENTIAL, c, time, horizon=9).model
    draws = model.sample({"q": bs.quantile(levels)}, 40_000 * effort, rng=rng)
    assert "(spans)" in str(draws.summary())
    for q, found in zip(levels, draws["q"].T, strict=True):

        def cdf(t, q=q):
            dead = np.searchsorted(time, t, "right") + c * EXPONENTIAL[1].cdf(t)
            return stats.beta.cdf(1 - q, c + n - dead, dead)

        points = np.quantile(found[::2], LEVELS[3:-3], method="lower")
        assert_cdf(found[1::2], cdf, np.r_[points, points - 1e-9])


def test_fewer_small_jumps_keep_the_priors_mean_and_variance(rng, effort):
    """Between two events only the prior's jumps take mass, which is Beta with no censoring."""
    time, c = np.r_[np.linspace(0.01, 1, 150), np.linspace(1.2, 9, 150)], 1
    model = Case(EXPONENTIAL, c, time, horizon=9).model
    wanted = {"alive": bs.survival([1.05, 1.15]), "rmst": bs.rmst(2)}
    lost = -np.diff(model.sample(wanted, 1_000_000 * effort, rng=rng)["alive"])[:, 0]
    shape = c * np.diff(EXPONENTIAL[1].cdf([1.05, 1.15]))[0]
    law, small = stats.beta(shape, c + time.size - shape), 0.1 / time.size
    assert_mean(lost, law.mean(), "the mean")
    assert_mean(lost**2, law.moment(2), "the square")
    assert_mean(np.minimum(lost, small), law.expect(lambda x: x, ub=small) + small * law.sf(small))


def risks(n):
    time, event = simulated(n)
    cause = np.where(np.arange(n) % 11 == 0, 3, 1 + (np.arange(n) % 7 < time / 3))
    return bs.fit_competing(time, event * cause)


MODELS = {
    "plain": lambda: Case(EXPONENTIAL, 1, *simulated(1500), horizon=10).model,
    "strong": lambda: Case(EXPONENTIAL, 40, *simulated(1500, step=0.25), horizon=10).model,
    "causes": lambda: risks(1500),
    "rubin": lambda: bs.rubin(simulated(1500)[0] - 3),
}


@pytest.mark.parametrize("name", MODELS)
def test_joint_draws_agree_with_the_exact_sampler(name, rng, effort):
    wanted = {
        "rmst": bs.rmst(8), "alive": bs.survival(8), "low": bs.quantile(0.4),
        "high": bs.quantile(0.41), "later": bs.quantile(0.3, given=2), "mean": bs.mean(),
        "window": bs.rmst(8, given=2), "variance": bs.variance(), "square": bs.moment(2),
        "discounted": bs.rmst(8, discount=0.2),
    }  # fmt: skip
    pairs = [("rmst", "alive"), ("low", "high"), ("low", "later"), ("low", "rmst")]
    pairs += [("mean", "variance"), ("rmst", "discounted")]
    if name == "causes":
        wanted |= {
            "one": bs.incidence(8, 1),
            "lost": bs.time_lost(8, 1),
            "rare": bs.incidence(8, 3),
        }
        pairs += [("one", "lost"), ("one", "rare"), ("lost", "rmst")]
    model = MODELS[name]()
    auto, exact = (
        model.sample(wanted, 12_000 * effort, rng=rng, method=method)
        for method in ("auto", "exact")
    )
    assert "(spans)" in str(auto.summary())
    for one in wanted:
        assert_same_law(auto[one], exact[one], one)
    for one, other in pairs:
        slope = np.polyfit(exact[one], exact[other], 1)[0].round(2)
        left = (draws[other] - slope * draws[one] for draws in (auto, exact))
        assert_same_law(*left, f"{other} given {one}")


@pytest.mark.parametrize("size", [3, 700])
def test_bounds_and_identities_hold_in_each_draw(size, rng):
    times, levels = np.array([0, 1, 4, 6.4, 6.6, 9, 30]), np.arange(1, 80) / 80
    wanted = {
        "alive": bs.survival(times), "rmst": bs.rmst(times), "lost": bs.time_lost(times),
        "q": bs.quantile(levels), "later": bs.quantile(levels, given=0), "mean": bs.mean(),
    }  # fmt: skip
    for k in 1, 2, 3:
        wanted |= {f"had {k}": bs.incidence(times, k), f"lost {k}": bs.time_lost(times, k)}
    x = risks(20_000).sample(wanted, size, rng=rng)
    assert "(spans)" in str(x.summary())
    alive, areas, widths = x["alive"], np.diff(x["rmst"]), np.diff(times)
    assert (np.diff(alive, prepend=1, append=0) <= 0).all()
    assert (areas <= alive[:, :-1] * widths + 1e-12).all()
    assert (areas >= alive[:, 1:] * widths - 1e-12).all()
    assert (x["mean"] >= x["rmst"][:, -1]).all()
    assert_allclose(x["rmst"] + x["lost"], np.tile(times, (size, 1)), atol=1e-12)
    assert_allclose(sum(x[f"had {k}"] for k in (1, 2, 3)), 1 - alive, atol=1e-12)
    assert_allclose(sum(x[f"lost {k}"] for k in (1, 2, 3)), x["lost"], atol=1e-12)
    assert all((np.diff(x[f"had {k}"]) >= 0).all() for k in (1, 2, 3))
    assert (np.diff(x["q"]) >= 0).all()
    assert_array_equal(x["q"], x["later"])
    assert_array_equal(x["q"][..., None] <= times, alive[:, None] <= 1 - levels[:, None])


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_rounding_takes_no_draw_past_its_bound(method, rng):
    """All the mass lies at the horizon, or nearly all of it goes to one cause."""
    wanted = {"rmst": bs.rmst(0.3), "later": bs.rmst(0.3, given=0.1)}
    x = bs.lo([0.3] * 7, [1, 1, 1, 0, 0, 0, 0]).sample(wanted, 2000, rng=rng, method=method)
    assert (x["rmst"].max(), x["later"].max()) == (0.3, 0.3 - 0.1)
    prior = bs.BetaStacy(bs.Exponential(mean=5), 1e-3)
    model = bs.fit_competing(simulated(60)[0], [1] * 60, prior=prior, shares={1: 0.5, 2: 0.5})
    assert (
        model.sample({"had": bs.incidence(999, 1)}, 2000, rng=rng, method=method)["had"].max() == 1
    )


@pytest.mark.parametrize(
    "one", [bs.rmst(10), bs.survival(10), bs.median(), bs.mean(), bs.variance()], ids=str
)
def test_the_work_does_not_grow_with_the_data_or_the_prior(one):
    for n, c in (300_000, 1), (150, 1e12), (10_000, 1e6):
        model = Case(EXPONENTIAL, c, *simulated(n), horizon=10).model
        assert job_for(model, [one]).steps < 1000
        assert job_for(model, [one, bs.survival(5)]).steps < 1000


@pytest.mark.parametrize(
    ("name", "wanted", "options"),
    [
        ("varying", bs.rmst(4), {}),
        ("large", [bs.rmst(10), bs.moment(1.5)], {}),
        ("large", [bs.rmst(10, discount=0.03), bs.moment(5)], {}),
        ("placebo", bs.rmst(10), {"population": 1000}),
    ],
)
def test_where_no_span_serves_it_is_the_exact_sampler_and_says_so(name, wanted, options):
    auto, exact = (
        CASES[name].model.sample(wanted, 40, rng=1, method=method, **options)
        for method in ("auto", "exact")
    )
    assert_array_equal(list(auto.values()), list(exact.values()))
    assert "auto (exact)" in str(auto.summary())
