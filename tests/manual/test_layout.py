"""The code has the shape that docs/architecture.md gives it."""

import ast
import pickle
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

import betastacy as bs

PACKAGE = Path(bs.__file__).parent
WHOLE = "betastacy"  # the package itself, whose names only the command may use
STAGES = [
    "_core", "_data", "_priors", "_posterior", "_functionals", "_sampling", "_results", "_models",
    "_trials", "_storage", "plot", "_report", WHOLE, "_cli",
]  # fmt: skip
BELOW_ALL = {"_checks", "_errors", "_progress", "__version__"}
# A cimport is left out. It can reach only the core, and the declarations of the C interface.
CYTHON_IMPORT = re.compile(r"^ *((?:from \S+ )?import (?:\([^)]*\)|.*))", re.MULTILINE)


def imported_stages(source, package):
    """Those that the imports in `source` name, whether they are relative or absolute."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = ""
            if isinstance(node, ast.ImportFrom):
                start = resolve_name("." * node.level + (node.module or ""), package) + "."
            for alias in node.names:
                top, name, *_ = f"{start}{alias.name}.".split(".")
                if top == WHOLE and name not in BELOW_ALL:
                    yield name if name in STAGES else WHOLE


def stages_used_by(path):
    source, package = path.read_text("utf-8"), path.relative_to(PACKAGE).parts[:-1]
    if path.suffix != ".py":  # an included file's imports are those of its module
        source, package = "\n".join(CYTHON_IMPORT.findall(source)), package[:1]
    return set(imported_stages(source, ".".join([WHOLE, *package])))


@pytest.mark.parametrize("stage", [stage for stage in STAGES if (PACKAGE / stage).is_dir()])
def test_imports_point_backwards(stage):
    for path in (PACKAGE / stage).rglob("*"):
        if path.suffix in (".py", ".pyx", ".pxi"):
            assert stages_used_by(path) <= set(STAGES[: STAGES.index(stage) + 1]), path


@pytest.mark.parametrize(
    ("source", "stages"),
    [
        ("from .._models._fit import fit", ["_models"]),
        ("from .. import plot, fit", ["plot", WHOLE]),
        ("from ._events import read", ["_data"]),
        ("import betastacy as bs", [WHOLE]),
        ("import numpy, betastacy._cli._report", ["_cli"]),
        ("from betastacy._trials import Trial", ["_trials"]),
        ("def late():\n    from betastacy import _report, fit", ["_report", WHOLE]),
        ("from betastacy._errors import warn; from scipy import plot", []),
    ],
)
def test_every_form_of_import_is_seen(source, stages):
    assert list(imported_stages(source, "betastacy._data")) == stages


def test_every_folder_is_a_stage():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(STAGES)


@pytest.mark.parametrize("name", sorted(set(bs.__all__) - {"plot"}))
def test_public_names_show_as_users_write_them(name):
    public = getattr(bs, name)
    assert f"{public.__module__}.{public.__qualname__}" == f"betastacy.{name}"
    assert pickle.loads(pickle.dumps(public)) is public
