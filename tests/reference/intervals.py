"""Interval-censored studies with known truths, and slow samplers of their posteriors."""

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
LATE = stats.norm(7, 0.8)  # as on a scale of age
TRUTHS = {
    "falling": stats.weibull_min(0.6, scale=10),
    "constant": stats.expon(scale=8),
    "rising": stats.weibull_min(2.5, scale=8),
    "humped": stats.lognorm(0.7, scale=5),
}


def gibbs(lower, upper, mean, precision, times, rng, chains=2000, sweeps=60):
    """The Dirichlet process's exact posterior, by Pólya's urn. Returns S at the ascending times.

    Each sweep draws every subject's time given the others', and then moves each set of tied times.
    """

    def from_prior(low, high):
        return mean.isf(mean.sf(high) + rng.random(chains) * (mean.sf(low) - mean.sf(high)))

    n, each = lower.size, np.arange(chains)
    life = np.column_stack([from_prior(*ends) for ends in zip(lower, upper, strict=True)])
    for _ in range(sweeps):
        for i in range(n):
            chances = ((lower[i] < life) & (life <= upper[i])).astype(float)
            chances[:, i] = precision * (mean.sf(lower[i]) - mean.sf(upper[i]))
            totals = chances.cumsum(axis=1)
            other = (totals < rng.random((chains, 1)) * totals[:, -1:]).sum(axis=1)
            life[:, i] = np.where(other == i, from_prior(lower[i], upper[i]), life[each, other])
        for i in range(n):
            tied = life == life[:, [i]]
            ends = np.where(tied, lower, 0).max(axis=1), np.where(tied, upper, np.inf).min(axis=1)
            life = np.where(tied, from_prior(*ends)[:, None], life)
    edges = np.r_[0, times, np.inf]
    counts = np.diff((life[..., None] <= edges).sum(axis=1))
    later = rng.gamma(counts - precision * np.diff(mean.sf(edges)))[:, ::-1].cumsum(axis=1)[:, ::-1]
    return later[:, 1:] / later[:, :1]


def weighed_hazards(lower, upper, mean, precision, edges, middle, size, rng, tries=400_000):
    """Draws of the smooth hazard with no Laplace's method: from its prior, by their likelihoods."""
    bins, width = edges.size - 1, np.log(11) / 20
    spreads = np.array([(0.5, 0), (1, 0), (2, 0), (4, 0), (2, 1)])[rng.integers(5, size=tries)]
    slopes, persistence = rng.normal(size=(tries, bins)), np.exp(-width / 1.5)
    for k in range(1, bins):
        slopes[:, k] = persistence * slopes[:, k - 1] + np.sqrt(1 - persistence**2) * slopes[:, k]
    slopes = spreads[:, :1] * slopes + 0.3 * rng.normal(size=(tries, 1))
    logs = width * (slopes.cumsum(axis=1) - slopes)
    logs += 2 * rng.normal(size=(tries, 1)) - logs[:, [middle]]
    logs += spreads[:, 1:] * rng.normal(size=logs.shape)
    found = upper < np.inf
    logs += np.log((found.sum() + 0.5) / np.where(found, (lower + upper) / 2, lower).sum())
    hazards = np.exp(logs)

    def lived(times):
        return times[:, None].clip(edges[:-1], edges[1:]) - edges[:-1]

    exposure = lived(lower).sum(axis=0)
    exposure += precision * mean.sf((edges[1:] + edges[:-1]) / 2) * np.diff(edges)
    within = hazards @ (lived(upper[found]) - lived(lower[found])).T
    heights = np.log(-np.expm1(-within)).sum(axis=1) - hazards @ exposure
    heights -= precision * logs @ np.diff(mean.sf(edges))
    weights = np.exp(heights - heights.max())
    return hazards[rng.choice(tries, size, p=weights / weights.sum())]


def imputed_draws(prior, lower, upper, hazards, edges, wanted, rng, **options):
    """The algorithm as it is written: impute, update the prior, and draw once."""
    found = upper < np.inf
    inside, draws = found & (lower < upper), []
    for hazard in hazards:
        total, time = np.r_[0, np.cumsum(hazard * np.diff(edges))], lower.astype(float)
        low, high = np.exp(-np.interp([lower[inside], upper[inside]], edges, total))
        time[inside] = np.interp(-np.log(rng.uniform(high, low)), total, edges)
        draws.append(prior.update(time, found, **options).sample(wanted, 1, rng=rng))
    return {name: np.concatenate([one[name] for one in draws]) for name in wanted}
