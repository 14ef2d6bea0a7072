"""The code has the shape that docs/architecture.md gives it."""

import ast
import pickle
from pathlib import Path

import pytest

import betastacy as bs

PACKAGE = Path(bs.__file__).parent
STAGES = [
    "_core", "_data", "_priors", "_posterior", "_functionals", "_sampling", "_results", "_models",
    "_trials", "_storage", "plot", "_report", "_cli",
]  # fmt: skip


def imported_stages(path):
    package = path.relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == len(package) + 1:
            names = [node.module] if node.module else [alias.name for alias in node.names]
            yield from (name.partition(".")[0] for name in names)


@pytest.mark.parametrize("stage", [stage for stage in STAGES if (PACKAGE / stage).is_dir()])
def test_imports_point_backwards(stage):
    used = {name for path in (PACKAGE / stage).rglob("*.py") for name in imported_stages(path)}
    assert used & set(STAGES[STAGES.index(stage) + 1 :]) == set()


def test_every_folder_is_a_stage():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(STAGES)


@pytest.mark.parametrize("name", sorted(set(bs.__all__) - {"plot"}))
def test_public_names_show_as_users_write_them(name):
    public = getattr(bs, name)
    assert f"{public.__module__}.{public.__qualname__}" == f"betastacy.{name}"
    assert pickle.loads(pickle.dumps(public)) is public
