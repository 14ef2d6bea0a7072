"""The command gives the library's numbers, one message for bad input, and whole files or none."""

import csv
import errno
import io
import json
import os
import re
import select
import shlex
import shutil
import signal
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from refusals import the_error

import betastacy as bs
from betastacy._cli import _analysis, _report, main
from betastacy._errors import warn

PBC = bs.load_pbc()
ONE = "pbc.csv --time days --event status=2 --size 40 --seed 1"
TWO = f"{ONE} --group arm"

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and pipes")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pbc.csv").write_bytes((files("betastacy") / "data" / "pbc.csv").read_bytes())


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        seen = main(shlex.split(line))
        out, run.err = capsys.readouterr()
        assert seen == status, run.err
        if status == 2:
            return the_error(run.err)
        return run.err if status else out

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def arms(**options):
    return bs.fit_groups(PBC["days"], PBC["status"], PBC["arm"], event_value=2, **options)


def rows_of(model, functionals, summary=None, **options):
    draws = model.sample(functionals, size=40, rng=1, **options)
    return draws.summary(**summary or {}).to_dict()["rows"]


def test_every_format_is_the_librarys_summary(run):
    line = f"{TWO} --rmst 3650 --survival 1825 --median --reference placebo"
    draws = arms().sample([bs.rmst(3650), bs.survival(1825), bs.median()], 40, rng=1)
    summary = draws.summary(reference="placebo")
    assert run(line) == f"{summary}\n"
    assert run.err == ""
    assert run(f"{line} --format csv") == summary.to_csv()
    assert strict(run(f"{line} --format json")) == summary.to_dict()


def test_restricted_means_agree_with_kaplan_meier(run):
    rows = strict(run(f"{TWO} --rmst 3652.5 --size 2000 --precision 1e-6 --format json"))["rows"]
    # From R's survRM2, in years.
    for row, years in zip(rows, [7.146493, 7.283416, 7.283416 - 7.146493], strict=True):
        assert row["mean"] == pytest.approx(years * 365.25, abs=5 * row["mcse"])


def test_options_of_the_summary(run):
    line = (
        f"{TWO} --rmst 1000 2000 --rmst 3000 --quantile 0.25 --mean --time-lost 500 --level 0.8 "
        "--reference PLACEBO --contrast both --interval highest-density --margin rmst=-90 "
        "--margin 'rmst(1000)=-30' --format json"
    )
    wanted = [*map(bs.rmst, [1000, 2000, 3000]), bs.quantile(0.25), bs.mean(), bs.time_lost(500)]
    summary = {
        "reference": "placebo",
        "contrast": "both",
        "level": 0.8,
        "interval": "highest-density",
        "margin": {"rmst(1000)": -30, "rmst(2000)": -90, "rmst(3000)": -90},
    }
    assert strict(run(line))["rows"] == rows_of(arms(), wanted, summary)


@pytest.mark.parametrize(
    ("line", "options"),
    [
        ("--method bootstrap --m 900", {"method": "bootstrap", "m": 900}),
        ("--method bootstrap --m auto", {"method": "bootstrap"}),
        ("--method grid --grid-size 50", {"method": "grid", "grid_size": 50}),
        ("--workers -1", {}),
    ],
)
def test_options_of_the_sampler(run, line, options):
    rows = strict(run(f"{TWO} --rmst 3000 {line} --format json"))["rows"]
    assert rows == rows_of(arms(), bs.rmst(3000), **options)


@pytest.mark.parametrize(
    ("spelling", "mean"),
    [
        ("exponential:median=3650", bs.Exponential(median=3650)),
        ("'Weibull: scale=4e3, shape=1.5'", bs.Weibull(shape=1.5, scale=4000)),
        ("log-normal:median=3000,sigma=1", bs.LogNormal(median=3000, sigma=1)),
        ("loglogistic:shape=3,scale=3000", bs.LogLogistic(shape=3, scale=3000)),
        ("gamma:shape=2,scale=2000", bs.Gamma(shape=2, scale=2000)),
        ("gompertz:shape=1e-4,rate=2e-4", bs.Gompertz(shape=1e-4, rate=2e-4)),
        ("piecewise:breaks=900,rates=1e-4,3e-4", bs.PiecewiseExponential([900], [1e-4, 3e-4])),
        ("discrete:points=900,5000,probabilities=.5,.5", bs.Discrete([900, 5000], [0.5, 0.5])),
    ],
)
def test_prior_families(run, spelling, mean):
    line = f"{TWO} --rmst 3000 --prior {spelling} --precision 20 --format json"
    assert strict(run(line))["rows"] == rows_of(arms(prior=bs.BetaStacy(mean, 20)), bs.rmst(3000))


def test_priors_built_on_the_default(run):
    default = arms()["placebo"].prior
    stated = bs.BetaStacy(bs.Exponential(median=3000), 50)
    spelled = "--prior exponential:median=3000 --precision 50"
    for line, prior in {
        "--precision 5": 5,
        "--precision 50 2 --precision-breaks 900": default.with_precision(bs.Steps([900], [50, 2])),
        f"{spelled} --prior-for placebo": {"placebo": stated, "D-penicillamine": default},
        f"{spelled} --robust 0.25": bs.Mixture.robust(stated, 0.25),
    }.items():
        rows = strict(run(f"{TWO} --rmst 3000 {line} --format json"))["rows"]
        assert rows == rows_of(arms(prior=prior), bs.rmst(3000))


@pytest.mark.parametrize("group", [None, "arm"])
def test_competing_risks(run, group):
    line = "pbc.csv --time days --cause status --incidence 1825 --time-lost 3650 --size 40 --seed 1"
    out = run(f"{line} --format json --plot risks.png" + " --group arm" * bool(group))
    wanted = [*(bs.incidence(1825, k) for k in (1, 2)), *(bs.time_lost(3650, k) for k in (1, 2))]
    model = bs.fit_competing("days", "status", group=group, data=PBC)
    assert strict(out)["rows"] == rows_of(model, wanted)
    assert Path("risks.png").read_bytes().startswith(b"\x89PNG")


def test_given(run, monkeypatch):
    line = "pbc.csv --time days --cause status --given 900 --survival 2000 --incidence 2000 --mean"
    wanted = [bs.survival(2000, given=900), bs.residual_life(900)]
    wanted += [bs.incidence(2000, cause, given=900) for cause in (1, 2)]
    saved = []
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig", lambda self, *_, **__: saved.append(self)
    )
    rows = strict(run(f"{line} --size 40 --seed 1 --format json --plot a.png"))["rows"]
    assert rows == rows_of(bs.fit_competing("days", "status", data=PBC), wanted)
    assert saved[0].axes[0].get_xlim()[0] == 900


def test_landmarks_discounts_and_average_hazards(run):
    line = f"{TWO} --given 900 --rmst 3000 --discount 1e-4 --quantile 0.2 --average-hazard 3000"
    wanted = [bs.rmst(3000, given=900, discount=1e-4), bs.quantile(0.2, given=900)]
    wanted += [bs.average_hazard(3000, given=900)]
    assert strict(run(f"{line} --format json"))["rows"] == rows_of(arms(), wanted)


def test_warnings_of_a_robust_prior_and_of_causes(run):
    run(f"{ONE} --prior exponential:median=10 --precision 50 --robust 0.2")
    assert "disagree in scale" in run.err
    Path("two.csv").write_text("t,status\n1,1\n2,2\n")
    run("two.csv --time t --cause status --size 9")
    assert run.err.endswith("with --censor-value CODE.\n")


def test_event_columns_entry_and_counts(run):
    Path("d.csv").write_text("t,CNSR,died,how,e,n\n1,0,Yes,a,0,2\n2,2,no,b,1,.5\n3,0,YES,c,1,1\n")
    line = "d.csv --time t --entry e --counts n --rmst 3 --size 40 --seed 1 --format json"
    model = bs.fit([1, 2, 3], [1, 0, 1], entry=[0, 1, 1], counts=[2, 0.5, 1])
    for status in "--censored cnsr", "--event died", "--event how=a,C", "--event CNSR=0":
        assert strict(run(f"{line} {status}"))["rows"] == rows_of(model, bs.rmst(3))
        assert run.err == ""


def test_warnings_are_plain_lines(run):
    Path("d.csv").write_text("t,CNSR\n1,0\n2,1\n")
    run("d.csv --time t --event CNSR --size 9")
    assert run.err.startswith("betastacy: warning: event (column 'CNSR') is named like a censoring")
    assert "pass it as --censored" in run.err
    assert "confirm with --event CNSR=1" in run.err
    assert run.err.count("\n") == 1


@pytest.mark.parametrize("form", ["table", "csv", "json"])
@pytest.mark.parametrize(
    ("more", "status"), [("", 0), ("--output a --report a.html", 0), ("--margin rmst=1", 2)]
)
def test_a_warning_is_printed_once_whatever_follows(run, form, more, status):
    Path("d.csv").write_text("t,e,g\n1,1,drug\n2,0,drug\n3,1,Drug\n")
    run(f"d.csv --time t --event e --group g --size 9 --format {form} {more}", status)
    assert len(re.findall("^betastacy: warning: .*'Drug'", run.err, re.MULTILINE)) == 1


def test_a_warning_from_the_last_step_is_printed(run, monkeypatch):
    monkeypatch.setattr(_report, "write_page", lambda *_: warn("The page is odd."))
    run(f"{ONE} --report page.html")
    assert run.err == "betastacy: warning: The page is odd.\n"


def test_csv_states_dropped_rows_beside_the_table(run):
    Path("d.csv").write_text("t,e\n1,0\n2,\n")
    run("d.csv --time t --event e --missing drop --format csv --size 9")
    assert "note: Rows dropped for missing values: 1\n" in run.err
    assert "Resting on the prior's tail" in run.err


def test_file_may_follow_a_list_of_numbers(run):
    assert run(f"{ONE.removeprefix('pbc.csv')} --rmst 5 9 pbc.csv") == run(f"{ONE} --rmst 5 9")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("pbc.csv", "--time --start is required"),
        ("absent.csv --time days", "absent.csv: No such file"),
        ("pbc.csv --time days --event status", "codes 0, 1, 2"),
        ("pbc.csv --time days --event status", "with --event status=CODE"),
        ("pbc.csv --time days --event status=9", "never equals 9"),
        ("pbc.csv --time days --event status=", "lacks a code"),
        ("pbc.csv --time days --event days", "both name the column"),
        ("pbc.csv --time days --entry id --event status=2", "at or after time"),
        ("pbc.csv --time days --cause arm", "'D-penicillamine' at line 2"),
        ("pbc.csv --start days", "--start needs --end"),
        (f"{ONE} --censored id", "not allowed with"),
        (f"{ONE} --rmts 5", "unrecognized"),
        (f"{ONE} --rmst 2,5", "'2,5' is not a finite number"),
        (f"{ONE} --rmst -1", "--rmst: "),
        (f"{ONE} --quantile 50", "--quantile: "),
        (f"{ONE} --level 95", "between 0 and 1"),
        (f"{ONE} --seed -1", "--seed"),
        (f"{ONE} --size 0", "--size"),
        (f"{ONE} --workers 0", "--workers"),
        (f"{ONE} --m 100", "--m needs --method bootstrap"),
        (f"{ONE} --incidence 5", "--incidence needs --cause"),
        (f"{ONE} --reference placebo", "--reference needs --group"),
        (f"{TWO} --reference control", "groups: 'D-penicillamine', 'placebo'"),
        (f"{TWO} --margin rmst=1", "the summaries are 'median'"),
        (f"{ONE} --prior normal:mean=1", "unknown family"),
        (f"{ONE} --prior weibull:shape=1", "weibull:shape=X,scale=X"),
        (f"{ONE} --prior exponential:median=-1", "--prior exponential: "),
        (f"{ONE} --precision -1", "precision"),
        (f"{ONE} --precision 1 2", "one more value than --precision-breaks"),
        (f"{ONE} --precision 1 2 --precision-breaks 0", "--precision-breaks must be positive"),
        (f"{TWO} --prior-for placebo", "needs --prior or --precision"),
        (f"{TWO} --prior-for control --precision 5", "--prior-for 'control' is not one of"),
        (f"{ONE} --prior discrete:points=5,probabilities=1 --robust .2", "continuous --prior"),
        ("pbc.csv --time days --cause status --prior exponential:mean=9 --robust .2", "--cause"),
        (f"{TWO} --method grid", "such as --rmst. This was in group 'D-penicillamine'"),
        (f"{ONE} --encoding hex", "not a text encoding"),
        (f"{ONE} --sheet one", "not one"),
        (f"{ONE} --plot curves.docx", "must end in one of"),
        (f"{ONE} --discount 0.03", "--discount needs --rmst"),
        (f"{ONE} --given 9 --rmst 5", "--rmst 5 is before --given 9"),
        (f"{ONE} --where arm", "is not COLUMN=VALUE"),
        (f"{ONE} --skip-rows 3-2", "not a list of rows"),
        ("pbc.csv --time days --censor-value 0", "--censor-value needs --event or --cause"),
        (f"{ONE} --given 9 --survival 5", "--survival 5 is before --given 9"),
        (f"{ONE} --given -1 --mean", "--given must not be negative"),
        (f"{ONE} --given 9000 --mean --plot a.png", "--given must be before the horizon"),
        (f"{ONE} --plot absent/curves.png", "does not exist"),
        (f"{ONE} --output .", "needs the name of a file"),
        (f"{ONE} --output a.csv --save-draws ./a.csv", "both name"),
        (f"{ONE} --save-draws ./pbc.csv", "would overwrite the input"),
    ],
)
def test_bad_input_gets_one_message(run, line, cause):
    assert cause in run(line, status=2)
    assert os.listdir() == ["pbc.csv"]


def test_saved_draws_are_the_librarys(run):
    run(f"{TWO} --rmst 3000 --median --save-draws draws.csv")
    joint = arms().sample([bs.rmst(3000), bs.median()], 40, rng=1)
    header, *rows = csv.reader(Path("draws.csv").read_text().splitlines())
    assert header == ["group", "draw", "rmst(3000)", "median"]
    for label, draws in joint.items():
        saved = np.array([row[1:] for row in rows if row[0] == label], float)
        np.testing.assert_array_equal(saved.T, [range(1, 41), *draws.values()])
    run(f"{ONE} --save-draws draws.csv")
    assert Path("draws.csv").read_text().startswith("draw,median\n1,")


def test_labels_stay_text(run):
    import matplotlib

    labels = ["$x_1$", "<b>", "=1+1", "_control"]
    Path("d.csv").write_text("t,e,g\n" + "".join(f"1,1,{g}\n2,0,{g}\n" for g in labels))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        out = run(
            "d.csv --time t --event e --group g --size 40 --format csv --save-draws draws.csv "
            "--plot curves.svg"
        )
    for text in out, Path("draws.csv").read_text():
        written = {row["group"] for row in csv.DictReader(io.StringIO(text))}
        assert written == {"$x_1$", "<b>", "'=1+1", "_control"}
    for label in "$x_1$", "&lt;b&gt;", "=1+1", "_control":
        assert f">{label}<" in Path("curves.svg").read_text(encoding="utf-8")


OUTPUTS = f"{ONE} --save-draws draws.csv --output summary.txt"


def assert_untouched():
    assert sorted(os.listdir()) == ["draws.csv", "pbc.csv"]
    assert Path("draws.csv").read_text() == "old"


def test_outputs_replace_old_files(run):
    Path("summary.txt").write_text("old")
    assert run(OUTPUTS) == ""
    assert Path("summary.txt").read_text(encoding="utf-8") == run(ONE)
    assert sorted(os.listdir()) == ["draws.csv", "pbc.csv", "summary.txt"]


def full_disk():
    raise OSError(errno.ENOSPC, "No space left")


@pytest.mark.parametrize(
    ("fail", "status"),
    [
        (full_disk, 2),
        (lambda: signal.default_int_handler(signal.SIGINT, None), 130),
        (lambda: signal.raise_signal(signal.SIGTERM), 143),
    ],
)
def test_failure_while_writing_the_second_output(run, monkeypatch, fail, status):
    def half_written(draw, path, file):
        file.write(b"half")
        fail()

    Path("draws.csv").write_text("old")
    monkeypatch.setattr(_report, "save_plot", half_written)
    message = run(f"{OUTPUTS} --plot curves.png", status)
    assert message == ("betastacy: error: curves.png: No space left.\n" if status == 2 else "")
    assert_untouched()


def test_failure_while_moving_the_second_output_into_place(run, monkeypatch):
    def locked(source, target, replace=os.replace):
        if target.endswith("summary.txt"):
            raise PermissionError(errno.EACCES, "In use by another program")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    run(OUTPUTS, status=2)
    assert os.listdir() == ["pbc.csv"]
    Path("draws.csv").write_text("old")
    assert "summary.txt: In use" in run(OUTPUTS, status=2)
    assert_untouched()


@posix_only
def test_links_and_permissions(run, monkeypatch):
    os.symlink("pbc.csv", "alias.csv")
    assert "overwrite the input" in run(f"{ONE} --output alias.csv", status=2)
    with open("pbc.csv") as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert "overwrite the input" in run("--time days --output pbc.csv", status=2)
    Path("private.txt").touch(0o600)
    os.symlink("private.txt", "link.txt")
    run(f"{ONE} --output link.txt")
    assert os.path.islink("link.txt")
    assert "median" in Path("private.txt").read_text()
    assert os.stat("private.txt").st_mode & 0o777 == 0o600


def test_redirected_output_is_not_replaced(run, monkeypatch):
    Path("draws.csv").write_text("old")
    with open("draws.csv", "a") as log, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", log)
        assert "redirected" in run(OUTPUTS, status=2)
    assert_untouched()


def test_plot_without_its_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install matplotlib" in run(f"{ONE} --plot curves.png", status=2)


def test_progress_only_on_a_terminal(run, monkeypatch):
    asked = []

    def recorded(options, sampling=_analysis.sampling):
        asked.append(sampling(options)["progress"])
        return sampling(options)

    monkeypatch.setattr(_analysis, "sampling", recorded)
    run(ONE)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    run(ONE)
    run(f"{ONE} --no-progress")
    assert asked == [False, True, False]


@posix_only
def test_long_run_shows_progress_and_stops_at_ctrl_c():
    import termios

    Path("draws.csv").write_text("old")
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    line = f"{OUTPUTS} --mean --precision 1e4 --size 1e6 --method exact"
    with subprocess.Popen(
        [sys.executable, "-m", "betastacy", *line.split()],
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # CI may ignore it
    ) as process:
        try:
            seen = b""
            while b"draws/s" not in seen:
                assert select.select([screen], [], [], 60)[0], seen
                seen += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
    while select.select([screen], [], [], 0)[0]:
        seen += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert b"Traceback" not in seen
    assert_untouched()


MANUAL = (Path(__file__).parents[2] / "docs" / "command.md").read_text("utf-8")
SHOWN = re.findall(r"^betastacy (.*)", MANUAL.replace("\\\n", ""), re.MULTILINE)


def test_the_manuals_commands_run(run):
    assert len(SHOWN) == MANUAL.count("```sh")
    for name in "rotterdam.csv", "us_2014.csv", "cracks.csv", "cgd.csv", "returns.csv":
        shutil.copy(Path(__file__).parents[2] / "examples" / "data" / name, ".")
    for line in SHOWN:
        assert "interval" in run(line)
        assert run.err == ""


def test_the_manual_has_every_option(run):
    in_help, in_manual = (set(re.findall(r"--[a-z][a-z-]*", t)) for t in (run("--help"), MANUAL))
    assert in_help == in_manual


def test_help_and_version(run):
    assert "--event COLUMN[=CODE]" in run("--help")
    assert run("--version") == f"betastacy {bs.__version__}\n"


def test_pipes_carry_utf8_in_any_locale():
    options = ["--time", "t", "--event", "e", "--group", "g", "--size", "9"]
    done = subprocess.run(
        [sys.executable, "-m", "betastacy", *options],
        input="t,e,g\n1,1,対照\n".encode(),
        capture_output=True,
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert "対照".encode() in done.stdout


@posix_only
def test_closed_pipe_is_quiet_and_keeps_the_files():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "betastacy", *ONE.split(), "--save-draws", "draws.csv"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")
    assert Path("draws.csv").read_text().count("\n") == 41
