"""Cox regression with 10,000 draws, beside lifelines' fit alone, and beside R."""

import shutil
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter
from timing import duration, seconds

import betastacy as bs

HEADINGS = "work", "subjects", "ours", "the other", "ours over it", "must", "stretch"
ROOT = Path(__file__).parents[1]
NAMES, EFFECTS = [f"x{j}" for j in range(8)], [-0.5, 0.4, 0.3, -0.2, 0, 0.2, 0.1, 0]
RNG = np.random.default_rng(0)


def study(n):
    """Four binary covariates and four normal ones. About half of the subjects have an event."""
    x = RNG.normal(size=(n, 8))
    x[:, ::2] = x[:, ::2] > 0.3
    life, lost = RNG.exponential(12, n) / np.exp(x @ EFFECTS), RNG.uniform(0, 25, n)
    return pd.DataFrame(x, columns=NAMES).assign(time=np.minimum(life, lost), event=life <= lost)


def coefficients(frame):
    return bs.fit_cox("time", "event", NAMES, data=frame).coefficients(rng=RNG)


def hazard_ratio(frame):
    return bs.fit_groups("time", "event", "x0", data=frame).sample(bs.hazard_ratio(), rng=RNG)


def beside_lifelines(title, ours, frame, goals=("", "")):
    own, other = seconds(lambda: ours(frame), lambda: CoxPHFitter().fit(frame, "time", "event"))
    return title, f"{len(frame):,}", duration(own), duration(other), f"{own / other:.2g}", *goals


def a_million():
    frame = study(1_000_000)
    (own,) = seconds(lambda: coefficients(frame), budget=0)
    tracemalloc.start()
    coefficients(frame)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    work = f"the same, whose arrays peak at {peak:.0f} MB"
    return work, f"{len(frame):,}", duration(own), "", "", "", ""


def beside_r():
    """The standardised gain in survival at 5 years in the Rotterdam data."""
    if not shutil.which("Rscript"):
        return
    run = subprocess.run(["Rscript", "benchmarks/cox.R"], cwd=ROOT, capture_output=True, text=True)
    if run.returncode:
        yield "R's `ate` did not run", *[""] * (len(HEADINGS) - 1)
        return
    bank = pd.read_csv(ROOT / "examples/data/rotterdam.csv")
    bank = bank.assign(years=bank["days"] / 365.25, nodes=np.log(bank["nodes"]))

    def ours():
        cox = bs.fit_cox("years", "died", ["hormon", "age", "nodes", "chemo", "size"], data=bank)
        joint = cox.compare("hormon").sample({"alive": bs.survival(5)}, rng=1)
        return joint.difference(1, 0)["alive"]

    (own,), gain = seconds(ours, budget=1), ours()
    for line in (line for line in run.stdout.splitlines() if "\t" in line):
        method, risk, error, other = line.split("\t")
        work = f"{gain.mean():.4f} ± {gain.std():.4f}; {method}, {-float(risk):.4f} ± {error}"
        ratio = f"{own / float(other):.2g}"
        yield work, f"{len(bank):,}", duration(own), duration(float(other)), ratio, "", ""


def rows():
    for n in 50, 200, 500, 2000, 10_000, 100_000:
        goals = {10_000: ("", ""), 100_000: ("0.1", "0.033")}.get(n, ("2", "0.5"))
        yield beside_lifelines("`coefficients`, 8 covariates", coefficients, study(n), goals)
    yield a_million()
    for n in 600, 10_000:
        yield beside_lifelines("`hazard_ratio`", hazard_ratio, study(n)[["time", "event", "x0"]])
    yield from beside_r()
