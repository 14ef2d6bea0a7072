"""The long study of pooling. It prints the tables of docs/method.md#how-accurate-pooling-is.

python tests/pool_study.py [rows] [windows] [--effort 1]
"""

import argparse

import numpy as np
from reference import pools

import betastacy as bs

SIZE = 12_000  # subjects, or a few times as many: about the fewest of whom most are pooled
WINDOWS = {
    "4,000 subjects": (4000, 1, 1, 0.5, 10),
    "10,000, to the end of follow-up": (10_000, 1, 1, 0.5, 24),
    "a hazard ratio of 3": (10_000, 3, 1, 0.5, 20),
    "hazards that cross": (10_000, 1, 4, 0.5, 20),
    "groups of 2,000 and 18,000": (20_000, 0.7, 1, 0.1, 20),
}


def rows(effort):
    """The largest distance from method="exact", over every summary and its contrast."""
    yield "case", "subjects", "distance"
    for name in pools.CASES:
        model, wanted = pools.built(name, SIZE)
        ours = dict(pools.columns_of(pools.unwidened(model, wanted, 800_000 * effort, rng=1)))
        literal = pools.unwidened(model, wanted, 200_000 * effort, method="exact", rng=2)
        worst = max(pools.distance(ours[key], one) for key, one in pools.columns_of(literal))
        yield name, f"{sum(one.n for one in model.values()):,}", f"{worst:.4f}"


def windows(effort):
    """The error that pooled windows add for crude groups, in units of 1e-5."""
    yield "case", "windows", "wins", "the hazard ratio's score"
    rng = np.random.default_rng(1)
    for name, (n, ratio, shape, share, horizon) in WINDOWS.items():
        treated, end = rng.random(n) < share, rng.uniform(0, 25, n)
        life = 12 * np.where(treated, rng.weibull(shape, n) / ratio, rng.exponential(size=n))
        groups = bs.fit_groups(np.minimum(life, end), life <= end, treated * 1)
        count, *found = pools.paired_errors(groups, horizon, 40_000 * effort, rng)
        worst = (max(zip(np.abs(errors), noise, strict=True)) for errors, noise in found)
        yield name, str(count), *(f"{one * 1e5:.0f} ± {noise * 1e5:.0f}" for one, noise in worst)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["rows", "windows"])
    parser.add_argument("--effort", type=int, default=1)
    given = parser.parse_args()
    for part in given.parts:
        for i, cells in enumerate({"rows": rows, "windows": windows}[part](given.effort)):
            print(
                f"| {' | '.join(cells)} |" + ("\n|" + " --- |" * len(cells)) * (i == 0), flush=True
            )
        print()
