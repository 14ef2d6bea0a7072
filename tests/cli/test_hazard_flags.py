"""The hazard ratio and the log-rank test, against the library and R's survival 3.5-3."""

import json
import math

import pytest
from public_studies import Study

import betastacy as bs
from betastacy._cli import main

CAUSES = "t,c,g\n" + "".join(f"{i + 1},{i % 3},{'ab'[i % 5 < 2]}\n" for i in range(60))


@pytest.fixture
def colon(capsys):
    return Study("colon", capsys)


def test_the_ratio_is_drawn_with_the_other_summaries(colon):
    arms = bs.fit_groups("days", "died", "arm", data=colon.frame)
    wanted = [bs.rmst(900), bs.hazard_ratio(), *(bs.hazard_ratio(until=t) for t in (365, 730))]
    summary = arms.sample(wanted, 60, rng=1).summary(reference="Obs")
    line = "--group arm --reference obs --rmst 900 --hazard-ratio --hazard-ratio-until 365 730"
    assert colon.text(line) == f"{summary}\n"


@pytest.mark.parametrize(
    ("strata", "log_ratio", "statistic"),
    [("", -0.372809, 9.965666), ("--strata node4", -0.375961, 10.10803)],
)
def test_rs_values(colon, strata, log_ratio, statistic):
    result = colon.json(f"--group arm --reference Obs --hazard-ratio --logrank {strata}", 4000)
    (row,), (test,) = result["rows"], result["logrank"]
    assert (row["name"], row["contrast"]) == ("hazard_ratio", "ratio")
    assert math.log(row["median"]) == pytest.approx(log_ratio, abs=0.012)
    assert (test["cause"], test["df"]) == (None, 1)
    assert test["statistic"] == pytest.approx(statistic, abs=1e-5)
    assert test["pvalue"] == pytest.approx(math.erfc(math.sqrt(statistic / 2)), rel=1e-4)


def test_the_test_only_adds_to_each_format(colon):
    told = "Log-rank test: χ² = 9.97 on 1 df, p-value 0.002\n"
    plain = "--group arm --rmst 900"
    assert colon.text(f"{plain} --logrank") == f"{colon.text(plain)}\n{told}"
    *fields, (last, _) = colon.json(f"{plain} --logrank").items()
    assert (fields, last) == ([*colon.json(plain).items()], "logrank")
    assert colon.text(f"{plain} --format csv") == colon.text(f"{plain} --format csv --logrank")
    assert colon.said.endswith(f"betastacy: note: {told}")


@pytest.mark.parametrize("name", ["hazard_ratio", "hazard-ratio"])
def test_a_margin_is_for_the_ratio(colon, name):
    rows = colon.json(f"--group arm --rmst 900 --hazard-ratio --margin {name}=1.45", 400)["rows"]
    assert [row["margin"] for row in rows] == [None, None, None, 1.45]
    assert 0.35 < rows[-1]["p_margin"] < 0.65


def test_each_cause_has_its_own(command):
    line = "--time t --cause c --group g --hazard-ratio --logrank"
    result = json.loads(command.output(CAUSES, f"{line} --format json"))
    t, c, g = zip(*(row.split(",") for row in CAUSES.split()[1:]), strict=True)
    arms = bs.fit_competing([*map(int, t)], [*map(int, c)], group=list(g))
    draws = arms.sample([bs.hazard_ratio(cause=k) for k in (1, 2)], 8, rng=1)
    assert result["rows"] == draws.summary().to_dict()["rows"]
    assert result["logrank"] == [{"cause": k, **arms.logrank(cause=k)._asdict()} for k in (1, 2)]
    assert "Log-rank test (2): χ²" in command.output(CAUSES, line)


def test_the_file_may_follow_either_flag(command, capsys):
    command.path.write_text(CAUSES)
    for flags in "--hazard-ratio", "--hazard-ratio-until 30":
        assert (
            main([*f"--time t --cause c --group g --size 8 {flags}".split(), str(command.path)])
            == 0
        )
        assert "hazard_ratio(" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--hazard-ratio", "--hazard-ratio needs --group"),
        ("--hazard-ratio-until 9", "--hazard-ratio-until needs --group"),
        ("--logrank", "--logrank needs --group"),
        ("--group arm --hazard-ratio --given 0", "--hazard-ratio cannot be used with --given"),
        ("--group arm --hazard-ratio-until 9 --given 1", "-until cannot be used with --given"),
        ("--group arm --logrank --given 1", "--logrank cannot be used with --given"),
        ("--group arm --hazard-ratio --method grid", "grid cannot be used with --hazard-ratio"),
        ("--group arm --hazard-ratio-until -1", "--hazard-ratio-until: until must be"),
        ("--group arm --logrank --adjust node4", "log-rank test is for independent subjects"),
    ],
)
def test_refusals(colon, options, expected):
    assert expected in colon.refuses(options)


def test_borrowed_subjects_count_in_the_ratio_alone(colon, tmp_path):
    colon.frame[::3].to_csv(earlier := tmp_path / "earlier.csv", index=False)
    line = "--group arm --hazard-ratio --logrank"
    plain = colon.json(line, 2000)
    borrowing = colon.json(f"{line} --history '{earlier}' --prior-for Obs", 2000)
    assert borrowing["logrank"] == [pytest.approx(plain["logrank"][0])]
    assert borrowing["rows"][0]["sd"] < plain["rows"][0]["sd"]


def test_groups_that_never_meet_name_the_flag(command):
    content = "s,t,e,g\n0,2,1,a\n0,9,1,a\n5,8,1,b\n5,9,1,b\n"
    line = "--time t --event e --entry s --group g --hazard-ratio-until 3"
    assert "--hazard-ratio-until must not be too early" in command.refuses(content, line)
