"""Extrapolation, life tables, backtests and matching in the command, against the library."""

import gzip
import io
import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from refusals import the_error

import betastacy as bs
from betastacy._cli import main

US = Path(__file__).parents[2] / "examples" / "data" / "us_2014.csv"
RATES = pd.read_csv(US).rename(columns={"male": "mx_m", "female": "mx_f"})
EXTERNAL = {"start": [8, 12], "stop": [12, 16], "at_risk": [358, 221], "survived": [221, 130]}
ONE = "study.csv --time years --event died"
TWO = f"{ONE} --group arm"
TABLE = "--extrapolate --life-table rates.csv --age age --sex sex --time-unit years"
WANTED = bs.rmst(30)


def study():
    rng, n = np.random.default_rng(3), 160
    arm, time = np.repeat(["control", "new"], n // 2), rng.exponential(7, n).round(3) + 0.01
    columns = {"id": range(n), "arm": arm, "years": time.clip(0, 6), "died": 1 * (time < 6)}
    columns |= {"age": rng.integers(50, 70, n) + 8 * (arm == "new"), "k": rng.integers(1, 4, n)}
    columns |= {"sex": rng.choice(["F", "M"], n), "size": rng.choice(["<=20", ">20"], n)}
    return pd.DataFrame(columns)


DATA = study()


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    RATES.to_csv("rates.csv", index=False)
    pd.DataFrame(EXTERNAL).to_csv("registry.csv", index=False)

    def run(line, data=DATA, status=0):
        data.to_csv("study.csv", index=False)
        seen = main(["--size", "200", "--seed", "1", "--format", "json", *shlex.split(line)])
        out, run.said = capsys.readouterr()
        assert seen == status, run.said
        return the_error(run.said) if status else json.loads(out)

    return run


def general(rows):
    return bs.life_table(RATES, age=rows["age"], sex=rows["sex"])


def own_backgrounds(rows):
    return {k: bs.Extrapolation(background=general(own)) for k, own in rows.groupby("arm")}


def assert_as_library(result, prior, data=DATA, wanted=WANTED, **options):
    fit = bs.fit_groups if "group" in options else bs.fit
    model = fit("years", "died", data=data, prior=prior, **options)
    rows = model.sample(wanted, 200, rng=1).summary().to_dict()["rows"]
    assert [row["name"] for row in result["rows"]] == [row["name"] for row in rows]
    for field in "lower", "median", "upper":
        assert [r[field] for r in result["rows"]] == pytest.approx([r[field] for r in rows], 1e-9)


@pytest.mark.parametrize(
    ("line", "stated"),
    [
        (f"{ONE} --extrapolate", {}),
        ("--time years --event died --extrapolate study.csv", {}),
        ("--extrapolate rising study.csv --time years --event died", {"hazard": "rising"}),
        (f"{ONE} --extrapolate --external registry.csv", {"external": EXTERNAL}),
        (
            f"{ONE} --extrapolate --background exponential:rate=0.03 --cured-after 9",
            {"background": bs.Exponential(rate=0.03), "cured_after": 9},
        ),
    ],
)
def test_the_assumptions_are_the_librarys(run, line, stated):
    assert_as_library(run(f"{line} --rmst 30"), bs.Extrapolation(**stated))


def test_each_group_has_the_life_table_of_the_rows_that_it_keeps(run):
    data = DATA.astype({"years": object, "age": object})
    data.loc[[3, 90], "years"], data.loc[[5, 91, 92], "age"] = None, None
    line = f"{TWO} {TABLE} --rmst 30 --where 'id<150'"
    assert "is missing in 3 rows: line 7, line 93, line 94." in run(line, data, 2)
    result, kept = run(f"{line} --missing drop", data), DATA.drop([3, 90, 5, 91, 92]).loc[:149]
    assert_as_library(result, own_backgrounds(kept), kept, group="arm")
    assert sum(result["groups"][0]["reading"]["left_out"].values()) == 13


def test_a_subject_counts_once_and_at_its_first_age(run):
    early = DATA.query("years > 2").assign(start=0, years=2, died=0)
    late = DATA.assign(start=2 * (DATA["years"] > 2), age=DATA["age"] + 2 * (DATA["years"] > 2))
    late.loc[early.index, "sex"] = None
    result = run(f"{TWO} {TABLE} --rmst 30 --id id --entry start", pd.concat([late, early]))
    assert_as_library(result, own_backgrounds(DATA), group="arm")


def test_a_row_counts_as_often_as_it_says(run):
    prior = bs.Extrapolation(background=general(DATA.loc[DATA.index.repeat(DATA["k"])]))
    assert_as_library(run(f"{ONE} {TABLE} --rmst 30 --counts k"), prior, counts="k")


@pytest.mark.parametrize(
    ("line", "design", "rows", "words"),
    [
        ("--strata sex", {"strata": "sex"}, DATA, "of all groups"),
        ("--adjust age", {"adjust": "age"}, DATA, "of all groups"),
        ("--weights k", {"weights": "k"}, DATA, "before any weighting"),
        ("--adjust age --target NEW", {"adjust": "age", "target": "new"}, DATA[80:], "group new"),
        (
            "--adjust age --target age=63",
            {"adjust": "age", "target": {"age": 63}},
            DATA,
            "before any weighting",
        ),
    ],
)
def test_groups_that_stand_for_one_population_share_its_life_table(run, line, design, rows, words):
    result = run(f"{TWO} {TABLE} --rmst 30 {line}")
    assert_as_library(result, bs.Extrapolation(background=general(rows)), group="arm", **design)
    assert words in json.dumps(result) + run.said


def test_under_waning_only_one_group_has_the_external_data(run):
    result = run(f"{TWO} {TABLE} --rmst 30 --external registry.csv --wanes-to Control --waning 6 9")
    priors = {
        "control": bs.Extrapolation(background=general(DATA[:80]), external=EXTERNAL),
        "new": bs.Extrapolation(background=general(DATA[80:]), wanes_to="control", waning=(6, 9)),
    }
    assert_as_library(result, priors, group="arm")


def test_ages_and_sexes_may_be_codes_or_constants(run):
    coded = DATA.assign(sex=DATA["sex"].map({"M": 1, "F": 2}))
    assert "'2' at line" in (error := run(f"{ONE} {TABLE}", coded, 2))
    assert "--sex-codes 1=male,2=female" in error
    result = run(f"{ONE} {TABLE} --rmst 30 --sex-codes 1=male,2=female", coded)
    assert_as_library(result, bs.Extrapolation(background=general(DATA)))
    result = run(f"{ONE} {TABLE} --rmst 30 --age 60 --sex all-female")
    assert_as_library(result, bs.Extrapolation(background=general({"age": 60, "sex": "f"})))


def test_an_impossible_age_is_found_in_the_file(run):
    data = DATA.assign(age=DATA["age"].where(DATA["id"] != 100, 999))
    assert "999 at line 102." in run(f"{TWO} {TABLE}", data, 2)


@pytest.mark.parametrize("unit", ["", "--unit months"])
def test_durations_say_their_own_unit(run, unit):
    timed = DATA.assign(years=pd.to_timedelta(DATA["years"] * 365.25, "D").dt.round("s"))
    line, year = f"{ONE} {TABLE} {unit}", 12 if unit else 365.25
    assert "--time-unit is for plain numbers" in run(line, timed, 2)
    result = run(f"{line.replace('--time-unit years', '')} --rmst {30 * year}", timed)
    plain = run(f"{ONE} {TABLE} --rmst 30")
    assert result["rows"][0]["mean"] / year == pytest.approx(plain["rows"][0]["mean"], 0.03)


def workbook(frame, *sheets, title=""):
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        for name in sheets:
            frame.to_excel(book, sheet_name=name, index=False, startrow=2)
            book.sheets[name].cell(1, 1, title)
    return file.getvalue()


@pytest.mark.parametrize(
    "saved",
    [
        lambda frame: frame.to_csv(index=False, sep="\t", lineterminator="\r\n").encode("utf-16"),
        lambda frame: gzip.compress(frame.to_csv(index=False, sep=";", decimal=",").encode()),
        lambda frame: workbook(frame, "only", title="As published"),
    ],
)
def test_the_other_files_are_read_as_they_are_saved(run, saved):
    plain = run(line := f"{ONE} {TABLE} --external registry.csv --rmst 30")
    Path("rates.csv").write_bytes(saved(RATES))
    Path("registry.csv").write_bytes(saved(pd.DataFrame(EXTERNAL).assign(source="SEER")))
    assert (run(line), run.said) == (plain, "")


def test_a_sheet_a_year_and_a_kind_can_be_chosen(run):
    unsaid = pd.read_csv(US).query("age <= 100")
    years = pd.concat([unsaid.assign(year=2013, male=0.5), unsaid.assign(year=2014)])
    Path("rates.csv").write_bytes(workbook(years, "Notes", "Rates"))
    line = f"{ONE} {TABLE} --rmst 30"
    assert "--life-table rates.csv: It has the sheets 'Notes', 'Rates'." in run(line, status=2)
    assert "--table-year must be one of" in run(f"{line} --table-sheet rates", status=2)
    run(line := f"{line} --table-sheet rates --table-year 2014")
    assert "or pass --table-kind probabilities." in run.said
    table = bs.life_table(unsaid, age=DATA["age"], sex=DATA["sex"], kind="probabilities")
    assert_as_library(run(f"{line} --table-kind probabilities"), bs.Extrapolation(background=table))


def test_a_wrong_external_row_is_found_in_its_file(run):
    Path("registry.csv").write_text("start,stop,at_risk,survived\n8,9,50,40\n9,10,40,41\n")
    error = run(f"{ONE} --extrapolate --external registry.csv", status=2)
    assert "--external registry.csv: " in error
    assert "more survived than were at risk in 1 row: line 3." in error


def test_the_mean_is_discounted(run):
    line, prior, mean = f"{ONE} --extrapolate --mean --discount 0.035", bs.Extrapolation(), bs.mean
    assert_as_library(run(line), prior, wanted=mean(discount=0.035))
    wanted = [bs.rmst(5, discount=0.035), mean(), mean(discount=0.035)]
    assert_as_library(run(f"{line} --rmst 5"), prior, wanted=wanted)


@pytest.mark.parametrize("group", [{}, {"group": "arm"}])
def test_a_study_is_matched_to_means(run, group):
    line = "--adjust age size --target 'age=63, size=<=20=0.4,size = >20=0.6' --balance b.csv"
    result = run(f"{TWO if group else ONE} {line} --rmst 30")
    target = {"age": 63, "size": {"<=20": 0.4, ">20": 0.6}}
    assert_as_library(result, None, adjust=[*target], target=target, **group)
    balance = pd.read_csv("b.csv")
    assert {*balance["reference"]} == {"the target"}
    assert balance["after"].abs().max() < 1e-6


def test_a_target_may_still_be_a_group_with_a_sign_in_its_label(run):
    data = DATA.assign(arm="dose=" + DATA["arm"])
    assert run(f"{TWO} --adjust age --target dose=new", data)["groups"][0]["target"] == "dose=new"


@pytest.mark.parametrize(("line", "prior"), [("", None), (TABLE, own_backgrounds(DATA))])
def test_a_backtest_is_of_the_prior_that_the_command_would_use(run, line, prior):
    result = run(f"{TWO} {line} --rmst 5 --reference new --backtest 2 3 --plot b.svg")
    how = {"summary": bs.rmst(5), "cuts": [2, 3], "reference": "new", "size": 200, "rng": 1}
    expected = bs.backtest("years", "died", "arm", data=DATA, prior=prior, **how)
    assert result["rows"] == expected.to_dict()["rows"]
    assert [*result["rows"][0]][-2:] == ["cut", "covered"]
    assert "Data cut at" in Path("b.svg").read_text("utf-8")


def test_the_hazard_is_drawn(run):
    run(f"{TWO} --extrapolate --hazard-plot h.svg --plot-horizon 20")
    assert "Extrapolated" in Path("h.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("--extrapolate risng", "followed by 'risng', not by free, rising or falling"),
        ("--extrapolate rates.csv", "followed by 'rates.csv'"),
        ("--cured-after 9", "--cured-after needs --extrapolate"),
        ("--external registry.csv", "--external needs --extrapolate"),
        ("--extrapolate --age 60", "--age needs --life-table"),
        ("--extrapolate --life-table rates.csv", "--life-table needs --age"),
        ("--extrapolate --life-table rates.csv --age 60", "as in --time-unit days"),
        ("--extrapolate --life-table rates.csv --age 60 --time-unit years", "Pass --sex."),
        ("--extrapolate --group arm --wanes-to new", "--wanes-to needs --waning"),
        ("--extrapolate --wanes-to new --waning 6 9", "--wanes-to needs --group"),
        ("--extrapolate --group arm --wanes-to x --waning 6 9", "--wanes-to 'x' is not one of"),
        ("--extrapolate --group arm --wanes-to new --waning 9 6", "--waning must be a first"),
        ("--extrapolate --cured-after 0", "--cured-after must be positive"),
        ("--extrapolate --cured-after 9 --mean", "--life-table or --background, a --discount"),
        ("--extrapolate --background weibull", "--background must be weibull:shape=X,scale=X"),
        ("--extrapolate --precision 5", "--extrapolate cannot be used with --precision"),
        ("--extrapolate --history old.csv", "--extrapolate cannot be used with --history"),
        ("--extrapolate --cox age", "--extrapolate cannot be used with --cox"),
        ("--extrapolate --method bootstrap", "cannot be used with --method bootstrap"),
        (f"{TABLE} --background exponential:rate=1", "cannot be used with --background"),
        (f"{TABLE} --age years", "--time and --age both name the column"),
        (f"{TABLE} --sex all-male --sex-codes 1=m", "cannot be used with --sex all-male"),
        (f"{TABLE} --table-sheet x", "--life-table rates.csv: The file cannot be read as a work"),
        (f"{TABLE} --output rates.csv", "--life-table rates.csv is also the file of --output"),
        (f"{TABLE} --life-table registry.csv", "with a column named age"),
        ("--mean --given 1 --discount 0.03", "--given makes --mean a residual life"),
        ("--adjust age", "--adjust needs --group or --target MEANS"),
        ("--adjust age --target age=60,age=61", "just once"),
        ("--adjust age size --target age=60", "COLUMN=LEVEL=SHARE for all its levels"),
        ("--adjust age --target age=95", "--target has a mean of 95 for 'age'"),
        ("--backtest 2", "--backtest needs just one summary"),
        ("--backtest 2 --rmst 4 5", "--backtest needs just one summary"),
        ("--backtest 5 --rmst 4", "--backtest must be after 0"),
        ("--backtest 2 --rmst 4 --report r.html", "--backtest cannot be used with --report"),
        ("--cox age --hazard-plot h.png", "--hazard-plot needs a curve"),
        ("--hazard-plot h.doc", "--hazard-plot h.doc must end in"),
    ],
)
def test_refusals(run, line, expected):
    assert expected in run(f"{ONE} {line}", status=2)


def test_a_traced_curve_is_rebuilt(run, capsys):
    curve = pd.DataFrame({"months": [6, 0, 12, 18], "percent": [80, 100, 62, 50]})
    curve.to_csv("curve.csv", index=False)
    line = "curve.csv --time months --traced percent --at-risk 0=200,6=151,12=98 --total-events 90"
    assert main([*line.split(), "--rmst", "18", "--seed", "1", "--format", "json"]) == 0
    out, said = capsys.readouterr()
    rows = bs.reconstruct(curve["months"], curve["percent"], {0: 200, 6: 151, 12: 98}, 90)
    expected = bs.fit("time", "event", data=rows).sample(bs.rmst(18), rng=1).summary()
    assert json.loads(out)["rows"] == expected.to_dict()["rows"]
    assert "200 patients, 90 events; largest gap" in said
    for change, words in ("--group months", "cannot be"), ("--at-risk 0=9,6=20", "rises at time 6"):
        assert main([*line.split(), *change.split()]) == 2
        assert words in capsys.readouterr().err
