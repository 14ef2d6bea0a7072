"""Simulation studies: the same results wherever they run, and what happens when they fail."""

import asyncio
import itertools
import multiprocessing
import os
import re
import runpy
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from textwrap import indent

import numpy as np
import pytest
from reference.cases import pbc
from reference.montecarlo import assert_ks, assert_uncorrelated
from studies import STEP, Awkward, die, fatal_once, fussy, read, uniform, values

import betastacy as bs
from betastacy._trials import _pool


@pytest.fixture(scope="module")
def serial():
    return values(bs.simulate(STEP, 60, rng=1, workers=1))


def check_failure(**where):
    numbers = np.array(bs.simulate(uniform, 400, rng=2, workers=1))
    index = int(np.flatnonzero(numbers < 0.05)[0])
    with pytest.raises(bs.ReplicateError, match=f"Replicate {index} raised Awkward") as caught:
        bs.simulate(fussy, 400, rng=2, chunk_size=7, **where)
    error = caught.value
    assert error.index == index
    assert f"default_rng({error.seed})" in str(error)
    assert isinstance(error.__cause__, Awkward) or "in fussy" in error.__notes__[0]
    with pytest.raises(Awkward, match=str(numbers[index])):
        fussy(np.random.default_rng(error.seed))


class TestInOneProcess:
    def test_streams_are_independent(self, rng):
        first, second = (np.array(bs.simulate(uniform, 3000, rng=rng, workers=1)) for _ in range(2))
        assert_ks(first, lambda u: u)
        assert_uncorrelated(first[1:], first[:-1])
        assert not set(first) & set(second)

    def test_a_longer_study_extends_a_shorter(self, serial):
        assert np.array_equal(values(bs.simulate(STEP, 9, rng=1, workers=1)), serial[:9])

    def test_threads_are_left_open(self, serial):
        with ThreadPoolExecutor(2) as pool:
            assert np.array_equal(values(bs.simulate(STEP, 60, rng=1, executor=pool)), serial)
            check_failure(executor=pool)

    def test_failure(self):
        check_failure(workers=1)

    def test_progress_counts_replicates(self, monkeypatch):
        steps = []
        monkeypatch.setattr("tqdm.auto.tqdm.update", lambda _, count: steps.append(count))
        with ThreadPoolExecutor(1) as pool:
            bs.simulate(uniform, 25, executor=pool, chunk_size=10, progress=True)
        assert steps == [10, 10, 5]

    @pytest.mark.parametrize(
        ("arguments", "error"),
        [
            ({"step": 3}, TypeError),
            ({"replicates": 0}, ValueError),
            ({"replicates": 1e12}, ValueError),
            ({"workers": 0}, ValueError),
            ({"chunk_size": 2.5}, ValueError),
            ({"rng": "seed"}, TypeError),
            ({"executor": "dask"}, TypeError),
        ],
    )
    def test_refusals_name_the_argument(self, arguments, error):
        with pytest.raises(error, match=next(iter(arguments))):
            bs.simulate(**{"step": uniform, "replicates": 5, **arguments})


class TestOnLocalCores:
    @pytest.mark.parametrize("chunk_size", [None, 7, 1000])
    def test_results_are_those_of_a_serial_run(self, serial, chunk_size):
        study = bs.simulate(lambda rng: STEP(rng), 60, rng=1, workers=2, chunk_size=chunk_size)
        assert np.array_equal(values(study), serial)

    def test_the_work_is_done_elsewhere(self):
        assert os.getpid() not in bs.simulate(lambda _: os.getpid(), 4, workers=2)

    def test_failure_leaves_no_process_behind(self):
        before = set(multiprocessing.active_children())
        check_failure(workers=2)
        assert set(multiprocessing.active_children()) <= before

    def test_a_daemon_runs_the_study_itself(self, serial):
        with multiprocessing.get_context(_pool.START_METHOD).Pool(1) as pool:
            study = pool.apply(bs.simulate, (STEP, 60), {"rng": 1, "workers": 2})
        assert np.array_equal(values(study), serial)

    def test_a_worker_that_dies(self):
        with pytest.raises(RuntimeError, match="worker process ended early"):
            bs.simulate(lambda _: die(), 4, workers=2)

    def test_a_result_that_cannot_be_sent_back(self):
        with pytest.raises(TypeError, match="cannot pickle"):
            bs.simulate(lambda _: threading.Lock(), 4, workers=2)


class TestWithoutFork:
    """As on macOS and Windows."""

    START = "import betastacy as bs, betastacy._trials._pool as pool; pool.START_METHOD = 'spawn'\n"
    BARE = "import sys; sys.modules['cloudpickle'] = None\n"
    STEP = "def step(rng): return rng.random()\n"
    WRONG = "def step(rng): return 0\n"
    GUARD = "if __name__ == '__main__':\n"
    STUDY = "print(bs.simulate(step, 4, rng=1, workers=2))\n"
    RIGHT = f"{bs.simulate(uniform, 4, rng=1, workers=1)}\n"

    @pytest.fixture
    def run(self, tmp_path):
        """What a script prints, or else the last line of its error."""

        def run(top, guarded="", how="file"):
            code = self.START + top + (guarded and self.GUARD + indent(guarded, "    "))
            (tmp_path / "study.py").write_text(code)
            words = {"file": [tmp_path / "study.py"], "-c": ["-c", code], "stdin": ["-"]}[how]
            done = subprocess.run(
                [sys.executable, *words], input=code, capture_output=True, text=True, timeout=120
            )
            run.said = done.stderr
            return done.stderr.splitlines()[-1] if done.returncode else done.stdout + done.stderr

        return run

    @pytest.mark.parametrize("how", ["file", "-c", "stdin"])
    def test_a_step_and_its_result_that_workers_cannot_import(self, run, how):
        study = (
            "class Result:\n"
            "    def __init__(self, value): self.value = value\n"
            "def step(rng): return Result(rng.random())\n"
            "results = bs.simulate(step, 4, rng=1, workers=2)\n"
            "print([one.value for one in results if type(one) is Result])\n"
        )
        assert run("", study, how) == self.RIGHT

    def test_a_step_that_is_defined_again_under_the_guard(self, run):
        assert run(self.WRONG, self.STEP + self.STUDY) == self.RIGHT

    def test_a_step_at_the_top_level_needs_no_cloudpickle(self, run):
        assert run(self.BARE + self.STEP, self.STUDY) == self.RIGHT

    @pytest.mark.parametrize("how", ["file", "stdin"])
    def test_any_other_says_that_it_does(self, run, how):
        said = run(self.BARE, self.STEP + self.STUDY, how)
        assert re.match("TypeError: step cannot be sent.*not under.*pip install cloudpickle", said)

    def test_a_variable_that_is_set_under_the_guard(self, run):
        run("def step(rng): return size\n", "size = 3\n" + self.STUDY)
        assert "'size' is not defined. Workers do not run what is under" in run.said

    def test_a_script_with_no_guard_is_told_of_it(self, run):
        """The step is more than a pipe holds."""
        said = run("step = {0: bytes(10**6)}.get\n" + self.STUDY)
        assert 'call simulate under `if __name__ == "__main__":`' in said
        assert "bootstrapping" not in run.said

    def test_a_pool_of_the_users_own(self, run):
        study = (
            "import concurrent.futures as futures, multiprocessing\n"
            "with futures.ProcessPoolExecutor(1, multiprocessing.get_context('spawn')) as own:\n"
            "    bs.simulate(step, 1, executor=own)\n"
        )
        assert "defined at the top level of a file" in run("", self.STEP + study)

    def test_a_lambda_needs_cloudpickle(self, monkeypatch):
        monkeypatch.setattr(_pool, "START_METHOD", "spawn")
        monkeypatch.setitem(sys.modules, "cloudpickle", None)
        with pytest.raises(TypeError, match="pip install cloudpickle, or pass workers=1"):
            bs.simulate(lambda rng: 0, 4, workers=2)

    def test_a_broken_cloudpickle_gives_its_own_error(self, monkeypatch, tmp_path):
        (tmp_path / "cloudpickle.py").write_text("raise AttributeError('too old')")
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.delitem(sys.modules, "cloudpickle", raising=False)
        monkeypatch.setattr(_pool, "START_METHOD", "spawn")
        with pytest.raises(TypeError, match="installed but fails to import: AttributeError: too"):
            bs.simulate(lambda rng: 0, 4, workers=2)


class TestOnDask:
    def test_results_are_those_of_a_serial_run(self, client, serial):
        study = bs.simulate(STEP, 60, rng=1, executor=client.get_executor())
        assert np.array_equal(values(study), serial)

    def test_failure_is_reported_once(self, client, caplog, monkeypatch):
        gather, delays = client._gather, itertools.count(0.2, 0.02)

        async def slowly(*arguments, **keywords):  # so that some are cancelled on their way
            await asyncio.sleep(next(delays))
            return await gather(*arguments, **keywords)

        monkeypatch.setattr(client, "_gather", slowly)
        check_failure(executor=client.get_executor())
        client.submit(os.getpid, pure=False).result()  # by now, late results have come in
        assert [one.message for one in caplog.records if one.levelname == "ERROR"] == []

    def test_a_second_study_is_run_anew(self, client, tmp_path):
        held = []  # while a task's future lives, Dask keeps its result

        class Holding(type(client.get_executor())):
            def submit(self, *arguments):
                held.append(client.submit(*arguments))
                return super().submit(*arguments)

        for text in "first", "second":
            (tmp_path / "input").write_text(text)
            step = partial(read, tmp_path / "input")
            assert bs.simulate(step, 3, rng=1, executor=Holding(client)) == [text] * 3

    def test_a_worker_killed_mid_run_changes_nothing(self, client, serial, tmp_path):
        workers = set(client.run(os.getpid).values())
        assert len(workers - {os.getpid()}) == 2
        step = partial(fatal_once, serial[31, 0], tmp_path / "killed")
        study = bs.simulate(step, 60, rng=1, executor=client.get_executor(), chunk_size=4)
        assert np.array_equal(values(study), serial)
        assert int((tmp_path / "killed").read_text()) in workers
        client.wait_for_workers(2, timeout=120)  # the cluster cannot close during a restart


def test_the_coverage_study_has_the_usual_kaplan_meier_interval():
    """The estimate and standard error are those of R's survRM2."""
    study = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "coverage.py"))
    found = study["kaplan_meier_rmst"](bs.fit(*pbc("placebo")).risk_table(), 10)
    assert found == pytest.approx((7.283416, 0.295478), abs=1e-6)
