"""Other costs."""

import subprocess
import sys

import numpy as np
from cases import EVENT, PRIOR, RMST, RNG, TIME
from scipy import stats
from timing import duration, seconds

HEADINGS = "work", "beside", "ours", "its time", "ours over it"
SIZE = 10_000


def row(work, beside, ours, other):
    return work, beside, duration(ours), duration(other), f"{ours / other:.3g}"


def kaplan_meier_rmst(time, event, axis):
    """Vectorised over resamples, which is the quick way to use SciPy's bootstrap."""
    order = np.argsort(time - 1e-9 * event, axis=axis)  # at a tie, deaths come first
    time, event = (np.take_along_axis(x, order, axis) for x in (time, event))
    alive = np.cumprod(1 - event / np.arange(time.shape[axis], 0, -1), axis=axis)
    time = np.minimum(time, 10)
    return time[..., 0] + (alive * np.diff(time, append=10, axis=axis)).sum(axis)


def importing(names):
    """Timed in the new process, to leave out the interpreter's own start."""
    code = f"import time; t = time.perf_counter(); import {names}; print(time.perf_counter() - t)"
    return float(subprocess.check_output([sys.executable, "-c", code]))


def rows():
    times = seconds(
        lambda: PRIOR.update(TIME, EVENT).sample(RMST, SIZE, rng=RNG).summary(),
        lambda: stats.bootstrap(
            (TIME, EVENT), kaplan_meier_rmst, n_resamples=SIZE, paired=True, method="percentile"
        ),
    )
    yield row("data to an RMST interval, 10,000 draws", "`scipy.stats.bootstrap`", *times)
    pairs = [(importing("betastacy"), importing("numpy, scipy.special")) for _ in range(7)]
    yield row("`import betastacy`", "`import numpy, scipy.special`", *np.median(pairs, axis=0))
