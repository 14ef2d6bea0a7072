"""The five jobs give what other methods give, and their pages show what they print."""

import re
import runpy
import shutil
from pathlib import Path

import docx
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.utils import restricted_mean_survival_time
from PIL import Image
from scipy import optimize, special, stats

import betastacy as bs

ROOT = Path(__file__).parents[2]
YEAR = 365.25


@pytest.fixture
def job(tmp_path, monkeypatch, capsys):
    """Runs one in a scratch folder, and gives its variables."""

    def run(name, *files):
        found = runpy.run_path(str(ROOT / f"examples/jobs/{name}.py"), run_name="__main__")
        assert {path.name for path in tmp_path.iterdir()} == {"examples", *files}
        for path in tmp_path.glob("*.png"):
            with Image.open(path) as image:
                assert 0.01 < np.mean(np.asarray(image.convert("L")) < 200) < 0.5  # the ink
        page = (ROOT / f"docs/job-{name.replace('_', '-')}.md").read_text("utf-8")
        (shown,) = re.findall(r"^```text\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
        assert capsys.readouterr().out == shown, "Run python docs/figures/regenerate.py"
        return found

    shutil.copytree(ROOT / "examples/data", tmp_path / "examples/data")
    monkeypatch.chdir(tmp_path)
    matplotlib.use("Agg")
    yield run
    plt.close("all")


def figures(cell):
    """The estimate and its limits."""
    found = re.findall(r"[-−]?[\d.]+", cell.replace(",", ""))
    return [float(one.replace("−", "-")) for one in found]


def word_table(path):
    (table,) = docx.Document(path).tables
    rows = ([cell.text for cell in row.cells] for row in table.rows)
    return {title: cells for title, *cells in rows}


def kaplan_meier(rows, **options):
    return KaplanMeierFitter().fit(rows["days"] / YEAR, rows["died"], **options)


def cox_ratio(rows, time="days", event="died"):
    frame = rows[[time, event]].assign(treated=rows["arm"] == "Lev+5FU")
    fit = CoxPHFitter().fit(frame, time, event)
    return np.exp([fit.params_.iloc[0], *fit.confidence_intervals_.iloc[0]])


def test_the_readme_shows_the_first_job():
    readme = (ROOT / "README.md").read_text("utf-8")
    (block,) = re.findall(r"^```python\n(.*?)^```", readme, re.MULTILINE | re.DOTALL)
    assert block in (ROOT / "examples/jobs/trial_report.py").read_text("utf-8")


def test_trial_report(job):
    found = job("trial_report", "colon.html", "colon.docx", "colon-forest.png")
    colon, table = found["colon"], word_table("colon.docx")
    assert figures(table["Hazard ratio"][2]) == pytest.approx(cox_ratio(colon), abs=0.015)
    for k, arm in enumerate(["Obs", "Lev+5FU"]):
        curve = kaplan_meier(colon[colon["arm"] == arm])
        limits = curve.confidence_interval_.loc[:5].iloc[-1]
        wanted = 100 * np.r_[curve.predict(5), limits]
        assert figures(table["Survival at 5 years"][k]) == pytest.approx(wanted, abs=0.4)
        area = figures(table["Restricted mean survival to 5 years"][k])[0]
        assert area == pytest.approx(restricted_mean_survival_time(curve, 5), abs=0.015)
        assert table["Median survival"][k].startswith("NR") == (
            curve.median_survival_time_ == np.inf
        )

    for (factor, level), drawn in found["subgroups"].items():
        ratios = np.quantile(drawn.ratio("Lev+5FU", "Obs")["hazard_ratio"], [0.5, 0.025, 0.975])
        assert ratios == pytest.approx(cox_ratio(colon[found["factors"][factor] == level]), 0.04)
    assert len(found["subgroups"]) == 6

    page = Path("colon.html").read_text("utf-8")
    said = re.findall(r"hazard ratio was ([\d.]+)", page)[:2]
    wanted = cox_ratio(colon)[0], cox_ratio(colon, "dfs_days", "dfs_event")[0]
    assert [*map(float, said)] == pytest.approx(wanted, abs=0.01)
    assert "Positive nodes" in page
    assert found["lost"].lost == len(
        colon.query("arm == 'Lev+5FU' and died == 0 and days < 1826.25")
    )


def test_life_years(job):
    found = job("life_years", "life-years.png")
    colon, cure = found["colon"], "Cure after 10 years"
    rates = pd.read_csv("examples/data/us_2014.csv")
    times = np.arange(0, 110, 0.05)
    ages = (colon["age"].to_numpy()[:, None] + 0.5 + times + 0.025).astype(int).clip(max=109)
    male = (colon["sex"] == "male").to_numpy()[:, None]
    hazards = np.where(male, rates["male"].to_numpy()[ages], rates["female"].to_numpy()[ages])
    general = np.exp(-0.05 * (hazards.cumsum(axis=1) - hazards / 2)).mean(axis=0)  # at midpoints
    left = 0.05 * general[200:].sum() / general[199:201].mean()  # the years left, to those at 10

    wanted = {"mean": bs.mean(), "by 10": bs.rmst(10), "alive": bs.survival([8, 10])}
    arms = bs.fit_groups("days", "died", prior=found["scenarios"][cure], **found["study"])
    for k, (arm, drawn) in enumerate(arms.sample(wanted, rng=2).items()):
        curve = kaplan_meier(colon[colon["arm"] == arm])
        assert np.median(drawn["alive"][:, 0]) == pytest.approx(curve.predict(8), abs=0.015)
        lives = drawn["by 10"] + left * drawn["alive"][:, 1]
        assert drawn["mean"] == pytest.approx(lives, rel=0.002)
        shown = figures(found["rows"][cure].iloc[k])
        assert shown == pytest.approx(np.quantile(lives, [0.5, 0.025, 0.975]), abs=0.25)
        area = found["arms"][arm].sample(bs.rmst(8), rng=1)["rmst(8)"].mean()
        assert area == pytest.approx(restricted_mean_survival_time(curve, 8), abs=0.02)
    gains = [figures(row.iloc[2])[0] for row in found["rows"].values()]
    assert 0.7 < gains[0] < min(gains[1:])  # more than in the trial, and least if it wanes


def test_design_and_forecast(job):
    found = job("design", "stopping.png", "forecast.png")
    udca, study, outlook = found["udca"], found["study"], found["outlook"]
    placebo = udca[udca["arm"] == "placebo"]
    months = (placebo["ended"] - placebo["entered"]).dt.days * 12 / YEAR
    median = KaplanMeierFitter().fit(months, placebo["failed"]).median_survival_time_
    assert found["control"].median == pytest.approx(median, abs=1)

    # In a large trial, each arm's log rate is normal, with one over its events as its variance.
    bounds = stats.norm.ppf([look.success for look in study.trial.looks])
    noise = np.random.default_rng(1).standard_normal((200_000, 3, 3))

    def successes(ratios):
        rates, joined = np.log(2) / median * np.array(ratios), np.linspace(0, 36, 150)[:, None]

        def events(date):
            return -np.expm1(-rates * (date - joined).clip(0)).sum(axis=0)

        dates = [
            optimize.brentq(lambda t, n=n: events(t).sum() - n, 0, 99) for n in (120, 180, 240)
        ]
        counts = np.array([events(date) for date in dates])
        logs = (
            np.log(ratios) + (noise * np.diff(counts, axis=0, prepend=0) ** 0.5).cumsum(1) / counts
        )
        z = (logs[..., :1] - logs[..., 1:]) / np.sqrt(1 / counts[:, :1] + 1 / counts[:, 1:])
        return (z > bounds[:, None]).any(axis=(1, 2)).mean()

    assert successes([1, 1, 1]) == pytest.approx(0.025, abs=3 * np.sqrt(0.025 / found["trials"]))
    assert study.power == pytest.approx(successes([1, 0.75, 0.6]), abs=0.025)

    came = udca.loc[udca["failed"] == 1, "ended"].sort_values()
    for date in "1992-06-30", "1992-12-31":
        low, high = np.quantile(outlook.events(date), [0.05, 0.95])
        assert low <= (came <= date).sum() <= high < low + 30
    assert 0.05 < np.mean(outlook.event_time(60) < came.iloc[59].to_datetime64()) < 0.95


def test_reliability(job):
    found = job("reliability", "cracks.docx", "cracks.png", "repairs.docx", "repairs.png")
    cracks, table = found["cracks"].dropna(), word_table("cracks.docx")
    # Every part had the same inspections, so Turnbull's estimate is the share not yet cracked.
    sound = 167 - cracks["parts"].cumsum().set_axis(cracks["upper"])
    for day in 186, 606, 1209:
        wanted = 100 * stats.beta(sound[day], 167 - sound[day]).ppf([0.5, 0.025, 0.975])
        assert figures(table[f"Still sound, {day} days"][0]) == pytest.approx(wanted, abs=0.8)
    b10, low, high = figures(table["B10 life"][0])
    assert b10 == pytest.approx(np.interp(-0.9 * 167, -sound, sound.index), rel=0.05)
    assert 186 < low < b10 < 606 < high < 902
    assert table["B10 life"][0].endswith("*")

    valves, table = found["valves"], word_table("repairs.docx")
    ends, repairs = valves.groupby("id")["time"].max(), valves.query("status == 1")["time"]
    for day in 200, 400, 600:
        nelson = sum(1 / (ends >= time).sum() for time in repairs[repairs <= day])
        count, low, high = figures(table[f"Repairs for each engine, {day} days"][0])
        assert count == pytest.approx(nelson, abs=0.02)
        if day < ends.min() + 20:  # hardly anyone has left, so this is a plain mean
            each = valves.eval(f"status * (time <= {day})").groupby(valves["id"]).sum()
            assert high - low == pytest.approx(2 * 1.96 * each.sem(), rel=0.15)


@pytest.mark.filterwarnings("ignore::lifelines.exceptions.StatisticalWarning")
def test_registry(job):
    found = job("registry", "balance.png", "registry.docx", "patient.png")
    bank, table = found["bank"], word_table("registry.docx")
    columns = pd.get_dummies(bank[found["adjust"]], drop_first=True).astype(float)
    x = np.c_[np.ones(len(bank)), stats.zscore(columns)]
    treated = bank["hormon"].to_numpy()
    slopes = optimize.root(lambda b: x.T @ (treated - special.expit(x @ b)), 0 * x[0]).x
    overlap = abs(treated - special.expit(x @ slopes))
    for k in 0, 1:
        curve = kaplan_meier(bank[treated == k], weights=overlap[treated == k])
        alive = figures(table["Survival at 5 years"][k])[0]
        assert alive == pytest.approx(100 * curve.predict(5), abs=0.3)
        area = figures(table["Restricted mean survival to 10 years"][k])[0]
        assert area == pytest.approx(restricted_mean_survival_time(curve, 10), abs=0.03)

    frame = columns.assign(hormon=treated, years=bank["days"] / YEAR, died=bank["died"])
    cox = CoxPHFitter().fit(frame, "years", "died", strata="receptor_positive")
    her = pd.DataFrame(0.0, [0, 1], cox.params_.index)
    her = her.assign(age=60, meno=1, grade=3, hormon=[0, 1], receptor_positive=1.0)
    wanted = cox.predict_survival_function(her, times=[5]).iloc[0]
    alive = [row.median for row in found["outlook"].rows if row.name == "survival(5)"]
    assert alive[:2] == pytest.approx(wanted.tolist(), abs=0.005)
