"""A table in any dialect reads back the same, and any bytes give a result or a clean refusal."""

import contextlib
import csv
import datetime as dt
import io
import json
import math
import sys
from unittest import mock

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from refusals import the_error

from betastacy._cli import main
from betastacy._cli._cells import Missing, text
from betastacy._cli._dates import dates
from betastacy._cli._files import _rows, read_table
from betastacy._cli._files._table import Request, tidied
from betastacy._cli._numbers import numbers

seeded = settings(
    max_examples=60,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=HealthCheck,
)

LABELS = st.text("ab é対,;|\t\"'#\n", max_size=8).map(lambda word: f"x{word}y")
TIMES = st.floats(0, 1e9) | st.integers(0, 10**6).map(lambda k: k / 1000) | st.just(math.nan)
MOMENTS = st.datetimes(dt.datetime(1970, 1, 1), dt.datetime(2068, 1, 1))
DIALECTS = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t| "),
        "lineterminator": st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    }
)
CODECS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
BLOCKS = st.sampled_from([1, 40, 1 << 18])


def table_of(content, wanted, block=1 << 18, **options):
    with mock.patch.object(_rows, "BLOCK_BYTES", block):
        return read_table(content, Request(wanted, **options))


@seeded
@given(
    st.lists(st.tuples(TIMES, LABELS), min_size=1, max_size=12),
    DIALECTS,
    CODECS,
    st.sampled_from(".,"),
    BLOCKS,
)
@pytest.mark.filterwarnings("ignore:.*far from the others")
def test_any_dialect_reads_back_the_same(rows, dialect, codec, mark, block):
    file = io.StringIO()
    if dialect["lineterminator"] == "\r":  # or the writer would leave a line break unquoted
        dialect["quoting"] = csv.QUOTE_ALL
    spelled = ([repr(time).replace(".", mark), label, 0] for time, label in rows)
    csv.writer(file, **dialect).writerows([["time", "arm", "other"], *spelled])
    table = table_of(file.getvalue().encode(codec), ["time", "arm"], block)
    np.testing.assert_array_equal(numbers(table, "time", mark, Missing())[0], [t for t, _ in rows])
    assert list(map(text, table.columns["arm"])) == [tidied(label) for _, label in rows]


@pytest.mark.parametrize(
    ("pattern", "form"),
    [
        ("%Y-%m-%dT%H:%M:%S.%f", None),
        ("%Y-%m-%d %H:%M:%S%z", None),
        ("%Y%m%dT%H%M%S", None),
        ("%d%b%Y:%H:%M:%S", None),
        ("%B %d, %Y %I:%M %p", None),
        ("%d.%m.%Y %H:%M", "dmy"),
        ("%m/%d/%Y", "mdy"),
        ("%d/%m/%y %I.%M%p", "%d/%m/%y %I.%M%p"),
        ("%j of %Y", "%j of %Y"),
    ],
)
@settings(seeded, max_examples=12)
@given(st.lists(MOMENTS, min_size=1, max_size=9), st.integers(-720, 720))
@pytest.mark.filterwarnings("ignore:.*far from the others")
def test_dates_agree_with_pythons(pattern, form, moments, east):
    zone = dt.timezone(dt.timedelta(minutes=east))
    words = [f"{moment.replace(tzinfo=zone):{pattern}}" for moment in moments]
    table = table_of("\n".join(["day", *words]).encode(), ["day"])
    parsed = (dt.datetime.strptime(word, pattern) for word in words)
    expected = [one.replace(tzinfo=None) - (one.utcoffset() or dt.timedelta()) for one in parsed]
    assert dates(table, {"day": Missing()}, form)["day"].tolist() == expected


def outcome(content, block):
    try:
        table = table_of(content, ["t", "e"], block)
    except ValueError as error:
        return str(error)
    return table.rows.tolist(), [list(map(text, cells)) for cells in table.columns.values()]


PIECES = [*',;"\n\r \t1.a+-#\0é', "1,0,a\n", '"2",1,"b,c"\n', ",,\n", "NA", "1;0;a\n", "2 1 b\n"]
BODIES = st.lists(st.sampled_from(PIECES), max_size=14).map("".join)
HEADS = st.sampled_from(["t,e,g\n3,1,a\n", "t;e;g\n3;1;a\n", "t e g\n3 1 a\n", "t,e\n3,1,\n"])


@settings(seeded, max_examples=200)
@given(HEADS, BODIES, BLOCKS)
def test_cutting_a_block_agrees_with_the_csv_module(head, body, block):
    quick = outcome((head + body).encode(), block)
    with mock.patch.object(_rows, "_cut", return_value=None):
        assert outcome((head + body).encode(), block) == quick


STARTS = [
    b"",
    b"PK\x03\x04",
    b"\xd0\xcf\x11\xe0",
    b"PAR1\x15",
    b"$FL2",
    b"<stata_dta>",
    b"\x1f\x8b",
    b"x\x9c",
    b"RDX3\nX\n\0\0\0\3",
]
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text("1a+", max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["t", "e", "columns", "rows", "name"]), inner, max_size=3)
    ),
    max_leaves=8,
)


@settings(seeded, max_examples=150)
@given(
    st.tuples(st.sampled_from(STARTS), st.binary(max_size=60)).map(b"".join)
    | st.tuples(HEADS, BODIES).map(lambda parts: "".join(parts).encode())
    | VALUES.map(lambda value: json.dumps(value).encode())
)
def test_any_bytes_give_a_result_or_one_message(content):
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(content))),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        status = main(["--time", "t", "--event", "e", "--size", "8", "--format", "json"])
    if status:
        assert (status, out.getvalue()) == (2, "")
        assert the_error(err.getvalue()).endswith((".\n", "?\n"))  # ours, not a stray exception's
    else:
        assert json.loads(out.getvalue())["groups"][0]["n"] > 0
