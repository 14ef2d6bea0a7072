"""Recurrent events in the command."""

from pathlib import Path

import pytest

CGD = (Path(__file__).parents[2] / "examples" / "data" / "cgd.csv").read_text()
COLUMNS = "--time stop --entry start --event infected --id id --group arm"
LISTED = "who,t,status,paid\na,2,1,10\na,5,2,\nb,3,1,30\nb,3,1,5\nb,9,0,\n"
COUNT = "--recurrent --id who --time t --event status=1 --mean-count 4"


def test_the_figure_and_the_page(command, tmp_path):
    files = f"--plot {tmp_path}/counts.svg --report {tmp_path}/counts.html"
    assert command.reads(CGD, f"{COLUMNS} --recurrent --mean-count 300 {files}") == (128, 76, 439)
    assert command.said == ""
    assert "Mean count of events" in (tmp_path / "counts.svg").read_text("utf-8")
    assert "mean count of events over time" in (tmp_path / "counts.html").read_text("utf-8")


def test_deaths_and_costs(command):
    assert command.reads(LISTED, f"{COUNT} --terminal status=2 --cost paid") == (2, 3, 9)
    (group,) = command.result["groups"]
    assert (group["terminal_events"], group["total_cost"]) == (1, 45)


def test_dates(command):
    rows = "who,a,b,e\n1,2020-01-01,2020-01-05,1\n1,2020-01-07,2020-01-21,0\n"
    options = "--recurrent --id who --start a --end b --event e --mean-count 4"
    assert command.reads(rows, options) == (1, 1, 20)


def test_the_refusal_of_first_events_points_here(command):
    assert "use --recurrent with --id and --mean-count" in command.refuses(CGD, COLUMNS)


def test_a_refusal_gives_the_line(command):
    assert "'a' at line 7" in command.refuses(LISTED + "a,6,1,1\nc,1,0,\n", COUNT)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (f"{COUNT} --rmst 3", "--recurrent cannot be used with --rmst"),
        (f"{COUNT} --precision 3", "--recurrent cannot be used with --precision"),
        (f"{COUNT} --terminal status", "both name the column"),
        ("--time t --mean-count 3", "--mean-count needs --recurrent"),
        ("--time t --cost paid", "--cost needs --recurrent"),
        ("--time t --recurrent --mean-count 3", "--recurrent needs --id"),
        ("--time t --recurrent --id who", "--recurrent needs --mean-count"),
    ],
)
def test_flags_that_would_do_nothing(command, options, words):
    assert words in command.refuses(LISTED, options)
