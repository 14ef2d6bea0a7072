"""The default prior, with few events and with delayed entry."""

import math
import pickle

import numpy as np
import pytest
from reference.montecarlo import assert_ks
from scipy import stats

import betastacy as bs

NONE_IN_30 = np.full(30, 4.0), np.zeros(30)


def test_no_events_give_jeffreys_posterior(rng):
    draws = bs.fit(*NONE_IN_30).sample({"s": bs.survival(4)}, 5000, rng=rng)["s"]
    assert_ks(draws, stats.beta(30.5, 0.5).cdf)


def test_past_follow_up_the_rate_is_the_observed_one():
    posterior = bs.fit(*NONE_IN_30)
    assert posterior.sf(14) / posterior.sf(4) == pytest.approx(math.exp(-10 * 0.5 / 120))


def test_enough_events_leave_the_plain_exponential():
    pbc = bs.load_pbc()
    mean = bs.fit("years", "died", data=pbc).prior_mean
    assert type(mean) is bs.Exponential
    assert mean.rate == pytest.approx(125.5 / pbc["years"].sum())


def test_its_parameters_can_be_read_and_its_mean_passed_on():
    posterior = pickle.loads(pickle.dumps(bs.fit(*NONE_IN_30)))
    mean = posterior.prior_mean
    assert isinstance(mean, bs.Exponential)
    assert (mean.rate, mean.mean, mean.median) == pytest.approx((1 / 240, 240, 240 * math.log(2)))
    assert bs.BetaStacy(mean).update(*NONE_IN_30).sf(3) == posterior.sf(3)
    blend = bs.Blend(bs.Discrete([0], [1]), mean, discrete_share=0.1)
    assert bs.BetaStacy(blend).sf(4) == pytest.approx(0.45)


@pytest.mark.parametrize("precision", [20, bs.Steps([9], [20, 1]), lambda t: 20])
def test_a_larger_precision_adds_no_more_events(precision):
    first = bs.fit(*NONE_IN_30)
    for model in (
        bs.fit(*NONE_IN_30, prior=precision),
        first.with_precision(precision),
        bs.BetaStacy(first.prior_mean, precision).update(*NONE_IN_30),
    ):
        assert model.cdf(4) == pytest.approx(0.5 / 50)
        assert model.with_precision(1).cdf(4) == pytest.approx(0.5 / 31)


def test_the_marginal_likelihood_uses_the_raised_rate():
    data = [1, 3, 4, 4], [1, 0, 0, 0]
    stated = bs.PiecewiseExponential([4], [math.log(2) / 4, 1.5 / 12])
    expected = bs.BetaStacy(stated).update(*data).log_marginal_likelihood()
    assert bs.fit(*data).log_marginal_likelihood() == pytest.approx(expected)


def test_an_age_scale_gives_what_time_since_the_first_entry_does(rng):
    entry = np.r_[0, rng.uniform(0, 10, 99)]
    time, event = entry + rng.exponential(8, 100), rng.random(100) < 0.7
    shifted, plain = bs.fit(time + 60, event, entry=entry + 60), bs.fit(time, event, entry=entry)
    assert shifted.sf(60 + np.arange(50)) == pytest.approx(plain.sf(np.arange(50)))
    assert "from the first entry at 60" in repr(shifted)


def test_rows_that_count_for_nothing_do_not_move_it():
    found = bs.fit([5, 9, 99], [1, 0, 0], entry=[2, 3, 1], counts=[1, 8, 0]).prior_mean
    assert found == bs.fit([5, 9], [1, 0], entry=[2, 3], counts=[1, 8]).prior_mean
