"""Simulated trials of 300 subjects, on one core, beside a plain loop of `fit_groups` and draws.

The plain loop takes 4,000 draws at each look, with the default sampler and with the exact one. The
targets are ratios to the first.
"""

from functools import partial

import numpy as np
from timing import duration, seconds

import betastacy as bs

HEADINGS = (
    "each trial", "`Trial`", "plain loop", "ratio", 'plain, `method="exact"`', "ratio", "must",
    "stretch",
)  # fmt: skip

ARM = np.repeat([0, 1], 150)
ACCRUAL, INTERIM, FINAL, IMPUTATIONS = 18, 27, 42, 100
RMST, CONTROL = bs.rmst(24), bs.Exponential(median=12)
LOOKS = [bs.Look(time=INTERIM, success=0.997, futility=0.3), bs.Look(time=FINAL, success=0.976)]
PREDICTING = [bs.Look(time=INTERIM, predictive=0.1, imputations=IMPUTATIONS), LOOKS[1]]


def fitted(trial, lifetime, follow_up):
    time = np.minimum(lifetime, follow_up)
    return bs.fit_groups(time, lifetime <= follow_up, ARM, prior=trial.prior)


def chance_by(method, trial, rng, lifetime, follow_up):
    arms = fitted(trial, lifetime, follow_up)
    draws = arms.sample({"s": trial.summary}, 4000, method=method, rng=rng)
    gain = draws[1]["s"] - draws[0]["s"]
    return (gain > 0 if trial.better == "higher" else gain < 0).mean()


def plain(trial, chance, lifetime, entry, rng):
    interim = chance(lifetime, INTERIM - entry)
    if not 0.3 <= interim <= 0.997:
        return interim > 0.997
    return chance(lifetime, FINAL - entry) > 0.976


def plain_nested(trial, chance, lifetime, entry, rng):
    seen, wins = INTERIM - entry, 0
    posteriors = fitted(trial, lifetime, seen).values()
    curves = [zip(*next(one.sample_atoms(IMPUTATIONS, rng=rng)), strict=True) for one in posteriors]
    for pair in zip(*curves, strict=True):
        imputed = lifetime.copy()
        for arm, (atoms, weights) in enumerate(pair):
            rows, below = (arm == ARM) & (lifetime > seen), np.r_[0, np.cumsum(weights)]
            behind = below[np.searchsorted(atoms, seen[rows], "right")]
            imputed[rows] = atoms[np.searchsorted(below[1:-1], rng.uniform(behind, 1))]
        wins += chance(imputed, FINAL - entry) > 0.976
    return wins >= 0.1 * IMPUTATIONS and chance(lifetime, FINAL - entry) > 0.976


def studies():
    """Each has the treated arm's median, its changes to the design, and the targets."""
    history = bs.fit(np.random.default_rng(0).exponential(CONTROL.mean, 200))
    yield "two looks, no effect", 12, {}, "10", "30"
    yield "two looks, median 18 against 12", 18, {}, "10", "30"
    yield "nested, no effect", 12, {"looks": PREDICTING}, "20", "100"
    yield "nested, median 18 against 12", 18, {"looks": PREDICTING}, "20", "100"
    robust = {0: bs.Mixture.robust(history), 1: None}
    yield "two looks, robust borrowing", 18, {"prior": robust}, "10", "30"
    discounted = {"summary": bs.rmst(24, discount=0.003)}
    yield "two looks, discounted", 18, discounted, "10", "30"
    yield "two looks, by the median", 18, {"summary": bs.median()}, "10", "30"
    hazard = {"summary": bs.average_hazard(24), "better": "lower"}
    yield "two looks, by the average hazard", 18, hazard, "10", "30"
    yield "two looks, by the mean", 18, {"summary": bs.mean()}, "10", "30"
    yield "two looks, with `given=`", 18, {"summary": bs.rmst(24, given=3)}, "10", "30"
    yield "two looks, by wins", 18, {"summary": bs.wins(24)}, "10", "30"
    yield "two looks, by the hazard ratio", 18, {"summary": bs.hazard_ratio()}, "10", "30"


def rows():
    design = bs.Trial({0: 150, 1: 150}, accrual=ACCRUAL, looks=LOOKS, summary=RMST)
    for name, median, changes, *targets in studies():
        ours, *loops = timed(design.replace(**changes), bs.Exponential(median=median))
        cells = [text for one in loops for text in (duration(one), f"{one / ours:.0f}")]
        yield name, duration(ours), *cells, *targets


def timed(trial, treated):
    """A study has 500 trials. The plain loops are timed on fewer."""
    rng, means = np.random.default_rng(1), np.where(ARM, treated.mean, CONTROL.mean)
    loop, few = (plain_nested, 1) if trial.looks[0].predictive else (plain, 25)

    def slow(method):
        chance = partial(chance_by, method, trial, rng)
        for _ in range(few):
            loop(trial, chance, rng.exponential(means), rng.uniform(0, ACCRUAL, ARM.size), rng)

    def quick():
        trial.simulate({0: CONTROL, 1: treated}, 500, rng=rng)

    times = seconds(quick, partial(slow, "auto"), partial(slow, "exact"), budget=2)
    return np.array(times) / [500, few, few]
