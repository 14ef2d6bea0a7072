"""How often a forecast's 90% interval holds the number of events that then come.

``python tests/forecast_study.py`` prints the tables of docs/forecasts.md.
"""

import argparse
import warnings
from typing import NamedTuple

import numpy as np

import betastacy as bs

SIZE, FUTURES = 300, 1000
PLAN = bs.Trial(
    {0: SIZE // 2, 1: SIZE // 2},
    accrual=18,
    dropout=bs.Exponential(rate=0.005),
    looks=[bs.Look(time=30, success=0.975)],
    summary=bs.survival(1),
    draws=100,
)


def lifetimes(rng, shape, median, size):
    return median * (rng.exponential(size=size) / np.log(2)) ** (1 / shape)


class Trial(NamedTuple):
    """Lifetimes are Weibull. A share `late` of the patients were last seen up to `lag` ago."""

    name: str
    shape: float
    median: float
    cut: float
    date: float
    accrual: tuple[float, float] = (0, 18)
    dropout: float = 0.005
    late: float = 0
    lag: float = 0

    def forecast(self, rng, size=FUTURES):
        """A forecast, and the count that it should cover."""
        entry, arm = rng.uniform(*self.accrual, SIZE), np.arange(SIZE) % 2
        life = lifetimes(rng, self.shape, self.median, SIZE)
        stay = rng.exponential(1 / self.dropout, SIZE)
        lag = rng.uniform(0, self.lag, SIZE) * (rng.random(SIZE) < self.late)
        seen, so_far = np.minimum(stay, (self.cut - lag - entry).clip(0)), entry <= self.cut
        rows = (one[so_far] for one in (np.minimum(life, seen), life <= seen, arm))
        outlook = PLAN.forecast(*rows, enrolled=entry[so_far], now=self.cut, size=size, rng=rng)
        return outlook, np.sum(life <= np.minimum(stay, self.date - entry))


class Fleet(NamedTuple):
    """Units are sold on the first of each month, with a warranty of 36, and seen to the day."""

    name: str
    shape: float
    returned: float  # the share that fail within the warranty
    monthly: int
    cut: int = 24
    date: int = 36

    def forecast(self, rng, size=FUTURES):
        ages = np.arange(36 * 30 + 1) / 30
        left = (1 - self.returned) ** ((ages / 36) ** self.shape)
        failed = rng.multinomial(self.monthly, -np.diff(left, append=0), self.cut)[:, :-1]
        sold, age = np.meshgrid(np.arange(self.cut), ages[1:] - 1 / 60, indexing="ij")
        seen, months = failed * (sold + age < self.cut), np.arange(self.cut)
        back = seen > 0
        outlook = bs.forecast(
            np.r_[age[back], self.cut - months],
            np.r_[back[back], 0 * months],
            enrolled=np.r_[sold[back], months],
            counts=np.r_[seen[back], self.monthly - seen.sum(axis=1)],
            now=self.cut, warranty=36, size=size, rng=rng,
        )  # fmt: skip
        return outlook, failed[sold + age < self.date].sum()


TOO_EARLY = Trial("Has about 7 events", 3, 20, 12, 30)
TRIALS = [
    Trial("Enrols over 21 months", 1, 2, 12, 18, accrual=(0, 21)),
    Trial("Starts 3 months late", 1, 2, 12, 18, accrual=(3, 21)),
    Trial("Has dropout at 0.07", 1, 12, 20, 28, dropout=0.07),
    Trial("Last saw 30% up to half a month ago", 1, 12, 24, 28, late=0.3, lag=0.5),
    Trial("Last saw all up to 3 months ago", 1, 12, 24, 28, late=1, lag=3),
    *(Trial("Is on plan", shape, 12, cut, 30) for shape in (0.6, 1, 2.5) for cut in (12, 24)),
    Trial("Is on plan", 3, 20, 16, 30),
    TOO_EARLY,
]
FLEETS = [
    Fleet(f"{24 * monthly:,} units", shape, 0.05, monthly)
    for monthly in (1000, 100_000)
    for shape in (0.6, 1, 2.5)
]


def scores(case, rng, size=FUTURES):
    """Whether the interval covers, its width, and which notes it has."""
    outlook, count = case.forecast(rng, size)
    with warnings.catch_warnings(action="ignore", category=bs.BetaStacyWarning):  # as the notes
        draws = outlook.events(case.date)
    lower, upper = np.quantile(draws, [0.05, 0.95], method="inverted_cdf")
    notes = " ".join(outlook.summary(case.date).notes) if hasattr(outlook, "summary") else ""
    return lower <= count <= upper, upper - lower, "too few" in notes, "rests mostly" in notes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000, help="a fifth as many fleets")
    parser.add_argument("--only", choices=["trials", "fleets"])
    options = parser.parse_args()
    print("| case | shape | cut | for | covers | width | too early | mostly tail |")
    for name, cases, share in ("trials", TRIALS, 1), ("fleets", FLEETS, 5):
        for k, case in enumerate(cases if options.only in (None, name) else ()):
            seeds = range(options.replicates // share)
            found = [scores(case, np.random.default_rng([k, seed])) for seed in seeds]
            covers, width, early, tail = np.mean(found, axis=0)
            print(
                f"| {case.name} | {case.shape:g} | {case.cut} | {case.date} | {covers:.1%} | "
                f"{width:,.1f} | {early:.0%} | {tail:.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
