"""How well the mean life is estimated from a life test that stops early, under two priors.

The table of docs/reliability.md is from ``python examples/reliability.py 300``.
"""

import sys
from functools import partial

import numpy as np
from scipy import stats

import betastacy as bs

UNITS, STOP = 40, 6000
LIVES = {
    "Weibull, shape 3": stats.weibull_min(3, scale=10_000),
    "Weibull, shape 1.5": stats.weibull_min(1.5, scale=16_000),
    "Log-normal, sigma 0.8": stats.lognorm(0.8, scale=12_000),
}
WEAR_OUT = bs.Mixture.from_hyperprior(
    lambda shape, scale: bs.BetaStacy(bs.Weibull(shape=shape, scale=scale), precision=10),
    shape=stats.lognorm(0.35, scale=2.5),
    scale=stats.lognorm(0.7, scale=12_000),
    weigh_by="mean",
    points=21,
)


def life_test(lives, rng):
    """For each prior, the posterior median of the mean life and its 95% interval."""
    life = lives.rvs(UNITS, random_state=rng)
    fits = (bs.fit(np.minimum(life, STOP), life <= STOP, prior=prior) for prior in (None, WEAR_OUT))
    draws = (fit.sample(bs.mean(), 1000, rng=rng)["mean"] for fit in fits)
    return [np.quantile(one, [0.5, 0.025, 0.975]) for one in draws]


if __name__ == "__main__":
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 2
    print("| true lives | prior | estimate / truth | interval / truth | covers |")
    print("|---|---|---|---|---|")
    for name, lives in LIVES.items():
        found = bs.simulate(partial(life_test, lives), replicates, rng=1, workers=1)
        by_prior = np.transpose(found, (1, 2, 0)) / lives.mean()
        for prior, ratios in zip(["default", "Weibull"], by_prior, strict=True):
            middle, lower, upper = np.median(ratios, axis=1)
            covers = np.mean((ratios[1] <= 1) & (ratios[2] >= 1))
            print(
                f"| {name} | {prior} | {middle:.2f} | {lower:.2f} to {upper:.2f} | {covers:.0%} |"
            )
