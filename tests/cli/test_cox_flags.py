"""Cox's regression from the command, against the library and R's survival 3.5-3."""

import csv
import datetime as dt
import io
import json
import math

import numpy as np
import pytest
from public_studies import Study, figures

import betastacy as bs

PATIENT = "age=60,size=<=20"


@pytest.fixture
def study(capsys):
    return Study("rotterdam", capsys)


def fit(study, covariates, **options):
    return bs.fit_cox("days", "died", covariates, data=study.frame, **options)


def test_alone_it_prints_the_ratios_and_the_check(study):
    cox = fit(study, ["hormon", "age", "size"])
    summary = cox.coefficients(60, rng=1).summary(level=0.9, margin={"size = >50": 1.5})
    line = "--cox hormon,age size --level 0.9 --margin 'size = >50=1.5'"
    table, tests = study.text(line).rsplit("\n\n", 1)
    assert table == str(summary)
    assert "Test of proportional hazards (size): χ² = 2.02 on 2 df, p-value 0.364\n" in tests
    assert study.text(f"{line} --format csv") == summary.to_csv()
    assert all(f"note: {test}\n" in study.said for test in tests.splitlines())
    *fields, (last, check) = study.json(line).items()
    assert (dict(fields), last) == (summary.to_dict(), "proportional_hazards")
    assert [tuple(row.values()) for row in check] == [*zip(*cox.check()[:4], strict=True)]


def test_rs_values(study, command):
    content = study.frame.assign(nodes=np.log(study.frame["nodes"])).to_csv(index=False)
    command.path.write_text(content)
    study.path = command.path
    line = "--cox hormon age nodes chemo size --reference-level 'size=<=20' --survival 1826.25"
    result = study.json(f"{line} --group hormon", 2000)
    logs = [math.log(row["median"]) for row in result["coefficients"]["rows"]]
    assert logs == pytest.approx([-0.2972, 0.0084, 0.4042, -0.3159, 0.3463, 0.6688], abs=0.012)
    means = [row["mean"] for row in result["rows"]]
    assert means == pytest.approx([1 - 0.390536, 1 - 0.313270, 0.077266], abs=0.003)
    assert result["rows"][-1]["sd"] == pytest.approx(0.021040, rel=0.08)
    overall = result["proportional_hazards"][-1]
    assert (overall["statistic"], overall["df"]) == (pytest.approx(12.81, abs=0.05), 6)
    (row,) = study.json(f"{line} --at hormon=1,age=60,size=20-50,nodes=1.098612,chemo=0", 2000)[
        "rows"
    ]
    assert (row["mean"], row["sd"]) == pytest.approx((0.675, 0.0243), abs=0.003)


def test_clusters_have_rs_robust_error(capsys, tmp_path):
    path = tmp_path / "draws.csv"
    Study("retinopathy", capsys).text(f"--cox trt --cluster id --save-draws '{path}'", 4000)
    assert path.read_text().startswith("draw,trt\n")
    logs = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1]
    assert (logs.mean(), logs.std()) == pytest.approx((-0.776637, 0.147461), abs=0.008)


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ("--interaction hormon,age --interaction size,hormon",
         {"interactions": [("hormon", "age"), ("size", "hormon")]}),
        ("--spline age", {"splines": ["age"]}),
        ("--spline age=3", {"splines": {"age": 3}}),
        ("--reference-level 'size=>50'", {"reference": {"size": ">50"}}),
        ("--strata meno chemo", {"strata": ["meno", "chemo"]}),
        ("--weights grade", {"weights": "grade"}),
        ("--counts grade", {"counts": "grade"}),
        ("--cluster age", {"cluster": "age"}),
    ],
)  # fmt: skip
def test_each_option_reaches_the_fit(study, options, arguments):
    summary = fit(study, ["hormon", "age", "size"], **arguments).coefficients(60, rng=1).summary()
    assert study.json(f"--cox hormon age size {options}")["rows"] == summary.to_dict()["rows"]


def test_it_takes_the_place_of_adjust(study):
    line = "--group hormon --reference 1 --rmst 1825 --margin rmst=-50 --given 30 {} age,size"
    adjusted, result = (study.json(line.format(flag)) for flag in ("--adjust", "--cox"))
    assert [*result] == [*adjusted, "coefficients", "proportional_hazards"]
    keys = "group", "reference", "contrast", "name", "margin"
    for ours, theirs in zip(result["rows"], adjusted["rows"], strict=True):
        assert [ours[key] for key in keys] == [theirs[key] for key in keys]
    study.frame["hormon"] = study.frame["hormon"].astype("category")
    cox = fit(study, ["hormon", "age", "size"], reference={"hormon": 1})
    draws = cox.compare("hormon").sample(bs.rmst(1825, given=30), 60, rng=1)
    assert figures(result["rows"]) == pytest.approx(figures(draws.summary(reference=1)))
    assert result["coefficients"] == cox.coefficients(60, rng=1).summary().to_dict()
    assert result["coefficients"]["rows"][0]["name"] == "hormon = 0"


def test_the_coefficients_follow_the_curves_in_every_format(study):
    line = "--group hormon --cox age --rmst 1825"
    text = study.text(line)
    assert text.index("rmst(1825)") < text.index("hormon = 1  ") < text.index("hazards (age)")
    rows = csv.DictReader(io.StringIO(study.text(f"{line} --format csv")))
    assert [(row["contrast"], row["name"]) for row in rows][2:] == [
        ("difference", "rmst(1825)"), ("hazard ratio", "hormon = 1"), ("hazard ratio", "age"),
    ]  # fmt: skip


def test_the_group_may_be_listed_too(study):
    assert study.text("--group hormon --cox age hormon") == study.text("--group hormon --cox age")


def test_groups_are_crossed_and_always_categories(study):
    for groups in "--group hormon --group meno", "--group grade", "--group size":
        plain, result = study.json(groups), study.json(f"{groups} --cox age")
        labels = [one["group"] for one in plain["groups"]]
        assert [one["group"] for one in result["groups"]] == labels
        assert len(result["coefficients"]["rows"]) == len(labels)


def test_the_group_may_be_the_strata(study):
    result = study.json("--group hormon --strata hormon --cox age --rmst 1825")
    draws = fit(study, ["age"], strata="hormon").compare("hormon").sample(bs.rmst(1825), 60, rng=1)
    assert figures(result["rows"]) == pytest.approx(figures(draws.summary()))


def test_patients(study):
    cox, patient = fit(study, ["hormon", "age", "size"]), {"age": 60, "size": "<=20"}
    line = f"--cox hormon age size --survival 1825 --at 'hormon=0,{PATIENT}'"
    alone = cox.at({"hormon": 0, **patient}).sample(bs.survival(1825), 60, rng=1)
    assert study.json(line)["rows"] == alone.summary().to_dict()["rows"]
    both = cox.at({f"hormon={k}": {"hormon": k, **patient} for k in (0, 1)})
    summary = both.sample(bs.survival(1825), 60, rng=1).summary(
        reference="hormon=1", contrast="ratio"
    )
    line += f" --at '{PATIENT}, hormon=1' --reference hormon=1 --contrast ratio"
    assert study.json(line)["rows"] == summary.to_dict()["rows"]


def test_a_patients_stray_value_is_not_passed_over(study):
    study.text("--cox age --at age=60,weight=70")
    assert "warning: The model has no covariate 'weight'" in study.said


def test_covariates_are_read_as_adjust_reads_them(command):
    days = np.random.default_rng(1).permutation(60)
    seen = [dt.date(2020, 1, 13) + dt.timedelta(int(k)) for k in days]
    kinds = "a, b", "c=d"
    lines = (
        f"{i + 1};{int(i % 4 > 0)};{day:%d/%m/%y};00{i % 3};{i % 7},5;{kinds[i % 5 == 0]}\n"
        for i, day in enumerate(seen)
    )
    content = "t;e;seen;site;dose,mg;kind (x=1)\n" + "".join(lines)
    line = "--time t --event e --cox seen,site,dose,mg 'kind (x=1)' --date-format %d/%m/%y"
    at = "dose,mg=2.5,kind (x=1)=a, b,seen=2020-02-01,site=002"
    result = json.loads(command.output(content, f"{line} --at '{at}' --format json"))
    names = [row["name"] for row in result["coefficients"]["rows"]]
    assert names == ["seen", "site = 001", "site = 002", "dose,mg", "kind (x=1) = c=d"]
    read = {"seen": 18293, "site": "002", "dose,mg": 2.5, "kind (x=1)": "a, b"}
    assert (result["groups"][0]["at"], command.said) == (read, "")


def test_covariates_that_change(command):
    rows = [
        row
        for i in range(40)
        for row in ((i, 0, 1 + i % 5, 0, 0, i % 2), (i, 1 + i % 5, 9 + i, 1, i % 3, i % 2))
    ]
    content = "k,s,t,e,x,g\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    data = dict(zip("kstexg", np.array(rows).T, strict=True))
    cox = bs.fit_cox("t", "e", ["x"], data=data, id="k", entry="s")
    line = "--time t --event e --id k --entry s --cox x"
    assert (
        command.output(content, f"{line} --format csv")
        == cox.coefficients(8, rng=1).summary().to_csv()
    )
    error = command.refuses(content, f"{line} --group g")
    assert "--group averages over" in error
    assert "Use --at," in error


def test_bad_cells_are_placed_or_dropped(command):
    content = "t,e,=x,g\n1,1,,a\n" + "".join(f"{i},1,{i % 4},{'bc'[i % 2]}\n" for i in range(2, 30))
    line = "--time t --event e --cox =x --group g"
    assert "--cox (column '=x') is missing in 1 row: line 2" in command.refuses(content, line)
    assert command.reads(content, f"{line} --missing drop")[0] == 2 * 28
    assert command.labels == ["b", "c"]
    draws = command.path.with_name("draws.csv")
    command.output(content, f"--time t --event e --cox =x --missing drop --save-draws '{draws}'")
    assert draws.read_text().startswith("draw,'=x\n")  # no formula for a spreadsheet


@pytest.mark.parametrize(
    "option",
    [
        "--prior exponential:median=9", "--precision 5", "--precision-breaks 5", "--robust 0.2",
        "--history old.csv", "--prior-for 1", "--adjust meno", "--target all", "--balance b.csv",
        "--logrank", "--method bootstrap", "--method grid",
    ],
)  # fmt: skip
def test_what_a_regression_cannot_use(study, option):
    error = study.refuses(f"--group hormon --cox age {option}")
    assert "cannot be used with" in error
    assert {"--cox", option.split()[0]} <= set(error.replace(".", " ").split())


def test_no_competing_risks(command):
    error = command.refuses("t,c,x\n1,1,1\n", "--time t --cause c --cox x")
    assert "--cox cannot be used with --cause" in error


@pytest.mark.parametrize(
    "option",
    [
        "--rmst 9", "--survival 9", "--quantile 0.5", "--time-lost 9", "--average-hazard 9",
        "--median", "--mean", "--given 0", "--plot-horizon 9 --plot p.png",
    ],
)  # fmt: skip
def test_alone_it_has_no_curve(study, option):
    assert f"{option.split()[0]} needs a curve" in study.refuses(f"--cox age {option}")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--spline age", "--spline needs --cox"),
        ("--interaction age,size", "--interaction needs --cox"),
        ("--reference-level size=a", "--reference-level needs --cox"),
        ("--at age=1", "--at needs --cox"),
        ("--check-plot c.png", "--check-plot needs --cox"),
        ("--cox age --check-plot c.csv", "--check-plot c.csv must end in"),
        ("--cox age --hazard-ratio", "--hazard-ratio needs --group"),
        ("--cox age --at age=1 --reference a", "--reference needs --group"),
        ("--cox age --at age=1 --group hormon", "--at cannot be used with --group"),
        ("--cox age --at age=1 --at age=1", "the same patient twice"),
        ("--cox age --at age=1,age=2", "with each column once"),
        ("--cox age --at 60", "'60' is not COLUMN=VALUE"),
        ("--cox age size --at age=60", "or use --group to average"),
        ("--cox size --at size=huge", "has no category 'huge'"),
        ("--cox age --strata age", "both name the column 'age'"),
        ("--cox age --interaction age", "--interaction must list pairs"),
        ("--cox age --interaction age,size", "--interaction names 'size'"),
        ("--cox age --spline age=2", "--spline is 2, past"),
        ("--cox age --spline age=x", "--spline must be a number"),
        ("--cox size --spline size", "Leave it out of --spline."),
        ("--cox age --reference-level size=a", "--reference-level names 'size'"),
        ("--cox age --group hormon --reference 2", "--reference '2' is not one of the groups"),
    ],
)
def test_refusals(study, options, expected):
    assert expected in study.refuses(options)


@pytest.mark.parametrize(
    ("options", "axis"),
    [("", "Hazard ratio"), ("--group hormon", "urvival"), ("--at age=60", "urvival")],
)
def test_plots_and_reports(study, tmp_path, monkeypatch, options, axis):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    study.text(f"--cox age {options} --plot p.svg --check-plot c.svg --report r.html")
    plot, check, page = (
        (tmp_path / name).read_text("utf-8") for name in ("p.svg", "c.svg", "r.html")
    )
    assert axis in plot
    assert "In each period" in check
    assert "all terms" in page
    assert "rotterdam.csv" in page
