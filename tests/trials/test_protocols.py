"""Log-rank designs and spending functions against rpact 3.3.4, and the arguments of a protocol."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from reference.montecarlo import SIGMAS, assert_shares
from scipy import stats

import betastacy as bs

CONTROL, RATIO = bs.Exponential(median=12), bs.hazard_ratio()
BOUNDS = 0.998475, 0.990838, 0.978  # O'Brien and Fleming's spending of 0.025
LOG_RANK = bs.Trial(
    {"control": 200, "treated": 200},
    accrual=18,
    looks=[bs.Look(events=n, success=p) for n, p in zip([130, 195, 260], BOUNDS, strict=True)],
    summary=RATIO,
)
LAST = bs.Look(events=80, success=0.9)
SMALL = LOG_RANK.replace(arms={0: 50, 1: 50}, looks=[bs.Look(events=40, futility=0.6), LAST])
THREE = SMALL.replace(arms=dict.fromkeys(range(3), 50))


def effect(ratio):
    return {"control": CONTROL, "treated": bs.Effect(hazard_ratio=ratio)}


def test_the_power_is_rpacts(rng):
    study = LOG_RANK.simulate(effect(0.7), 5000, rng=rng)
    for found, expected in zip(study.stops["success"], [0.1764, 0.3796, 0.2568], strict=True):
        assert_shares(round(found * 5000), 5000, expected)
    assert_shares(round(study.power * 5000), 5000, 0.8127)


def test_the_bounds_are_rpacts(rng):
    found = LOG_RANK.find_threshold(CONTROL, trials=14_000, spending="obrien-fleming", rng=rng)
    assert found.spending == pytest.approx([0.001525, 0.009649, 0.025], abs=1e-6)
    errors = SIGMAS * np.sqrt(np.array(found.spending) / 14_000)
    assert (abs(np.subtract(found.thresholds, BOUNDS)) < errors).all()
    spent = found.study.stops["success"].cumsum()
    assert (spent <= np.array(found.spending) + 1e-12).all()
    assert spent == pytest.approx(found.spending, abs=4e-4)


def test_non_inferiority_has_its_level_at_the_margin_and_schoenfelds_power(rng):
    trial = LOG_RANK.replace(looks=[bs.Look(events=260, success=0.975)], margin=1.3)
    assert "the hazard ratio, treated / control, is under 1.3" in repr(trial)
    for ratio in 1.3, 1:
        power = stats.norm.cdf(np.log(1.3 / ratio) * np.sqrt(260) / 2 - 1.96)
        assert_shares(round(trial.simulate(effect(ratio), 4000, rng=rng).power * 4000), 4000, power)


def test_the_familywise_bound_is_dunnetts(rng):
    looks = [bs.Look(events=200, success=0.975)]
    trial = LOG_RANK.replace(arms=dict.fromkeys("abc", 90), looks=looks)
    found = trial.find_threshold(CONTROL, trials=12_000, rng=rng)
    assert found.threshold == pytest.approx(0.98652, abs=SIGMAS * 0.55 * np.sqrt(0.025 / 12_000))
    assert "holds the familywise error" in repr(found)


class TestSpending:
    def test_pococks_function_goes_by_the_expected_events(self):
        looks = [bs.Look(time=6), bs.Look(time=24, success=0.9)]
        trial = SMALL.replace(accrual=0, looks=looks, summary=bs.rmst(5))
        found = trial.find_threshold(CONTROL, 0.2, 500, spending="pocock", rng=1)
        share = (1 - 0.5**0.5) / 0.75
        assert found.spending == pytest.approx([0.2 * np.log1p((np.e - 1) * share), 0.2], rel=0.02)

    @pytest.mark.parametrize("binding", [True, False])
    def test_futility(self, binding, rng):
        """Normal theory gives the error of the bounds that are found."""
        trial = SMALL.replace(looks=[bs.Look(events=40, futility=0.8), LAST])
        found = trial.find_threshold(
            CONTROL, 0.15, 3000, spending=[0.05, 0.15], binding=binding, rng=rng
        )
        assert found.trial.looks[0].futility == 0.8
        first, last = stats.norm.ppf(found.thresholds)
        least = stats.norm.ppf(0.8) if binding else -9
        later = stats.multivariate_normal(cov=[[1, 0.5**0.5], [0.5**0.5, 1]]).cdf(
            [first, 9], lower_limit=[least, last]
        )
        assert_shares(150, 3000, stats.norm.sf(first))
        assert_shares(450, 3000, stats.norm.sf(first) + later)
        assert ("not binding" in repr(found)) != binding

    def test_looks_that_spend_little_or_nothing(self):
        trial = THREE.replace(looks=[bs.Look(events=30, success=0.9), bs.Look(events=50), LAST])
        found = trial.find_threshold(CONTROL, 0.1, 300, spending=[0, 0.004, 0.1], rng=1)
        assert found.thresholds[:2] == (None, 0.998)
        assert "too few to measure the error at look 2." in repr(found)
        assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


class TestALooksOwnQuestion:
    def test_it_decides_as_a_trial_with_that_question_would(self):
        own = {"summary": bs.time_lost(4), "better": "lower", "margin": -0.2}
        first = bs.Look(time=12, success=0.8, **own)
        study = SMALL.replace(looks=[first, LAST], margin=1.3).simulate(CONTROL, 300, rng=1)
        alone = SMALL.replace(looks=[bs.Look(time=12, success=0.8)], **own)
        assert study.stops["success"][0] == alone.simulate(CONTROL, 300, rng=1).power
        assert "1 - 0 is under 0.2 in mean time lost by time 4" in repr(study)

    def test_what_it_takes_from_the_trial(self):
        looks = [bs.Look(time=5, summary=bs.rmst(2)), bs.Look(time=6, margin=1.1), LAST]
        text = repr(SMALL.replace(looks=looks, margin=1.3))
        assert "1 - 0 is over 0 in restricted mean survival to time 2\n" in text
        assert "the hazard ratio, 1 / 0, is under 1.1\n" in text
        assert "so its margin is not used" in text

    def test_one_arm_has_a_goal_for_each_summary(self):
        looks = [bs.Look(time=9, success=0.9, summary=bs.survival(3), goal=0.01), LAST]
        trial = SMALL.replace(arms={0: 90}, looks=looks, summary=bs.rmst(12), goal=11)
        assert trial.simulate(CONTROL, 20, rng=1).stops["success"][0] == 1

    def test_a_margin_is_not_carried_to_another_scale(self):
        by_area = SMALL.replace(margin=1.3).replace(summary=bs.rmst(9))
        assert (by_area.margin, by_area.better) == (0, "higher")
        assert by_area.replace(summary=RATIO) == SMALL

    def test_not_before(self):
        plain, waiting = (
            SMALL.replace(looks=[bs.Look(events=40, success=0.9, **wait)])
            .simulate(CONTROL, 200, rng=1)
            .to_pandas(each=True)["duration"]
            for wait in ({}, {"not_before": 18.5})
        )
        assert 0.2 < (plain < 18.5).mean() < 0.8
        assert waiting.equals(plain.clip(18.5))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"summary": bs.rmst(24)}, r"Look 1 cannot work.*rmst\(24\) depended on times"),
        ({"looks": [bs.Look(time=6, futility=0.3, summary=bs.median()), LAST]}, "median depended"),
        ({"looks": [bs.Look(time=999, futility=0.3), LAST]}, "Look 1 .* was skipped"),
        ({"dropout": bs.Exponential(median=8), "looks": [LAST]}, "never 80 events"),
        ({"looks": [bs.Look(time=0.01, success=0.9)]}, "one unit of time"),
    ],
)
@pytest.mark.parametrize("method", ["simulate", "find_size", "find_threshold"])
@pytest.mark.filterwarnings("error")
def test_a_design_that_cannot_work_is_warned_of_before_it_is_simulated(changes, message, method):
    with pytest.raises(bs.BetaStacyWarning, match=message):
        getattr(SMALL.replace(**changes), method)(CONTROL, trials=10**7, rng=1)


def test_threads_share_a_design():
    trial = THREE.replace(strata={"a": 1, "b": 1})
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda _: trial.simulate(CONTROL, 150, rng=1).dropped, range(3)))
        assert found == [trial.simulate(CONTROL, 150, rng=1, executor=pool).dropped] * 3


def test_the_size_leaves_someone_in_every_stratum():
    trial = SMALL.replace(strata={"common": 9, "rare": 1}, looks=[LAST], draws=100)
    found = trial.find_size({0: CONTROL, 1: bs.Effect(hazard_ratio=0.01)}, 0.5, 20, rng=1)
    assert found.size >= 20


def search(spending, trial=SMALL, **more):
    return trial.find_threshold(CONTROL, 0.1, 200, spending=spending, **more)


STRATIFIED = SMALL.replace(strata={"a": 1, "b": 1})
HALVED, UNSURE = bs.Effect(hazard_ratio=0.5), bs.BetaStacy(CONTROL, 9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SMALL.replace(margin=0), "it is a ratio"),
        (lambda: SMALL.replace(arms={0: 99}, goal=1), "compares two arms"),
        (
            lambda: SMALL.replace(looks=[bs.Look(time=9, keep=1), LAST]),
            "drops no arm, as at most 1",
        ),
        (lambda: THREE.replace(looks=[bs.Look(time=9, keep=1, success=0.9)]), "it is the last"),
        (lambda: SMALL.replace(looks=[bs.Look(time=9, goal=1), LAST]), "goal is for"),
        (
            lambda: SMALL.replace(
                looks=[bs.Look(events=9, not_before=9), bs.Look(time=8, success=0.9)]
            ),
            "after a later look",
        ),
        (lambda: bs.Look(time=9, not_before=5), "needs events="),
        (lambda: bs.Look(time=9, events=9, not_before=9), "any time must be later"),
        (lambda: bs.Look(time=9, keep=0), "keep"),
        (lambda: bs.Look(time=9, summary="rmst"), "summary must be like"),
        (lambda: bs.Look(time=9, better="less"), "better must be"),
        (lambda: bs.Look(time=9, margin=np.nan), "margin must be a number"),
        (lambda: bs.Effect(hazard_ratio=0), "hazard_ratio must be positive"),
        (lambda: bs.Effect(hazard_ratio=1, delay=-1), "delay must be finite"),
        (lambda: SMALL.simulate(HALVED), "first arm's must be a distribution"),
        (lambda: SMALL.simulate({0: UNSURE, 1: HALVED}), "first arm's must be a distribution"),
        (lambda: SMALL.replace(strata=["a", "b"]), "strata must map"),
        (lambda: SMALL.replace(strata={"a": 1}), "from 2 to 200"),
        (lambda: SMALL.replace(strata={"a": 1, "b": 0}), "share of 'b'"),
        (lambda: SMALL.replace(strata={"a": 1, "b": 99}), "no one in it"),
        (lambda: STRATIFIED.replace(prior=bs.fit([1, 2])), "With strata, a prior must"),
        (lambda: STRATIFIED.replace(prior=bs.Steps([1], [2, 1])), "must be one number"),
        (lambda: STRATIFIED.simulate({"a": CONTROL}), "no entry for 'b'"),
        (lambda: STRATIFIED.simulate({0: CONTROL, 1: UNSURE}), "With strata, give a distribution"),
        (lambda: search("obf"), "spending must be 'obrien-fleming'"),
        (lambda: search([0.1]), "each of the 2 looks"),
        (lambda: search([0.2, 0.1]), "cannot fall"),
        (lambda: search([np.nan, 0.1]), "spending"),
        (lambda: search([0.01, 0.05]), "ends at 0.05, but level is 0.1"),
        (lambda: search(None, binding="no"), "True or False"),
        (
            lambda: search("pocock", SMALL.replace(looks=[bs.Look(time=999), LAST])),
            "look 1 is never held",
        ),
        (
            lambda: search("pocock", SMALL.replace(looks=[bs.Look(time=9, predictive=0.1), LAST])),
            "binding=False",
        ),
    ],
)
def test_refusals_name_the_cause(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


@pytest.mark.parametrize("own", [{"margin": 1}, {"summary": bs.rmst(6)}])
def test_the_truth_is_judged_at_the_last_margin(own):
    """Non-inferiority, with an early look that asks for superiority."""
    last = bs.Look(events=260, success=0.975)
    early = bs.Look(events=100, success=0.999, **own)
    trial = LOG_RANK.replace(margin=1.3, looks=[early, last])
    with pytest.warns(bs.BetaStacyWarning, match="not at the margin"):
        trial.find_threshold(CONTROL, 0.05, 400, rng=1)
    trial = trial.replace(looks=[bs.Look(events=100, futility=0.7, **own), last])
    trial.find_threshold(effect(1.3), 0.025, 400, rng=1)


def test_futility_that_is_not_binding_is_still_a_rule():
    trial = SMALL.replace(looks=[bs.Look(events=40, futility=0.3, summary=bs.rmst(3)), LAST])
    assert "not used" not in repr(trial.find_threshold(CONTROL, 0.05, 400, binding=False, rng=1))
