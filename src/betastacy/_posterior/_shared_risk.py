"""Several groups' risk sets at the same times, and the classical tests on them."""

import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._checks import Floats
from .._core import PosteriorTable
from .._data import SAME_TIME, listed
from .._message import Message
from .._priors import NO_PRIOR, Prior

_MOST_GROUPS = 50
_EVEN_TIMES = 64  # so that no stretch is long enough for a prior's weight to drop far within it
_PLAIN = 2.2  # standard errors, each way. With equal hazards, about 1% of studies reach that
_LEAST_VARIANCE = 1.25  # of observed less expected events, on each side: that of five events
_LEAST_SHARE = 0.1  # of all that variance, on each side


class Exposure(NamedTuple):
    """One group's subjects in one stratum.

    Attributes
    ----------
    table, counts
        Their table with any weights, and with none.
    scale
        What puts those weights on the same scale as the other groups'.
    risk
        The group's hazard over that in the table, if it is a Cox model's curve.
    imputed
        Whether the table has expected events, each of which is shared out over its interval.
    shared
        Whether the subjects have the same random weights in other studies, as in subgroups.
    """

    table: PosteriorTable
    counts: PosteriorTable
    prior: Prior = NO_PRIOR
    scale: float = 1.0
    risk: float | None = None
    imputed: bool = False
    shared: bool = False


class Compared(NamedTuple):
    """A group's `Exposure` by stratum, and the number of the cause that counts, or 0 for any."""

    strata: Mapping[str, Exposure]
    cause: int = 0


class LogRank(NamedTuple):
    """The log-rank test: its χ² `statistic`, the degrees of freedom `df`, and the `pvalue`."""

    statistic: float
    df: int
    pvalue: float


class SharedRisk:
    """Each stratum's time is cut into cells, which end at every time seen in any group.

    A group takes part in a cell only if it and another have subjects at risk there.

    Attributes
    ----------
    ends, starts
        A time just past the end of each cell, and the number of each stratum's first cell.
    at_risk, events, counts, prior_at_risk, prior_events
        Groups × cells. `counts` has the events with no weights. The last two need `priors`.
    scale, risk, fitted
        For each group: those of its `Exposure`, and whether it is a Cox model's curve.
    """

    def __init__(
        self, groups: Mapping[Hashable, Compared], until: float = math.inf, priors: bool = True
    ) -> None:
        self.labels, first = list(groups), next(iter(groups.values()))
        if not 1 < len(groups) <= _MOST_GROUPS:
            raise ValueError(
                f"Comparing hazards needs from 2 to {_MOST_GROUPS} groups, and not {len(groups):,}."
            )
        if any(list(one.strata) != list(first.strata) for one in groups.values()):
            raise ValueError("Hazards are compared within strata, but the groups' strata differ.")
        ends = [_ends([g.strata[k].table for g in groups.values()], until) for k in first.strata]
        self.ends, self.starts = np.concatenate(ends), np.cumsum([0, *map(len, ends)], 0, np.int64)
        whole = np.zeros((5, len(groups), self.ends.size))
        used = whole if priors else whole[:3]
        for k, (name, own) in enumerate(zip(first.strata, ends, strict=True)):
            prior_cells = cache(partial(_prior_cells, own))  # groups often share a prior
            for group, (strata, cause) in enumerate(groups.values()):
                one, cells = strata[name], used[:, group, self.starts[k] : self.starts[k + 1]]
                cells[0], cells[1:3] = _cells(one.table, cause, own)
                if one.imputed:  # at its own time a subject is at risk, though half gone on average
                    cells[0] += 0.5 * (cells[1] % 1 > 0)
                if one.counts is not one.table:
                    cells[2] = _cells(one.counts, cause, own)[1]
                if priors:
                    cells[3], cells[4] = prior_cells(one.prior, cause)
        used *= (present := whole[0] > 0) & (present.sum(axis=0, dtype=np.uint8) > 1)
        self.at_risk, self.events, self.counts, self.prior_at_risk, self.prior_events = whole
        some = [next(iter(one.strata.values())) for one in groups.values()]
        self.scale, self.risk = np.transpose([(one.scale, one.risk or 1) for one in some])
        self.fitted = np.array([one.risk is not None for one in some])
        self.shared = some[0].shared

    @property
    def before_ends(self) -> Floats:
        """A time in each cell that is not after its events, whatever their rounding."""
        return (self.ends - 1e-300) * (1 - 1.5 * SAME_TIME)

    def check_overlap(self) -> None:
        present = (self.at_risk > 0).astype(np.float32)
        meet, linked = present @ present.T > 0, np.arange(len(present)) == 0
        for _ in self.labels:
            linked |= meet[linked].any(axis=0)
        if not linked.all():
            apart = [label for label, met in zip(self.labels, linked, strict=True) if not met]
            raise ValueError(
                f"The hazards of {listed(self.labels[:1])} and {listed(apart)} cannot be compared, "
                "since they never have subjects at risk at the same time"
                + " in one stratum" * (self.starts.size > 2)
                + Message(". A prior alone is not enough, and `until` must not be too early.")
            )

    def logrank(self) -> LogRank:
        seen = self.events.any(axis=0)
        at_risk, events = self.at_risk[:, seen], self.events[:, seen]
        n, d = at_risk.sum(axis=0), events.sum(axis=0)
        shares, spread = at_risk / n, d * np.maximum(n - d, 0) / np.maximum(n - 1, n - d + 1e-300)
        variance = np.diag(shares @ spread) - (shares * spread) @ shares.T
        excess = events.sum(axis=1) - shares @ d
        solution, _, df, _ = np.linalg.lstsq(variance, excess, rcond=1e-11)
        if not df:
            raise ValueError("The log-rank test needs events while two groups are at risk.")
        statistic = max(float(excess @ solution), 0.0)
        return LogRank(statistic, int(df), float(chdtrc(df, statistic)))

    def crossings(
        self, inflation: float, seen: Floats | None = None
    ) -> Iterator[tuple[Hashable, Hashable, float]]:
        """Pairs of groups, and a time at which the first plainly turns from worse to better.

        The variance is taken to be `inflation` times that of independent subjects. If subjects
        were `seen` only at some times, the events between two of those are taken as tied.
        """
        order = np.flatnonzero((self.events > 0).any(axis=0))
        order = order[np.argsort(self.ends[order], kind="stable")]
        at_risk, events, ends = (x.take(order, -1) for x in (self.at_risk, self.events, self.ends))
        if seen is not None and order.size:
            gaps = seen[:-1].searchsorted(ends * (1 - 2 * SAME_TIME))
            first = np.flatnonzero(np.diff(gaps, prepend=-1))
            at_risk, events = at_risk[:, first], np.add.reduceat(events, first, axis=1)
            ends = seen[gaps[first]]
        pairs = list(itertools.combinations(range(len(self.labels)), 2))
        for a, b in pairs if order.size else ():
            share = at_risk[a] / np.maximum(at_risk[a] + at_risk[b], 1e-300)
            both = events[a] + events[b]
            early = np.cumsum([events[a] - share * both, both * share * (1 - share)], axis=1)
            before, after = (
                excess / np.sqrt(inflation * np.maximum(variance, _LEAST_VARIANCE))
                for excess, variance in (early, early[:, -1:] - early)
            )
            inside = np.minimum(early[1], early[1, -1] - early[1]) > _LEAST_SHARE * early[1, -1]
            evidence = np.minimum(abs(before), abs(after)) * (before * after < 0) * inside
            if evidence[best := evidence.argmax()] ** 2 > _PLAIN**2 + math.log(len(pairs)):
                worse, better = (a, b) if before[best] > 0 else (b, a)
                yield self.labels[worse], self.labels[better], float(ends[best])


def _ends(tables: list[PosteriorTable], until: float) -> Floats:
    seen = np.concatenate([one.risk()[0] for one in tables])
    last = min(seen.max(initial=0), until)
    times = np.sort(np.r_[seen[seen < last], np.linspace(0, last, _EVEN_TIMES)])
    ends: Floats = times + SAME_TIME * np.abs(times) + 1e-300
    return ends[np.r_[times[1:] > ends[:-1], True]]  # times that differ by rounding are one


def _cells(table: PosteriorTable, cause: int, ends: Floats) -> tuple[Floats, Floats]:
    """The weight at risk in each cell, and the events."""
    time, survivors, failed, _, _ = table.risk()
    merged = np.r_[time, ends].argsort(kind="stable")  # of two runs, which is quicker than searches
    cell = np.flatnonzero(merged < time.size) - np.arange(time.size)
    at_risk = np.r_[survivors + failed, 0].repeat(np.diff(cell, prepend=-1, append=ends.size))
    own = table.events_by_cause()[:, cause - 1] if cause else failed
    return at_risk[:-1], np.asarray(np.bincount(cell, own, ends.size + 1)[:-1], float)


def _prior_cells(ends: Floats, prior: Prior, cause: int) -> tuple[Floats, Floats]:
    before = np.maximum(ends, 0) * (1 - 3 * SAME_TIME)
    precision, left = prior.precision_at(before), prior.survival(before)
    share = 1 if prior.causes is None or not cause else prior.causes[cause - 1]
    return precision * left, precision * share * -np.diff(left, append=left[-1])
