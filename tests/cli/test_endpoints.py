"""Several endpoints in one file, and the units of the times."""

import csv
import io
import json
import re
import sys

import pandas as pd
import pyreadstat
import pytest
from adam import ARMS, SUBJECTS, TITLES, adtte, as_csv

import betastacy as bs
from betastacy._cli import main

FRAME = adtte()
FILE = as_csv(FRAME)
ONE = "--time AVAL --censored CNSR"
LINE = f"{ONE} --group TRTP --hazard-ratio --rmst 365"
OS = FRAME.PARAMCD == "OS"


def result(command, frame, line=LINE):
    return json.loads(command.output(as_csv(frame), f"{line} --format json"))


def own(entries, code):
    return [
        {k: v for k, v in e.items() if k != "endpoint"} for e in entries if e["endpoint"] == code
    ]


def test_each_endpoint_is_the_librarys_analysis_of_its_rows(command):
    found = result(command, FRAME)
    assert found["endpoints"] == [{"endpoint": k, "title": title} for k, title in TITLES.items()]
    for code in TITLES:
        rows = FRAME[code == FRAME.PARAMCD]
        arms = bs.fit_groups("AVAL", group="TRTP", censored="CNSR", data=rows)
        asked = {"rmst(365)": bs.rmst(365), "hazard_ratio": bs.hazard_ratio()}
        draws = bs.Groups({arm: arms[arm] for arm in ARMS}).sample(asked, size=8, rng=1)
        assert own(found["rows"], code) == draws.summary().to_dict()["rows"]
        assert [(g["group"], g["unit"]) for g in own(found["groups"], code)] == [
            (arm, "days") for arm in ARMS
        ]


def test_text_has_a_block_for_each_and_csv_a_last_field(command):
    text = command.output(FILE, LINE)
    assert [line for line in text.splitlines() if line in TITLES.values()] == [*TITLES.values()]
    assert not command.said
    header, *rows = csv.reader(io.StringIO(command.output(FILE, f"{LINE} --format csv")))
    assert "note: OS: Time unit: days" in command.said
    alone = command.output(FILE, f"{LINE} --format csv --where PARAMCD=OS")
    assert header == [*alone.partition("\n")[0].split(","), "endpoint"]
    assert [*dict.fromkeys(row[-1] for row in rows)] == [*TITLES]


def test_a_single_endpoint_keeps_its_fields_and_its_reference(command):
    found = result(command, FRAME, f"{LINE} --where PARAMCD=OS")
    assert "endpoints" not in found
    assert [group["group"] for group in found["groups"]] == sorted(ARMS)
    found = result(command, FRAME, f"{LINE} --where PARAMCD=OS --endpoint PARAMCD")
    assert [(g["group"], g["endpoint"]) for g in found["groups"]] == [(arm, "OS") for arm in ARMS]


@pytest.mark.parametrize("more", ["--group PARAMCD", "--cluster USUBJID", "--endpoint="])
def test_lines_that_take_the_endpoints_together_still_do(command, more):
    assert command.reads(FILE, f"{ONE} {more}")[0] == 3 * SUBJECTS
    assert "endpoints" not in command.result


def test_any_column_may_hold_the_endpoints_but_only_paramcd_does_unasked(command):
    frame = FRAME[["AVAL", "CNSR"]].assign(endpoint=FRAME.PARAMCD.replace("OS", "=Z"))
    assert "endpoints" not in result(command, frame, ONE)
    assert "--endpoint COLUMN" in command.said
    found = result(command, frame, f"{ONE} --endpoint endpoint")
    assert [one["title"] for one in found["endpoints"]] == ["=Z", "PFS", "TTR"]  # as they come
    assert ",'=Z\n" in command.output(as_csv(frame), f"{ONE} --endpoint endpoint --format csv")
    assert "1 to 100" in command.refuses(as_csv(FRAME.assign(x=FRAME.index)), f"{ONE} --endpoint x")
    assert "both name" in command.refuses(FILE, f"{LINE} --endpoint TRTP")


def test_where_chooses_endpoints_and_counts_each_ones_own_rows(command):
    found = result(command, FRAME, f"{ONE} --where PARAMCD=TTR,OS --where SEX=F")
    assert "warning" not in command.said
    assert [g["endpoint"] for g in found["groups"]] == ["OS", "TTR"]
    men = int((FRAME[OS].SEX == "M").sum())
    assert [g["reading"]["left_out"] for g in found["groups"]] == [{"SEX is not 'F'": men}] * 2
    result(command, FRAME.assign(ITTFL=OS.map({True: "", False: "Y"})), f"{ONE} --where ITTFL=Y")
    assert "--where leaves no rows of 'OS'" in command.said


@pytest.mark.parametrize("named", ["OS,PFS", "OS,PFS,TTR"])
def test_an_endpoint_that_was_asked_for_does_not_vanish_unsaid(command, named):
    frame = FRAME.assign(PARQUAL=OS.map({True: "", False: "IRC"}))
    result(command, frame, f"{ONE} --where PARAMCD={named} --where PARQUAL=IRC")
    assert "--where leaves no rows of 'OS' in" in command.said


def test_every_format_and_standard_input(command, tmp_path, monkeypatch):
    expected = command.output(FILE, LINE)
    pyreadstat.write_xport(FRAME, tmp_path / "adtte.xpt", file_format_version=5)
    for content in (tmp_path / "adtte.xpt").read_bytes(), FRAME.to_parquet():
        assert command.output(content, LINE) == expected
    assert command.output(as_csv(FRAME.rename(columns=str.lower)), LINE) == expected
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FILE.encode())))
    assert main([*LINE.split(), "--size", "8", "--seed", "1"]) == 0
    assert command.capsys.readouterr().out == expected


def test_faults_name_the_endpoint_and_the_line(command):
    row = FRAME.index[OS][5]
    frame = FRAME.assign(AVAL=FRAME.AVAL.mask(FRAME.index == row))
    error = command.refuses(as_csv(frame), LINE)
    assert error.startswith("betastacy: error: OS: ")
    assert f"line {row + 2}" in error
    assert result(command, frame, f"{LINE} --missing drop")["dropped"] == 1
    frame = FRAME.assign(PARAMCD=FRAME.PARAMCD.mask(FRAME.index == row))
    assert f"'PARAMCD' is missing in 1 row: line {row + 2}" in command.refuses(as_csv(frame), LINE)
    assert command.reads(as_csv(frame), f"{LINE} --missing drop")[0] == 3 * SUBJECTS - 1
    assert "were dropped: 1" in command.said


def test_a_subject_has_one_row_in_an_endpoint(command):
    frame = FRAME.assign(ANL01FL="Y")
    content = as_csv(frame) + as_csv(frame[OS][:1].assign(ANL01FL="")).partition("\n")[2]
    error = command.refuses(content, LINE)
    assert "OS: Column 'USUBJID' repeats in 2 rows: 'S00' at line 2, 'S00' at line 272" in error
    assert command.follows("--where ANL01FL=Y")[0] == 3 * SUBJECTS


def test_the_column_that_tells_repeats_apart_is_named(command):
    reviewed = FRAME[FRAME.PARAMCD == "PFS"].assign(PARQUAL="Review Committee")
    content = as_csv(pd.concat([FRAME, reviewed.assign(USUBJID=reviewed.USUBJID + "\u00a0")]))
    assert "PARQUAL has '', 'Review Committee'" in command.refuses(content, LINE)
    assert command.follows("--where '.*'")[0] == 3 * SUBJECTS
    assert "PARAMCD has" in command.refuses(FILE, f"{LINE} --endpoint SEX")


@pytest.mark.parametrize("more", ["", "--where PARAMCD=OS"])
def test_clusters_do_not_hide_repeated_subjects(command, more):
    frame, line = FRAME.assign(SITEID=FRAME.USUBJID.str[-1]), f"{ONE} --cluster SITEID {more}"
    result(command, frame, line)
    assert "repeats" not in command.said
    result(command, pd.concat([frame, frame[OS].assign(AVAL=frame.AVAL + 1)]), line)
    assert "Column 'USUBJID' repeats in 180 rows" in command.said


def test_an_arm_with_no_number_does_not_change_the_reference(command):
    failures = FRAME[:3].assign(USUBJID="X", TRTP="Not assigned", TRTPN=None, ITTFL="N")
    found = result(command, pd.concat([failures, FRAME]), f"{LINE} --where ITTFL=Y")
    assert found["rows"] == result(command, FRAME)["rows"]


def test_a_covariate_has_the_order_of_its_twin_unless_it_is_a_number(command):
    found = result(command, FRAME.assign(AGEN=FRAME.AGE), f"{ONE} --cox TRTP AGE")
    names = [row["name"] for row in own(found["rows"], "OS")]
    assert names == ["TRTP = Drug 5 mg", "TRTP = Drug 10 mg", "AGE"]


def test_endpoints_with_one_title_all_show_their_codes(command):
    found = result(command, FRAME.assign(PARAM=FRAME.PARAM.mask(OS, TITLES["PFS"])), ONE)
    titles = [f"{TITLES['PFS']} (PFS)", f"{TITLES['PFS']} (OS)", TITLES["TTR"]]
    assert [one["title"] for one in found["endpoints"]] == titles


@pytest.mark.parametrize(
    ("where", "warned"),
    [
        ("ANL01FL=Y", ["FASFL"]),
        ("SAFFL=Y", ["ANL01FL"]),
        ("DIABFL=Y", ["FASFL", "ANL01FL"]),
    ],
)
def test_choosing_by_one_flag_leaves_the_warning_of_another_kind(command, where, warned):
    frame = FRAME[OS].drop(columns="ITTFL").assign(FASFL="Y", ANL01FL="Y", SAFFL="Y", DIABFL="Y")
    frame.loc[frame.index[0], "FASFL"], frame.loc[frame.index[1], "ANL01FL"] = "N", ""
    result(command, frame, f"{ONE} --where {where}")
    assert re.findall(r"(\w+) is not Y", command.said) == warned


def test_rows_outside_the_population_draw_a_warning(command):
    frame = FRAME.assign(ITTFL=FRAME.ITTFL.mask(FRAME.USUBJID == "S03", "N"))
    result(command, frame)
    assert "warning: OS: ITTFL is not Y in 1 of 90 rows" in command.said
    assert command.follows("--where ITTFL=Y")[0] == 3 * (SUBJECTS - 1)
    assert "warning" not in command.said


@pytest.mark.parametrize(
    ("lacking", "more", "references"),
    [
        ("Placebo", "", set()),
        ("Drug 5 mg", "", {"Placebo"}),
        ("Drug 5 mg", "--reference 'drug 5 mg' --logrank --margin 1", set()),
    ],
)
def test_an_endpoint_that_lacks_an_arm_takes_no_other_reference(command, lacking, more, references):
    found = result(command, FRAME[~(OS & (lacking == FRAME.TRTP))], f"{LINE} {more}")
    assert f"warning: OS: There are no rows of '{lacking}'" in command.said
    assert {row["reference"] for row in own(found["rows"], "OS")} - {None} == references
    assert any(row["name"] == "hazard_ratio" for row in own(found["rows"], "PFS"))


def test_an_endpoint_with_no_events_leaves_the_others(command):
    found = result(command, FRAME.assign(CNSR=FRAME.CNSR.mask(OS, 1)), f"{LINE} --logrank")
    assert "warning: OS: " in command.said
    assert [test["endpoint"] for test in found["logrank"]] == ["PFS", "TTR"]
    assert all(row["prior_tail"] for row in own(found["rows"], "OS") if row["contrast"])


def test_each_endpoint_has_its_own_files(command, tmp_path):
    command.output(FILE, f"{LINE} --save-draws {tmp_path / 'draws.csv'}")
    assert "draws-CODE.csv" in command.said
    written = {path.name: path.read_text() for path in tmp_path.glob("draws*")}
    assert written.keys() == {f"draws-{code}.csv" for code in TITLES}
    assert len({*written.values()}) == 3
    more = f"--save-draws {tmp_path / 'a.csv'} --output {tmp_path / 'a-OS.csv'}"
    assert "--save-draws of OS both name" in command.refuses(FILE, f"{LINE} {more}")
    assert "--history describes one endpoint" in command.refuses(FILE, f"{ONE} --history old.csv")


def test_coefficients_say_whose_they_are(command):
    found = result(command, FRAME, f"{ONE} --group TRTP --cox AGE")
    for entries in found["coefficients"]["rows"], found["proportional_hazards"]:
        assert [*dict.fromkeys(entry["endpoint"] for entry in entries)] == [*TITLES]


def test_avalu_may_differ_between_endpoints(command):
    frame = FRAME.assign(AVAL=FRAME.AVAL.mask(OS, FRAME.AVAL / 7), AVALU=FRAME.AVALU.mask(OS, "wk"))
    assert [g["unit"] for g in result(command, frame, ONE)["groups"]] == ["days", "weeks", "days"]
    assert "each endpoint's own unit" in command.said
    found = result(command, frame, f"{ONE} --unit days")
    assert "warning" not in command.said
    assert [g["last_time"] for g in found["groups"]] == [730] * 3
    error = command.refuses(as_csv(frame), f"{ONE} --time-unit days")
    assert "OS: --time-unit is days, but AVALU says weeks" in error
    assert "several units" in command.refuses(as_csv(frame), f"{ONE} --endpoint=")


def test_param_gives_the_unit_where_avalu_does_not(command):
    titles = FRAME.PARAM + OS.map({True: " (Weeks)", False: " (MI) [days]"})
    frame = FRAME.assign(AVAL=FRAME.AVAL.mask(OS, FRAME.AVAL / 7), PARAM=titles)
    for one in frame.drop(columns="AVALU"), frame.assign(AVALU=frame.AVALU.mask(OS)):
        assert [g["unit"] for g in result(command, one, ONE)["groups"]] == ["days", "weeks", "days"]
        assert "each endpoint's own unit" in command.said
        found = result(command, one, f"{ONE} --unit days")
        assert [g["last_time"] for g in found["groups"]] == [730] * 3
        assert "but PARAM says weeks" in command.refuses(as_csv(one), f"{ONE} --time-unit days")
    result(command, frame, ONE)
    assert command.said.count("warning") == command.said.count("OS: PARAM says 'weeks', but") == 1


def test_an_endpoint_with_no_unit_among_others_draws_a_warning(command):
    frame = FRAME.assign(AVALU=FRAME.AVALU.mask(OS))
    result(command, frame, ONE)
    assert "have the units 'days', 'none'" in command.said
    result(command, frame, f"{ONE} --time-unit days")
    assert "warning" not in command.said


@pytest.mark.parametrize("word", ["CYCLES", "M"])
def test_an_unknown_avalu_is_not_guessed(command, word):
    frame = FRAME[OS].assign(AVALU=word)
    assert result(command, frame, ONE)["groups"][0]["unit"] is None
    assert "no known unit" in command.said
    assert result(command, frame, f"{ONE} --time-unit months")["groups"][0]["unit"] == "months"


@pytest.mark.parametrize(
    "line",
    [
        "--censored CNSR --rmst 50",
        "--censored CNSR --cox AGE --group TRTP --rmst 50",
        "--cause CNSR --incidence 50",
        "--censored CNSR --recurrent --id USUBJID --entry start --mean-count 50",
        "--censored CNSR --extrapolate --mean",
        "--censored CNSR --backtest 40 --rmst 50",
    ],
)
def test_unit_converts_plain_times_in_every_analysis(command, line):
    frame = FRAME[OS].assign(days=FRAME.AVAL * 7, weeks=FRAME.AVAL, start=0)
    converted = result(command, frame, f"--time days --time-unit days --unit weeks {line}")
    assert converted["rows"] == result(command, frame, f"--time weeks {line}")["rows"]
    assert converted["groups"][0]["unit"] == "weeks"


def test_a_traced_curve_has_a_unit_too(command):
    curve = "t,s\n0,1\n7,0.8\n14,0.5\n21,0.5\n"
    line = "--time t --traced s --at-risk 0=10 --time-unit days --unit weeks"
    assert command.reads(curve, line) == (10, 5, 3)
