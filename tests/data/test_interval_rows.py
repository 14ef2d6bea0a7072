"""Reading rows whose event is known only to lie in an interval."""

import datetime as dt
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import betastacy as bs
from betastacy._data import DataArguments, observations

pytestmark = pytest.mark.filterwarnings("error")

# An exact, a left-censored, a right-censored and an interval-censored row.
LOWER, UPPER = [2, 0, 5, 3], [2, 4, None, 6]
KINDS = {"exact": 1, "left-censored": 1, "right-censored": 1, "interval-censored": 1}


def read(lower=LOWER, upper=UPPER, **options):
    return observations(DataArguments(lower, upper=upper, takes_intervals=True, **options))


def reading(rows):
    return rows.input_log.commentary().fields["reading"]


def assert_usual(rows):
    assert_array_equal([rows.time, rows.upper, rows.status], [LOWER, [2, 4, 5, 6], [1, 1, 0, 1]])
    assert rows.status.dtype == np.uint8
    assert rows.time.flags.carray
    assert rows.upper.flags.carray
    assert reading(rows)["kinds"] == KINDS


@pytest.mark.parametrize(
    "end", [None, np.nan, np.inf, pd.NA, pd.NaT, "", " NA", ".", "Inf", "+inf", "Infinity", "∞"]
)
def test_an_open_upper_end(end):
    assert_usual(read(upper=[2, 4, end, 6]))
    assert_usual(read(upper=pd.Series(["2", "4", end, "6"], dtype=object)))


@pytest.mark.parametrize("end", [0, -0.0, None, np.nan, -np.inf, pd.NA, "", "NA", "-Inf", "0"])
def test_an_open_lower_end(end):
    assert_usual(read([2, end, 5, 3]))


def test_containers():
    table = {"a": [2, None, 5, 3], "b": UPPER}
    frames = pd.DataFrame(table), pd.DataFrame(table, dtype="Int64"), pl.DataFrame(table)
    for data in *frames, pl.LazyFrame(table), pd.DataFrame(table, dtype="category"):
        assert_usual(read("a", "b", data=data))
    assert_usual(read(upper=np.ma.array([2, 4, -1, 6], mask=[0, 0, 1, 0])))
    upper = np.array([2, 4, np.inf, 6])
    assert_usual(read(upper=upper))
    assert upper[2] == np.inf


def test_durations():
    weeks = [[v and dt.timedelta(weeks=v) for v in end] for end in ([2, None, 5, 3], UPPER)]
    for wrap in list, pd.Series, pl.Series:
        rows = read(*map(wrap, weeks), unit="weeks")
        assert_usual(rows)
        assert rows.input_log.unit == "weeks"
    assert_usual(read([v or 0 for v in weeks[0]], weeks[1], unit="weeks"))
    assert_usual(read(weeks[0], [v or np.inf for v in weeks[1]], unit="weeks"))
    assert read([0, 0], weeks[1][:2]).upper.tolist() == [14, 28]
    for ends in (LOWER, weeks[1]), (weeks[0], UPPER):
        with pytest.raises(TypeError, match="durations and the other plain numbers"):
            read(*ends)
    with pytest.raises(ValueError, match="upper holds dates"):
        read([1], [dt.date(2024, 1, 1)])


def test_censored_data():
    data = stats.CensoredData([2], left=[4], right=[5], interval=[[3, 6]])
    assert_usual(read(data, None))
    assert_usual(
        read(stats.CensoredData.interval_censored([2, -np.inf, 5, 3], [2, 4, np.inf, 6]), None)
    )
    assert read(stats.CensoredData([1, 2, 3], interval=[[3, 6]]), None).upper[-1] == 6
    for part in {"left": [-1]}, {"interval": [[-1, 2]]}, {"left": [1], "right": [-1]}:
        with pytest.raises(ValueError, match="in 1 row: -1 at"):
            read(stats.CensoredData([1], **part), None)
    with pytest.raises(TypeError, match="upper cannot go with it"):
        read(data)


def test_other_ways_in_point_to_fit():
    data, prior = stats.CensoredData([2], left=[4]), bs.BetaStacy(stats.expon())
    for call in bs.lo, prior.update, bs.Mixture.robust(prior).update:
        with pytest.raises(ValueError, match=r"Only bs\.fit"):
            call(data)
        with pytest.raises(TypeError, match=r"Only bs\.fit"):
            call(LOWER, upper=UPPER)
    with pytest.raises((TypeError, ValueError), match=r"Only bs\.fit"):
        bs.backtest(LOWER, upper=UPPER, summary=bs.rmst(4), cuts=[2])


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ([1, 5, 6], [2, 4, 3], "upper is before time in 2 rows: 4 at position 1, 3 at position 2"),
        ([1, 5], [2, 0], "0 at position 1.*stands for no event"),
        ([1, None], [2, -1], "-1 at position 1.*stands for no event"),
        ([1, None], [2, None], "both missing in 1 row: position 1"),
        ([1, -np.inf], [2, np.inf], "both missing in 1 row: position 1"),
        ([1, -1], [2, 3], "time is negative"),
        ([1, np.inf], [2, np.inf], "time is not finite"),
        ([1, 1], [2, -np.inf], "upper is not finite"),
        ([1, 1], [2, "unknown"], "upper is not a number"),
        ([1, 1], [2, "6+"], "upper is not a number"),
        ([1, "6+"], [2, 6], r"marked \+.* position 1"),
    ],
)
def test_refused_ends(lower, upper, message):
    with pytest.raises(ValueError, match=message):
        read(lower, upper)


def test_marks_and_rounding():
    assert_usual(read([2, 0, "5+", 3]))
    for error in -1e-9, 1e-9:
        assert_usual(read(upper=[2 + error, 4, None, 6]))


def test_only_rows_with_neither_end_are_dropped():
    rows = read([None, *LOWER], [None, *UPPER], missing="drop", group=list("aabab"))
    assert_usual(rows)
    assert reading(rows)["dropped_by_reason"] == {"both ends are missing": 1}
    assert rows.by_group()["b"].upper.tolist() == [4, 6]


def test_entry():
    rows = read(entry=[1, 1.5, 0, 3 + 1e-9])
    assert rows.time.tolist() == [2, 1.5, 5, 3 + 1e-9]
    assert reading(rows)["kinds"] == KINDS
    for entry, message in [
        ([0, 0, 0, 4], "entry is after time in 1 row: 4 at position 3"),
        ([0, 5, 0, 0], "entry is after upper in 1 row: 5 at position 1"),
        ([0, 0, 6, 0], "at or after time"),
        ([0, 4, 0, 0], "no time at risk"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(entry=entry)
    assert read(entry=[2, None, 5, 3], missing="drop").time.tolist() == [3]


@pytest.mark.parametrize("name", ["strata", "weights", "cluster", "adjust", "id"])
def test_designs_are_refused_only_with_real_intervals(name):
    design = {name: [1, 2, 3, 4] if name in ("id", "cluster") else [1, 2, 2, 1]}
    with pytest.raises(ValueError, match=f"^{name} cannot be used with left- or interval"):
        read(**design)
    assert read([2, 4, 5, 6], **design).upper is None


@pytest.mark.parametrize("name", ["event", "censored", "event_value", "censor_value"])
def test_a_status_is_refused(name):
    with pytest.raises(TypeError, match=f"^{name} cannot be used with upper"):
        read(**{name: 1 if "value" in name else [1, 1, 0, 1]})


def test_no_real_intervals_give_the_plain_rows():
    for options in {"counts": [1, 0, 2, 0]}, {"entry": [1, None, 2, None], "missing": "drop"}:
        rows = read(**options)
        plain = observations(DataArguments([2, 4, 5, 6], [1, 1, 0, 1], **options))
        assert rows.upper is None
        for ours, theirs in zip(rows[:4], plain[:4], strict=True):
            assert_array_equal(ours, theirs, strict=True)


def test_no_real_intervals_give_the_same_draws_and_the_kinds_are_kept(tmp_path):
    time, upper = [0, 2, 4, 5, 6], [None, 2, 4, None, 6]
    models = bs.fit(time, upper=upper), bs.fit(time, [0, 1, 1, 0, 1])
    assert_array_equal(*(one.sample(bs.rmst(5), size=20, rng=1) for one in models))
    bs.save(models[0], tmp_path / "fit")
    summary = bs.load(tmp_path / "fit").sample(bs.rmst(5), size=20, rng=1).summary()
    assert "Kinds of row: exact (3 rows), right-censored (2 rows)" in str(summary)
    assert summary.to_dict()["groups"][0]["reading"]["kinds"]["exact"] == 3


@pytest.mark.parametrize(
    ("lower", "upper", "options", "message"),
    [
        ([0, 30, 60], [30, 60, 99], {}, "holds 99, which was read as a time"),
        ([0, 3, 6, 6, 9, 9], [3, 6, 9, None, 1e6, 1e6], {}, "holds 1000000"),
        ([0, 3, 6], [3, 6, 6], {"counts": [2, 4, 30]}, "those with equal ends"),
        ([0, 3, 0, 5, 6], [2, 3, 7, 5, 6], {}, "those with equal ends"),
        ([0, 0, 3], [0, 3, None], {}, "events at 0"),
        ([1, 2, 3], [None] * 3, {}, "upper is empty"),
        ([None] * 3, [1, 2, 3], {}, "time is empty"),
    ],
)
def test_doubtful_ends_warn(lower, upper, options, message):
    with pytest.warns(bs.BetaStacyWarning, match=message):
        read(lower, upper, **options)


def test_a_limit_of_detection_draws_no_warning():
    rows = read([0, 0, 3, 5, 8, 40], [1, 1, 3, 5, 8, 40])
    assert reading(rows)["kinds"] == {"exact": 4, "left-censored": 2}


@pytest.mark.parametrize("visits", [1, 3, 12, 60])
def test_common_inspection_times_draw_no_warning(visits):
    rng, edges = np.random.default_rng(visits), np.r_[np.linspace(0, 12, visits + 1), np.inf]
    for size in rng.integers(20, 2000, 50):
        after = np.searchsorted(edges, rng.exponential(6, size))
        data = {"id": np.arange(size), "left": edges[after - 1], "right": edges[after]}
        assert read("left", "right", data=data, group=np.arange(size) % 2).time.size == size


@pytest.mark.parametrize("names", [("lower", "Upper"), ("R", "L"), ("t_left", "t_right")])
def test_an_unused_end_warns(names):
    data = dict(zip(names, ([3, 4], [1, 2]), strict=True))
    with pytest.warns(bs.BetaStacyWarning, match="look like the ends of intervals"):
        bs.fit(names[0], data=data)
    with warnings.catch_warnings(action="error"):
        assert bs.fit(names[0], entry=names[1], data=data).n == 2
