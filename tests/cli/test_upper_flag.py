"""--upper: intervals in files."""

import datetime as dt
import json

import pandas as pd
import pytest

import betastacy as bs

LOWER, UPPER, COUNTS = [2, 0, 5, 3], [2, 4, None, 6], [1, 2, 3, 4]
FILE = "lower,upper,n,arm\n2,2,1,a\n{},4,2,b\n5,{},3,a\n3,6,4,b\n"
FLAGS = "--time lower --upper upper --counts n"
KINDS = {"exact": 1, "left-censored": 1, "right-censored": 1, "interval-censored": 1}


def assert_as_library(command, content, flags=FLAGS):
    command.reads(content, f"{flags} --rmst 5")
    draws = bs.fit(LOWER, upper=UPPER, counts=COUNTS).sample(bs.rmst(5), size=8, rng=1)
    assert command.result["rows"] == json.loads(json.dumps(draws.summary().to_dict()))["rows"]
    assert command.reading["kinds"] == KINDS


@pytest.mark.parametrize(
    "ends", [("0", ""), ("", "NA"), ("NA", "Inf"), ("-Inf", "Infinity"), (".", "."), ("0.0", "∞")]
)
def test_open_ends(command, ends):
    assert_as_library(command, FILE.format(*ends))
    assert not command.said


def test_groups(command):
    assert command.reads(FILE.format(0, ""), f"{FLAGS} --group arm")[:2] == (10, 7)
    assert command.reading["kinds"] == KINDS


@pytest.mark.parametrize("ends", [("", ""), ("0", "Inf"), ("2024-01-01", "NA")])
def test_dates(command, ends):
    content = (
        "born,well,ill,n\n2024-01-01,2024-01-03,2024-01-03,1\n2024-01-01,{},2024-01-05,2\n"
        "2024-02-01,2024-02-06,{},3\n2024-03-01,2024-03-04,2024-03-07,4\n"
    )
    flags = "--start born --end well --upper ill --counts n"
    assert_as_library(command, content.format(*ends), flags)
    assert not command.said
    assert_as_library(command, content.format("", "9999-12-31"), f"{flags} --na ill=9999-12-31")
    command.reads(content.format("", "9999-12-31"), flags)
    assert "--na ill=9999-12-31" in command.said


def test_durations(command):
    content = "lower,upper,n\n2 days,2 days,1\n0,4 days,2\n5 days,Inf,3\n3 days,6 days,4\n"
    assert_as_library(command, content)


@pytest.mark.parametrize("kind", ["parquet", "excel", "json"])
def test_typed_dates(command, tmp_path, kind):
    start = dt.datetime(2024, 1, 1)
    well, ill = ([start + dt.timedelta(v) if v else None for v in end] for end in (LOWER, UPPER))
    frame = pd.DataFrame({"born": start, "well": well, "ill": ill, "n": COUNTS})
    how = {"orient": "records", "date_format": "iso"} if kind == "json" else {}
    getattr(frame, f"to_{kind}")(path := tmp_path / "file.xlsx", **how)
    assert_as_library(command, path.read_bytes(), "--start born --end well --upper ill --counts n")


@pytest.mark.parametrize("code", ["0", "-1", "999"])
def test_a_code_for_no_event_must_be_named(command, code):
    content = FILE.format(0, code)
    (command.reads if code == "999" else command.refuses)(content, FLAGS)
    assert "--na COLUMN=CODE" in command.said
    assert_as_library(command, content, f"{FLAGS} --na upper={code}")


def test_refused_rows_have_their_lines(command):
    assert "4 at line 3" in command.refuses(FILE.format(7, ""), FLAGS)
    assert "'#REF!' at line 4" in command.refuses(FILE.format(0, "#REF!"), FLAGS)
    content = FILE.format(0, "") + ",,5,a\n"
    assert "both missing in 1 row: line 6" in command.refuses(content, FLAGS)
    assert_as_library(command, content, f"{FLAGS} --missing drop")


@pytest.mark.parametrize(
    "other",
    [
        "--event arm", "--censored arm", "--cause arm", "--cox arm", "--backtest 2", "--id arm",
        "--history old.csv", "--logrank --group arm", "--follow-up 9", "--cluster arm",
        "--life-table table.csv", "--traced arm", "--weights n", "--strata n --group arm",
    ],
)  # fmt: skip
def test_other_flags_are_refused_by_name(command, other):
    said = command.refuses(FILE.format(0, ""), f"--time lower --upper upper {other}")
    assert other.split()[0] in said
    assert "cannot be used with" in said


def test_an_unused_end_warns(command):
    for flags in "--time lower", "--time UPPER --missing drop":
        command.reads(FILE.format(0, ""), flags)
        assert command.said.count("the upper end as --upper") == 1
    command.reads("left,right\n2024-01-01,2024-02-01\n", "--start left --end right")
    assert "--upper" in command.said
    command.reads("left,right,died\n1,2,1\n", "--entry left --time right --event died")
    assert not command.said
