"""The long study of method="auto". It prints the tables of docs/method.md#how-accurate-auto-is.

python tests/span_study.py [laws] [bends] [closed] [exact] [--effort 1]
"""

import argparse
import itertools
import warnings

import numpy as np
from reference import spans
from reference.cases import EXPONENTIAL, Case, pbc, simulated, weibull
from reference.linear import Linear, by_cause
from reference.spans import HARD, fitted_error

import betastacy as bs

LEVELS = np.r_[1e-4, 1e-3, 0.01, np.arange(1, 20) / 20, 0.99, 0.999, 0.9999]
CHUNK = 250_000


def random_case(seed):
    """5 to 3,000 subjects, any censoring, ties and entry, and a prior that may be wrong."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    n, step = int(between(5, 3000)), rng.choice([2.0**-20, 2.0**-20, 0.125, 1])
    life = 12 * rng.weibull(between(0.5, 4), n)
    end = [rng.uniform(0, 25, n), rng.exponential(between(5, 50), n), np.full(n, 15)][seed % 3]
    time = np.ceil(np.minimum(life, end) / step) * step
    entry = np.floor(time * rng.random(n) * 64) / 64 * (rng.random(n) < 0.7) * (seed % 5 == 0)
    family, precision = weibull(between(0.5, 3), between(5, 30)), between(0.05, 3000)
    if seed % 7 == 0:
        precision = bs.Steps([between(1, 10)], [precision, between(0.05, 3000)])
    horizon = np.quantile(time, rng.uniform(0.05, 1)) * rng.choice([1, 1, 1.3])
    return Case(family, precision, time, life <= end, entry=entry, horizon=horizon)


def laws(effort):
    """The error of the law that is drawn from, computed with no draws."""
    asked = "area", "level", "both", "quantile"
    yield "case", "RMST", "survival", "both, any combination", "median"

    def cells(errors):
        return ("–" if error is None else f"{error * 1e5:.1f}" for error in errors)

    for name, case in HARD.items():
        yield name, *cells(fitted_error(case, what) for what in asked)
    count = int(60 * effort)
    found = [[fitted_error(random_case(i), what) or 0 for what in asked] for i in range(count)]
    yield f"the worst of {count} random cases", *cells(np.max(found, axis=0))


def bends(effort):
    """The same for discounted areas and powers, in any combination with the survival."""
    yield "case", *spans.BENDS
    count = int(60 * effort)
    for name, cases in {
        "the worst of the cases above": HARD.values(),
        f"the worst of {count} random cases": map(random_case, range(count)),
    }.items():
        found = [[spans.bend_error(case, what) or 0 for what in spans.BENDS] for case in cases]
        yield name, *(f"{error * 1e5:.1f}" for error in np.max(found, axis=0))


def shares(model, wanted, columns, points, size, seed, method="auto"):
    """The share of each column's draws at or under each of its points."""
    rng, counts, chunks = np.random.default_rng(seed), 0, max(round(size / CHUNK), 1)
    for _ in range(chunks):
        draws = columns(model.sample(wanted, CHUNK, rng=rng, method=method))
        counts += np.array(
            [np.sort(x).searchsorted(at, "right") for x, at in zip(draws, points, strict=True)]
        )
    return counts / (chunks * CHUNK), chunks * CHUNK


def compared(name, size, found, expected, variance):
    """Among so many points, noise alone makes the largest gap 2 to 4 standard errors."""
    error = np.sqrt(np.maximum(expected * (1 - expected), 1e-5) * variance)
    gap = abs(found - expected)
    return (
        name, f"{size / 1e6:g}", f"{gap.max() * 1e5:.0f}", f"{error.max() * 1e5:.0f}",
        f"{(gap / error).max():.1f}",
    )  # fmt: skip


GAPS = "largest gap", "standard error", "largest gap in standard errors"


def quantile_checks(case):
    """Quantiles that are drawn with other summaries come from a search within the spans."""
    levels = [0.25, 0.5]
    wanted = {"q": bs.quantile(levels), "rmst": bs.rmst(case.horizon)}
    pilot = case.model.sample(wanted, CHUNK, rng=0)["q"].T
    points = [np.quantile(x, LEVELS, method="lower") for x in pilot]
    expected = [spans.reached(case.truth, 0, t, 1 - q) for t, q in zip(points, levels, strict=True)]
    return case.model, wanted, lambda draws: draws["q"].T, points, expected


def cause_checks(case, cause):
    """Incidence, time lost, and combinations of them that show their dependence."""
    tau, cause = case.horizon, cause * case.event
    prior = bs.BetaStacy(case.mean, case.precision)
    model = bs.fit_competing(case.time, cause, prior=prior, shares={1: 0.5, 2: 0.5})
    wanted = {f"had {k}": bs.incidence(tau, k) for k in (1, 2)}
    wanted |= {f"lost {k}": bs.time_lost(tau, k) for k in (1, 2)}
    combinations = np.r_[np.eye(4), [[1, -1, 0, 0], [-tau / 2, 0, 1, 0], [0, 0, 1, -1]]]
    time, kept, lost, which = by_cause(spans.jumps(case.truth, [0, tau]), case.time, cause)
    values = np.array([which == 1, which == 2] * 2) * [time**0, time**0, tau - time, tau - time]
    exact = [Linear(kept, lost, combination @ values, 0.0) for combination in combinations]

    def columns(draws):
        return combinations @ np.array(list(draws.values()))

    points = np.quantile(columns(model.sample(wanted, CHUNK, rng=0)), LEVELS, axis=1).T
    return model, wanted, columns, points, [*map(Linear.cdf, exact, points)]


def closed(effort):
    """Joint draws against distribution functions in closed form."""
    yield "case", "draws, millions", *GAPS
    time, event = simulated(1500)
    rising = 1 + (np.arange(1500) % 7 < time / 3)
    tied = Case(EXPONENTIAL, 40, *simulated(1500, step=0.25), horizon=10)
    for name, checks in {
        "quantiles, 2,000 subjects": lambda: quantile_checks(HARD["2,000 subjects"]),
        "quantiles, 300 subjects": lambda: quantile_checks(
            Case(EXPONENTIAL, 1, *simulated(300), horizon=10)
        ),
        "quantiles, 20,000 subjects": lambda: quantile_checks(
            Case(EXPONENTIAL, 1, *simulated(20_000), horizon=10)
        ),
        "quantiles, ties and precision 40": lambda: quantile_checks(tied),
        "quantiles, precision 1,000": lambda: quantile_checks(HARD["precision 1,000"]),
        "two causes, 1,500 subjects": lambda: cause_checks(
            Case(EXPONENTIAL, 1, time, event, horizon=10), rising
        ),
        "two causes, ties and precision 40": lambda: cause_checks(tied, rising),
    }.items():
        model, wanted, columns, points, expected = checks()
        found, size = shares(model, wanted, columns, points, 1e7 * effort, 1)
        yield compared(name, size, found, np.array(expected), 1 / size)


def against_exact(name, model, wanted, size):
    """Each summary, and the joint distribution function of each pair along its two diagonals."""

    def plain(draws):
        return np.array(list(draws.values()))

    pilot = plain(model.sample(wanted, CHUNK, rng=0))
    low, middle, high = np.quantile(pilot, [0.1, 0.5, 0.9], axis=1)[..., None]

    def columns(draws):
        x = (draws - middle) / (high - low + 1e-3 * abs(middle) + 1e-300)
        pairs = itertools.pairwise(x)
        return [*x, *(np.maximum(a, sign * b) for a, b in pairs for sign in (1, -1))]

    points = [np.quantile(x, LEVELS, method="lower") + 1e-7 for x in columns(pilot)]
    (auto, size), (exact, _) = (
        shares(model, wanted, lambda draws: columns(plain(draws)), points, size, seed, method)
        for seed, method in [(1, "auto"), (2, "exact")]
    )
    return compared(name, size, auto, exact, 2 / size)


def exact(effort):
    """Joint draws against the exact sampler."""
    yield "case", "draws of each, millions", *GAPS
    size = 4e6 * effort

    def usual(tau):
        return [bs.median(), bs.rmst(tau), bs.survival(tau), bs.survival(tau / 2), bs.mean()]

    for name in (
        "PBC", "5 subjects", "no events", "heavy ties", "the end of follow-up", "beyond follow-up",
        "gaps in entry", "a very early horizon",
    ):  # fmt: skip
        case = HARD[name]
        wanted = usual(case.horizon)[1:4] if name == "a very early horizon" else usual(case.horizon)
        yield against_exact(name, case.model, wanted, size)
    case = Case(weibull(1.5, 12), lambda t: 2 + 9 * np.exp(-t / 4), *pbc("placebo"), horizon=10)
    yield against_exact("a varying precision", case.model, usual(10)[:4], size)
    priors = [bs.BetaStacy(bs.Exponential(median=m), c) for m, c in [(10, 10), (6, 1)]]
    mixture = bs.Mixture(priors).update(*pbc("placebo"))
    yield against_exact("a mixture", mixture, usual(10)[:4], size)
    wanted = [bs.variance(), bs.mean(), bs.moment(2), bs.mean(discount=0.035), bs.median()]
    for name in "PBC", "heavy ties", "2,000 subjects":
        yield against_exact(f"powers and a discount, {name}", HARD[name].model, wanted, size)
    risks = bs.fit_competing("years", "status", data=bs.load_pbc())
    wanted = [bs.incidence(10, 1), bs.incidence(10, 2), bs.time_lost(10, 2), bs.rmst(10)]
    yield against_exact("PBC, death and transplant", risks, wanted, size)


def main():
    parts = {part.__name__: part for part in (laws, bends, closed, exact)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(parts))
    parser.add_argument("--effort", type=float, default=1, help="a factor on the draws and cases")
    given = parser.parse_args()
    warnings.simplefilter("ignore", bs.BetaStacyWarning)
    for name in given.parts or parts:
        print(f"\n{parts[name].__doc__} Errors and gaps are in units of 1e-5.\n")
        for i, row in enumerate(parts[name](given.effort)):
            print("|", " | ".join(row), "|", flush=True)
            if i == 0:
                print("|", " | ".join(["---"] * len(row)), "|")


if __name__ == "__main__":
    main()
