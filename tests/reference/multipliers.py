"""Random weights, refitted propensities and wins, one draw at a time and as they are defined."""

import numpy as np


def propensities(x, group, weights):
    """A multinomial logistic regression, by damped Newton steps."""
    x = np.c_[np.ones(len(x)), (x - x.mean(axis=0)) / x.std(axis=0)]
    member = np.eye(group.max() + 1)[group]
    beta = np.zeros((member.shape[1], x.shape[1]))
    squares = x[:, :, None] * x[:, None, :]
    while True:
        chances = np.exp(x @ beta.T)
        chances /= chances.sum(axis=1, keepdims=True)
        p = chances[:, 1:]
        spread = p[:, :, None] * (np.eye(len(beta) - 1) - p[:, None, :]) * weights[:, None, None]
        hessian = np.tensordot(spread, squares, (0, 0)).swapaxes(1, 2).reshape(beta[1:].size, -1)
        step = np.linalg.solve(hessian, ((member[:, 1:] - p).T * weights @ x).ravel())
        if abs(step).max() < 1e-4:
            return chances
        beta[1:] += step.reshape(beta[1:].shape) / max(1, abs(step).max())


def tilt(x, group, weights, target):
    """h(p) / P(own group), where `target` is "all", "overlap" or a group's number."""
    p = propensities(x, group, weights)
    h = 1 if target == "all" else 1 / (1 / p).sum(axis=1) if target == "overlap" else p[:, target]
    return h / p[np.arange(len(x)), group]


def kaplan_meier(time, cause, weights, entry):
    """The times of the events, the masses that they take, and their causes."""
    events = np.flatnonzero(cause)
    events = events[np.argsort(time[events], kind="stable")]
    times = time[events]
    at_risk = ((time >= times[:, None]) & ((entry < times[:, None]) | (entry == 0))) @ weights
    # Tied events go one by one, each leaving the risk set of the next.
    at_risk -= np.tril(times[:, None] == times, -1) @ weights[events]
    hazards = np.minimum(weights[events] / np.maximum(at_risk, 1e-300), 1)
    return times, hazards * np.cumprod(np.append(1, 1 - hazards[:-1])), cause[events]


def gamma_process(precision, mean, causes, rng):
    """A Gamma total, broken as a stick among points from the prior mean."""
    size = int(16 * precision) + 80  # so that some point, however light, outlasts the data
    breaks = np.append(rng.beta(1, precision, size - 1), 1)
    weights = rng.gamma(precision) * breaks * np.cumprod(np.append(1, 1 - breaks[:-1]))
    return mean(size), rng.integers(causes, size=size) + 1, weights


def draws(study, precision, mean, rng):
    """Paths of the first two groups. `study` maps the arguments of `fit_competing` to arrays."""
    time, cause, group = study["time"], study["cause"], study["group"]
    n = len(time)
    entry, strata = study.get("entry", np.zeros(n)), study.get("strata", np.zeros(n, int))
    given, counts = study.get("weights", np.ones(n)), study.get("counts", np.ones(n))

    def tilted(weights):
        if "adjust" not in study:
            return weights
        x = np.hstack([study["adjust"], np.eye(strata.max() + 1)[strata][:, 1:]])
        return weights * tilt(x, group, weights, study.get("target", "all"))

    def path(own, weights, shares):
        scale = usual[own].sum() / (usual**2 / counts)[own].sum()
        parts = []
        for k, share in enumerate(shares / shares.sum()):
            rows = own & (strata == k)
            prior = gamma_process(precision * sizes[k] / sizes.sum(), mean, cause.max(), rng)
            data = [time[rows], cause[rows], scale * weights[rows], entry[rows]]
            times, masses, causes = kaplan_meier(*np.hstack([data, [*prior, 0 * prior[0]]]))
            parts.append([times, share * masses, causes])
        atoms = np.hstack(parts)
        return atoms[:, np.argsort(atoms[0])]

    usual = tilted(given * counts)
    sizes = np.bincount(strata, usual)
    while True:
        shared = "cluster" in study
        xi = counts * rng.exponential(size=n)[study["cluster"]] if shared else rng.gamma(counts)
        weights = tilted(given * xi)
        independent = not study.keys() & {"weights", "cluster", "adjust"}
        shares = rng.gamma(sizes) if independent else np.bincount(strata, weights)
        yield [path(group == label, weights, shares) for label in (0, 1)]


def wins(own, other, tau):
    """The chance that the other's member fails by `tau`, and that ours outlives it."""
    failed = other[0] <= tau
    return other[1][failed] @ (1 - (own[0] <= other[0][failed, None]) @ own[1])
