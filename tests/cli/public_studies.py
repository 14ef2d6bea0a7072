"""The public data sets, for the command and for the library."""

import json
import shlex
from pathlib import Path

import pytest
from refusals import the_error

from betastacy._cli import main

DATA = Path(__file__).parents[2] / "examples" / "data"
COLUMNS = {
    "colon": "--time days --event died",
    "rotterdam": "--time days --event died",
    "retinopathy": "--time months --event blind",
}


class Study:
    """Runs the command on one of them. After a run, `said` is its standard error."""

    def __init__(self, name, capsys):
        self.name, self.capsys, self.path = name, capsys, DATA / f"{name}.csv"
        self.frame = pytest.importorskip("pandas").read_csv(self.path)

    def text(self, options, size=60, status=0):
        line = f"{COLUMNS[self.name]} --size {size} --seed 1 {options}"
        seen = main([str(self.path), *shlex.split(line)])
        out, self.said = self.capsys.readouterr()
        assert seen == status, self.said
        return out

    def json(self, options, size=60):
        return json.loads(self.text(f"{options} --format json", size), parse_constant=pytest.fail)

    def refuses(self, options):
        assert self.text(options, status=2) == ""
        return the_error(self.said)


def figures(rows):
    """Of rows of JSON or of a summary, with no labels."""
    rows = rows if isinstance(rows, list) else rows.to_dict()["rows"]
    keys = "mean", "sd", "median", "lower", "upper"
    return [row[key] for row in rows for key in keys]
