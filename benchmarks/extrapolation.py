"""A discounted lifetime mean over a life table, beside lifelines' two Kaplan–Meier fits."""

from pathlib import Path

import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter
from timing import duration, seconds

import betastacy as bs

HEADINGS = "each arm", "ours", "of which, the draws", "lifelines", "ours over it", "must", "stretch"
RATES = pd.read_csv(Path(__file__).parents[1] / "examples/data/us_2014.csv")
RNG = np.random.default_rng(0)
LIFE_YEARS = bs.mean(discount=0.035)


def study(n):
    arm = np.arange(2 * n) % 2
    life, end = (3 + arm) * RNG.weibull(1.2, 2 * n), RNG.uniform(2, 4, 2 * n)
    age, sex = RNG.uniform(45, 80, 2 * n), RNG.choice(["male", "female"], 2 * n)
    return np.minimum(life, end), life <= end, arm, age, sex


def fitted(time, event, arm, age, sex):
    prior = bs.Extrapolation(background=bs.life_table(RATES, age=age, sex=sex))
    return bs.fit_groups(time, event, arm, prior=prior)


def row(n):
    time, event, arm, *_ = columns = study(n)
    arms = fitted(*columns)
    whole, draws, other = seconds(
        lambda: fitted(*columns).sample(LIFE_YEARS, rng=RNG),
        lambda: arms.sample(LIFE_YEARS, rng=RNG),
        lambda: [KaplanMeierFitter().fit(time[arm == k], event[arm == k]) for k in (0, 1)],
    )
    goals = ("2", "0.5") if n == 300 else ("", "")
    return f"{n:,}", *map(duration, (whole, draws, other)), f"{whole / other:.2g}", *goals


def rows():
    return map(row, (300, 3000, 30_000, 300_000))
