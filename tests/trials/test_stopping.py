"""Ctrl-C ends any study, and no worker outlives its parent."""

import contextlib
import multiprocessing
import os
import queue
import signal
import subprocess
import sys
import threading
import time

import pytest

import betastacy as bs
from betastacy._core import Key
from betastacy._trials._scenario import start_from

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
PATIENCE = 60  # seconds, against a hang

SET_UP = """
import os, signal, sys, time
import betastacy as bs
from betastacy._core import Key
from betastacy._trials import _pool
from betastacy._trials._scenario import start_from

def say(word):
    os.write(1, f"{word}\\n".encode())

mean = bs.Exponential(median=12)
sure = bs.BetaStacy(mean, 1e5)
last = bs.Look(time=36, success=0.975)
trial = bs.Trial({"a": 20, "b": 20}, accrual=12, looks=[last], summary=bs.rmst(24))
first = bs.Look(time=6, predictive=1e-3, imputations=10**4)
predicting = trial.replace(prior=sure, looks=[first, last])
"""


@pytest.fixture
def start(tmp_path):
    """Run a script, and give its process and a reader of its lines, with "" for the end.

    Workers share the script's output, so that ends only when they all have.
    """
    children = []

    def start(script):
        (tmp_path / "script.py").write_text(SET_UP + script)
        command, lines = [sys.executable, tmp_path / "script.py"], queue.Queue()
        child = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True)
        children.append(child)

        def read():
            with child.stdout:
                for line in child.stdout:
                    lines.put(line.strip())
            lines.put("")

        threading.Thread(target=read, daemon=True).start()
        return child, lambda: lines.get(timeout=PATIENCE)

    yield start
    for child in children:
        if os.name == "posix":  # until it is waited for, its number is no one else's
            with contextlib.suppress(OSError):
                os.killpg(child.pid, signal.SIGKILL)
        child.kill()
        child.wait()


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
@pytest.mark.parametrize("ending", ["SIGTERM", "SIGKILL"] if os.name == "posix" else ["SIGTERM"])
def test_workers_end_with_their_parent(start, method, ending):
    """They are in compiled code, which keeps the GIL."""
    child, line = start(f"""
def step(rng):
    say("working")
    sum(range(10**11))

if __name__ == "__main__":
    _pool.START_METHOD = {method!r}
    bs.simulate(step, 2, workers=2)
""")
    assert line() == line() == "working"
    os.kill(child.pid, getattr(signal, ending))
    assert line() == ""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_workers_end_though_another_process_holds_their_pipes(start):
    child, line = start("""
with _pool.local_pool(2, abs) as pool:
    pool.submit(_pool.installed_step, 1).result()
    time.sleep(0.5)
    if os.fork():
        say("idle")
    else:
        os.close(1)
    time.sleep(1000)
""")
    assert line() == "idle"
    os.kill(child.pid, signal.SIGKILL)
    assert line() == ""


# In each, one call of the core, or one step, would take minutes.
LONG_RUNS = [
    "trial._scenario(start_from(trial.arms, sure)).compiled().events(Key(1), 10**4, 10**4)",
    "predicting.simulate(mean)",
    "predicting.find_threshold(mean, workers=2)",
    "predicting.forecast([1, 2], [1, 0], ['a', 'b'], enrolled=[0, 0], now=6).success",
    "bs.simulate(lambda rng: time.sleep(1000), 4, workers=2)",
]


@posix_only
def test_ctrl_c_to_the_parent_alone_ends_a_study(start):
    child, line = start(f"""
if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for run in {LONG_RUNS!r}:
        try:
            say("started")
            eval(run)
        except KeyboardInterrupt:
            say("stopped")
    trial.simulate(mean, 5, workers=2)
    say("done")
""")
    for run in LONG_RUNS:
        assert line() == "started", run
        time.sleep(0.5)
        os.kill(child.pid, signal.SIGINT)
        assert line() == "stopped", run
    assert line() == "done"


@posix_only
def test_signals_are_handled_while_one_large_trial_is_drawn():
    """A signal is always waiting, so the handler runs whenever the core looks for one."""
    look, mean = bs.Look(time=36, success=0.9), bs.LogNormal(median=12, sigma=1)
    arms = dict.fromkeys("ab", 500_000)
    trial = bs.Trial(arms, accrual=mean, dropout=mean, looks=[look], summary=bs.rmst(24))
    job, handled = trial._scenario(start_from(arms, mean)).compiled(), []
    former = signal.signal(signal.SIGVTALRM, lambda *_: handled.append(True))
    signal.setitimer(signal.ITIMER_VIRTUAL, 1e-3, 1e-3)
    try:
        job.events(Key(1), 1, 1)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, former)
    assert len(handled) > 3
