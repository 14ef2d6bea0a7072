"""The calibration study: how often is a 95% interval wrong, with no star or note to say so?

Every analysis has the default prior. docs/calibration.md has the tables of a long run.
"""

import argparse
import itertools
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

import betastacy as bs

DRAWS = 1000
GRID = np.linspace(0, 1, 2001)  # follow-up ends at 1
EARLY, LATE, LANDMARK = 0.2, 0.9, 0.3
FIRST_CAUSE = 0.3  # its share of the events
SIZES, RISKS = (20, 100, 500), (0.02, 0.1, 0.5, 0.9)
SHAPES = {  # the distribution function, given the risk by time 1
    "falling": lambda risk: 1 - (1 - risk) ** GRID**0.5,
    "flat": lambda risk: 1 - (1 - risk) ** GRID,
    "wear-out": lambda risk: 1 - (1 - risk) ** GRID**3,
    "cured": lambda risk: risk * np.expm1(-6 * GRID) / np.expm1(-6),
}
DESIGNS = "complete", "censored", "heavily censored", "tied", "delayed", "competing"
VIEWS = "first arm", "second arm", "difference", "ratio"
CURVE = np.arange(1, 10) / 10
ARMS = (20, 20), (20, 500), (30, 30), (50, 50), (50, 150), (200, 200), (500, 500)
RARE_TO_COMMON = 0.005, 0.02, 0.05, 0.1, 0.25, 0.5
HORIZONS = [0.03, 0.1, 0.3, 0.6, 1]
POOR = (500, 0.5, "flat", "delayed"), (20, 0.9, "cured", "tied")  # a short round can miss these


class Scenario(NamedTuple):
    """The second arm has 0.7 times the first one's hazard."""

    n: int
    risk: float
    shape: str
    design: str

    def arms(self):
        first = SHAPES[self.shape](self.risk)
        return first, 1 - (1 - first) ** 0.7

    def shares(self):
        """For the two quantiles, which both arms reach well before follow-up ends."""
        cdf = self.arms()[0]
        behind = np.interp(LANDMARK, GRID, cdf)
        return 0.45 * self.risk, 0.45 * (self.risk - behind) / (1 - behind)

    def functionals(self):
        share, later_share = self.shares()
        wanted = {
            "survival, early": bs.survival(EARLY),
            "survival, late": bs.survival(LATE),
            "survival, conditional": bs.survival(LATE, given=LANDMARK),
            "RMST, early": bs.rmst(EARLY),
            "RMST, late": bs.rmst(LATE),
            "RMST, window": bs.rmst(LATE, start=LANDMARK),
            "RMST, conditional": bs.rmst(LATE, given=LANDMARK),
            "RMST, discounted": bs.rmst(LATE, discount=0.5),
            "time lost": bs.time_lost(LATE),
            "average hazard": bs.average_hazard(LATE),
            "quantile": bs.quantile(share),
            "quantile, conditional": bs.quantile(later_share, given=LANDMARK),
            "mean": bs.mean(),
        }
        if self.design == "competing":
            wanted["incidence"] = bs.incidence(LATE, 1)
            wanted["time lost to a cause"] = bs.time_lost(LATE, 1)
        return wanted

    def recorded(self, cdf):
        """Tied times are rounded up to a tenth."""
        return cdf[np.arange(GRID.size) // 200 * 200] if self.design == "tied" else cdf

    def truth(self, cdf):
        """In the order of `functionals`. Past time 1, the hazard is 1."""
        heights = 1 - (cdf[:-1] if self.design == "tied" else (cdf[:-1] + cdf[1:]) / 2)
        alive = partial(np.interp, xp=GRID, fp=1 - cdf)

        def area(horizon, weights=1):
            return np.interp(horizon, GRID, np.append(0, (weights * heights).cumsum()) * GRID[1])

        window, lost = area(LATE) - area(LANDMARK), LATE - area(LATE)
        share, later_share = self.shares()
        values = [alive(EARLY), alive(LATE), alive(LATE) / alive(LANDMARK)]
        values += [area(EARLY), area(LATE), window, window / alive(LANDMARK)]
        values += [
            area(LATE, 1.5 ** (GRID[1] / 2 - GRID[1:])),
            lost,
            (1 - alive(LATE)) / area(LATE),
        ]
        values += [*GRID[cdf.searchsorted([share, 1 - alive(LANDMARK) * (1 - later_share)])]]
        values += [area(1) + alive(1)]
        if self.design == "competing":
            values += [FIRST_CAUSE * (1 - alive(LATE)), FIRST_CAUSE * lost]
        return np.array(values)

    def cohort(self, cdf, rng):
        """Times of entry and of exit, and whether each exit was an event."""
        entry, end = np.zeros(self.n), np.ones(self.n)
        if self.design == "delayed":  # a fifth are there from the start
            entry = np.maximum(rng.uniform(-0.125, 0.5, self.n), 0)
        if self.design in ("censored", "competing"):
            end = np.minimum(rng.uniform(0, 1.25, self.n), 1)
        if self.design == "heavily censored":  # only 7% could be followed to the late horizon
            end = np.minimum(rng.exponential(1 / 3, self.n), 1)
        life = np.interp(rng.uniform(np.interp(entry, GRID, cdf), 1), cdf, GRID, right=2)
        life = np.maximum(life, entry + 1e-7)
        if self.design == "tied":
            life = np.ceil(10 * life) / 10
        return entry, np.minimum(life, end), life <= end

    def fitted(self, arms, rng):
        entry, time, event = np.hstack([self.cohort(cdf, rng) for cdf in arms])
        group = np.repeat([0, 1], self.n)
        if self.design == "competing":
            cause = event * np.where(rng.random(event.size) < FIRST_CAUSE, 1, 2)
            return bs.fit_competing(time, cause, group=group, shares={1: 0.5, 2: 0.5})
        return bs.fit_groups(time, event, group, entry=entry if self.design == "delayed" else None)


def verdicts(summary, truths):
    """Whether each interval is wrong, and whether a star or a note warns of its row."""
    lower, upper = np.array([(row.lower, row.upper) for row in summary.rows], float).T
    covered = (lower - 1e-9 <= truths) & (truths <= upper + 1e-9)
    # Only the notes on the first entries come with no star. They concern the unconditional rows.
    slight = [note for note in summary.notes if note.startswith("Resting slightly")]
    noted = {arm for arm in (0, 1) for note in slight if f" in {arm}:" in note}
    return ~covered, [
        row.prior_tail or (bool(noted & {row.group, row.reference}) and "given" not in row.name)
        for row in summary.rows
    ]


def rates(step, replicates, seed, workers):
    """For each row, the shares of trials in which it is wrong, warned of, and wrong in silence."""
    wrong, warned = np.moveaxis(bs.simulate(step, replicates, rng=seed, workers=workers), 1, 0)
    return np.mean([wrong, warned, wrong & ~warned], axis=1).T


def band_verdict(curve, truth):
    """A simultaneous band is wrong if it misses the truth at any time that has no star."""
    missed = (truth < curve.simultaneous_lower) | (curve.simultaneous_upper < truth)
    noted = any(note.startswith("Resting slightly") for note in curve.notes)
    return [(missed & ~curve.prior_tail).any()], [noted or curve.prior_tail.all()]


def trial(scenario, arms, wanted, truths, rng):
    fitted, found = scenario.fitted(arms, rng), []
    for functionals, truth in zip(wanted, truths, strict=False):
        draws = fitted.sample(functionals, DRAWS, rng=rng)
        found.append(verdicts(draws.summary(contrast="both"), truth))
    return np.hstack([*found, band_verdict(fitted[0].curve(CURVE, DRAWS, rng=rng), truths[-1])])


def cells(scenario, replicates, seed, workers=1):
    """The rates of each summary in each arm, in their difference and in their ratio."""
    arms, wanted = scenario.arms(), scenario.functionals()
    cdfs = [*map(scenario.recorded, arms)]
    wins = [[((1 - a[1:]) * np.diff(b))[GRID[1:] <= LATE].sum()] for a, b in (cdfs, cdfs[::-1])]
    truths = [
        np.concatenate([first, second, second - first, second / first])
        for first, second in (map(scenario.truth, cdfs), np.array(wins))
    ]
    truths.append(1 - np.interp(CURVE, GRID, cdfs[0]))
    step = partial(trial, scenario, arms, [[*wanted.values()], bs.wins(LATE)], truths)
    names = [*itertools.product(VIEWS, wanted), *itertools.product(VIEWS, ["wins"])]
    names.append((VIEWS[0], "simultaneous band"))
    return dict(zip(names, rates(step, replicates, seed, workers), strict=True))


def like_arms(sizes, risk, rng):
    """Two arms with one flat hazard, all followed to time 1: any difference found is false."""
    life = rng.exponential(-1 / np.log1p(-risk), sum(sizes))
    arms = bs.fit_groups(np.minimum(life, 1), life <= 1, np.repeat([0, 1], sizes))
    draws = arms.sample([bs.rmst(HORIZONS), bs.survival(HORIZONS)], 2 * DRAWS, rng=rng)
    return verdicts(draws.difference(1, 0).summary(), 0)


def table(titles, lines):
    print("\n| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|")
    for line in lines:
        words = (f"{cell:.1%}" if isinstance(cell, float) else str(cell) for cell in line)
        print("| " + " | ".join(words) + " |", flush=True)


def false_differences(replicates, workers, quick):
    def found(sizes, risk, trials):
        """The worse of RMST and survival: at the end, and in silence at the worst horizon."""
        step, seed = partial(like_arms, sizes, risk), [*sizes, round(1000 * risk), trials]
        wrong, _, silent = rates(step, trials, seed, workers).reshape(2, len(HORIZONS), 3).T
        return wrong[-1].max(), silent.max()

    arms = ARMS[:1] if quick else ARMS
    first = {cell: found(*cell, replicates) for cell in itertools.product(arms, RARE_TO_COMMON)}
    table(
        ["arms", *(f"risk {risk:.1%}".replace(".0", "") for risk in RARE_TO_COMMON)],
        ([sizes, *(first[sizes, risk][0] for risk in RARE_TO_COMMON)] for sizes in arms),
    )
    # The worst of many noisy rates are mostly unlucky, so they get fresh and more trials.
    worst = [cell for k in (0, 1) for cell in sorted(first, key=lambda c: -first[c][k])[:3]]
    table(
        ["arms", "risk", "wrong at the end", "wrong in silence, at the worst horizon"],
        ([*cell, *found(*cell, 8 * replicates)] for cell in dict.fromkeys(worst)),
    )


def pooled(results, key):
    groups = {}
    for cell, shares in results.items():
        groups.setdefault(key(*cell), []).append(shares)
    for name, members in groups.items():
        _, warned, silent = np.mean(members, axis=0)
        yield name, warned, 1 - silent / (1 - warned) if warned < 1 else "", silent


def is_ordinary(scenario, view, summary):
    """Many events, and a summary that stays within follow-up."""
    fitting = not summary.endswith("early") and summary != "mean"
    return scenario.n >= 100 and scenario.risk == 0.5 and scenario.shape == "flat" and fitting


def coverage(replicates, workers, quick):
    def run(scenarios, trials):
        return {
            (scenario, *cell): shares
            for k, scenario in enumerate(scenarios)
            for cell, shares in cells(scenario, trials, [trials, k], workers).items()
        }

    def worst_cells(results, most):
        """One from each of the worst scenarios."""
        found = {}
        for cell in sorted(results, key=lambda cell: -results[cell][2]):
            found.setdefault(cell[0], cell)
        return dict([*found.items()][: 1 if quick else most])

    scenarios = [*itertools.starmap(Scenario, itertools.product(SIZES, RISKS, SHAPES, DESIGNS))]
    results = run(scenarios[:: 47 if quick else 1], replicates)
    titles = ["warned of", "coverage of the rest", "wrong in silence"]
    for title, key in {
        "size": lambda scenario, view, summary: scenario.n,
        "risk": lambda scenario, view, summary: scenario.risk,
        "hazard": lambda scenario, view, summary: scenario.shape,
        "design": lambda scenario, view, summary: scenario.design,
        "view": lambda scenario, view, summary: view,
        "summary": lambda scenario, view, summary: summary,
    }.items():
        table([title, *titles], pooled(results, key))
    ordinary = {cell: shares for cell, shares in results.items() if is_ordinary(*cell)}
    table(["ordinary analyses", *titles], pooled(ordinary, lambda scenario, *_: scenario.design))

    results = run(worst_cells(results, 30), 4 * replicates)  # fresh and more trials, as above
    known = () if quick else itertools.starmap(Scenario, POOR)
    results = run(dict.fromkeys([*worst_cells(results, 8), *known]), 20 * replicates)
    table(
        [*Scenario._fields, "worst cell", "warned of", "wrong in silence"],
        (
            [*scenario, f"{cell[2]} ({cell[1]})", *results[cell][1:]]
            for scenario, cell in worst_cells(results, 8 + len(POOR)).items()
        ),
    )


def kaplan_meier_rmst(table, horizon):
    """The area under the curve, carried flat past the last time, and Greenwood's standard error."""
    early = table.time < horizon
    time, at_risk, events = table.time[early], table.at_risk[early], table.events[early]
    areas = np.diff(np.r_[0, time, horizon]) * np.r_[1, table.kaplan_meier[early]]
    beyond = areas.sum() - np.cumsum(areas)[:-1]
    variance = beyond**2 * events / (at_risk * np.maximum(at_risk - events, 1))
    return areas.sum(), np.sqrt(variance.sum())


def both_intervals(n, mean_time_to_censoring, rng):
    """RMST(10) of Weibull times, with shape 1.5 and scale 10: ours, and Kaplan–Meier's."""
    truth = 10 * special.gamma(1 + 1 / 1.5) * special.gammainc(1 / 1.5, 1)
    life, end = 10 * rng.weibull(1.5, n), rng.exponential(mean_time_to_censoring, n)
    posterior = bs.fit(np.minimum(life, end), life <= end)
    (row,) = posterior.sample(bs.rmst(10), 4 * DRAWS, rng=rng).summary().rows
    estimate, error = kaplan_meier_rmst(posterior.risk_table(), 10)
    margin = special.ndtri(0.975) * error
    covered = row.lower <= truth <= row.upper, abs(estimate - truth) <= margin
    return 1 - posterior.events / n, row.prior_tail, *covered, row.upper - row.lower, 2 * margin


def against_kaplan_meier(replicates, workers, quick):
    def line(n, mean):
        step = partial(both_intervals, n, mean)
        results = np.mean(bs.simulate(step, replicates, rng=[n, mean], workers=workers), axis=0)
        return n, *results[:4], *(f"{width:.3f}" for width in results[4:])

    titles = ["n", "censored", "starred", "coverage", "coverage, KM", "width", "width, KM"]
    sizes = [20] if quick else [20, 100, 1000]
    table(titles, itertools.starmap(line, itertools.product(sizes, [50, 7])))


PARTS = {"differences": false_differences, "coverage": coverage, "peer": against_kaplan_meier}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, help="trials for each cell (default: a glimpse)")
    parser.add_argument("--part", choices=PARTS, help="default: all")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    for name, part in PARTS.items():
        if options.part in (name, None):
            part(options.replicates or 2, options.workers, quick=not options.replicates)


if __name__ == "__main__":
    main()
