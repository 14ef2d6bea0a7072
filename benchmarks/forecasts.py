"""10,000 futures of a trial of 600, beside 20 of lifelines' Kaplan-Meier fits to it."""

from functools import partial

import numpy as np
from lifelines import KaplanMeierFitter
from timing import duration, seconds

import betastacy as bs

HEADINGS = "at month", "asked for", "ours", "20 fits", "ours over it", "must", "stretch"
TRIAL = bs.Trial(
    {0: 300, 1: 300},
    accrual=18,
    dropout=bs.Exponential(rate=0.005),
    looks=[bs.Look(events=400, success=0.975)],
    summary=bs.rmst(24),
)
QUESTIONS = {
    "the events by month 30": (lambda outlook: outlook.events(30), "1", "0.33"),
    "the date of the 400th event": (lambda outlook: outlook.event_time(400), "1", "0.33"),
    "the chance of success": (lambda outlook: outlook.success, "", ""),
}


def interim(now):
    rng = np.random.default_rng(1)
    entry = rng.uniform(0, 18, TRIAL.size)
    entry = entry[entry < now]
    life, stay = rng.exponential([[18], [200]], (2, entry.size))
    seen = np.minimum(stay, now - entry)
    rows = {"time": np.minimum(life, seen), "event": life <= seen, "enrolled": entry}
    return rows | {"group": np.arange(entry.size) % 2, "now": now}


def answered(question, data):
    question(TRIAL.forecast(**data, rng=1))


def fits(data):
    for _ in range(20):
        KaplanMeierFitter().fit(data["time"], data["event"])


def rows():
    for data in map(interim, [12, 20]):
        for name, (question, *targets) in QUESTIONS.items():
            ours, theirs = seconds(partial(answered, question, data), partial(fits, data))
            times = duration(ours), duration(theirs), f"{ours / theirs:.2f}"
            yield str(data["now"]), name, *times, *targets
