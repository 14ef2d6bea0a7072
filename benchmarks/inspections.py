"""Interval-censored studies with known truths, for the benchmarks and for the coverage study."""

import numpy as np
from scipy import stats

END = 12.0


def scheduled(life, rng):
    """A visit about every 2, of which a quarter are missed, until a drop-out or the end."""
    visits = np.arange(2, END + 1, 2) + rng.uniform(-0.4, 0.4, (life.size, 6))
    kept = (rng.random(visits.shape) > 0.25) & (visits < rng.uniform(6, 30, (life.size, 1)))
    return bracketed(life, np.where(kept, visits, np.nan))


def twice(life, rng):
    return bracketed(life, rng.uniform(0, END / 2, (life.size, 2)).cumsum(axis=1))


def current_status(life, rng):
    return bracketed(life, rng.uniform(0, END, (life.size, 1)))


def common(life, rng):
    return bracketed(life, np.tile([3.0, 6, 9, 12], (life.size, 1)))


def bracketed(life, visits):
    """The last visit before each event or else 0, and the first after it or else infinity."""
    lower = np.where(visits < life[:, None], visits, 0).max(axis=1)
    return lower, np.where(visits >= life[:, None], visits, np.inf).min(axis=1)


class Bump:
    """Exponential lives, but 30% of the events come in a burst between two common inspections."""

    parts = stats.expon(scale=12), stats.norm(3.6, 0.2)

    def sf(self, t):
        return 0.7 * self.parts[0].sf(t) + 0.3 * self.parts[1].sf(t)

    def rvs(self, size, random_state):
        first, second = (one.rvs(size, random_state=random_state) for one in self.parts)
        return np.where(random_state.random(size) < 0.7, first, second)


DESIGNS = {
    "scheduled visits with gaps": scheduled,
    "two inspections": twice,
    "current status": current_status,
    "common inspection times": common,
}
TRUTHS = {
    "falling": stats.weibull_min(0.6, scale=10),
    "constant": stats.expon(scale=8),
    "rising": stats.weibull_min(2.5, scale=8),
    "humped": stats.lognorm(0.7, scale=5),
}
