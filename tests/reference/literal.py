"""Samplers as they are written down. Each takes a `Truth` and returns `Paths`."""

from typing import NamedTuple

import numpy as np


class Paths(NamedTuple):
    """Discrete distributions, one to a row, in order of time. The methods are the definitions."""

    atoms: np.ndarray
    weights: np.ndarray

    @classmethod
    def from_jumps(cls, times, kept):
        """From the share of the survivors that is kept at each time. The rest is put at 1e30."""
        order = np.argsort(times, axis=1, kind="stable")
        survival = np.cumprod(np.take_along_axis(kept, order, axis=1), axis=1)
        atoms = np.c_[np.take_along_axis(times, order, axis=1), np.full(len(times), 1e30)]
        return cls(atoms, -np.diff(survival, prepend=1, append=0))

    @classmethod
    def from_batches(cls, batches):
        """From what ``sample_atoms`` yields."""
        batches = list(batches)
        width = max(atoms.shape[1] for atoms, _ in batches)

        def padded(array, mode):
            return np.pad(array, [(0, 0), (0, width - array.shape[1])], mode)

        return cls(
            np.vstack([padded(atoms, "edge") for atoms, _ in batches]),
            np.vstack([padded(weights, "constant") for _, weights in batches]),
        )

    def expectation(self, h):
        return (h(self.atoms) * self.weights).sum(axis=1)

    def survival(self, t):
        return self.expectation(lambda x: x > t)

    def rmst(self, tau):
        return self.expectation(lambda x: np.minimum(x, tau))

    def mean(self):
        return self.expectation(lambda x: x)

    def variance(self):
        return self.expectation(lambda x: (x - self.mean()[:, None]) ** 2)

    def quantile(self, q):
        first = np.argmax(np.cumsum(self.weights, axis=1) >= q - 1e-13, axis=1)
        return self.atoms[np.arange(len(first)), first]


def _fine_mesh(truth):
    """So fine that linear interpolation errs far less than any sample can show."""
    parts = max(1, 8000 // truth.mesh.size) if truth.share else 1
    steps = np.diff(truth.mesh)[:, None] * np.arange(parts) / parts
    return np.unique(np.r_[(truth.mesh[:-1, None] + steps).ravel(), truth.mesh[-1]])


def bootstrap(truth, m, size, rng, printed=False):
    """Algorithm 1 of Arfè and Muliere.

    `printed` takes c* as the paper prints it, (c F̄(x) + M − d) / F̄*(x−), which is wrong at atoms.
    """
    mesh = _fine_mesh(truth)
    before, after = truth.hazard(mesh, side="left"), truth.hazard(mesh)
    # 1. Draw m points from F*, by inverting its cumulative hazard.
    hazards = np.sort(rng.standard_exponential((size, m)), axis=1)
    x = np.interp(hazards, np.minimum(np.c_[before, after].ravel(), 1e3), np.repeat(mesh, 2))
    index = np.searchsorted(mesh, x)
    on_atom = mesh[index] == x
    precision = np.exp(truth.log_b(x) + np.where(on_atom, before[index], hazards))
    if printed:
        precision *= np.where(on_atom, np.exp(before[index] - after[index]), 1)
    # 2. The shapes at the distinct points. The last of each run of ties stands for the run.
    last = np.diff(x, append=np.inf) > 0
    rank = np.broadcast_to(np.arange(1, m + 1), x.shape)
    ties = np.diff(np.maximum.accumulate(rank * last, axis=1), prepend=0)
    alpha, beta = precision * ties / m, precision * (m - rank) / m
    # 3. The Beta hazards, of which the last is 1.
    kept = np.where(rank == m, 0.0, 1.0)
    drawn = last & (rank < m)
    kept[drawn] = rng.beta(np.maximum(beta[drawn], 1e-300), np.maximum(alpha[drawn], 1e-300))
    return Paths.from_jumps(x, kept)


def _atoms(truth, size, rng):
    """The times of the posterior's fixed atoms, and the Beta shares that they keep."""
    times, alpha, beta = (x[truth.alpha > 0] for x in (truth.knots, truth.alpha, truth.beta))
    kept = rng.beta(np.maximum(beta, 1e-300), alpha, (size, times.size)) * (beta > 0)
    return np.broadcast_to(times, kept.shape), kept


def grid(truth, horizon, intervals, size, rng):
    """The paper's GvdVa sampler, with the factor F̄_d* that its step 2 leaves out put back."""
    edges = np.linspace(0, horizon, intervals + 1)
    left, lost = edges[:-1], np.diff(truth.hazard_parts(edges)[1])
    left, lost = left[lost > 0], lost[lost > 0]
    weight = np.exp(truth.log_b(np.nextafter(left, np.inf)))  # c* F̄* as the interval starts
    kept = rng.beta(weight * np.exp(-lost), weight * -np.expm1(-lost), (size, left.size))
    times, atoms = _atoms(truth, size, rng)
    return Paths.from_jumps(np.c_[times, np.broadcast_to(left, kept.shape)], np.c_[atoms, kept])


def exact(truth, size, rng):
    """The posterior by a construction that the library does not use.

    The continuous part of −log S has the Lévy density e^(−ub) (1/u + φ(u)) c dF, where
    φ(u) = 1 / (1 − e^(−u)) − 1/u lies in [½, 1]. The first term is a gamma process, drawn by
    breaking sticks. The second has finitely many jumps, drawn by thinning.
    """
    parts = [_atoms(truth, size, rng)]
    if truth.share:
        mesh = _fine_mesh(truth)
        middles = (mesh[1:] + mesh[:-1]) / 2
        pieces = truth.c(middles) * truth.share * -np.diff(truth.continuous.sf(mesh))
        mass = pieces.sum()
        rest = np.cumprod(rng.beta(mass, 1, (size, int(20 * mass) + 20)), axis=1)
        sticks = rng.gamma(mass, size=(size, 1)) * -np.diff(rest, prepend=1, append=0)
        x = np.interp(rng.uniform(0, mass, sticks.shape), np.cumsum(np.r_[0, pieces]), mesh)
        parts.append((x, np.exp(-sticks * np.exp(-truth.log_b(x)))))

        hazard = truth.hazard_parts(mesh)[1]
        arrivals = np.cumsum(rng.standard_exponential((size, 40)), axis=1)
        x = np.interp(arrivals, hazard, mesh)
        u = rng.standard_exponential(x.shape) * np.exp(-np.maximum(truth.log_b(x), -600))
        accepted = (arrivals < hazard[-1]) & (rng.random(x.shape) < 1 / -np.expm1(-u) - 1 / u)
        accepted[:, -1] |= arrivals[:, -1] < hazard[-1]
        parts.append((x, np.where(accepted, np.exp(-u), 1)))
    paths = Paths.from_jumps(*(np.hstack(arrays) for arrays in zip(*parts, strict=True)))
    assert paths.weights[:, -1].max() < 1e-6, "the candidates ran out before the mass did"
    return Paths(paths.atoms[:, :-1], paths.weights[:, :-1])
