"""How often a forecast of events covers what then happens, when the prior has the wrong shape.

Each trial enrols 300 patients over 18 months, who have a median survival of 12. At some month it
forecasts its total of events by month 30. docs/simulation.md has the table from a long run.
"""

import argparse
from functools import partial

import numpy as np

import betastacy as bs

SIZE, ACCRUAL, END = 300, 18, 30
SHAPES = {"constant": 1, "falling": 0.6, "rising": 1.6}  # of the Weibull hazard
PRECISIONS = 1, 50

TRIAL = bs.Trial(
    {"all": SIZE},
    accrual=ACCRUAL,
    looks=[bs.Look(time=END, success=0.975)],
    summary=bs.survival(12),
    goal=0.3,
)


def forecast_and_outcome(shape, now, rng):
    """The share in the tail; and at each precision, if the interval covers, and its width."""
    enrolled = rng.uniform(0, ACCRUAL, SIZE)
    lifetime = 12 * (rng.exponential(size=SIZE) / np.log(2)) ** (1 / shape)
    events, so_far = np.sum(enrolled + lifetime <= END), enrolled <= now
    follow_up = (now - enrolled)[so_far]
    time, died = np.minimum(lifetime[so_far], follow_up), lifetime[so_far] <= follow_up
    forecast = partial(TRIAL.forecast, time, died, enrolled=enrolled[so_far], now=now, size=256)
    outlooks = [forecast(prior=precision, rng=rng) for precision in PRECISIONS]
    row = [outlooks[0].tail_share]
    for outlook in outlooks:
        lower, upper = np.quantile(outlook.events(END), [0.05, 0.95])
        row += [lower <= events <= upper, upper - lower]
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=4, help="trials for each row")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()

    titles = ["hazard", "month", "from the tail", *(f"precision {c}" for c in PRECISIONS)]
    print("|", " | ".join(titles), "|\n" + "|---" * len(titles) + "|")
    for name, shape in SHAPES.items():
        for now in 6, 12, 24:
            step = partial(forecast_and_outcome, shape, now)
            rows = bs.simulate(step, options.replicates, rng=now, workers=options.workers)
            tail, *pairs = np.mean(rows, axis=0)
            cells = [f"{a:.0%} ({b:.0f})" for a, b in zip(pairs[::2], pairs[1::2], strict=True)]
            print(f"| {name} | {now} | {tail:.0%} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
