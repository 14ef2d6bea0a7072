"""--where with >=, >, <= and <."""

import json

import pandas as pd
import pytest

PLAIN = "--time time --event event"


def csv(*cells, name="x", mark=","):
    """The times are 1, 2, 3..., and every row is an event."""
    rows = [("time", "event", name), *((i, 1, cell) for i, cell in enumerate(cells, 1))]
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def kept(command):
    def kept(content, *conditions, more=""):
        """The number of rows, and the last."""
        wheres = " ".join(f"--where '{condition}'" for condition in conditions)
        return command.reads(content, f"{PLAIN} {wheres} {more}")[::2]

    return kept


@pytest.mark.parametrize("space", ["", " "])
@pytest.mark.parametrize(
    ("sign", "expected", "reason"),
    [
        (">=", (3, 5), "x is below 65"),
        (">", (2, 5), "x is 65 or less"),
        ("<=", (3, 3), "x is above 65"),
        ("<", (2, 2), "x is 65 or more"),
    ],
)
def test_each_sign(command, kept, sign, expected, reason, space):
    assert kept(csv(-70, 9, "65.0", 65.5, 100), f"x{space}{sign}{space}65") == expected
    assert command.reading["left_out"] == {reason: 5 - expected[0]}


def test_a_range_and_its_missing_cells(command, kept):
    content = csv(50, 65, "", 79, 80, "NA", 999, "refused")
    assert kept(content, "x>=65", "x<80", more="--na x=999 --na refused") == (2, 4)
    reasons = {"x is missing": 4, "x is below 65": 1, "x is 80 or more": 1}
    assert command.reading["left_out"] == reasons
    said = command.output(csv(50, 65, ""), f"{PLAIN} --where x>=65")
    assert "Left out: x is missing (1 row), x is below 65 (1 row)" in said
    assert "leaves no rows: x is 60 or less (1 row), x is 55 or more (1 row)" in command.refuses(
        csv(50, 65), f"{PLAIN} --where x>60 --where x<55"
    )


def test_a_code_for_missing_that_was_not_named(command, kept):
    kept(csv(50, 60, 70, 80, 999), "x>=65")
    assert command.follows("--na x=999")[::2] == (2, 4)


def test_decimal_marks(command, kept):
    content = csv("1,25", "1,5", "2", "1.200,5", mark=";")
    for more in "", "--decimal comma":
        assert kept(content, "x>=1,5", more=more) == kept(content, "x>=1.5", more=more) == (3, 4)
    assert "not a clear number" in command.refuses(content, f"{PLAIN} --where x>1,125")
    assert kept(content, "x>1,125", more="--decimal comma") == (4, 4)


def test_text_is_never_compared(command, kept):
    said = command.refuses(csv(50, "old", 70), f"{PLAIN} --where x>60")
    assert "'x' is not a number in 1 row: 'old' at line 3" in said
    assert kept(csv(50, "old", 70), "x>60", "time!=2") == (1, 3)
    for bound in "old", "", "NA", "inf", "1,2,3", "2018-01":
        said = command.refuses(csv(50, 70), f"{PLAIN} --where x>={bound}")
        assert "not a clear number, date or duration" in said
    for condition in "x", "x<>5", "x>>5", ">5", "x!>=5", "=5":
        assert "is not COLUMN=VALUE" in command.refuses(csv(5), f"{PLAIN} --where {condition}")


def test_dates(command, kept):
    days = "2017-12-31", "2018-01-01 09:30", "2018-01-02", ""
    typed = pd.DataFrame({"time": [1, 2, 3, 4], "event": 1, "x": list(map(pd.Timestamp, days))})
    for content in csv(*days), typed.to_parquet():
        assert kept(content, "x>=2018-01-01") == (2, 3)
        assert command.reading["left_out"] == {"x is missing": 1, "x is before 2018-01-01": 1}
        assert kept(content, "x<=2018-01-01") == (2, 2)
        assert kept(content, "x>2018-01-01") == kept(content, "x>2018-01-01 09:30") == (1, 3)
        assert "is not a date" in command.refuses(content, f"{PLAIN} --where x>=2018")
        assert "not a clear date" in command.refuses(content, f"{PLAIN} --where x>=01/02/2018")
    ambiguous = csv("01/02/2018", "02/01/2018")
    assert "day or the month first" in command.refuses(ambiguous, f"{PLAIN} --where x>2018-01-15")
    assert kept(ambiguous, "x>2018-01-15", more="--date-format mdy") == (1, 2)
    assert "'x' is not a date" in command.refuses(csv(5), f"{PLAIN} --where x>2018-01-15")
    assert kept(csv(5, 20180102), "x>20180101") == (1, 2)


def test_durations(command, kept):
    content = csv("12:00:00", "36:00:00", "3 days", "")
    assert kept(content, "x>=36:00:00") == kept(content, "x>=1.5") == (2, 3)
    assert command.reading["left_out"] == {"x is missing": 1, "x is below 1.5 days": 1}
    assert command.reads(content, "--time x --unit hours --where x<=36") == (2, 2, 36)
    assert "is a duration" in command.refuses(csv(5), f"{PLAIN} --where x>1:00:00")


def test_signs_in_names_and_values_keep_their_meaning(kept):
    sizes = csv("<=20", "20-50", ">50", name="size")
    assert kept(sizes, "size=>50") == kept(sizes, "size==>50") == (1, 3)
    assert kept(sizes, "size=<=20") == (1, 1)
    assert kept(sizes, "size!=>50") == (2, 2)
    for name in "Age (>=65)", "BMI>30", "size [<5]":
        content = csv(1, 0, 1, 0, name=name)
        assert kept(content, f"{name}=1") == kept(content, f"{name} > 0") == (2, 3)
        assert kept(content, f"{name}<=0") == (2, 4)


@pytest.mark.parametrize("first", [202400000000000001, -202400000000000003])
def test_long_whole_numbers_are_told_apart(kept, first):
    ids = [first, first + 1, first + 2, None]
    typed = pd.DataFrame({"time": [1, 2, 3, 4], "event": 1, "x": pd.array(ids, "Int64")})
    records = json.dumps([{"time": i, "event": 1, "x": x} for i, x in enumerate(ids, 1)])
    for content in (
        csv(*ids[:3], ""),
        csv(*(f"{x}.0" for x in ids[:3])),
        typed.to_parquet(),
        records,
    ):
        assert kept(content, f"x={first + 1}") == (1, 2)
        assert kept(content, f"x>{first}", f"x<{first + 2}") == (1, 2)


@pytest.mark.parametrize(
    ("more", "used"),
    [
        ("--where x>1", False),
        ("--where on=01/02/2020", False),
        ("--group g --adjust x", False),
        ("--where on<2021-01-01", True),
    ],
)
def test_a_date_format_that_no_column_needs_is_reported(command, more, used):
    rows = [f"{i + 1},1,{'ab'[i % 2]},{i // 2},01/02/2020" for i in range(8)]
    content = "\n".join(["time,event,g,x,on", *rows])
    command.reads(content, f"--time time --event event --date-format dmy {more}")
    assert ("--date-format was not used" in command.said) != used
