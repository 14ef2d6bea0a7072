"""The draws of interval-censored data, against the written algorithm and the exact posterior."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import intervals
from reference.cases import fading
from reference.montecarlo import assert_mean, assert_same_law
from scipy import stats

import betastacy as bs

INF = np.inf
LOWER = np.array([0, 0, 1, 1, 2, 2, 2, 3, 3, 4, 4.5, 5, 2, 3, 3, 6, 7.0])
UPPER = np.array([2, 3, 3, 4, 2, 2, 6, 5, 5, 8, 4.5, 9, INF, INF, 3, INF, INF])
WANTED = {
    "alive": bs.survival([0.5, 2, 3, 4.7, 8.5, 12]),
    "later": bs.survival(8, given=4),
    "rmst": bs.rmst(7),
    "median": bs.median(),
    "mean": bs.mean(),
}
WEIBULL = bs.Weibull(shape=1.3, scale=6)
PRIORS = {
    "weak": bs.BetaStacy(WEIBULL),
    "strong": bs.BetaStacy(WEIBULL, 40),
    "steps": bs.BetaStacy(WEIBULL, bs.Steps([2.5], [1, 30])),
    "varying": bs.BetaStacy(WEIBULL, fading),
    "atoms": bs.BetaStacy(
        bs.Blend(bs.Discrete([0, 3], [0.3, 0.7]), WEIBULL, discrete_share=0.4), 9
    ),
    "spent early": bs.BetaStacy(bs.Weibull(shape=12, scale=6), 5),
}


def fitted_hazards(model, size, rng):
    """Draws of the smooth hazard from its fitted law."""
    law = model._law.imputation.hazard
    rows, laws = law.last + 4, law.laws[law.chances.searchsorted(rng.random(size))]
    roots = laws[:, 2 + rows :].reshape(-1, rows, rows)
    modes = laws[:, 2 : rows - 1]
    changes = (roots @ rng.normal(size=(size, rows, 1)))[:, :-3, 0]
    given, hazards = model._law.imputation, np.exp(modes + changes)
    for run in np.unique(given.runs):
        widths = np.diff(given.edges) * (given.runs == run)
        parts = np.exp(modes) * widths
        total = parts.sum(axis=1) * np.exp(np.average(changes, 1, parts))
        hazards[:, given.runs == run] *= (total / (hazards @ widths))[:, None]
    return hazards


def assert_literal(prior, lower, upper, rng, size, counts=1, wanted=WANTED, **options):
    model = bs.fit(lower, upper=upper, prior=prior, counts=counts + 0 * lower, **options)
    rows = lower.repeat(counts), upper.repeat(counts)
    hazards, edges = fitted_hazards(model, size, rng), model._law.imputation.edges
    literal = intervals.imputed_draws(prior, *rows, hazards, edges, wanted, rng, **options)
    for name, draws in model.sample(wanted, 10 * size, rng=rng).items():
        for ours, other in zip(*(np.atleast_2d(x.T) for x in (draws, literal[name])), strict=True):
            assert_same_law(ours.round(9), other.round(9), name)


@pytest.mark.parametrize("name", PRIORS)
def test_the_draws_have_the_law_of_the_written_algorithm(name, rng, effort):
    assert_literal(PRIORS[name], LOWER, UPPER, rng, (800 if name == "varying" else 4000) * effort)


def test_with_delayed_entry_too(rng, effort):
    entry = np.where(LOWER < UPPER, np.where(UPPER < INF, LOWER, 0), 1) * (np.arange(17) % 2)
    assert_literal(PRIORS["weak"], LOWER, UPPER, rng, 4000 * effort, entry=entry)


def test_a_row_of_many_subjects_needs_only_some_points(rng, effort):
    """Its inspections differ, so that the scatter of the imputed times matters."""
    lower, upper = np.array([0, 0, 0, 2, 5, 9.0]), np.array([2, 5, 9, INF, INF, INF])
    counts = np.array([300, 600, 800, 700, 400, 200])
    wanted = {"alive": bs.survival([2, 5]), "rmst": bs.rmst(9)}
    assert_literal(PRIORS["weak"], lower, upper, rng, 3000 * effort, counts, wanted)
    model = bs.fit(lower, upper=upper, counts=counts * 1e9)
    assert_allclose(model.sample(wanted, 20, rng=1)["alive"], [[0.7, 0.4]] * 20, atol=1e-4)


def test_laplaces_method_is_close_to_the_smooth_hazards_posterior(rng):
    mean = stats.expon(scale=8)
    lower, upper = intervals.twice(mean.rvs(25, random_state=1), np.random.default_rng(1))
    prior, wanted = bs.BetaStacy(bs.Exponential(mean=8), 2), {"": bs.survival([1, 3, 6])}
    model = bs.fit(lower, upper=upper, prior=prior)
    edges = model._law.imputation.edges
    middle = edges[1:].searchsorted(np.median(upper[upper < INF]) / 2)
    hazards = intervals.weighed_hazards(lower, upper, mean, 2, edges, middle, 4000, rng, 200_000)
    slow = intervals.imputed_draws(prior, lower, upper, hazards, edges, wanted, rng)[""]
    ours = model.sample(wanted, rng=rng)[""]
    assert (abs(ours.mean(axis=0) - slow.mean(axis=0)) < 0.15 * slow.std(axis=0)).all()
    assert_allclose(ours.std(axis=0), slow.std(axis=0), rtol=0.1)


class TestBesideTheExactPosterior:
    mean, times = stats.expon(scale=8), np.array([3, 6, 9.0])

    def both(self, design, precision, rng):
        lower, upper = design(self.mean.rvs(15, random_state=2), np.random.default_rng(2))
        model = bs.fit(lower, upper=upper, prior=bs.BetaStacy(bs.Exponential(mean=8), precision))
        exact = intervals.gibbs(lower, upper, self.mean, precision, self.times, rng, 3000, 15)
        return model.sample({"": bs.survival(self.times)}, rng=rng)[""], exact

    def test_it_is_the_same_at_common_inspections(self, rng):
        ours, exact = self.both(intervals.common, 3, rng)
        for pair in zip(ours.T, exact.T, strict=True):
            assert_same_law(*pair)

    @pytest.mark.parametrize("design", [intervals.scheduled, intervals.current_status])
    def test_it_is_near_otherwise(self, design, rng):
        ours, exact = self.both(design, 10, rng)
        assert (abs(ours.mean(axis=0) - exact.mean(axis=0)) < 0.5 * exact.std(axis=0)).all()
        assert_allclose(ours.std(axis=0), exact.std(axis=0), rtol=0.2)


def test_narrow_intervals_give_the_posterior_of_exact_times(rng, effort):
    time, event = rng.exponential(5, 40), rng.random(40) < 0.7
    narrow = bs.fit(time, upper=np.where(event, time * 1.00001, INF), prior=PRIORS["weak"])
    wanted = {"rmst": bs.rmst(7), "mean": bs.mean(), "alive": bs.survival(3)}
    exact = PRIORS["weak"].update(time, event).sample(wanted, 20_000 * effort, rng=rng)
    for name, draws in narrow.sample(wanted, 20_000 * effort, rng=rng).items():
        assert_same_law(draws, exact[name], name)


def test_a_hazard_ratio_of_narrow_intervals_is_that_of_exact_times(rng):
    arm = np.arange(300) % 2
    time, event = rng.exponential(5 + 4 * arm), rng.random(300) < 0.8
    exact = bs.fit_groups(time, event, arm)
    narrow = bs.fit_groups(time, group=arm, upper=np.where(event, time * 1.001, INF))
    wanted = {"hr": bs.hazard_ratio()}
    ratios = (one.sample(wanted, 5000, rng=rng).ratio(1, 0)["hr"] for one in (exact, narrow))
    assert_same_law(*ratios)


@pytest.mark.parametrize("design", intervals.DESIGNS.values())
def test_the_mean_curve_is_that_of_the_draws(design, rng):
    lower, upper = design(rng.weibull(1.5, 200) * 7, rng)
    model, times = bs.fit(lower, upper=upper), [0.7, 2.2, 4.4, 8]
    draws = model.sample({"": bs.survival(times)}, rng=rng)[""]
    for column, mean in zip(draws.T, model.sf(times), strict=True):
        assert_mean(column, mean, slack=0.4 / model.n)


def test_with_no_real_intervals_the_answer_is_the_plain_one():
    time, event = LOWER + 1, UPPER < INF
    plain = bs.fit(time, event).sample(WANTED, 50, rng=1)
    assert bs.fit(time, upper=np.where(event, time, np.nan)).sample(WANTED, 50, rng=1) == plain


def test_counts_and_order_and_updates_do_not_change_the_draws():
    def draws(model):
        return model.sample(WANTED, 50, rng=1)

    options = {"prior": PRIORS["weak"]}
    expected = draws(bs.fit(LOWER, upper=UPPER, counts=[2] * 17, **options))
    assert (
        draws(bs.fit(np.tile(LOWER[::-1], 2), upper=np.tile(UPPER[::-1], 2), **options)) == expected
    )
    assert draws(bs.fit(LOWER, upper=UPPER, **options).update(LOWER, upper=UPPER)) == expected


def test_a_stated_prior_counts_in_the_imputation(rng):
    """All the events lie in one interval, so only the prior can place them."""
    lower, upper = np.zeros(200), np.full(200, 10.0)
    for shape in 1, 6:
        mean = bs.Weibull(shape=shape, scale=5 if shape > 1 else 2)
        model = bs.fit(lower, upper=upper, prior=bs.BetaStacy(mean, 100))
        assert_allclose(model.sf([2, 4]), bs.BetaStacy(mean).sf([2, 4]), atol=0.03)


def test_events_long_before_the_last_time_still_get_a_shape(rng):
    truth = stats.weibull_min(3, scale=5)
    lower, upper = intervals.current_status(truth.rvs(3000, random_state=rng), rng)
    model = bs.fit(np.r_[lower, 2000], upper=np.r_[upper, INF])
    assert_allclose(model.sf([2, 4, 6]), truth.sf([2, 4, 6]), atol=0.06)


@pytest.mark.parametrize("early", [0, 0.15])
def test_so_do_events_that_come_late_and_close_together(early, rng):
    """As ages do, or wear-out after some early failures."""
    times, truth = np.array([56, 58, 60, 62, 64]), stats.norm(60, 2)
    life = np.where(rng.random(8000) < early, rng.exponential(4, 8000), truth.rvs(8000, rng))
    lower, upper = intervals.bracketed(life, rng.uniform([0, 50], [50, 70], (8000, 2)))
    draws = bs.fit(lower, upper=upper).sample({"": bs.survival(times)}, 400, rng=rng)[""]
    errors = draws.mean(axis=0) - (1 - early) * truth.sf(times)
    assert (abs(errors) < 4 * draws.std(axis=0)).all()
    assert draws.std(axis=0).max() < 0.03


def test_a_burst_of_events_is_not_spread_far_back(rng):
    """S just before it is too low by about 0.055, and by 0.08 with no component that scatters."""
    truth, errors = intervals.Bump(), []
    for _ in range(160):
        lower, upper = intervals.twice(truth.rvs(400, rng), rng)
        errors.append(truth.sf(3) - bs.fit(lower, upper=upper).sf(3))
    assert np.mean(errors) < 0.07  # its standard error is 0.0023


def test_a_few_shared_inspections_give_binomial_intervals(rng):
    times, alive = np.array([3.0, 6, 12]), np.array([0.92, 0.61, 0.06])
    ends = np.r_[0, 0, 0, times], np.r_[times, INF, INF, INF]
    model = bs.fit(ends[0], upper=ends[1], counts=np.round(np.r_[1 - alive, alive] * 30_000))
    draws = model.sample({"": bs.survival(times)}, 2000, rng=rng)[""]
    assert_allclose(draws.std(axis=0), np.sqrt(alive * (1 - alive) / 30_000), rtol=0.1)


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_time_makes_no_difference(unit):
    times = np.array([1, 2.5, 6])
    scaled, plain = (bs.fit(LOWER * k, upper=UPPER * k).sf(times * k) for k in (unit, 1))
    assert_allclose(scaled, plain, atol=1e-3)


def test_a_large_study_draws_in_little_memory_and_on_any_threads(rng):
    lower, upper = intervals.twice(rng.exponential(8, 20_000), rng)
    model = bs.fit(lower, upper=upper)
    tracemalloc.start()
    draws = model.sample({"r": bs.rmst(8)}, 600, rng=1)["r"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e6
    assert np.unique(draws).size == 600
    assert_array_equal(model.sample({"r": bs.rmst(8)}, 600, rng=1, workers=2)["r"], draws)
