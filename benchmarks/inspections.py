"""From two inspections of each subject to a summary of 10,000 draws, beside lifelines' estimate."""

from functools import partial

import numpy as np
from counts import megabytes
from lifelines import KaplanMeierFitter
from timing import duration, seconds

import betastacy as bs

HEADINGS = "subjects", "ours", "lifelines", "ours over it", "must", "MB for 1,000 and 10,000 draws"
WANTED = [bs.rmst(8), bs.survival([2, 5, 8]), bs.median()]


def ends(n):
    rng = np.random.default_rng(0)
    life, visits = rng.exponential(8, (n, 1)), rng.uniform(0, 6, (n, 2)).cumsum(axis=1)
    return np.where(visits < life, visits, 0).max(1), np.where(visits < life, np.inf, visits).min(1)


def analyse(lower, upper, size=10_000):
    return str(bs.fit(lower, upper=upper).sample(WANTED, size, rng=1).summary())


def rows():
    for n in 100, 1000, 10_000, 100_000:
        works = [
            partial(one, *ends(n)) for one in (analyse, KaplanMeierFitter().fit_interval_censoring)
        ]
        ours, *other = seconds(*works[: 1 + (n <= 1000)], budget=0)
        beside = (duration(other[0]), f"{ours / other[0]:.2g}") if other else ("not run", "")
        memory = ", ".join(megabytes(partial(works[0], size)) for size in (1000, 10_000))
        yield f"{n:,}", duration(ours), *beside, "0.2" * (n == 1000), memory
