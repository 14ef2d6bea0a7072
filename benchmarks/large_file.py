"""The command on large CSV files, against a program that only calls pandas.read_csv.

Each time is the CPU time of a whole process, start-up included, and the least of a few runs. Both
programs have their bytecode cached, as after a usual installation. pandas reads timestamps as text,
which is its quicker way. The command also fits two groups and takes 10,000 draws. It reads text
with NumPy alone, whatever extras are installed. The benchmark needs a POSIX system.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

HEADINGS = "times", "rows", "file", "pandas", "betastacy", "ratio", "peak memory", "reaches"
ROWS = 1_000_000
OPTIONS = "--event status=2 --group arm --missing drop --rmst 3650 --median --seed 1"
MUST, STRETCH, BYTES_A_ROW = 2.5, 1.0, 500

# Linux counts a parent's memory in its child's peak, so a bare interpreter stands between the two.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def times(kind, days, rng):
    """The columns of time, spelled in one way."""
    if kind == "timestamps":
        start = np.datetime64("2015-01-01T00:00:00") + rng.integers(10**8, size=days.size)
        return {"joined": start, "left": start + (86_400 * days).astype(np.int64)}
    if kind == "whole days":
        return {"days": days.astype(np.int64)}
    if kind == "17 digits":
        return {"days": days}
    if kind == "decimal commas":
        return {"days": pc.replace_substring(pa.array(days.round(6)).cast("string"), ".", ",")}
    empty = (np.arange(days.size) == days.size // 2) & (kind == "one empty cell")
    return {"days": pa.array(days.round(6), mask=empty)}


def write_trial(path, kind, rows, separator):
    """Two arms like PBC's, with about 60% censored."""
    rng = np.random.default_rng(1)
    death, leaving = rng.exponential(5000, rows), rng.uniform(0, 5000, rows)
    columns = {
        "id": np.arange(rows) + 1,
        **times(kind, np.minimum(death, leaving), rng),
        "status": np.where(death <= leaving, 2, 0),
        "arm": pa.array(["placebo", "treated"]).take(np.arange(rows) % 2),
    }
    options = pyarrow.csv.WriteOptions(delimiter=separator, quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns), path, options)


def cost(folder, *arguments):
    """The CPU seconds and the peak bytes of a Python process."""
    command = [sys.executable, "-S", "-c", LAUNCHER, sys.executable, *arguments]
    cached = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
    return tuple(map(float, subprocess.check_output(command, env=cached).split()))


def measure(folder, kind, rows, runs):
    separator, decimal = ";," if kind == "decimal commas" else ",."
    columns = "--start joined --end left" if kind == "timestamps" else "--time days"
    path = str(Path(folder, "trial.csv"))
    write_trial(path, kind, rows, separator)
    peer = f"import pandas; pandas.read_csv({path!r}, sep={separator!r}, decimal={decimal!r})"
    ours = "-m", "betastacy", path, *columns.split(), *OPTIONS.split()
    pairs = [(cost(folder, "-c", peer), cost(folder, *ours)) for _ in range(runs)]
    (theirs, _), (seconds, peak) = map(min, zip(*pairs, strict=True))
    ratio = seconds / theirs
    reaches = "stretch" if ratio <= STRETCH else "must"
    if ratio > MUST or peak > BYTES_A_ROW * rows:
        reaches = "**neither**"
    figures = f"{theirs:.2f} s", f"{seconds:.2f} s", f"{ratio:.2f}", f"{peak / 1e6:.0f} MB"
    size = f"{Path(path).stat().st_size / 1e6:.0f} MB"
    return kind, f"{rows:,}", size, *figures, reaches if rows == ROWS else ""


def rows():
    """But for whole days, nearly all the times are distinct."""
    with tempfile.TemporaryDirectory() as folder:
        measure(folder, "whole days", 10_000, 1)  # which fills the cache
        for kind in "whole days", "17 digits", "decimal commas", "one empty cell", "timestamps":
            yield measure(folder, kind, ROWS, 2)
        for kind in "decimal commas", "timestamps":
            yield measure(folder, kind, 10 * ROWS, 1)
