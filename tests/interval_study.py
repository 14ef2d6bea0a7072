"""Prints the tables of docs/intervals.md: `python tests/interval_study.py [studies]`."""

import sys
import warnings

import numpy as np
from reference import intervals
from reference.intervals import DESIGNS, LATE, TRUTHS, Bump
from scipy import stats

import betastacy as bs

TIMES, HORIZON = np.array([1, 3, 4.5, 6, 9]), 9
WANTED = {"alive": bs.survival(TIMES), "rmst": bs.rmst(HORIZON), "median": bs.median()}


def true_values(truth):
    times = np.linspace(0, 400, 400_001)
    alive = truth.sf(times)
    area = HORIZON * alive[times < HORIZON].mean()
    return [*truth.sf(TIMES), area, np.interp(-0.5, -alive, times)]


def outcomes(design, truth, n, studies, rng, **options):
    """For each study and summary: whether its interval covers, and whether it is starred."""
    values, found = true_values(truth), []
    for _ in range(studies):
        lower, upper = design(truth.rvs(n, random_state=rng), rng)
        rows = bs.fit(lower, upper=upper, **options).sample(WANTED, 1000, rng=rng).summary().rows
        pairs = zip(rows, values, strict=True)
        found.append([(row.lower <= value <= row.upper, row.prior_tail) for row, value in pairs])
    return np.moveaxis(found, 2, 0)


def line(name, cells):
    covers, starred = np.concatenate(cells, axis=2)
    plain = (~starred).sum(axis=0)
    often = plain > len(covers) / 2
    usual = ((covers & ~starred).sum(axis=0) / np.maximum(plain, 1))[often]
    figures = covers.mean(), covers.mean(axis=0).min(), starred.mean(), usual.min(initial=1)
    print(f"| {name} |", " | ".join(f"{one:.1%}" for one in figures), "|", flush=True)


def coverage(studies, rng):
    print("| study | covers | worst | starred | worst of those mostly unstarred |")

    def cells(designs, truths, sizes, **options):
        each = ((d, t, n) for d in designs for t in truths for n in sizes)
        return [outcomes(*one, studies, rng, **options) for one in each]

    every, rising = DESIGNS.values(), [TRUTHS["rising"]]
    for name, design in DESIGNS.items():
        line(name, cells([design], TRUTHS.values(), [40, 400]))
    line("events late and close together", cells(every, [LATE], [40, 400]))
    line("few events", cells(every, [stats.expon(scale=150)], [40, 400]))
    for precision in 1, 10:
        wrong = bs.BetaStacy(bs.Exponential(mean=25), precision)
        line(f"a wrong prior, precision {precision}", cells(every, rising, [100], prior=wrong))
    line("Extrapolation", cells(every, rising, [100], prior=bs.Extrapolation()))
    for name, design in DESIGNS.items():
        line(f"a burst, {name}", cells([design], [Bump()], [400]))


def contrasts(studies, rng):
    print("| two arms of 100 | hazard ratio | difference in rmst | wins |")
    wanted = {"hr": bs.hazard_ratio(), "rmst": bs.rmst(HORIZON), "wins": bs.wins(HORIZON)}
    old, new = (stats.weibull_min(1.5, scale=7 / ratio ** (1 / 1.5)) for ratio in (1, 0.6))
    values = 0.6, true_values(new)[-2] - true_values(old)[-2], (1 - old.sf(9) * new.sf(9)) / 1.6
    for name, design in DESIGNS.items():
        covers = []
        for _ in range(studies):
            lower, upper = design(np.r_[old.rvs(100, rng), new.rvs(100, rng)], rng)
            arms = bs.fit_groups(lower, group=np.arange(200) // 100, upper=upper)
            draws = arms.sample(wanted, 1000, rng=rng)
            each = draws.ratio(1, 0)["hr"], draws.difference(1, 0)["rmst"], draws[1]["wins"]
            low, high = np.quantile(each, [0.025, 0.975], axis=1)
            covers.append((low <= values) & (values <= high))
        print(
            f"| {name} |", " | ".join(f"{one:.1%}" for one in np.mean(covers, 0)), "|", flush=True
        )


def distances(rng):
    """Of S(3), S(4.5) and S(6), each over five studies of 20: the mean, and then the largest."""
    print("| design | precision | shift, in sds | ratio of sds | Kolmogorov distance |")
    mean, times = stats.expon(scale=8), TIMES[1:4]
    for name, design in DESIGNS.items():
        for precision in 1, 10:
            prior, found = bs.BetaStacy(bs.Exponential(mean=8), precision), []
            for _ in range(5):
                lower, upper = design(mean.rvs(20, random_state=rng), rng)
                exact = intervals.gibbs(lower, upper, mean, precision, times, rng, 4000, 100)
                ours = bs.fit(lower, upper=upper, prior=prior).sample(
                    {"": bs.survival(times)}, rng=rng
                )
                for a, b in zip(ours[""].T, exact.T, strict=True):
                    shift, ratio = abs(a.mean() - b.mean()) / b.std(), a.std() / b.std()
                    found.append((shift, ratio, stats.ks_2samp(a, b).statistic))
            (_, low, _), middle, high = np.min(found, 0), np.mean(found, 0), np.max(found, 0)
            print(
                f"| {name} | {precision} | {middle[0]:.2f}, {high[0]:.2f} | {low:.2f} to "
                f"{high[1]:.2f} | {middle[2]:.2f}, {high[2]:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    coverage(count, np.random.default_rng(1))
    contrasts(count, np.random.default_rng(2))
    distances(np.random.default_rng(3))
