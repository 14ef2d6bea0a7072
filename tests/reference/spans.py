"""How far the span sampler's fitted law is from the posterior, with no Monte Carlo error.

Both laws are chains of independent steps, each of which keeps a share V of the survival and has an
area A. The posterior's steps come from `Truth`. The sampler's are its spans, and the posterior's
own where it walks. Moments of (A, V) compose along a chain, and so does E V^(iω).
"""

import itertools
import math

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy import special, stats

import betastacy as bs
from betastacy._core import Method, TermJob, TermKind

from .cases import CASES, EXPONENTIAL, Case, fading, pbc, simulated, weibull
from .linear import Linear

Real = np.longdouble  # central moments are small differences of these
ORDERS = [(i, j) for i in range(5) for j in range(5 - i)]
_NODES, _WEIGHTS = legendre.leggauss(4)

REQUESTS = {
    "area": lambda t: [bs.rmst(t)],
    "level": lambda t: [bs.survival(t)],
    "both": lambda t: [bs.rmst(t), bs.survival(t)],
    "quantile": lambda t: [bs.median()],
}


def _with_gaps_in_entry():
    """Two waves of entry, with no one at risk before each."""
    time, event = simulated(800)
    wave = 5.0 * (np.arange(800) % 2)
    entry = 0.5 + wave + np.arange(800) / 1024
    time, end = entry + time, wave + 4.5
    return Case(EXPONENTIAL, 1, np.minimum(time, end), event & (time < end), entry=entry, horizon=9)


_PLACEBO = pbc("placebo")
_TIME, _EVENT = simulated(2000)
_EARLY = (np.arange(2000) % 10 > 0) & (_TIME > 3)
HARD = {
    "PBC": CASES["placebo"],
    "5 subjects": Case(EXPONENTIAL, 1, *simulated(5), horizon=10),
    "5 subjects, precision 100": Case(weibull(0.5, 6), 100, *simulated(5), horizon=10),
    "30 subjects": Case(EXPONENTIAL, 1, *simulated(30, censored=0.1), horizon=10),
    "no events": Case(EXPONENTIAL, 1, *simulated(200, censored=1), horizon=10),
    "no events, precision 100": Case(EXPONENTIAL, 100, *simulated(200, censored=1), horizon=10),
    "heavy ties": Case(EXPONENTIAL, 1, np.ceil(_PLACEBO[0]), _PLACEBO[1], horizon=10),
    "three distinct times": Case(EXPONENTIAL, 1, np.ceil(_TIME / 4) * 4, _EVENT, horizon=13),
    "a very early horizon": Case(EXPONENTIAL, 1, _TIME, _EVENT, horizon=0.15),
    "the end of follow-up": Case(EXPONENTIAL, 1, *_PLACEBO, horizon=_PLACEBO[0].max()),
    "beyond follow-up": Case(EXPONENTIAL, 1, *_PLACEBO, horizon=30),
    "most censored at once": Case(
        EXPONENTIAL, 1, np.where(_EARLY, 3, _TIME), _EVENT & ~_EARLY, horizon=10
    ),
    "gaps in entry": _with_gaps_in_entry(),
    "a varying precision": Case(weibull(1.5, 12), lambda t: 30 * fading(t), *_PLACEBO, horizon=10),
    "a step in the precision": Case(EXPONENTIAL, bs.Steps([5], [500, 1]), *_PLACEBO, horizon=10),
    "precision 1,000": Case(EXPONENTIAL, 1000, *_PLACEBO, horizon=10),
    "2,000 subjects": Case(EXPONENTIAL, 1, _TIME, _EVENT, horizon=10),
}


def job_for(model, functionals, tolerance=0):
    terms = tuple(term for one in functionals for term in one._terms)
    return TermJob(model._law.table, Method.AUTO, tolerance, 0, terms)


def jumps(truth, edges):
    """The posterior after the first edge and up to the last, as times and Beta shapes in order.

    A gap becomes an atom at each of its Gauss nodes. That keeps the moments of a Dirichlet process,
    which depend only on those of its base measure. Each jump's stretch ends at its `until`.
    """
    edges = np.union1d(edges, truth.mesh[(edges[0] < truth.mesh) & (truth.mesh < edges[-1])])
    atoms = (edges[0] < truth.knots) & (truth.knots <= edges[-1]) & (truth.alpha > 0)
    rows = [[truth.knots[atoms], truth.beta[atoms], truth.alpha[atoms], truth.knots[atoms]]]
    hazard = truth._gap_hazard(edges[:-1], edges[1:], 0)
    s, t, hazard = edges[:-1][hazard > 0], edges[1:][hazard > 0], hazard[hazard > 0]
    if hazard.size:
        z = truth._z(s) + (truth._z(t) - truth._z(s)) * (_NODES[:, None] + 1) / 2
        times = np.clip(truth._time_of(z), np.nextafter(s, t), t)
        kept = np.exp(-truth._gap_hazard(np.tile(s, 4), times.ravel(), 0)).reshape(z.shape)
        total = np.exp(truth.log_b(times)) / kept
        mass = _WEIGHTS[:, None] * truth.c(times) * np.exp(z[0] - z) / total
        mass *= -np.expm1(-hazard) / mass.sum(axis=0)
        left = np.exp(-hazard) + np.cumsum(mass[::-1], axis=0)[::-1] - mass
        rows.insert(0, [x.ravel() for x in (times, total * left, total * mass, np.tile(t, 4))])
    time, kept, lost, until = np.concatenate(rows, axis=1)
    order = np.argsort(time, kind="stable")
    return time[order], kept[order], lost[order], until[order]


def _beta_moments(a, b, most):
    a, b = np.asarray(a, Real), np.asarray(b, Real)
    return np.cumprod([np.ones_like(a), *((a + j) / (a + b + j) for j in range(most))], axis=0)


def _plain(t):
    """A function of time h, with its first two derivatives. A is the area under h′ S."""
    return t, 1, 0


def _span_moments(span, h):
    """The centre lies a share lead + slope (M − E M) + noise from the end, with M = 1 − V."""
    width, slope = Real(span["stop"]) - Real(span["start"]), Real(span["slope"])
    of_m = _beta_moments(span["shape_lost"], span["shape_kept"], 8)
    if span["early"]:
        noise, line = _beta_moments(span["early"], span["late"], 4), [-slope * of_m[1], slope]
    else:
        sd = Real(span["sd"])
        noise, line = [1, 0, sd**2, 0, 3 * sd**4], [span["lead"] - slope * of_m[1], slope]
    m, v = np.array([0, 1], Real), np.array([1, -1], Real)
    first, last = (h(Real(span[end]))[0] for end in ("start", "stop"))
    value, rise, bend = h(Real(span["time"]))
    lost = rise * width * np.array(line, Real)
    lost[0] += last - value - bend * span["spread"] / 2 - rise * (span["stop"] - Real(span["time"]))
    level = polynomial.polysub([last - first], np.convolve(m, lost))

    def product(*factors):
        terms = np.ones(1, Real)
        for factor, power in factors:
            for _ in range(power):
                terms = np.convolve(terms, factor)
        return terms @ of_m[: terms.size]

    return [
        sum(
            math.comb(i, k) * noise[k] * product((-rise * width * m, k), (level, i - k), (v, j))
            for k in range(i + 1)
        )
        for i, j in ORDERS
    ]


def _chained(steps):
    """E A^i V^j of a chain, from a column of them for each step. Neighbours join in pairs."""
    while steps.shape[1] > 1:
        odd = steps.shape[1] % 2
        first, second = (
            dict(zip(ORDERS, steps[:, k : steps.shape[1] - odd : 2], strict=True)) for k in (0, 1)
        )
        joined = [
            sum(math.comb(i, k) * first[i - k, k + j] * second[k, j] for k in range(i + 1))
            for i, j in ORDERS
        ]
        steps = np.c_[joined, steps[:, steps.shape[1] - odd :]]
    return dict(zip(ORDERS, steps[:, 0], strict=True))


def _outside(spans, until):
    """Which jumps the spans leave to the exact walk."""
    ends = [span[end] for span in spans for end in ("start", "stop")]
    return np.searchsorted(ends, until) % 2 == 0


def joint_moments(chain, start, stop, spans=(), h=_plain):
    """E A^i V^j from `start` to `stop`, with these spans in place of the jumps that they hold."""
    time, kept, lost, _ = (column[_outside(spans, chain[3])] for column in chain)
    begins = np.r_[time, [span["start"] for span in spans]].astype(Real)
    ends = np.r_[time, [span["stop"] for span in spans]].astype(Real)
    of_v = _beta_moments(kept, lost, 4)
    own = np.c_[
        [of_v[j] * (i == 0) for i, j in ORDERS],
        np.array([_span_moments(span, h) for span in spans], Real).reshape(-1, len(ORDERS)).T,
    ]
    order = np.argsort(begins, kind="stable")
    waits = h(np.r_[begins[order], stop])[0] - h(np.r_[start, ends[order]])[0]
    steps = np.empty((len(ORDERS), 2 * order.size + 1), Real)
    steps[:, ::2], steps[:, 1::2] = [waits**i for i, _ in ORDERS], own[:, order]
    return _chained(steps)


def cumulants(moments, area, level):
    """The first four of the combinations `area` A + `level` V."""
    area, level = np.asarray(area, Real), np.asarray(level, Real)
    a, b, c, d = (
        sum(math.comb(n, i) * area**i * level ** (n - i) * moments[i, n - i] for i in range(n + 1))
        for n in range(1, 5)
    )
    variance = b - a * a
    fourth = d - 4 * a * c + 6 * a * a * b - 3 * a**4 - 3 * variance**2
    return np.array([a, variance, c - 3 * a * b + 2 * a**3, fourth])


def _edgeworth(errors):
    """The largest change that errors in the standardised cumulants make to a distribution."""
    x = np.linspace(-4, 4, 161)
    hermite = np.array([x**0, x / 2, (x * x - 1) / 6, x * (x * x - 3) / 24]) * stats.norm.pdf(x)
    return abs(errors.T @ hermite).max()


def _level_error(chain, spans, sd):
    """A bound on the error in V's distribution function: ∫ |Δφ| / (π ω) dω for log V."""
    omega = np.geomspace(0.02, 3000, 70)[:, None] / sd

    def transform(kept, lost):
        total = 0
        for at in range(0, kept.size, 4096):
            a, n = kept[at : at + 4096], (kept + lost)[at : at + 4096]
            logs = special.loggamma(a + 1j * omega) - special.loggamma(n + 1j * omega)
            total += (logs - (special.loggamma(a + 0j) - special.loggamma(n + 0j))).sum(axis=1)
        return np.exp(total)

    walked, (_, kept, lost, _) = _outside(spans, chain[3]), chain
    fitted = np.array([[span["shape_kept"], span["shape_lost"]] for span in spans]).T
    difference = transform(*fitted) - transform(kept[~walked], lost[~walked])
    difference *= transform(kept[walked], lost[walked])
    return abs(difference).sum() * math.log(omega[1, 0] / omega[0, 0]) / math.pi


def errors(truth, spans, start, stop, what, h=_plain):
    """The largest relative errors in a mean or variance, and the error in a distribution function.

    `what` is "area", "level", or "both" for every combination of the two. For a level alone the
    second error is a bound. Otherwise it comes from the first four cumulants.
    """
    spans = [span for span in spans if start <= span["start"] and span["stop"] <= stop]
    if not spans:
        return 0.0, 0.0
    ends = itertools.chain(*([span["start"], span["stop"]] for span in spans))
    chain = jumps(truth, np.unique([start, stop, *ends]))
    true, fitted = (joint_moments(chain, start, stop, used, h) for used in ((), spans))
    area, level = np.array([what != "level"]), np.array([what == "level"])
    mean, variance = cumulants(true, 0, 1)[:2]
    if what == "both" and mean > 0:  # turn through the plane in which the two are uncorrelated
        slope = (true[1, 1] - true[1, 0] * mean) / variance
        angle = np.linspace(0, np.pi, 36, endpoint=False)
        area = np.r_[1, np.sin(angle) / np.sqrt(cumulants(true, 1, -slope)[1])]
        level = np.r_[0, np.cos(angle) / np.sqrt(variance) - slope * area[1:]]
    expected = cumulants(true, area, level)
    scale = np.sqrt(expected[1]) ** np.arange(1, 5)[:, None]
    off = ((cumulants(fitted, area, level) - expected) / scale).astype(float)
    # Where rare draws make a cumulant huge, the series says nothing, and its relative error counts.
    off[2:] /= np.maximum(abs(expected / scale)[2:] / 3, 1)
    if what == "level":
        return abs(off[:2]).max(), _level_error(chain, spans, float(np.sqrt(variance) / mean))
    return abs(off[:2]).max(), _edgeworth(off)


def single_variate_error(truth, single, start, stop, what):
    """The largest error in the distribution function of an area or a level that takes one Beta."""
    time, kept, lost, _ = jumps(truth, [start, stop])
    shares = (time - start) / (stop - start) if what == "area" else 0 * time
    law = Linear(kept, lost, shares, 1.0)
    x = law.grid()
    at = single["origin"] + (x - single["value"]) / single["slope"]
    fitted = stats.beta(single["small"], single["large"])
    own = np.where(
        x < 0, 0, np.where(x < 1, (fitted.cdf if single["slope"] > 0 else fitted.sf)(at), 1)
    )
    return abs(own - law.cdf(x)).max()


def reached(truth, start, times, level):
    """P(S(t) / S(start) ≤ level) at each of the ascending times, from E S^(iω) by Gil-Pelaez."""
    _, kept, lost, until = jumps(truth, np.unique(np.r_[start, times]))
    ends, total = np.searchsorted(until, times, "right"), kept + lost
    mean = np.cumsum(special.digamma(kept) - special.digamma(total))[ends - 1]
    sd = np.sqrt(np.cumsum(special.polygamma(1, kept) - special.polygamma(1, total))[ends - 1])
    step = np.pi / (abs(mean - math.log(level)) + 12 * sd).max()
    chance = np.full(len(times), 0.5)
    for k in np.arange(0.5, 8 / (step * sd.min())):
        shift = special.loggamma(kept + 1j * k * step) - special.loggamma(total + 1j * k * step)
        logs = np.cumsum(shift - (special.loggamma(kept + 0j) - special.loggamma(total + 0j)))
        chance -= np.exp(logs[ends - 1] - 1j * k * step * math.log(level)).imag / (np.pi * k)
    return chance


def score_error(case, scores, start, level):
    """The same for a quantile drawn alone, at the knots and mid-steps that have scores."""
    table = case.model._law.table
    knots, values = np.r_[0, table.knots()], [-6.5, *(score["value"] for score in scores)]
    points = []
    for score, before, after in zip(scores, values, values[1:], strict=False):
        cell = int(score["cell"])
        if score["start"] < 0:
            points.append((knots[cell + 1], after))
        else:
            middle = table.hazard(knots[cell : cell + 1]) + (score["start"] + score["stop"]) / 2
            points.append((table.time(middle)[0], (before + after) / 2))
    times, z = np.array([one for one in points if abs(one[1]) < 4.5]).reshape(-1, 2).T
    if not times.size:
        return 0.0
    times, z = (x[:: 1 + times.size // 200 * 2] for x in (times, z))
    return abs(reached(case.truth, start, times, level) - stats.norm.cdf(z)).max()


def fitted_error(case, what, tolerance=0):
    """The error in a distribution function for one of `REQUESTS`, or None if no span is used."""
    job = job_for(case.model, REQUESTS[what](case.horizon), tolerance)
    if what == "quantile":  # the search within spans has no law in closed form
        return score_error(case, job.single_variate(), 0, 0.5) if job.single_variate() else None
    if job.single_variate():
        return single_variate_error(case.truth, job.single_variate(), 0, case.horizon, what)
    if not job.spans():
        return None
    moments, distribution = errors(case.truth, job.spans(), 0, case.horizon, what)
    assert moments < 1e-5
    return distribution


BENDS = "discounted", "steeply discounted", "square", "variance", "fourth power"


def bend_error(case, what, tolerance=0):
    """The same for one of `BENDS` up to the horizon, in any combination with the survival there.

    To first order, a variance is the mean square about the posterior mean.
    """
    tau, shift = case.horizon, 0.0
    if "discounted" in what:
        rate = (0.35 if what == "discounted" else 5) / tau
        term = TermKind.DISCOUNTED, 0, tau, -math.inf, rate, None

        def h(t):
            return -np.expm1(-rate * t) / rate, np.exp(-rate * t), -rate * np.exp(-rate * t)
    else:
        k = 4 if what == "fourth power" else 2
        term = TermKind.POWER, 0, tau, -math.inf, k, None
        if what == "variance":
            shift = joint_moments(jumps(case.truth, [0, tau]), 0, tau)[1, 0]

        def h(t):
            return tuple(math.perm(k, i) * (t - shift) ** (k - i) for i in range(3))

    spans = TermJob(case.model._law.table, Method.AUTO, tolerance, 0, (term,)).spans()
    return errors(case.truth, spans, 0, tau, "both", h)[1] if spans else None
