"""The marginal likelihood of a risk table under a beta-Stacy prior.

Write R(u, m) = log Γ(u + m) / Γ(u), and u = c F̄. With M at risk, a gap between knots gives
−∫ c [ψ(u + M) − ψ(u)] dF, which is R(u, M) at its end less that at its start if c is constant. A
knot x with d events gives R(c ΔF, d) + R(c F̄(x), M − d) − R(c F̄(x−), M). Where F has no atom,
log c f(x) Γ(d) stands for the first term.

F̄ can underflow, so each R(u, m) is split into log u and a regular part. Nearly all the log F̄ then
cancel: they remain only where the risk set empties or starts again.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from .._checks import Floats
from .._core import PosteriorTable
from .._priors import Prior, Steps
from ._risk_table import snapped

_LOG_OF_NOTHING = -1e250  # a log under this counts as -inf, since it has overflowed or soon would
_PANELS_AT_ONCE = 1 << 13


class Evidence(NamedTuple):
    """The marginal likelihood of a prior, and the related likelihoods that mixtures need.

    Attributes
    ----------
    tied
        The log marginal likelihood, if there is no `flaw`.
    densities
        How many event times contribute a density. A prior with fewer is infinitely likelier.
    untied
        `log`, if events off the prior's atoms were slightly apart, not tied, and none at time 0.
    of_mean
        The ordinary log likelihood of the prior mean, which `untied` tends to as c grows.
    flaw
        Why `log` is not defined, if it is not.
    """

    tied: float
    densities: int
    untied: float
    of_mean: float
    flaw: str = ""

    @property
    def log(self) -> float:
        """The log marginal likelihood."""
        if self.flaw:
            raise ValueError(self.flaw)
        return self.tied

    def less(self, earlier: "Evidence") -> "Evidence":
        """What the later data say, given those that `earlier` is of."""
        return self._replace(
            tied=self.tied - earlier.tied,
            densities=self.densities - earlier.densities,
            untied=self.untied - earlier.untied,
            of_mean=self.of_mean - earlier.of_mean,
        )


def evidence(prior: Prior, table: PosteriorTable) -> Evidence:
    observed, survivors, events, _, _ = table.risk()
    if not observed.size:
        return Evidence(0.0, 0, 0.0, 0.0)
    family, share, points, masses, _ = prior.mean._parts
    steps = prior.precision if isinstance(prior.precision, Steps) else None
    points = snapped(points, observed, table.tolerance)
    knots = np.union1d(np.r_[0.0, observed], points)
    if steps is not None:
        breaks = snapped(steps.breaks, knots, table.tolerance)
        knots = np.union1d(knots, breaks)
    knots = knots[knots <= observed[-1]]

    row = np.searchsorted(observed, knots)
    at_risk, seen = (survivors + events)[row], observed[row] == knots
    died, lived = np.where(seen, events[row], 0), np.where(seen, survivors[row], at_risk)
    mass = np.bincount(np.searchsorted(knots, points), masses, knots.size + 1).astype(np.float64)
    atoms_left = np.cumsum(mass[::-1])[::-1]  # at each knot and after it
    mass, z = mass[:-1], family.hazard(knots)
    after = share * np.exp(-z) + atoms_left[1:]
    before = after + mass
    if steps is None:
        c = prior.precision_at(knots)
    else:
        c = steps.values[np.searchsorted(breaks, knots, "right")]

    at_atom, off_atom = (died > 0) & (mass > 0), (died > 0) & (mass == 0)
    densities = int(off_atom.sum())
    with np.errstate(divide="ignore"):
        log_after = np.logaddexp(np.log(share) - z, np.log(atoms_left[1:]))
    staying = np.r_[at_risk[1:], 0]
    goes_on, leaving = staying > 0, lived - staying
    if (log_after[(lived > 0) | goes_on] < _LOG_OF_NOTHING).any() or (densities and not share):
        return Evidence(-np.inf, densities, -np.inf, -np.inf)

    total = log_after[(lived > 0) & ~goes_on].sum() - log_after[goes_on & (lived == 0)].sum()
    total -= np.log(c[(at_risk > 0) & (lived == 0)]).sum()
    total += (_regular(c * after, lived) - _regular(c * before, at_risk)).sum()
    total += (np.log(c[at_atom]) + np.log(mass[at_atom])).sum()
    total += _regular(c[at_atom] * mass[at_atom], died[at_atom]).sum()
    if steps is not None or not callable(prior.precision):
        start, end = c[:-1] * after[:-1], c[:-1] * before[1:]
        total += (_regular(end, at_risk[1:]) - _regular(start, at_risk[1:])).sum()
    elif share:
        total -= _varying_gaps(prior, table, knots, at_risk, atoms_left)
    of_mean = leaving[leaving != 0] @ log_after[leaving != 0]
    of_mean += died[at_atom] @ np.log(mass[at_atom])
    if not densities:
        return Evidence(float(total), 0, float(total), float(of_mean))

    times, d, log_c = knots[off_atom], died[off_atom], np.log(c[off_atom])
    with np.errstate(all="ignore"):
        log_f = np.log(share) + prior.mean._log_density(times)
    log_f[log_f < _LOG_OF_NOTHING] = -np.inf
    flaw = "" if log_f[0] < np.inf else _undefined(prior, times[0])
    with np.errstate(invalid="ignore"):
        tied = total + (log_c + log_f + gammaln(d)).sum()
    if times[0] == 0 and knots.size > 1:
        log_f[0] = np.log(share) + prior.mean._log_density(knots[1:2] / 2)[0]
    if not (log_f < np.inf).all():
        raise ValueError(_undefined(prior, times[~(log_f < np.inf)][0]))
    untied = total + d @ (log_c + log_f)
    return Evidence(float(tied), densities, float(untied), float(of_mean + d @ log_f), flaw)


def _undefined(prior: Prior, time: float) -> str:
    return (
        f"The marginal likelihood is not defined: there is an event at time {time:g}, where the "
        f"density of {prior.mean!r} is not finite. Give that time an atom with bs.Blend or, if it "
        "was rounded, move it a little."
    )


def _regular(u: Floats, m: Floats) -> Floats:
    """R(u, m) − log u, which is finite at u = 0; and 0 where m is 0."""
    low, high = u + 1, u + np.where(m > 0, m, 1)
    result: Floats = gammaln(high) - gammaln(low)
    large = (u > 1e3) & (m > 0)
    if large.any():  # Stirling's series, differenced by hand so that no large terms cancel
        low, high, rise = low[large], high[large], m[large] - 1
        result[large] = (low - 0.5) * np.log1p(rise / low) + rise * (np.log(high) - 1)
        result[large] += (1 / high - 1 / low) / 12 - (high**-3 - low**-3) / 360
    return result


def _varying_gaps(
    prior: Prior, table: PosteriorTable, knots: Floats, at_risk: Floats, atoms_left: Floats
) -> float:
    """∫ c [ψ(u + M) − ψ(u + 1)] dF over the gaps with someone at risk.

    The variable is the cumulative hazard z of F's continuous family, which takes out any pole of
    the density. The posterior's own panels already break wherever c is rough.
    """
    family, share = prior.mean._parts[:2]
    edges = np.union1d(knots, np.minimum(table.knots(), knots[-1]))
    gap, z = np.searchsorted(knots, edges[1:]), np.minimum(family.hazard(edges), 750)
    live = (at_risk[gap] > 0) & (z[1:] > z[:-1])
    pending = np.stack([z[:-1], z[1:], at_risk[gap], atoms_left[gap]])[:, live]
    nodes, weights = _rule()
    total = 0.0
    while pending.size:
        panels, pending = pending[:, -_PANELS_AT_ONCE:], pending[:, :-_PANELS_AT_ONCE]
        low, high, m, atoms = panels
        width = high - low
        at = low[:, None] + width[:, None] * nodes
        c = prior.precision_at(family.time(at.ravel())).reshape(at.shape)
        density = c * share * np.exp(-at)
        u = density + c * atoms[:, None]
        values = density * _slope(u, m[:, None])
        whole, halves = weights @ values.T * width
        done = ~((abs(whole - halves) > 1e-12 * (1 + abs(halves))) & (width > 1e-13 * high))
        total += halves[done].sum()
        left, right = panels[:, ~done], panels[:, ~done]
        left[1] = right[0] = (low + width / 2)[~done]
        pending = np.hstack([pending, left, right])
    return total


def _slope(u: Floats, m: Floats) -> Floats:
    """ψ(u + m) − ψ(u + 1), the derivative of `_regular`."""
    large = np.maximum(u, 1e3)
    low, high = 1 / (large + 1), 1 / (large + m)
    series = np.log1p((m - 1) * low) + (m - 1) * low * high * (0.5 + (low + high) / 12)
    slope: Floats = np.where(u > 1e3, series, digamma(u + m) - digamma(u + 1))
    return slope


@functools.cache
def _rule() -> tuple[Floats, Floats]:
    """Gauss–Legendre nodes in [0, 1], and weights for the whole and then for its two halves."""
    x, w = np.polynomial.legendre.leggauss(7)
    weights = np.kron([[2, 0, 0], [0, 1, 1]], w / 4).astype(np.float64)
    return np.r_[x / 2 + 0.5, x / 4 + 0.25, x / 4 + 0.75], weights
