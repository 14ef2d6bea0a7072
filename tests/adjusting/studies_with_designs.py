"""Three public studies, and a small invented one that has a column for every design."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd

import betastacy as bs

DATA = Path(__file__).parents[2] / "examples" / "data"
EXAMPLE = runpy.run_path(str(DATA.parent / "adjusting.py"))


def public(name):
    frame = pd.read_csv(DATA / f"{name}.csv")
    return frame.assign(years=frame["days"] / 365.25) if "days" in frame else frame


def rotterdam(**options):
    f = public("rotterdam")
    covariates = f[["age", "meno", "size", "chemo"]].assign(
        grade=f["grade"] == 3,
        nodes=np.log(f["nodes"]),
        pgr=np.log1p(f["pgr"]),
        er=np.log1p(f["er"]),
    )
    return bs.fit_groups("years", "died", "hormon", data=f, adjust=covariates, **options)


def invented(n=60, groups=2, seed=0):
    """Confounded, with ties, two causes, and weights and clusters that bear on the outcome."""
    rng = np.random.default_rng(seed)
    x, cluster = rng.normal(size=(n, 2)), rng.permutation(n) // 2
    strata, weights = rng.integers(2, size=n), rng.lognormal(0, 0.6, n)
    frailty = rng.normal(size=n)[cluster]
    life = rng.exponential(size=n) * np.exp(0.7 * x[:, 0] + frailty + strata) * weights
    time = np.ceil(np.minimum(life, rng.uniform(1, 8, n)) * 4) / 4
    return {
        "time": time,
        "cause": np.where(life <= time, rng.integers(1, 3, n), 0),
        "group": np.argmax(rng.gumbel(size=(n, groups)) + 0.5 * x[:, :1] * np.arange(groups), 1),
        "entry": np.where(rng.random(n) < 0.4, np.floor(time * rng.random(n) * 4) / 4, 0),
        "counts": rng.choice([0.5, 1, 3], n),
        "strata": strata,
        "weights": weights,
        "cluster": cluster,
        "adjust": x,
    }


def fitted(*names, n=60, groups=2, **options):
    """The invented study with some of its columns, and any cause as the event."""
    study = invented(n, groups)
    chosen = {name: study[name] for name in names}
    return bs.fit_groups(study["time"], study["cause"] > 0, study["group"], **chosen | options)
