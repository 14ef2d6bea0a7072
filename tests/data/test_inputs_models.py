"""Awkward data, priors and requests, followed to a summary in Python and by the command."""

import json
import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import betastacy as bs
from betastacy._cli import main

PRIOR = bs.BetaStacy(bs.Exponential(median=10))
TIME, EVENT = [1.0, 2.0, 3.0, 4.0], [1, 0, 1, 0]


@pytest.fixture
def command(tmp_path, capsys):
    def command(options, time=TIME, event=EVENT, status=0, **others):
        columns = {"t": time, "e": event, **others}
        rows = [columns, *zip(*columns.values(), strict=True)]
        (tmp_path / "d.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        fixed = "--time t --event e --size 200 --seed 1 --format json"
        seen = main([str(tmp_path / "d.csv"), *fixed.split(), *options.split()])
        out, command.err = capsys.readouterr()
        assert seen == status, command.err
        return command.err if status else json.loads(out, parse_constant=pytest.fail)

    return command


def draws_of(model):
    return model.sample(bs.rmst(4), 20, rng=1)["rmst(4)"]


def test_every_entry_point_shares_the_rules():
    expected = draws_of(PRIOR.update(np.array(TIME), np.array(EVENT, bool)))
    bundle = stats.CensoredData.right_censored(TIME, np.logical_not(EVENT))
    for model in (
        PRIOR.update(TIME, ["yes", "no"] * 2),
        PRIOR.update(bundle),
        PRIOR.update(np.array([1, 2, 3, 4], "m8[D]"), censored=[0, 1, 0, 2]),
        PRIOR.update([*TIME, None], [*EVENT, 1], missing="drop"),
        bs.fit("t", "s", data={"t": TIME, "s": [2, 1, 2, 1]}, event_value=2, prior=PRIOR),
        bs.fit_groups([*TIME, 9], [*EVENT, 1], list("aaaab"), prior=PRIOR)["a"],
    ):
        assert_array_equal(draws_of(model), expected)
    for fit in PRIOR.update, bs.fit, bs.lo:
        with pytest.raises(ValueError, match="event_value=CODE"):
            fit(np.array(TIME), np.array([2, 1, 2, 1]))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1.0])
def test_clean_looking_arrays_are_checked_too(bad):
    with pytest.raises(ValueError, match=r"^time .* position 1"):
        PRIOR.update(np.array([1, bad]), np.array([True, False]))
    with pytest.raises(ValueError, match="missing"):
        PRIOR.update(np.ma.array([1.0, 2.0], mask=[0, 1]), np.array([True, False]))


def test_fitting_neither_changes_nor_keeps_the_callers_arrays():
    time, event = np.array([3.0, 1.0, 2.0]), np.array([True, False, True])
    model = PRIOR.update(time, event)
    assert (time.tolist(), event.tolist()) == ([3, 1, 2], [True, False, True])
    time[:], event[:] = 9, False
    assert_array_equal(draws_of(model), draws_of(PRIOR.update([3, 1, 2], [1, 0, 1])))


def test_summary_states_dropped_rows_and_the_unit():
    time = np.array([7, "NaT", 14], "m8[D]")
    text = str(bs.fit(time, unit="weeks", missing="drop").sample(bs.rmst(1), 20, rng=1).summary())
    assert "Rows dropped for missing values: 1" in text
    assert "Time unit: weeks" in text


def test_time_zero(command):
    # One event among three subjects and a prior worth one more.
    assert PRIOR.update([0, -0.0, 1], [1, 0, 1]).sf(0) == pytest.approx(3 / 4)
    row = command("--survival 0", [0, 0, 1], [1, 0, 1])["rows"][0]
    assert row["mean"] == pytest.approx(3 / 4, abs=5 * row["mcse"])


def test_times_equal_but_for_rounding(command):
    assert PRIOR.update([0.1 + 0.2, 0.3], [1, 0]).risk_table().at_risk.tolist() == [2]
    assert PRIOR.update([0.3, 0.3 * (1 + 1e-7)]).risk_table().at_risk.tolist() == [2, 1]
    near, same = (command("--rmst 1", [t, 0.3], [1, 0])["rows"][0] for t in (0.1 + 0.2, 0.3))
    assert near["mean"] == pytest.approx(same["mean"], rel=1e-9)


def test_no_data_gives_the_prior(command):
    assert_array_equal(draws_of(PRIOR.update([], [])), draws_of(PRIOR))
    row = command("--prior exponential:median=10 --rmst 4 --size 20", [], [])["rows"][0]
    assert row["mean"] == pytest.approx(draws_of(PRIOR).mean())
    assert "summary is of the prior" in command.err


@pytest.mark.parametrize(
    ("time", "event"),
    [([2], [1]), ([2], [0]), (TIME, [0] * 4), (TIME, [1] * 4), ([2] * 4, EVENT)],
    ids=["one event", "one censored", "no events", "no censoring", "all equal"],
)
def test_thin_data_give_a_proper_posterior(command, time, event):
    model = bs.fit(time, event)
    draws = model.sample([bs.survival(5), bs.median(), bs.mean()], 2000, rng=1)
    assert all(np.isfinite(values).all() for values in draws.values())
    mean, sd = model.survival_moments(5)
    assert draws["survival(5)"].mean() == pytest.approx(mean, abs=5 * sd / np.sqrt(2000))
    result = command("--group g --rmst 5", [*time, 1], [*event, 1], g=["a"] * len(time) + ["b"])
    assert all(-5 <= row["mean"] <= 5 and row["sd"] > 0 for row in result["rows"])


def test_days_under_a_prior_in_years(command):
    days = np.multiply(TIME, 20_000)  # the prior's survival is exp(−1386) at the first
    with pytest.warns(bs.BetaStacyWarning, match="scale"):
        model = PRIOR.update(days, EVENT)
    # The prior's subject leaves almost at once, with 1/5 of the mass. Then Beta(3, 1) of the rest.
    alive = model.sample(bs.survival(30_000), 2000, rng=1)["survival(30000)"]
    assert stats.kstest(alive, stats.beta(3, 2).cdf).pvalue > 1e-5
    assert command("--prior exponential:median=10 --mean", days)["rows"][0]["sd"] > 0
    assert "betastacy: warning: " in command.err
    assert "scale" in command.err


def test_summaries_past_follow_up_are_marked(command):
    event = [1, 0, 0, 0]
    model = PRIOR.update(TIME, event)
    draws = model.sample([bs.rmst(4), bs.rmst(9), bs.median(), bs.mean()], 200, rng=1)
    by_command = command("--prior exponential:median=10 --rmst 4 9 --median --mean", event=event)
    for result in draws.summary().to_dict(), by_command:
        # All are starred, but rmst(4), which ends with follow-up, only for its one event.
        assert [row["prior_tail"] for row in result["rows"]] == [True] * 4
        named = [row["name"] in result["notes"][0] for row in result["rows"]]
        assert named == [False, True, True, True]
        assert result["groups"][0]["tail_mass"] == pytest.approx(model.sf(4))
        assert f"{model.sf(4):.1%} of the posterior mass" in result["notes"][0]


def test_without_a_prior_the_tail_is_not_determined():
    model = bs.lo(TIME, EVENT)
    for functional in bs.mean(), bs.rmst(9), bs.survival(9):
        with pytest.raises(ValueError, match="do not determine"):
            model.sample(functional, 10, rng=1)
    summary = model.sample(bs.median(), 4000, rng=1).summary()
    # S(4) = Beta(3, 1) × Beta(1, 1) exceeds ½ with probability 5/16.
    assert summary.rows[0].infinite == pytest.approx(5 / 16, abs=5 * np.sqrt(5 * 11 / 256 / 4000))
    share = re.search(r"infinite in ([\d.]+)%", str(summary))[1]
    assert float(share) == pytest.approx(100 * summary.rows[0].infinite, abs=0.06)


def test_prior_with_no_mean(command):
    model = bs.BetaStacy(bs.LogLogistic(shape=0.8, scale=3)).update(TIME, EVENT)
    with pytest.warns(bs.BetaStacyWarning, match="not exist"):
        ours = model.sample(bs.mean(), 200, rng=1).summary().to_dict()
    for result in ours, command("--prior loglogistic:shape=0.8,scale=3 --mean"):
        row = result["rows"][0]
        assert row["mean"] is None
        assert 0 < row["lower"] < row["median"] < row["upper"] < np.inf
    assert "not exist" in command.err


def test_ratio_with_a_denominator_of_zero(command):
    options = "--group g --survival 9 --contrast ratio --prior discrete:points=5,probabilities=1"
    result = command(options, g="abab")
    assert (result["rows"][-1]["undefined"], result["rows"][-1]["mean"]) == (1, None)
    assert any("undefined" in note for note in result["notes"])


def test_delayed_entry(command):
    time, event, entry = [2, 3, 8], [1, 0, 1], [1, 2, 6]
    model = PRIOR.update(time, event, entry=entry)
    assert model.risk_table([0.5, 2, 2.5, 5, 7]).at_risk.tolist() == [0, 1, 1, 0, 1]
    # Where nobody is at risk, the hazard is the prior's.
    assert model.sf(1) == pytest.approx(PRIOR.sf(1))
    assert model.sf(6) / model.sf(3) == pytest.approx(PRIOR.sf(6) / PRIOR.sf(3))
    options = "--entry in --survival 6 --prior exponential:median=10"
    row = command(options, time, event, **{"in": entry})["rows"][0]
    assert row["mean"] == pytest.approx(model.sf(6), abs=5 * row["mcse"])


@pytest.mark.parametrize(
    ("column", "values", "cause"),
    [
        ("entry", [0, 2, 0, 0], "at or after time (column 't') in 1 row: 2 at line 3"),
        ("counts", [1, 1, -1, 1], "is negative in 1 row: -1 at line 4"),
        ("counts", [1, 1, 1, ""], "is missing in 1 row: line 5"),
    ],
)
def test_bad_entry_and_counts_are_refused_with_their_lines(command, column, values, cause):
    assert cause in command(f"--{column} x", x=values, status=2)


def test_counts_are_frequencies():
    times = [0.5, 1, 2.5]
    repeated = PRIOR.update([1, 1, 2], [1, 1, 0])
    counted = PRIOR.update([1, 1, 2, 3], [1, 1, 0, 1], counts=[2, 0, 1, 0])
    assert counted.sf(times) == pytest.approx(repeated.sf(times))
    assert counted.precision(times) == pytest.approx(repeated.precision(times))
    assert (counted.n, counted.last_time) == (3, 2)


@pytest.mark.parametrize(
    ("line", "options"),
    [
        ("--size 1e12", {"size": 10**12}),
        ("--method bootstrap --m 1e30", {"method": "bootstrap", "m": 10**30}),
        ("--method grid --grid-size 1e12", {"method": "grid", "grid_size": 10**12}),
        ("--precision 1e300", None),
    ],
)
def test_requests_past_a_limit_are_refused(command, line, options):
    states_a_limit = r"limit|at most|between|from \d"
    with pytest.raises(ValueError, match=states_a_limit) as caught:
        bs.fit(TIME, prior=1 if options else 1e300).sample(bs.rmst(3), **options or {})
    assert str(caught.value).split()[-1] in command(f"--rmst 3 {line}", status=2)


@pytest.mark.parametrize("twin", ["placebo.", "ｐｌａｃｅｂｏ"])
def test_labels_that_look_alike_draw_a_warning(twin):
    with pytest.warns(bs.BetaStacyWarning, match="kept as separate groups"):
        arms = bs.fit_groups([1, 2, 3], [1, 0, 1], ["placebo", twin, "placebo"])
    assert set(arms) == {"placebo", twin}
