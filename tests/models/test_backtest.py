"""A backtest gives what cutting the columns by hand would."""

import csv
import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import betastacy as bs

SMOOTH = bs.Extrapolation()


@pytest.fixture(scope="module")
def frame():
    """Some enter after the cuts, and among them are all of one stratum and of some clusters."""
    rng, row = np.random.default_rng(3), np.arange(600)
    entry = np.where(row % 10 == 0, rng.uniform(3.5, 5, 600), rng.uniform(0, 1, 600) * (row % 2))
    time = entry + rng.exponential(8, 600)
    columns = {
        "time": time.clip(0, 10),
        "event": time < 10,
        "entry": entry,
        "arm": rng.choice(["a", "b"], 600),
        "count": 1 + row % 3,
        "weight": rng.uniform(1, 2, 600),
        "site": np.where(row % 20 == 0, "late", np.where(row % 3, "x", "y")),
        "house": row % 300,
        "age": rng.normal(size=600),
    }
    return pd.DataFrame(columns)


def run(frame, **options):
    usual = {"summary": bs.rmst(8), "cuts": [3, 5], "size": 300, "rng": 1}
    return bs.backtest("time", "event", data=frame, **(usual | options))


def figures(rows):
    return [(row.median, row.lower, row.upper) for row in rows]


@pytest.mark.parametrize(
    ("prior", "options"),
    [
        (SMOOTH, {}),
        (None, {"counts": "count"}),
        (SMOOTH, {"entry": "entry", "counts": "count"}),
        (SMOOTH, {"entry": "entry", "strata": "site"}),
        (SMOOTH, {"entry": "entry", "weights": "weight", "cluster": "house"}),
        (SMOOTH, {"entry": "entry", "adjust": ["age", "site"], "target": "overlap"}),
        (bs.Extrapolation(wanes_to="a", waning=(4, 6)), {}),
        ({"a": SMOOTH, "b": 5}, {}),
    ],
)
def test_it_is_the_fit_to_columns_that_were_cut(frame, prior, options):
    result = run(frame, group="arm", cuts=3, prior=prior, reference="b", level=0.8, **options)
    early = frame.assign(time=frame.time.clip(0, 3), event=frame.event & (frame.time <= 3))
    early = early[early.entry < 3] if "entry" in options else early
    rng = np.random.default_rng(1)
    for cut, data, own in (3, early, prior), (None, frame, None):
        arms = bs.fit_groups("time", "event", "arm", data=data, prior=own, **options)
        expected = arms.sample(bs.rmst(8), 300, rng=rng).summary(reference="b", level=0.8).rows
        rows = [row for row in result.rows if row.cut == cut]
        assert [row[:3] for row in rows] == [row[:3] for row in expected]
        assert_allclose(figures(rows), figures(expected), rtol=1e-6)


def test_a_subjects_intervals_are_cut_as_one(frame):
    whole = frame.assign(id=frame.index, entry=0.0)
    first = whole.assign(time=whole.time / 2, event=False)
    split = pd.concat([first, whole.assign(entry=first.time)])
    for options in {}, {"weights": "weight"}:
        found = run(split, id="id", entry="entry", size=4000, **options)
        assert_allclose(figures(found.rows), figures(run(whole, size=4000, **options).rows), 0.04)


def test_an_event_at_the_cut_is_seen():
    result = bs.backtest([1, 0.1 * 3 * 10, 4, 5], summary=bs.rmst(5), cuts=3, size=10, rng=1)
    assert "Few events come by the cut at 3: 2." in result.notes


def test_it_shows_a_miss(rng):
    """The hazard jumps twentyfold at 4, which nothing before then foretells."""
    life = rng.exponential(20, 5000)
    life = np.where(life < 4, life, 4 + rng.exponential(1, 5000))
    result = bs.backtest(life, summary=bs.survival(6), cuts=[5.9, 3], rng=rng)
    assert [(row.cut, row.covered) for row in result.rows] == [
        (3, False),
        (5.9, True),
        (None, None),
    ]
    lines = [line for line in str(result).splitlines() if line.startswith("survival(6)[")]
    assert [line.split()[-1] for line in lines[:2]] == ["no", "yes"]


def test_it_says_when_there_is_little_to_go_on(frame):
    assert not any(note.startswith("Few") for note in run(frame).notes)
    notes = " ".join(run(frame[:60], group="arm", cuts=[0.5, 7]).notes)
    assert "Few are at risk at the horizon in group 'a'" in notes
    assert "Few events come by the cut at 0.5 in group 'b'" in notes


def test_workers_change_nothing(frame):
    assert run(frame, size=2000, workers=2).rows == run(frame, size=2000).rows


def test_exports(frame, tmp_path):
    result = run(frame, group="arm")
    rows = [row._asdict() for row in result.rows]
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["rows"] == rows
    cells = [{key: "" if x is None else str(x) for key, x in row.items()} for row in rows]
    assert list(csv.DictReader(io.StringIO(result.to_csv()))) == cells
    assert result.to_pandas()["covered"].tolist() == [row.covered for row in result.rows]
    assert result._repr_html_().count("covered") == 3
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.rows, str(copy)) == (result.rows, str(result))
    with pytest.raises(TypeError, match="Backtest, which cannot be saved"):
        bs.save(result, tmp_path / "result.betastacy")


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"summary": bs.rmst(11)}, ValueError, r"rmst\(11\) looks past the last .* at most 10"),
        ({"summary": bs.rmst(11), "group": "arm"}, ValueError, "observation in group 'a', so"),
        ({"summary": bs.median()}, ValueError, "needs a horizon"),
        ({"summary": bs.rmst([4, 8])}, TypeError, "summary must be one number"),
        ({"summary": bs.hazard_ratio(until=8)}, TypeError, "summary must be one number"),
        ({"summary": "rmst"}, TypeError, "summary must be one number"),
        ({"cuts": [3, 8]}, ValueError, "before the horizon, 8"),
        ({"cuts": 12}, ValueError, "before the horizon, 8"),
        ({"cuts": 0}, ValueError, "after 0, to leave time at risk"),
        ({"group": "site", "entry": "entry"}, ValueError, "time at risk in group 'late'"),
        ({"cuts": []}, ValueError, "cuts must be"),
        ({"cuts": [-1]}, ValueError, "cuts must be finite and not negative"),
        ({"level": 95}, ValueError, "level"),
        ({"cause": "event"}, TypeError, "unexpected keyword argument 'cause'"),
    ],
)
def test_refusals(frame, options, error, words):
    with pytest.raises(error, match=words):
        run(frame, **options)
