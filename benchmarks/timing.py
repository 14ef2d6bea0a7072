"""Timing two pieces of work side by side."""

import time

import numpy as np


def seconds(*works, budget=2):
    """The time of one call of each: the first's median, times the median ratio within a round.

    They take turns, so a busy spell slows them alike. Best times would come from different spells.
    """
    calls = [max(1, int(0.01 / _once(work, 1))) for work in works for _ in range(2)][1::2]
    rounds, end = [], time.perf_counter() + budget
    while len(rounds) < 5 or time.perf_counter() < end:
        rounds.append([_once(work, n) for work, n in zip(works, calls, strict=True)])
    times = np.array(rounds)
    return (np.median(times[:, 0]) * np.median(times / times[:, :1], axis=0)).tolist()


def _once(work, calls):
    start = time.perf_counter()
    for _ in range(calls):
        work()
    return (time.perf_counter() - start) / calls


def duration(seconds):
    for unit, size in ("s", 1), ("ms", 1e-3), ("µs", 1e-6):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"
