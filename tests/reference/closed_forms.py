"""The beta-Stacy posterior from its definition.

With M at risk and d events, b(x) = c(x) F̄(x−) + M(x). The random hazard at a point is
Beta(c ΔF + d, c F̄ + M − d), and the continuous part has mean c dF / b. Let g_j be the posterior
mean survival with j added to b. Then E S(t)^k = g_0(t) ⋯ g_{k−1}(t), and increments are
independent (Walker and Muliere, 1997). All else follows by integration.
"""

import math
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

_NODES, _WEIGHTS = legendre.leggauss(10)
# From values at the nodes to the integrals from each node up to 1.
_TO_END = -legendre.legval(
    _NODES, legendre.legint(np.linalg.inv(legendre.legvander(_NODES, 9)), lbnd=1)
)


def _log(x):
    with np.errstate(divide="ignore"):
        return np.log(x)


def _sum_from(values):
    return np.r_[np.cumsum(values[::-1])[::-1], 0]


class Truth:
    """F is `masses` on `points`, and the rest on `continuous`, a frozen SciPy distribution.

    `precision` is a number, or a function that is smooth between `breaks`. With no F and a
    precision of 0 this is Lo's bootstrap.
    """

    def __init__(
        self, continuous=None, precision=1.0, time=(), event=None, *,
        points=(), masses=(), breaks=(), entry=None, counts=None,
    ):  # fmt: skip
        self.continuous, self.precision = continuous, precision
        self.points, self.masses = np.array(points, float), np.array(masses, float)
        self.share = 0 if continuous is None else 1 - self.masses.sum()
        self.time = np.array(time, float)
        self.event = np.ones(len(time), bool) if event is None else np.array(event, bool)
        self.counts = np.ones(len(time)) if counts is None else np.array(counts, float)
        self.entry = np.zeros(len(time)) if entry is None else np.array(entry, float)
        self.knots = np.unique(np.r_[0, self.time, self.entry, self.points, breaks])

        def at_knots(where, amounts):
            return np.bincount(np.searchsorted(self.knots, where), amounts, self.knots.size)

        late = self.entry > 0
        entering = at_knots(self.entry[late], self.counts[late])
        at_risk = _sum_from(at_knots(self.time, self.counts)) - _sum_from(entering)
        self._at_risk = np.where(at_risk > 1e-11, at_risk, 0)
        self._mass_from = _sum_from(at_knots(self.points, self.masses))
        deaths = at_knots(self.time, self.counts * self.event)
        c = self.c(self.knots)
        self.alpha = c * at_knots(self.points, self.masses) + deaths
        self._log_beta = np.logaddexp(
            _log(c) + self._log_prior_sf(self.knots, self._mass_from[1:]),
            _log(np.maximum(self._at_risk[:-1] - deaths, 0)),
        )
        self.beta = np.exp(self._log_beta)
        self._cumulative = {}

    def c(self, t):
        return self.precision(t) if callable(self.precision) else np.full_like(t, self.precision)

    def _z(self, t):
        """The cumulative hazard of `continuous`."""
        with np.errstate(divide="ignore", over="ignore"):
            return -self.continuous.logsf(t) if self.share else np.zeros_like(t)

    def _time_of(self, z):
        time, low = np.empty_like(z), z < 1
        with np.errstate(divide="ignore", over="ignore"):
            time[low] = self.continuous.ppf(-np.expm1(-z[low]))
            time[~low] = self.continuous.isf(np.exp(-z[~low]))
        return time

    def _log_prior_sf(self, t, atoms):
        return np.logaddexp(_log(self.share) - self._z(t), _log(atoms))

    def at_risk(self, t):
        return self._at_risk[np.searchsorted(self.knots, t)]

    def log_b(self, t):
        atoms = self._mass_from[np.searchsorted(self.knots, t)]
        return np.logaddexp(_log(self.c(t)) + self._log_prior_sf(t, atoms), _log(self.at_risk(t)))

    @cached_property
    def mesh(self):
        """Times between which all is smooth, up to where a share e^−60 of the tail is left."""
        if not self.share:
            return self.knots
        last = min(self._z(self.knots[-1]), 640)
        z = np.r_[np.geomspace(1e-16, 0.25, 90), np.arange(0.5, last + 60, 0.25)]
        times = self._time_of(z)
        return np.union1d(self.knots, times[np.isfinite(times)])

    def _gap_hazard(self, s, t, j):
        """The integral of c dF / (b + j) from s to t, with no knot between them."""
        if not self.share:
            return np.zeros_like(s)
        index = np.searchsorted(self.knots, s, "right")
        atoms, others = self._mass_from[index], self._at_risk[index] + j
        low, high = np.minimum(self._z(s), 1e300), np.minimum(self._z(t), 1e300)

        def prior_part(c, z):
            """c F̄ / (b + j), for the continuous part of F; and the log of the rest of 1."""
            own, rest = _log(c * self.share) - z, _log(c * atoms + others)
            total = np.logaddexp(own, rest)
            return np.exp(own - total), rest - total

        if callable(self.precision):
            z = low + (high - low) * (_NODES[:, None] + 1) / 2
            c = self.c(np.clip(self._time_of(z), s, np.maximum(np.nextafter(t, 0), s)))
            return (high - low) / 2 * (_WEIGHTS @ prior_part(c, z)[0])
        part, log_rest = prior_part(self.precision, low)
        lost = part * -np.expm1(low - high)
        large = -np.logaddexp(log_rest, _log(part) + (low - high))
        return np.where(lost < 0.5, -np.log1p(-np.minimum(lost, 0.5)), large)

    def hazard_parts(self, t, j=0, side="right"):
        """The discrete and continuous parts of −log g_j(t). side="left" leaves out an atom at t."""
        shape, t = np.shape(t), np.ravel(t).astype(float)
        if j not in self._cumulative:
            with np.errstate(invalid="ignore"):
                jumps = np.logaddexp(0, _log(self.alpha) - np.logaddexp(self._log_beta, _log(j)))
            gaps = self._gap_hazard(self.mesh[:-1], self.mesh[1:], j)
            jumps = np.where(self.alpha > 0, jumps, 0)
            self._cumulative[j] = np.cumsum(np.r_[0, jumps]), np.cumsum(np.r_[0, gaps])
        jumps, gaps = self._cumulative[j]
        index = np.searchsorted(self.mesh, t, "right") - 1
        continuous = gaps[index] + self._gap_hazard(self.mesh[index], t, j)
        return jumps[np.searchsorted(self.knots, t, side)].reshape(shape), continuous.reshape(shape)

    def hazard(self, t, j=0, side="right"):
        return sum(self.hazard_parts(t, j, side))

    def sf(self, t):
        return np.exp(-self.hazard(t))

    def posterior_precision(self, t):
        t = np.asarray(t, float)
        return np.exp(self.log_b(t) + self.hazard(t, side="left"))

    def survival_product(self, *times):
        """E S(t₁) ⋯ S(t_k)."""
        return np.exp(-sum(self.hazard(t, j) for j, t in enumerate(sorted(times, reverse=True))))

    def survival_moments(self, t, given=None):
        """The mean, the variance and the third central moment of S(t), or of S(t) / S(given)."""
        hazards = [
            self.hazard(t, j) - (0 if given is None else self.hazard(given, j)) for j in range(3)
        ]
        return _central(*np.exp(-np.cumsum(hazards, axis=0)))

    def rmst_moments(self, tau=math.inf, start=0.0, conditional=False):
        """The same three for the area under S, or under S / S(start), from `start` to `tau`."""
        edges = np.unique(np.clip(np.r_[self.mesh, tau if tau < math.inf else 0], start, tau))
        half = np.diff(edges)[:, None] / 2
        times = edges[:-1, None] + half * (_NODES + 1)
        inner, raw = 1, []
        for j in range(3):  # E area^k is k! times the integral of g_{k−1}(t₁) ⋯ g_0(t_k), in order
            behind = self.hazard(start, j) if conditional else 0
            values = np.exp(behind - self.hazard(times, j)) * inner * half
            beyond = _sum_from(values @ _WEIGHTS)
            inner = values @ _TO_END + beyond[1:, None]
            raw.append(math.factorial(j + 1) * beyond[0])
        return _central(*raw)


def _central(first, second, third):
    return first, second - first**2, third - 3 * first * second + 2 * first**3
