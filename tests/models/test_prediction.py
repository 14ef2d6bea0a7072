"""What is built on the draws: new subjects' times, curves, and independent groups."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference.cases import CASES, pbc
from reference.montecarlo import assert_cdf, assert_moments, assert_shares, assert_uncorrelated
from scipy import stats

import betastacy as bs


@pytest.mark.parametrize("given", [None, 0, 2, 2.2, 9])
@pytest.mark.parametrize("name", ["placebo", "varying", "prior", "steps", "discrete", "blend"])
def test_a_new_subjects_time_follows_the_posterior_mean(name, given, rng, effort):
    case = CASES[name]
    draws = case.model.predict(30_000 * effort, given=given, rng=rng)
    start, alive = (0, 1) if given is None else (given, case.truth.sf(given))
    assert given is None or (draws > given).all()
    points = start + np.r_[0, np.geomspace(0.01, 100, 30), 1:13]
    assert_cdf(draws, lambda t: 1 - case.truth.sf(t) / alive, points)


def test_prediction_where_the_survival_underflows(rng):
    draws = CASES["placebo"].model.predict(20_000, given=20_000, rng=rng)
    assert_moments(draws - 20_000, CASES["placebo"].family[1].stats())


def test_prediction_without_a_prior(rng):
    values, counts = np.unique(
        bs.lo([1, 2, 3, 4], [1, 0, 1, 0]).predict(rng=rng), return_counts=True
    )
    assert values.tolist() == [1, 3, np.inf]
    assert_shares(counts, 10_000, [1 / 4, 3 / 8, 3 / 8])
    assert set(bs.rubin([-5, -1, 2]).predict(200, rng=rng)) == {-5, -1, 2}


@pytest.mark.parametrize("options", [{}, {"method": "bootstrap"}], ids=["exact", "bootstrap"])
def test_a_curves_bands_hold_their_share(options, rng):
    """Without censoring S(t) is Beta. The tolerances are five standard errors, and the 1% by
    which the bootstrap is wider."""
    case, t = CASES["tied"], np.array([0.5, 1, 1.5, 2, 2.9])
    curve = case.model.curve(t, 20_000, level=0.8, rng=rng, **options)
    law = stats.beta(21 * case.truth.sf(t), 21 * (1 - case.truth.sf(t)))
    assert_allclose(law.cdf(curve.lower), 0.1, atol=0.014)
    assert_allclose(law.cdf(curve.upper)[1:], 0.9, atol=0.014)
    assert_allclose(curve.mean, law.mean(), rtol=1e-12)
    fresh = case.model.sample({"s": bs.survival(t[1:])}, 20_000, rng=rng)["s"]
    band = case.model.curve(t[1:], 20_000, level=0.8, rng=rng, **options)
    inside = (fresh >= band.simultaneous_lower) & (fresh <= band.simultaneous_upper)
    assert inside.all(axis=1).mean() == pytest.approx(0.8, abs=0.028)


@pytest.mark.parametrize(
    "model", [bs.lo(*pbc("placebo")), bs.rubin([-3, -2, -1])], ids=["censored last", "negative"]
)
def test_the_default_curve_spans_the_data_without_a_prior(model, rng):
    curve = model.curve(size=500, rng=rng)
    assert curve.times.shape == (100,)
    assert curve.times[-1] == model.last_time
    assert curve.mean[0] > 0.6 > curve.mean[-1]


def test_groups_are_independent_and_each_has_its_own_posterior(rng, effort):
    arms = bs.fit_groups(
        "years", "died", "arm", data=bs.load_pbc(), prior=CASES["placebo"].model.prior
    )
    joint = arms.sample({"rmst": bs.rmst(10)}, 100_000 * effort, rng=rng)
    drug, placebo = (CASES[name].truth.rmst_moments(10) for name in ("penicillamine", "placebo"))
    assert_moments(joint["placebo"]["rmst"], placebo)
    difference = joint.difference("D-penicillamine", "placebo")["rmst"]
    assert_moments(difference, np.add(drug, np.multiply(placebo, [-1, 1, -1])))


@pytest.mark.parametrize("options", [{}, {"method": "bootstrap"}, {"population": {0: 30, 1: 31}}])
def test_groups_with_the_same_data_do_not_share_their_draws(options):
    joint = bs.Groups(dict.fromkeys([0, 1], CASES["tied"].model)).sample(
        {"rmst": bs.rmst(3)}, 5000, rng=7, **options
    )
    assert_uncorrelated(joint[0]["rmst"], joint[1]["rmst"])
