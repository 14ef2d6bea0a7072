"""The code has the shape that docs/architecture.md gives it."""

import ast
import pickle
import re
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import betastacy as bs

PACKAGE = Path(__file__).parents[2] / "src/betastacy"  # an installed copy has no Cython files
WHOLE = "betastacy"  # the package itself, whose names only the command may use
STAGES = [
    "_core", "_data", "_priors", "_posterior", "_functionals", "_sampling", "_results", "_models",
    "_trials", "_storage", "plot", "_report", WHOLE, "_cli",
]  # fmt: skip
BELOW_ALL = {"_checks", "_errors", "_message", "_progress", "_version"}
# A cimport is left out. It can reach only the core, and the declarations of the C interface.
CYTHON_IMPORT = re.compile(r"^ *((?:from \S+ )?import (?:\([^)]*\)|.*))", re.MULTILINE)
CLASS = re.compile(r"^ *(?:cdef )?class (\w+)", re.MULTILINE)
SOURCES = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".pyx", ".pxi")]


def imported(source, package):
    """The full name of all that `source` imports, even late or only for type checking."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = ""
            if isinstance(node, ast.ImportFrom):
                start = resolve_name("." * node.level + (node.module or ""), package) + "."
            yield from (start + alias.name for alias in node.names)


def imported_by(path):
    source, package = path.read_text("utf-8"), path.relative_to(PACKAGE).parts[:-1]
    if path.suffix != ".py":  # an included file's imports are those of its module
        source, package = "\n".join(CYTHON_IMPORT.findall(source)), package[:1]
    return imported(source, ".".join([WHOLE, *package]))


def stages_of(names):
    for top, name, *_ in (f"{one}.".split(".") for one in names):
        if top == WHOLE and name not in BELOW_ALL:
            yield name if name in STAGES else WHOLE


def module_of(path):
    parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


def circle_in(imports):
    """Modules that import each other in turn, or None. `imports` has the names that each takes."""

    def holder(name):
        return name if name in imports or not name else holder(name.rpartition(".")[0])

    graph = {module: set(map(holder, names)) - {module} for module, names in imports.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


@pytest.mark.parametrize("stage", [stage for stage in STAGES if (PACKAGE / stage).is_dir()])
def test_imports_point_backwards(stage):
    for path in SOURCES:
        if path.is_relative_to(PACKAGE / stage):
            assert set(stages_of(imported_by(path))) <= set(STAGES[: STAGES.index(stage) + 1]), path


def test_there_is_no_circle_of_imports():
    imports = {module_of(path): list(imported_by(path)) for path in SOURCES}
    assert circle_in(imports) is None


def test_a_circle_would_be_noticed():
    late = "def f():\n    from .a import thing"
    typed = "if TYPE_CHECKING:\n    from . import c"
    sources = {"p.a": "from .b import Thing", "p.b": typed, "p.c": late, "p": "import numpy"}
    imports = {module: list(imported(source, "p")) for module, source in sources.items()}
    assert set(circle_in(imports)) == {"p.a", "p.b", "p.c"}
    assert circle_in(imports | {"p.c": []}) is None


def test_no_class_name_is_used_twice():
    names = Counter(name for path in SOURCES for name in CLASS.findall(path.read_text("utf-8")))
    assert {"Draws", "PosteriorTable"} <= names.keys()
    assert [name for name, count in names.items() if count > 1] == []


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
    assert list(stages_of(imported(source, "betastacy._data"))) == stages


def test_every_folder_is_a_stage():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(STAGES)


@pytest.mark.parametrize("name", sorted(set(bs.__all__) - {"plot"}))
def test_public_names_show_as_users_write_them(name):
    public = getattr(bs, name)
    assert f"{public.__module__}.{public.__qualname__}" == f"betastacy.{name}"
    assert pickle.loads(pickle.dumps(public)) is public
