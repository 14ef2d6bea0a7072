"""The robust mixture: its weights, borrowing from earlier subjects, and what a summary says."""

import math
import tracemalloc

import numpy as np
import pytest
from reference.montecarlo import assert_moments
from scipy import special

import betastacy as bs

STATED = bs.BetaStacy(bs.Weibull(shape=1.3, scale=1), 50)


def cohort(rng, n, scale=1, shape=1.3):
    life, end = scale * rng.weibull(shape, n), rng.uniform(1, 2, n)
    return np.minimum(life, end), life <= end


@pytest.fixture(params=["stated", "fitted"])
def informative(request):
    return STATED if request.param == "stated" else bs.fit(*cohort(np.random.default_rng(5), 200))


def literal_factor(model, time, event, entry):
    """Subject by subject. A quarter ends at the first time that completes its expected events."""

    def hazard(t):
        return -np.log(model.sf(t))

    def due(t):
        return np.sum(hazard(np.minimum(time, t)) - hazard(np.minimum(entry, t)))

    times = np.unique(np.r_[time, entry])
    times = np.unique(np.minimum(times, model.last_time or np.inf))
    totals = np.array([due(t) for t in times])
    ends = np.r_[0, times[totals.searchsorted(totals[-1] * np.array([1, 2, 3]) / 4)], times[-1]]
    factor = 0
    for step, weight in (4, 1 / 2), (2, 1 / 4), (1, 1 / 4):
        d = np.diff([event[time <= t].sum() for t in ends[::step]])
        e = np.diff([due(t) for t in ends[::step]])
        factor += weight * np.prod(special.factorial(d) * np.exp(e) / (1 + e) ** (d + 1))
    return factor


@pytest.mark.parametrize(("scale", "shape"), [(1, 1.3), (0.6, 1.3), (1, 3)])
def test_the_weights_follow_the_formula(informative, scale, shape, rng):
    time, event = cohort(rng, 40, scale, shape)
    entry = time * rng.choice([0, 0.3], 40)
    weights = bs.Mixture.robust(informative, 0.3).update(time, event, entry=entry).weights
    expected = 0.3 / 0.7 * literal_factor(informative, time, event, entry)
    assert weights[1] / weights[0] == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("end", [12, 12.1, 30])
@pytest.mark.parametrize("died", [0, 1, 30])
def test_those_who_outlast_the_history_count_until_it_ends(end, died, rng):
    life = rng.exponential(17, 200)
    prior = bs.Mixture.robust(history := bs.fit(np.minimum(life, 12), life < 12))
    event = (np.arange(60) < died) & (end > 12)
    posterior = prior.update(np.full(60, end), event)
    due = -60 * np.log(history.sf(12))
    assert posterior.weights[1] / posterior.weights[0] == pytest.approx(
        0.25 * np.exp(due) / (1 + due)
    )
    assert posterior.sf(12) > 0.98


@pytest.mark.parametrize("end", [12, 12.1])
def test_a_design_has_the_power_of_its_survivors_whenever_it_looks(end, rng):
    life = rng.exponential(17, 200)
    prior = bs.Mixture.robust(bs.fit(np.minimum(life, 12), life < 12))
    look = bs.Look(time=end + 1e-9, success=0.975)
    trial = bs.Trial(
        {"new": 60}, accrual=1e-9, looks=[look], summary=bs.survival(12), goal=0.8, prior=prior
    )
    assert trial.simulate(bs.Exponential(median=1e4), 200, rng=rng).power == 1


def test_the_components_are_the_two_plain_analyses(informative, rng):
    time, event = cohort(rng, 30, 0.8)
    posterior = bs.Mixture.robust(informative).update(time, event)
    plain = informative.update(time, event), bs.fit(time, event)
    means, sds = np.transpose([one.rmst_moments(1) for one in plain])
    assert [one.rmst_moments(1).mean for one in posterior.components] == pytest.approx(means)
    mean = posterior.weights @ means
    draws = posterior.sample({"x": bs.rmst(1)}, 20_000, rng=rng)["x"]
    assert_moments(draws, (mean, posterior.weights @ (sds**2 + means**2) - mean**2))
    assert (posterior.n, posterior.risk_table().at_risk[0]) == (30, 30)
    assert posterior.components[1].weights.tolist() == [1]


def test_two_updates_equal_one(informative, rng):
    (time, event), prior = cohort(rng, 40, 0.8), bs.Mixture.robust(informative)
    once = prior.update(time, event)
    half = prior.update(time[:3], event[:3])
    for again in half.update(time[3:], event[3:]), once.prior.update(time, event):
        assert again.weights == pytest.approx(once.weights, rel=1e-9)
        assert again.sf([0.5, 1, 5]) == pytest.approx(once.sf([0.5, 1, 5]), rel=1e-9)
    assert (once.prior.n, once.prior.weights.tolist()) == (0, [0.8, 0.2])
    assert once.prior.sf(1) == pytest.approx(
        0.8 * informative.sf(1) + 0.2 * informative.prior.sf(1)
    )


def test_it_keeps_its_weights_inside_another_mixture(rng):
    data, robust = cohort(rng, 40, 0.8), bs.Mixture.robust(STATED)
    other = bs.BetaStacy(bs.Exponential(rate=1), 9)
    nested = bs.Mixture([robust, other], weigh_by="mean").update(*data)
    parts = robust.update(*data), other.update(*data)
    assert nested.components[0].weights == pytest.approx(parts[0].weights)
    assert nested.sf(1) == pytest.approx(nested.weights @ [one.sf(1) for one in parts])
    assert nested.prior.weights == pytest.approx([0.5, 0.5])
    assert "2 priors" in str(nested.sample(bs.rmst(1), 9, rng=1).summary())


def test_the_marginal_likelihood_is_that_of_the_new_data(informative, rng):
    data = cohort(rng, 10)
    given = informative.update(*data).log_marginal_likelihood()
    own = given - informative.log_marginal_likelihood(), bs.fit(*data).log_marginal_likelihood()
    found = bs.Mixture.robust(informative).update(*data).log_marginal_likelihood()
    assert found == pytest.approx(math.log(np.exp(own) @ [0.8, 0.2]))


def test_coarse_ties_are_no_conflict():
    table = {"time": [1, 2, 3, 3], "event": [1, 1, 1, 0], "counts": [400, 240, 144, 216]}
    for source in bs.fit(**table), bs.BetaStacy(bs.Exponential(rate=-math.log(0.6)), 500):
        assert bs.Mixture.robust(source).update(**table).weights[0] > 0.99


def test_history_is_not_blamed_for_what_follows_it():
    time = np.r_[np.linspace(0.01, 1, 30), np.linspace(1.01, 1.1, 70)]
    history = bs.fit(np.minimum(time, 1), time <= 1)
    assert bs.Mixture.robust(history).update(time).weights[0] > 0.9


def test_the_summary_counts_the_borrowed_apart_and_says_their_worth():
    levels = (np.arange(200) + 0.5) / 200
    robust = bs.Mixture.robust(bs.fit(-np.log(levels)))
    agreeing, conflicting = (
        robust.update(-scale * np.log(levels[1::4])).sample(bs.rmst(1), 9, rng=1).summary()
        for scale in (1, 0.4)
    )
    assert "Data: n = 50, events = 50\nBorrowed: 200 earlier subjects with" in str(agreeing)
    assert 150 < agreeing.to_dict()["groups"][0]["borrowed"]["worth"] <= 201
    assert not agreeing.notes
    assert "worth about 0 new subjects" in str(conflicting)
    assert "The robust mixture has let go" in conflicting.notes[-1]


def test_a_census_is_known_under_a_stated_prior():
    draws = bs.Mixture.robust(STATED).update([1, 2]).sample(bs.mean(), 3, population=2)
    assert draws["mean"] == pytest.approx([1.5] * 3)


@pytest.mark.unsanitized
def test_it_holds_two_posteriors(informative, rng):
    data = cohort(rng, 5000)
    tracemalloc.start()
    posterior = bs.Mixture.robust(informative).update(*data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(posterior._leaves()) == 2
    assert peak < 4 * data[0].nbytes  # besides the core's two tables
