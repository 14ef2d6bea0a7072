"""`time_unit` says what plain numbers are in, and `unit` what the results are in."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import betastacy as bs

MONTH = 365.25 / 12
RNG = np.random.default_rng(3)
DAYS = np.ceil(RNG.exponential(900, 120)) + 40
EVENT, ARM, AGE = RNG.random(120) < 0.7, np.arange(120) % 2, RNG.normal(60, 9, 120)
TO_MONTHS = {"time_unit": "days", "unit": "months"}

# Each takes a function that puts days into its own unit, and the options for units.
FITS = {
    "fit": lambda t, **units: bs.fit(t(DAYS), EVENT, entry=t(DAYS // 9), **units),
    "lo": lambda t, **units: bs.lo(t(DAYS), EVENT, **units),
    "intervals": lambda t, **units: bs.fit(t(DAYS), upper=t(DAYS + 30 * EVENT), **units),
    "groups": lambda t, **units: bs.fit_groups(t(DAYS), EVENT, ARM, **units)[1],
    "weighted": lambda t, **units: bs.fit(t(DAYS), EVENT, weights=AGE, **units),
    "competing": lambda t, **units: bs.fit_competing(t(DAYS), EVENT * (1 + ARM), **units),
    "cox": lambda t, **units: bs.fit_cox(t(DAYS), EVENT, {"age": AGE}, **units).at({"age": 60}),
    "update": lambda t, **units: bs.BetaStacy(bs.Exponential(mean=30)).update(t(DAYS), **units),
    "extrapolated": lambda t, **units: bs.fit(t(DAYS), EVENT, prior=bs.Extrapolation(), **units),
    "recurrent": lambda t, **units: bs.fit_recurrent(
        t(np.r_[DAYS // 2, DAYS]), [1] * 120 + [0] * 120, id=np.tile(np.arange(120), 2), **units
    ),
}


@pytest.mark.filterwarnings("ignore:No row is right-censored")
@pytest.mark.parametrize("name", FITS)
def test_converting_is_dividing_by_hand(name, tmp_path):
    summary = bs.mean_count(24) if name == "recurrent" else bs.rmst(24)
    by_hand = FITS[name](lambda days: days / MONTH).sample(summary, 50, rng=1)
    converted = FITS[name](lambda days: days, **TO_MONTHS)
    named = FITS[name](lambda days: days / MONTH, time_unit="months")
    bs.save(converted, tmp_path / "model")
    assert by_hand.summary().to_dict()["groups"][0]["unit"] is None
    for model in converted, named, bs.load(tmp_path / "model"):
        draws = model.sample(summary, 50, rng=1)
        assert draws[summary.name] == pytest.approx(by_hand[summary.name], rel=1e-9)
        assert draws.summary().to_dict()["groups"][0]["unit"] == "months"


def test_time_unit_alone_converts_nothing():
    assert_array_equal(bs.fit(DAYS, time_unit="years").risk_table().time, np.unique(DAYS))


@pytest.mark.parametrize(
    ("time", "time_unit", "horizon", "unit"),
    [(1826.25, "days", 5, "years"), (3.6, "months", 0.3, "years"), (0.1, "years", 1.2, "months")],
)
def test_an_event_at_the_horizon_stays_there(time, time_unit, horizon, unit):
    assert bs.lo([time, 9 * time], time_unit=time_unit, unit=unit).sf(horizon) == 0.5


def test_every_tenth_of_a_year_comes_out_exactly():
    months = np.round(np.arange(1, 500) * 1.2, 1)
    table = bs.fit(months, time_unit="months", unit="years").risk_table()
    assert_array_equal(table.time, np.arange(1, 500) / 10)


def test_messages_show_the_numbers_as_they_were_given():
    with pytest.raises(ValueError, match="731"):
        bs.fit([700, 900], entry=[731, 0], **TO_MONTHS)


@pytest.mark.parametrize("more", [{}, {"unit": "years"}, {"upper": DAYS.astype("m8[D]") + 9}])
def test_durations_have_no_time_unit(more):
    with pytest.raises(TypeError, match=r"time_unit.*holds durations. Leave it out"):
        bs.fit(DAYS.astype("m8[D]"), time_unit="days", **more)


def test_unit_alone_names_the_remedy():
    with pytest.warns(bs.BetaStacyWarning, match=r"nothing was converted.*time_unit="):
        bs.fit(DAYS, unit="months")
    assert "days" not in repr(bs.fit(DAYS, unit="days"))


@pytest.mark.parametrize(
    ("word", "ending"),
    [("month", "Write 'months'."), ("Y", "Write 'years'."), ("m", "not 'm'."), (7, "not 7.")],
)
@pytest.mark.parametrize("argument", ["unit", "time_unit"])
def test_other_spellings_get_advice(argument, word, ending):
    with pytest.raises(ValueError, match=f"^{argument} must be one of") as caught:
        bs.fit(DAYS, **{argument: word})
    assert str(caught.value).endswith(ending)


def test_a_time_that_overflows_is_refused():
    with pytest.raises(ValueError, match="too long to give in seconds"):
        bs.fit([1e305], time_unit="years", unit="seconds")


TABLE = {"age": ["40-79", "80+"], "mx": [0.01, 0.12]}
LATER = {
    "update": lambda old, **units: old.update(DAYS / MONTH, EVENT, **units),
    "prior": lambda old, **units: bs.fit(DAYS / MONTH, EVENT, prior=old, **units),
    "groups": lambda old, **units: bs.fit_groups(DAYS / MONTH, EVENT, ARM, prior=old, **units)[0],
    "robust": lambda old, **units: bs.Mixture.robust(old).update(DAYS / MONTH, EVENT, **units),
    "weighted": lambda old, **units: bs.fit(DAYS / MONTH, prior=old.prior, weights=AGE, **units),
    "mixture": lambda old, **units: bs.Mixture([VAGUE, old.prior]).update(DAYS / MONTH, **units),
}
VAGUE = bs.BetaStacy(bs.Exponential(mean=30))


@pytest.mark.parametrize("name", LATER)
def test_later_data_must_suit_the_unit(name):
    old = VAGUE.update(DAYS, EVENT, **TO_MONTHS)
    assert "times in months" in repr(LATER[name](old, time_unit="months"))
    with pytest.raises(ValueError, match=r"so far are in months. Pass `?unit='months'"):
        LATER[name](old, time_unit="weeks")
    with pytest.warns(bs.BetaStacyWarning, match=r"new times have no stated unit.*from days"):
        LATER[name](old)
    LATER[name](VAGUE.update(DAYS / MONTH, EVENT, time_unit="months"))


@pytest.mark.filterwarnings("ignore:No row is right-censored")
@pytest.mark.parametrize("name", ["fit", "intervals", "competing", "extrapolated"])
def test_every_update_warns_if_only_one_lot_was_converted(name):
    with pytest.warns(bs.BetaStacyWarning, match="new times have no stated unit"):
        FITS[name](lambda days: days, **TO_MONTHS).update([9, 12], [1, 0])
    with pytest.warns(bs.BetaStacyWarning, match="earlier times have no stated unit"):
        FITS[name](lambda days: days / MONTH).update([300, 400], [1, 0], **TO_MONTHS)


def test_a_saved_model_remembers_that_it_was_converted(tmp_path):
    bs.save(bs.fit(DAYS, EVENT, **TO_MONTHS), tmp_path / "model")
    with pytest.warns(bs.BetaStacyWarning, match="converted from days"):
        bs.load(tmp_path / "model").update([300])


def test_models_in_different_units_are_not_mixed_unawares(tmp_path):
    two = {unit: VAGUE.update([20], time_unit=unit) for unit in ("weeks", "months")}
    with pytest.warns(bs.BetaStacyWarning, match="priors are in different units: weeks and months"):
        bs.Mixture([one.prior for one in two.values()])
    with pytest.warns(bs.BetaStacyWarning, match="models are in different units: weeks and months"):
        bs.plot.survival(two)
    with pytest.warns(bs.BetaStacyWarning, match="groups are in different units"):
        bs.save(bs.Groups(two), tmp_path / "groups")
    with pytest.warns(bs.BetaStacyWarning, match="groups are in different units"):
        assert list(bs.load(tmp_path / "groups")) == list(two)


@pytest.mark.parametrize(
    "prior",
    [
        lambda table: bs.Extrapolation(background=table),
        bs.BetaStacy,
        lambda table: bs.Mixture([VAGUE, bs.BetaStacy(table)], [0, 1]),
        lambda table: bs.Mixture.robust(bs.BetaStacy(table)),
    ],
)
def test_a_life_table_must_be_in_the_unit_of_the_results(prior):
    for unit in "years", "days":
        with pytest.raises(ValueError, match=f"table is in {unit}.*unit='months'"):
            bs.fit(DAYS, EVENT, prior=prior(bs.life_table(TABLE, age=85, unit=unit)), **TO_MONTHS)
    table = bs.life_table(TABLE, age=85, unit="months")
    assert bs.fit(DAYS, EVENT, prior=prior(table), **TO_MONTHS).n == 120


def noted(summary, *columns, **options):
    return lambda **units: (
        bs.fit(*columns, **options, **units).sample(summary, 400, rng=1).summary()
    )


def crossing(**units):
    times = np.r_[np.linspace(0.1, 40, 150) ** 2 / 40, np.linspace(10, 16, 150)]
    arms = bs.fit_groups(times, None, [0] * 150 + [1] * 150, **units)
    return arms.sample(bs.hazard_ratio(), 50, rng=1).summary()


TIMES, LATE = np.arange(1.0, 41), np.repeat([0, 25], 20)
CURE = bs.Extrapolation(background=bs.Exponential(mean=30), cured_after=10)
SEEN = np.repeat([0, 10, 20], 300)


@pytest.mark.parametrize(
    ("result", "phrases"),
    [
        (noted(bs.mean(), TIMES, TIMES < 30), ["last observation, at 40 weeks."]),
        (noted(bs.rmst(39), TIMES + 5 * (LATE > 0), entry=LATE), ["ends at 25 weeks."]),
        (noted(bs.survival(60, given=1), TIMES, TIMES < 30), ["Given survival to 1 week,"]),
        (
            noted(bs.rmst(60), TIMES, prior=CURE),
            ["at 40 weeks,", "from 10 weeks, but until 21 weeks"],
        ),
        (noted(bs.rmst(9), TIMES, prior=CURE), ["Smooth from: 21 weeks", "hazard after 10 weeks"]),
        (noted(bs.rmst(9), TIMES, prior=bs.BetaStacy(bs.Exponential(mean=200), 50)), ["40 weeks."]),
        (noted(bs.survival(15), SEEN, upper=np.where(SEEN < 20, SEEN + 10, np.inf)), ["20 weeks)"]),
        (crossing, ["weeks, and lower afterwards"]),
        (
            lambda **units: bs.fit(TIMES, **units).curve([1, 2, 50], 99, rng=1),
            ["time (weeks)", "at 40 weeks.", "the curve from 1 to 2 weeks"],
        ),
        (
            lambda **units: bs.backtest(TIMES, summary=bs.rmst(30), cuts=8, size=99, **units),
            ["rmst(30)[cut at 8 weeks]", "by the cut at 8 weeks"],
        ),
    ],
)
def test_sentences_name_the_unit_if_it_is_known(result, phrases):
    text = " ".join(str(result(time_unit="weeks")).split())
    assert [phrase for phrase in phrases if phrase not in text] == []
    assert "week" not in str(result())


def test_a_cox_check_knows_its_unit():
    assert bs.fit_cox(DAYS, EVENT, {"age": AGE}, **TO_MONTHS).check().unit == "months"


class TestForecasts:
    ENROLLED = np.arange(120) * 6.0
    SEEN = np.minimum(DAYS, 1461 - ENROLLED)  # at 48 months
    DIED = SEEN == DAYS
    FIRST = np.datetime64("2020-01-01")

    def forecast(self, call=bs.forecast, per=1, **options):
        given = {"enrolled": self.ENROLLED / per, "now": 48, "size": 200, "rng": 1} | options
        return call(self.SEEN / per, self.DIED, **given)

    @pytest.mark.parametrize("designed", [False, True])
    def test_columns_are_converted_and_now_is_not(self, designed):
        look = bs.Look(time=60, success=0.9)
        trial = bs.Trial({"all": 120}, accrual=24, looks=[look], summary=bs.rmst(24), goal=15)
        call = trial.forecast if designed else bs.forecast
        converted, by_hand = self.forecast(call, **TO_MONTHS), self.forecast(call, MONTH)
        assert_array_equal(converted.events(55), by_hand.events(55))
        assert "Forecast at 48 months" in str(converted.summary(55))
        assert "Forecast at time 48" in str(by_hand.summary(55))

    def test_beside_dates(self):
        dates = {"enrolled": self.FIRST + self.ENROLLED.astype(int), "now": self.FIRST + 1461}
        each = (
            self.forecast(**dates, **TO_MONTHS),
            self.forecast(per=MONTH, **dates, time_unit="months"),
            self.forecast(per=MONTH, **dates, unit="months"),
        )
        for one in each:
            assert "Times are in months" in str(one.summary("2024-06-01"))
            assert_array_equal(one.events("2024-06-01"), each[0].events("2024-06-01"))

    def test_whole_weeks_are_still_known_to_be_rounded(self):
        weeks = np.ceil(self.SEEN / 7), self.DIED
        given = {"enrolled": np.floor(self.ENROLLED / 7), "size": 9, "time_unit": "weeks"}
        plain = bs.forecast(*weeks, **given, now=209.4)._interim
        converted = bs.forecast(*weeks, **given, now=209.4 * 7, unit="days")._interim
        assert converted.slack == 7 * plain.slack
        assert_array_equal(converted.followed, plain.followed)

    def test_now_in_the_wrong_unit_is_caught(self):
        with pytest.warns(bs.BetaStacyWarning, match=r"now.* is read as months"):
            self.forecast(now=1461, **TO_MONTHS)
        with pytest.raises(ValueError, match=r"lie in the future.*is read as hours"):
            self.forecast(now=1461, time_unit="days", unit="hours")

    def test_durations_have_no_time_unit(self):
        with pytest.raises(TypeError, match="enrolled holds durations"):
            self.forecast(enrolled=self.ENROLLED.astype("m8[D]"), **TO_MONTHS)
