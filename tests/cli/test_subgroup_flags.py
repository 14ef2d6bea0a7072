"""Subgroups and the tipping point, from the command."""

import csv
import io
import json
import re

import pandas as pd
import pytest
from adam import TITLES, adtte, as_csv

import betastacy as bs
from betastacy._cli._options import parse

WHOLE = adtte().query("TRTPN != 1")
FRAME = WHOLE.query("PARAMCD == 'OS'").drop(columns="AVALU")
FILE, DRUG = as_csv(FRAME), "Drug 10 mg"
LINE = "--time AVAL --censored CNSR --group TRTP --reference Placebo --rmst 700"
TIPPING = f"{LINE} --tipping-point '{DRUG.lower()}'"
DATA = {"time": "AVAL", "group": "TRTP", "censored": "CNSR", "data": FRAME}


def result(command, line, frame=FRAME):
    return json.loads(command.output(as_csv(frame), f"{line} --format json"))


def test_subgroups_are_the_librarys_and_everyone_has_one_set_of_draws(command):
    line = f"{LINE} --strata SEX --precision 3 --contrast ratio"
    frame = FRAME.assign(OLD=(FRAME.AGE >= 65).map({True: "yes", False: "no"}))
    found = result(command, f"{line} --subgroups SEX,OLD", frame)
    fit = bs.fit_subgroups(**DATA | {"data": frame}, by=["SEX", "OLD"], strata="SEX", prior=3.0)
    draws, how = fit.sample(bs.rmst(700), 8, rng=1), {"reference": "Placebo", "contrast": "ratio"}
    assert found["subgroups"]["rows"] == draws.summary(**how).to_dict()["rows"]
    assert found["rows"] == draws.overall.summary(**how).to_dict()["rows"]
    assert found["rows"][-1].items() <= found["subgroups"]["rows"][0].items()
    assert found["groups"] == result(command, line, frame)["groups"]


def test_advice_on_the_reference_is_given_once_and_as_a_flag(command):
    line = f"{LINE.replace('--reference Placebo', '')} --subgroups SEX"
    text = command.output(FILE, line)
    assert text.count("For Placebo, pass") == text.count("pass --reference Placebo") == 1
    assert "For Placebo, pass" not in command.output(FILE, f"{line} --table -")
    assert "For Placebo, pass --reference Placebo" in command.said


def test_the_file_may_follow_the_columns():
    options = parse([*LINE.split(), "--subgroups", "SEX", "AGEGR1", "adtte.csv"])
    assert (options.subgroups, options.file) == (["SEX", "AGEGR1"], "adtte.csv")


@pytest.mark.parametrize("group", [DRUG, "Placebo"])
def test_the_tipping_point_is_the_librarys(command, group):
    line = (
        f"{LINE} --hazard-ratio --tipping-point '{group}' --lost CNSR=2 --margin hazard_ratio=0.9"
    )
    (found,) = result(command, line)["tipping_point"]
    lost = FRAME.query("CNSR == 2 and TRTP == @group").AVAL
    how = {"group": group, "reference": "Placebo", "lost": lost, "margin": 0.9, "size": 8, "rng": 1}
    expected = bs.tipping_point(bs.fit_groups(**DATA), bs.hazard_ratio(), **how)
    assert found["lost"] > 0
    assert found["sentence"] == expected.sentence
    assert [float(row["theta"]) for row in found["rows"]] == [*expected.summaries]


def test_the_lost_are_counted_dropped_and_converted_as_the_fits_rows_are(command):
    lost = FRAME.query("CNSR == 2 and TRTP == @DRUG and AVAL < 700")
    frame = FRAME.assign(n=3, why=FRAME.CNSR.map({0: "moved", 1: "ongoing", 2: "moved"}))
    frame.loc[lost.index[0], "SEX"] = None
    more = "--lost why=moved --counts n --strata SEX --missing drop --time-unit days --unit weeks"
    (found,) = result(command, f"{TIPPING.replace('700', '100')} {more}", frame)["tipping_point"]
    assert found["lost"] == 3 * (len(lost) - 1)


def test_the_lost_may_be_those_censored_early(command):
    (found,) = result(command, f"{TIPPING} --lost-before 300")["tipping_point"]
    assert found["lost"] == len(FRAME.query("CNSR > 0 and TRTP == @DRUG and AVAL < 300"))
    assert "enrolled late. Naming the lost" in " ".join(command.output(FILE, TIPPING).split())
    assert "just two groups" in command.refuses(as_csv(adtte()), f"{LINE} --tipping-point Placebo")


def test_csv_gains_rows_and_its_last_fields(command):
    plain = pd.read_csv(io.StringIO(command.output(FILE, f"{LINE} --format csv")))
    text = command.output(FILE, f"{TIPPING} --subgroups SEX --format csv")
    assert "counted as lost" in command.said
    more = pd.read_csv(io.StringIO(text))
    assert [*more][: plain.shape[1]] == [*plain]
    pd.testing.assert_frame_equal(more.loc[: len(plain) - 1, :"name"], plain.loc[:, :"name"])
    assert more.dropna(subset="factor")["level"].tolist() == ["F", "M", "M"]
    assert [*more][-3:] == ["theta", "lost_events", "tipping_point"]
    assert (more.theta == 1).sum() == 1


def test_each_endpoint_has_them_in_every_output(command, tmp_path):
    frame = WHOLE.query("PARAMCD != 'TTR'")
    files = {"forest-plot": "forest.svg", "tipping-plot": "tip.svg", "table": "table.csv"}
    files["report"] = "report.html"
    more = " ".join(f"--{flag} {tmp_path / name}" for flag, name in files.items())
    text = command.output(as_csv(frame), f"{TIPPING} --subgroups SEX {more}")
    assert text.count("\nSubgroups\n") == text.count("\nTipping point\n") == 2
    assert {path.name for path in tmp_path.glob("*.svg")} == {
        f"{name}-{code}.svg" for name in ("forest", "tip") for code in ("OS", "PFS")
    }
    titles = [
        row[0] for row in csv.reader(io.StringIO((tmp_path / "table.csv").read_text("utf-8")))
    ]
    assert {f"{TITLES['OS']}: subgroups", f"{TITLES['PFS']}: tipping point"} <= {*titles}
    page = (tmp_path / "report.html").read_text("utf-8")
    assert len(re.findall("M vs F|F vs M", page)) == page.count("counted as lost") == 2
    found = result(command, f"{TIPPING} --subgroups SEX", frame)
    assert [one["endpoint"] for one in found["tipping_point"]] == ["PFS", "OS"]
    assert {row["endpoint"] for row in found["subgroups"]["rows"]} == {"PFS", "OS"}


@pytest.mark.parametrize("lacking", ["Placebo", DRUG])
def test_an_endpoint_that_lacks_the_arm_has_no_tipping_point(command, lacking):
    frame = adtte().query("PARAMCD == 'PFS' or (PARAMCD == 'OS' and TRTP != @lacking)")
    found = result(command, f"{TIPPING} --lost CNSR=2 --subgroups SEX", frame)
    assert [one["endpoint"] for one in found["tipping_point"]] == ["PFS"]
    assert f"OS: There are no rows of '{lacking}', so " in command.said


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{LINE} --subgroups AGE", "Give a column of its ranges"),
        (f"{LINE} --subgroups TRTP", "--group and --subgroups both name"),
        (f"{LINE} --subgroups SEX --cox AGE", "--subgroups cannot be used with --cox"),
        (f"{LINE} --subgroups SEX --contrast none", "cannot be used with --contrast none"),
        ("--time AVAL --subgroups SEX", "--subgroups needs --group"),
        (f"{LINE} --forest-plot a.png", "--forest-plot needs --subgroups"),
        (f"{LINE} --lost CNSR=2", "--lost needs --forecast or --tipping-point"),
        (f"{LINE} --tipping-point Drug", "--tipping-point 'Drug' is not one of the groups"),
        (f"{LINE} --tipping-point=", "--tipping-point '' is not one of the groups"),
        (f"{TIPPING} --lost CNSR=2 --lost-before 9", "--lost cannot be used with --lost-before"),
        (f"{TIPPING} --lost CNSR", "as in --lost CNSR=2"),
        (f"{TIPPING} --tipping-plot a.txt", "--tipping-plot a.txt must end in"),
        (f"{TIPPING} --lost-before 1e6", "--lost-before is 1e+06, but"),
        (f"{TIPPING} --margin 1e6", "--margin is 1e+06, which"),
        (f"{TIPPING} --adjust AGE", "--tipping-point cannot be used with --adjust"),
    ],
)
def test_refusals(command, line, message):
    assert message in command.refuses(FILE, line)
