"""Patients rebuilt from a traced curve are close to those who made it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from traced_studies import errors, estimates, kaplan_meier, simulated, table, trace

import betastacy as bs

TIME, EVENT = simulated(np.random.default_rng(3), 200)
T, S = trace(TIME, EVENT, np.random.default_rng(4))
AT_RISK = table(TIME, range(0, 36, 6))
ROWS = bs.reconstruct(T, S, AT_RISK)


def rmst(rows):
    return bs.fit("time", "event", data=rows).rmst_moments(30)


def test_a_case_worked_by_hand():
    times, survival = [0, 1, 1, 3, 3, 5, 5, 8], np.repeat([1, 4 / 5, 8 / 15, 4 / 15], 2)
    rows = bs.reconstruct(times, survival, {0: 5, 2: 4, 2.5: 3})
    assert rows["time"] == pytest.approx([1, 2.25, 3, 5, 8], abs=1e-5)
    assert rows["event"].tolist() == [1, 0, 1, 1, 0]
    assert rows.largest_gap < 1e-12


@pytest.mark.parametrize("style", ["both", "lower", "upper", "dense"])
def test_an_exact_tracing_gives_the_times_of_the_events(style):
    time, event = np.array([1, 1.5, 4, 4.2, 7, 7.1, 12, 13.0]), np.r_[np.ones(7), 0]
    rows = bs.reconstruct(*trace(time, event, np.random.default_rng(1), style, noise=0), {0: 8}, 7)
    assert rows["time"] == pytest.approx(time, abs=1e-4)
    assert rows["event"].tolist() == event.tolist()


@pytest.mark.parametrize("total", [False, True])
@pytest.mark.parametrize("style", ["both", "lower", "upper", "dense", "sparse"])
def test_estimates_are_those_of_the_true_patients(style, total):
    rng = np.random.default_rng(1)
    arms = [simulated(rng, 200, scale) for scale in (20, 28)]
    events, shift, sd, ratio = errors(arms, estimates(arms, 30), 30, rng, style, 6, total)
    assert np.abs(events).max() <= (0 if total else 4)  # percent
    assert np.abs(shift).max() < 0.3  # posterior sds
    assert np.abs(sd).max() < 2
    assert np.abs(ratio).max() < 4


@pytest.mark.filterwarnings("ignore:The fit is poor")
def test_the_numbers_at_risk_and_the_total_are_exact():
    rng = np.random.default_rng(2)
    for _ in range(300):
        time, event = simulated(rng, rng.choice([1, 2, 5, 30, 100]), rng.choice([3, 20, 200]))
        time = np.ceil(time) if rng.random() < 0.4 else time  # so that steps fall on table times
        at_risk = table(time, range(0, 43, rng.choice([1, 6, 50])))
        points = trace(time, event, rng, rng.choice(["both", "lower", "upper", "dense"]))
        rows = bs.reconstruct(*points, at_risk, event.sum())
        assert table(rows["time"], at_risk) == at_risk
        assert rows["event"].sum() == event.sum()


@pytest.mark.parametrize(
    ("times", "survival", "at_risk"),
    [
        (T[::-1], S[::-1], dict(reversed(AT_RISK.items()))),
        (np.tile(T, 2), np.tile(S, 2), AT_RISK),
        (pd.Series(T), pd.Series(100 * S), pd.Series(AT_RISK)),
        (T, S, AT_RISK | {36: 0, 600: 0}),
    ],
    ids=["reversed", "twice", "percent", "empty columns"],
)
def test_the_form_of_the_input_does_not_matter(times, survival, at_risk):
    rows = bs.reconstruct(times, survival, at_risk)
    assert rows["time"] == pytest.approx(ROWS["time"])
    assert (rows["event"] == ROWS["event"]).all()


@pytest.mark.parametrize("point", [(10, 0.1), (10, 1.5), (30, 0.95), (-5, 0.5), (20, 80), (50, 1)])
def test_a_stray_point_is_left_out_and_counted(point):
    rows = bs.reconstruct(np.r_[T, point[0]], np.r_[S, point[1]], AT_RISK)
    assert (rows.strays, ROWS.strays) == (1, 0)
    assert rows["time"] == pytest.approx(ROWS["time"])


@pytest.mark.parametrize(
    ("times", "survival", "at_risk", "events"),
    [
        (T[3:], S[3:], AT_RISK, None),
        (np.r_[-0.1, T], np.r_[1.01, S], AT_RISK, None),
        (T, S, table(TIME, [0, 6, 12]), EVENT.sum()),
        (T, S, {0: 200}, EVENT.sum()),
    ],
    ids=["no origin", "outside the axes", "short table", "no table"],
)
def test_less_tidy_input_gives_much_the_same(times, survival, at_risk, events):
    mean, sd = rmst(bs.reconstruct(times, survival, at_risk, events))
    assert mean == pytest.approx(rmst(ROWS).mean, abs=0.1 * sd)
    assert sd == pytest.approx(rmst(ROWS).sd, rel=0.03)


def test_with_only_the_starting_number_none_is_censored_early():
    with pytest.warns(bs.BetaStacyWarning, match="intervals will be too narrow"):
        rows = bs.reconstruct([6, 12, 18], [0.8, 0.7, 0.5], {0: 100})
    assert rows.events == 50
    assert rows["time"][rows["event"] == 0].min() > 17.5


def test_a_late_step_among_few_patients_is_kept():
    rows = bs.reconstruct([0, 19, 19, 20], [1, 1, 0.5, 0.5], {0: 100, 6: 60, 12: 20})
    assert kaplan_meier(rows["time"], rows["event"])[1].tolist() == [1, 0.5]


def test_a_table_that_goes_past_the_curve():
    rows = bs.reconstruct(T[T < 27], S[T < 27], AT_RISK)
    assert table(rows["time"], AT_RISK) == AT_RISK
    with pytest.warns(bs.BetaStacyWarning, match="taken to stay level"):
        bs.reconstruct(T[T < 15], S[T < 15], AT_RISK)


def test_a_poor_fit_warns():
    with pytest.warns(bs.BetaStacyWarning, match="The fit is poor"):
        rows = bs.reconstruct(T, S, AT_RISK, events=105)  # there were 120
    assert rows.largest_gap > 0.04 > 0.01 > ROWS.largest_gap
    with pytest.warns(bs.BetaStacyWarning, match="The fit is poor"):
        bs.reconstruct(*trace(TIME, EVENT, np.random.default_rng(1), noise=7), AT_RISK)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((T, S, AT_RISK | {12: 150}), "at_risk rises at time 12"),
        ((T, S, AT_RISK | {12: 130}), "more at time 12 than the curve leaves alive"),
        ((T, S, AT_RISK | {24: 0, 30: 0}), "still falls after"),
        ((T, S, AT_RISK, 60), "events is 60, but .* allow about"),
        ((T, S, AT_RISK, 170), "events is 170, but .* allow about"),
        ((T, S, AT_RISK, 201), "events is 201"),
        ((T, 1 - S, AT_RISK), "cumulative incidence, pass 1"),
        ((T, 100 - 100 * S, AT_RISK), "cumulative incidence, pass 1"),
        ((T * 12, S, AT_RISK), "in one unit"),
        ((T / 12, S, AT_RISK), "in one unit"),
        ((S, T, AT_RISK), "swapped"),
        ((100 * S, T, {0: 200}), "swapped"),
        ((T, 200 * S, AT_RISK), "off any curve"),
        (([0, 1], [1, np.nan], AT_RISK), "survival .* NaN"),
        (([0, np.inf], [1, 0.5], AT_RISK), "finite"),
        ((T, S[1:], AT_RISK), "equally long"),
        (([], [], AT_RISK), "past time 0"),
        ((T, S, {0: 200, 6: np.nan}), r"at_risk\[6\] .* NaN"),
        ((T, S, {0: 200, 6: 0.7}), "whole number"),
        ((T, S, {6: 144}), "from time 0"),
        ((T, S, [200, 144]), "must map times"),
    ],
)
def test_contradictions_are_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        bs.reconstruct(*arguments)


def test_the_result_is_a_table_that_can_be_kept(tmp_path):
    frame = pd.DataFrame(ROWS)
    assert list(frame) == ["time", "event"]
    assert repr(ROWS).startswith(f"<200 patients, {frame['event'].sum()} events; largest gap 0.0")
    bs.save(ROWS, tmp_path / "rows")
    for copy in pickle.loads(pickle.dumps(ROWS)), bs.load(tmp_path / "rows"):
        assert repr(copy) == repr(ROWS)
        assert pd.DataFrame(copy).equals(frame)


def test_a_curve_in_percent_may_lie_mostly_near_zero():
    times, table = np.arange(48.0), {0: 400, 6: 36, 12: 3}
    first, second = (bs.reconstruct(times, k * np.exp(-0.4 * times), table) for k in (1, 100))
    assert first["time"] == pytest.approx(second["time"])


def test_a_curve_that_hardly_falls_is_held_closely():
    curve = [0, 12, 24, 36], [1, 0.995, 0.989, 0.984], {0: 5000, 12: 4900, 24: 4000, 36: 1000}
    assert bs.reconstruct(*curve).events < 80
    with pytest.raises((ValueError, bs.BetaStacyWarning), match="events"):
        bs.reconstruct(*curve, 150)
