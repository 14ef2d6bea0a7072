"""A study's rows, laid out for the sampler that gives each subject a random weight."""

import copy
import itertools
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core.cox import CoxRefit
from .._core.propensities import Matching, Propensities
from .._core.weights import ROW, RandomWeights, Reweighting
from .._data import Observations
from .._data._covariates import Covariate
from .._data._design import Design, Recurrences
from .._message import Message, mention
from ._adjustment import Adjustment, Means, adjustment, in_group, means, target_index
from ._matching import checked_target, matching
from ._newton import SearchStart
from ._propensities import Fit, Refits
from ._risk_table import table_of

MOST_STRATA = 2000
CROSSED_CLUSTERS = Message(
    "If clusters are numbered afresh in each stratum or site, give both columns as `cluster=`."
)
_ENTERS = -1  # the status of a late entry
RECURS = -2  # and of a recurrent event
_NO_UNIT = -1  # every row has a random weight of its own
NEGLIGIBLE = 1e-100  # a weight, relative to the largest
_MOST_DIGESTED = 20_000  # rows of a group. The digest of a larger one takes evenly spaced rows


class Sizes(NamedTuple):
    """How much information one group has.

    Attributes
    ----------
    effective
        Kish's effective sample size, (Σw)² / Σw².
    largest
        The largest share of the group's weight that one subject has.
    weightless
        The subjects who have no weight, and so no part in the result. `subjects` leaves them out.
    clusters, effective_clusters
        Their number, and Kish's measure of their total weights; or 0.
    poorly_covered
        The share of the target population that is unlikely to be in the group.
    """

    subjects: float
    events: float
    effective: float
    largest: float
    weightless: float
    clusters: int
    effective_clusters: float
    poorly_covered: float


class CoxRefits(NamedTuple):
    """What the core needs to refit a Cox model. See _core/cox.pxd."""

    covariates: Floats
    residuals: Floats
    factors: Floats
    ties: Floats
    start: SearchStart


class Weighting(NamedTuple):
    """A study's rows and weights, with no prior. The groups that share one are drawn together.

    Attributes
    ----------
    rows, size, costs, starts, stratum_sizes, refits, regression
        For the core: see _core/weights.pxd and _core/propensities.pyx.
    counts, weights, entry
        For each of `rows`: its subjects, its weight on average, and its time of entry. A group's
        weights sum to its effective sample size.
    scales
        What each group's weights were multiplied by, to sum to that.
    strata, shares
        The strata's names, and their shares of the target population. With none, there is one.
    arguments
        What each argument of the design was, in words.
    digests
        For each group, a hash that is mixed into the seed. Each depends on every group's rows.
    inputs, fit
        The arguments of `weighting`, which are what a saved file holds. `fit` is a name that no
        other fit has, so that groups stay linked even if they are saved one by one.
    source
        For each of `rows`, its place in the data.
    """

    rows: NDArray[Any]
    size: Floats
    costs: Floats
    starts: NDArray[np.int64]
    stratum_sizes: Floats | None
    refits: Refits | None
    counts: Floats
    weights: Floats
    entry: Floats | None
    scales: Floats
    strata: tuple[str, ...]
    shares: Floats
    labels: tuple[Hashable, ...]
    sizes: tuple[Sizes, ...]
    arguments: dict[str, Any]
    means: Means | None
    left_out: tuple[str, ...]
    digests: tuple[int, ...]
    inputs: tuple[Observations, Design, Any]
    fit: str
    source: NDArray[np.intp]
    regression: CoxRefits | None = None

    @property
    def name(self) -> str:
        *others, last = (name for name in self.arguments if name != "target")
        return f"{', '.join(others)} and {last}" if others else last

    @property
    def only_strata(self) -> bool:
        """Whether there is no other design, so that the strata have independent posteriors."""
        return self.stratum_sizes is not None

    @property
    def matched(self) -> bool:
        """Whether each group is matched to stated means, and so has no propensity."""
        return isinstance(self.inputs[2], dict)

    def random_weights(self, tolerance: float = 0) -> RandomWeights:
        """`tolerance` is for the refits of a Cox model, if not their own."""
        rows, starts = self.rows, self.starts
        if self.only_strata and self.entry is not None:  # only the strata's shares are drawn
            rows, starts = rows[:0], np.zeros_like(starts)
        kind = Matching if self.matched else Propensities
        reweightings: tuple[Reweighting, ...] = (kind(self.refits),) if self.refits else ()
        if cox := self.regression:
            start = cox.start._replace(tolerance=tolerance or cox.start.tolerance)
            reweightings = (CoxRefit(cox, start, len(self.strata)),)
        return RandomWeights(
            rows, self.size, starts, len(self.strata), self.stratum_sizes, reweightings,
            costs=self.costs,
        )  # fmt: skip

    def group_places(self, group: int) -> NDArray[np.intp]:
        """Where a group's rows are."""
        return np.arange(*self.starts[group : group + 2])

    def stratum_places(self, group: int) -> list[NDArray[np.intp]]:
        """The same, for each stratum."""
        start, stop = self.starts[group : group + 2]
        stratum = self.rows["stratum"][start:stop]
        ends = np.cumsum(np.bincount(stratum, minlength=len(self.strata)))
        return np.split(start + np.argsort(stratum, kind="stable"), ends[:-1])

    def observations(self, places: NDArray[np.intp], weighted: bool = True) -> Observations:
        """The rows at these places, with their mean weights as counts."""
        exits = places[self.rows["status"][places] >= 0]
        return Observations(
            self.rows["time"][exits],
            self.rows["status"][exits].astype(np.uint8),
            None if self.entry is None else self.entry[exits],
            (self.weights if weighted else self.counts)[exits],
        )

    @property
    def _identity(self) -> tuple[Any, ...]:
        """The core trusts that linked groups have the same sizes, even if a file was damaged."""
        columns = self.regression and self.regression.covariates.shape
        return self.fit, self.starts.tolist(), self.strata, columns, self.costs.size

    def is_same(self, other: "Weighting") -> bool:
        """Whether both come from one fit. Files of format 1 name none, so equal rows must do."""
        if self.fit or other.fit:
            return self._identity == other._identity
        return self is other or (
            (self.labels, self.arguments) == (other.labels, other.arguments)
            and np.array_equal(self.rows, other.rows)
            and np.array_equal(self.weights, other.weights)
        )


def weighting(
    data: Observations, design: Design, target: Any, fit: str, regression: bool = False
) -> Weighting:
    """Weigh the rows, check what is left of each group, and put them in order.

    For a `regression` or recurrent events, every subject has a random weight, even if strata are
    the whole design.
    """
    n = data.time.size
    labels, group = _groups(data)
    counts = np.ones(n) if data.counts is None else data.counts
    # A subject with several rows counts once. So each row holds a share of its subject: `heads`
    # of the one in the study, and `members` of the one in its group.
    heads = members = counts
    if design.subjects is not None:
        within = np.unique(design.subjects * len(labels) + group, return_inverse=True)[1]
        heads, members = (counts / np.bincount(one)[one] for one in (design.subjects, within))
    given = (
        np.ones(n)
        if design.weights is None
        else design.weights / (design.weights.max(initial=0) or 1)
    )
    kept = np.flatnonzero(counts * given > NEGLIGIBLE)
    matched = hasattr(target, "items")
    _check(design, labels, group[kept], matched)
    given *= _kish(heads, given, np.zeros(n, np.intp))[0] / np.sum(heads * given)

    target = checked_target(target, design.covariates) if matched else target
    weights, adjusted, aim = np.zeros(n), None, 0 if matched else target_index(target, labels)
    covariates = design.covariates + ((design.strata,) if design.strata else ())
    if matched:
        adjusted = matching(covariates, group, heads * given, target, labels, kept)
    elif design.covariates:
        adjusted = adjustment(covariates, group, heads * given, aim, labels, kept)
        kept = adjusted.kept
    weights[kept] = given[kept] * (adjusted.tilt if adjusted else 1)
    stratum = design.strata.values if design.strata else np.zeros(n, np.intp)
    present = np.flatnonzero(np.bincount(stratum[kept]))
    stratum = np.searchsorted(present, stratum)  # right for the kept rows, which alone are used
    totals = sums(stratum[kept], (heads * weights)[kept])
    balance = means(covariates, group, heads * given, heads * weights) if adjusted else None
    scale = _kish(members, weights, group) / np.bincount(group, members * weights)

    per_subject = adjusted or regression or design.recurrences
    only_strata = design.clusters is None and design.weights is None and not per_subject
    units = design.subjects if design.clusters is None and not only_strata else design.clusters
    rows, source, costs, starts = _in_order(data, design.recurrences, group, stratum, kept)
    # The subjects of a row have independent weights, whose sum is a Gamma; a cluster's share one.
    factor = given[source] * (1 if units is None else counts[source])
    rows["weight"], rows["shape"] = factor * scale[group[source]], 1
    rows["unit"] = _NO_UNIT if units is None else units[source]
    if units is None and (data.counts is not None or data.entry is not None):
        rows["unit"], rows["shape"] = source, counts[source]
    weights *= scale[group]
    size = np.where(rows["status"] < 0, 0, factor * heads[source] / counts[source])
    refits = None
    if adjusted:
        order, alone = np.searchsorted(kept, source), size if units is None else None
        if isinstance(adjusted.fit, Fit):
            refits = adjusted.fit.refits(adjusted.x, group[kept], order, aim, alone)
        else:
            refits = Refits(adjusted.x[order], np.empty((order.size, 0)), aim, adjusted.fit)
    return Weighting(
        rows=rows,
        size=size,
        costs=costs,
        starts=starts,
        stratum_sizes=totals if only_strata else None,
        refits=refits,
        counts=counts[source],
        weights=(counts * weights)[source],
        entry=None if data.entry is None else data.entry[source],
        scales=scale,
        strata=tuple((design.strata.levels or ())[k] for k in present) if design.strata else ("",),
        shares=totals / totals.sum(),
        labels=labels,
        sizes=_sizes(data, design, labels, group, counts, members, weights, adjusted),
        arguments=_arguments(design, "all" if target is None else target),
        means=balance,
        left_out=adjusted.left_out if adjusted else (),
        digests=_digests(rows, (counts * given)[source], starts),
        # The arrays may be the caller's own.
        inputs=copy.deepcopy((data._replace(design=None), design, target)),
        fit=fit,
        source=source,
    )


def _groups(data: Observations) -> tuple[tuple[Hashable, ...], NDArray[np.intp]]:
    group = np.zeros(data.time.size, np.intp)
    for index, rows in enumerate((data.groups or {}).values()):
        group[rows] = index
    return tuple(data.groups or [None]), group


def _digests(rows: NDArray[Any], counts: Floats, starts: NDArray[np.int64]) -> tuple[int, ...]:
    """The propensities are left out, since their last digits depend on the covariates' units."""
    words = []
    for start, stop in itertools.pairwise(starts.tolist()):
        some = slice(start, stop, 1 + (stop - start) // _MOST_DIGESTED)
        time, events = rows["time"][some].copy(), (rows["status"][some] > 0).view(np.uint8)
        words.append(table_of(Observations(time, events, None, counts[some].copy())).digest)
    return tuple(np.random.SeedSequence(words).generate_state(len(words), np.uint64).tolist())


def _check(
    design: Design, labels: tuple[Hashable, ...], group: NDArray[Any], matched: bool
) -> None:
    for label, size in zip(labels, np.bincount(group, minlength=len(labels)), strict=True):
        if not size:
            raise ValueError(f"There is no row with a weight over 0{in_group(label)}.")
    if design.covariates and len(labels) < 2 and not matched:
        raise ValueError(
            Message("`adjust` makes groups alike in their covariates, so it needs two or more. ")
            + Message("To match one group to another study, give a mapping of means as `target`.")
        )
    if design.strata and matched:
        raise ValueError(
            Message("`strata` cannot be used with a mapping of means. Put them in `adjust`.")
        )
    if design.strata and len(design.strata.levels or ()) > MOST_STRATA:
        raise ValueError(
            mention("strata") + f" has {len(design.strata.levels or ()):,} different values, and "
            f"the limit is {MOST_STRATA:,}. Use adjust for a measurement, and cluster for matched "
            "sets."
        )


def sums(codes: NDArray[np.intp], values: Floats, size: int = 0) -> Floats:
    return np.bincount(codes, values, size).astype(np.float64, copy=False)


def _total(heads: Floats) -> float:
    """The number of subjects, rounded since each of a subject's rows holds a fraction of one."""
    return float(f"{heads.sum():.12g}")


def _kish(heads: Floats, weights: Floats, group: NDArray[np.intp]) -> Floats:
    total = np.bincount(group, heads * weights)
    sizes: Floats = total * (total / np.bincount(group, heads * weights**2))
    return sizes


def _in_order(
    data: Observations,
    events: Recurrences | None,
    group: NDArray[np.intp],
    stratum: NDArray[np.intp],
    kept: NDArray[np.intp],
) -> tuple[NDArray[Any], NDArray[np.intp], Floats, NDArray[np.int64]]:
    """The core's rows, the source and any cost of each, and the groups' starts."""
    late = np.zeros(group.size, np.bool_) if data.entry is None else data.entry > 0
    parts, sources, costs = [], [], [np.empty(0)]
    by_group = kept[np.argsort(group[kept], kind="stable")]
    for own in np.split(by_group, np.cumsum(np.bincount(group[kept]))[:-1]):
        entering = own[late[own]]
        source = np.concatenate([own, entering])
        time = data.time[source]
        status = data.status[source].astype(np.int32)
        if data.entry is not None:
            time[own.size :], status[own.size :] = data.entry[entering], _ENTERS
        if events:
            its = np.flatnonzero(np.isin(events.row, own))
            cost = np.r_[0 * time, np.ones(its.size) if events.cost is None else events.cost[its]]
            source, time = np.r_[source, events.row[its]], np.r_[time, events.time[its]]
            status = np.r_[status, np.full(its.size, RECURS)]
        order = np.argsort(time)
        # The risk table decides which times differ only by rounding.
        distinct = table_of(Observations(time[order], np.zeros(time.size, np.uint8))).risk()[0]
        rank = np.searchsorted(distinct, time[order], "right") - 1
        time[order], ties = distinct[rank], np.flatnonzero(np.bincount(rank)[rank] > 1)
        tied = np.sort(order[ties])  # their events go first, then censorings, then entries
        keys = stratum[source[tied]], -status[tied], status[tied] != RECURS, time[tied]
        order[ties] = tied[np.lexsort(keys)]
        rows, source = np.zeros(time.size, ROW), source[order]
        rows["time"], rows["status"] = time[order], status[order]
        rows["stratum"], rows["late"] = stratum[source], late[source] | (rows["status"] == RECURS)
        rows["last"] = _leaves_no_one(rows)
        parts.append(rows)
        sources.append(source)
        costs += [cost[order]] if events else []
    starts = np.cumsum([0, *map(len, parts)], dtype=np.int64)
    return np.concatenate(parts, dtype=ROW), np.concatenate(sources), np.concatenate(costs), starts


def _leaves_no_one(rows: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether each row empties its stratum: as many entries as exits are still to come."""
    order = np.argsort(rows["stratum"], kind="stable")
    stratum = rows["stratum"][order]
    status = rows["status"][order]
    gone = np.cumsum(np.where(status == _ENTERS, -1, status != RECURS))
    last = np.empty(len(rows), np.bool_)
    last[order] = gone == gone[np.cumsum(np.bincount(stratum))[stratum] - 1]
    return last


def _sizes(
    data: Observations,
    design: Design,
    labels: tuple[Hashable, ...],
    group: NDArray[np.intp],
    counts: Floats,
    heads: Floats,
    weights: Floats,
    adjusted: Adjustment | None,
) -> tuple[Sizes, ...]:
    sizes = []
    for index, own in enumerate((data.groups or {None: np.arange(group.size)}).values()):
        has_weight = (counts * weights)[own] > 0
        used = own[has_weight]
        total, clusters = heads[used] @ weights[used], np.zeros(0)
        if design.clusters is not None:
            clusters = sums(design.clusters[used], heads[used] * weights[used])
            if np.count_nonzero(clusters) < 2:
                raise ValueError(
                    f"There is only one cluster{in_group(labels[index])}, so nothing shows how "
                    "clusters vary. If the groups are the clusters, they cannot be told apart from "
                    "them. " + CROSSED_CLUSTERS
                )
        sizes.append(
            Sizes(
                subjects=_total(heads[used]),
                events=float(counts[used] @ (data.status[used] > 0)),
                effective=float(total**2 / (heads[used] @ weights[used] ** 2)),
                largest=float(weights[used].max() / total),
                weightless=_total(heads[own[~has_weight]]),
                clusters=int(np.count_nonzero(clusters)),
                effective_clusters=float(total**2 / (clusters @ clusters))
                if clusters.size
                else 0.0,
                poorly_covered=float(adjusted.poorly_covered[index]) if adjusted else 0.0,
            )
        )
    return tuple(sizes)


def _arguments(design: Design, target: Any) -> dict[str, Any]:
    def described(one: Covariate) -> str:
        return one.name if one.levels is None else f"{one.name} ({len(one.levels)} categories)"

    given = {
        "strata": design.strata and design.strata.name,
        "weights": design.weights is not None,
        "cluster": design.clusters is not None,
        "adjust": [described(one) for one in design.covariates],
        "recurrent events": design.recurrences is not None,
    }
    arguments: dict[str, Any] = {name: value for name, value in given.items() if value}
    return arguments | ({"target": target} if design.covariates else {})
