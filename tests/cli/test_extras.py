"""An optional package that is there but broken gives its own error, and not advice to install."""

import gzip
import sys

import pytest

import betastacy as bs
from betastacy._errors import require

DATA = "time,event\n1,1\n2,0\n3,1\n"
COLUMNS = "--time time --event event"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a package with this code in place of any real one."""
    names = set()

    def loaded():
        return [module for module in sys.modules if module.partition(".")[0] in names]

    def install(name, code):
        names.add(name)
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text(code)
        monkeypatch.syspath_prepend(tmp_path)
        for module in loaded():
            monkeypatch.delitem(sys.modules, module)

    yield install
    for module in loaded():
        del sys.modules[module]


@pytest.mark.parametrize(
    ("code", "kind", "words"),
    [
        ("raise ImportError('DLL load failed')", ImportError, "DLL load failed"),
        ("raise ValueError('dtype size changed')", ValueError, "dtype size changed"),
        ("raise BaseException('panicked')", BaseException, "panicked"),
        ("raise SystemExit('needs AVX')", SystemExit, "needs AVX"),
        ("import its_dependency", ModuleNotFoundError, "its_dependency"),
        ("from . import compiled", ImportError, "compiled"),
        ("", ModuleNotFoundError, "an_extra.part"),
    ],
)
def test_the_cause_is_named_and_chained(install, code, kind, words):
    install("an_extra", code)
    with pytest.raises(ImportError, match=f"an-extra, which is installed but .*{words}") as caught:
        require("an_extra.part", "This")
    assert type(caught.value.__cause__) is kind
    assert "pip install" not in str(caught.value)


def test_an_absent_package_is_to_be_installed():
    with pytest.raises(ModuleNotFoundError, match=r"pip install an-extra$"):
        require("an_extra.part", "This")


@pytest.mark.parametrize("stop", [KeyboardInterrupt, SystemExit])
def test_a_signal_during_an_import_is_not_its_failure(install, stop):
    install("an_extra", f"raise {stop.__name__}(143)")
    with pytest.raises(stop):
        require("an_extra", "This")


@pytest.mark.parametrize(
    ("package", "content", "options"),
    [
        ("pyarrow", b"PAR1\x15", ""),
        ("pyreadstat", b"$FL2", ""),
        ("python_calamine", b"\xd0\xcf\x11\xe0", ""),
        ("matplotlib", DATA, "--plot a.png"),
        ("matplotlib", DATA, "--report a.html"),
    ],
)
def test_the_command_gives_the_cause_in_one_line(command, install, package, content, options):
    install(package, "raise RuntimeError('built for\\nanother NumPy')")
    said = command.refuses(content, f"{COLUMNS} {options}")
    assert "RuntimeError: built for another NumPy" in said


@pytest.mark.parametrize("part", ["style", "ticker", "figure", "backends.backend_svg"])
def test_a_report_names_the_broken_part(monkeypatch, tmp_path, part):
    require("matplotlib.pyplot", "This")
    monkeypatch.setitem(sys.modules, f"matplotlib.{part}", None)
    with pytest.raises(ImportError, match=f"installed but .*matplotlib.{part}"):
        bs.report(bs.fit([1, 2, 3]), bs.rmst(2), tmp_path / "a.html", size=8)


def test_a_missing_decompressor_is_not_blamed_on_the_file(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "gzip", None)
    assert "damaged" not in command.refuses(gzip.compress(DATA.encode()))


@pytest.mark.parametrize("code", ["raise OSError('no colours')", "import no_colours"])
def test_a_broken_tqdm_stops_only_those_who_ask_for_a_bar(command, install, monkeypatch, code):
    install("tqdm", code)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert command.reads(DATA) == (3, 2, 3)
    (line,) = command.said.splitlines()
    assert "colours" in line
    bs.fit([1, 2]).sample(bs.median(), 8)
    with pytest.raises(ImportError, match="colours"):
        bs.fit([1, 2]).sample(bs.median(), 8, progress=True)


def test_an_absent_tqdm_is_not_mentioned(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    command.reads(DATA)
    assert command.said == ""
