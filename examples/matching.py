"""Frequentist coverage of 95% intervals for a study that is matched to another's means.

The covariates are normal, and the target's are shifted, so weights exp(λ·x) are right. Lifetimes
are Weibull. docs/adjusting.md has the table from a long run.
"""

import argparse
import warnings
from functools import partial

import numpy as np

import betastacy as bs

HORIZON = 10
SCORES, CHANCES = np.polynomial.hermite_e.hermegauss(40)
TIMES = np.append((np.arange(2000) + 0.5) * HORIZON / 2000, HORIZON)
SUMMARIES = {"rmst": bs.rmst(HORIZON), "alive": bs.survival(HORIZON)}
# The subjects, the covariates, the target's distance in sds of the score, and a typical lifetime.
CASES = {
    "Easy overlap, 300": (300, 3, 0.5, 10),
    "60 subjects": (60, 3, 0.5, 10),
    "10 covariates": (300, 10, 1, 10),
    "Poor overlap, 300": (300, 3, 1.5, 15),
    "target at lower risk": (300, 3, -1.5, 6),
    "2,000 subjects": (2000, 3, 1.5, 15),
    "Very poor overlap, 300": (300, 3, 2, 20),
    "Few events: 7% fail by the horizon": (300, 3, 0.5, 100),
    "3%, in a target at lower risk": (300, 3, -0.5, 100),
}
CAUTIONS = "* ", "too narrow"
HEADINGS = "study", "effective size", "RMST", "survival", "cautioned", "missed with no caution"


def truth(shift, typical):
    scales = typical * np.exp(-0.6 * (SCORES + shift))
    curve = np.exp(-((TIMES[:, None] / scales) ** 1.5)) @ CHANCES / CHANCES.sum()
    return HORIZON * curve[:-1].mean(), curve[-1]


def matched(n, covariates, shift, typical, rng):
    x = rng.normal(size=(n, covariates))
    life = typical * np.exp(-0.6 * x.sum(axis=1) / np.sqrt(covariates)) * rng.weibull(1.5, n)
    lost = 25 * rng.exponential(size=n)
    target = {f"x{j}": shift / np.sqrt(covariates) for j in range(covariates)}
    return bs.fit(np.minimum(life, lost), life <= lost, adjust=x, target=target)


def step(case, rng):
    """The row of the table for one data set, or NaN if its target is outside the data."""
    try:
        model = matched(*case, rng)
    except ValueError:
        return [np.nan] * 5
    summary = model.sample(SUMMARIES, 1024, rng=rng).summary()
    pairs = zip(summary.rows, truth(*case[2:]), strict=True)
    held = [row.lower <= value <= row.upper for row, value in pairs]
    cautioned = any(word in note for note in summary.notes for word in CAUTIONS)
    return model.effective_size, *held, cautioned, not (held[0] or cautioned)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=2, help="data sets for each row")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", category=bs.BetaStacyWarning)
    print(f"| {' | '.join(HEADINGS)} |\n{'|---' * len(HEADINGS)}|")
    for seed, (name, case) in enumerate(CASES.items()):
        results = bs.simulate(partial(step, case), options.replicates, rng=seed)
        row = "| {} | {:.0f} | {:.1%} | {:.1%} | {:.0%} | {:.1%} |"
        print(row.format(name, *np.nanmean(results, axis=0)), flush=True)


if __name__ == "__main__":
    main()
