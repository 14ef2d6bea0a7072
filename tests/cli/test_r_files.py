"""R's .rds and .RData files."""

import base64
import bz2
import gzip
import lzma
import struct
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import rdata

from betastacy._cli._files import read_table
from betastacy._cli._files._table import Request

RIGHT = 4, 3, 50
PLAIN = "--time time --event event"
GROUPED = f"{PLAIN} --group arm"
NA_INTEGER, NA_REAL = -(2**31), bytes.fromhex("7ff00000000007a2")

# What R 4.5 saves for this, with tibble, data.table, haven, bit64 and survival:
#   arm <- factor(c("b", "b", "a", "a"), c("z", "b", "a"))
#   trial <- as_tibble(data.table(time = c(3, 20, 24, 50), event = c(T, F, T, T), arm = arm))
#   trial$n <- 4:1
#   trial$site <- as.character(c(7L, NA, 7L, 8L))
#   trial$sorted <- sort(c(24, 3, 50, 20))
#   trial$y <- Surv(trial$time, trial$event)
#   trial$id <- as.integer64(c(paste0("20240000000000000", 1:3), NA))
#   none <- tagged_na("a")
#   trial$status <- labelled(c(2, 1, 2, none), c(Dead = 2, Alive = 1, Refused = none))
#   visits <- data.table(day = as.IDate("2020-01-31") + 0:1)
#   half <- function(x) x / 2
#   save(trial, visits, half, file = "trial.rda", compress = "xz")
FROM_R = base64.b64decode("""
/Td6WFoAAAFpIt42AgAhARwAAAAQz1jM4AbWAlVdACkRB1RoEeRuUsqgM8Uk7tQ5elsVGUEww2DPChZr0pe2YyLiRSJEQoql
tZQGvhgkbmuwO3iG5Ail/ZhkFw23GnXo2E1kkQqjjGZX3porneanMoG76WhMmzRnYX/SgbAnfkG4/O3T/CQ0fOxz4WpsxhfU
z0k/wuR5mFh746Xyj6+XTMpoAteIhku2gi2mjWI2lArcKj3UDkUvAEo7Ru5eaBt0rfiWQusTWXJLt/FiIYs+Q3pNBkByKI1q
OI+BpVf4SR9r0uvmn5pBJFzQrb+WNQnQiZZWZtFf5vrlYxRvBO5cntV9VqrtKYfRe8qMsBy4n3WVc9/lav6jTnExc7h7pA98
SrBgW/1FfIhKeDaoIQKzfaLZNzJTr+vhznWiHmDvudPQWuvNyZQiajRWwFYSengbUcWJnA/PjObFbz//ooGDxyyA0i7FmR6W
lQo5MiOtO5MSQHvJNb2zBwlLIKB94NX/ybNHr1Fj8BJW8D46J+zY33OSIOZ5hW14NNLebIYUFkffe3bd8mYdMYd4VRHbXVXK
LYThTN76FdC3GmEUUdYU1YA0quPp8cEcZWfsw77gpBO/X5FVfYerjVORHh9xUUJKXdZmN2iL9/OM3X9XaL7KOefPt1RF8Mu6
xZovTjv8WxPw5CmSeeXMvVh6lzcR+z1se/NQ0CLFoFzBH7ltPSE99pBIlLBLgwxfpHi5L0ogdW48YIvaGB6YWPzVr+GhGwoj
Sl7i78AGUak+X5vxN02a+fOIstqtSPigr65TYgTHhCYrbAIYKSKQxGQ4bNlsm5IagoNcAAAAAAA9zryuAAHtBNcNAAAyaFQv
PjANiwIAAAAAAVla
""")


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def text(word, flags=8):
    if word is None:
        return ints(9, -1)
    word = word.encode() if isinstance(word, str) else word
    return ints(9 + (flags << 12), len(word)) + word


def pairs(named):
    cells = (ints(0x402, 1) + text(name) + value for name, value in named.items())
    return b"".join(cells) + ints(254)


def vector(kind, cells, **attributes):
    """R's bytes for a vector. An attribute is such bytes, or text. class_ is class."""
    named = {
        name.rstrip("_"): value if isinstance(value, bytes) else strings(*value.split())
        for name, value in attributes.items()
    }
    return (
        ints(kind + 0x200 * bool(named), len(cells)) + b"".join(cells) + pairs(named) * bool(named)
    )


def strings(*words, **attributes):
    return vector(16, list(map(text, words)), **attributes)


def integers(*values, kind=13, **attributes):
    return vector(kind, [ints(NA_INTEGER if v is None else v) for v in values], **attributes)


def reals(*values, **attributes):
    cells = [NA_REAL if value is None else struct.pack(">d", value) for value in values]
    return vector(14, cells, **attributes)


def frame(rows=4, **changed):
    arm = integers(2, 2, 3, 3, levels="z b a", class_="factor")
    columns = {"time": reals(3, 20, 24, 50), "event": integers(1, 0, 1, 1, kind=10), "arm": arm}
    columns = {name: cells for name, cells in (columns | changed).items() if cells}
    about = {"names": " ".join(columns), "class_": "data.frame", "row.names": integers(None, -rows)}
    return vector(19, list(columns.values()), **about)


def rds(value, encoding=b"UTF-8"):
    return b"X\n" + ints(3, 0x40500, 0x30500, len(encoding)) + encoding + value


def rda(**values):
    return b"RDX3\n" + rds(pairs(values))


def cells(content, name):
    return read_table(content, Request([name])).columns[name].tolist()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_levels_order_the_groups(command, pack):
    for content in rds(frame()), rda(trial=frame()):
        assert command.reads(pack(content), GROUPED) == RIGHT
        assert command.labels == ["b", "a"]
        assert "cut short" in command.refuses(pack(content)[:-9])


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("form", ["xdr", "ascii"])
def test_older_and_textual_forms(command, tmp_path, form, version):
    data = pd.DataFrame({"time": [3.0, 20, 24, 50], "event": [True, False, True, True]})
    options = {"file_format": form, "format_version": version}
    rdata.write_rds(tmp_path / "one", data, **options)
    rdata.write_rda(tmp_path / "all", {"trial": data}, **options)
    for name in "one", "all":
        assert command.reads((tmp_path / name).read_bytes()) == RIGHT


def test_text_that_starts_like_r(command):
    assert command.reads("A\n3\n2\n", "--time A") == command.reads("X\n3\n2\n", "--time X")


def test_what_r_itself_writes(command):
    assert command.reads(FROM_R, GROUPED) == RIGHT
    assert command.labels == ["b", "a"]
    assert cells(FROM_R, "n") == [4, 3, 2, 1]
    assert cells(FROM_R, "site") == ["7", None, "7", "8"]
    assert cells(FROM_R, "sorted") == [3, 20, 24, 50]
    assert cells(FROM_R, "id") == [*range(202400000000000001, 202400000000000004), None]
    assert list(map(str, cells(FROM_R, "day"))) == ["2020-01-31 00:00:00", "2020-02-01 00:00:00"]
    assert command.reads(FROM_R, "--time time --event status=dead --missing drop") == (3, 2, 24)
    assert "'y' is a Surv object" in command.refuses(FROM_R, "--time y")


def test_a_factor_of_numbers_is_read_by_its_levels(command):
    time = integers(3, 1, 2, 4, levels="20 24 3 50", class_="ordered factor")
    event = integers(2, 1, 2, 2, levels="0 1", class_="factor")
    assert command.reads(rds(frame(time=time, event=event))) == RIGHT


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("time", reals(3, 20, 24, None)),
        ("time", reals(3, 20, 24, np.nan)),
        ("time", integers(3, 20, 24, None)),
        ("time", reals(3, 20, 24, None, class_="difftime", units="days")),
        ("time", reals(3, 20, 24, 50, class_="haven_labelled_spss", na_values=reals(50))),
        ("time", reals(3, 20, 24, 50, class_="haven_labelled_spss", na_range=reals(40, np.inf))),
        ("event", integers(1, 0, 1, None, kind=10)),
        ("arm", strings("a", "b", "a", None)),
        ("arm", integers(1, 2, 1, None, levels="a b", class_="factor")),
        ("arm", integers(1, 2, 1, 3, levels=strings("a", "b", None), class_="factor")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_na_is_missing(command, name, column):
    content = rds(frame(**{name: column}))
    assert "row 4" in command.refuses(content, GROUPED)
    assert command.reads(content, f"{GROUPED} --missing drop") == (3, 2, 24)


@pytest.mark.parametrize(
    ("unit", "in_a_day"),
    [("secs", 86_400), ("mins", 1440), ("hours", 24), ("days", 1), ("weeks", 1 / 7)],
)
def test_difftime(command, unit, in_a_day):
    time = reals(*np.multiply([3, 20, 24, 50], in_a_day), class_="difftime", units=unit)
    assert command.reads(rds(frame(time=time))) == RIGHT


def test_dates(command):
    start = integers(*[18_262] * 4, class_="IDate Date")  # 2020-01-01
    end = reals(*((18_262 + d) * 86_400 for d in (3, 20, 24)), None, class_="POSIXct POSIXt")
    options = "--start a --end b --follow-up 2020-02-20"
    assert command.reads(rds(frame(a=start, b=end)), options) == RIGHT
    assert "holds dates" in command.refuses(rds(frame(time=start)))
    endless = reals(1, 2, 3, np.inf, class_="Date")
    assert "'b' has dates or durations that are infinite" in command.refuses(
        rds(frame(a=start, b=endless)), options
    )


def test_columns_that_are_not_one_plain_value_a_row(command):
    matrix, nested = reals(*range(8), dim=integers(4, 2)), vector(19, [reals(1)] * 4)
    assert command.reads(rds(frame(id=matrix, other=nested))) == RIGHT
    assert command.reads(rds(frame(time=reals(3, 20, 24, 50, dim=integers(4, 1))))) == RIGHT
    for column in matrix, nested:
        assert "'time' is a matrix, a list" in command.refuses(rds(frame(time=column)))
    assert "'Period'" in command.refuses(rds(frame(time=reals(0, 0, 0, 0, class_="Period"))))
    assert command.reads(rds(frame(time=reals(3, 20, 24, 50, class_="yearmon")))) == RIGHT
    assert "has the class 'yearmon'" in command.said


def test_several_objects(command):
    longer, other = frame(time=reals(3, 20, 24, 60)), frame(time=None)
    model = vector(19, [longer], names="model", class_="lm")
    assert command.reads(rda(fit=model, other=other, trial=frame(), n=reals(1))) == RIGHT
    both = rda(d=frame(), D=longer, sets=vector(19, [frame()], names="os"))
    assert "'d', 'D', 'sets$os' all have the columns. Choose with --sheet" in command.refuses(both)
    assert command.reads(both, f"{PLAIN} --sheet D") == (4, 3, 60)
    assert command.reads(both, f"{PLAIN} --sheet sets$os") == RIGHT
    assert "The data frames are 'd', 'D'" in command.refuses(both, f"{PLAIN} --sheet e")
    assert "Leave out --sheet" in command.refuses(rds(frame()), f"{PLAIN} --sheet e")
    assert "no data frame" in command.refuses(rds(reals(1, 2)))
    assert "no column 'time'" in command.refuses(rda(other=other))


def test_a_workspace_with_much_else_in_it(command):
    raw = vector(24, [b"\xfa"] * 3, names="a b c")
    many = {f"v{i}": reals(i) for i in range(1500)}
    assert command.reads(rda(raw=raw, base=ints(250), lazy=ints(252), **many, d=frame())) == RIGHT


def test_encodings(command):
    def arms(flags):
        return frame(arm=vector(16, [text(word, flags) for word in (b"a", b"\xe9") * 2]))

    for content in rds(arms(4)), rds(arms(0), b"CP1252"):
        command.reads(content, GROUPED)
        assert command.labels == ["a", "é"]
    assert command.reads(rds(arms(0))) == RIGHT
    assert "--encoding" in command.refuses(rds(arms(0)), GROUPED)
    assert command.reads(rds(arms(0)), f"{GROUPED} --encoding cp1252") == RIGHT


def test_one_long_text_takes_no_room_from_the_others():
    content = rds(frame(10_000, note=strings("w" * 5000, *["a"] * 9999)))
    tracemalloc.start()
    assert len(cells(content, "note")) == 10_000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6


def test_the_message_names_the_package(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    assert "pip install rdata" in command.refuses(rds(frame()))
