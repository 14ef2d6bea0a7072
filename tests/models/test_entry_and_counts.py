"""Delayed entry and frequency counts, under all three samplers."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from reference import calibration, literal
from reference.cases import EXPONENTIAL, FINE, METHODS, Case, fading, simulated, weibull
from reference.montecarlo import assert_ks, assert_mean, assert_moments, assert_same_law
from scipy import stats

import betastacy as bs

pytestmark = pytest.mark.filterwarnings("ignore:counts has values that are not whole")

TIME, EVENT = [1, 2, 2, 3, 4, 6.5, 7, 8], [1, 0, 1, 1, 0, 1, 1, 0]
ENTRY = [0.5, 0.5, 1, 2, 1.5, 5, 6, 6.5]  # no one is at risk at first, nor from 4 to 5
COUNTS = [0.3, 2, 0.05, 1.5, 0.7, 3, 0.5, 1.25]
CASES = {
    "entry": Case(EXPONENTIAL, 2, TIME, EVENT, entry=ENTRY, horizon=9),
    "fractions": Case(EXPONENTIAL, 2, TIME, EVENT, counts=COUNTS, horizon=9),
    "both, varying": Case(
        weibull(1.5, 6), fading, TIME, EVENT, entry=ENTRY, counts=COUNTS, horizon=9
    ),
    "both, blend": Case(
        weibull(1.5, 6), bs.Steps([2, 4.5], [6, 0.5, 3]), TIME, EVENT, entry=ENTRY, counts=COUNTS,
        atoms={0: 0.05, 2: 0.1, 4.75: 0.1, 5: 0.1}, horizon=9,
    ),
}  # fmt: skip


def summaries(horizon):
    return {"alive": bs.survival(horizon), "rmst": bs.rmst(horizon)}


@pytest.mark.parametrize("method", METHODS)
def test_a_vanishing_precision_gives_the_kaplan_meier_curve_of_lifelines(method, rng):
    time, event = simulated(120, step=0.5)
    entry = np.floor(time * rng.random(120) * 2) / 2 * (rng.random(120) < 0.6)
    times = np.arange(1, 30) / 2
    expected = KaplanMeierFitter().fit(time, event, entry=entry).predict(times).to_numpy()
    posterior = bs.fit(time, event, entry=entry, prior=bs.BetaStacy(EXPONENTIAL[0], 1e-12))
    assert posterior.sf(times) == pytest.approx(expected, abs=1e-10)
    assert bs.lo(time, event, entry=entry).sf(times) == pytest.approx(expected, abs=1e-12)
    draws = posterior.sample({"s": bs.survival(times[::7])}, 10_000, rng=rng, **METHODS[method])
    for column, value in zip(draws["s"].T, expected[::7], strict=True):
        assert_mean(column, value, slack=1e-9)


@pytest.mark.parametrize("name", CASES)
def test_exact_draws_have_the_closed_form_moments(name, rng, effort):
    case, times = CASES[name], np.arange(41) / 4
    assert case.model.sf(times) == pytest.approx(case.truth.sf(times), abs=1e-9)
    assert case.model.precision(times) == pytest.approx(case.truth.posterior_precision(times))
    wanted = {"s": bs.survival([0.4, 4.9]), "rmst": bs.rmst(9)}
    draws = case.model.sample(wanted, 100_000 * effort, rng=rng)
    for t, column in zip([0.4, 4.9], draws["s"].T, strict=True):
        assert_moments(column, case.truth.survival_moments(t), f"S({t})")
    assert_moments(draws["rmst"], case.truth.rmst_moments(9), "RMST")


@pytest.mark.filterwarnings("ignore:With m=")
@pytest.mark.parametrize("method", ["bootstrap", "grid"])
@pytest.mark.parametrize("name", CASES)
def test_approximations_follow_their_literal_algorithms(name, method, rng, effort):
    case, size = CASES[name], 15_000 * effort
    if method == "grid":
        options, paths = {"grid_size": 7}, literal.grid(case.truth, 9, 7, size, rng)
    else:
        options, paths = {"m": 20}, literal.bootstrap(case.truth, 20, size, rng)
    draws = case.model.sample(summaries(9), 4 * size, method=method, rng=rng, **options)
    assert_same_law(draws["alive"], paths.survival(9), "S")
    assert_same_law(draws["rmst"], paths.rmst(9), "RMST")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("entry", [np.zeros(8), ENTRY], ids=["from 0", "delayed"])
def test_whole_counts_equal_repeated_rows(entry, method, rng):
    counts, prior = [3, 1, 0, 12, 2, 1, 40, 5], bs.BetaStacy(weibull(1.5, 6)[0], fading)
    time, event, entered = rng.permutation(np.repeat(np.c_[TIME, EVENT, entry], counts, axis=0)).T
    counted = prior.update(TIME, EVENT, entry=entry, counts=counts)
    repeated = prior.update(time, event, entry=entered)
    assert repr(counted) == repr(repeated)
    assert counted.log_marginal_likelihood() == repeated.log_marginal_likelihood()
    first, second = (
        one.sample(summaries(9), 300, rng=7, **METHODS[method]) for one in (counted, repeated)
    )
    assert all(np.array_equal(first[name], second[name]) for name in first)


@pytest.mark.parametrize("method", METHODS)
def test_a_fraction_discounts_a_row(method, rng, effort):
    """With no censoring, S(t) is Beta, and each count adds to one of its shapes."""
    posterior = bs.BetaStacy(EXPONENTIAL[0], 3).update(TIME, counts=COUNTS)
    left, early = EXPONENTIAL[1].sf(3.5), np.array(TIME) <= 3.5
    law = stats.beta(3 * left + ~early @ COUNTS, 3 * (1 - left) + early @ COUNTS)
    draws = posterior.sample({"s": bs.survival(3.5)}, 20_000 * effort, rng=rng, **FINE[method])
    assert_ks(draws["s"], law.cdf)


def ranks_with_delayed_entry(replicates, rng, options, honest=True):
    prior, ranks = Case(EXPONENTIAL, 6, horizon=8), []
    for path in calibration.draw_prior(prior.truth, replicates, rng):
        entry, lifetime = rng.uniform(0, 7, 25), calibration.draw_from(path, 25, rng)
        end, seen = entry + rng.uniform(1, 9, 25), lifetime > entry * (1 + 1e-7)
        posterior = prior.model.update(
            np.minimum(lifetime, end)[seen], (lifetime <= end)[seen],
            entry=entry[seen] if honest else None,
        )  # fmt: skip
        draws = posterior.sample(summaries(8), 31, rng=rng, **options)
        truths = path.survival(8)[0], path.rmst(8)[0]
        ranks.append(
            [calibration.rank(x, draws[k], rng) for x, k in zip(truths, draws, strict=True)]
        )
    return np.transpose(ranks)


@pytest.mark.filterwarnings("ignore:.*disagree in scale")
class TestCalibration:
    @pytest.mark.parametrize("method", METHODS)
    def test_with_delayed_entry(self, method, rng, effort):
        replicates = (600 if method == "exact" else 300) * effort
        for ranks in ranks_with_delayed_entry(replicates, rng, METHODS[method]):
            calibration.assert_uniform(ranks)

    def test_fails_if_the_entry_is_ignored(self, rng):
        ranks = ranks_with_delayed_entry(400, rng, {}, honest=False)
        with pytest.raises(AssertionError):
            calibration.assert_uniform(ranks[1])


def test_a_huge_count_that_enters_late_does_not_hide_the_few_before():
    assert bs.lo([1, 4, 5], [1, 0, 1], entry=[0, 0, 3], counts=[1, 1, 1e13]).sf(1.5) == 0.5
