"""From columns to a printed summary of 10,000 draws, over lifelines' two Kaplan–Meier fits.

Each row is measured in a new process, with the AVX2 kernels if the CPU has them. Memory is how far
the work raises that process's peak. It needs Linux.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from lifelines import KaplanMeierFitter
from scaling import peak_bytes
from timing import duration, seconds

import betastacy as bs
from betastacy._core.kernels import available

HEADINGS = (
    "work", "subjects", "ours", "lifelines", "ours over it", "must", "stretch",
    "at 1,000,000", "over lifelines", "memory",
)  # fmt: skip
EVERYDAY = [bs.rmst(10), bs.survival([2, 5, 10]), bs.median()]
# The summaries, the design, the subjects, and the targets.
WORKS = {
    "everyday": (EVERYDAY, None, 600, 0.33, 0.12),
    "the same": (EVERYDAY, None, 100_000, 0.33, 0.15),
    "a discounted `rmst`": (bs.rmst(10, discount=0.035), None, 100_000, 2, 0.5),
    "`variance`": (bs.variance(), None, 100_000, 2, 0.5),
    "`wins`": (bs.wins(10), None, 100_000, 2, 0.5),
    "`hazard_ratio`": (bs.hazard_ratio(), None, 100_000, 2, 0.5),
    "`mean_count`, of about one event each": (bs.mean_count(10), "id", 100_000, 2, 0.5),
    "everyday, with 8 strata": (EVERYDAY, "strata", 100_000, 2, 0.5),
    "with weights": (EVERYDAY, "weights", 100_000, 2, 0.5),
    "with clusters of five": (EVERYDAY, "cluster", 100_000, 4, 1.5),
    "with `adjust` for 8 covariates": (EVERYDAY, "adjust", 100_000, 4, 1.5),
}


def both(name, n):
    """Our work and lifelines'. For recurrent events, it has the same rows as we do."""
    (wanted, design, *_), rng = WORKS[name], np.random.default_rng(n)
    x, life, end = rng.normal(size=(n, 8)), rng.exponential(12, n), rng.uniform(0, 25, n)
    arm = 1 * (rng.logistic(size=n) < (x[:, 0] + x[:, 1] / 2) / 2)
    time, event, fit = np.minimum(life, end), life <= end, bs.fit_groups
    columns = {
        "strata": rng.integers(8, size=n), "weights": rng.lognormal(0, 0.5, n),
        "cluster": np.arange(n) // 5, "adjust": x,
    }  # fmt: skip
    if design == "id":
        own = columns["id"] = np.arange(n).repeat(1 + rng.poisson(end * rng.gamma(2, 1 / 24, n)))
        event, arm, fit = np.append(own[1:] == own[:-1], False), arm[own], bs.fit_recurrent
        time = end[own] * np.where(event, rng.random(own.size), 1)
    options = {design: columns[design]} if design else {}
    return (
        lambda: str(fit(time, event, arm, **options).sample(wanted, rng=1).summary()),
        lambda: [KaplanMeierFitter().fit(time[arm == k], event[arm == k]) for k in (0, 1)],
    )


def measured(name, n):
    kernels = {"BETASTACY_SIMD": "avx2"} if "avx2" in available else {}
    command = [sys.executable, __file__, name, str(n)]
    return map(float, subprocess.check_output(command, env=os.environ | kernels).split())


def rows():
    for name, (_, _, n, must, stretch) in WORKS.items():
        (ours, other, _), large = measured(name, n), ["", "", ""]
        if n > 600:
            time, its, memory = measured(name, 1_000_000)
            large = duration(time), f"{time / its:.2f}", f"{memory / 1e6:.0f} MB"
        times = duration(ours), duration(other), f"{ours / other:.2f}"
        yield name, f"{n:,}", *times, str(must), str(stretch), *large


if __name__ == "__main__":
    works = both(sys.argv[1], int(sys.argv[2]))
    both(sys.argv[1], 2000)[0]()  # loads the code
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = peak_bytes()
    works[0]()
    memory = peak_bytes() - before
    print(*seconds(*works), memory)
