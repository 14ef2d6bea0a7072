"""The risk table, as data."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core import PosteriorTable
from .._data import Observations
from .._priors import NO_PRIOR


class RiskTable(NamedTuple):
    """Counts at each of some times. ``pandas.DataFrame(table._asdict())`` makes it a frame.

    Attributes
    ----------
    time : ndarray
    at_risk : ndarray
        Those with entry < time ≤ exit, or there from the start.
    events, censored : ndarray
        Since the row before, up to and at this time.
    kaplan_meier : ndarray
        The Kaplan–Meier estimate just after this time. With interval censoring it is Turnbull's,
        and in the counts an event comes when it was found, at the upper end.
    """

    time: Floats
    at_risk: Floats
    events: Floats
    censored: Floats
    kaplan_meier: Floats


def table_of(rows: Observations) -> PosteriorTable:
    """The rows' table with no prior, and with any cause as the event."""
    return NO_PRIOR.posterior(None, rows._replace(status=np.minimum(rows.status, 1)))


def risk_table(table: PosteriorTable, times: Floats | None) -> RiskTable:
    observed, survivors, events, censored, _ = table.risk()
    at_risk = survivors + events
    estimate = np.cumprod(np.divide(survivors, at_risk, np.ones_like(events), where=events > 0))
    if times is None:
        return RiskTable(observed, at_risk, events, censored, estimate)
    passed = np.searchsorted(observed, times, "right")

    def since_last(counts: Floats) -> Floats:
        total: Floats = np.r_[0, np.cumsum(counts)][passed]
        return np.diff(total, prepend=0)

    return RiskTable(
        times,
        np.r_[at_risk, 0][np.searchsorted(observed, snapped(times, observed, table.tolerance))],
        since_last(events),
        since_last(censored),
        np.r_[1, estimate][passed],
    )


def snapped(times: Floats, onto: Floats, tolerance: float) -> Floats:
    """The times, each moved to one of the ascending `onto` if they differ only by rounding."""
    if not onto.size:
        return times
    near = onto[np.minimum(np.searchsorted(onto, times * (1 - tolerance)), onto.size - 1)]
    same = (near * (1 - tolerance) <= times) & (times * (1 - tolerance) <= near)
    return np.where(same, near, times)


def paired(exits: Floats, entries: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """Rows with these counts of exits and of entries, each in order of time, and equal in total.

    Risk sets do not depend on who entered when, so the first to enter are the first to leave.
    Returns each row's place among the exits and among the entries, and its count.
    """
    left, entered = exits.cumsum(), entries.cumsum()
    ends = np.union1d(entered, left.clip(0, entered[-1]))
    counts = np.diff(ends, prepend=0)
    kept = counts > 1e-13 * entered[-1]  # the rest is rounding
    middles = (ends - counts / 2)[kept]
    return left[:-1].searchsorted(middles), entered[:-1].searchsorted(middles), counts[kept]
