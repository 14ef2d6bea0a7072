"""Public studies, and invented ones with a column for every design."""

from pathlib import Path

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter

import betastacy as bs

DATA = Path(__file__).parents[2] / "examples" / "data"
TERMS = ["hormon", "age", "nodes", "chemo", "size"]


def public(name):
    frame = pd.read_csv(DATA / f"{name}.csv")
    return frame.assign(years=frame["days"] / 365.25) if "days" in frame else frame


def bank():
    return public("rotterdam").eval("nodes = log(nodes)")


def rotterdam(terms=TERMS, **options):
    options.setdefault("reference", {"size": "<=20"} if "size" in terms else None)
    return bs.fit_cox("years", "died", terms, data=bank(), **options)


def invented(n, seed=0, grain=None, groups=2):
    """The weights and clusters bear on the outcome. Times are rounded up to the `grain`."""
    rng = np.random.default_rng(seed)
    group, age, cluster = rng.integers(groups, size=n), rng.normal(size=n), rng.permutation(n) // 2
    strata, weights = rng.integers(2, size=n), rng.uniform(0.5, 2, n)
    frailty = rng.normal(0, 0.5, n)[cluster]
    life = rng.exponential(size=n) * np.exp(0.5 * group - 0.6 * age + frailty + strata) * weights
    time = np.minimum(life, rng.uniform(1, 9, n))
    event = life <= time
    time = np.ceil(time / grain) * grain if grain else time
    entry = np.where(rng.random(n) < 0.3, time * rng.uniform(0, 0.9, n), 0)
    columns = {"time": time, "event": event, "group": group, "age": age, "entry": entry}
    return pd.DataFrame(columns | {"strata": strata, "weights": weights, "cluster": cluster})


def peer(frame, terms, design):
    """The coefficients of lifelines, under the parts of a design that change them."""
    names = {"entry": "entry_col", "weights": "weights_col", "strata": "strata"}
    options = {names[one]: one for one in design if one in names}
    used = frame[["time", "event", *terms, *options.values()]]
    return CoxPHFitter().fit(used, "time", "event", **options).params_[terms].to_numpy()


def logs(groups, first, second, size=10_000, rng=1, **options):
    joint = groups.sample({"hr": bs.hazard_ratio(**options)}, size, rng=rng)
    return np.log(joint.ratio(first, second)["hr"])
