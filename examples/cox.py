"""Frequentist coverage of 95% intervals for hazard ratios, and for a Cox model's curves.

Lifetimes are Weibull with proportional hazards, so the default prior's mean is wrong. Unless a row
says otherwise, follow-up ends at the stated number of events. docs/cox.md has the table from a
long run.
"""

import argparse
import warnings
from functools import partial

import numpy as np
from scipy.special import expit

import betastacy as bs

SHAPE, SIZE = 1.5, 2048
EFFECTS = np.array([-0.6, 0.5, 0.4, -0.3, 0, 0.2, 0, 0])
SCORES, CHANCES = np.polynomial.hermite_e.hermegauss(40)


def study(rng, n, events, columns=2, treated=0.5):
    """Binary and normal covariates take turns. The first is the treatment."""
    x = rng.normal(size=(n, columns))
    x[:, ::2] = x[:, ::2] > 0
    x[:, 0] = np.arange(n) < treated * n
    life = (rng.exponential(size=n) / np.exp(x @ EFFECTS[:columns])) ** (1 / SHAPE)
    end = np.sort(life)[events - 1]
    return np.minimum(life, end), life <= end, x


def alive(t, treated, score):
    return np.exp(-(t**SHAPE) * np.exp(EFFECTS[0] * treated + EFFECTS[1] * score))


def ratio_of(arms, rng):
    return arms.sample(bs.hazard_ratio(), SIZE, rng=rng).ratio(1, 0).summary().rows[0]


def between_groups(n, events, rng, treated=0.5, prior=None, **design):
    time, event, x = study(rng, n, events, 1, treated)
    arms = bs.fit_groups(time, event, x[:, 0], prior=prior, **design)
    return ratio_of(arms, rng), np.exp(EFFECTS[0])


def coefficient(n, events, columns, which, rng):
    time, event, x = study(rng, n, events, columns)
    rows = bs.fit_cox(time, event, x).coefficients(SIZE, rng=rng).summary().rows
    return rows[which], np.exp(EFFECTS[which])


def curve(n, events, standardised, rng):
    """Follow-up ends at a fixed time, by which about so many events are expected."""
    time, event, x = study(rng, n, n)
    end = (-np.log1p(-events / n) / 0.85) ** (1 / SHAPE)
    cox = bs.fit_cox(np.minimum(time, end), event & (time <= end), x)
    if not standardised:
        draws = cox.at({"x0": 1, "x1": 0.5}).sample(bs.survival(0.99 * end), SIZE, rng=rng)
        return draws.summary().rows[0], alive(0.99 * end, 1, 0.5)
    return gain(cox, 0.99 * end, rng)


def gain(cox, t, rng):
    draws = cox.compare("x0").sample(bs.survival(t), SIZE, rng=rng).difference(1, 0)
    truth = np.average(alive(t, 1, SCORES) - alive(t, 0, SCORES), weights=CHANCES)
    return draws.summary().rows[0], truth


def registry(adjusted, rng):
    """The frail are more often treated, and have far less follow-up."""
    score = rng.normal(size=1000)
    treated = rng.random(1000) < expit(0.8 * score)
    risk = np.exp(EFFECTS[0] * treated + EFFECTS[1] * score)
    life = (rng.exponential(size=1000) / risk) ** (1 / SHAPE)
    lost = rng.exponential(np.exp(-1.5 * score * treated))
    time, event = np.minimum(life, lost), life <= lost
    row, truth = gain(bs.fit_cox(time, event, [treated, score]), 1.2, rng)
    if adjusted:
        arms = bs.fit_groups(time, event, treated * 1, adjust=score)
        row = arms.sample(bs.survival(1.2), SIZE, rng=rng).difference(1, 0).summary().rows[0]
    return row, truth


def either(regression, rng, *columns, **design):
    if regression:
        return bs.fit_cox(*columns, **design).coefficients(SIZE, rng=rng).summary().rows[0]
    return ratio_of(bs.fit_groups(*columns, **design), rng)


def case_cohort(regression, rng):
    """All the cases of a cohort of 20,000, which are about 150, and 2% of the others."""
    time, event, x = study(rng, 20_000, 150, 1)
    kept = event | (rng.random(event.size) < 0.02)
    columns, weights = (time[kept], event[kept], x[kept, 0]), np.where(event, 1, 50)[kept]
    return either(regression, rng, *columns, weights=weights), np.exp(EFFECTS[0])


def fiftyfold(regression, rng):
    treated = np.arange(300) % 2
    life = (rng.exponential(size=300) / 50**treated) ** (1 / SHAPE)
    return either(regression, rng, life, None, treated), 50


def clinics(count, treated, regression, rng):
    """Clinics of 20 are randomised, and differ. The treatment has no effect."""
    clinic = np.arange(20 * count) // 20
    life = rng.weibull(SHAPE, clinic.size) * rng.lognormal(0, 0.3, count)[clinic]
    columns = np.minimum(life, 1.5), life <= 1.5, (clinic < treated) * 1
    return either(regression, rng, *columns, cluster=clinic), 1


WRONG = bs.BetaStacy(bs.Exponential(median=0.5), 3)
CASES = {
    "`hazard_ratio`, 6 events in 100": partial(between_groups, 100, 6),
    "the ratio, 6 in 12": partial(between_groups, 12, 6),
    "the ratio, 30 in 100": partial(between_groups, 100, 30),
    "the ratio, 30 in 30": partial(between_groups, 30, 30),
    "the ratio, 30 in 100, a quarter treated": partial(between_groups, 100, 30, treated=0.25),
    "the ratio, 30 in 100, a wrong prior worth 3": partial(between_groups, 100, 30, prior=WRONG),
    "the ratio, 200 in 400": partial(between_groups, 400, 200),
    "the ratio, 100 in 200, in 20 strata": partial(
        between_groups, 200, 100, strata=np.arange(200) % 20
    ),
    "the ratio, 6 clinics": partial(clinics, 6, 3, False),
    "the ratio, case-cohort": partial(case_cohort, False),
    "the ratio, when it is 50": partial(fiftyfold, False),
    "A binary coefficient of two, 6 events in 100": partial(coefficient, 100, 6, 2, 0),
    "the numeric one": partial(coefficient, 100, 6, 2, 1),
    "binary, 30 in 100": partial(coefficient, 100, 30, 2, 0),
    "numeric, 30 in 30": partial(coefficient, 30, 30, 2, 1),
    "numeric, of eight, 30 in 100": partial(coefficient, 100, 30, 8, 1),
    "binary, of eight, 200 in 400": partial(coefficient, 400, 200, 8, 0),
    "binary, 6 clinics": partial(clinics, 6, 3, True),
    "binary, in 3 of 40 clinics": partial(clinics, 40, 3, True),
    "binary, case-cohort": partial(case_cohort, True),
    "binary, when the ratio is 50": partial(fiftyfold, True),
    "A patient's survival, 6 events in 100": partial(curve, 100, 6, False),
    "the patient, 30 in 100": partial(curve, 100, 30, False),
    "the patient, 200 in 400": partial(curve, 400, 200, False),
    "The gain by `compare`, 6 events in 100": partial(curve, 100, 6, True),
    "the gain, 30 in 100": partial(curve, 100, 30, True),
    "the gain, censored by a covariate": partial(registry, False),
    "the same by `adjust=`": partial(registry, True),
}


def step(case, rng):
    """Whether the interval covers, and whether it is starred. Some studies have too few events."""
    try:
        row, truth = CASES[case](rng)
    except ValueError as error:
        if "events" not in str(error):
            raise
        return np.nan, np.nan
    return row.lower <= truth <= row.upper, row.prior_tail


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=2, help="data sets for each row")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    warnings.filterwarnings("ignore", category=bs.BetaStacyWarning)
    print("| study | coverage | starred |\n|---|---|---|")
    for seed, case in enumerate(CASES):
        work = partial(step, case)
        results = bs.simulate(work, options.replicates, rng=seed, workers=options.workers)
        print("| {} | {:.1%} | {:.0%} |".format(case, *np.nanmean(results, 0)), flush=True)


if __name__ == "__main__":
    main()
