"""examples/embedding/ builds against the installed package, and draws what Python draws."""

import importlib
import os
import shutil
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from c.binding import compile_c, run
from numpy.testing import assert_allclose, assert_array_equal

import betastacy as bs

EXAMPLES = Path(__file__).parents[2] / "examples" / "embedding"
POSTERIOR = bs.fit("years", "died", data=bs.load_pbc())


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = shutil.copytree(EXAMPLES, tmp_path_factory.mktemp("examples") / "embedding")
    quick = {**os.environ, "CFLAGS": "-O0", "CXXFLAGS": "-O0"}
    run(sys.executable, "setup.py", "build_ext", "--inplace", cwd=folder, env=quick)
    return folder


def load(name, folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    return importlib.import_module(name)


# On a free-threaded Python, importing an example turns the GIL on.
@pytest.mark.filterwarnings("ignore:The global interpreter lock")
def test_cython(built, monkeypatch):
    draw = load("with_cython", built, monkeypatch).rmst_and_median
    expected = POSTERIOR.sample([bs.rmst(10), bs.median()], 500, rng=3)
    found = draw(POSTERIOR, 10, 500, np.random.default_rng(3))
    assert_array_equal(found.T, [expected["rmst(10)"], expected["median"]])
    with pytest.raises(ValueError, match="argument out of range"):
        draw(POSTERIOR, np.nan, 1, np.random.default_rng(3))


@pytest.mark.filterwarnings("ignore:The global interpreter lock")
def test_cpp(built, monkeypatch):
    gini = load("with_cpp", built, monkeypatch).gini
    ((atoms, weights),) = POSTERIOR.sample_atoms(20, rng=3)
    expected = [w @ abs(x - x[:, None]) @ w for x, w in zip(atoms, weights, strict=True)]
    assert_allclose(np.frombuffer(gini(POSTERIOR, 20, 3)), expected, rtol=1e-9)
    with pytest.raises(ValueError, match="not a single betastacy model"):
        gini("posterior", 20, 3)


def test_a_failed_import_keeps_its_reason(built):
    script = """
try:
    import with_cpp
except ImportError as error:
    print(error, type(error.__cause__).__name__, error.__cause__.__traceback__ is not None)
"""
    environment = {**os.environ, "BETASTACY_SIMD": "abacus"}
    output = run(sys.executable, "-c", script, cwd=built, env=environment)
    assert output.startswith("Could not import betastacy: BETASTACY_SIMD is 'abacus'")
    assert output.split()[-2:] == ["ValueError", "True"]


def test_program(tmp_path):
    setting = sysconfig.get_config_var
    if os.name != "posix" or not setting("Py_ENABLE_SHARED"):
        pytest.skip("needs a shared libpython")
    folder, program = setting("LIBDIR"), tmp_path / "program"
    compile_c(
        f"-isystem{setting('INCLUDEPY')}", EXAMPLES / "program.c", "-o", program,
        f"-L{folder}", f"-Wl,-rpath,{folder}", f"-lpython{setting('LDVERSION')}",
    )  # fmt: skip
    survival, *draws = map(float, run(program, sys.executable).split()[1::2])
    prior = bs.BetaStacy(bs.Weibull(shape=1.5, scale=6))
    posterior = prior.update([1, 2, 2, 3, 5, 8], [1, 0, 1, 1, 0, 1])
    assert_allclose(survival, posterior.sf(5), rtol=1e-14)
    assert_array_equal(draws, posterior.sample(bs.rmst(5), 4, rng=2024)["rmst(5)"])


def test_numba(monkeypatch):
    pytest.importorskip("numba")
    rmst_draws = load("with_numba", EXAMPLES, monkeypatch).rmst_draws
    death, dropout = np.random.default_rng(1).exponential(10, (2, 3, 30))
    times, events = np.minimum(death, dropout), death <= dropout
    prior, rng = bs.BetaStacy(bs.Exponential(mean=10)), np.random.default_rng(2)
    expected = [
        prior.update(*rows).sample(bs.rmst(5), 50, rng=rng)["rmst(5)"]
        for rows in zip(times, events, strict=True)
    ]
    assert_array_equal(rmst_draws(times, events, 10, 5, 50, seed=2), expected)
    with pytest.raises(ValueError, match="A row is invalid"):
        rmst_draws(-times, events, 10, 5, 50, seed=2)
