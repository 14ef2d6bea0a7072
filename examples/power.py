"""One trial from its design to an interim forecast. docs/simulation.md goes through the steps.

The trial decides on the posterior probability that treatment lengthens the restricted mean survival
time.
"""

import argparse

import numpy as np
from scipy import stats

import betastacy as bs

CONTROL = bs.Exponential(median=12)
HOPED = {"control": CONTROL, "treated": bs.Exponential(median=18)}
INTERIM = 27

DRAFT = bs.Trial(
    {"control": 150, "treated": 150},
    accrual=18,
    dropout=bs.Exponential(rate=0.005),
    summary=bs.rmst(24),
    time_unit="months",
    looks=[
        bs.Look(time=INTERIM, success=0.997, futility=0.3),
        bs.Look(events=210, time=48, success=0.975),
    ],
)


def other_truths():
    """For the treated arm: less than was hoped for, a late effect, and an uncertain one."""
    yield "median 15", bs.Exponential(median=15)
    yield "hazard halved from month 4", bs.Effect(hazard_ratio=0.5, delay=4)
    uncertain = bs.Mixture.from_hyperprior(
        lambda median: bs.BetaStacy(bs.Exponential(median=median), 100),
        median=stats.lognorm(0.2, scale=18),
    )
    yield "median about 18", uncertain


def interim_data(trial, rng):
    """Stands in for the trial's database at the interim look."""
    arm = np.repeat(list(trial.arms), list(trial.arms.values()))
    joined = rng.uniform(0, trial.accrual, arm.size)
    lifetime = rng.exponential(np.where(arm == "treated", 21, 17))
    seen = np.minimum(INTERIM - joined, rng.exponential(200, arm.size))
    months, died = np.minimum(lifetime, seen), lifetime <= seen
    return {"months": months, "died": died, "arm": arm, "joined": joined}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=500, help="to simulate at each step")
    trials = parser.parse_args().trials

    sized = DRAFT.find_size(HOPED, power=0.85, trials=trials, rng=1)
    held = sized.trial.find_threshold(CONTROL, level=0.025, trials=4 * trials, rng=2)
    trial = held.trial
    print(f"{sized.size} patients, and a last threshold of {held.threshold} ± {held.mcse:.2g}\n")
    print(trial.simulate(HOPED, trials, rng=3), end="\n\n")

    for name, treated in other_truths():
        study = trial.simulate({"control": CONTROL, "treated": treated}, trials, rng=4)
        print(f"{name}: {study.power:.0%} succeed, in {study.duration:.0f} months on average")

    interim = interim_data(trial, np.random.default_rng(5))
    outlook = trial.forecast(
        "months", "died", "arm", data=interim, enrolled="joined", now=INTERIM, size=trials, rng=6
    )
    print(f"\n{outlook}")


if __name__ == "__main__":
    main()
