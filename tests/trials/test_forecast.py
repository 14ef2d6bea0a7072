"""Forecasts of a running trial."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import plain_trials as plain
import pytest
from reference.montecarlo import assert_cdf, assert_mean, assert_same_law, assert_shares
from scipy import stats

import betastacy as bs

MEAN = bs.Exponential(median=12)
TRIAL = bs.Trial(
    {"control": 30, "treated": 30},
    accrual=12,
    looks=[bs.Look(time=14, success=0.95, futility=0.2), bs.Look(events=35, success=0.8)],
    summary=bs.rmst(12),
    dropout=bs.Exponential(mean=60),
    draws=400,
)


def dropout(rng, size):
    return rng.exponential(60, size)


def weibull(shape, scale):
    return lambda rng, size: scale * rng.weibull(shape, size)


def recruited(rng, lifetime=None, trial=TRIAL):
    return plain.recruited(
        trial, dict.fromkeys(trial.arms, lifetime or weibull(1, 17)), dropout, rng
    )


@pytest.fixture
def data():
    return plain.data_at(8, *recruited(np.random.default_rng(1)))


def one_arm(size, precision=3, **changes):
    look, prior = bs.Look(time=20, success=0.9), bs.BetaStacy(MEAN, precision)
    trial = bs.Trial(
        {"all": size}, accrual=0, looks=[look], summary=bs.survival(20), goal=0.3, prior=prior
    )
    return trial.replace(**changes)


class TestClosedForms:
    @pytest.mark.parametrize("precision", [0.5, 40])
    @pytest.mark.filterwarnings("ignore:This forecast rests mostly")
    def test_further_events_are_beta_binomial(self, precision, rng):
        time = np.r_[1, 2, 4, np.full(25, 5)]
        outlook = one_arm(28, precision).forecast(
            time, time < 5, enrolled=0 * time, now=5, size=3000, rng=rng
        )
        at_5, at_20 = 0.5 ** (np.array([5, 20]) / 12)
        law = stats.betabinom(25, precision * (at_5 - at_20), precision * at_20)
        assert_cdf(outlook.events(20) - 3, law.cdf, np.arange(25))
        alive = 25 - np.arange(26)
        wins = (
            stats.beta.sf(0.3, precision * at_20 + alive, precision * (1 - at_20) + 28 - alive)
            > 0.9
        )
        assert_shares(round(outlook.success * 3000), 3000, law.pmf(np.arange(26)) @ wins)
        assert outlook.tail_share == 1

    def test_forecasts_average_to_the_share_that_succeed(self, rng, effort):
        prior = bs.BetaStacy(MEAN, 8)
        trial = TRIAL.replace(prior=prior, looks=[TRIAL.looks[0], bs.Look(time=30, success=0.8)])

        def lifetimes(rng, size):
            (atoms,), (weights,) = next(prior.sample_atoms(1, rng=rng))
            return rng.choice(atoms, size, p=weights)

        interims = (plain.data_at(8, *recruited(rng, lifetimes)) for _ in range(250 * effort))
        chances = [trial.forecast(**one, now=8, size=4, rng=rng).success for one in interims]
        study = trial.simulate(dict.fromkeys(trial.arms, prior), 1500 * effort, rng=rng)
        assert_mean(chances, study.power, slack=2 * study.mcse["power"])


@pytest.mark.parametrize(
    "prior", [1, bs.Mixture.robust(bs.BetaStacy(bs.Exponential(median=6), 30), 0.5)]
)
@pytest.mark.filterwarnings("ignore:This forecast rests mostly")
@pytest.mark.filterwarnings("ignore:There are too few events to tell")
def test_futures_are_those_of_a_plain_loop(prior, rng, effort):
    """All have enrolled and none drop out, so that only the stated prior is at work."""
    trial = TRIAL.replace(prior=prior, accrual=7, dropout=None)
    lifetimes = dict.fromkeys(trial.arms, weibull(1, 17))
    subjects = plain.recruited(trial, lifetimes, None, np.random.default_rng(3))
    data = plain.data_at(8, *subjects)
    outlook = trial.forecast(**data, now=8, size=800 * effort, rng=rng)
    posteriors = plain.fitted(trial, data)
    futures = [
        plain.imputed(trial, posteriors, 8, subjects, None, rng) for _ in range(300 * effort)
    ]
    ends = [plain.conducted(trial, one, None, rng, 0, 200) for one in futures]
    assert_same_law(outlook.end_time, np.array([end[4] for end in ends]))
    assert_same_law(
        outlook.events(16), np.array([plain.data_at(16, *one)["event"].sum() for one in futures])
    )
    assert_mean([end[1] == "success" for end in ends], outlook.success, slack=2 * outlook.mcse)

    longest = {arm: data["time"][data["group"] == arm].max() for arm in trial.arms}
    finals = [plain.data_at(end[4], *one) for end, one in zip(ends, futures, strict=True)]
    tail = np.array(
        [(one["event"] & (one["time"] > [*map(longest.get, one["group"])])).sum() for one in finals]
    )
    new = np.array([end[3] for end in ends]) - data["event"].sum()
    assert_mean(tail - outlook.tail_share * new, 0, slack=0.02 * new.mean())


class TestTheResult:
    @pytest.mark.filterwarnings("ignore:There are too few events to tell")
    def test_events_and_dates_come_from_the_same_futures(self, data):
        data["lost"] = data["time"] + data["enrolled"] < 7.999
        outlook = TRIAL.replace(looks=TRIAL.looks[1:]).forecast(**data, now=8, size=300, rng=1)
        date, counts = outlook.event_time(35), outlook.events([25, 8, 25])
        assert np.array_equal(date <= 25, counts[:, 0] >= 35)
        assert np.array_equal(counts[:, 0], counts[:, 2])
        assert np.array_equal(outlook.end_time[date < np.inf], date[date < np.inf])
        assert set(counts[:, 1]) == {data["event"].sum()}
        assert set(outlook.event_time(1)) == {
            (data["time"] + data["enrolled"])[data["event"]].min()
        }
        assert np.isinf(outlook.event_time(60)).mean() > 0.9
        assert outlook.to_pandas([25]).loc[25, "mean"] == counts[:, 0].mean()

    def test_it_says_when_it_rests_on_the_tail(self, rng):
        subjects, stated = recruited(rng), {"prior": bs.BetaStacy(MEAN), "size": 200, "rng": rng}
        early = TRIAL.forecast(**plain.data_at(3, *subjects), now=3, **stated)
        assert early.tail_share > 0.5
        assert "rests mostly on the prior's tail" in repr(early)
        assert "probability of success rests on the tail" in " ".join(repr(early).split())
        slow = TRIAL.replace(accrual=300, looks=[bs.Look(time=320, success=0.9)])
        late = slow.forecast(
            **plain.data_at(250, *recruited(rng, weibull(3, 5), slow)), now=250, size=200, rng=rng
        )
        assert late.tail_share < 0.15

    def test_a_look_that_is_due_is_held(self):
        time = np.r_[np.linspace(1, 5, 15), np.full(45, 14.0)]
        trial = TRIAL.replace(accrual=0)
        given = {"time": time, "event": time < 14, "enrolled": 0 * time, "size": 50, "rng": 1}
        harm = trial.forecast(group=np.repeat(["treated", "control"], 30), now=14, **given)
        assert (harm.success, harm.mcse) == (0, 0)
        assert "Look 1 is due now: P is 0.0000, and the trial stops with futility" in repr(harm)
        given["time"] = np.where(time < 14, time, 15)
        passed = trial.forecast(group=np.repeat(["control", "treated"], 30), now=15, **given)
        assert "Look 1 is in the past" in repr(passed)
        assert passed.study.stops["success"][0] == 0

    @pytest.mark.parametrize(("bound", "words"), [(0.002, "goes on"), (0.4, "predictive futility")])
    def test_a_predictive_look_that_is_due(self, data, bound, words):
        looks = [bs.Look(time=8, predictive=bound, imputations=1), TRIAL.looks[1]]
        outlook = TRIAL.replace(looks=looks).forecast(**data, now=8, size=400, rng=1)
        assert 0.01 < outlook.study.power < 0.2
        assert outlook.success == (outlook.study.power if bound < 0.1 else 0)
        assert words in outlook._prospects.facts()[1]

    def test_a_look_with_no_rule_has_no_probability(self, data):
        trial = TRIAL.replace(looks=[bs.Look(time=8), TRIAL.looks[1]])
        assert "is due now: the trial goes on" in repr(trial.forecast(**data, now=8, size=9))

    def test_the_looks_keep_the_design_s_prior(self, data):
        trial = TRIAL.replace(looks=[bs.Look(time=8, success=0.999), TRIAL.looks[1]])
        learned, stated = (
            trial.forecast(**data, now=8, size=9, rng=1, prior=prior)._prospects.due
            for prior in (None, bs.BetaStacy(MEAN, 300))
        )
        assert learned == stated

    def test_only_an_arm_with_no_prior_is_learned(self, data):
        trial = TRIAL.replace(prior={"control": bs.BetaStacy(MEAN, 30), "treated": None})
        control, treated = trial.forecast(**data, now=8)._futures.scenario.start.learned.hazards
        assert control is None is not treated

    @pytest.mark.filterwarnings("ignore:This forecast rests mostly")
    @pytest.mark.filterwarnings("ignore:There are too few events to tell")
    def test_a_prior_of_its_own_for_the_prediction(self, data):
        sure = TRIAL.forecast(**data, now=8, size=300, rng=1, prior=bs.BetaStacy(MEAN, 300))
        assert (
            sure.events(30).std()
            < 0.6 * TRIAL.forecast(**data, now=8, size=300, rng=1, prior=1).events(30).std()
        )

    @pytest.mark.filterwarnings("ignore:There are too few events to tell")
    def test_the_same_anywhere(self, data, client):
        places = {}, {"workers": 2}, {"executor": client.get_executor()}
        serial, *others = (TRIAL.forecast(**data, now=8, size=300, rng=1, **at) for at in places)
        for other in *others, pickle.loads(pickle.dumps(serial)):
            assert np.array_equal(other.end_time, serial.end_time)
            assert repr(other) == repr(serial)

    @pytest.mark.filterwarnings("ignore:There are too few events to tell")
    def test_memory_is_the_output_and_a_block(self, data):
        trial = TRIAL.replace(
            arms={"control": 300, "treated": 300}, looks=[bs.Look(time=30, success=0.9)]
        )
        peaks = []
        for size in 256, 1280:
            tracemalloc.start()
            trial.forecast(**data, now=8, size=size, rng=1).events(20)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        assert peaks[1] - peaks[0] < 1e6  # the subjects of 1,024 more futures would take 1e7


class TestTheData:
    def test_columns_of_a_frame_with_durations(self, data):
        frame = pd.DataFrame(data)
        for name in "time", "enrolled":
            frame[name] = pd.to_timedelta(7 * frame[name], "D")
        named = TRIAL.forecast(
            "time", "event", "group", data=frame, enrolled="enrolled", unit="weeks", now=8, size=9
        )
        plain = TRIAL.forecast(**data, now=8, size=9, time_unit="weeks")
        assert named._page().facts[0] == plain._page().facts[0]

    def test_rounding_loses_no_one(self, data):
        rounded = data | {name: data[name].round(1) for name in ("time", "enrolled")}
        exact, rough = (
            TRIAL.forecast(**one, now=8, size=9)._interim.followed for one in (data, rounded)
        )
        assert (rough >= exact).all()
        assert 0 < exact.sum() <= rough.sum() < (~data["event"]).sum()

    def test_visits_long_before_the_cut_off(self, data):
        with pytest.warns(bs.BetaStacyWarning, match="taken as lost.*pass lost="):
            TRIAL.forecast(**data, now=13, size=9)
        outlook = TRIAL.forecast(**data, now=13, size=9, lost=np.zeros(data["time"].size, bool))
        assert ", 0 lost" in repr(outlook)

    def test_an_arm_with_no_one_yet(self):
        outlook = TRIAL.forecast([1], [0], ["treated"], enrolled=[0], now=1, size=50, rng=1)
        assert outlook.tail_share > 0.7

    @pytest.mark.parametrize("accrual", [12, stats.uniform(0, 12)])
    @pytest.mark.filterwarnings("ignore:There are too few events to tell")
    def test_accrual_goes_on_past_the_plan(self, data, accrual):
        given = {"lost": ~data["event"], "now": 13, "size": 9, "rng": 1}
        looks = [bs.Look(time=13.5, predictive=0.01, imputations=5), bs.Look(time=99, success=0.9)]
        outlook = TRIAL.replace(accrual=accrual, looks=looks).forecast(**data, **given)
        assert "The plan's accrual is over" in repr(outlook)
        assert outlook.events(999).mean() > data["event"].sum()

    @pytest.mark.parametrize(
        ("design", "given", "error", "message"),
        [
            ({}, {"now": 7.9}, ValueError, "lie in the future"),
            (
                {"arms": {"control": 5, "treated": 60}},
                {},
                ValueError,
                "exceed the plan: 'control' has",
            ),
            ({"looks": [bs.Look(events=2, success=0.9)]}, {}, ValueError, "The trial is over"),
            ({"looks": [bs.Look(time=7, success=0.9)]}, {}, ValueError, "The trial is over"),
            ({"arms": {"a": 30, "treated": 30}}, {}, ValueError, "group has 'control'"),
            ({}, {"group": None}, TypeError, "group is None"),
            ({}, {"enrolled": [0, 1]}, ValueError, "enrolled has length 2"),
            ({}, {"now": "2024-01-01"}, TypeError, "must hold dates too"),
        ],
    )
    def test_refusals_name_the_cause(self, data, design, given, error, message):
        with pytest.raises(error, match=message):
            TRIAL.replace(**design).forecast(**{**data, "now": 8, **given})

    @pytest.mark.parametrize(
        ("name", "value", "message"),
        [
            ("enrolled", np.datetime64("2024-01-01"), "Give now as a date too"),
            ("enrolled", np.nan, "enrolled is missing"),
            ("enrolled", -1, "enrolled is negative"),
            ("lost", 2, "neither 0 nor 1"),
        ],
    )
    def test_bad_columns(self, data, name, value, message):
        with pytest.raises(ValueError, match=message):
            TRIAL.forecast(**data | {name: np.full(data["time"].size, value)}, now=8)

    def test_more_events_than_subjects(self, data):
        with pytest.raises(ValueError, match="from 1 to 60, the number of subjects, not 61"):
            TRIAL.forecast(**data, now=8, size=9).event_time(61)


def test_an_incomplete_row_is_not_offered_for_dropping():
    with pytest.raises(ValueError, match=r"time is missing in 1 row: position 1\. Fill them in: "):
        one_arm(28, 1).forecast([1, None], [1, 0], enrolled=[0, 0], now=5)
