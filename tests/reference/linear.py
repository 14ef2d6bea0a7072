"""The distribution function of any linear summary of G, by its characteristic function.

G is a chain of Beta jumps, as `spans.jumps` gives them. A summary ∫ h dG, taken from one jump on,
is R = h M + (1 − M) R′, with M independent of R′. So the characteristic function of R is an average
of that of R′ over M. This needs a smooth law.
"""

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline

REACH, POINTS = 16, 128  # the frequencies, over the sd


def gauss_beta(a, b, n):
    """Nodes and weights for Beta(a, b), a row for each pair of shapes, by Golub and Welsch."""
    a, b, k = np.reshape(a, (-1, 1)), np.reshape(b, (-1, 1)), np.arange(1, n)
    s = a + b + 2 * k
    odd = np.c_[a / (a + b), (a + k) * (a + b + k - 1) / ((s - 1) * s)]
    even = np.c_[0 * a, k * (b + k - 1) / ((s - 2) * (s - 1))]
    matrix = np.zeros((len(a), n, n))
    matrix[:, range(n), range(n)] = odd + even
    matrix[:, k, k - 1] = np.sqrt(odd[:, :-1] * even[:, 1:])
    nodes, vectors = np.linalg.eigh(matrix)
    return nodes, vectors[:, 0] ** 2


def merged(kept, lost, values):
    """The same chain, with each run of neighbours that is light and alike as one jump."""
    total = kept + lost
    share, light = lost / total, lost < 1e-3
    joins = light[1:] & light[:-1] & (abs(total[1:] / total[:-1] - 1) < 1e-3)
    joins &= abs(np.diff(values)) <= 1e-3 * np.ptp(values)
    first = np.flatnonzero(np.r_[True, ~joins] | (np.arange(total.size) % 4 == 0))
    with np.errstate(divide="ignore"):
        mass = -np.expm1(np.add.reduceat(np.log1p(-share), first))
    values = np.add.reduceat(share * values, first) / np.add.reduceat(share, first)
    return total[first] * (1 - mass), total[first] * mass, values


class Linear:
    """The law of Σ values × the jumps' masses + `last` × the survival that they leave."""

    def __init__(self, kept, lost, values, last):
        kept, lost, values = merged(*(x[lost > 0] for x in (kept, lost, values)))
        share = lost / (kept + lost)
        spread = share * (1 - share) / (kept + lost + 1)
        mean, variance, gains = last, 0.0, np.empty(share.size)
        for i in reversed(range(share.size)):
            gains[i] = values[i] - mean
            variance = ((1 - share[i]) ** 2 + spread[i]) * variance + spread[i] * gains[i] ** 2
            mean += share[i] * gains[i]
        self.mean, self.sd = mean, np.sqrt(variance)
        self._omega = omega = np.linspace(0, REACH, POINTS + 1)
        # A jump that can turn the phase far needs many nodes.
        behind = np.cumprod(np.r_[1, 1 - share[:-1]])
        turn = REACH * behind * abs(gains) * np.sqrt(spread + (kept + lost + 1) ** -2.0) / self.sd
        counts, rules = 2 ** np.ceil(np.log2(np.minimum(8 + 2 * turn**2, 256))).astype(int), {}
        for n in np.unique(counts):
            rows = np.flatnonzero(counts == n)
            found = gauss_beta(lost[rows], np.maximum(kept[rows], 1e-9), n)
            rules.update(zip(rows, zip(*found, strict=True), strict=True))
        # Frequencies are scaled by the mean survival, so that one grid serves every step.
        wave = np.ones(omega.size, complex)
        for i in reversed(range(share.size)):
            nodes, weights = rules[i]
            phase = np.outer(omega, (nodes - share[i]) * gains[i] * behind[i] / self.sd)
            later = np.outer(omega, (1 - nodes) / max(1 - share[i], 1e-12))
            later = CubicSpline(omega, wave)(np.minimum(later, REACH))
            wave = (np.exp(1j * phase) * later) @ weights
        self._wave = wave

    def cdf(self, x):
        """Gil-Pelaez's formula, for the difference from the normal law."""
        z, omega = (np.asarray(x) - self.mean) / self.sd, self._omega[1:]
        rest = (self._wave[1:] - np.exp(-(omega**2) / 2)) / omega
        return stats.norm.cdf(z) - (np.exp(-1j * np.outer(z, omega)) @ rest).imag * omega[0] / np.pi

    def grid(self):
        return self.mean + self.sd * np.linspace(-6, 6, 241)


def by_cause(chain, time, cause):
    """A chain with each jump as two in a row, one for each cause. The prior favours neither."""
    at, kept, lost, _ = chain
    events = [
        np.diff(
            [np.sort(time[cause == k]).searchsorted(at, side) for side in ("left", "right")], axis=0
        )[0]
        * (lost >= 1)
        for k in (1, 2)
    ]
    first = events[0] + (lost - sum(events)) / 2
    columns = (at, at), (kept + lost - first, kept), (first, lost - first), (1 + 0 * at, 2 + 0 * at)
    return [np.stack(pair, axis=1).ravel() for pair in columns]
