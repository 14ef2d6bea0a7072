"""More than two arms, against `fit_groups` and a plain loop."""

import re

import numpy as np
import plain_trials as plain
import pytest
from reference.montecarlo import SIGMAS, assert_cdf, assert_same_law, assert_shares
from scipy import stats

import betastacy as bs
from betastacy._core import Key
from betastacy._data import DataArguments
from betastacy._trials._futures import start_at
from betastacy._trials._interim import interim_from
from betastacy._trials._scenario import Running, start_from
from betastacy._trials._study import Study

ARMS = {"control": 30, "low": 12, "mid": 45, "high": 20}
# The third arm's short lives move the pooled prior far from that of any pair without it.
MEANS = {"control": 1.0, "low": 1.2, "mid": 0.1, "high": 1.4}
HISTORY = bs.fit(stats.expon.ppf(np.arange(0.5, 40) / 40))
PRIORS = {
    "default": None,
    "pooled and strong": 20,
    "one of each": {"control": bs.Mixture.robust(HISTORY), "low": 20, "mid": HISTORY, "high": 20},
    "in Python": {"control": 20, "low": lambda t: 20 + 0 * t, "mid": None, "high": None},
}
DRAWS = 4_000


def finished(rng, **design):
    """A design, its subjects' posteriors, and a scenario whose futures all have just those data."""
    looks = [bs.Look(time=99, success=0.5)]
    trial = bs.Trial(ARMS, accrual=0, looks=looks, draws=DRAWS, **design)
    group = np.repeat(list(ARMS), list(ARMS.values()))
    lifetime, end = rng.exponential([MEANS[arm] for arm in group]), rng.uniform(0, 3, group.size)
    time, event = np.minimum(lifetime, end), lifetime <= end
    interim = interim_from(trial, DataArguments(time, event, group=group), 0 * time, 98, ~event)
    posteriors = bs.fit_groups(time, event, group, prior=trial.prior)
    return trial, posteriors, trial._scenario(start_at(interim, trial.prior))


def assert_close(found, expected, sizes):
    """Two estimates of each probability, from so many draws each."""
    pooled = np.average([found, expected], axis=0, weights=sizes)
    variance = np.maximum(pooled * (1 - pooled), 1 / min(sizes)) * sum(1 / size for size in sizes)
    assert (abs(found - expected) <= SIGMAS * np.sqrt(variance)).all(), (found, expected)


@pytest.mark.parametrize("prior", PRIORS.values(), ids=PRIORS)
@pytest.mark.parametrize(
    "design",
    [
        {"summary": bs.rmst(1)},
        {"summary": bs.time_lost(1), "better": "lower", "margin": -0.1},
        {"summary": bs.expectation(np.log1p)},
    ],
    ids=lambda design: repr(design["summary"]),
)
def test_each_arm_is_compared_with_the_control(design, prior, rng):
    trial, posteriors, scenario = finished(rng, prior=prior, **design)
    _, found = scenario.compiled().hold(Key(1), 0)
    assert_close(found, plain.chances(trial, posteriors, DRAWS, rng), [DRAWS, DRAWS])


def test_wins_are_drawn_for_each_pair(rng):
    trial, posteriors, scenario = finished(rng, summary=bs.wins(1), prior=20)
    _, found = scenario.compiled().hold(Key(1), 0)
    for arm, chance in zip(list(ARMS)[1:], found, strict=True):
        pair = {label: ARMS[label] for label in ("control", arm)}
        both = bs.Groups({label: posteriors[label] for label in pair})
        (expected,) = plain.chances(trial.replace(arms=pair), both, DRAWS, rng)
        assert_close(chance, expected, [DRAWS, DRAWS])


@pytest.mark.parametrize("summary", [bs.rmst(1), bs.survival(0.5), bs.median()], ids=repr)
def test_with_shortcuts_the_best_comparison_decides(summary, rng):
    trial, posteriors, scenario = finished(rng, summary=summary, prior=20)
    best = plain.chances(trial, posteriors, DRAWS, rng).max()
    error = SIGMAS * np.sqrt(max(best * (1 - best), 1e-3) * 2 / DRAWS)
    for threshold in best - error, best + error:
        if 0 < threshold < 1:
            looks = [bs.Look(time=99, success=threshold)._for_core(DRAWS)]
            endings = scenario._replace(looks=looks).endings(1, 1, Running())
            assert Study(trial, endings, "", "").power == (best > threshold)


def test_each_arm_has_its_own_lifetimes_and_dropout():
    truths = {arm: bs.Exponential(mean=mean) for arm, mean in MEANS.items()} | {"low": HISTORY}
    dropout = dict.fromkeys(ARMS) | {"high": bs.Exponential(mean=0.7)}
    looks = [bs.Look(time=9, success=0.9)]
    trial = bs.Trial(ARMS, accrual=2, looks=looks, summary=bs.rmst(1), dropout=dropout)
    _, times = trial._scenario(start_from(ARMS, truths)).compiled().events(Key(1), 2000, 2000)
    control, low, mid, high = np.split(times, np.cumsum(list(ARMS.values()))[:-1], axis=1)
    points = np.array([0.05, 0.3, 1, 2])
    for drawn, mean in (control, 1), (mid, 0.1), (high, 1 / (1 / 1.4 + 1 / 0.7)):
        assert_cdf(drawn.ravel(), stats.expon(scale=mean).cdf, points)
    # The subjects of one trial share a draw of G, so only one of them is taken.
    assert_cdf(low[:, 0], lambda t: 1 - HISTORY.survival_moments(t).mean, points)


def test_one_uncertain_truth_gives_every_arm_the_same_distribution():
    """With so small a precision, a draw of G is all but one atom."""
    trial = bs.Trial(ARMS, accrual=2, looks=[bs.Look(time=9, success=0.9)], summary=bs.rmst(1))
    start = start_from(ARMS, bs.BetaStacy(bs.Exponential(mean=1), 1e-12))
    _, times = trial._scenario(start).compiled().events(Key(1), 20, 20)
    assert (times == times[:, :1]).all()
    assert np.unique(times).size == 20


def test_a_predictive_look_asks_whether_any_arm_will_succeed(rng, effort):
    arms, means = {"a": 20, "b": 15, "c": 25}, {"a": 1.0, "b": 1.5, "c": 1.2}
    looks = [bs.Look(events=20, predictive=0.45, imputations=4), bs.Look(events=45, success=0.85)]
    trial = bs.Trial(arms, accrual=2, looks=looks, summary=bs.rmst(1.5), draws=400)
    lifetimes = {arm: lambda rng, n, m=mean: rng.exponential(m, n) for arm, mean in means.items()}
    subjects = (plain.recruited(trial, lifetimes, None, rng) for _ in range(100 * effort))
    slow = [plain.conducted(trial, one, None, rng, 0, 400) for one in subjects]
    truths = {arm: bs.Exponential(mean=mean) for arm, mean in means.items()}
    assert_same_endings(trial.simulate(truths, 1000 * effort, rng=rng), slow)


def assert_same_endings(study, slow):
    looks, sizes = range(1, len(study.trial.looks) + 1), [study.trials, len(slow)]
    for name, shares in study.stops.items():
        expected = [np.mean([end[:2] == (look, name) for end in slow]) for look in looks]
        assert_close(shares, np.array(expected), sizes)
    each = study.to_pandas(each=True)
    for k, name in enumerate(["size", "events", "duration"], 2):
        assert_same_law(each[name].to_numpy(float), np.array([end[k] for end in slow], float), name)
    for fate, found in ((1, study.arm_power), (-1, study.dropped)) if len(slow[0]) > 5 else ():
        expected = np.mean([np.equal(end[5:], fate) for end in slow], axis=0)
        assert_close(np.array(list(found.values())), expected, sizes)


THREE = bs.Trial(
    {"a": 40, "b": 20, "c": 40},
    accrual=3,
    looks=[bs.Look(time=1.5, success=0.97, futility=0.5), bs.Look(events=70, success=0.85)],
    summary=bs.rmst(1),
    draws=400,
)
SELECT = bs.Look(events=15, not_before=1.3, summary=bs.survival(0.4), keep=1)
TRUTHS = {
    "a": bs.Exponential(mean=1),
    "b": bs.Effect(hazard_ratio=0.5),
    "c": bs.Exponential(mean=1.3),
}


@pytest.mark.parametrize(
    ("changes", "scales", "count"),
    [
        ({}, [1], 400),
        ({"looks": [SELECT, THREE.looks[1]], "summary": bs.hazard_ratio()}, [1], 200),
        ({"strata": {"early": 3, "late": 1}}, [2, 0.2], 150),
    ],
    ids=["futility", "selection", "strata"],
)
def test_arms_are_dropped_as_in_a_plain_loop(changes, scales, count, rng, effort):
    trial = THREE.replace(**changes)
    means = {arm: mean * np.array(scales) for arm, mean in zip("abc", [1, 2, 1.3], strict=True)}
    slow = [plain.with_dropping(trial, means, rng, 400) for _ in range(count * effort)]
    truths = TRUTHS
    if trial.strata:
        truths = TRUTHS | {
            arm: {name: bs.Exponential(mean=means[arm][k]) for k, name in enumerate(trial.strata)}
            for arm in "ac"
        }
    assert_same_endings(trial.simulate(truths, 2 * count * effort, rng=rng), slow)


@pytest.mark.parametrize("strata", [None, {1: 1, 2: 1}])
def test_a_dropped_arms_later_subjects_go_to_the_rest_in_proportion(strata, rng):
    """Only the control's subjects have events, and at once, so the events count them."""
    looks = [bs.Look(time=1, keep=1, summary=bs.survival(0.01)), bs.Look(time=9, success=0.9)]
    arms = {"a": 120, "b": 40, "c": 40}
    trial = bs.Trial(arms, accrual=4, looks=looks, summary=bs.survival(1), strata=strata, draws=100)
    truths = dict.fromkeys("bc", bs.Discrete([99], [1])) | {"a": bs.Discrete([0.5], [1])}
    study = trial.simulate(truths, 100, rng=rng)
    assert study.size == 200
    assert study.events == pytest.approx(120 + 30 * 0.75, abs=0.3 + SIGMAS * study.mcse["events"])
    assert sum(study.dropped.values()) == pytest.approx(1)
    assert_shares(round(100 * study.dropped["b"]), 100, 0.5)


def test_later_subjects_have_the_same_draw_of_an_uncertain_truth():
    """A draw of G is all but one atom, so the last event comes that long after the last entry."""
    looks = [bs.Look(time=0.5, keep=1), bs.Look(events=100, success=0.9)]
    truth = bs.BetaStacy(bs.Discrete([10, 20], [0.5, 0.5]), 1e-12)
    study = THREE.replace(looks=looks, draws=100).simulate(truth, 40, rng=1)
    ends = study.to_pandas(each=True)["duration"]
    assert set(np.ceil(ends)) == {13, 23}
    assert 8 < (ends < 15).sum() < 32


def test_arms_with_equal_chances_are_kept_at_random(rng):
    looks = [bs.Look(time=2, keep=2), bs.Look(time=3, success=0.9)]
    trial = bs.Trial(
        dict.fromkeys("abcd", 30), accrual=0, looks=looks, summary=bs.rmst(1), draws=100
    )
    truths = dict.fromkeys("bcd", bs.Discrete([99], [1])) | {"a": bs.Exponential(mean=0.01)}
    for share in trial.simulate(truths, 300, rng=rng).dropped.values():
        assert_shares(round(300 * share), 300, 1 / 3)


@pytest.mark.parametrize(
    "changes",
    [
        {"strata": {1: 1, 2: 1}, "summary": bs.hazard_ratio()},
        {"looks": [bs.Look(time=1.5, keep=1, predictive=0.2, imputations=5), THREE.looks[1]]},
    ],
    ids=["strata", "predictive"],
)
def test_the_same_on_cores_and_on_dask(changes, client):
    def run(count=140, **where):
        return THREE.replace(**changes).simulate(TRUTHS, count, rng=1, **where).to_pandas(each=True)

    serial = run()
    assert run(workers=2).equals(serial)
    assert run(executor=client.get_executor()).equals(serial)
    assert run(9).equals(serial[:9])


def test_each_arm_is_shown():
    study = THREE.simulate(TRUTHS, 200, rng=1)
    frame, each = study.to_pandas().set_index("quantity"), study.to_pandas(each=True)
    assert list(frame.index[-4:]) == list(each)[5:]
    assert frame.loc["dropped: c", "estimate"] == each["dropped: c"].mean() == study.dropped["c"]
    assert (each["succeeded: b"] | each["succeeded: c"]).mean() == study.power
    assert (each["dropped: b"] & each["dropped: c"]).equals(each["outcome"] == "futility")
    assert f"{study.arm_power['b']:.2%}" in repr(study)
    assert "drop an arm if P < 0.5" in repr(study)


class TestForecasts:
    TIME = np.r_[np.linspace(0.1, 2, 40), np.full(20, 2.0), np.linspace(0.1, 1.8, 40)]
    DATA = TIME, TIME < 2, np.repeat(list(THREE.arms), list(THREE.arms.values()))

    def test_an_arm_that_is_dropped_now_cannot_succeed(self):
        """At the last look every arm that is left succeeds."""
        last = bs.Look(time=9, success=0.5, margin=-0.9)
        trial = THREE.replace(accrual=0, looks=[bs.Look(time=2, keep=1), last])
        outlook = trial.forecast(*self.DATA, enrolled=0 * self.TIME, now=2, size=20, rng=1)
        assert outlook.study.arm_power == {"b": 1, "c": 0}

    def test_a_due_look_is_told_in_its_own_terms(self):
        looks = [bs.Look(time=2, keep=1, summary=bs.rmst(1.9)), bs.Look(time=9, success=0.9)]
        trial = THREE.replace(accrual=0, looks=looks, summary=bs.hazard_ratio(), draws=100)
        outlook = trial.forecast(*self.DATA, enrolled=0 * self.TIME, now=2, size=20, rng=1)
        text = " ".join(repr(outlook).split())
        assert re.search(r"At look 1: [^:]* arm - a is over 0 in restr[a-z ]* 1\.9", text)
        assert re.search(r"P is \S+ for b, 0.\d+ for c, and the trial goes on without c", text)
        assert "reach the horizon of rmst(1.9)" in text

    @pytest.mark.filterwarnings("ignore:This forecast rests mostly")
    def test_a_look_waits_for_its_earliest_date(self):
        looks = [bs.Look(events=9, not_before=3, success=0.9), bs.Look(time=9, success=0.9)]
        trial = THREE.replace(accrual=0, looks=looks, summary=bs.hazard_ratio(), draws=100)
        outlook = trial.forecast(*self.DATA, enrolled=0 * self.TIME, now=2, size=20, rng=1)
        assert outlook.end_time.min() == 3

    @pytest.mark.parametrize(
        ("changes", "message"),
        [
            ({"looks": [bs.Look(time=1, keep=1), bs.Look(time=9, success=0.9)]}, "is in the past"),
            (
                {
                    "looks": [bs.Look(time=3, keep=1), bs.Look(time=9, success=0.9)],
                    "arms": dict.fromkeys("abc", 50),
                },
                "may drop arms.* have yet to enrol",
            ),
            ({"strata": {1: 1, 2: 1}}, "with strata cannot be forecast"),
        ],
    )
    def test_what_cannot_be_forecast(self, changes, message):
        with pytest.raises(ValueError, match=message):
            THREE.replace(**changes).forecast(*self.DATA, enrolled=0 * self.TIME, now=2, size=2)
