"""How often an Extrapolation's 95% interval covers a known truth, in easy and in wrong cases.

The table of docs/extrapolation.md is from ``python examples/extrapolation.py 1000``.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np

import betastacy as bs

GENERAL = bs.life_table(Path(__file__).parent / "data" / "us_2014.csv", age=60, sex="male")
YEARS = np.linspace(0, 70, 7001)
BACKGROUND = -np.log(bs.BetaStacy(GENERAL).sf(YEARS))
DISCOUNT = 0.035
# Cumulative excess hazards.
CONSTANT = 0.15 * YEARS
RISING = (YEARS / 6) ** 1.5
FALLING = (YEARS / 6) ** 0.7
LOG_LOGISTIC = np.log1p((YEARS / 4) ** 1.5)
CURED = 0.2 * np.minimum(YEARS, 5)
FADING = 0.8 * -np.expm1(-YEARS / 2)
STUDIES = {
    "Constant excess": (CONSTANT, 300, {}),
    "Constant excess, 40 patients": (CONSTANT, 40, {}),
    "Constant excess, 3,000 patients": (CONSTANT, 3000, {}),
    "Small excess, about 15 events": (CONSTANT / 6, 150, {}),
    "Rising excess": (RISING, 300, {}),
    "Rising excess, stated": (RISING, 300, {"hazard": "rising"}),
    "Falling excess": (FALLING, 300, {}),
    "Falling excess, stated": (FALLING, 300, {"hazard": "falling"}),
    "Excess that rises and falls": (LOG_LOGISTIC, 300, {}),
    "Cure at 5 years, stated": (CURED, 300, {"cured_after": 5}),
    "Cure at 5 years, a registry": (CURED, 300, {"external": True}),
    "Excess that fades, a registry": (FADING, 300, {"external": True}),
    "Excess that fades, cure stated at 8": (FADING, 300, {"cured_after": 8}),
    "Wrong: an unstated cure": (CURED, 300, {}),
    "Wrong: an excess that fades, unstated": (FADING, 300, {}),
    "Wrong: a cure that is not there": (CONSTANT, 300, {"cured_after": 5}),
}


def lifetimes(excess, size, rng):
    return np.interp(rng.exponential(size=size), excess + BACKGROUND, YEARS)


def interval(excess, size, options, rng):
    """The posterior median and interval of discounted life years, from 2 to 4 years' follow-up."""
    if "external" in options:
        alive = (lifetimes(excess, 1000, rng) > [[5], [10], [15], [20]]).sum(axis=1)
        rows = {"start": [5, 10, 15], "stop": [10, 15, 20], "at_risk": alive[:-1]}
        options = {"external": rows | {"survived": alive[1:]}}
    life, end = lifetimes(excess, size, rng), rng.uniform(2, 4, size)
    prior = bs.Extrapolation(background=GENERAL, **options)
    posterior = bs.fit(np.minimum(life, end), life <= end, prior=prior)
    draws = posterior.sample({"years": bs.mean(discount=DISCOUNT)}, 1000, rng=rng)
    return np.quantile(draws["years"], [0.5, 0.025, 0.975])


if __name__ == "__main__":
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 2
    print("| study | estimate / truth | interval / truth | covers |\n|---|---|---|---|")
    for name, (excess, size, options) in STUDIES.items():
        weighted = np.exp(-excess - BACKGROUND) * (1 + DISCOUNT) ** -YEARS
        truth = np.diff(YEARS) @ (weighted[1:] + weighted[:-1]) / 2
        found = bs.simulate(partial(interval, excess, size, options), replicates, rng=1, workers=1)
        ratios = np.transpose(found) / truth
        middle, lower, upper = np.median(ratios, axis=1)
        covers = np.mean((ratios[1] <= 1) & (ratios[2] >= 1))
        print(f"| {name} | {middle:.2f} | {lower:.2f} to {upper:.2f} | {covers:.0%} |")
