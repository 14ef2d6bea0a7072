"""--forecast: the events to come, from a file."""

import json

import numpy as np
import pandas as pd
import pytest

import betastacy as bs

ENTRY, LIFE = np.arange(60) * 5, 20 + np.arange(60) * 37 % 500
FRAME = pd.DataFrame(
    {
        "days": np.minimum(LIFE, 366 - ENTRY),
        "died": (LIFE <= 366 - ENTRY).astype(int),
        "joined": np.datetime64("2024-01-01") + ENTRY,
        "day": ENTRY,
        "gone": np.where(np.arange(60) % 9, "N", "Y"),
        "units": 1000 + ENTRY,
    }
)
FRAME["left"] = FRAME["joined"] + pd.to_timedelta(FRAME["days"], "D")
FRAME["weeks"] = FRAME["days"] / 7
FILE = FRAME.to_csv(index=False, date_format="%d/%m/%Y")
DATED = "--forecast --event died --now 2025-01-01 "
PLAIN = "--forecast --event died --now 366 --time days --enrolled day "


@pytest.mark.parametrize(
    "times",
    [
        "--time days --enrolled joined",
        "--start joined --end left",
        "--time weeks --enrolled joined --time-unit weeks",
        "--time weeks --enrolled joined --time-unit weeks --unit days",
    ],
)
def test_it_is_the_library_s(command, times):
    asked = " --lost gone --total 80 --by 2025-06-01 --date-of-event 35 80 --level 0.8"
    found = json.loads(command.output(FILE, f"{DATED}{times}{asked} --format json"))["rows"]
    given = {"enrolled": "joined", "now": "2025-01-01", "lost": "gone", "total": 80}
    outlook = bs.forecast("days", "died", data=FRAME, **given, size=8, rng=1)
    count, date = outlook.summary("2025-06-01", k=35, level=0.8).rows
    assert found[0] == count | {"at": "2025-06-01"}
    assert (found[1]["lower"], found[2]["upper"]) == (str(date["lower"]), None)


def test_a_fleet_as_csv_with_its_chart(command, tmp_path):
    flags = f"--counts units --warranty 400 --by 500 --format csv --plot '{tmp_path / 'fan.png'}'"
    header, row = command.output(FILE, PLAIN + flags).splitlines()
    assert header == "quantity,at,median,lower,upper,tail_share,too_early"
    assert row.startswith("events,500.0,")
    assert "out of warranty" in command.said
    assert (tmp_path / "fan.png").read_bytes().startswith(b"\x89PNG")


def test_a_note_names_a_flag_that_works(command):
    early = PLAIN + "--where 'day>240' --by 2000"
    assert "give a --prior from" in " ".join(command.output(FILE, early).split())
    assert "too few" not in command.output(FILE, f"{early} --prior exponential:median=300")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (PLAIN + "--rmst 5", "--forecast cannot be used with --rmst"),
        (PLAIN + "--workers 2", "--forecast cannot be used with --workers"),
        (PLAIN + "--missing drop", "--forecast cannot be used with --missing"),
        (DATED + "--start joined --end left --time-unit days", "--time-unit is for plain numbers"),
        (PLAIN + "--by 2025-06-01", "must be a number, as --now is"),
        (PLAIN + "--date-of-event 61", "--date-of-event must be a whole number from 1 to 60"),
        (PLAIN + "--total 5", "--total is 5"),
        (DATED + "--time days", "--forecast needs --enrolled or --start"),
        (DATED + "--time days --enrolled joined --time-unit weeks", "Give theirs with --time-unit"),
        ("--time days --event died --total 99", "--total needs --forecast"),
        ("--forecast --event died --now 366 --start joined --end left", "Give --now as a date"),
        ("--forecast --event died --now 366 --time days --enrolled joined", "Give --now as a date"),
    ],
)
def test_refusals(command, flags, message):
    assert message in command.refuses(FILE, flags)
