"""10,000 draws of a mean count, over an RMST with `cluster=` on the same rows. Must: 1.5."""

import tracemalloc
import warnings
from functools import partial

import numpy as np
from count_coverage import study
from timing import duration, seconds

import betastacy as bs

HEADINGS = "subjects", "rows", "mean count", "`cluster=`", "ratio", "MB for 1,000 and 10,000 draws"


def intervals(n):
    """Start and stop rows."""
    rows = study(np.random.default_rng(1), "gamma, variance 1", 2, n // 2, "deaths")
    order = np.lexsort((rows["time"], rows["id"]))
    rows = {name: one[order] for name, one in rows.items() if one is not None}
    later = np.diff(rows["id"], prepend=-1) == 0
    return rows | {"entry": np.roll(rows["time"], 1) * later}


def megabytes(work):
    tracemalloc.start()  # the core's memory comes from NumPy, which reports it
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.1f}"


def rows():
    for n in 100, 1000, 10_000, 30_000:
        given = intervals(n)
        count = partial(bs.fit_recurrent(**given).sample, bs.mean_count(1.4), rng=1)
        with warnings.catch_warnings(action="ignore"):  # that these are recurrent events
            columns = (given[name] for name in ("time", "event", "group"))
            clustered = bs.fit_groups(*columns, entry=given["entry"], cluster=given["id"])
        ours, other = seconds(count, partial(clustered.sample, bs.rmst(1.4), rng=1))
        memory = ", ".join(megabytes(partial(count, size)) for size in (1000, 10_000))
        sizes = f"{n:,}", f"{given['id'].size:,}"
        yield *sizes, duration(ours), duration(other), f"{ours / other:.2f}", memory
