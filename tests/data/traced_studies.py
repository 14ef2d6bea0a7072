"""Studies whose patients are known, drawn as figures and traced again.

``python tests/data/traced_studies.py [FILE]`` prints the figures of docs/published.md, and how many
warnings and refusals there were. FILE is a CSV file of trials with the columns set, time, event and
arm. Without it, the trials are simulated.
"""

import sys
import warnings

import numpy as np

import betastacy as bs

WIDTH, HEIGHT = 800, 500  # of the figure, in pixels


def simulated(rng, size, scale=20):
    """Weibull lives, 18 months of accrual, 18 more of follow-up, and some dropout."""
    life = scale * rng.weibull(rng.uniform(0.8, 1.5), size)
    followed = np.minimum(rng.uniform(18, 36, size), rng.exponential(120, size))
    return np.minimum(life, followed), life <= followed


def kaplan_meier(time, event):
    """The times of the steps, and the levels from 1 onwards."""
    steps, deaths = np.unique(time[event > 0], return_counts=True)
    at_risk = time.size - np.searchsorted(np.sort(time), steps)
    return steps, np.r_[1, np.cumprod(1 - deaths / at_risk)]


def trace(time, event, rng, style="both", noise=1.0):
    """Points of the curve, each off by a normal error of `noise` pixels in both directions."""
    (steps, levels), end = kaplan_meier(time, event), time.max()
    t, s = np.r_[0, steps.repeat(2), end], levels.repeat(2)
    if style == "lower":
        t, s = np.r_[0, steps, end], np.r_[levels, levels[-1]]
    elif style == "upper":
        t, s = np.r_[0, steps, end], np.r_[1, levels]
    elif style == "dense":
        along = t / end * WIDTH + (1 - s) * HEIGHT
        t, s = (np.interp(np.linspace(0, along[-1], 2000), along, one) for one in (t, s))
    elif style == "sparse":
        t = np.linspace(0, end, 20)
        s = levels[np.searchsorted(steps, t, "right")]
    return t + rng.normal(0, noise * end / WIDTH, t.size), s + rng.normal(0, noise / HEIGHT, t.size)


def table(time, times):
    return {float(t): int((time >= t).sum()) for t in times}


def estimates(arms, horizon):
    """Each arm's events, RMST and its sd, and the log hazard ratio with its sd."""
    models = [bs.fit(*arm) for arm in arms]
    moments = np.array([model.rmst_moments(horizon) for model in models])
    hazard_ratio = bs.Groups(dict(enumerate(models))).sample({"hr": bs.hazard_ratio()}, 2000, rng=1)
    logs = np.log(np.asarray(hazard_ratio.ratio(1, 0)["hr"]))
    return np.array([arm[1].sum() for arm in arms]), *moments.T, np.median(logs), logs.std()


def errors(arms, truth, horizon, rng, style, columns, total):
    ticks = np.linspace(0, max(time.max() for time, _ in arms), columns, endpoint=False)
    rebuilt = [
        bs.reconstruct(
            *trace(*arm, rng, style), table(arm[0], ticks), arm[1].sum() if total else None
        )
        for arm in arms
    ]
    events, rmst, sd, ratio, _ = estimates([(r["time"], r["event"]) for r in rebuilt], horizon)
    return (
        100 * (events / truth[0] - 1),
        (rmst - truth[1]) / truth[2],
        100 * (sd / truth[2] - 1),
        [100 * np.expm1(ratio - truth[3])],
    )


def trials(rng, path=None):
    if path is None:
        sizes = [50, 150, 500] * 50
        return [[simulated(rng, size, scale) for scale in (20, 28)] for size in sizes]
    import pandas as pd

    found = (
        [(arm["time"].to_numpy(), arm["event"].to_numpy()) for _, arm in trial.groupby("arm")]
        for _, trial in pd.read_csv(path).groupby("set")
    )
    return [arms for arms in found if len(arms) == 2]


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    warnings.simplefilter("ignore")
    studies = trials(rng, *sys.argv[1:])
    horizons = [0.9 * min(time.max() for time, _ in arms) for arms in studies]
    truths = list(map(estimates, studies, horizons))
    print(len(studies), "trials")
    ways = [(style, 6, False) for style in ("both", "dense", "lower", "upper", "sparse")]
    for way in [*ways, ("both", 6, True), ("both", 1, True), ("both", 1, False)]:
        found, refused = [], 0
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            warnings.filterwarnings("ignore", "With no later number at risk")
            for study in zip(studies, truths, horizons, strict=True):
                try:
                    found.append(errors(*study, rng, *way))
                except ValueError as error:
                    refused += 1
                    print("  ", error)
        cells = [np.quantile(np.abs(one), [0.5, 0.95]) for one in zip(*found, strict=True)]
        print(way, *(f"{a:.2f}, {b:.2f}" for a, b in cells), len(caught), refused, sep=" | ")
