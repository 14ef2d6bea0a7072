"""Weighted and adjusted restricted means, beside the same posterior in NumPy, and beside R."""

import shutil
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import expit
from timing import duration, seconds

import betastacy as bs

HEADINGS = (
    "work", "subjects", "ours, 10,000 draws", "the other", "ratio",
    "ratio to NumPy's quickest batch", "must", "stretch",
)  # fmt: skip
ROOT = Path(__file__).parents[1]
HORIZON, DRAWS = 1.5, 10_000
RNG = np.random.default_rng(0)


def numpy_weighted(time, event, weights):
    """The area under the Kaplan-Meier curve for each row of `weights`, with no prior."""
    order = np.lexsort((~event, time))
    time, event, weights = time[order], event[order], weights[:, order]
    at_risk = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
    used = event & (time < HORIZON)
    survival = np.cumprod(1 - weights[:, used] / at_risk[:, used], axis=1)
    widths = np.diff(np.r_[0, time[used], HORIZON])
    return widths[0] + survival @ widths[1:]


def numpy_adjusted(time, event, treated, x, xi):
    """Treated minus control, with a logistic regression by Newton's method for each row of `xi`."""
    x = np.c_[np.ones(len(x)), (x - x.mean(0)) / x.std(0)]
    squares = (x[:, :, None] * x[:, None, :]).reshape(len(x), -1)
    beta = np.zeros((len(xi), x.shape[1]))
    for _ in range(30):
        p = expit(beta @ x.T)
        hessian = ((xi * p * (1 - p)) @ squares).reshape(len(xi), x.shape[1], -1)
        step = np.linalg.solve(hessian, ((xi * (treated - p)) @ x)[..., None])[..., 0]
        beta += step
        if abs(step).max() < 1e-8:
            break
    p = expit(beta @ x.T)
    weights = xi / np.where(treated, p, 1 - p)
    first, second = (numpy_weighted(time[g], event[g], weights[:, g]) for g in (treated, ~treated))
    return first - second


def study(n, covariates):
    x = RNG.normal(size=(n, covariates))
    score = x.sum(axis=1) / np.sqrt(covariates)
    life, lost = RNG.exponential(np.exp(-0.5 * score)), RNG.exponential(2, n)
    return np.minimum(life, lost), life <= lost, RNG.random(n) < expit(0.8 * score), x


def row(n, covariates):
    """Ours includes the fit. NumPy's is scaled up from 250 draws, or from a batch in the cache."""
    time, event, treated, x = study(n, covariates or 1)
    weights = RNG.lognormal(0, 0.5, n)

    def ours():
        if covariates:
            model = bs.fit_groups(time, event, treated, adjust=x)
        else:
            model = bs.fit(time, event, weights=weights)
        model.sample(bs.rmst(HORIZON), DRAWS, rng=RNG)

    def theirs(size):
        xi = RNG.standard_exponential((size, n))
        if covariates:
            return numpy_adjusted(time, event, treated, x, xi)
        return numpy_weighted(time, event, weights * xi)

    sizes = [250, *(values // n for values in (60_000, 200_000, 600_000))]
    own, *others = seconds(ours, *(partial(theirs, size) for size in sizes), budget=2)
    others = [spent * DRAWS / size for spent, size in zip(others, sizes, strict=True)]
    ratios = (f"{other / own:.3g}×" for other in (others[0], min(others)))
    work = f"`adjust=`, {covariates} covariates" if covariates else "`weights=`"
    goals = ("5", "20") if covariates else ("10", "30")
    return work, f"{n:,}", duration(own), duration(others[0]), *ratios, *goals


def beside_r():
    """The gain in survival at 5 years in the Rotterdam data, if R has riskRegression."""
    if not shutil.which("Rscript"):
        return
    run = subprocess.run(["Rscript", "benchmarks/ate.R"], cwd=ROOT, capture_output=True, text=True)
    if run.returncode:
        yield "R's `ate` did not run", *[""] * (len(HEADINGS) - 1)
        return
    d = np.genfromtxt(ROOT / "examples/data/rotterdam.csv", None, delimiter=",", names=True)
    x = [d["age"], d["meno"], d["size"], d["grade"] == 3, d["chemo"], np.log(d["nodes"])]
    x += [np.log1p(d["pgr"]), np.log1p(d["er"])]

    def ours():
        arms = bs.fit_groups(d["days"] / 365.25, d["died"], d["hormon"], adjust=x)
        return arms.sample({"alive": bs.survival(5)}, DRAWS, rng=1).difference(1, 0)["alive"]

    (own,), gain = seconds(ours, budget=1), ours()
    for line in run.stdout.splitlines():
        method, risk, error, other = line.split("\t")
        work = f"{gain.mean():.3f} ± {gain.std():.3f}; {method}, {-float(risk):.3f} ± {error}"
        ratio = f"{float(other) / own:.3g}×"
        yield work, f"{d.size:,}", duration(own), duration(float(other)), ratio, "", "", ""


def rows():
    for covariates in 0, 5, 10:
        for n in 700, 2500, 10_000:
            yield row(n, covariates)
    yield from beside_r()
