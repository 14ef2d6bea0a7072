"""A study's rows, laid out for the sampler that gives each subject a random weight."""

import copy
import itertools
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core import Key
from .._core.cox import CoxRefit
from .._core.propensities import Matching, Propensities
from .._core.weights import ROW, RandomWeights, Reweighting
from .._data import SAME_TIME, Observations
from .._data._columns import narrowed, ranked
from .._data._covariates import Covariate
from .._data._design import Design, Indices, Recurrences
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

Places = slice | Indices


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
    seed
        If it is `sharing` its weights with other studies, the seed of those weights.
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
    seed: int | None = None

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

    def sharing(self, units: Indices, seed: int) -> "Weighting":
        """A copy whose draws give each unit the weight that it has in any other with this seed.

        `units` has a number for each row of the data. The strata's shares come from the weights.
        """
        rows = self.rows.copy()
        rows["unit"] = units[self.source]
        return self._replace(rows=rows, seed=seed, arguments=self.arguments | {"subgroups": True})

    def random_weights(self, tolerance: float = 0) -> RandomWeights:
        """`tolerance` is for the refits of a Cox model, if not their own."""
        rows, starts = self.rows, self.starts
        sizes, key = (self.stratum_sizes, None) if self.seed is None else (None, Key(self.seed))
        if sizes is not None and self.entry is not None:  # only the strata's shares are drawn
            rows, starts = rows[:0], np.zeros_like(starts)
        kind = Matching if self.matched else Propensities
        reweightings: tuple[Reweighting, ...] = (kind(self.refits),) if self.refits else ()
        if cox := self.regression:
            start = cox.start._replace(tolerance=tolerance or cox.start.tolerance)
            reweightings = (CoxRefit(cox, start, len(self.strata)),)
        return RandomWeights(
            rows, self.size, starts, len(self.strata), sizes, reweightings, costs=self.costs,
            shared=key,
        )  # fmt: skip

    def group_places(self, group: int) -> slice:
        """Where a group's rows are."""
        return slice(*self.starts[group : group + 2].tolist())

    def stratum_places(self, group: int) -> list[Places]:
        """The same, for each stratum."""
        own = self.group_places(group)
        if (count := len(self.strata)) == 1:
            return [own]
        stratum = narrowed(self.rows["stratum"][own])
        ends = np.bincount(stratum, minlength=count).cumsum()
        return [*np.split(own.start + stratum.argsort(kind="stable"), ends[:-1])]

    def exits(self, places: Places) -> Places:
        """Those of the places at which a subject leaves."""
        if self.entry is None and not self.costs.size:
            return places
        own = np.flatnonzero(self.rows["status"][places] >= 0)
        return own + places.start if isinstance(places, slice) else places[own]

    def observations(self, places: Places, weighted: bool = True) -> Observations:
        """The rows at these places, with their mean weights as counts."""
        exits = self.exits(places)
        return Observations(
            np.ascontiguousarray(self.rows["time"][exits]),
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
        within = ranked(design.subjects * len(labels) + group)[1]
        heads, members = (counts / np.bincount(one)[one] for one in (design.subjects, within))
    given = np.ones(n) if design.weights is None else design.weights
    given = given / (given.max(initial=0) or 1)
    kept = np.flatnonzero(counts * given > NEGLIGIBLE)
    matched = hasattr(target, "items")
    _check(design, labels, group[kept], matched)
    given *= _kish(heads, given, np.zeros(n, np.intp))[0][0] / np.sum(heads * given)

    target = checked_target(target, design.covariates) if matched else target
    inputs = copy.deepcopy((data._replace(design=None), design, target))  # they may be the caller's
    design, adjusted, aim = inputs[1], None, 0 if matched else target_index(target, labels)
    covariates = design.covariates + ((design.strata,) if design.strata else ())
    if matched:
        adjusted = matching(covariates, group, heads * given, target, labels, kept)
    elif design.covariates:
        adjusted = adjustment(covariates, group, heads * given, aim, labels, kept)
        kept = adjusted.kept
    weights, used = np.zeros(n), slice(None) if kept.size == n else kept
    weights[used] = given[used] * adjusted.tilt if adjusted else given[used]
    stratum = design.strata.values if design.strata else np.zeros(n, np.intp)
    totals = sums(stratum[used], (heads * weights)[used])
    if (present := np.flatnonzero(totals)).size < totals.size:
        stratum, totals = present.searchsorted(stratum), totals[present]  # right for the kept rows
    balance = means(covariates, group, heads * given, heads * weights) if adjusted else None
    scale = np.divide(*_kish(members, weights, group))

    per_subject = adjusted or regression or design.recurrences
    only_strata = design.clusters is None and design.weights is None and not per_subject
    units = design.subjects if design.clusters is None and not only_strata else design.clusters
    rows, source, costs, starts = _in_order(data, design.recurrences, group, stratum, weights > 0)
    # The subjects of a row have independent weights, whose sum is a Gamma; a cluster's share one.
    factor, scales = given if units is None else given * counts, scale[group]
    rows["weight"], rows["shape"] = (factor * scales)[source], 1
    rows["unit"] = _NO_UNIT if units is None else units[source]
    if units is None and (data.counts is not None or data.entry is not None):
        rows["unit"], rows["shape"] = source, counts[source]
    weights *= scales
    size = (factor * heads / np.where(counts, counts, 1))[source] * (rows["status"] >= 0)
    refits = None
    if adjusted:
        order = source if kept.size == n else (np.cumsum(weights > 0) - 1)[source]
        if isinstance(adjusted.fit, Fit):
            alone = given[used] if units is None else None
            refits = adjusted.fit.refits(adjusted.x, group[used], order, aim, alone)
        else:
            refits = Refits(adjusted.x.take(order, 0), np.empty((order.size, 0)), aim, adjusted.fit)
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
        sizes=_sizes(data, design, counts, members, weights, adjusted),
        arguments=_arguments(design, "all" if target is None else target),
        means=balance,
        left_out=adjusted.left_out if adjusted else (),
        digests=_digests(rows, (counts * given)[source], starts),
        inputs=inputs,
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


def _kish(heads: Floats, weights: Floats, group: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """Each group's effective size, and its total weight."""
    total, squares = np.bincount(group, heads * weights), np.bincount(group, heads * weights**2)
    return total * (total / squares), total.astype(np.float64)


def _in_order(
    data: Observations,
    events: Recurrences | None,
    group: Indices,
    stratum: Indices,
    kept: NDArray[np.bool_],
) -> tuple[NDArray[Any], Indices, Floats, NDArray[np.int64]]:
    """The core's rows, the source and any cost of each, and the groups' starts."""
    source, costs = np.flatnonzero(kept), np.empty(0)
    time, status = data.time[source] + 0.0, data.status[source].astype(np.int16)
    if data.entry is not None:
        late = source[data.entry[source] > 0]
        source, time = np.r_[source, late], np.r_[time, data.entry[late]]
        status = np.r_[status, np.full(late.size, _ENTERS, np.int16)]
    if events:
        its = slice(None) if kept.all() else kept[events.row]
        cost = np.ones(events.row.size) if events.cost is None else events.cost
        source, costs = np.r_[source, events.row[its]], np.r_[np.zeros(time.size), cost[its]]
        time = np.r_[time, events.time[its] + 0.0]
        status = np.r_[status, np.full(time.size - status.size, RECURS, np.int16)]
    group, stratum = narrowed(group)[source], narrowed(stratum)[source]
    order, rows = group.argsort(kind="stable"), np.zeros(source.size, ROW)
    starts = np.r_[0, np.flatnonzero(np.diff(group[order]) > 0) + 1, order.size].astype(np.int64)
    for own, out in zip(*(np.split(one, starts[1:-1]) for one in (order, rows)), strict=True):
        own[:] = own[time[own].argsort()]
        near = np.diff(times := time[own]) <= 2 * SAME_TIME * times[1:]
        ties = np.flatnonzero(np.r_[near, False] | np.r_[False, near])
        # The risk table decides which times differ only by rounding.
        distinct = table_of(Observations(times[ties], np.zeros(ties.size, np.uint8))).risk()[0]
        rank = narrowed(distinct.searchsorted(times[ties], "right") - 1)
        tied = own[ties][back := own[ties].argsort()]  # events, then censorings, then entries
        keys = stratum[tied], -status[tied], status[tied] != RECURS, rank[back]
        times[ties], own[ties] = distinct[rank], tied[np.lexsort(keys)]
        kinds, strata = status[own], stratum[own]
        out["time"], out["status"], out["stratum"], out["late"] = times, kinds, strata, kinds < 0
        out["last"] = _leaves_no_one(kinds, strata)
    if data.entry is not None:
        rows["late"] |= (data.entry > 0)[source[order]]
    return rows, source[order], costs[order] if events else costs, starts


def _leaves_no_one(status: NDArray[Any], stratum: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether each row empties its stratum: as many entries as exits are still to come."""
    order = stratum.argsort(kind="stable") if stratum.any() else slice(None)
    gone = ((status >= 0).astype(np.int8) - (status == _ENTERS))[order].cumsum(dtype=np.int32)
    sizes, last = np.bincount(stratum), np.empty(status.size, np.bool_)
    last[order] = gone == gone[sizes.cumsum() - 1].repeat(sizes)
    return last


def _sizes(
    data: Observations,
    design: Design,
    counts: Floats,
    heads: Floats,
    weights: Floats,
    adjusted: Adjustment | None,
) -> tuple[Sizes, ...]:
    sizes = []
    for index, (label, own) in enumerate((data.groups or {None: np.arange(counts.size)}).items()):
        used = own[weights[own] > 0]
        head, weight = heads[used], weights[used]
        total, clusters = head @ weight, np.zeros(0)
        if design.clusters is not None:
            clusters = sums(design.clusters[used], head * weight)
            if np.count_nonzero(clusters) < 2:
                raise ValueError(
                    f"There is only one cluster{in_group(label)}, so nothing shows how "
                    "clusters vary. If the groups are the clusters, they cannot be told apart from "
                    "them. " + CROSSED_CLUSTERS
                )
        sizes.append(
            Sizes(
                subjects=_total(head),
                events=float(counts[used] @ (data.status[used] > 0)),
                effective=float(total**2 / (head @ weight**2)),
                largest=float(weight.max() / total),
                weightless=_total(heads[own[weights[own] == 0]]) if used.size < own.size else 0.0,
                clusters=int(np.count_nonzero(clusters)),
                effective_clusters=float(total**2 / (clusters @ clusters or np.inf)),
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
