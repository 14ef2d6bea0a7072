"""The command borrows from a second file as the library does from a fitted model."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

import betastacy as bs
from betastacy._cli import main

RNG = np.random.default_rng(1)
OLD, NEW = RNG.exponential(10, 80).round(2), RNG.exponential(10, 60).round(2)
ARM = np.repeat(["control", "drug"], 30)
ONE = "new.csv --time t --event e --rmst 12 --size 50 --seed 1 --format json --history old.csv"
TWO = f"{ONE} --group arm --prior-for control"


def write(name, times, arms=None):
    rows = [f"{t},1" + (f",{arms[i]}" if arms is not None else "") for i, t in enumerate(times)]
    Path(name).write_text("\n".join(["t,e" + ",arm" * (arms is not None), *rows]) + "\n")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write("new.csv", NEW, ARM)
    write("old.csv", OLD)

    def run(line, status=0):
        seen = main(shlex.split(line))
        out, run.err = capsys.readouterr()
        assert seen == status, run.err
        return run.err if status else json.loads(out)

    return run


def rows_of(model):
    return model.sample(bs.rmst(12), 50, rng=1).summary().to_dict()["rows"]


def test_one_group(run):
    expected = bs.Mixture.robust(bs.fit(OLD), 0.5).update(NEW)
    assert run(f"{ONE} --robust 0.5")["rows"] == rows_of(expected)


def test_only_the_named_group_borrows(run):
    result, prior = run(TWO), {"control": bs.Mixture.robust(bs.fit(OLD)), "drug": None}
    assert result["rows"] == rows_of(bs.fit_groups(NEW, group=ARM, prior=prior))
    control, drug = result["groups"]
    assert (control["n"], control["borrowed"]["n"], "borrowed" in drug) == (30, 80, False)


def test_the_other_arms_of_an_earlier_trial_are_left_out(run):
    write("old.csv", OLD, np.repeat(["Control", "old drug"], [50, 30]))
    assert run(TWO)["groups"][0]["borrowed"]["n"] == 50
    write("old.csv", OLD, np.repeat(["placebo", "old drug"], [50, 30]))
    assert "no group 'control' to borrow from" in run(TWO, 2)


def test_arms_are_not_pooled_in_silence(run):
    Path("old.csv").write_bytes("t,e,arm\n1,1,control\n2,1,traité\n".encode("cp1252"))
    assert "--encoding" in run(TWO, 2)
    assert run(f"{TWO} --encoding cp1252")["groups"][0]["borrowed"]["n"] == 1
    Path("old.csv").write_text("t,e,arm,arm\n1,1,control,a\n2,1,drug,b\n")
    assert "are all named 'arm'" in run(TWO, 2)
    write("old.csv", OLD, np.repeat(["control", "drug"], 40))
    Path("new.csv").write_text("t,e,arm,sex\n1,1,control,f\n2,1,drug,f\n")
    run(f"{ONE} --group arm --group sex --prior-for control,f")
    assert "no column 'sex'" in run.err
    assert "every row was borrowed" in run.err


def test_a_saved_fit_gives_what_its_data_do(run):
    one, two = (line.replace("old.csv", "old.betastacy") for line in (ONE, TWO))
    bs.save(bs.fit(OLD), "old.betastacy")
    assert run(one) == run(ONE)
    assert run(two) == run(TWO)
    assert "has its own prior" in run(f"{one} --precision 5", 2)
    bs.save(bs.fit_groups(OLD, group=np.repeat(["Control", "old drug"], [50, 30])), "old.betastacy")
    assert run(two)["groups"][0]["borrowed"]["n"] == 50
    assert "holds the groups" in run(one, 2)
    bs.save(bs.lo(OLD).sample(bs.median(), 5), "old.betastacy")
    assert "holds Draws" in run(one, 2)
    bs.save({"model": bs.fit(OLD), "seed": 1}, "old.betastacy")
    assert "holds dict" in run(one, 2)
    Path("old.betastacy").write_bytes(Path("old.betastacy").read_bytes()[:-30])
    assert run(one, 2).count("old.betastacy") == 1


def test_messages_name_the_file(run):
    write("old.csv", ["", *OLD])
    assert "--history old.csv: " in run(TWO, 2)
    run(f"{TWO} --missing drop")
    assert "In old.csv: rows dropped for missing values: 1." in run.err
    run(f"{TWO} --skip-rows 2-4")
    assert "In old.csv: also left out: --skip-rows (3 rows)." in run.err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{ONE} --group arm", "needs --prior-for"),
        (f"{ONE} --output old.csv", "also the file of --output"),
        (ONE.replace("old.csv", "new.csv"), "the file of new data"),
        (ONE.replace("old.csv", "absent.csv"), "absent.csv"),
        (ONE.replace("--event", "--cause"), "cannot be used with --cause"),
    ],
)
def test_refusals(run, line, words):
    assert words in run(line, 2)


def test_a_file_with_no_groups_is_said_to_be_borrowed_whole(run):
    run(TWO)
    assert "In old.csv: There is no column 'arm'" in run.err
    assert "every row was borrowed" in run.err
    write("old.csv", OLD, np.repeat(["control", "drug"], 40))
    run(TWO)
    assert not run.err


def test_warnings_about_the_file_come_before_a_refusal(run):
    write("old.csv", ["", *OLD[1:]], np.repeat(["placebo", "Placebo"], 40))
    spelling, dropped, error = run(f"{TWO} --missing drop", 2).splitlines()
    assert spelling.startswith("betastacy: warning: In old.csv: ")
    assert "'Placebo'" in spelling
    assert "In old.csv: rows dropped" in dropped
    assert "error: --history old.csv: There is no group 'control'" in error
    write("old.csv", [-1, *OLD])
    whole, error = run(TWO, 2).splitlines()
    assert "every row was borrowed" in whole
    assert "negative" in error


def test_the_files_may_code_the_status_differently(run):
    line = ONE.replace("--event e", "--event e=1")
    Path("old.csv").write_text("t,e\n1,1\n2,2\n3,2\n")
    run(line)
    assert "not among the new data's codes: 2 (2 rows)" in run.err
    run(f"{line} --censor-value 2")
    assert not run.err
    Path("new.csv").write_text("t,e\n4,1\n5,2\n")
    run(line)
    assert not run.err


def test_the_files_may_have_different_units(run):
    weeks = bs.fit(OLD.astype("m8[D]"), unit="weeks")
    bs.save(weeks, "old.betastacy")
    saved = ONE.replace("old.csv", "old.betastacy")
    run(saved)
    assert "the new times were taken to be in weeks" in run.err
    write("new.csv", ["3 days", "20 days"])
    run(ONE)
    assert "the times in old.csv were taken to be in days" in run.err
    assert "--unit weeks" in run(saved, 2)
    run(f"{saved} --unit weeks")
    assert not run.err


def test_the_end_of_the_new_study_is_not_that_of_the_old_in_silence(run):
    Path("old.csv").write_text("t,e\n1,1\n,0\n")
    run(f"{ONE} --follow-up 100")
    assert "--follow-up 100 also served for this file's rows with no end (1)" in run.err


def test_a_saved_fit_is_not_a_table(run):
    bs.save(bs.fit(OLD), "old.betastacy")
    assert "name it with --history" in run("old.betastacy --time t", 2)
