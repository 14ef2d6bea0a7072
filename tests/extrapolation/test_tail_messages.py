"""What an Extrapolation says, and what it refuses."""

import numpy as np
import pandas as pd
import pytest

import betastacy as bs

PBC = bs.load_pbc()
GENERAL = bs.Gompertz(shape=0.1, rate=0.005)
ROWS = {"start": [10, 15], "stop": [15, 20], "at_risk": [200, 90], "survived": [100, 50]}


def fit(**options):
    return bs.fit("years", "died", data=PBC, prior=bs.Extrapolation(**options))


def arms(prior):
    return bs.fit_groups("years", "died", "arm", data=PBC, prior=prior)


def said(model, wanted):
    return " ".join(str(model.sample(wanted, 4000, rng=1).summary()).split())


def test_the_summary_says_what_was_assumed():
    options = {"background": GENERAL, "cured_after": 25, "external": pd.DataFrame(ROWS)}
    prior = bs.Extrapolation(hazard="falling", wanes_to="placebo", waning=(10, 12), **options)
    text = said(arms(prior), bs.rmst(30))
    treated, control = text.split("Prior (")[1:]
    for words in "never rises", "background of Gompertz", "no excess hazard after 25":
        assert words in treated
        assert words in control
    assert "a ratio to placebo that wanes to 1 from 10 to 12" in treated
    assert "external data from 10 to 20" in control
    assert "external" not in treated


def test_the_share_past_the_data_is_that_of_the_draws():
    model = fit(background=GENERAL)
    last = model.last_time
    wanted = {"all": bs.mean(discount=0.035), "seen": bs.rmst(last, discount=0.035)}
    draws = model.sample(wanted | {"late": bs.quantile(0.7), "alive": bs.survival(20)}, rng=1)
    (note,) = draws.summary().notes
    shares = [float(part.split("%")[0]) / 100 for part in note.split("(")[1:]]
    expected = [
        1 - draws["seen"].mean() / draws["all"].mean(),
        np.mean(draws["late"] > last),
        1 - model.cdf(last) / model.cdf(20),
    ]
    assert shares == pytest.approx(expected, abs=0.005)
    assert not any(row.prior_tail for row in draws.summary().rows)


def test_a_sound_summary_has_no_note():
    assert not fit().sample([bs.rmst(10), bs.survival(5), bs.quantile(0.25)], rng=1).summary().notes
    assert "*" not in said(fit(), bs.survival(20, given=15))


@pytest.mark.parametrize("hazard", ["free", "falling"])
def test_an_unsettled_mean_is_starred_and_its_remedies_work(hazard):
    summary = fit(hazard=hazard).sample(bs.mean(), rng=1).summary()
    assert (summary.rows[0].mean, summary.rows[0].prior_tail) == (None, True)
    assert "give a background, a horizon or a discount, or state" in summary.notes[0]
    assert "*" not in said(fit(hazard=hazard), [bs.mean(discount=0.035), bs.rmst(40)])
    assert "*" not in said(fit(hazard=hazard, background=GENERAL), bs.mean())
    assert "*" not in said(fit(hazard="rising"), bs.mean())


def test_the_default_priors_star_points_here_only_where_that_works():
    remedy, stated = "bs.Extrapolation()", bs.BetaStacy(bs.Exponential(median=9))
    assert remedy in said(bs.fit("years", "died", data=PBC), bs.mean())
    assert remedy not in said(bs.fit("years", "died", data=PBC, prior=stated), bs.mean())
    assert remedy not in said(bs.fit_competing("years", "status", data=PBC), bs.mean())
    cox = bs.fit_cox("years", "died", ["arm"], data=PBC)
    assert remedy not in said(cox.at({"arm": "placebo"}), bs.mean())


def test_assumptions_that_the_data_contradict_are_noted():
    assert "conflict with the cure" in said(fit(background=GENERAL, cured_after=3), bs.rmst(20))
    assert "cure is stated from 3" in said(fit(background=GENERAL, cured_after=3), bs.rmst(20))
    assert "background alone expects" in said(fit(background=bs.Exponential(rate=0.1)), bs.rmst(20))
    early = bs.Extrapolation(wanes_to="placebo", waning=(2, 12))
    assert "waning is stated from 2" in said(arms(early), bs.rmst(20))


def test_a_life_table_in_another_unit_is_caught():
    table = bs.life_table({"age": ["40-79", "80+"], "mx": [0.01, 0.12]}, age=50)
    prior = bs.Extrapolation(background=table)
    with pytest.warns(bs.BetaStacyWarning, match="unit of time"):
        bs.fit(PBC["years"] * 12, PBC["died"], prior=prior)
    with pytest.raises(ValueError, match="life table is in years, but the data are in days"):
        bs.fit((PBC["years"] * 365).astype("m8[D]"), PBC["died"], prior=prior)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"hazard": "up"}, "'free', 'rising' or 'falling'"),
        ({"background": 0.01}, "background must be a distribution"),
        ({"background": bs.Discrete([5], [1])}, "leaves no one alive"),
        ({"cured_after": 0}, "cured_after must be positive"),
        ({"cured_after": 5}, "allows no later event"),
        ({"cured_after": 14, "external": ROWS}, "allows no later event"),
        ({"cured_after": 9, "external": ROWS, "background": GENERAL}, "can change nothing"),
        ({"external": {"start": [1]}}, "just the columns"),
        ({"external": ROWS | {"stop": [15]}}, "one length"),
        ({"external": ROWS | {"stop": [15, 15]}}, "stop is not after start in 1 row"),
        ({"external": ROWS | {"survived": [300, 50]}}, "more survived"),
        ({"external": ROWS | {"survived": [0.5, 0.6]}}, "like a share"),
        ({"external": ROWS | {"at_risk": [200, None]}}, "missing value"),
        ({"waning": (5, 10)}, "both or neither"),
        ({"wanes_to": "placebo", "waning": (10, 5)}, "a first and a last"),
        ({"wanes_to": "placebo", "waning": (5, 10)}, "There is only one"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        fit(**options)


def test_waning_needs_an_extrapolated_group_that_does_not_wane():
    def to(label):
        return bs.Extrapolation(wanes_to=label, waning=(10, 12))

    with pytest.raises(ValueError, match="no other extrapolated group"):
        arms(to("control"))
    with pytest.raises(ValueError, match="no other extrapolated group"):
        arms({"placebo": None, "D-penicillamine": to("placebo")})
    with pytest.raises(ValueError, match="itself wanes"):
        arms({"placebo": to("D-penicillamine"), "D-penicillamine": to("placebo")})


def test_what_cannot_take_a_tail_refuses_it_by_name():
    prior, design = (
        bs.Extrapolation(),
        {"summary": bs.rmst(5), "looks": [bs.Look(time=9, success=0.9)]},
    )
    uses = [
        lambda: bs.fit_competing("years", "status", data=PBC, prior=prior),
        lambda: bs.Trial({"a": 9, "b": 9}, accrual=2, prior=prior, **design),
        lambda: bs.Trial({"a": 9, "b": 9}, accrual=2, **design).simulate(fit(), 10),
        lambda: bs.Mixture([prior, prior]),
        lambda: bs.fit([1, 2], prior=fit()),
    ]
    for use in uses:
        with pytest.raises(TypeError, match="xtrapolat"):
            use()


@pytest.mark.parametrize(
    ("time", "event"),
    [([3], [0]), ([3], [1]), ([0, 0, 2], [1, 1, 0]), ([5] * 50, [1] * 50), ([5] * 50, [0] * 50)],
)
def test_tiny_and_tied_data_give_finite_draws(time, event):
    model = bs.fit(time, event, prior=bs.Extrapolation())
    draws = model.sample([bs.rmst(20), bs.mean(), bs.median(), bs.variance()], 200, rng=1)
    assert all(np.isfinite(values).all() for values in draws.values())
    assert "nan" not in str(draws.summary())


def test_data_with_no_time_at_risk_are_refused():
    with pytest.raises(ValueError, match="these data have none"):
        bs.fit([0, 0], [1, 0], prior=bs.Extrapolation())


def test_a_yearly_discount_on_days_is_caught():
    model = bs.fit(PBC["years"] * 365, PBC["died"], prior=bs.Extrapolation())
    with pytest.warns(bs.BetaStacyWarning, match="for each unit of time"):
        model.sample(bs.mean(discount=0.035), 10)
    table = bs.life_table({"age": ["40-79", "80+"], "mx": [0.01, 0.12]}, age=50, unit="months")
    model = bs.fit(PBC["years"] * 12, PBC["died"], prior=bs.Extrapolation(background=table))
    with pytest.warns(bs.BetaStacyWarning, match="12 for months"):
        model.sample(bs.mean(discount=0.035), 10)
    model.sample(bs.mean(discount=1.06 ** (1 / 12) - 1), 10)


@pytest.mark.parametrize("control", [{"cured_after": 15, "background": GENERAL}, {}])
def test_groups_that_meet_must_share_the_other_assumptions(control):
    own = bs.Extrapolation(background=GENERAL, wanes_to="placebo", waning=(10, 12))
    with pytest.raises(ValueError, match="needs the same cured_after"):
        arms({"placebo": bs.Extrapolation(**control), "D-penicillamine": own})


@pytest.mark.parametrize(
    ("row", "where"),
    [
        ((0, 8, 1e5, 95_000), "the data"),
        ((20, 30, 1000, 950), "their row 1"),
        ((60, 120, 358, 221), "their row 1"),
    ],
)
def test_external_data_that_do_not_fit_are_noted(row, where):
    external = {name: [value] for name, value in zip(ROWS, row, strict=True)}
    assert f"do not fit: {where} had" in said(
        fit(background=GENERAL, external=external), bs.rmst(20)
    )


@pytest.mark.parametrize("scale", [1, 1e4, 1e11])
def test_external_data_that_fit_are_not(scale):
    counts = {name: np.multiply(ROWS[name], scale) for name in ("at_risk", "survived")}
    assert "do not fit" not in said(fit(background=GENERAL, external=ROWS | counts), bs.rmst(20))


def test_a_mean_that_the_data_pin_down_has_no_star():
    model = bs.fit(np.random.default_rng(0).weibull(3, 1000), prior=bs.Extrapolation())
    assert "Quote the median" in (text := said(model, bs.mean()))
    assert "*" not in text
    none_failed = bs.fit([6000] * 40, [0] * 40, prior=bs.Extrapolation(hazard="rising"))
    assert "a horizon or a discount. " in said(none_failed, bs.mean())


def test_the_cured_have_the_backgrounds_moments():
    model = fit(background=bs.LogLogistic(shape=0.9, scale=200), cured_after=15)
    with pytest.warns(bs.BetaStacyWarning, match="mean of 'mean' does not exist"):
        model.sample(bs.mean(), 10)


def test_few_clusters_widen_the_draws_and_warn_of_the_atoms(monkeypatch):
    model = bs.fit("years", "died", data=PBC, cluster=PBC["id"] % 8, prior=bs.Extrapolation())
    with pytest.warns(bs.BetaStacyWarning, match="cannot be widened"):
        model.sample_atoms(5, horizon=5)
    wide = model.sample(bs.rmst(20), 1000, rng=1)["rmst(20)"]
    monkeypatch.setattr(bs.Adjusted, "_widening", lambda *_: 1)
    assert wide.std() > 1.2 * model.sample(bs.rmst(20), 1000, rng=1)["rmst(20)"].std()
