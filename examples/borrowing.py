"""What borrowing from a historical control gains when it agrees, and costs when it does not.

Each simulated trial has 60 controls, followed for 18 to 36 months. History has a median of 12
months, and comes as 200 earlier patients or as a prior worth 100. docs/mixtures.md has the table
of a long run. A cell has the coverage of RMST(24) or of S(6), whichever is less, and RMST's error.
"""

import argparse
from functools import partial

import numpy as np
from scipy import integrate, stats

import betastacy as bs

HORIZON, SCALE = 24, 12 / np.log(2)
HISTORY = stats.expon(scale=SCALE)
TRUTHS = {
    "agree": HISTORY,
    "hazard ratio 1.3": stats.expon(scale=SCALE / 1.3),
    "hazard ratio 1.6": stats.expon(scale=SCALE / 1.6),
    "hazard ratio 2": stats.expon(scale=SCALE / 2),
    "hazard ratio 0.5": stats.expon(scale=SCALE / 0.5),
    "hazards cross": stats.weibull_min(2.5, scale=SCALE),
}
STATED = bs.BetaStacy(bs.Exponential(median=12), precision=100)


def cohort(law, n, rng):
    lifetime, follow_up = law.rvs(n, random_state=rng), rng.uniform(18, 36, n)
    return np.minimum(lifetime, follow_up), lifetime <= follow_up


def trial(law, truths, rng):
    """For each prior: are RMST(24) and S(6) covered, RMST's squared error, and any conflict."""
    history, new = bs.fit(*cohort(HISTORY, 200, rng)), cohort(law, 60, rng)
    priors = {
        "none": None,
        "prior": STATED,
        "robust prior": bs.Mixture.robust(STATED),
        "patients": history,
        "robust patients": bs.Mixture.robust(history),
        "robust patients, 0.5": bs.Mixture.robust(history, 0.5),
    }
    results = {}
    for name, prior in priors.items():
        draws = bs.fit(*new, prior=prior).sample([bs.rmst(HORIZON), bs.survival(6)], 1000, rng=rng)
        summary = draws.summary()
        covered = [r.lower <= x <= r.upper for r, x in zip(summary.rows, truths, strict=True)]
        noted = any("conflict" in note for note in summary.notes)
        results[name] = *covered, (summary.rows[0].mean - truths[0]) ** 2, noted
    return results


def study(law, replicates, seed, workers=1):
    """The means of `trial`'s results. The error is a root mean square, over that with no prior."""
    truths = integrate.quad(law.sf, 0, HORIZON)[0], law.sf(6)
    trials = bs.simulate(partial(trial, law, truths), replicates, rng=seed, workers=workers)
    means = {name: np.mean([one[name] for one in trials], axis=0) for name in trials[0]}
    return {
        name: (rmst, alive, (squares / means["none"][2]) ** 0.5, noted)
        for name, (rmst, alive, squares, noted) in means.items()
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=5, help="trials for each truth")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()

    for seed, (case, law) in enumerate(TRUTHS.items()):
        results = study(law, options.replicates, seed, options.workers)
        if not seed:
            print("| the new patients |", " | ".join(results), "| noted |")
            print("|---" * (len(results) + 2) + "|")
        cells = (f"{min(both):.0%}, {error:.2f}" for *both, error, _ in results.values())
        noted = ", ".join(f"{results[name][-1]:.1%}" for name in ("prior", "patients"))
        print(f"| {case} |", " | ".join(cells), f"| {noted} |", flush=True)


if __name__ == "__main__":
    main()
