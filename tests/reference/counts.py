"""The mean count of recurrent events, computed literally from start and stop rows."""

import numpy as np


def mean_count(rows, weights, t, strata=None, within=None):
    """For each row of `weights`, which has a column for each of the `rows`.

    A row is at risk after its start and up to its stop. The strata's shares are of all the
    subjects, and the counts are of the rows `within` the group.
    """
    start, stop, cost, died = (rows[name] for name in ("start", "stop", "cost", "died"))
    strata = np.zeros(stop.size) if strata is None else strata
    within = np.ones(stop.size, bool) if within is None else within
    first = np.isin(np.arange(stop.size), np.unique(rows["id"], return_index=True)[1])
    total = 0
    for stratum in np.unique(strata):
        alive = weights @ (first & (strata == stratum)) / (weights @ first)
        own = within & (strata == stratum)
        for u in np.unique(stop[own & (stop <= t)]):
            at_risk, ending = weights @ (own & (start < u) & (u <= stop)), own & (stop == u)
            total = total + alive * (weights @ (cost * ending)) / at_risk
            alive = alive * (1 - weights @ (died & ending) / at_risk)
    return total


def propensity_weights(x, treated, weights):
    """`weights` over each subject's chance of its own group, by a logistic fit for each row."""
    x, beta = np.c_[np.ones(len(x)), x], np.zeros((len(weights), 2))
    for _ in range(8):
        p = 1 / (1 + np.exp(-beta @ x.T))
        hessian = np.einsum("di,ij,ik->djk", weights * p * (1 - p), x, x, optimize=True)
        beta += np.linalg.solve(hessian, ((weights * (treated - p)) @ x)[..., None])[..., 0]
    return weights / np.where(treated, p, 1 - p)
