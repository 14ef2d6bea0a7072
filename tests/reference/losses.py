"""Trials in which the lost really have θ times the hazard, and a literal imputation of them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import betastacy as bs
from betastacy._models import _tipping

END, HORIZON = 6, 5


class Truth(NamedTuple):
    """Constant hazards in each of some equally likely strata. Only the new arm has losses."""

    theta: float
    new: tuple = (0.15,)
    loss: tuple = (0.08,)
    ratio: float = 0.6
    shortest: float = 3  # follow-up is uniform from this to END

    def states(self, t):
        """For each stratum: the chances of being alive and followed, and alive and lost."""
        hazard, loss = np.array([self.new, self.loss])[..., None]
        followed, gone = np.exp(-(hazard + loss) * t), np.exp(-self.theta * hazard * t)
        return followed, loss * (followed - gone) / ((self.theta - 1) * hazard - loss)

    def values(self):
        """The true contrasts of new with old."""
        t = np.linspace(0, 200, 200_001)
        hazard, (followed, gone) = np.array(self.new)[:, None], self.states(t)
        old = np.exp(-hazard / self.ratio * t)
        curves = np.array([(followed + gone).mean(axis=0), old.mean(axis=0)])
        # Cox's equation within strata, with those who would be at risk had no one been lost.
        seen = np.clip((END - t) / max(END - self.shortest, 1e-9), 0, 1)
        new = followed + gone
        rate = hazard * (followed + self.theta * gone) / new

        def score(r):
            return np.sum(seen * new * old * (rate - r * hazard / self.ratio) / (r * new + old))

        early = curves[:, t <= HORIZON]
        return {
            "rmst": HORIZON * (early[0] - early[1]).mean(),
            "survival": early[0, -1] - early[1, -1],
            "median": np.subtract(*(np.interp(-0.5, -one, t) for one in curves)),
            "hazard_ratio": brentq(score, 0.01, 100),
        }

    def trial(self, n, rng):
        new, stratum = np.arange(2 * n) < n, rng.integers(len(self.new), size=2 * n)
        time = rng.exponential(1 / np.array(self.new)[stratum]) * np.where(new, 1, self.ratio)
        loss = np.where(new, rng.exponential(1 / np.array(self.loss)[stratum]), np.inf)
        planned = rng.uniform(self.shortest, END, 2 * n)
        seen = np.minimum.reduce([time, loss, planned])
        columns = {"time": seen, "died": time == seen, "lost": loss == seen, "planned": planned}
        return pd.DataFrame(columns | {"arm": np.where(new, "new", "old"), "stratum": stratum})


SUMMARIES = {
    "rmst": bs.rmst(HORIZON),
    "survival": bs.survival(HORIZON),
    "median": bs.median(),
    "hazard_ratio": bs.hazard_ratio(),
}


def fitted(frame, **options):
    strata = "stratum" if frame["stratum"].any() else None
    return bs.fit_groups("time", "died", "arm", data=frame, strata=strata, **options)


def contrast(joint, summary, new=None):
    new, old = joint["new"][summary.name] if new is None else new, joint["old"][summary.name]
    return new / old if summary._relative else new - old


def path(frame, summary, size, rng, **options):
    """From any θ to draws of the contrast, which the public result has only for some."""
    arms = fitted(frame, **options)
    horizon = summary._horizon if summary._horizon < np.inf else arms["new"].last_time
    losses, _ = _tipping._losses(arms["new"], horizon, frame["time"][frame["lost"]], None, None)
    strata = losses.within(_tipping._strata(arms["new"]))
    joint, values_at = _tipping._drawn(arms, "new", summary, losses, strata, horizon, size, rng, 1)
    return lambda theta: contrast(joint, summary, values_at(theta))


def imputed(frame, summary, theta, rounds, each, rng):
    """Draw a curve, then each lost subject's time from it, and fit the completed data."""
    found = []
    for _ in range(rounds):
        time, died = frame["time"].to_numpy().copy(), frame["died"].to_numpy().copy()
        for _, own in frame[frame["arm"] == "new"].groupby("stratum"):
            atoms, weights = next(bs.lo(own["time"], own["died"]).sample_atoms(1, rng=rng))
            hazards = np.r_[0, -np.log(np.maximum(1 - weights[0].cumsum(), 1e-300))]
            lost = own[own["lost"]]
            behind = hazards[atoms[0].searchsorted(lost["time"], "right")]
            later = hazards.searchsorted(behind + rng.exponential(size=len(lost)) / theta)
            event = np.r_[0, atoms[0], np.inf][later]
            time[lost.index] = np.minimum(event, lost["planned"])
            died[lost.index] = event <= lost["planned"]
        joint = fitted(frame.assign(time=time, died=died)).sample(summary, each, rng=rng)
        found.append(contrast(joint, summary))
    return np.concatenate(found)
