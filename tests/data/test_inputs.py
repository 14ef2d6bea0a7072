"""The columns that users bring: containers, event codes, durations, missing and bad values."""

import datetime as dt
import pickle
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import betastacy as bs
from betastacy import _data
from betastacy._data import real_values

TIME = [3.0, 1.0, 2.0, 5.0]
EVENT = [1, 0, 1, 0]


def observations(time, event=None, competing=False, **options):
    status = {"cause": event, "causes_confirmed": True} if competing else {"event": event}
    return _data.observations(_data.DataArguments(time, **status, **options))


def grouped_observations(time, event, group, **options):
    return observations(time, event, group=group, **options).by_group()


def assert_read(seen, time=TIME, status=EVENT):
    assert (seen.time.dtype, seen.status.dtype) == (np.float64, np.uint8)
    assert seen.time.flags.c_contiguous
    assert seen.status.flags.c_contiguous
    assert_array_equal(seen.time, time)
    assert_array_equal(seen.status, status)


def read_only(values):
    array = np.array(values)
    array.flags.writeable = False
    return array


CONTAINERS = {
    "list": list,
    "tuple": tuple,
    "integers": lambda v: np.array(v, np.int16),
    "unsigned": lambda v: np.array(v, np.uint64),
    "float32": lambda v: np.array(v, np.float32),
    "big-endian": lambda v: np.array(v, ">f8"),
    "objects": lambda v: np.array(v, object),
    "decimals": lambda v: [Decimal(x) for x in v],
    "text": lambda v: np.array(v).astype(str),
    "strided": lambda v: np.repeat(v, 2)[::2],
    "reversed": lambda v: np.array(v[::-1])[::-1],
    "read-only": read_only,
    "one column": lambda v: np.array(v)[:, None],
    "masked": lambda v: np.ma.array(v, mask=False),
    "pandas": lambda v: pd.Series(v, index=[9, 9, 0, "x"]),
    "pandas index": pd.Index,
    "pandas nullable": lambda v: pd.Series(v, dtype="Int64"),
    "pandas categorical": lambda v: pd.Series(v, dtype="category"),
    "pandas arrow": lambda v: pd.Series(v, dtype="double[pyarrow]"),
    "pandas frame": lambda v: pd.DataFrame({"x": v}),
    "polars": pl.Series,
    "polars frame": lambda v: pl.DataFrame({"x": v}),
    "arrow": pa.array,
    "arrow chunks": lambda v: pa.chunked_array([v[:1], v[1:]]),
    "arrow dictionary": lambda v: pa.array(v).dictionary_encode(),
    "arrow table": lambda v: pa.table({"x": v}),
}


@pytest.mark.parametrize("wrap", CONTAINERS.values(), ids=CONTAINERS)
def test_every_container_reads_as_float64_arrays(wrap):
    assert_read(observations(wrap(TIME), wrap(EVENT)))
    seen = observations(wrap(TIME), wrap(EVENT), entry=wrap([2, 0, 1, 1]), counts=wrap(TIME))
    assert_read(seen)
    assert_array_equal(seen.entry, [2, 0, 1, 1])
    assert_array_equal(seen.counts, TIME)
    groups = grouped_observations(wrap(TIME), wrap(EVENT), wrap([7, 4, 4, 7]))
    assert [one.time.tolist() for one in groups.values()] in ([[1, 2], [3, 5]], [[3, 5], [1, 2]])


@pytest.mark.parametrize(
    "table", [dict, pd.DataFrame, pl.DataFrame, pa.table, lambda d: pd.DataFrame(d).to_records()]
)
def test_columns_by_name(table):
    data = table({"days": TIME, "died": EVENT})
    assert_read(observations("days", "died", data=data))
    assert_read(observations("days", EVENT, data=data))
    with pytest.raises(ValueError, match=r"event: data has no column 'Dead'.*Did you mean 'died'"):
        observations("days", "Dead", data=data)


def test_one_column_sorted_apart_from_the_others_warns():
    time, event = pd.Series(TIME), pd.Series(EVENT)
    with pytest.warns(bs.BetaStacyWarning, match="same index in different orders"):
        assert_read(observations(time.sort_values(), event), sorted(TIME))
    assert_read(observations(time, event.set_axis([7, 8, 9, 0])))


def test_intake_imports_no_data_frame_package():
    code = (
        "import sys; from betastacy import fit_groups as g;"
        "g([1, None], ['yes', 'no'], ['a', 'b'][:1] * 2, missing='drop');"
        "print({'pandas', 'polars', 'pyarrow', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    "event",
    [
        [True, False, True, False],
        np.array([1.0, 0.0, 1.0, -0.0]),
        ["Yes", "NO", " yes ", "no"],
        ["TRUE", "false", "True", "0"],
        np.array([b"yes", b"no", b"yes", b"no"]),
        pd.array([True, False, True, False], dtype="boolean"),
        pd.Categorical(["yes", "no", "yes", "no"], categories=["yes", "unused", "no"]),
        pl.Series(["yes", "no", "yes", "no"], dtype=pl.Categorical),
    ],
)
def test_event_flags(event):
    assert_read(observations(np.array(TIME), event))


@pytest.mark.parametrize(
    ("status", "found", "value"),
    [
        ([2, 1, 2, 1], "1, 2", 2),
        ([2, 0, 2, 1], "0, 1, 2", 2),
        ([1, -1, 1, -1], "-1, 1", 1),
        ([0.5, 0, 0.5, 0], "0, 0.5", 0.5),
        (["dead", "living", "dead", "living"], "'dead', 'living'", "dead"),
    ],
)
def test_other_codes_are_refused_until_the_event_is_named(status, found, value):
    with pytest.raises(ValueError, match=f"codes {found}.*event_value=CODE"):
        observations(np.array(TIME), np.array(status))
    assert_read(observations(TIME, status, event_value=value))


def test_event_value_matches_across_spellings_and_takes_several():
    assert_read(observations(TIME, ["Dead", "alive", "DEAD ", "lost"], event_value="dead"))
    assert_read(observations(TIME, ["2", "1", "2.0", "1"], event_value=2))
    assert_read(observations(TIME, [1, 0, 2, 3], event_value=[1, 2]))
    assert_read(observations(TIME, [0, 1, 0, 1], event_value=0))


def test_event_value_that_is_suspect():
    with pytest.raises(ValueError, match="never equals 'daed': its codes are 'alive', 'dead'"):
        observations([1, 2], ["dead", "alive"], event_value="daed")
    with pytest.warns(bs.BetaStacyWarning, match="never equals 2"):
        assert_read(observations([1, 2], [1, 1], event_value=2), [1, 2], [0, 0])
    with pytest.warns(bs.BetaStacyWarning, match="'unknown', which was read as censored"):
        assert_read(observations(TIME, [2, 1, 2, "unknown"], event_value=2))


@pytest.mark.parametrize("flag", [[0, 1, 0, 3], [False, True, False, True], ["no", "Yes"] * 2])
def test_censoring_flag(flag):
    assert_read(observations(TIME, censored=flag))


def test_status_passed_as_a_censoring_flag_warns():
    with pytest.warns(bs.BetaStacyWarning, match="no 0, so every row was read as censored"):
        observations(TIME, censored=[2, 1, 2, 1])


@pytest.mark.parametrize("name", ["CNSR", "censored", "is_censored", "os.cens", "OSCNSR", "Censor"])
def test_column_named_like_a_censoring_flag_warns(name):
    data = {"t": TIME, name: EVENT}
    for event in name, pd.Series(EVENT, name=name), pl.Series(name, EVENT):
        with pytest.warns(bs.BetaStacyWarning, match="named like a censoring flag.*censored="):
            assert_read(observations("t", event, data=data))
    assert_read(observations("t", name, data=data, event_value=1))


@pytest.mark.parametrize("name", ["uncensored", "not_censored", "license", "census"])
def test_other_names_do_not_warn(name):
    assert_read(observations(TIME, name, data={name: EVENT}))


def test_scipy_censored_data():
    data = stats.CensoredData.right_censored(TIME, [False, True, False, True])
    assert_read(observations(data), [3, 2, 1, 5], [1, 1, 0, 0])
    with pytest.raises(TypeError, match="order of its rows, so counts cannot"):
        observations(data, counts=[1, 2, 3, 4])
    with pytest.raises(ValueError, match="left- or interval-censored"):
        observations(stats.CensoredData([1], left=[2]))
    with pytest.raises(ValueError, match=r"Only bs\.fit"):
        observations(stats.CensoredData([1], interval=[[2, 3]]))


@pytest.mark.parametrize("order", [1, -1])
def test_scikit_survival_structured_array(order):
    y = np.empty(4, [("Status", bool), ("Survival_in_days", float)][::order])
    y["Status"], y["Survival_in_days"] = EVENT, TIME
    assert_read(observations(y))
    assert_read(grouped_observations(y, None, list("abba"))["a"], [3, 5], [1, 0])
    with pytest.raises(TypeError, match="so event cannot"):
        observations(y, EVENT)


SPANS = [dt.timedelta(days=t) for t in TIME]


@pytest.mark.parametrize(
    "time",
    [
        SPANS,
        np.array(SPANS, "m8[ns]"),
        np.array(SPANS, "m8[D]"),
        pd.Series(SPANS),
        pd.Series(SPANS, dtype=object),
        pd.Series(SPANS, dtype="duration[ns][pyarrow]"),
        pd.Series(SPANS, dtype="category"),
        pl.Series(SPANS),
        pa.array(SPANS),
    ],
)
def test_durations_become_a_stated_unit(time):
    seen = observations(time, EVENT)
    assert_read(seen)
    assert seen.input_log.unit == "days"
    seen = observations(time, EVENT, unit="years")
    assert seen.time == pytest.approx(np.array(TIME) / 365.25, rel=1e-15)
    assert seen.input_log.unit == "years"


def test_calendar_durations_and_entry():
    assert observations(np.array([18], "m8[M]"), unit="years").time == [1.5]
    assert_array_equal(observations(SPANS, entry=[s / 2 for s in SPANS]).entry, np.divide(TIME, 2))
    with pytest.warns(bs.BetaStacyWarning, match="plain numbers, so nothing was converted"):
        assert observations(np.array(TIME), unit="years").input_log.unit is None
    with pytest.raises(TypeError, match="durations and the other plain numbers"):
        observations(SPANS, entry=[0.5] * 4)


@pytest.mark.parametrize(
    "time",
    [
        np.array(["2020-01-31"], "M8[ns]"),
        [dt.date(2020, 1, 31)],
        pd.Series(pd.to_datetime(["2020-01-31"], utc=True)),
        pl.Series([dt.date(2020, 1, 31)]),
        pa.array([dt.date(2020, 1, 31)]),
        ["31/01/2020"],
        ["31JAN2020"],
    ],
)
def test_dates_are_not_times(time):
    with pytest.raises(ValueError, match=r"holds dates.*Subtract"):
        observations(time)


GAPS = {
    "nan": np.array([1, np.nan, 1, np.nan]),
    "none": [1, None, 1, None],
    "empty text": ["1", "", "1", "  "],
    "nan among text": ["1", np.nan, "1", None],
    "masked": np.ma.array([1, -9, 1, -9], mask=[0, 1, 0, 1]),
    "masked text": np.ma.array(["1", "x", "1", "x"], mask=[0, 1, 0, 1]),
    "pandas nullable": pd.array([1, None, 1, None], dtype="Int64"),
    "pandas string": pd.array(["1", None, "1", None], dtype="string"),
    "pandas categorical": pd.Categorical([1, None, 1, None]),
    "polars": pl.Series([1, None, 1, None]),
    "polars enum": pl.Series(["1", None, "1", None], dtype=pl.Enum(["1"])),
    "arrow": pa.array([1, None, 1, None]),
    "arrow dictionary": pa.chunked_array([[1, None], [1, None]]).dictionary_encode(),
}


@pytest.mark.parametrize("gaps", GAPS.values(), ids=GAPS)
def test_missing_values_are_refused_or_dropped_on_request(gaps):
    for argument in "time", "event", "censored", "entry", "counts", "group":
        given = {"time": TIME, "event": None, "group": ["a"] * 4, argument: gaps}
        message = f'^{argument} is missing in 2 rows: position 1, position 3.*missing="drop"'
        with pytest.raises(ValueError, match=message):
            grouped_observations(**given)
        (seen,) = grouped_observations(**given, missing="drop").values()
        assert seen.input_log.dropped == 2
        assert seen.time.tolist() == ([1, 1] if argument == "time" else [3, 2])


def test_missing_durations_and_status_codes():
    for time in [SPANS[0], pd.NaT], pd.Series([SPANS[0], None]), pl.Series([SPANS[0], None]):
        assert_read(observations(time, missing="drop"), [3], [1])
    with pytest.raises(ValueError, match="event is missing in 1 row"):
        observations([1, 2, 3], [2, np.nan, 1], event_value=2)


def test_dropping_keeps_positions_and_hides_no_other_fault():
    with pytest.raises(ValueError, match="negative in 1 row: -2 at position 2"):
        observations([None, 1, -2], missing="drop")


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        (
            {"time": np.array([1, -2.5])},
            ValueError,
            "time is negative in 1 row: -2.5 at position 1",
        ),
        ({"time": -np.arange(1, 9)}, ValueError, r"8 rows: -1 at position 0.*position 4, \.\.\."),
        ({"time": np.array([np.inf, 1])}, ValueError, "not finite in 1 row: inf at position 0"),
        ({"time": [1, 10**400]}, ValueError, "too large"),
        ({"time": ["1", "1,5"]}, ValueError, "not a number in 1 row: '1,5' at position 1"),
        ({"time": ["1_0", "2"]}, ValueError, "not a number"),
        ({"time": [1, SPANS[0]]}, ValueError, "not a number"),
        ({"time": [True, False]}, TypeError, "booleans"),
        ({"time": [1j, 2]}, TypeError, "complex"),
        ({"time": np.ones((2, 2))}, ValueError, r"shape \(2, 2\)"),
        ({"time": [[1], [1, 2]]}, ValueError, "one value a row"),
        ({"time": pd.Series([[1], [2]])}, TypeError, "one value a row"),
        ({"time": {1, 2}}, TypeError, "cannot be set"),
        ({"time": None}, TypeError, "time cannot be None"),
        ({"time": "days"}, TypeError, "data="),
        ({"time": pd.DataFrame({"t": [1], "e": [1]})}, ValueError, "Pass the table as data="),
        ({"time": "days", "data": "trial.csv"}, TypeError, "not a path"),
        ({"time": "days", "data": [1]}, TypeError, "data must be"),
        ({"time": "t", "data": pd.DataFrame([[1, 2]], columns=["t", "t"])}, ValueError, "several"),
        ({"event": np.ones(3)}, ValueError, "time has length 2 but event has length 3"),
        ({"event": [1, 0], "censored": [0, 1]}, TypeError, "not both"),
        ({"event_value": 2}, TypeError, "pass that as event"),
        ({"censored": [-1, 0.5]}, ValueError, "censored is not a whole number.*2 rows"),
        ({"entry": [0, 2]}, ValueError, "entry is at or after time in 1 row: 2 at position 1"),
        ({"time": [0.1 + 0.2], "entry": [0.3]}, ValueError, "at or after"),
        ({"entry": [-1, 0]}, ValueError, "entry is negative"),
        ({"counts": [1, -1]}, ValueError, "counts is negative in 1 row: -1 at position 1"),
        ({"counts": SPANS[:2]}, TypeError, "durations"),
        ({"unit": "ns"}, ValueError, "unit must be one of"),
        ({"missing": "omit"}, ValueError, "'raise' or 'drop'"),
    ],
)
def test_refusals(given, error, message):
    with pytest.raises(error, match=message) as caught:
        observations(**{"time": np.array([1.0, 2.0]), **given})
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_edges_that_are_accepted():
    assert_read(observations([], []), [], [])
    assert_read(observations(5, True), [5], [1])
    assert_read(observations([0, 0], [1, 0], entry=[0, 0], counts=[0, 0.5]), [0, 0], [1, 0])
    assert not np.signbit(observations(np.array([-0.0])).time).any()


def test_clean_times_are_not_copied():
    time = np.array(TIME)
    for dtype in bool, np.int8, np.int64, np.float64, ">f4":
        seen = observations(time, np.array(EVENT, dtype))
        assert_read(seen)
        assert seen.time is time
        assert seen[2:] == observations(TIME, EVENT)[2:]


def test_callers_arrays_are_unchanged():
    time, event = np.array([-0.0, np.nan, 2]), np.array([2.0, 1, np.nan])
    before = time.tobytes(), event.tobytes()
    observations(time, event, event_value=2, missing="drop")
    assert (time.tobytes(), event.tobytes()) == before


@pytest.mark.parametrize(
    ("group", "labels"),
    [
        (np.array(["b", "a", "a", "b"]), ["a", "b"]),
        (np.array([10.0, 9, 9, 10]), [9, 10]),
        ([1.5, 1, 1, 1.5], [1.0, 1.5]),
        ([True, False, False, True], [False, True]),
        (["x", 1, 1, "x"], [1, "x"]),
        (pd.Categorical(list("abba"), categories=list("bza")), ["b", "a"]),
        (pl.Series(list("abba"), dtype=pl.Enum(list("bza"))), ["b", "a"]),
        (pa.DictionaryArray.from_arrays([1, 0, 0, 1], ["b", "a"]), ["b", "a"]),
        (np.array([1, 0, 0, 1], "M8[Y]"), [dt.datetime(1970, 1, 1), dt.datetime(1971, 1, 1)]),
    ],
)
def test_groups_follow_the_categories_or_else_are_sorted(group, labels):
    groups = grouped_observations(TIME, EVENT, group)
    assert [(g, type(g)) for g in groups] == [(g, type(g)) for g in labels]
    assert_read(groups[labels[0]], [1, 2], [0, 1])
    assert_read(groups[labels[1]], [3, 5], [1, 0])


def test_many_groups_keep_their_rows():
    group = np.random.default_rng(1).integers(300, size=5000)
    for label, seen in grouped_observations(np.arange(5000), None, group).items():
        assert_array_equal(seen.time, np.flatnonzero(group == label))


def test_suspect_groups():
    with pytest.warns(bs.BetaStacyWarning, match="'Drug', 'drug ', which were kept as separate"):
        assert len(grouped_observations([1, 2], None, ["Drug", "drug "])) == 2
    with pytest.warns(bs.BetaStacyWarning, match="'1', '1.0', which were kept as separate"):
        grouped_observations([1, 2], None, ["1", "1.0"])
    with pytest.warns(bs.BetaStacyWarning, match="every row of 'b' was dropped"):
        assert list(grouped_observations([1, None], None, ["a", "b"], missing="drop")) == ["a"]
    with pytest.raises(ValueError, match="no rows"):
        grouped_observations([], [], [])


def test_competing_causes_are_numbered_across_groups():
    groups = grouped_observations(TIME, [7, 0, 2, 7], list("abba"), competing=True)
    assert groups["a"].causes == groups["b"].causes == (2, 7)
    assert_read(groups["a"], [3, 5], [2, 2])
    assert_read(groups["b"], [1, 2], [0, 1])
    with pytest.raises(ValueError, match=r"cause is not a whole number.*'relapse' at position 0"):
        observations([1], ["relapse"], competing=True)
    with pytest.raises(ValueError, match="limit is 255"):
        observations(np.ones(256), np.arange(1, 257), competing=True)


def test_real_values_may_be_negative_but_not_missing():
    assert_array_equal(real_values(pd.Series([-1, 2], dtype="Int8"), "x"), [-1, 2])
    for x, message in ([1, None], "x is missing"), ([-np.inf], "x is not finite"):
        with pytest.raises(ValueError, match=message):
            real_values(x, "x")
