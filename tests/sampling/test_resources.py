"""Memory is the output plus a fixed block, and Ctrl-C ends a long run."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import betastacy as bs

SET_UP = """
import numpy as np
import betastacy as bs
prior = bs.BetaStacy(bs.Exponential(median=10))
posterior = prior.update("years", "died", data=bs.load_pbc())
"""


def peak_memory(set_up, work):
    """In bytes, of a new process: after the set-up, and after the work."""
    if not Path("/proc/self/status").exists():
        pytest.skip("reads Linux's peak memory")
    peak = "print(*(x.split()[1] for x in open('/proc/self/status') if x.startswith('VmHWM')))"
    script = "\n".join([set_up, peak, work, peak])
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    return (1024 * int(kilobytes) for kilobytes in output.split())


@pytest.mark.unsanitized
def test_ten_million_draws_stay_under_300_megabytes():
    """A window has two terms to a draw, which must not all be held at once."""
    before, after = peak_memory(
        SET_UP,
        """
for one, workers in (bs.rmst(1), 1), (bs.rmst(0.2, start=0.1), 2):
    assert posterior.sample(one, 10**7, rng=1, workers=workers)[one.name].max() > 0
""",
    )
    assert after < 300e6
    assert after - before < 8 * 10**7 + 30e6


@pytest.mark.unsanitized
def test_a_mixture_of_1681_priors_on_2000_subjects_takes_under_100_megabytes():
    before, after = peak_memory(
        f"{SET_UP}from scipy import stats",
        """
mixture = bs.Mixture.from_hyperprior(
    lambda median, c: bs.BetaStacy(bs.Exponential(median=median), c),
    median=stats.lognorm(0.1, scale=8), c=stats.lognorm(1, scale=10), weigh_by="mean",
).update(np.random.default_rng(1).exponential(12, 2000))
assert np.count_nonzero(mixture.weights) == len(mixture.components) == 41 * 41
mixture.sample(bs.rmst(10), rng=1).summary()
bs.Groups({1: mixture, 2: mixture}).sample(bs.wins(10), 200, rng=1)
""",
    )
    assert after - before < 100e6


# Each would take from a minute to days. Those of size 256 are a single block of draws.
LONG_RUNS = {
    "exact": "posterior.with_precision(1e4).sample(bs.rmst(10), 10**6, method='exact')",
    "exact, one block": "posterior.with_precision(2e6).sample(bs.mean(), 256, method='exact')",
    "exact, workers": "posterior.with_precision(2e6).sample("
    "bs.variance(), 10**4, method='exact', workers=3)",
    "many rows": "bs.rubin(np.arange(3e5)).sample(bs.mean(), 10**7, method='exact')",
    "spans": "posterior.with_precision(1e9).sample(bs.quantile(np.arange(1, 999) / 999), 10**5)",
    "bootstrap": "posterior.with_precision(1e6).sample(bs.mean(), 256, method='bootstrap')",
    "bootstrap, workers": "posterior.with_precision(lambda t: 1 + t).sample("
    "bs.mean(), 10**5, method='bootstrap', m=10**8, workers=2)",
    "grid": "posterior.sample(bs.rmst(10), 10**4, method='grid', grid_size=10**7)",
    "grid, workers": "prior.sample(bs.rmst(10), 10**4, method='grid', grid_size=10**7, workers=2)",
    "population": "posterior.with_precision(1e6).sample(bs.mean(), 256, population=10**9)",
    "callback": "posterior.with_precision(1e5).sample(bs.expectation(np.sin), 10**5, workers=2)",
    "atoms": "sum(1 for _ in posterior.sample_atoms(10**12))",
}


def delays_after_ctrl_c():
    """Interrupt each run in turn, in one child. Yields the seconds that it took to stop."""
    script = f"""{SET_UP}
import signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
for run in {list(LONG_RUNS.values())!r}:
    try:
        print("started", flush=True)
        eval(run)
    except KeyboardInterrupt:
        print("stopped with threads:", threading.active_count(), flush=True)
print(posterior.sample(bs.rmst(10), 5, workers=2).size, flush=True)
"""
    command = [sys.executable, "-c", script]
    with (
        ThreadPoolExecutor(1) as reader,
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child,
    ):

        def line():
            return reader.submit(child.stdout.readline).result(timeout=60).strip()

        try:
            for name in LONG_RUNS:
                assert line() == "started", name
                time.sleep(0.25)
                child.send_signal(signal.SIGINT)
                sent = time.perf_counter()
                assert line() == "stopped with threads: 1", name
                yield name, time.perf_counter() - sent
            assert line() == "5"
        finally:
            child.kill()


@pytest.mark.skipif(sys.platform == "win32", reason="cannot send SIGINT to one process")
def test_ctrl_c_ends_a_long_run_and_leaves_the_library_usable():
    assert [name for name, _ in delays_after_ctrl_c()] == list(LONG_RUNS)


def test_a_call_that_would_take_hours_is_refused():
    prior = bs.BetaStacy(bs.Exponential(median=10), 1e6)
    with pytest.raises(ValueError, match=r"100,000 draws of 1e\+07 steps each would take too long"):
        prior.sample(bs.rmst(10), 100_000, method="exact")
