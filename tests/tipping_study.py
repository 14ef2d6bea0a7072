"""Prints the figures of docs/tipping-point.md: `python tests/tipping_study.py [studies]`."""

import sys

import numpy as np
from reference.losses import SUMMARIES, Truth, imputed, path

from betastacy._sampling import _lost

STRATA = Truth(3, new=(0.06, 0.3), loss=(0.02, 0.16))
STUDIES = {
    "θ = 3, 200 in each arm": (Truth(3), 200),
    "θ = 3, 30 in each arm": (Truth(3), 30),
    "θ = 3, 60 in each arm, rare events": (Truth(3, new=(0.02,)), 60),
    "θ = 10, 200 in each arm": (Truth(10), 200),
    "θ = 10, 60 in each arm, rare events": (Truth(10, new=(0.02,)), 60),
    "θ = 0.3, 200 in each arm": (Truth(0.3), 200),
    "θ = 3, 200 in each arm, 2 strata": (STRATA, 200),
    "θ = 10, 200 in each arm, 20 like strata": (Truth(10, (0.15,) * 20, (0.08,) * 20), 200),
}


def coverage(studies, rng):
    for title, (truth, n) in STUDIES.items():
        values, found = truth.values(), []
        names = [name for name in SUMMARIES if name != "median" or truth.new[-1] > 0.1]
        for _ in range(studies):
            frame = truth.trial(n, rng)
            draws = (path(frame, SUMMARIES[name], 1000, rng)(truth.theta) for name in names)
            limits = zip(
                names,
                (np.quantile(x, [0.025, 0.975], method="nearest") for x in draws),
                strict=True,
            )
            counts = frame[frame["arm"] == "new"][["died", "lost"]].sum()
            found.append([*counts, *(low <= values[name] <= high for name, (low, high) in limits)])
        events, lost, *shares = np.mean(found, axis=0)
        cells = ", ".join(f"{name} {x:.1%}" for name, x in zip(names, shares, strict=True))
        print(f"{title}: {events:.0f} events, {lost:.0f} lost; {cells}", flush=True)


def gap(draws, exact):
    """The largest error in the median or a limit, in sds."""
    first, second = (np.quantile(x, [0.025, 0.5, 0.975]) for x in (draws, exact))
    return np.round((first - second) / (second[2] - second[0]) * 3.92, 2)


def errors(rng):
    for truth, n in (Truth(3), 300), (STRATA, 300):
        frame = truth.trial(n, rng)
        for name, summary in SUMMARIES.items():
            literal = imputed(frame, summary, 3, 1000, 20, rng)
            print(
                "against imputation",
                len(truth.new),
                name,
                gap(path(frame, summary, 40_000, rng)(3), literal),
                flush=True,
            )
    usual = _lost._MOST_KNOTS
    for n in 1000, 100_000:
        frame = Truth(3).trial(n, rng)
        for name, summary in SUMMARIES.items():
            shifts = []
            for _lost._MOST_KNOTS in usual, 1000:
                at = path(frame, summary, 4000, rng)
                shifts.append([np.mean(at(theta) - at(1)) for theta in (2, 10, np.inf)])
            print("grid", n, name, (np.divide(*shifts) - 1).round(4), flush=True)
    _lost._MOST_KNOTS = usual


if __name__ == "__main__":
    coverage(int(sys.argv[1]) if sys.argv[1:] else 1000, np.random.default_rng(1))
    errors(np.random.default_rng(2))
