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
    with pytest.warns(bs.BetaStacyWarning, match="nothing was converted.*time_unit="):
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
