"""What codes, gaps and repeated subjects mean, and what the summary says of them."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import betastacy as bs
from betastacy._data import _factors, _missing

TIME = [3.0, 1.0, 2.0, 5.0, 8.0]
EVENT = [1, 0, 1, 0, 1]


def reading(model):
    return model.sample(bs.rmst(1), 8, rng=1).summary().to_dict()["groups"][0].get("reading")


def assert_plain(model):
    assert (model.n, model.events) == (5, 3)
    np.testing.assert_array_equal(model.sf(TIME), bs.fit(TIME, EVENT).sf(TIME))


def warns(match):
    return pytest.warns(bs.BetaStacyWarning, match=match)


def test_codes_are_counted_over_updates():
    assert reading(bs.fit(TIME, EVENT)) is reading(bs.fit(TIME, EVENT, event_value=1)) is None
    model = bs.fit(TIME, [2, 1, 2, 0, 2], event_value=2).update([4, 4], [2, 1], event_value=2)
    assert reading(model) == {"events": {"2": 4}, "censored": {"0": 1, "1": 2}}
    assert reading(bs.lo(TIME, EVENT, event_value=0))["events"] == {"0": 2}
    assert reading(bs.fit([1, 2], ["Yes", "no"])) == {
        "events": {"'Yes'": 1},
        "censored": {"'no'": 1},
    }


@pytest.mark.parametrize(
    "code", ["Unknown", "[Not Evaluated]", "not_reported", "NotYetKnown", "U", "N/A", "?", 98, -1]
)
def test_a_code_that_means_missing(code):
    status = ["dead", "alive", "dead", code, "dead"]
    with warns("which was read as censored"):
        assert_plain(bs.fit(TIME, status, event_value="dead"))
    with pytest.raises(ValueError, match=r"neither event_value nor censor_value.*position 3"):
        bs.fit(TIME, status, event_value="dead", censor_value="alive")
    assert_plain(bs.fit(TIME, status, event_value="dead", censor_value=["ALIVE", code]))


def test_censor_value_alone_never_guesses():
    assert_plain(bs.fit(TIME, ["F", "S", "F", "S", "F"], censor_value="s"))
    for status in ["F", "S", "F", "lost", "F"], ["S", "S", "S", "S", "unknown"]:
        with pytest.raises(ValueError, match="event_value=CODE"):
            bs.fit(TIME, status, censor_value="S")
    with warns("never equals 'alve', so every row"):
        bs.fit(TIME, ["alive"] * 5, censor_value="alve")
    with pytest.raises(ValueError, match="both name 1"):
        bs.fit(TIME, EVENT, event_value=1, censor_value=[0, 1])
    with pytest.raises(TypeError, match="pass that as event"):
        bs.fit(TIME, censored=EVENT, censor_value=1)


@pytest.mark.parametrize("blank", [None, np.nan, "", " ", pd.NA])
def test_a_blank_that_means_censored(blank):
    status = [1, blank, 1, blank, 1]
    with pytest.raises(ValueError, match="say so with censor_value=''"):
        bs.fit(TIME, status)
    for named in "", np.nan, [None]:
        assert_plain(bs.fit(TIME, status, censor_value=named))
    assert_plain(bs.fit_competing(TIME, status, censor_value=""))


def test_causes_in_words():
    words = ["toxicity", "none", "Relapse", "None", "relapse"]
    named = bs.fit_competing(
        TIME, words, censor_value="none", shares={"relapse": 0.7, "toxicity": 0.3}
    )
    coded = bs.fit_competing(TIME, [2, 0, 1, 0, 1], shares={1: 0.7, 2: 0.3})
    named, coded = named.update([4], ["toxicity"], censor_value="none"), coded.update([4], [2])
    assert named.causes == ("relapse", "toxicity")
    assert named.incidence(6, "Toxicity") == coded.incidence(6, 2)
    ours, theirs = (
        model.sample({"x": bs.incidence(6, cause)}, 8, rng=1)["x"]
        for model, cause in ((named, "toxicity"), (coded, 2))
    )
    np.testing.assert_array_equal(ours, theirs)
    assert bs.fit_competing(TIME, [2, 9, 1, 9, 1], censor_value=9).causes == (1, 2)
    with pytest.raises(ValueError, match="cannot be a cause"):
        bs.fit_competing(TIME, [2, 9, 0, 9, 1], censor_value=9)
    with warns("no 'nnoe', so no row was read as censored"):
        bs.fit_competing(TIME, words, censor_value="nnoe")


def test_a_plus_marks_censoring():
    marked = [3, "1+", "2", "5.0 +", 8]
    for time in marked, pd.Series(marked), pl.Series(map(str, marked)):
        assert_plain(bs.fit(time))
    assert_plain(bs.fit(marked, EVENT))
    with pytest.raises(ValueError, match="though there was an event, in 1 row: position 1"):
        bs.fit(marked, [1, 1, 1, 0, 1])
    with pytest.raises(ValueError, match=r"not a number in 1 row: 'a\+'"):
        bs.fit(["1+", "a+"])


def test_zeros_from_pandas_read_sas():
    zeros = np.where(EVENT, 1, 16.0**-65)
    for model in bs.fit(TIME, zeros), bs.fit_competing(TIME, zeros):
        assert_plain(model)
    assert_plain(bs.fit(TIME, censored=np.where(EVENT, 16.0**-65, 1)))


def test_dropped_rows_are_counted_by_column_and_outcome():
    data = {"t": [*TIME, None, 4, 6], "e": [*EVENT, 1, None, 0], "entry": [0] * 7 + [6]}
    model = bs.fit("t", "e", entry="entry", data=data, missing="drop")
    assert_plain(model)
    assert reading(model) == {
        "dropped_by_reason": {"'t' is missing": 1, "'e' is missing": 1, "no time at risk": 1},
        "dropped_by_outcome": {"events": 1, "censored": 1, "unknown": 1},
    }
    with pytest.raises(ValueError, match="at or after"):
        bs.fit([1], entry=[2], missing="drop")


def test_dropping_warns_only_of_what_chance_would_seldom_do():
    for size, count in (5, 5), (10, 8), (10, 10), (40, 30), (40, 36), (3, 3):
        chance = stats.hypergeom(1000, 650, size).sf(count - 1)
        dropped, everyone = (
            {"events": size - count, "censored": count},
            {"events": 350, "censored": 650},
        )
        assert bool(_missing._selective(dropped, everyone)) == (chance < 0.05)
    with warns("2 of the 2 are censored.*last seen"):
        bs.fit([3, None, 2, None, 8], EVENT, missing="drop")


INTERVALS = pd.DataFrame(
    [(i, *span) for i, t in enumerate(TIME) for span in ((t / 3, t, EVENT[i]), (0, t / 3, 0))],
    columns=["USUBJID", "start", "stop", "died"],
)


def by_intervals(frame, **options):
    return bs.fit("stop", "died", entry="start", data=frame, **options)


def test_intervals_that_follow_each_other_are_one_subject():
    before = INTERVALS.copy()
    assert_plain(by_intervals(INTERVALS.sample(frac=1, random_state=1), id="USUBJID"))
    assert_plain(by_intervals(pl.LazyFrame(INTERVALS.to_dict("list")), id="USUBJID"))
    assert INTERVALS.equals(before)
    for frame in INTERVALS, pl.LazyFrame(INTERVALS.to_dict("list")):
        with warns("'USUBJID' repeats 0, 1, 2 and 2 more.*id='USUBJID'"):
            assert by_intervals(frame).n == 10
    with warns("a gap between"):
        by_intervals(INTERVALS.assign(start=INTERVALS.start * 1.1), id="USUBJID")
    with warns("change of group"):
        arms = bs.fit_groups(
            "stop", "died", [0, 1] * 5, entry="start", id="USUBJID", data=INTERVALS
        )
    assert (arms[0].events, arms[1].events) == (3, 0)
    with pytest.raises(ValueError, match="twice over the same time"):
        by_intervals(INTERVALS.assign(start=INTERVALS.start * 0.9), id="USUBJID")
    with pytest.raises(ValueError, match="after an event"):
        by_intervals(INTERVALS.assign(died=1), id="USUBJID")


def test_several_endpoints_draw_a_warning_unless_they_are_the_groups():
    frame = INTERVALS.assign(PARAMCD=["OS", "PFS"] * 5)
    with warns("'PARAMCD' has the values 'OS', 'PFS'"):
        bs.fit("stop", "died", data=frame)
    assert_plain(bs.fit("stop", "died", data=frame[frame.PARAMCD == "OS"]))
    assert bs.fit_groups("stop", "died", "PARAMCD", data=frame)["OS"].n == 5


def test_groups_are_crossed():
    arm = pd.Categorical(list("abbab"), ["b", "a"])
    frame = pd.DataFrame({"t": TIME, "e": EVENT, "arm": arm, "dose": [10, 9, 10, 10, None]})
    for group in ["arm", "dose"], [frame.arm, frame.dose]:
        arms = bs.fit_groups("t", "e", group, data=frame, missing="drop")
        assert [(g, one.n) for g, one in arms.items()] == [("b, 9", 1), ("b, 10", 1), ("a, 10", 2)]
    assert len(bs.fit_groups([1, 2], None, [["a, b", "a"], ["c", "b, c"]])) == 2
    assert list(bs.fit_groups("t", None, ["t", "x"], data={"t": [1, 2]})) == ["t", "x"]
    with pytest.raises(ValueError, match="Did you mean 'dose'"):
        bs.fit_groups("t", "e", ["arm", "does"], data=frame)


def test_labels_that_are_also_the_names_of_columns():
    table = {"t": [1, 2, 3, 4, 5, 6], "ctl": [1, 0] * 3, "drug": [0, 1] * 3}
    assert list(bs.fit_groups("t", group=["ctl", "drug"] * 3, data=table)) == ["ctl", "drug"]


def test_an_id_as_the_group():
    with warns("as an id would"):
        assert len(bs.fit_groups(np.ones(1500), None, np.arange(1500))) == 1500
    with pytest.raises(ValueError, match="as an id would"):
        bs.fit_groups(np.ones(20_001), None, np.arange(20_001))
    assert len(bs.fit_groups(np.ones(1001), None, np.arange(1001), counts=[9] * 1001)) == 1001


def test_the_order_of_an_arrow_dictionary_is_kept():
    arm = pa.DictionaryArray.from_arrays([1, 0, 1, 0, 1], ["z", "a"])
    for group in arm, pd.Series(arm, dtype=pd.ArrowDtype(arm.type)):
        assert list(bs.fit_groups(TIME, EVENT, group)) == ["z", "a"]


def test_durations_that_a_reader_gave_as_times_of_day():
    clock = [dt.time(int(t)) for t in TIME]
    assert_plain(bs.fit([*clock[:4], dt.timedelta(hours=8)], EVENT, unit="hours"))
    with warns("Whole days may have been lost"):
        assert_plain(bs.fit(clock, EVENT, unit="hours"))


def test_a_lazy_frame_runs_once_and_only_for_the_columns_in_use():
    frame = pl.LazyFrame({"t": TIME, "e": EVENT, "x": "a"})
    frame = frame.with_columns(pl.col("x").cast(int))  # which fails if it is run
    assert_plain(bs.fit("t", "e", data=frame))
    arms = frame.with_columns(arm=pl.Series([0, 0, 1, 1, 0]), site=pl.lit("a"))
    assert bs.fit_groups("t", "e", "arm", strata={"Site": "site"}, data=arms)[1].n == 2
    assert_plain(bs.fit(frame.select("t"), frame.select("e")))
    with pytest.raises(ValueError, match="Its columns are 't', 'e', 'x'"):
        bs.fit("days", "e", data=frame)


def test_counts_that_look_like_weights():
    with warns("not whole numbers.*weights="):
        bs.fit(TIME, counts=[1.5, 2, 1, 1, 1])
    with warns("named like weights"):
        bs.fit(TIME, counts=pd.Series(EVENT, name="svy_weight"))
    assert bs.fit(TIME, counts=[0.5, 0.5, 2, 1, 1]).n == 5


def test_texts_that_share_a_hash_stay_apart(monkeypatch):
    monkeypatch.setattr(_factors, "_hashes", lambda cells: np.zeros(cells.size, np.uint64))
    cells = np.array(["a long label", "another", "a long label", *"cdef"])
    codes, levels = _factors.factorised(cells)
    assert [levels[code] for code in codes] == cells.tolist()


def test_an_event_column_that_is_named_for_survivors():
    for name in "alive", "Survived", "is_alive", "alive_at_end", "event-free", "Alive?":
        data = {"time": TIME, name: EVENT}
        with pytest.warns(bs.BetaStacyWarning, match="named for those with no event"):
            assert bs.fit("time", name, data=data).events == 3
        assert bs.fit("time", censored=name, data=data).events == 2
        assert bs.fit("time", name, event_value=1, data=data).events == 3
    for name in "dead_or_alive", "survival_status", "event_free_survival":
        bs.fit("time", name, data={"time": TIME, name: EVENT})
