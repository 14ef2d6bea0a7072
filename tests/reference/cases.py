"""Priors and data, each as a model of the library and as independent closed forms."""

import math
from functools import cached_property

import numpy as np
from scipy import stats

import betastacy as bs

from .closed_forms import Truth

EXPONENTIAL = bs.Exponential(median=10), stats.expon(scale=10 / math.log(2))


def weibull(shape, scale):
    return bs.Weibull(shape=shape, scale=scale), stats.weibull_min(shape, scale=scale)


class Case:
    """`family` is a continuous prior mean and its twin in SciPy; `atoms` maps times to masses.

    `horizon` is a time at which summaries are worth asking for. With neither a family nor atoms
    the model is Lo's bootstrap.
    """

    def __init__(self, family, precision, time=(), event=None, *, horizon, atoms=None, **rows):
        self.family, self.precision, self.atoms = family, precision, atoms or {}
        self.time, self.event, self.rows, self.horizon = time, event, rows, horizon

    @cached_property
    def mean(self):
        if not self.atoms:
            return self.family[0]
        masses = np.array(list(self.atoms.values()))
        discrete = bs.Discrete(list(self.atoms), masses / masses.sum())
        if self.family is None:
            return discrete
        return bs.Blend(discrete, self.family[0], discrete_share=masses.sum())

    @cached_property
    def model(self):
        if self.family is None and not self.atoms:
            return bs.lo(self.time, self.event, **self.rows)
        prior = bs.BetaStacy(self.mean, self.precision)
        return prior.update(self.time, self.event, **self.rows) if len(self.time) else prior

    @cached_property
    def truth(self):
        precision, breaks = self.precision, ()
        if isinstance(precision, bs.Steps):
            breaks, values = precision.breaks, precision.values

            def precision(t):
                return values[np.digitize(t, breaks)]

        return Truth(
            self.family and self.family[1], precision, self.time, self.event,
            points=list(self.atoms), masses=list(self.atoms.values()), breaks=breaks, **self.rows,
        )  # fmt: skip


def pbc(arm):
    """Years of follow-up and death indicators."""
    data = bs.load_pbc()
    return data["years"][data["arm"] == arm], data["died"][data["arm"] == arm]


def simulated(n, censored=0.4, step=2.0**-20, seed=0):
    """Exponential times with mean 12, rounded up to `step`, of which about a share is censored."""
    rng = np.random.default_rng([seed, n])
    time = np.ceil(rng.exponential(12 * (1 - censored / 2), n) / step) * step
    return time, rng.random(n) >= censored


def fading(t):
    return 2 + 3 * np.exp(-t / 4)


FIVE_ROWS = [1, 2, 2, 3, 4], [1, 0, 1, 1, 0]
TWENTY_TIED = np.repeat([1, 2, 3], [10, 6, 4])
_EACH_TIE = np.r_[2:13, 15, 16, 17, 24, 31, 32, 33, 50]
_TIES = np.repeat(np.r_[np.arange(1, 20) / 2, 4, 11], np.r_[_EACH_TIE, 25, 40])
_ATOMS = {0: 0.05, 1: 0.15, 2.5: 0.3, 3: 0.1, 6: 0.25, 12: 0.15}

CASES = {
    "placebo": Case(EXPONENTIAL, 1, *pbc("placebo"), horizon=10),
    "penicillamine": Case(EXPONENTIAL, 1, *pbc("D-penicillamine"), horizon=10),
    "tied": Case(EXPONENTIAL, 1, TWENTY_TIED, horizon=1.5),
    "varying": Case(weibull(1.5, 6), fading, *FIVE_ROWS, horizon=9),
    "steep": Case(weibull(0.5, 6), 20, *FIVE_ROWS, horizon=9),
    "prior": Case(EXPONENTIAL, 3, horizon=10),
    "steps": Case(weibull(1.5, 6), bs.Steps([1.5, 3, 6], [8, 0.3, 15, 1]), *FIVE_ROWS, horizon=8),
    "discrete": Case(None, 4, *FIVE_ROWS, atoms=_ATOMS, horizon=7),
    "blend": Case(
        weibull(1.5, 6), 4, *FIVE_ROWS, atoms={t: p / 2 for t, p in _ATOMS.items()}, horizon=7
    ),
    "censored": Case(EXPONENTIAL, 5, *simulated(30, censored=1), horizon=10),
    "heavy ties": Case(EXPONENTIAL, 1, _TIES, np.arange(_TIES.size) < _EACH_TIE.sum(), horizon=10),
    "strong": Case(EXPONENTIAL, 200, *simulated(60), horizon=10),
    "large": Case(EXPONENTIAL, 1, *simulated(10_000), horizon=10),
}

# Means and sds computed beforehand by adaptive quadrature of the closed forms.
KNOWN = [
    ("placebo", "survival", 5, 0.7145123683, 0.0373774590),
    ("placebo", "survival", 10, 0.4586600204, 0.0599161227),
    ("placebo", "survival", 20, 0.2130116743, None),
    ("placebo", "rmst", 10, 7.2832084595, 0.2931670230),
    ("penicillamine", "survival", 10, 0.4262629866, 0.0588967790),
    ("penicillamine", "rmst", 10, 7.1479423979, 0.2805191197),
    ("tied", "survival", 1.5, 0.5191071649, 0.1065224936),
    ("varying", "survival", 9, 0.1187576030, 0.1388754531),
    ("varying", "rmst", 9, 4.2199329421, 0.9556343388),
    ("steep", "survival", 9, 0.2814398255, 0.0925060096),
    ("steep", "rmst", 9, 4.1559765358, 0.7155724945),
]
KNOWN_MEANS = {"placebo": (13.4035287, 4.6270), "penicillamine": (12.7166535, 4.2188)}

METHODS = {
    "auto": {},
    "exact": {"method": "exact"},
    "bootstrap": {"method": "bootstrap"},
    "grid": {"method": "grid", "grid_size": 200},
}
# Close enough to the posterior to pass a test of its exact law.
FINE = {**METHODS, "bootstrap": {"method": "bootstrap", "m": 100_000}}
