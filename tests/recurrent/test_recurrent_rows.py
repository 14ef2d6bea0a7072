"""How rows of recurrent events are read, and which are refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import betastacy as bs

CGD = pd.read_csv(Path(__file__).parents[2] / "examples" / "data" / "cgd.csv")
ROWS = {"time": [2, 5, 9, 4, 8, 7], "event": [1, 1, 0, 1, 0, 0], "id": list("aaabbc")}
STARTS = [0, 2, 5, 0, 4, 0]
NAN = np.nan


def fit(**changes):
    return bs.fit_recurrent(**ROWS | changes)


def test_the_layouts_and_any_order_of_rows_agree(rng):
    ends = CGD.groupby("id").last().reset_index().assign(infected=0)
    listed = pd.concat([CGD[CGD.infected == 1], ends])
    times, expected = np.arange(0, 380, 10), None
    for rows, entry in (CGD, "start"), (listed, None):
        for order in rows, rows.sample(frac=1, random_state=rng):
            arms = bs.fit_recurrent("stop", "infected", "arm", id="id", entry=entry, data=order)
            found = [[one.n, one.events, *one.estimate(times)] for one in arms.values()]
            assert_allclose(found, expected := expected or found)


def test_one_column_may_hold_both_events_and_deaths():
    status = ["ill", "ill", "alive", "ill", "alive", "dead"]
    model = fit(event=status, event_value="ill", terminal=status, terminal_value="dead")
    text = str(model.sample(bs.mean_count(5), 9).summary())
    assert "n = 3, events = 3" in text
    assert "Terminal events: 1 of 3 subjects" in text
    assert "dead" not in text  # as it would be, had it been read as censored


def test_durations_are_converted():
    model = fit(time=np.array(ROWS["time"], "m8[W]"), entry=np.array(STARTS, "m8[W]"))
    assert (model.last_time, model.estimate(28)) == (63, pytest.approx(2 / 3))


REFUSED = [
    ("no ends of follow-up", {"event": [1] * 6}),
    ("no ends of follow-up", {"event": [0, 1, 1, 0, 1, 1], "entry": STARTS}),
    ("no ends of follow-up", {"event": None}),
    ("no end of follow-up in 1 row: 'b' at position 4", {"event": [1, 1, 0, 1, 1, 0]}),
    ("after the end of follow-up in 1 row: 'a' at position 1", {"time": [2, 10, 9, 4, 8, 7]}),
    ("after the end of follow-up.*entry=", {"event": [1, 0, 0, 1, 0, 0]}),
    ("after a terminal event in 1 row: 'a' at position 2", {"terminal": [0, 1, 0, 0, 0, 0]}),
    ("after a terminal event in 2 rows", {"terminal": [1, 1, 1, 0, 0, 0], "entry": STARTS}),
    ("twice over the same time in 1 row: 'a' at position 2", {"entry": [0, 2, 4, 0, 4, 0]}),
    ("twice over the same time", {"entry": [0] * 6}),
    ("no time at risk.*position 1", {"entry": [0, 5, 5, 0, 4, 0]}),
    ("entry is at or after time", {"entry": [0, 6, 5, 0, 4, 0]}),
    ("differ in group, in 1 row: 'b' at position 4", {"group": [1, 1, 1, 1, 2, 2]}),
    ("differ in weights", {"weights": [1, 2, 1, 1, 1, 1]}),
    ("differ in strata", {"strata": [1, 2, 1, 1, 1, 1]}),
    ("differ in cluster", {"cluster": [1, 2, 1, 3, 3, 4]}),
    ("cost is negative in 1 row", {"cost": [1, -1, 0, 1, 0, 0]}),
    ("cost is missing in 1 row: position 1", {"cost": [1, NAN, NAN, 1, 0, 0]}),
    ("cost is over 0 with no event in 1 row: 3 at position 5", {"cost": [1, 1, 0, 1, 0, 3]}),
    ("cost is never over 0", {"cost": [0] * 6}),
    ("terminal has the codes 0, 2.*terminal_value", {"terminal": [0, 0, 2, 0, 0, 0]}),
    ("terminal is missing", {"terminal": [0, 0, NAN, 0, 0, 0]}),
    ("terminal_value names a code", {"terminal_value": 2}),
    ("id is missing in 1 row", {"id": [1, NAN, 1, 2, 2, 3], "missing": "drop"}),
    ("id is None", {"id": None}),
    ("holds dates", {"time": np.array(ROWS["time"], "M8[D]")}),
    ("no subject", {"time": [], "event": [], "id": []}),
]


@pytest.mark.parametrize(("words", "changes"), REFUSED)
def test_refused(words, changes):
    with pytest.raises((ValueError, TypeError), match=words):
        fit(**changes)


def test_a_dropped_row_takes_its_subject_along():
    with pytest.warns(bs.BetaStacyWarning, match="dropped whole: 'a'"):
        model = fit(cost=[1, NAN, 0, 3, 0, 0], missing="drop")
    assert (model.n, model.estimate(8)) == (2, 1.5)
    assert model.sample(bs.mean_count(5), 9).summary().to_dict()["dropped"] == 3


def test_ends_that_only_those_with_no_events_have_draw_a_warning():
    rows = CGD[(CGD.infected == 1) | (CGD.start == 0)]
    with pytest.warns(bs.BetaStacyWarning, match="last row is an event for 44 of the 44"):
        bs.fit_recurrent("stop", "infected", id="id", entry="start", data=rows)


def test_one_group_with_no_ends_is_refused():
    rows = CGD[(CGD.infected == 1) | (CGD.arm == "placebo")]
    with pytest.raises(ValueError, match="Every subject's last row in 'rIFN-g' is an event"):
        bs.fit_recurrent("stop", "infected", "arm", id="id", entry="start", data=rows)


def test_one_groups_costs_do_not_move_anothers():
    cost = CGD.infected * np.where(CGD.arm == "placebo", 5000, 100)
    arms = bs.fit_recurrent("stop", "infected", "arm", id="id", entry="start", cost=cost, data=CGD)
    draws = arms.sample({"": bs.mean_count(300)}, rng=1)["rIFN-g"][""]
    assert draws.mean() == pytest.approx(arms["rIFN-g"].estimate(300), rel=0.1)


def test_a_terminal_code_that_never_occurs_draws_a_warning():
    with pytest.warns(bs.BetaStacyWarning, match="terminal never equals 3"):
        fit(terminal=[0, 0, 2, 0, 0, 0], terminal_value=3)


def test_a_fit_of_first_events_points_here():
    with pytest.warns(bs.BetaStacyWarning, match="use bs.fit_recurrent"):
        bs.fit("stop", "infected", entry="start", data=CGD)
