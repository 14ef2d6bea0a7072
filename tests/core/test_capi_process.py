"""Compiled callers in a real process: threads, forks, memory and compiled integrands."""

import ctypes
import os
import platform
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from c import binding as c
from numpy.testing import assert_allclose, assert_array_equal
from scipy import LowLevelCallable

import betastacy as bs

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs pthreads and fork")
TESTS = Path(__file__).parents[1]
POSTERIOR = bs.fit("years", "died", data=bs.load_pbc())
PREAMBLE = """
import ctypes, os, resource, sys
import numpy as np
import betastacy as bs
from c import binding as c
callers, table = ctypes.CDLL(sys.argv[1]), ctypes.byref(c.api)
posterior = bs.fit("years", "died", data=bs.load_pbc())
model = c.from_python(posterior)
"""


def library(name, folders):
    path = folders.mktemp(name) / f"{name}.so"
    c.compile_c("-shared", "-fPIC", "-pthread", TESTS / "c" / f"{name}.c", "-o", path, "-lm")
    return str(path)


@pytest.fixture(scope="module")
def callers(tmp_path_factory):
    return library("callers", tmp_path_factory)


@pytest.fixture(scope="module")
def counting(tmp_path_factory):
    if platform.libc_ver()[0] != "glibc":
        pytest.skip("counts glibc's allocations")
    return library("counting", tmp_path_factory)


def in_new_process(script, callers, **variables):
    """The whole numbers that the script prints."""
    paths = os.pathsep.join([str(TESTS), str(Path(bs.__file__).parents[1])])
    environment = {**os.environ, "PYTHONPATH": paths, **variables}
    output = c.run(sys.executable, "-c", PREAMBLE + script, callers, env=environment, timeout=600)
    return list(map(int, output.split()))


def test_eight_c_threads_share_a_posterior_while_another_holds_the_gil(callers):
    script = """
out = np.empty((8, 3000))
assert ctypes.PyDLL(sys.argv[1]).in_threads(table, model, 3000, out.ctypes) == 0
for seed, row in enumerate(out):
    draws = posterior.sample(bs.rmst(10), 3000, method=["exact", "bootstrap"][seed % 2], rng=seed)
    print(np.sum(row == draws["rmst(10)"]))
"""
    assert in_new_process(script, callers) == [3000] * 8


def test_eight_python_threads_share_a_posterior():
    def draw(seed):
        method = "bootstrap" if seed % 2 else "exact"
        return POSTERIOR.sample(bs.mean(), 3000, method=method, rng=seed)["mean"]

    with ThreadPoolExecutor(8) as pool:
        assert_array_equal(list(pool.map(draw, range(8))), list(map(draw, range(8))))


def test_threads_that_share_a_workspace_take_turns():
    """Each call that gets through draws the next piece of the one stream."""
    model, space = c.from_python(POSTERIOR), c.workspace(1, (c.C.RMST, 10))

    def draw(_):
        out = np.empty(500)
        status = c.api.sample(model, space, 500, out, 500)
        assert status in (c.C.OK, c.C.BUSY)
        return None if status else tuple(out)

    with ThreadPoolExecutor(8) as pool:
        found = [*filter(None, pool.map(draw, range(200)))]
    rng = np.random.default_rng(1)
    expected = [tuple(POSTERIOR.sample(bs.rmst(10), 500, rng=rng)["rmst(10)"]) for _ in found]
    assert found
    assert sorted(found) == sorted(expected)


def test_sampling_after_a_fork(callers):
    script = """
def draw():
    return posterior.sample(bs.rmst(10), 30_000, rng=1, workers=2)["rmst(10)"]
before, space = draw(), c.workspace(1, (c.C.RMST, 10))
if os.fork() == 0:
    print(np.sum(draw() == before), np.sum(c.sample(model, space, 30_000)[:, 0] == before))
    sys.stdout.flush()
    os._exit(0)
print(os.wait()[1])
"""
    assert in_new_process(script, callers) == [30_000, 30_000, 0]


@pytest.mark.unsanitized
def test_a_warm_workspace_allocates_nothing(callers, counting):
    script = """
made, repeat, space = ctypes.CDLL(None).blocks_made, callers.repeat, c.workspace(1)
for rounds in 1, 20:
    before = made()
    status = repeat(table, model, space, rounds)
    print(made() - before, status)
"""
    first, status, later, later_status = in_new_process(script, callers, LD_PRELOAD=counting)
    assert first > 0
    assert (later, status, later_status) == (0, 0, 0)


@pytest.mark.unsanitized
def test_memory_is_flat_over_a_million_cycles(callers, counting):
    script = """
made, freed, cycle = ctypes.CDLL(None).blocks_made, ctypes.CDLL(None).blocks_freed, callers.cycle
def resident():
    with open("/proc/self/statm") as pages:
        return int(pages.read().split()[1]) * resource.getpagesize()
for cycles in 1000, 1_000_000:
    size, before, held = resident(), made(), made() - freed()
    assert cycle(table, cycles) == 0
    leaked, blocks = made() - freed() - held, made() - before
print(blocks, leaked, resident() - size)
"""
    blocks, leaked, growth = in_new_process(script, callers, LD_PRELOAD=counting)
    assert blocks > 1_000_000
    assert leaked == 0
    assert growth < 1_000_000  # a byte for each cycle


def low_level(callers, name, *arguments, data=None):
    prototype = ctypes.CFUNCTYPE(ctypes.c_double, *arguments)
    return LowLevelCallable(prototype((name, ctypes.CDLL(callers))), data)


@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"method": "bootstrap"}], ids=str)
def test_low_level_callables(callers, options):
    cap = ctypes.c_double(10)
    data = ctypes.c_void_p(ctypes.addressof(cap))
    root = low_level(callers, "plain", ctypes.c_double)
    capped = low_level(callers, "with_data", ctypes.c_double, ctypes.c_void_p, data=data)
    wanted = {
        "root": bs.expectation(root),
        "numpy": bs.expectation(np.sqrt),
        "capped": bs.expectation(capped),
        "rmst": bs.rmst(10),
        "both": bs.functional(np.divide, root, capped),
    }
    draws = POSTERIOR.sample(wanted, 5000, rng=1, **options)
    assert_allclose(draws["root"], draws["numpy"], rtol=1e-13)
    assert_allclose(draws["capped"], draws["rmst"], rtol=1e-12)
    assert_allclose(draws["both"], draws["root"] / draws["capped"], rtol=1e-13)


def test_bad_low_level_callables(callers):
    with pytest.raises(ValueError, match=r"signature.*not 'double \(int\)'"):
        bs.expectation(low_level(callers, "plain", ctypes.c_int))
    root = bs.expectation(low_level(callers, "plain", ctypes.c_double))
    with pytest.raises(ValueError, match="h returned NaN"):
        bs.rubin([-1, 1]).sample(root)
