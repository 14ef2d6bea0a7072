"""The columns of --adjust, --strata and --cluster, as people name and write them."""

import shlex

import numpy as np
import pandas as pd
import pytest

from betastacy._cli import main

ROW = np.arange(240)
AGE = 30 + ROW * 37 % 53
FRAME = pd.DataFrame({"time": 1 + ROW * 61 % 397, "event": (ROW % 5 > 0) * 1})
FRAME["arm"] = np.where(np.cos(ROW) + (AGE - 56) / 60 > 0, "new", "old")
DATES = pd.Series(np.datetime64("2018-01-01") + AGE * 20)
BASE = "--time time --event event --group arm --rmst 200"


def csv(**columns):
    return FRAME.assign(**columns).to_csv(index=False)


def means(command, content, options):
    command.reads(content, f"{BASE} {options}")
    return [row["mean"] for row in command.result["rows"]]


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (DATES, ""),
        (DATES.dt.strftime("%d/%m/%Y"), ""),
        (DATES.dt.strftime("%d%b%Y"), ""),
        (DATES.dt.strftime("%m/%d/%y"), "--date-format %m/%d/%y"),
        ([f"{age} years" for age in AGE], ""),
        ([f"{age}.5 Jahre" for age in AGE], ""),
        ([f"{age:03}" for age in AGE], ""),
    ],
)
def test_dates_and_amounts_enter_as_numbers(command, cells, options):
    expected = means(command, csv(age=AGE), "--adjust age")
    assert means(command, csv(age=cells), f"--adjust age {options}") == pytest.approx(expected)
    assert command.said == ""


@pytest.mark.parametrize("width", [2, 3, 5])
def test_padded_codes_are_categories(command, width):
    sites = [str(k % 14 + 1).zfill(width) for k in ROW]
    expected = means(command, csv(site=[f"S{one}" for one in sites]), "--adjust site")
    assert means(command, csv(site=sites), "--adjust site") == pytest.approx(expected)
    assert command.result["groups"][0]["adjust"] == ["site (14 categories)"]


def test_codes_for_unknown_draw_one_warning_whose_remedy_works(command):
    content = csv(nodes=np.where(ROW % 3, ROW % 31, 998 + ROW % 2))
    command.reads(content, f"{BASE} --adjust nodes")
    assert command.said.count("\n") == 1
    assert "998, 999 in 80 rows" in command.said
    assert command.follows("--na nodes=998 --na nodes=999 --missing drop")[0] == 160
    assert command.said == ""


@pytest.mark.parametrize("name", ["Sex (0=F,1=M)", "Sex [0=F,1=M]", "sex 0=F,1=M", "a,b,c"])
@pytest.mark.parametrize("flag", ["--adjust", "--strata", "--cluster"])
def test_a_name_may_hold_a_comma(command, flag, name):
    values = ROW % (60 if flag == "--cluster" else 2)
    content, quoted = csv(**{name: values, "plain": values, "z": ROW % 3}), shlex.quote(name)
    assert means(command, content, f"{flag} {quoted}") == means(command, content, f"{flag} plain")
    both = means(command, content, f"{flag} plain z")
    assert means(command, content, f"{flag} {quoted},z") == both


@pytest.mark.parametrize("flag", ["--strata", "--adjust", "--cluster"])
def test_a_region_called_na(command, flag):
    others = [f"{a}{b}" for a in "BCDEF" for b in "GHIJK"] if flag == "--cluster" else ["Asia"]
    content = csv(region=np.resize(["NA", *others], 240))
    command.refuses(content, f"{BASE} {flag} region")
    assert "has 'NA', which was read as missing" in command.said
    assert command.follows(r"--na region=")[0] == 240
    assert command.reads(content, f"{BASE} {flag} region --missing drop")[0] < 240
    assert "--na region=" in command.said


def test_na_among_words_is_dropped_without_a_warning(command):
    content = csv(stage=np.resize(["NA", "early", "late"], 240))
    assert command.reads(content, f"{BASE} --strata stage --missing drop --na 999")[0] == 160
    assert command.said == ""


def test_clusters_are_crossed(command):
    content = csv(stratum=ROW // 6, psu=ROW // 3 % 2, unit=ROW // 3)
    expected = means(command, content, "--cluster unit")
    for options in "stratum psu", "stratum,psu", "psu --cluster unit":
        assert means(command, content, f"--cluster {options}") == expected
    assert "--cluster was given more than once" in command.said
    command.reads(content, f"{BASE} --cluster psu")
    assert "give both columns as --cluster." in command.said


def test_clusters_within_groups_leave_the_groups_in_order(command):
    command.reads(csv(site=ROW % 40), f"{BASE} --cluster arm site")
    assert command.labels == ["new", "old"]


def test_the_file_may_follow_the_clusters(tmp_path, capsys):
    path = tmp_path / "study.csv"
    words = [*BASE.split(), "--size", "8", "--cluster", "unit", str(path)]
    assert main(words) == 2
    assert "study.csv: No such file" in capsys.readouterr().err
    path.write_text(csv(unit=ROW // 3))
    assert main(words) == 0


@pytest.mark.parametrize("design", ["--adjust age", "--cluster unit"])
def test_the_warning_of_a_misspelt_group_comes_before_its_error(command, design):
    content = csv(arm=["New", *FRAME.arm[1:]], age=[99.5, *AGE[1:]], unit=ROW // 3)
    command.refuses(content, f"{BASE} {design}")
    warning, error = command.said.splitlines()
    assert "'New', 'new'" in warning
    assert "error" in error


def test_a_record_on_several_rows_with_dates(command):
    frame = FRAME.assign(record_id=ROW, start=DATES, end=DATES + pd.to_timedelta(FRAME.time, "D"))
    forms = frame[["record_id", "arm", "start"]], frame[["record_id", "end", "event"]]
    options = "--start start --end end --event event --group arm --id record_id"
    assert command.reads(pd.concat(forms).to_csv(), options) == command.reads(csv(), BASE)


@pytest.mark.parametrize("options", ["--follow-up 397", "--event e=dead --censor-value ''"])
def test_a_record_on_several_rows_whose_blanks_have_a_meaning(command, options):
    frame = FRAME.assign(record_id=ROW, e=np.where(FRAME.event, "dead", ""))
    if "follow" in options:
        frame["time"] = frame.time.where(frame.event > 0)
    forms = pd.concat([frame[["record_id", "arm"]], frame[["record_id", "time", "e"]]])
    found = command.reads(forms.to_csv(), f"--time time --group arm --id record_id {options}")
    assert found[:2] == (240, FRAME.event.sum())


def test_strata_take_a_precision_in_steps(command):
    options = "--strata stage --prior exponential:median=150 --precision 5 1 --precision-breaks 90"
    command.reads(csv(stage=ROW % 3), f"{BASE} {options}")
    assert command.result["groups"][0]["method"] == "exact in each stratum"
