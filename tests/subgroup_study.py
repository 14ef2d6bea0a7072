"""What many looks at one trial do, and how often the subgroups' intervals hold the truth.

``python tests/subgroup_study.py`` prints the tables of docs/subgroups.md.
"""

import argparse
from collections import defaultdict

import numpy as np

import betastacy as bs

PATIENTS, DRAWS, HORIZON, RATE = 600, 1000, 3, 0.2
WANTED = {"hazard ratio": bs.hazard_ratio(), "restricted mean": bs.rmst(HORIZON)}
SIZES = 300, 60, 30, 12  # of the subgroup that is compared with all the other patients


def summary_of(rng, ratio, by):
    """The arms alternate. Lifetimes are exponential, and follow-up is from 2 to 6."""
    arm = np.arange(PATIENTS) % 2
    life, stay = rng.exponential(1 / (RATE * ratio**arm)), rng.uniform(2, 6, PATIENTS)
    fit = bs.fit_subgroups(np.minimum(life, stay), life <= stay, arm, by=by)
    return fit.sample(WANTED, DRAWS, rng=rng).summary()


def holds(row, effect):
    """Whether the interval has the effect or, between levels, no difference in it."""
    truth = effect[row.name] if row.versus is None else float(row.contrast == "ratio")
    return row.lower <= truth <= row.upper


def effects(ratio):
    rates = RATE * np.array([1, ratio])
    areas = -np.expm1(-rates * HORIZON) / rates
    return {"hazard ratio": ratio, "restricted mean": areas[1] - areas[0]}


def many_looks(rng, trials):
    """With no effect, and independent factors that each halve the patients."""
    found = defaultdict(list)
    for _ in range(trials):
        rows = summary_of(rng, 1, {str(k): rng.random(PATIENTS) < 0.5 for k in range(10)}).rows
        missed = [row for row in rows if row.factor and not holds(row, effects(1))]
        for name in WANTED:
            for factors in 1, 5, 10:
                own = [row for row in missed if row.name == name and int(row.factor) < factors]
                found[name, factors, "some level"].append(any(x.versus is None for x in own))
                found[name, factors, "some contrast"].append(any(x.versus is not None for x in own))
    return found


def coverage(rng, trials):
    """With a hazard ratio of 0.7 in everyone. Only the intervals that are given count."""
    found = defaultdict(list)
    for _ in range(trials):
        by = {str(size): rng.permutation(PATIENTS) < size for size in SIZES}
        for row in summary_of(rng, 0.7, by).rows:
            if row.versus is not None:
                found[row.name, row.factor, "contrast"].append(holds(row, effects(0.7)))
            elif row.level:
                found[row.name, row.factor, "given"].append(row.median is not None)
                if row.median is not None:
                    found[row.name, row.factor, "level"].append(holds(row, effects(0.7)))
                    found[row.name, row.factor, "starred"].append(row.prior_tail)
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    trials = parser.parse_args().trials
    for study in many_looks, coverage:
        for key, values in sorted(study(np.random.default_rng(1), trials).items()):
            print(*key, f"{np.mean(values):.1%} of {len(values)}", sep=" | ", flush=True)
