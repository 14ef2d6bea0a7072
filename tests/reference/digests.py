"""Fingerprints of a wide range of results. As a script, it prints them for another process."""

import hashlib
import json
import warnings

import numpy as np

import betastacy as bs
from betastacy._core.kernels import in_use

from . import pools
from .cases import CASES, pbc, simulated

BOUNDED = [
    [bs.survival(5)],
    [bs.rmst(7)],
    [bs.survival([1, 3, 8]), bs.rmst([2, 6], start=1), bs.time_lost(4)],
]
UNBOUNDED = [
    [bs.mean()],
    [bs.median()],
    [bs.rmst(7), bs.variance(), bs.moment(3), bs.quantile([0.1, 0.9]), bs.expectation(np.square)],
]
SAMPLERS = [
    {},
    {"method": "exact"},
    {"method": "bootstrap"},
    {"method": "bootstrap", "m": 12},
    {"method": "grid", "grid_size": 25},
    {"population": 20_000},
]
DEAR = "strong", "steep", "penicillamine"


def models():
    yield from ((name, case.model) for name, case in CASES.items() if name not in DEAR)
    yield "rubin", bs.rubin(simulated(300)[0] - 5)
    yield "lo", bs.lo(*simulated(300, censored=0, step=0.25))
    for mean, c in [
        (bs.LogNormal(median=9, sigma=1), 1e-300),
        (bs.Gamma(shape=0.5, scale=20), 2),
        (bs.Gompertz(shape=0.1, rate=0.05), 1e-4),
        (bs.LogLogistic(shape=5, scale=9), 0.5),
        (bs.PiecewiseExponential([2], [0.05, 0.1]), 3),
    ]:
        yield repr(mean), bs.BetaStacy(mean, c).update(*pbc("placebo"))


def digest(arrays):
    return hashlib.sha256(b"".join(np.asarray(x).tobytes() for x in arrays)).hexdigest()


def digests():
    found, t, sizes = {}, np.linspace(0, 12, 77), np.random.default_rng(0)
    for name, model in models():
        found[name] = digest([model.sf(t), model.ppf(t / 13), model.predict(50, rng=1)])
        for options in SAMPLERS:
            if name == "large" and options:
                continue
            for wanted in BOUNDED if "grid_size" in options else BOUNDED + UNBOUNDED:
                size = int(sizes.choice([1, 2, 7, 33, 513], p=[0.3, 0.2, 0.2, 0.2, 0.1]))
                draws = model.sample(wanted, size, rng=1, **options)
                found[f"{name}, {wanted}, {options}"] = digest(draws.values())
            (batch,) = model.sample_atoms(9, horizon=8, rng=1, **options)
            found[f"{name}, atoms, {options}"] = digest(batch)
    for name in "placebo", "varying", "heavy ties":
        wanted = [bs.survival(6, given=2), bs.residual_life(2), bs.moment(1.5)]
        found[f"{name}, given"] = digest(CASES[name].model.sample(wanted, 1000, rng=1).values())
        for wanted in BOUNDED + UNBOUNDED:
            found[f"{name}, {wanted}"] = digest(
                CASES[name].model.sample(wanted, 1000, rng=1).values()
            )
    time, event = simulated(3000)
    risks = bs.fit_competing(time, event * (1 + np.arange(3000) % 3))
    for size in 3, 600:
        wanted = [bs.time_lost(5, 2), bs.incidence(9, 1), bs.median(given=1)]
        found[f"causes, {size}"] = digest(risks.sample(wanted, size, rng=1).values())
    time, event = simulated(150)
    x, group = np.random.default_rng(2).normal(size=(150, 3)), np.arange(150) % 3
    for target in "all", "overlap", 1:
        arms = bs.fit_groups(time, event, group, adjust=x, strata=x[:, 0] > 0, target=target)
        draws = arms.sample([bs.rmst(7), bs.median()], 70, rng=1)
        found[f"adjusted, {target}"] = digest(a for own in draws.values() for a in own.values())
    for name in "8 uneven strata", "clusters of five", "adjust", "recurrent events":
        model, wanted = pools.built(name, 6000)
        found[name] = digest(dict(pools.columns_of(model.sample(wanted, 70, rng=1))).values())
    found["wins"] = digest(pools.Study(9000).fit().sample(bs.wins(9), 70, rng=1)[0].values())
    cox = bs.fit_cox(time.round(), event, [x[:, 0], group == 1], strata=x[:, 1] > 0)
    found["coefficients"] = digest(cox.coefficients(70, rng=1).values())
    draws = cox.compare("x1").sample([bs.mean(), bs.hazard_ratio()], 70, rng=1)
    found["standardised"] = digest(a for own in draws.values() for a in own.values())
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", bs.BetaStacyWarning)
    print(json.dumps([in_use, digests()]))
