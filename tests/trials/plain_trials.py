"""A trial as a plain loop of `fit_groups` and exact draws, with none of `Trial`'s own code.

It reads a design's attributes only. Distributions are functions from a generator and a size.
"""

import numpy as np

import betastacy as bs


def recruited(trial, lifetimes, dropout, rng):
    """Each subject's arm, date of entry, lifetime and time to dropout, under uniform accrual."""
    arm = np.repeat(list(trial.arms), list(trial.arms.values()))
    lifetime = np.concatenate([lifetimes[label](rng, n) for label, n in trial.arms.items()])
    leaving = dropout(rng, arm.size) if dropout else np.full(arm.size, np.inf)
    return arm, rng.uniform(0, trial.accrual, arm.size), lifetime, leaving


def data_at(date, arm, entry, lifetime, leaving):
    died = (lifetime <= leaving) & (entry + lifetime <= date)
    time = np.where(died, lifetime, np.minimum(leaving, date - entry))
    columns = {"time": time, "event": died, "group": arm, "enrolled": entry}
    return {name: column[entry <= date] for name, column in columns.items()}


def date_of(look, arm, entry, lifetime, leaving):
    dates = np.sort((entry + lifetime)[lifetime <= leaving])
    counted = dates[look.events - 1] if 0 < (look.events or 0) <= dates.size else np.inf
    return max(min(counted, look.time or np.inf), look.not_before or 0)


def fitted(trial, data):
    return bs.fit_groups(data["time"], data["event"], data["group"], prior=trial.prior)


def chances(trial, posteriors, size, rng):
    """The probability of benefit of each arm against the first, or of one arm against its goal."""
    draws = posteriors.sample({"s": trial.summary}, size, method="exact", rng=rng)
    if "hazard_ratio" in trial.summary.name:
        ratio = draws.ratio(*reversed(trial.arms))["s"]
        below = ratio < trial.margin
        return np.array([np.mean(below if trial.better == "lower" else ~below)])
    first, *rest = (draws[arm]["s"] for arm in trial.arms)
    gains = np.array(rest) - first if rest else np.array([first]) - trial.goal
    return ((gains if trial.better == "higher" else -gains) > trial.margin).mean(axis=1)


def imputed(trial, posteriors, date, subjects, dropout, rng):
    """Other subjects who agree with these up to a date. Dropout must be exponential."""
    arm, entry, lifetime, leaving = (column.copy() for column in subjects)
    waiting = entry > date
    entry[waiting] = rng.uniform(date, max(trial.accrual, date), waiting.sum())
    seen = np.maximum(date - entry, 0)
    pending = waiting | (np.minimum(lifetime, leaving) > seen * (1 + 1e-12))
    if dropout:
        leaving[pending] = seen[pending] + dropout(rng, pending.sum())
    for label, posterior in posteriors.items():
        (atoms,), (weights,) = next(posterior.sample_atoms(1, method="exact", rng=rng))
        rows, below = np.flatnonzero(pending & (arm == label)), np.r_[0, np.cumsum(weights)]
        behind = below[np.searchsorted(atoms, seen[rows], "right")]
        lifetime[rows] = atoms[np.searchsorted(below[1:-1], rng.uniform(behind, 1))]
    return arm, entry, lifetime, leaving


def conducted(trial, subjects, dropout, rng, first=0, draws=1000):
    """The look that stops the trial, why, and the size, events and date then."""
    dates = [date_of(look, *subjects) for look in trial.looks]
    if dates[-1] == np.inf:
        dates[-1] = (subjects[1] + np.minimum(*subjects[2:])).max()
    for k, look in list(enumerate(trial.looks))[first:]:
        if dates[k] >= min(dates[k + 1 :], default=np.inf):
            continue
        data = data_at(dates[k], *subjects)
        posteriors, outcome = fitted(trial, data), "no success"
        if look.success or look.futility:
            chance = chances(trial, posteriors, draws, rng).max()
            outcome = "success" if chance > (look.success or 1) else outcome
            outcome = "futility" if chance < (look.futility or 0) else outcome
        if outcome == "no success" and look.predictive and not first:
            futures = (
                imputed(trial, posteriors, dates[k], subjects, dropout, rng)
                for _ in range(look.imputations)
            )
            ends = [conducted(trial, one, dropout, rng, k + 1, draws)[1] for one in futures]
            if ends.count("success") / look.imputations < look.predictive:
                outcome = "predictive futility"
        if outcome != "no success":
            break
    return k + 1, outcome, data["time"].size, data["event"].sum(), dates[k]


def with_dropping(trial, means, rng, draws):
    """The look that stops a trial, why, its size, events and date, and each treated arm's fate.

    Lifetimes are exponential, and `means` has each arm's, or a list with one for each stratum. An
    arm's fate is 1 for success, -1 if it is dropped, and otherwise 0.
    """
    labels, weights = np.array(list(trial.arms)), list((trial.strata or {0: 1}).values())
    means = np.array([np.atleast_1d(means[label]) for label in labels])
    sizes = np.outer(list(trial.arms.values()), weights) // sum(weights)
    arm, stratum = np.divmod(
        np.repeat(np.arange(sizes.size), sizes.ravel().astype(int)), len(weights)
    )
    entry, never = rng.uniform(0, trial.accrual, arm.size), np.full(arm.size, np.inf)
    lifetime, fate = rng.exponential(means[arm, stratum]), np.zeros(labels.size, int)
    for k, look in enumerate(trial.looks):
        date, *later = (date_of(one, arm, entry, lifetime, never) for one in trial.looks[k:])
        if date >= min(later, default=np.inf):
            continue
        data = data_at(date, arm, entry, lifetime, never)
        strata = {"strata": stratum[entry <= date]} if trial.strata else {}
        fits = bs.fit_groups(data["time"], data["event"], data["group"], **strata)
        summary, found = look.summary or trial.summary, {}
        for treated in np.flatnonzero(fate == 0)[1:]:
            pair = bs.Groups({0: fits[0], 1: fits[treated]}).sample({"s": summary}, draws, rng=rng)
            ratio = "hazard_ratio" in summary.name
            found[treated] = np.mean(pair[1]["s"] < 1 if ratio else pair[1]["s"] > pair[0]["s"])
            fate[treated] += found[treated] > (look.success or 1)
            fate[treated] -= found[treated] < (look.futility or 0)
        going = sorted((one for one in found if not fate[one]), key=lambda one: -found[one])
        outcome = "success" if fate.max() > 0 else "no success" if going else "futility"
        if outcome != "no success":
            break
        fate[going[look.keep or len(going) :]] = -1
        moved = (fate[arm] < 0) & (entry > date)
        shares = sizes.sum(axis=1) * (fate == 0)
        arm[moved] = rng.choice(labels.size, moved.sum(), p=shares / shares.sum())
        lifetime[moved] = rng.exponential(means[arm, stratum][moved])
    return k + 1, outcome, data["time"].size, data["event"].sum(), date, *fate[1:]
