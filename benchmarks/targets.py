"""The comparisons that have a target, which is the project's own and not part of the manual."""

import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from baselines import numpy_bootstrap, numpy_lo
from c_call import single_draws
from cases import EVENT, PBC, PLACEBO, PRIOR, RMST, RNG, TIME, drawing, simulated
from timing import duration, seconds

import betastacy as bs
from betastacy._core.kernels import available

HEADINGS = "work", "beside", "ours", "its time", "ratio", "must", "stretch", "reaches"
SIZE = 300_000


class Target(NamedTuple):
    work: str
    beside: str
    must: float
    stretch: float
    measure: Callable[[], list[float]]  # our seconds, and the other's

    def row(self):
        """A cost, whose stretch is under its must, is our time over the other's."""
        if not (times := self.measure()):
            return self.work, self.beside, "not on this CPU", "", "", "", "", ""
        ours, other = times
        if self.stretch < self.must:
            ratio, sign, unit = ours / other, -1, "× the time"
        else:
            ratio, sign, unit = other / ours, 1, "×"
        reached = sum(sign * ratio >= sign * goal for goal in (self.must, self.stretch))
        return (
            self.work, self.beside, duration(ours), duration(other), f"{ratio:.3g}{unit}",
            f"{self.must:g}", f"{self.stretch:g}", ("**neither**", "must", "stretch")[reached],
        )  # fmt: skip


def against_lo(size=100_000, **options):
    return seconds(
        drawing(PLACEBO, size=size, **options), lambda: numpy_lo(TIME, EVENT, 10, size, RNG)
    )


def with_kernels(name):
    """The instruction set is chosen at import, so this needs a process of its own."""
    if name not in available:
        return []
    output = subprocess.check_output(
        [sys.executable, "-c", "import targets; print(*targets.against_lo())"],
        cwd=Path(__file__).parent,
        env=os.environ | {"BETASTACY_SIMD": name},
    )
    return [float(word) for word in output.split()]


def against_pbc(model, functional=RMST):
    return seconds(drawing(model, functional, SIZE), drawing(PLACEBO, size=SIZE))


def large():
    return PRIOR.update(*simulated(100_000))


def moments():
    return seconds(lambda: PLACEBO.rmst_moments(10), lambda: PRIOR.update(TIME, EVENT))


def interval():
    import surpyval

    return seconds(
        lambda: PRIOR.update(TIME, EVENT).sample(RMST, 10_000, rng=RNG).summary(),
        lambda: surpyval.KaplanMeier.fit(TIME, c=(~EVENT).astype(int)).rmst(10),
    )


def against_lifelines(work):
    from lifelines import KaplanMeierFitter

    return seconds(work, lambda: KaplanMeierFitter().fit(TIME, EVENT))


def two_arms(*columns, **data):
    return against_lifelines(lambda: bs.fit_groups(*columns, **data).sample(RMST, 1000, rng=RNG))


def through_c():
    with single_draws(1000) as calls:
        ours, lo = seconds(calls, lambda: numpy_lo(TIME, EVENT, 10, 1, RNG))
    return [ours / 1000, lo]


def bootstrap():
    return seconds(
        drawing(PLACEBO, size=2000, method="bootstrap", m=1000),
        lambda: numpy_bootstrap(TIME, EVENT, np.log(2) / 10, 10, 1000, 2000, RNG),
    )


def large_m():
    return seconds(
        *(drawing(PLACEBO, bs.mean(), 2000, method="bootstrap", m=m) for m in (10**6, 1000))
    )


def rubin():
    import bayesian_bootstrap

    x, size = RNG.normal(size=1000), 10_000
    ours, *peers = seconds(
        lambda: bs.rubin(x).sample(bs.mean(), size, rng=RNG),
        lambda: bayesian_bootstrap.mean(x, size),
        lambda: RNG.dirichlet(np.ones(x.size), size) @ x,
    )
    return [ours, min(peers)]


def update(time=TIME, event=EVENT):
    from scipy import stats

    data = stats.CensoredData.right_censored(time, ~event)
    return seconds(lambda: PRIOR.update(time, event), lambda: stats.ecdf(data))


def two_workers():
    works = (drawing(PLACEBO, size=500_000, method="exact", workers=n) for n in (2, 1))
    return seconds(*works, budget=6)


LO, PBC_TIME, LIFELINES = "`numpy_lo`", "RMST(10) on PBC", "one Kaplan–Meier fit in lifelines"
SURPYVAL = "SurPyval's normal interval"
TARGETS = [
    Target("RMST(10), 100,000 draws, AVX2", LO, 15, 30, lambda: with_kernels("avx2")),
    Target("the same, AVX-512", LO, 25, 50, lambda: with_kernels("avx512")),
    Target("the same, portable", LO, 1, 2, lambda: with_kernels("portable")),
    Target('the same, `method="exact"`', LO, 5, 10, lambda: against_lo(method="exact")),
    Target("300,000 draws, n = 100,000", PBC_TIME, 2, 1.2, lambda: against_pbc(large())),
    Target("the same, of the median", PBC_TIME, 8, 3, lambda: against_pbc(large(), bs.median())),
    Target(
        "300,000 draws, precision 1,000", PBC_TIME, 2, 1,
        lambda: against_pbc(PLACEBO.with_precision(1000)),
    ),
    Target(
        "300,000 draws, every time tied", PBC_TIME, 1.5, 0.7,
        lambda: against_pbc(PRIOR.update(np.ceil(TIME), EVENT)),
    ),
    Target("`rmst_moments`", "an update", 2, 1, moments),
    Target("data to an RMST interval, 10,000 draws", SURPYVAL, 1, 0.5, interval),
    Target(
        "`fit_groups` and 1,000 draws, two arms", LIFELINES, 25, 60,
        lambda: two_arms(PBC["years"], PBC["died"], PBC["arm"]),
    ),
    Target(
        "the same, with columns by name", LIFELINES, 25, 60,
        lambda: two_arms("years", "died", "arm", data=PBC),
    ),
    Target(
        "update and 1,000 draws", LIFELINES, 10, 25,
        lambda: against_lifelines(lambda: PRIOR.update(TIME, EVENT).sample(RMST, 1000, rng=RNG)),
    ),
    Target("one draw through C, repeated", f"{LO}, one draw", 60, 200, through_c),
    Target("`sample(size=1)`", f"{LO}, one draw", 4, 10, lambda: against_lo(size=1)),
    Target("the paper's bootstrap, m = 1000", "`numpy_bootstrap`", 40, 100, bootstrap),
    Target("the same, m = 1,000,000, of the mean", "m = 1000", 5, 2, large_m),
    Target("Rubin's bootstrap of a mean, n = 1,000", "the faster peer", 4, 10, rubin),
    Target("update", "`scipy.stats.ecdf`", 5, 20, update),
    Target("update, n = 1,000,000", "`scipy.stats.ecdf`", 2, 5, lambda: update(*simulated(10**6))),
    Target('`workers=2`, `method="exact"`', "`workers=1`", 1.8, 1.95, two_workers),
]  # fmt: skip


def rows():
    return map(Target.row, TARGETS)
