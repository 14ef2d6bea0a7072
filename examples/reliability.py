"""How well the mean life is estimated from a life test that stops early, under three priors.

The table of docs/reliability.md is from ``python examples/reliability.py 1000``.
"""

import sys
from functools import partial

import numpy as np
from scipy import stats

import betastacy as bs

STOP = 6000
LIVES = {
    "Weibull, shape 3": stats.weibull_min(3, scale=10_000),
    "Weibull, shape 1.5": stats.weibull_min(1.5, scale=16_000),
    "Log-normal, sigma 0.8": stats.lognorm(0.8, scale=12_000),
}
PRIORS = {"default": None, "rising": bs.Extrapolation(hazard="rising"), "free": bs.Extrapolation()}


def life_test(lives, units, rng):
    """For each prior, the posterior median of the mean life and its 95% interval."""
    life = lives.rvs(units, random_state=rng)
    fits = (bs.fit(np.minimum(life, STOP), life <= STOP, prior=one) for one in PRIORS.values())
    draws = (fit.sample(bs.mean(), 1000, rng=rng)["mean"] for fit in fits)
    return [np.quantile(one, [0.5, 0.025, 0.975]) for one in draws]


def cell(ratios):
    middle, lower, upper = np.median(ratios, axis=1)
    covers = np.mean((ratios[1] <= 1) & (ratios[2] >= 1))
    end = f"{upper:.3g}" if upper < 1000 else "over 1,000"
    return f"{middle:.2f} ({lower:.2f} to {end}), {covers:.0%}"


if __name__ == "__main__":
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 2
    print(f"| true lives | units | {' | '.join(PRIORS)} |")
    print("|---" * 5 + "|")
    for name, lives in LIVES.items():
        for units in 40, 200, 1000:
            found = bs.simulate(partial(life_test, lives, units), replicates, rng=1, workers=1)
            by_prior = np.transpose(found, (1, 2, 0)) / lives.mean()
            print(f"| {name} | {units:,} | {' | '.join(map(cell, by_prior))} |")
