"""The examples in the docstrings, the docs and examples/ all run."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

import betastacy as bs

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MODULES = [
    importlib.import_module(found.name)
    for found in pkgutil.walk_packages(bs.__path__, "betastacy.")
    if not found.name.endswith("__main__")
]
# Public objects say that they are of `betastacy`, and their methods do not, so doctest's own search
# of a module would pass over them.
DOCUMENTED = {
    id(one): one
    for module in MODULES
    for one in vars(module).values()
    if (inspect.isclass(one) or inspect.isfunction(one)) and one.__module__.startswith("betastacy")
}
DOCTESTS = {
    test.docstring: test
    for one in DOCUMENTED.values()
    for test in doctest.DocTestFinder().find(one, module=False, globs={"__name__": "__main__"})
    if test.examples
}.values()


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("test", DOCTESTS, ids=lambda test: test.name)
def test_docstring(test):
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0


@pytest.mark.parametrize("page", [*filter(python_blocks, PAGES)], ids=lambda page: page.name)
def test_page(page):
    shutil.copytree(ROOT / "examples" / "data", "examples/data")
    names = {"__name__": "__main__"}
    for block in python_blocks(page):
        exec(compile(block, page.name, "exec"), names)
    assert names["bs"] is bs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)[^)]*\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(script):
    run = subprocess.run([sys.executable, "-X", "utf8", script], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout
