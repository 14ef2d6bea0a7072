"""Runs the programs and commands in a release's README, manual and examples, and notes the results.

At a release, with that release installed, ``python tests/manual/released_programs.py .`` records
its programs and their results in released/VERSION/. Those files never change.
"""

import contextlib
import io
import json
import re
import shlex
import shutil
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import matplotlib
import matplotlib.pyplot as plt

import betastacy as bs
from betastacy._cli import main

ROOT = Path(__file__).resolve().parents[2]
RELEASED = ROOT / "tests/manual/released"
FIGURES = "mean", "mcse", "lower", "upper"
EXAMPLES = "pbc.py", "borrowing.py", "power.py", "forecasts.py", "reliability.py"  # the quick ones


def programs_in(checkout):
    """Each page's Python blocks and commands on the PBC data, and each example as one step."""
    steps = re.compile(r"^```python\n(.*?)^```|^(betastacy \S*pbc\.csv .*?[^\\]\n)", re.M | re.S)
    for page in checkout / "README.md", *sorted(checkout.glob("docs/*.md")):
        if found := steps.findall(page.read_text("utf-8")):
            yield page.name, [block or command for block, command in found]
    for name in EXAMPLES:
        if (path := checkout / "examples" / name).exists():
            yield name, [path.read_text("utf-8")]


def recorded_programs(version):
    _, *parts = re.split(r"(?m)^#=== (.+)\n", (RELEASED / version / "programs").read_text("utf-8"))
    pairs = zip(parts[::2], parts[1::2], strict=True)
    return {name: steps.split("#---\n") for name, steps in pairs}


def recorded_results(version):
    return json.loads((RELEASED / version / "results.json").read_text("utf-8"))


def figures_of(summary):
    """A summary's rows by their titles, from its `to_dict` or the command's JSON."""
    title = "group", "contrast", "reference", "name", "element"
    return {
        " ".join(str(row[part]) for part in title if row[part] not in (None, "")): [
            float(f"{row[name]:.5g}") if isinstance(row[name], float) else None for name in FIGURES
        ]
        for row in summary["rows"]
    }


def result_of(thing):
    if isinstance(thing, bs.Draws | bs.GroupDraws):
        thing = thing.summary()
    if isinstance(thing, bs.Summary):
        return {"rows": figures_of(thing.to_dict())}
    if type(thing).__name__ == "Study":
        return {"power": thing.power, "trials": thing.trials}
    if hasattr(thing, "risk_table") and hasattr(thing, "events"):
        return {"counts": [round(float(thing.n), 6), round(float(thing.events), 6)]}
    return None


def output_of(arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(arguments) == 0
    return output.getvalue()


def run_command(line):
    arguments = shlex.split(line.replace("\\\n", ""))[1:]
    assert "interval" in output_of(arguments)
    summary = json.loads(output_of([*arguments, "--format", "json"]))
    header = output_of([*arguments, "--format", "csv"]).splitlines()[0]
    fields = [",".join(summary), ",".join(summary["rows"][0]), header]
    return {"command": {"rows": figures_of(summary), "fields": fields}}


def run_python(code, names):
    """What it prints, and the variables that it sets."""
    before = dict(names)
    names["print"] = spy = mock.Mock(wraps=print)
    exec(code, names)
    del names["print"]
    printed = [thing for call in spy.call_args_list for thing in call.args]
    found = {name: result_of(one) for name, one in names.items() if before.get(name) is not one}
    found |= {f"print {k}": result_of(thing) for k, thing in enumerate(printed)}
    # Later lines may be the library's own wording, which a release is free to mend.
    lines = (thing.strip().partition("\n")[0] for thing in printed if isinstance(thing, str))
    words = " ".join(re.findall("[A-Za-z]+", " ".join(lines)))
    return {name: one for name, one in found.items() if one} | ({"words": words} if words else {})


def run(name, steps, folder):
    """The results of a program's steps, which run in an empty folder."""
    shutil.copytree(ROOT / "examples/data", folder / "examples/data")
    shutil.copytree(ROOT / "src/betastacy/data", folder / "src/betastacy/data")
    shutil.copy(ROOT / "src/betastacy/data/pbc.csv", folder)
    matplotlib.use("Agg")
    results, names, given = {}, {"__name__": "__main__"}, set(folder.iterdir())
    arguments = ["--workers", "1"] if '"--workers"' in steps[0] else []
    with contextlib.chdir(folder), mock.patch("sys.argv", [name, *arguments]):
        for k, step in enumerate(steps):
            with warnings.catch_warnings(action="ignore", category=bs.BetaStacyWarning):
                is_command = step.startswith("betastacy ")
                found = run_command(step) if is_command else run_python(step, names)
            results |= {f"{k}: {key}": one for key, one in found.items()}
    plt.close("all")
    return results | {"files": sorted(path.name for path in set(folder.iterdir()) - given)}


def record(checkout):
    programs, lines = dict(programs_in(checkout)), []
    for name, steps in programs.items():
        with tempfile.TemporaryDirectory() as scratch:
            lines.append(f"{json.dumps(name)}: {json.dumps(run(name, steps, Path(scratch)))}")
    folder = RELEASED / bs.__version__
    folder.mkdir()
    text = "".join(f"#=== {name}\n" + "#---\n".join(steps) for name, steps in programs.items())
    (folder / "programs").write_text(text, "utf-8")
    (folder / "results.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
