"""A three-arm sequential design, and a blinded forecast, from a trial of ursodeoxycholic acid."""

import pandas as pd

import betastacy as bs

udca = pd.read_csv("examples/data/udca.csv", parse_dates=["entered", "ended"])

# Design a trial of two doses, whose controls have the median of this one's.
past = bs.fit_groups(udca["ended"] - udca["entered"], "failed", "arm", data=udca, unit="months")
control = bs.Exponential(median=round(past["placebo"].ppf(0.5)))
looks = [bs.Look(events=n, futility=0.5) for n in (120, 180)] + [bs.Look(events=240, success=0.975)]
arms = {"placebo": 150, "low": 150, "high": 150}
draft = bs.Trial(arms, accrual=36, looks=looks, summary=bs.hazard_ratio(), time_unit="months")

trials = 5000  # for a protocol, take 100_000
held = draft.find_threshold(control, 0.025, trials, spending="obrien-fleming", binding=False, rng=1)
effects = {"low": bs.Effect(hazard_ratio=0.75), "high": bs.Effect(hazard_ratio=0.6)}
study = held.trial.simulate({"placebo": control, **effects}, trials, rng=2)
print(study, end="\n\n")
bs.plot.stopping(study).figure.savefig("stopping.png")

# Go back to the end of 1991, with the arms still hidden. When will the 60th failure come?
cut = pd.Timestamp("1991-12-31")
followed = udca["ended"].clip(upper=cut) - udca["entered"]
failed = udca["failed"] * (udca["ended"] <= cut)
outlook = bs.forecast(followed, failed, enrolled=udca["entered"], now=cut, rng=3)
print(outlook.summary(["1992-06-30", "1992-12-31"], k=60))
bs.plot.forecast(outlook, until="1992-12-31").figure.savefig("forecast.png")
