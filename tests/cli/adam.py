"""A trial with three arms and three endpoints, laid out as CDISC's ADTTE."""

import numpy as np
import pandas as pd

ARMS = ["Placebo", "Drug 5 mg", "Drug 10 mg"]
TITLES = {"PFS": "Progression-Free Survival", "OS": "Overall Survival", "TTR": "Time to Response"}
SUBJECTS = 90


def adtte():
    """The rows are sorted by subject and code, so that only PARAMN and TRTPN give the orders."""
    rng, dose, parts = np.random.default_rng(1), np.arange(SUBJECTS)[::-1] % 3, []
    subjects = {"USUBJID": [f"S{i:02}" for i in range(SUBJECTS)], "ITTFL": "Y"}
    subjects |= {"TRTP": np.take(ARMS, dose), "TRTPN": dose, "AGE": rng.integers(40, 80, SUBJECTS)}
    subjects |= {"SEX": rng.choice(["F", "M"], SUBJECTS)}
    for number, (code, title) in enumerate(TITLES.items()):
        event, lost = rng.exponential(200 * (1 + dose)), rng.exponential(1500, SUBJECTS)
        times = np.array([event, np.full(SUBJECTS, 730), lost])
        own = {"PARAMCD": code, "PARAM": title, "PARAMN": number + 1, "AVALU": "DAYS"}
        own |= {"AVAL": np.ceil(times.min(axis=0)), "CNSR": times.argmin(axis=0)}
        parts.append(pd.DataFrame(subjects | own))
    return pd.concat(parts).sort_values(["USUBJID", "PARAMCD"], ignore_index=True)


def as_csv(frame):
    return frame.to_csv(index=False)
