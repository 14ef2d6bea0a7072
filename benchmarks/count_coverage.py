"""How often 95% intervals of a mean count hold the truth, in per cent of 2,000 studies. 92 to 97.

Each subject has a frailty with mean 1, which multiplies its rate of events. Follow-up is uniform
from 0.5 to 1.5, and the count is taken at 1. The second group has 0.6 times the first one's rate.
With deaths, their hazard is 0.5 times the root of the frailty. Costs are log-normal, with σ = 1.2.
"""

import numpy as np

import betastacy as bs

HEADINGS = (
    "subjects differ by",
    "rate",
    "in each group",
    "one group",
    "difference",
    "ratio",
    "starred",
)
STUDIES, DRAWS, EFFECT = 2000, 1000, 0.6
FRAILTIES = {
    "nothing": lambda rng, n: np.ones(n),
    "gamma, variance 1": lambda rng, n: rng.gamma(1, 1, n),
    "gamma, variance 4": lambda rng, n: rng.gamma(1 / 4, 4, n),
    "log-normal, σ = 1": lambda rng, n: rng.lognormal(-0.5, 1, n),
    "log-normal, σ = 1.5": lambda rng, n: rng.lognormal(-1.125, 1.5, n),
    "a tenth have 70%": lambda rng, n: np.where(rng.random(n) < 0.1, 7, 1 / 3),
}
CASES = [
    *((name, 2, "") for name in FRAILTIES),
    ("gamma, variance 4", 2, "deaths"),
    ("gamma, variance 1", 2, "costs"),
    ("gamma, variance 4", 0.3, ""),
]
SIZES = 30, 100, 500


def study(rng, frailty, rate, n, extra=""):
    """Two groups of n, with a row for each event and one for the end of follow-up."""
    z, arm = FRAILTIES[frailty](rng, 2 * n), np.arange(2 * n) // n
    end, death = rng.uniform(0.5, 1.5, 2 * n), np.inf
    if extra == "deaths":
        death = rng.exponential(size=2 * n) / np.maximum(0.5 * np.sqrt(z), 1e-300)
    last = np.minimum(end, death)
    who = np.repeat(np.arange(2 * n), rng.poisson(rate * z * EFFECT**arm * last))
    ids = np.r_[who, np.arange(2 * n)]
    event = np.arange(ids.size) < who.size
    return {
        "time": np.r_[last[who] * rng.random(who.size), last],
        "event": event,
        "group": arm[ids],
        "id": ids,
        "terminal": ~event & (death < end)[ids],
        "cost": event * rng.lognormal(-0.72, 1.2, ids.size) if extra == "costs" else None,
    }


def truth(frailty, rate, extra):
    if extra != "deaths":
        return rate
    z = FRAILTIES[frailty](np.random.default_rng(0), 10**7) + 1e-200
    return rate * np.mean(z * -np.expm1(-0.5 * np.sqrt(z)) / (0.5 * np.sqrt(z)))


def rows():
    rng = np.random.default_rng(1)
    for frailty, rate, extra in CASES:
        mean = truth(frailty, rate, extra)
        truths = mean, (EFFECT - 1) * mean, EFFECT
        for n in SIZES:
            found = []
            for _ in range(STUDIES):
                groups = bs.fit_recurrent(**study(rng, frailty, rate, n, extra))
                draws = groups.sample(bs.mean_count(1), DRAWS, rng=rng)
                first, _, *contrasts = draws.summary(contrast="both").rows
                pairs = zip([first, *contrasts], truths, strict=True)
                found.append([*(row.lower <= x <= row.upper for row, x in pairs), first.prior_tail])
            shares = (f"{100 * one:.1f}" for one in np.mean(found, axis=0))
            yield frailty + f", with {extra}" * bool(extra), f"{rate:g}", str(n), *shares
