"""Simulated trials against a plain loop, closed forms and the textbook."""

import os
import pickle
import signal
import threading
from dataclasses import fields

import numpy as np
import plain_trials as plain
import pytest
from matplotlib.figure import Figure
from reference.montecarlo import SIGMAS, assert_cdf, assert_mean, assert_same_law, assert_shares
from scipy import integrate, stats

import betastacy as bs

CONTROL, TREATED = bs.Exponential(median=12), bs.Exponential(median=20)
TRUTHS = {"control": CONTROL, "treated": TREATED}
SMALL = bs.Trial(
    {"control": 20, "treated": 30},
    accrual=10,
    looks=[bs.Look(time=8, success=0.95, futility=0.3), bs.Look(events=30, success=0.85)],
    summary=bs.rmst(12),
    dropout=bs.Exponential(mean=50),
    draws=1000,
)
ONE = bs.Trial(
    {"all": 40}, accrual=0, looks=[bs.Look(time=10, success=0.9)], summary=bs.survival(10), goal=0.5
)
HISTORY = bs.fit(stats.expon(scale=CONTROL.mean).ppf(np.arange(0.5, 60) / 60))
GRIM, DIRE = (bs.fit(stats.expon(scale=mean).ppf(np.arange(0.5, 60) / 60)) for mean in (9, 3))


def exponential(distribution):
    return distribution and (lambda rng, size: rng.exponential(distribution.mean, size))


def assert_agree(first, second, sizes):
    """Two estimates of a probability, from so many trials each."""
    pooled = np.average([first, second], weights=sizes)
    error = np.sqrt(pooled * (1 - pooled) * sum(1 / size for size in sizes))
    assert abs(first - second) <= SIGMAS * error + 1e-12


DESIGNS = {
    "calendar and events": {},
    "few events": {"summary": bs.survival(1.5), "margin": -0.05},
    "median": {"summary": bs.median(), "margin": -8},
    "less is better": {"summary": bs.time_lost(12), "better": "lower", "margin": 1.2},
    "several terms": {"summary": bs.average_hazard(12), "better": "lower"},
    "stated priors": {"prior": {"control": HISTORY, "treated": 8}},
    "robust": {"prior": {"control": bs.Mixture.robust(GRIM, 0.02), "treated": None}},
    "robust, in conflict": {"prior": {"control": None, "treated": bs.Mixture.robust(DIRE)}},
    "one arm": {"arms": {"treated": 50}, "summary": bs.time_lost(12), "better": "lower", "goal": 3},
    "events never come": {
        "looks": [bs.Look(events=36, futility=0.6), bs.Look(events=38, success=0.8)]
    },
}  # fmt: skip


def plain_endings(trial, count, draws, rng):
    dropout = exponential(trial.dropout)
    lifetimes = {arm: exponential(truth) for arm, truth in TRUTHS.items()}
    subjects = (plain.recruited(trial, lifetimes, dropout, rng) for _ in range(count))
    return [plain.conducted(trial, one, dropout, rng, 0, draws) for one in subjects]


@pytest.mark.parametrize("changes", DESIGNS.values(), ids=DESIGNS)
def test_trials_end_as_in_a_plain_loop(changes, rng, effort):
    trial = SMALL.replace(**changes)
    slow = plain_endings(trial, 200 * effort, 400, rng)
    study = trial.simulate(TRUTHS, 600 * effort, rng=rng)
    for name, shares in study.stops.items():
        for look, share in enumerate(shares, 1):
            other = np.mean([end[:2] == (look, name) for end in slow])
            assert_agree(share, other, [study.trials, len(slow)])
    each = study.to_pandas(each=True)
    for k, name in enumerate(["size", "events", "duration"], 2):
        assert_same_law(each[name].to_numpy(float), np.array([end[k] for end in slow], float), name)


def test_the_power_of_a_study_through_simulate(rng):
    """The figures are those of release 0.1.0's examples/power.py, with 3,000 replicates."""
    trial = bs.Trial(
        {"control": 150, "treated": 150},
        accrual=18,
        looks=[bs.Look(time=27, success=0.997, futility=0.3), bs.Look(time=42, success=0.976)],
        summary=bs.rmst(24),
        prior=bs.BetaStacy(CONTROL),
        dropout=bs.Exponential(rate=0.005),
    )
    for treated, expected in [
        (CONTROL, [0.031, 0.004, 0.318]),
        (bs.Exponential(rate=0.65 * CONTROL.rate), [0.790, 0.477, 0.0]),
        (bs.PiecewiseExponential([4], [CONTROL.rate, CONTROL.rate / 2]), [0.692, 0.367, 0.001]),
    ]:
        study = trial.simulate({"control": CONTROL, "treated": treated}, 3000, rng=rng)
        found = study.power, study.stops["success"][0], study.stops["futility"][0]
        for pair in zip(found, expected, strict=True):
            assert_agree(*pair, [3000, 3000])


def test_the_textbook_power_of_the_restricted_mean_test(rng, effort):
    """The variance of a Kaplan–Meier area is ∫ (∫ₜ S)² dH / (n P(at risk at t))."""
    sizes, accrual, end, horizon, dropout = {"control": 600, "treated": 900}, 18, 30, 24, 0.04
    truths = {"control": CONTROL, "treated": bs.Exponential(median=14)}

    def area(rate, start=0):
        return (np.exp(-rate * start) - np.exp(-rate * horizon)) / rate

    def density(t, rate):
        return (
            area(rate, t) ** 2 * rate * np.exp((rate + dropout) * t) / min((end - t) / accrual, 1)
        )

    variance = sum(
        integrate.quad(density, 0, horizon, (truths[arm].rate,))[0] / n for arm, n in sizes.items()
    )
    score = (area(truths["treated"].rate) - area(CONTROL.rate)) / np.sqrt(variance)
    trial = bs.Trial(
        sizes,
        accrual=accrual,
        looks=[bs.Look(time=end, success=0.975)],
        summary=bs.rmst(horizon),
        dropout=bs.Exponential(rate=dropout),
    )
    for truth, power in (truths, stats.norm.cdf(score - 1.96)), (CONTROL, 0.025):
        study = trial.simulate(truth, 4000 * effort, rng=rng)
        assert_shares(round(study.power * study.trials), study.trials, power)


def least_survivors(size, threshold):
    """With no censoring, S(10) is Beta under a Dirichlet process whose median is 10."""
    alive = np.arange(size + 1)
    return alive[stats.beta.sf(0.5, alive + 1, size - alive + 1) > threshold][0]


class TestClosedForms:
    PRIOR = bs.BetaStacy(bs.Exponential(median=10), 2)

    def test_power_is_a_binomial_tail(self, rng):
        study = ONE.replace(prior=self.PRIOR).simulate(bs.Exponential(median=15), 5000, rng=rng)
        power = stats.binom.sf(least_survivors(40, 0.9) - 1, 40, 0.5 ** (10 / 15))
        assert_shares(round(study.power * 5000), 5000, power)
        assert study.mcse["power"] == pytest.approx(np.sqrt(power * (1 - power) / 5000), rel=0.05)

    def test_assurance_is_a_beta_binomial_tail(self, rng):
        truths = [bs.BetaStacy(bs.Exponential(median=m), c) for m, c in [(10, 4), (30, 12)]]
        study = ONE.replace(prior=self.PRIOR).simulate(
            bs.Mixture(truths, [0.3, 0.7]), 4000, rng=rng
        )
        alive = 0.5 ** (1 / 3)
        laws = stats.betabinom(40, 2, 2), stats.betabinom(40, 12 * (1 - alive), 12 * alive)

        def cdf(events):
            return 0.3 * laws[0].cdf(events) + 0.7 * laws[1].cdf(events)

        assert_cdf(study.to_pandas(each=True)["events"].to_numpy(), cdf, np.arange(0, 40, 3))
        assert_shares(round(study.power * 4000), 4000, cdf(40 - least_survivors(40, 0.9)))
        assert "assurance" in repr(study)

    def test_one_uncertain_truth_is_shared_by_the_arms(self, rng):
        trial = SMALL.replace(looks=[bs.Look(time=30, success=0.9)], arms={0: 100, 1: 100})
        vague = bs.BetaStacy(CONTROL, 3)
        assert trial.simulate(vague, 600, rng=rng).power < 0.17
        assert trial.simulate({0: vague, 1: vague}, 600, rng=rng).power > 0.27

    @pytest.mark.parametrize(
        "accrual", [stats.beta(2, 1, scale=20), bs.Discrete([0, 15], [0.25, 0.75])]
    )
    def test_stated_accrual(self, accrual, rng):
        sizes = ONE.replace(accrual=accrual).simulate(CONTROL, 1000, rng=rng).to_pandas(each=True)
        assert_cdf(sizes["size"].to_numpy(), stats.binom(40, 0.25).cdf, np.arange(3, 18))

    @pytest.mark.filterwarnings("ignore:Look 1 cannot work")
    def test_the_date_of_an_event_is_an_order_statistic(self, rng):
        trial = ONE.replace(looks=[bs.Look(events=10, success=0.9)])
        dates = trial.simulate(CONTROL, 2000, rng=rng).to_pandas(each=True)["duration"].to_numpy()
        assert_cdf(-np.expm1(-dates * CONTROL.rate), stats.beta(10, 31).cdf, np.linspace(0.1, 0.5))

    def test_events_that_never_come_are_reported(self, rng):
        trial = ONE.replace(looks=[bs.Look(events=22, success=0.9)], dropout=CONTROL)
        study = trial.simulate(CONTROL, 2000, rng=rng)
        assert_shares(round(study.unreached[0] * 2000), 2000, stats.binom.cdf(21, 40, 0.5))
        assert "does not reach its 22 events" in repr(study)
        assert np.isfinite(study.duration)

    @pytest.mark.filterwarnings("ignore:invalid value")
    def test_the_last_look_is_held_even_if_its_date_overflows(self):
        looks, accrual = [bs.Look(events=40, success=0.9)], bs.Weibull(shape=0.001, scale=1)
        study = ONE.replace(accrual=accrual, looks=looks).simulate(CONTROL, 5, rng=1)
        assert (study.size, study.duration) == (40, np.inf)

    def test_a_look_at_a_time_or_a_count(self, rng):
        trial = ONE.replace(looks=[bs.Look(time=12, events=20, success=0.9)])
        study = trial.simulate(CONTROL, 2000, rng=rng)
        assert_shares(round(study.unreached[0] * 2000), 2000, stats.binom.cdf(19, 40, 0.5))
        expected = stats.binom(40, 0.5).expect(lambda events: np.minimum(events, 20))
        assert_mean(study.to_pandas(each=True)["events"], expected)


def test_a_predictive_bound_against_a_plain_nested_loop(rng, effort):
    looks = [bs.Look(time=7, predictive=0.5, imputations=4), bs.Look(time=20, success=0.8)]
    trial = SMALL.replace(looks=looks)
    slow = plain_endings(trial, 200 * effort, 200, rng)
    study = trial.simulate(TRUTHS, 1000 * effort, rng=rng)
    for name, shares in study.stops.items():
        other = np.mean([end[1] == name for end in slow])
        assert_agree(shares.sum(), other, [study.trials, len(slow)])
    assert study.stops["predictive futility"][0] > 0.2


def test_a_fitted_prior_lends_its_subjects(rng):
    """With 60 earlier subjects and no censoring, S(10) is still Beta."""
    earlier = np.r_[np.linspace(1, 9, 35), np.full(25, 11)]
    trial = ONE.replace(prior=TestClosedForms.PRIOR.update(earlier))
    alive = np.arange(41)
    wins = stats.beta.sf(0.5, 1 + 25 + alive, 1 + 35 + 40 - alive) > 0.9
    study = trial.simulate(bs.Exponential(median=30), 2000, rng=rng)
    assert_shares(
        round(study.power * 2000), 2000, stats.binom.pmf(alive, 40, 0.5 ** (1 / 3)) @ wins
    )


class TestFindingADesign:
    LARGER = SMALL.replace(
        arms={"control": 80, "treated": 160},
        looks=[bs.Look(time=20, success=0.97), bs.Look(events=180, success=0.5)],
    )

    def test_the_threshold_holds_the_error_in_new_trials(self, rng):
        found = self.LARGER.find_threshold(CONTROL, 0.1, 3000, rng=rng)
        assert 0.095 < found.study.power <= 0.1
        assert found.trial.looks == (
            self.LARGER.looks[0],
            bs.Look(events=180, success=found.threshold),
        )
        assert_agree(found.trial.simulate(CONTROL, 3000, rng=rng).power, 0.1, [3000, 3000])
        assert 0.002 < found.mcse < 0.012

    def test_a_threshold_between_discrete_outcomes(self, rng):
        trial = ONE.replace(prior=TestClosedForms.PRIOR)
        found = trial.find_threshold(bs.Exponential(median=10), 0.06, 4000, rng=rng)
        assert stats.binom.sf([25, 24], 40, 0.5).round(2).tolist() == [0.04, 0.08]
        assert_shares(round(found.study.power * 4000), 4000, stats.binom.sf(25, 40, 0.5))

    @pytest.mark.parametrize("margin", [-1.2, 1.2])
    def test_a_truth_that_is_not_at_the_margin(self, margin):
        trial = SMALL.replace(looks=[bs.Look(time=30, success=0.9)], margin=margin)
        with pytest.warns(bs.BetaStacyWarning, match="this truth is not at the margin"):
            trial.find_threshold(CONTROL, 0.1, 400, rng=1)

    def test_earlier_looks_that_spend_it_all(self):
        with pytest.raises(ValueError, match="succeed before the last look"):
            self.LARGER.find_threshold(CONTROL, 0.01, 2000, rng=1)

    def test_the_size_is_the_textbook_one(self, rng):
        trial = self.LARGER.replace(
            accrual=0, dropout=None, looks=[bs.Look(time=12, success=0.975)]
        )
        lives = [stats.expon(scale=truth.mean) for truth in TRUTHS.values()]
        first, second = (
            np.array(
                [
                    integrate.quad(lambda t, k, one: k * t ** (k - 1) * one.sf(t), 0, 12, (k, one))[
                        0
                    ]
                    for one in lives
                ]
            )
            for k in (1, 2)
        )
        variance = (second - first**2) @ [3, 1.5]
        expected = variance * (stats.norm.ppf([0.975, 0.8]).sum() / np.diff(first)[0]) ** 2
        found = trial.find_size(TRUTHS, 0.8, 1000, rng=rng)
        assert found.size == pytest.approx(expected, rel=0.12)
        assert found.trial.arms == {"control": found.size / 3, "treated": 2 * found.size / 3}
        assert found.to_pandas().loc[found.size, "power"] == found.study.power

    def test_events_grow_with_the_size(self):
        found = self.LARGER.find_size(TRUTHS, 0.95, 300, rng=1)
        assert found.trial.looks[1].events == np.ceil(0.75 * found.size)

    def test_a_power_out_of_reach(self):
        with pytest.raises(ValueError, match=r"subjects give only .* power, short of 80%"):
            self.LARGER.find_size(CONTROL, 0.8, 200, most=500, rng=1)


class TestWhereItRuns:
    NESTED = SMALL.replace(looks=[bs.Look(time=8, predictive=0.2, imputations=5), SMALL.looks[1]])

    @pytest.mark.parametrize("trial", [SMALL, NESTED, SMALL.replace(**DESIGNS["robust"])])
    def test_the_same_on_cores_and_on_dask(self, trial, client):
        def run(count=140, **where):
            return trial.simulate(TRUTHS, count, rng=1, **where).to_pandas(each=True)

        serial = run()
        assert run(workers=2).equals(serial)
        assert run(executor=client.get_executor()).equals(serial)
        assert run(9).equals(serial[:9])

    def test_progress_counts_trials(self, monkeypatch):
        steps = []
        monkeypatch.setattr("tqdm.auto.tqdm.update", lambda _, count: steps.append(count))
        SMALL.simulate(TRUTHS, 300, progress=True)
        assert steps == [128, 128, 44]

    @pytest.mark.skipif(os.name == "nt", reason="SIGINT would end the whole process")
    def test_ctrl_c_inside_one_look(self, request):
        """A look that is due takes all its draws."""
        before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell may ignore it
        request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
        endless = SMALL.replace(draws=10**9)
        threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            endless.forecast([1], [1], ["treated"], enrolled=[0], now=8)

    def test_a_design_is_rebuilt_from_its_arguments(self):
        arguments = {field.name: getattr(SMALL, field.name) for field in fields(SMALL)}
        assert bs.Trial(**arguments) == SMALL == pickle.loads(pickle.dumps(SMALL))
        study = SMALL.simulate(TRUTHS, 50, rng=1)
        assert repr(pickle.loads(pickle.dumps(study))) == repr(study)


class TestWhatIsShown:
    def test_the_rule_is_in_words(self):
        words = "that treated - control is under 1 in restricted mean survival to time 12\n"
        assert words in repr(SMALL.replace(better="lower", margin=-1))
        assert "that all is over 0.5 in" in repr(ONE) == repr(ONE.replace(goal=None, margin=0.5))
        assert "that all is under 0.4 in" in repr(ONE.replace(better="lower", margin=0.1))

    def test_a_unit_reaches_the_tables_and_the_plot_and_changes_no_figure(self, tmp_path):
        truths = {"control": CONTROL, "treated": bs.Effect(hazard_ratio=0.6, delay=2)}
        plain = SMALL.replace(margin=-1)
        study = plain.replace(time_unit="months").simulate(truths, 50, rng=1)
        assert study.to_pandas().equals(plain.simulate(truths, 50, rng=1).to_pandas())
        bs.save(study, tmp_path / "study")
        for words in (
            "accrual over 10 months",
            "is over -1 months in restricted mean survival to 12 months",
            "Look 1, at 8 months:",
            "treated at a hazard ratio of 0.6 after 2 months",
            "duration (months)",
        ):
            assert words in repr(bs.load(tmp_path / "study"))
        ax = Figure().subplots()
        assert bs.plot.stopping(study, ax=ax).get_xticklabels()[0].get_text() == "1\n8 months"

    def test_what_is_in_another_unit_is_refused(self):
        trial, fit = SMALL.replace(time_unit="months"), bs.fit([3, 9, 20], time_unit="years")
        rows = {"time": [1], "event": [0], "group": ["treated"], "size": 2, "rng": 1}
        for name, call in {
            "prior": lambda: trial.replace(prior={"control": fit, "treated": None}),
            "a truth": lambda: trial.simulate(fit, 2),
            "the forecast": lambda: trial.forecast(**rows, enrolled=[0], now=1, time_unit="years"),
        }.items():
            with pytest.raises(ValueError, match=f"design is in months, but {name} is in years"):
                call()
        dates = {"enrolled": ["2024-01-01"], "now": "2024-02-01"}
        with pytest.raises(ValueError, match=r"forecast is in days.*unit='months'"):
            trial.forecast(**rows, **dates)
        assert "Times are in months" in repr(trial.forecast(**rows, **dates, unit="months"))
        assert "Forecast at 1 month:" in repr(trial.forecast(**rows, enrolled=[0], now=1))
        with pytest.raises(ValueError, match="time_unit must be one of"):
            trial.replace(time_unit="month")

    def test_the_frame_has_every_figure(self):
        study = SMALL.simulate(TRUTHS, 400, rng=1)
        frame = study.to_pandas().set_index("quantity")
        assert frame.loc["power", "estimate"] == study.power
        assert frame.loc["duration", "mcse"] == study.mcse["duration"]
        assert frame.loc[list(study.stops), "estimate"].sum() == pytest.approx(1)
        assert frame.loc["success", "estimate"].sum() == pytest.approx(study.power)

    def test_a_horizon_past_the_follow_up_is_noted(self):
        assert "prior's tail" in repr(SMALL.simulate(TRUTHS, 200, rng=1))
        assert "prior's tail" not in repr(ONE.simulate(CONTROL, 200, rng=1))

    @pytest.mark.parametrize(
        ("changes", "note"),
        [
            ({"summary": bs.average_hazard(12)}, 'better="lower"'),
            ({"summary": bs.time_lost(12)}, 'better="lower"'),
            ({"looks": [bs.Look(time=30, success=0.025)]}, "did you mean 0.975?"),
        ],
    )
    def test_a_likely_slip_is_noted(self, changes, note):
        trial = SMALL.replace(**changes)
        outlook = trial.forecast([1], [0], ["treated"], enrolled=[0], now=1, size=2, rng=1)
        for result in trial, trial.simulate(TRUTHS, 2, rng=1), outlook:
            assert note in " ".join(repr(result).split())
        assert not SMALL.replace(summary=bs.time_lost(12), better="lower")._notes()

    def test_a_prior_in_another_unit_is_noticed(self):
        in_years = ONE.replace(prior=bs.BetaStacy(bs.Exponential(median=0.1), 20))
        with pytest.warns(bs.BetaStacyWarning, match="same unit of time"):
            in_years.simulate(CONTROL, 2, rng=1)

    def test_labels_stay_text(self):
        trial = SMALL.replace(arms={"<b>": 20, "\x1b[2J": 30})
        study = trial.simulate(CONTROL, 10, rng=1)
        assert "<b>" not in study._repr_html_()
        assert "\x1b" not in repr(study)


def look(**given):
    return bs.Look(success=0.9, **given)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (
            lambda: SMALL.replace(looks=[look(events=51)]),
            ValueError,
            "51 events, but the trial has only 50",
        ),
        (
            lambda: SMALL.replace(looks=[look(time=9), look(events=9), look(time=8)]),
            ValueError,
            "out of order: look 1",
        ),
        (lambda: SMALL.replace(looks=[look(events=9), look(events=9)]), ValueError, "out of order"),
        (lambda: SMALL.replace(looks=[]), ValueError, "from 1 to 50 looks"),
        (lambda: SMALL.replace(looks=[27]), TypeError, "list of looks"),
        (lambda: SMALL.replace(looks=[bs.Look(time=9)]), ValueError, "threshold for success"),
        (lambda: SMALL.replace(looks=[look(time=9, predictive=0.1)]), ValueError, "no later look"),
        (lambda: look(), TypeError, "a time, a number of events"),
        (lambda: look(time=9, futility=0.95), ValueError, "over success"),
        (lambda: bs.Look(time=9, success=97.5), ValueError, "success must be strictly between"),
        (lambda: SMALL.replace(arms=dict.fromkeys(range(51), 9)), ValueError, "1 to 50 arms"),
        (lambda: SMALL.replace(arms={1: 0, 2: 50}), ValueError, "size of 1"),
        (lambda: SMALL.replace(arms=50), TypeError, "arms must map"),
        (lambda: SMALL.replace(accrual=-1), ValueError, "accrual"),
        (lambda: SMALL.replace(dropout=0.1), TypeError, "dropout must be a distribution"),
        (lambda: SMALL.replace(summary=bs.rmst([1, 2])), ValueError, "one number"),
        (lambda: SMALL.replace(summary=bs.incidence(1, 1)), ValueError, "competing risks"),
        (lambda: SMALL.replace(summary="rmst"), TypeError, "summary must be like"),
        (lambda: SMALL.replace(goal=1), ValueError, "goal is for a trial of one arm"),
        (lambda: SMALL.replace(margin=-30), ValueError, "margin is -30, but .* between 0 and 12"),
        (lambda: ONE.replace(goal=50), ValueError, "goal is 50, but .* between 0 and 1,"),
        (lambda: SMALL.replace(better="less"), ValueError, "better must be"),
        (
            lambda: SMALL.replace(prior={"control": 1}),
            ValueError,
            "prior has no entry for 'treated'",
        ),
        (lambda: SMALL.replace(prior=CONTROL), TypeError, "prior must be"),
        (lambda: ONE.replace(goal=None), ValueError, "needs a goal"),
        (lambda: ONE.replace(goal=None, margin=-1), ValueError, "needs a goal"),
        (
            lambda: ONE.replace(prior=bs.Mixture([bs.BetaStacy(bs.Discrete([1], [1]))])).simulate(
                CONTROL, 5
            ),
            ValueError,
            "impossible under every component",
        ),
        (lambda: ONE.replace(summary=bs.wins(1)), ValueError, "compares two arms"),
        (lambda: SMALL.simulate({"control": CONTROL}), ValueError, "truths has no entry"),
        (lambda: SMALL.simulate(12), TypeError, "truth of 'control' must be a distribution"),
        (lambda: SMALL.simulate(bs.lo([1, 2], [1, 0])), ValueError, "nothing of times past 2"),
        (lambda: SMALL.simulate(bs.rubin([-1, 2])), ValueError, "negative values"),
        (
            lambda: SMALL.simulate(bs.BetaStacy(CONTROL, 1e11)),
            ValueError,
            "pass the distribution itself",
        ),
        (lambda: SMALL.simulate(CONTROL, 0), ValueError, "trials"),
        (lambda: SMALL.find_threshold(CONTROL, 0.025, 100), ValueError, "at least 400"),
        (
            lambda: ONE.replace(
                prior=bs.BetaStacy(bs.Discrete([1], [1])), summary=bs.mean()
            ).simulate(CONTROL, 5),
            ValueError,
            "prior that reaches further",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*disagree in scale")
def test_refusals_name_the_cause(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_a_subclass_keeps_its_type_through_changes_and_searches():
    class Own(bs.Trial):
        pass

    trial = Own(**{field.name: getattr(ONE, field.name) for field in fields(ONE)})
    found = trial.find_size(TREATED, 0.6, 100, rng=1)
    assert {type(one) for one in (trial.replace(goal=0.4), found.trial, found.study.trial)} == {Own}
