"""The decision at one look, with its shortcuts, against many exact draws from `fit_groups`."""

import numpy as np
import pytest
from reference.montecarlo import SIGMAS, assert_shares
from scipy import stats

import betastacy as bs
from betastacy._core import Key
from betastacy._trials._analysis import Arm
from betastacy._trials._scenario import ENDING, start_from

HISTORY = bs.fit(stats.expon(scale=0.6).ppf(np.arange(0.5, 80) / 80))
CASES = {  # the arms' sizes, the hazard, the longest follow-up and the prior
    "easy": ([150, 150], 1, 2, None),
    "strong prior": ([200], 0.7, 2, bs.BetaStacy(bs.Weibull(shape=2, scale=1), 50)),
    "unequal": ([30, 90], 0.5, 2, {0: 25, 1: bs.Steps([0.5], [9, 2])}),
    "few events": ([200, 40], 0.01, 2, None),
    "few events and a precision": ([40, 20], 0.03, 1.5, 6),
    "small": ([12], 0.5, 1.3, None),
    "past the data": ([60], 0.5, 0.6, None),
    "history": ([60, 80], 1, 2, {0: HISTORY, 1: None}),
    "robust": ([80, 80], 1, 2, {0: bs.Mixture.robust(HISTORY), 1: None}),
    "robust, in agreement": ([80, 80], 1.67, 2, {0: bs.Mixture.robust(HISTORY), 1: None}),
    "varying precision": ([50, 50], 1, 2, {0: lambda t: 5 + 100 / (1 + t), 1: None}),
}


def repeated(time, event, group, threshold, times=1, **design):
    """A forecast whose futures are all the last look, at these data."""
    arms = dict(zip(*np.unique(group, return_counts=True), strict=True))
    trial = bs.Trial(arms, accrual=0, looks=[bs.Look(time=99, success=threshold)], **design)
    given = {"enrolled": 0 * time, "now": 98, "lost": ~event, "size": times, "rng": 1}
    return trial.forecast(time, event, group, **given)


def check_decisions(summary, case, rng, better="higher", chances=(0.01, 0.3, 0.975, 0.995)):
    sizes, rate, follow_up, prior = case
    group = np.repeat(range(len(sizes)), sizes)
    lifetime, end = rng.exponential(1 / rate, group.size), rng.uniform(0, follow_up, group.size)
    columns = np.minimum(lifetime, end), lifetime <= end, group
    arms = bs.fit_groups(*columns, prior=prior)
    draws = arms.sample({"s": summary}, 20_000, method="exact", rng=rng)
    sign = 1 if better == "higher" else -1
    benefit = sign * (draws[1]["s"] - draws[0]["s"] if len(sizes) == 2 else draws[0]["s"])
    for chance in chances:
        margin = np.quantile(benefit, 1 - chance) * (1 + 1e-9)  # clear of a quantile's atoms
        design = {"summary": summary, "prior": prior, "better": better}
        design |= {"margin": margin} if len(sizes) == 2 else {"goal": sign * margin}
        chance = (benefit > margin).mean()
        error = SIGMAS * np.sqrt(max(chance * (1 - chance), 1e-3) * (1 / 4000 + 1 / benefit.size))
        for threshold in chance - error, chance + error:
            if 0 < threshold < 1:
                assert repeated(*columns, threshold, **design).success == (chance > threshold)


@pytest.mark.parametrize(
    "summary",
    [
        bs.rmst(1),
        bs.rmst(1, start=0.2, discount=0.8),
        bs.survival(0.7),
        bs.quantile(0.4),
        bs.average_hazard(1),
        bs.rmst(1, given=0.3),
    ],
    ids=repr,
)
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_summaries_with_closed_forms(summary, case, rng):
    check_decisions(summary, case, rng)


@pytest.mark.parametrize(
    "summary",
    [
        bs.median(),
        bs.time_lost(1),
        bs.average_hazard(1),
        bs.rmst(1, start=0.3),
        bs.rmst(1, given=0.2, discount=0.3),
        bs.time_lost(1, given=0.2),
        bs.survival(1, given=0.2),
        bs.median(given=0.2),
        bs.average_hazard(1, given=0.2),
        bs.mean(),
        bs.variance(),
        bs.expectation(np.log1p),
    ],
    ids=repr,
)
@pytest.mark.parametrize("sizes", [[50], [30, 40]], ids=["one arm", "two"])
def test_every_kind_of_summary_when_lower_is_better(summary, sizes, rng):
    check_decisions(summary, (sizes, 1, 4, None), rng, "lower", chances=(0.2, 0.9))


def test_wins(rng):
    check_decisions(bs.wins(1), ([30, 40], 1, 2, None), rng, chances=(0.2, 0.9))


def test_closed_forms_allow_for_skewness():
    """S(1) is Beta(181, 21), whose 2.5% point the normal law puts at 1.7%."""
    time = np.r_[np.linspace(0.01, 0.99, 20), np.full(180, 2)]
    design = {"summary": bs.survival(1), "prior": bs.BetaStacy(bs.Exponential(median=1), 2)}
    for chance in 0.025, 0.975:
        goal = stats.beta.isf(chance, 181, 21)
        study = repeated(time, time < 2, 0 * time, 0.5, goal=goal, **design).study
        assert study._endings["probability"][0] == pytest.approx(chance, abs=1.5e-3)


@pytest.mark.parametrize(
    "summary", [bs.average_hazard(1), bs.rmst(1, discount=0.9), bs.rmst(1, start=0.4)], ids=repr
)
def test_closed_forms_that_are_approximate(summary, rng):
    """For the hazard, the normal law is out by about 0.006 in the tails and 0.016 in the middle."""
    lifetime, end = rng.exponential(size=120), rng.uniform(0, 3, 120)
    columns = np.minimum(lifetime, end), lifetime <= end
    draws = bs.fit(*columns).sample({"s": summary}, 400_000, rng=rng)["s"]
    for chance in 0.025, 0.5, 0.975:
        design = {"summary": summary, "goal": np.quantile(draws, 1 - chance)}
        found = repeated(*columns, np.zeros(120), 0.75, 2, **design).study._endings["probability"]
        assert found[0] == found[1]  # so it took no draws
        assert_shares(round(found[0] * draws.size), draws.size, chance)


@pytest.mark.parametrize("rate", [0.1, 1.1, 1.7], ids=["few events", "conflict", "agreement"])
@pytest.mark.parametrize(
    "prior",
    [
        bs.Steps([0.5], [9, 2]),
        {0: bs.Mixture.robust(HISTORY), 1: None},
        {0: None, 1: bs.Mixture.robust(bs.BetaStacy(bs.Exponential(rate=1.7), 60), 0.5)},
    ],
    ids=["default", "robust history", "robust prior"],
)
def test_the_core_finds_the_posteriors_that_python_does(prior, rate, monkeypatch):
    """They share their rules, but the core totals the data itself and cuts them at the horizon."""
    looks = [bs.Look(time=3, success=0.999)]
    trial = bs.Trial({0: 400, 1: 300}, accrual=2, looks=looks, summary=bs.rmst(1), prior=prior)
    scenario = trial._scenario(start_from(trial.arms, bs.Exponential(rate=rate)))

    def chances(scenario):
        return scenario.compiled().run(Key(1), Key(2), 0, 21, 21).view(ENDING)["probability"]

    arms = tuple(arm._replace(compiled=False) for arm in scenario.analysis.arms)
    expected = chances(scenario._replace(analysis=scenario.analysis._replace(arms=arms)))
    monkeypatch.delattr(Arm, "fit")
    assert (
        np.isclose(chances(scenario), expected, rtol=0, atol=1e-7).sum() >= 19
    )  # a few take draws


@pytest.mark.parametrize(("goal", "power"), [(0.4, 1), (0.6, 0)])
def test_a_robust_arm_with_no_subjects_yet(goal, power):
    """In the history, the summary is 0.49."""
    looks = [bs.Look(time=1e-9, success=0.5)]
    design = {"summary": bs.rmst(1), "goal": goal, "prior": bs.Mixture.robust(HISTORY)}
    study = bs.Trial({0: 9}, accrual=1, looks=looks, **design).simulate(HISTORY, 5, rng=1)
    assert (study.size, study.power) == (0, power)


@pytest.mark.parametrize("chance", [0.87, 0.9, 0.92])
def test_stopping_the_draws_early_leaves_the_chance_of_a_decision(chance):
    """S(1) is Beta(3, 2), which is too rough for closed forms."""
    time = np.array([0.5, 2, 2])
    design = {"summary": bs.survival(1), "prior": bs.BetaStacy(bs.Exponential(median=1), 2)}
    goal = stats.beta.isf(chance, 3, 2)
    outlook = repeated(time, time < 2, 0 * time, 0.9, 2000, goal=goal, draws=500, **design)
    assert_shares(round(outlook.success * 2000), 2000, stats.binom.sf(450, 500, chance))


@pytest.mark.parametrize("chance", [0.87, 0.9, 0.92])
def test_comparing_each_draw_with_several_is_as_precise_as_the_planned_draws(chance, rng):
    time = rng.exponential(size=30)
    columns = time, time < 9, np.arange(30) % 2
    draws = bs.fit_groups(*columns).sample(bs.mean(), 400_000, rng=rng).difference(1, 0)["mean"]
    design = {"summary": bs.mean(), "margin": np.quantile(draws, 1 - chance), "draws": 500}
    outlook = repeated(*columns, 0.9, 600, **design)
    assert_shares(round(outlook.success * 600), 600, stats.binom.sf(450, 500, chance))


def test_a_real_look_reports_a_precise_probability():
    time, prior = np.array([0.5, 2, 2]), bs.BetaStacy(bs.Exponential(median=1), 2)
    looks = [bs.Look(time=2, success=0.99)]
    trial = bs.Trial({0: 3}, accrual=0, looks=looks, summary=bs.survival(1), goal=0.5, prior=prior)
    outlook = trial.forecast(time, time < 2, enrolled=0 * time, now=2, size=1, rng=1)
    _, (found,) = outlook._prospects.due
    assert_shares(round(found * 100_000), 100_000, stats.beta.sf(0.5, 3, 2))
