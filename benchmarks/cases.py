"""The data and the prior that the benchmarks share."""

import numpy as np

import betastacy as bs

PRIOR = bs.BetaStacy(bs.Exponential(median=10), precision=1)
RMST = bs.rmst(10)
RNG = np.random.default_rng(0)

PBC = bs.load_pbc()
TIME, EVENT = (PBC[name][PBC["arm"] == "placebo"] for name in ("years", "died"))
PLACEBO = PRIOR.update(TIME, EVENT)


def simulated(n):
    """Times with median 10, censored uniformly up to 20: about half are events, none tied."""
    rng = np.random.default_rng(n)
    life, censoring = rng.exponential(10 / np.log(2), n), rng.uniform(0, 20, n)
    return np.minimum(life, censoring), life <= censoring


def drawing(model, functional=RMST, size=100_000, **options):
    return lambda: model.sample(functional, size, rng=RNG, **options)
