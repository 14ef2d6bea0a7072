"""The table for a paper, from the command."""

import csv
import io
import re

import docx
import pytest
from adam import ARMS, TITLES, adtte, as_csv

import betastacy as bs

FRAME = adtte().query("TRTPN < 2")
FILE = as_csv(FRAME)
LINE = "--time AVAL --censored CNSR --group TRTP --reference Placebo --rmst 365"


def the_librarys(code, order=sorted, **how):
    rows = FRAME.query("PARAMCD == @code")
    arms = bs.fit_groups("AVAL", group="TRTP", censored="CNSR", data=rows, time_unit="days")
    arms = bs.Groups({arm: arms[arm] for arm in order(ARMS[:2])})
    return arms.sample(bs.rmst(365), size=8, rng=1).summary(reference="Placebo").table(**how)


@pytest.mark.parametrize(
    ("ending", "written"), [("md", "to_markdown"), ("TEX", "to_latex"), ("html", "_repr_html_")]
)
def test_the_file_is_the_librarys_table_and_the_output_stays(command, tmp_path, ending, written):
    line, path = f"{LINE} --where PARAMCD=OS", tmp_path / f"table.{ending}"
    assert command.output(FILE, f"{line} --table {path}") == command.output(FILE, line)
    assert getattr(the_librarys("OS"), written)() in path.read_text("utf-8")


def test_it_is_printed_in_place_of_the_summary(command, tmp_path):
    line = f"{LINE} --where PARAMCD=TTR --table - --better ttr=sooner --subjects Dogs"
    expected = f"{the_librarys('TTR', better='sooner', subjects='Dogs')}\n"
    assert command.output(FILE, line) == expected
    assert command.output(FILE, f"{line} --format csv --output {tmp_path / 'a.csv'}") == expected
    assert (tmp_path / "a.csv").read_text().startswith("group,reference,")


def test_word_has_all_the_endpoints_each_with_its_own_direction(command, tmp_path):
    command.output(FILE, f"{LINE} --table {tmp_path / 'a.docx'} --better TTR=sooner")
    assert not command.said
    (table,) = docx.Document(tmp_path / "a.docx").tables
    rows = [[cell.text for cell in row.cells] for row in table.rows]
    assert [row[0] for row in rows[1::4]] == [*TITLES.values()]
    tables = [the_librarys(k, list, better="sooner" if k == "TTR" else "later") for k in TITLES]
    assert [row[-1] for row in rows[4::4]] == [one.rows[-1].cells[-1] for one in tables]


def test_a_welcome_event_draws_a_warning_whose_remedy_works(command):
    command.output(FILE, f"{LINE} --table -")
    assert "Time to Response was taken to be better when it is longer" in command.said
    assert "--better TTR=sooner" in command.said
    command.output(FILE.replace("to Response", "to Loss of Response"), f"{LINE} --table -")
    assert not command.said


@pytest.mark.parametrize("more", ["--endpoint PARAM", "--endpoint SEX --where PARAMCD=TTR"])
def test_a_welcome_event_is_seen_whatever_splits_the_file(command, more):
    command.output(FILE, f"{LINE} {more} --table -")
    remedies = " ".join(re.findall(r"add (--better .*)\.", command.said))
    table = command.output(FILE, f"{LINE} {more} --table - {remedies}")
    assert "come sooner" in " ".join(table.split())
    assert not command.said
    assert command.output(FILE, f"{LINE} {more} --table - --better TTR=sooner") == table


def test_only_its_own_part_of_the_report_warns_of_a_welcome_event(command, tmp_path):
    command.output(FILE, f"{LINE} --where PARAMCD=OS,TTR --report {tmp_path / 'a.html'}")
    assert (tmp_path / "a.html").read_text("utf-8").count("was taken to be better") == 1


def test_csv_keeps_labels_as_text_and_has_the_regression_and_tests(command, tmp_path):
    more = f"--where PARAMCD=OS --cox AGE --table {tmp_path / 'a.csv'}"
    command.output(FILE.replace("Drug 5", "=Drug"), f"{LINE} {more}")
    header, *rows = csv.reader(io.StringIO((tmp_path / "a.csv").read_text("utf-8")))
    assert header[:3] == ["", "'=Drug mg", "Placebo"]
    assert "AGE" in [row[0].strip() for row in rows]
    assert any("Test of proportional hazards (AGE)" in row[0] for row in rows)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("--table a.pdf", "must end in one of md, tex, docx, csv, html, txt"),
        ("--table - --format json", "takes the place of --format json"),
        ("--table - --better DOR=sooner", "--better names 'DOR', but the endpoints are 'PFS'"),
        ("--table - --better higher", "'higher' is not later or sooner"),
        ("--better sooner", "--better needs --table"),
        ("--better sooner --table - --contrast none", "with groups that are compared"),
        ("--better sooner --subgroups SEX --format csv", "not in CSV or JSON"),
        ("--subjects Dogs --subgroups SEX --format json", "--subjects needs --table"),
        ("--subjects Dogs", "--subjects needs --table"),
        ("--title Trial", "--title needs --report"),
        ("--question Why", "--question needs --report"),
        ("--table - --backtest 100", "--backtest cannot be used with --table"),
    ],
)
def test_refusals(command, more, message):
    assert message in command.refuses(FILE, f"{LINE} {more}")


def test_one_report_has_every_endpoint_and_its_warnings(command, tmp_path):
    frame = FRAME.query("PARAMCD != 'PFS'").copy()
    frame.loc[frame.index[0], "ITTFL"] = "N"
    more = "--title '<b>Trial' --question 'Does it work?' --better TTR=sooner --subjects Dogs"
    command.output(as_csv(frame), f"{LINE} --report {tmp_path / 'a.html'} {more}")
    page = (tmp_path / "a.html").read_text("utf-8")
    pieces = (
        "&lt;b&gt;Trial",
        "Does it work?",
        "Dogs",
        "come later",
        "ITTFL is not Y",
        "come sooner",
    )
    assert all(piece in page for piece in (*pieces, TITLES["OS"], TITLES["TTR"]))
    assert page.count("ITTFL is not Y") == 1
