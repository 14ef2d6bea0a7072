"""Frequentist coverage of 95% intervals under confounding, clustering, strata and weights.

Lifetimes are Weibull, with a hazard that depends on the group and on a normal risk score, so the
default prior's mean is wrong. docs/adjusting.md has the table from a long run.
"""

import argparse
import warnings
from functools import partial

import numpy as np
from scipy.special import expit

import betastacy as bs

HORIZON = 10
SCORES, CHANCES = np.polynomial.hermite_e.hermegauss(40)
STAGES = np.array([-1.2, -0.4, 0.4, 1.2])
TIMES = (np.arange(2000) + 0.5) * HORIZON / 2000


def scale(score, treated, typical=10):
    return typical * np.exp(0.3 * treated - 0.6 * score)


def curve(treated, scores=SCORES, chances=CHANCES, typical=10):
    """The true survival at TIMES, in a population with these scores."""
    each = np.exp(-((TIMES[:, None] / scale(scores, treated, typical)) ** 1.5))
    return each @ chances / chances.sum()


def gain(*population, **options):
    return HORIZON * np.mean(curve(1, *population, **options) - curve(0, *population, **options))


def net_benefit():
    new, old = curve(1), curve(0)
    return np.sum(old[1:] * np.diff(new) - new[1:] * np.diff(old))


def observed(score, treated, rng, followed=25, typical=10):
    life = scale(score, treated, typical) * rng.weibull(1.5, score.size)
    lost = followed * rng.exponential(size=score.size)
    return {"time": np.minimum(life, lost), "event": life <= lost, "group": treated.astype(int)}


def registry(rng, n=500, bias=0.8, typical=10):
    """Five covariates make up the score, and those at high risk are treated more often."""
    x = rng.normal(size=(n, 5))
    score = x.sum(axis=1) / np.sqrt(5)
    treated = rng.random(n) < expit(bias * score)
    return observed(score, treated, rng, typical=typical) | {"adjust": x}


def known_weights(rng):
    study = registry(rng)
    chance = expit(0.8 * study.pop("adjust").sum(axis=1) / np.sqrt(5))
    return study | {"weights": 1 / np.where(study["group"], chance, 1 - chance)}


def later_years(rng, n=500):
    """Those at low risk came later, when the drug was used more, and are followed for less."""
    x = rng.normal(size=(n, 2))
    score = 0.9 * x[:, 0] + np.sqrt(0.19) * x[:, 1]
    treated = rng.random(n) < expit(-0.8 * x[:, 0])
    followed = 10 * np.exp(np.where(treated, 1.2, 0.3) * x[:, 0])
    return observed(score, treated, rng, followed) | {"adjust": {"year": -x[:, 0], "age": x[:, 1]}}


def curved_score(weight, age):
    return 0.6 * (weight**2 - 1) + 0.5 * age


def curved(rng, n=500, square=False):
    """The lightest and the heaviest are at high risk, and are treated more often."""
    x = {"weight": rng.uniform(-1, 1, n) * np.sqrt(3), "age": rng.normal(size=n)}
    score = curved_score(**x)
    treated = rng.random(n) < expit(1.2 * score)
    more = {"square": x["weight"] ** 2} if square else {}
    return observed(score, treated, rng) | {"adjust": x | more}


def heavy_weights(rng, n=400, share=0.03, weight=30):
    study = observed(rng.normal(size=n), np.arange(n) % 2, rng)
    return study | {"weights": np.where(rng.random(n) < share, weight, 1)}


def case_cohort(rng, n=10_000, share=0.02):
    """All the cases by the horizon, of whom there are about 110, and a share of the others."""
    study = observed(rng.normal(size=n), np.arange(n) % 2, rng, followed=100, typical=220)
    case = study["event"] & (study["time"] < HORIZON)
    study |= {"time": np.minimum(study["time"], HORIZON), "event": case}
    kept = case | (rng.random(n) < share)
    study["weights"] = np.where(case, 1, 1 / share)
    return {name: column[kept] for name, column in study.items()}


def pairs(rng, count=100):
    cluster = np.arange(2 * count) // 2
    score = 0.9 * rng.normal(size=count)[cluster] + np.sqrt(0.19) * rng.normal(size=2 * count)
    return observed(score, np.arange(2 * count) % 2, rng) | {"cluster": cluster}


def clinics(rng, count=40, size=10):
    """So many to an arm, with so many patients each."""
    cluster = np.arange(2 * size * count) // size
    score = 0.6 * rng.normal(size=2 * count)[cluster] + 0.8 * rng.normal(size=cluster.size)
    return observed(score, cluster % 2, rng) | {"cluster": cluster}


def shared_clinics(rng, count=6):
    """Each has 30 patients in either arm, and the drug works better in some."""
    ward = np.arange(60 * count) // 30
    score = 0.5 * rng.normal(size=count)[ward // 2] + 0.8 * rng.normal(size=ward.size)
    score += np.sqrt(0.11) * rng.normal(size=2 * count)[ward]
    return observed(score, ward % 2, rng) | {"cluster": ward // 2}


def stages(rng, n=300):
    """Both the treatment and the censoring depend on the stage."""
    score = rng.choice(STAGES, n)
    treated = rng.random(n) < expit(0.7 * score)
    return observed(score, treated, rng, followed=25 * np.exp(-0.5 * score)) | {"strata": score}


def centres(rng, count):
    """A trial of 240 in centres that are alike, with half of each in each arm."""
    study = observed(rng.normal(size=240), np.arange(240) % 2, rng, followed=100)
    return study | {"strata": np.arange(240) * count // 240}


def late_clinics(rng):
    """Confounding within clinics, and half of the patients enter late."""
    cluster = np.arange(900) // 6
    x = rng.normal(size=900)
    study = observed(
        0.6 * rng.normal(size=150)[cluster] + 0.8 * x, rng.random(900) < expit(0.6 * x), rng
    )
    entry = np.where(rng.random(900) < 0.5, rng.uniform(0, 1, 900), 0)
    study |= {"adjust": x, "cluster": cluster, "entry": entry}
    return {name: column[entry < study["time"] * (1 - 1e-6)] for name, column in study.items()}


TREATED = expit(0.8 * SCORES)
CURVED = curved_score(np.linspace(-0.99, 0.99, 100)[:, None] * np.sqrt(3), SCORES).ravel()
CURVED_GAIN = gain(CURVED, np.tile(CHANCES, 100))
# The data, the options of the analysis, and the truth.
CASES = {
    "Confounded, 500": (registry, {}, gain()),
    "for the treated": (registry, {"target": 1}, gain(SCORES, CHANCES * TREATED)),
    "for the overlap": (
        registry, {"target": "overlap"}, gain(SCORES, CHANCES * TREATED * (1 - TREATED))
    ),
    "net benefit": (registry, {"summary": bs.wins(HORIZON)}, net_benefit()),
    "with 18 events by the horizon": (partial(registry, typical=90), {}, gain(typical=90)),
    "with poor overlap": (partial(registry, bias=2), {}, gain()),
    "with the true weights": (known_weights, {}, gain()),
    "Censoring depends on a covariate": (later_years, {}, gain()),
    "The propensities miss a square": (curved, {}, CURVED_GAIN),
    "with the square added": (partial(curved, square=True), {}, CURVED_GAIN),
    "3% of 400 have 30 times the weight": (heavy_weights, {}, gain()),
    "Case-cohort, 110 cases": (case_cohort, {}, gain(typical=220)),
    "Randomised, 200": (partial(registry, n=200, bias=0), {}, gain()),
    "Pairs, 100": (pairs, {}, gain()),
    "Clinics of 10, 40 an arm": (clinics, {}, gain()),
    "20 an arm": (partial(clinics, count=20), {}, gain()),
    "8 an arm": (partial(clinics, count=8), {}, gain()),
    "Clinics of 30, 3 an arm": (partial(clinics, count=3, size=30), {}, gain()),
    "6 clinics, each with both arms": (shared_clinics, {}, gain()),
    "Four strata, 300": (stages, {}, gain(STAGES, np.ones(4))),
    "12 strata of 20": (partial(centres, count=12), {}, gain()),
    "60 strata of 4": (partial(centres, count=60), {}, gain()),
    "Confounded clinics, late entry": (late_clinics, {}, gain()),
}  # fmt: skip
CAUTIONS = "* ", "too narrow", "rough guide", "Poor overlap", "may be biased", "confounded"
HEADINGS = "study", "coverage", "cautioned", "missed with no caution", "crude", "width over crude"


def step(case, size, rng):
    """The row of the table for one data set."""
    simulated, options, truth = CASES[case]
    study, options = simulated(rng), dict(options)
    summary = options.pop("summary", bs.rmst(HORIZON))
    crude = {name: study[name] for name in study.keys() & {"time", "event", "group", "entry"}}
    ours, plain = (
        arms.sample({"it": summary}, size, rng=rng).difference(1, 0).summary()
        for arms in (bs.fit_groups(**study, **options), bs.fit_groups(**crude))
    )
    (row,), (other,) = ours.rows, plain.rows
    missed = not row.lower <= truth <= row.upper
    silent = not any(word in note for note in ours.notes for word in CAUTIONS)
    width = (row.upper - row.lower) / (other.upper - other.lower)
    return not missed, not silent, missed and silent, other.lower <= truth <= other.upper, width


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=2, help="data sets for each row")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    warnings.filterwarnings("ignore", category=bs.BetaStacyWarning)
    print(f"| {' | '.join(HEADINGS)} |\n{'|---' * len(HEADINGS)}|")
    for seed, case in enumerate(CASES):
        work = partial(step, case, 1024)
        results = bs.simulate(work, options.replicates, rng=seed, workers=options.workers)
        row = "| {} | {:.1%} | {:.0%} | {:.1%} | {:.1%} | {:.2f} |"
        print(row.format(case, *np.mean(results, axis=0)), flush=True)
    error = np.sqrt(0.95 * 0.05 / options.replicates)
    print(f"\nThe Monte Carlo standard error of a coverage near 95% is {error:.2%}.")


if __name__ == "__main__":
    main()
