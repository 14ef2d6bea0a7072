"""Other packages' objects that hold the times and the events together."""

import sys
from typing import Any

import numpy as np

from ._columns import Column, column


def unbundled(source: Any, others: dict[str, Any]) -> dict[str, Column] | None:
    """The times and events in `source` if it holds both, given the `others` passed beside it."""
    # Nobody has a CensoredData without having imported scipy.stats, which is slow to load.
    stats = sys.modules.get("scipy.stats")
    if isinstance(source, getattr(stats, "CensoredData", ())):
        _refuse_beside("a CensoredData, which does not keep the order of its rows", others)
        return _from_censored_data(source)
    if isinstance(source, np.ndarray) and source.dtype.names:
        flags = {name: others.get(name) for name in ("event", "cause", "censored")}
        _refuse_beside("a structured array that holds the events too", flags)
        return _from_structured(source, source.dtype.names)
    return None


def _refuse_beside(what: str, others: dict[str, Any]) -> None:
    for name, value in others.items():
        if value is not None:
            raise TypeError(f"time is {what}, so {name} cannot go with it. Pass separate columns.")


def _from_censored_data(source: Any) -> dict[str, Column]:
    # SciPy has no public way to read the values back.
    if len(source._left) or len(source._interval):
        exact, left, right = source._uncensored, source._left, source._right
        lower = np.concatenate([exact, np.zeros(len(left)), right, source._interval[:, 0]])
        upper = np.concatenate([exact, left, np.full(len(right), np.inf), source._interval[:, 1]])
        return {"time": column(lower, "time"), "upper": column(upper, "upper")}
    time = np.concatenate([source._uncensored, source._right])
    event = np.arange(time.size) < len(source._uncensored)
    return {"time": column(time, "time"), "event": column(event, "event")}


def _from_structured(source: Any, names: tuple[str, ...]) -> dict[str, Column]:
    flags = [name for name in names if source.dtype[name].kind == "b"]
    times = [name for name in names if name not in flags]
    if len(flags) != 1 or len(times) != 1:
        raise TypeError(
            f"time is a structured array with the fields {', '.join(names)}. It needs just two, a "
            "boolean event and a time. Otherwise pass it as data= and name the columns."
        )
    return {"time": column(times[0], "time", source), "event": column(flags[0], "event", source)}
