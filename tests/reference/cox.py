"""Cox's regression and the hazard ratio as they are written down, with dense matrices."""

import numpy as np


class Steps:
    """Efron's steps. `at_risk` and `failing` have a row for each, and a column for each subject."""

    def __init__(self, time, event, entry=None, strata=None):
        entry = np.zeros(len(time)) if entry is None else entry
        self.strata = strata = np.zeros(len(time), int) if strata is None else strata
        at_risk, failing, self.time, self.stratum = [], [], [], []
        for t, s in sorted(set(zip(time[event], strata[event], strict=True))):
            tied = event & (time == t) & (strata == s)
            present = (time >= t) & ((entry < t) | (entry == 0)) & (strata == s)
            for j in range(tied.sum()):
                at_risk.append(present - j / tied.sum() * tied)
                failing.append(tied / tied.sum())
                self.time.append(t)
                self.stratum.append(s)
        self.at_risk, self.failing = np.array(at_risk), np.array(failing)
        self.time, self.stratum = np.array(self.time), np.array(self.stratum)

    def jumps(self, x, weights, beta):
        """Of the baseline hazard: draws × steps."""
        return weights @ self.failing.T / ((weights * np.exp(beta @ x.T)) @ self.at_risk.T)

    def score(self, x, weights, beta):
        expected = np.exp(beta @ x.T) * (self.jumps(x, weights, beta) @ self.at_risk)
        return (weights * (self.failing.sum(axis=0) - expected)) @ x

    def information(self, x, weights, beta):
        """By differences, for one draw."""
        moves = 1e-5 * np.eye(x.shape[1])
        return (self.score(x, weights, beta - moves) - self.score(x, weights, beta + moves)) / 2e-5

    def fit(self, x, weights, precision, centre):
        """The root of the score less precision × (beta − centre), for each row of weights."""
        beta, mean = np.zeros((1, x.shape[1])), weights.mean(axis=0, keepdims=True)
        for _ in range(12):
            hessian = self.information(x, mean, beta) + precision
            beta += np.linalg.solve(hessian, (self.score(x, mean, beta) - beta @ precision)[0])
        beta = np.repeat(beta, len(weights), axis=0)
        for _ in range(300):
            slope = self.score(x, weights, beta) - (beta - centre) @ precision
            beta += 0.8 * np.linalg.solve(hessian, slope.T).T
            if np.sum(slope @ np.linalg.inv(hessian) * slope, axis=1).max() < 1e-5:
                return beta
        raise AssertionError("the literal fit did not converge")

    def survival(self, x, weights, beta, patients, strata, t):
        """Draws × patients, with no prior for the baseline."""
        own = (self.time[:, None] <= t) & (self.stratum[:, None] == strata)
        return np.exp(-(self.jumps(x, weights, beta) @ own) * np.exp(beta @ patients.T))


def log_hazard_ratios(time, event, group, size, rng):
    """Against group 0, from Beta hazards, with no prior for the curves. Also returns S at 1."""
    groups, steps, alive = group.max() + 1, [], 1
    for t in np.unique(time[event]):
        y = np.bincount(group[time >= t], minlength=groups)
        d = np.bincount(group[event & (time == t)], minlength=groups)
        hazard = rng.beta(d + 1e-9, y - d + 1e-9, (size, groups)) * (d > 0)
        alive = alive * (1 - hazard * (t <= 1))
        if np.count_nonzero(y) > 1:
            events = y * hazard
            steps += [(y - j / d.sum() * events, events / d.sum()) for j in range(d.sum())]
    at_risk, events = np.moveaxis(steps, 1, 0)
    centre, logs = rng.normal(0, 2**0.5, (size, groups)), np.zeros((size, groups))
    for _ in range(8):
        shares = at_risk * np.exp(logs)
        shares /= shares.sum(axis=2, keepdims=True)
        expected = shares * events.sum(axis=2, keepdims=True)
        hessian = (expected.sum(axis=0)[:, :, None] + 0.5) * np.eye(groups)
        hessian -= np.einsum("sdi,sdj->dij", expected, shares)
        score = (events - expected).sum(axis=0) - (logs - centre) / 2
        logs += np.linalg.solve(hessian, score[:, :, None])[:, :, 0]
    return logs - logs[:, :1], alive
