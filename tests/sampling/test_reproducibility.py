"""One seed gives the same bits for any number of workers and on every instruction set."""

import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from reference.cases import CASES, simulated
from reference.digests import BOUNDED, SAMPLERS, UNBOUNDED, digest, digests

import betastacy as bs
from betastacy._core.kernels import available, in_use

pytestmark = pytest.mark.filterwarnings("ignore::betastacy.BetaStacyWarning")


def run_with(simd, *arguments):
    environment = {**os.environ, "BETASTACY_SIMD": simd}
    environment["PYTHONPATH"] = os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def own_digests():
    return digests()


@pytest.mark.parametrize("simd", [name for name in available if name != in_use])
def test_every_instruction_set_gives_the_same_bits(simd, own_digests):
    result = run_with(simd, "-m", "reference.digests")
    assert result.returncode == 0, result.stderr
    used, found = json.loads(result.stdout)
    assert used == simd
    assert [request for request, own in own_digests.items() if found[request] != own] == []


def test_the_wheels_are_held_to_todays_draws():
    pinned = runpy.run_path(Path(__file__).parents[2] / "wheelhouse-ci/pinned_draws.py")
    remedy = "If the draws were meant to change, pin what wheelhouse-ci/pinned_draws.py prints."
    assert pinned["digest"]() == pinned["PINNED"], remedy


def test_an_instruction_set_that_is_not_there_is_refused():
    result = run_with("sse9", "-c", "import betastacy")
    assert "ValueError: BETASTACY_SIMD is 'sse9'" in result.stderr


@pytest.mark.parametrize(
    ("name", "options"),
    [*(("blend", options) for options in SAMPLERS), ("placebo", {}), ("rubin", {})],
    ids=str,
)
def test_workers_do_not_change_the_bits(name, options):
    model = bs.rubin(simulated(200)[0]) if name == "rubin" else CASES[name].model
    # Wide requests and cheap samplers, so that every call has several chunks of work.
    requests = [[bs.survival(np.linspace(0, 9, 200)), *BOUNDED[2]]]
    if "grid_size" not in options:
        requests.append([bs.rmst(np.arange(200)), *UNBOUNDED[2]])
    sizes = [1100] * len(requests)
    if not options:
        requests += BOUNDED[:2] + UNBOUNDED[:2]
        sizes += [20_001] * 4
    for wanted, size in zip(requests, sizes, strict=True):
        found = {
            digest(model.sample(wanted, size, rng=3, workers=workers, **options).values())
            for workers in (1, 3, -1)
        }
        assert len(found) == 1, wanted


def test_a_progress_bar_does_not_change_the_bits(capsys):
    for size in 5, 30_000:
        shown, quiet = (
            CASES["placebo"].model.sample(bs.mean(), size, rng=3, progress=progress)["mean"]
            for progress in (True, False)
        )
        assert_array_equal(shown, quiet)
    assert not capsys.readouterr().out


def everything(make_rng):
    model = CASES["blend"].model
    return [
        digest(model.sample(bs.rmst(5), 20, rng=make_rng()).values()),
        digest(next(model.sample_atoms(3, rng=make_rng()))),
        digest([model.predict(20, rng=make_rng())]),
        digest(bs.Groups({"a": model}).sample(bs.mean(), 20, rng=make_rng())["a"].values()),
    ]


@pytest.mark.parametrize(
    "seed",
    [0, 1, True, 2**32 - 1, 2**32, 2**64 - 1, 2**64, 10**50, np.uint8(7), [1, 2], np.arange(3)],
    ids=repr,
)
def test_a_seed_stands_for_numpys_default_generator(seed):
    expected = everything(lambda: np.random.default_rng(seed))
    assert everything(lambda: seed) == expected
    assert everything(lambda: np.random.SeedSequence(seed)) == expected
    assert everything(lambda: np.random.PCG64(seed)) == expected


@pytest.mark.parametrize("name", ["PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64"])
def test_any_generator_serves_and_moves_on(name):
    bits = getattr(np.random, name)
    generator = np.random.Generator(bits(5))
    first, second = everything(lambda: generator), everything(lambda: generator)
    assert not set(first) & set(second)
    again = bits(5)
    assert everything(lambda: again) == first


def test_no_seed_gives_fresh_draws_and_different_seeds_differ():
    seeds = [None, None, 0, 1, 2**32, 2**63]
    assert len({one for seed in seeds for one in everything(lambda seed=seed: seed)}) == 4 * 6


def test_a_call_leaves_nothing_behind_for_the_next():
    """Caches and reused buffers must not leak from one request, model or failure into another."""
    requests = [
        (CASES[name].model, wanted, size, options)
        for name in ("placebo", "blend")
        for wanted in BOUNDED
        for size in (1, 7, 300)
        for options in SAMPLERS
    ]

    def drawn(index):
        model, wanted, size, options = requests[index]
        return digest(model.sample(wanted, size, rng=1, **options).values())

    expected = [drawn(index) for index in range(len(requests))]
    for index in np.random.default_rng(0).permutation(len(requests)):
        with pytest.raises(ZeroDivisionError):
            requests[index][0].sample(bs.expectation(lambda t: 1 // 0), 3)
        assert drawn(index) == expected[index]


def test_earlier_draws_are_not_overwritten(rng):
    model, one = CASES["placebo"].model, bs.rmst(10)
    kept = [model.sample(one, 1, rng=rng)[one.name] for _ in range(5)]
    assert np.unique(kept).size == 5


def test_a_function_may_itself_sample():
    model = CASES["blend"].model

    def h(t):
        model.sample(bs.mean(), 3, rng=2)
        return t

    nested, plain = (model.sample(bs.expectation(f), 600, rng=1) for f in (h, np.positive))
    assert_array_equal(nested["expectation"], plain["expectation"])
