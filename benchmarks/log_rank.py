"""A simulated log-rank trial with two looks, beside rpact's `getSimulationSurvival`.

Both are in processor time, and the best of three studies.
"""

import shutil
import subprocess
import time
import timeit
from pathlib import Path

from timing import duration

import betastacy as bs

HEADINGS = (
    "subjects", "`Trial`", "rpact", "ours over it", "power", "rpact's power", "must", "stretch",
)  # fmt: skip
SCRIPT = Path(__file__).with_suffix(".R")
TRIALS, RATIO = 20_000, 0.7


def rows():
    for size in (100, 300, 1000) if shutil.which("Rscript") else ():
        command = ["Rscript", SCRIPT, str(size), str(RATIO)]
        run = subprocess.run(command, capture_output=True, text=True)
        if run.returncode:
            yield "rpact did not run", *[""] * (len(HEADINGS) - 1)
            return
        theirs, their_power, *bounds = map(float, run.stdout.split())
        ours, power = simulated(size, bounds)
        times = duration(ours), duration(theirs), f"{ours / theirs:.2f}"
        yield f"{size:,}", *times, f"{power:.1%}", f"{their_power:.1%}", "1", "0.33"


def simulated(size, bounds):
    pairs = zip([0.35, 0.7], bounds, strict=True)
    looks = [bs.Look(events=round(share * size), success=bound) for share, bound in pairs]
    arms = dict.fromkeys(["control", "treated"], size // 2)
    trial = bs.Trial(arms, accrual=18, looks=looks, summary=bs.hazard_ratio())
    truths = {"control": bs.Exponential(median=12), "treated": bs.Effect(hazard_ratio=RATIO)}

    def power():
        return trial.simulate(truths, TRIALS, rng=1).power

    return min(timeit.repeat(power, timer=time.process_time, number=1, repeat=3)) / TRIALS, power()
