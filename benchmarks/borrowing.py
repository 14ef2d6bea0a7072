"""A robust mixture's update, over a plain one with the same informative prior. Must: at most 5."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from timing import duration, seconds

import betastacy as bs

HEADINGS = "informative part", "new subjects", "a plain update", "time over it", "memory over it"
RNG = np.random.default_rng(1)


def cohort(n):
    life, end = RNG.exponential(1, n), RNG.uniform(1, 2, n)
    return np.minimum(life, end), life <= end


PRIORS = {
    "a stated prior": bs.BetaStacy(bs.Exponential(rate=1), 100),
    "200 earlier subjects": bs.fit(*cohort(200)),
}


def updates(name, n):
    data = cohort(n)
    return [partial(one.update, *data) for one in (PRIORS[name], bs.Mixture.robust(PRIORS[name]))]


def resident_pages():
    return int(Path("/proc/self/statm").read_text().split()[1])


def rows():
    for name in PRIORS:
        for n in 60, 1000, 20_000:
            plain, robust = seconds(*updates(name, n), budget=0.5)
            memory = float(subprocess.check_output([sys.executable, __file__, name, str(n)]))
            yield name, f"{n:,}", duration(plain), f"{robust / plain:.1f}", f"{memory:.1f}"


if __name__ == "__main__":  # a new process, which has no idle memory to hide the results in
    n, held, marks = int(sys.argv[2]), [], [resident_pages()]
    for update in updates(sys.argv[1], n):
        held += [update() for _ in range(400_000 // (n + 200))]
        marks.append(resident_pages())
    print((marks[2] - marks[1]) / (marks[1] - marks[0]))
