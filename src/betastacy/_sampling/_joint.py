"""Draws of groups that must be made together: they share random weights, or an estimator."""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._core import Method, PosteriorTable, Refusal, TermJob, TermKind
from .._core.group_curve import GroupCurve
from .._core.joint import JointJob
from .._core.weights import RandomWeights, strip
from .._functionals._functional import Assignment, Term
from .._posterior._data_summary import EventCounts
from .._posterior._shared_risk import Exposure
from .._posterior._tail import Tail
from .._posterior._weighting import Weighting
from .._posterior._windows import MeanJumps, Windows, windows_for
from .._progress import Advance
from ._bins import Wanted, wanted_from
from ._drawing import draw, empty_draws, generator_for, generator_from, key_from
from ._law import Drawable
from ._mixture import allotted
from ._pools import Pool, pool_for
from ._request import Named, Options

Drawn = tuple[dict[str, Floats], float]

_KNOTS_IN_WINDOW = 128
_MOST_JUMPS = 1 << 20  # held at once, for a group
_PAST_TIES = 1e-7  # a window ends this much past a knot, so as not to split times tied by rounding


class Member(Protocol):
    """One group's process in a joint draw. `WeightedProcess` describes the attributes."""

    @property
    def table(self) -> PosteriorTable: ...
    @property
    def fixed_steps(self) -> int: ...
    @property
    def group(self) -> int: ...
    @property
    def exact(self) -> bool: ...
    @property
    def weighting(self) -> Weighting | None: ...
    @property
    def tail(self) -> Tail | None: ...
    def exposures(self) -> dict[str, Exposure]: ...
    def mean_jumps(self) -> MeanJumps | None: ...
    def job(
        self, terms: tuple[Term, ...], options: Options, weights: Any, pooled: Floats | None
    ) -> TermJob: ...
    def explained(self, reason: str, wanted: Named, options: Options) -> ValueError: ...


class Joinable(Drawable, Protocol):
    """A law that can be drawn beside others. Each draw takes one of its components."""

    @property
    def weighting(self) -> Weighting | None: ...
    @property
    def chances(self) -> Floats: ...
    @property
    def data(self) -> EventCounts: ...
    def component(self, k: int) -> Member: ...
    def exposures(self) -> dict[str, Exposure]: ...


def draw_together(
    laws: Sequence[Joinable],
    wanted: Sequence[Named],
    size: int,
    options: Sequence[Options],
    rng: Any,
    advance: Advance | None,
    labels: Sequence[Hashable] = (None,),
) -> list[Drawn]:
    """As `draw` for each law. They want the same functionals, but may number the causes apart."""
    generator = generator_from(rng)
    for law, own, how in zip(laws, wanted, options, strict=True):
        if law.weighting is None:
            plain = how._replace(method=Method.EXACT) if how.from_posterior else how  # no spans
            law.draw(own, 0, plain, generator, None)  # for its refusals and warnings
    if all(law.chances.size == 1 for law in laws):
        members = [law.component(0) for law in laws]
        return _draw(members, wanted, size, options, generator, advance, labels)
    generator = generator_for([law.data.digest for law in laws], generator)
    values = [empty_draws(own, size) for own in wanted]
    resolutions = [0.0] * len(laws)
    for members, rows in _picked(laws, np.arange(size), generator):
        drawn = _draw(members, wanted, rows.size, options, generator, advance, labels)
        for i, (part, resolution) in enumerate(drawn):
            resolutions[i] = max(resolutions[i], resolution)
            for name, array in part.items():
                values[i][name][rows] = array
    return list(zip(values, resolutions, strict=True))


def _picked(
    laws: Sequence[Joinable], rows: NDArray[np.intp], rng: np.random.Generator
) -> Iterator[tuple[list[Member], NDArray[np.intp]]]:
    """Each row picks a component of each law. Only the combinations that occur are built."""
    place = next((i for i, law in enumerate(laws) if law.chances.size > 1), len(laws))
    fixed = [law.component(0) for law in laws[:place]]
    if place == len(laws):
        yield fixed, rows
        return
    for k, own in allotted(rows.size, laws[place].chances, rng):
        member = laws[place].component(k)
        for later, part in _picked(laws[place + 1 :], rows[own], rng):
            yield [*fixed, member, *later], part


def _draw(
    members: Sequence[Member],
    wanted: Sequence[Named],
    size: int,
    options: Sequence[Options],
    rng: np.random.Generator,
    advance: Advance | None,
    labels: Sequence[Hashable],
) -> list[Drawn]:
    asked_for = sum(one.fixed_steps + options[0].resolution for one in members)
    tick = advance and (lambda count: advance(count * len(members)))
    try:
        joint = _joint_job(members, wanted, options, labels, _pooling(members, wanted, options))
        in_order = {(i, name): wanted[i][name] for i, name in joint.columns}
        values = draw(joint, in_order, size, key_from(rng), options[0].workers, tick, asked_for)
    except Refusal as refusal:
        reason, i = refusal.args
        raise members[i].explained(reason, wanted[i], options[i]) from None
    return [
        ({name: values[i, name] for name in own}, job.resolution)
        for i, (own, job) in enumerate(zip(wanted, joint.jobs, strict=True))
    ]


class _Pooling(NamedTuple):
    """What is drawn as one, which all threads share. A pool goes by its study's first group."""

    jumps: list[MeanJumps | None]
    windows: Windows
    pools: dict[int, Pool | None]


def _pooling(
    members: Sequence[Member], wanted: Sequence[Named], options: Sequence[Options]
) -> _Pooling:
    compared = [one for one in wanted[0].values() if one._pairwise or one._relative]
    horizons = np.unique([term.time for one in compared for term in one._terms])
    jumps = [
        one.mean_jumps()
        if how.method is Method.AUTO and not how.population and (compared or one.weighting)
        else None
        for one, how in zip(members, options, strict=True)
    ]
    by_cause = any(term.cause for one in compared for term in one._terms)  # a span hides its causes
    splice = min(one.tail.splice if one.tail else math.inf for one in members)
    pools, studies = {}, _studies(members)
    while True:
        windows = windows_for(jumps if compared and not by_cause else [None], horizons, splice)
        for study, places in studies:
            groups = _to_pool([(members[i], wanted[i], jumps[i]) for i in places], windows)
            found = pool_for(study, groups) if groups else math.inf
            pools[places[0]] = found if isinstance(found, Pool) else None
            if not isinstance(found, Pool) and any(jumps[i] for i in places):
                for i in places:
                    jumps[i] = (own := jumps[i]) and own.finer(found)
                break
        else:
            return _Pooling(jumps, windows, pools)


def _to_pool(
    members: list[tuple[Member, Named, MeanJumps | None]], windows: Windows
) -> dict[int, tuple[MeanJumps, Wanted]]:
    """By group, for the members of one study. It is empty if any of them needs every row."""
    groups = {}
    for member, _, own in members:
        alike = (wanted for one, wanted, _ in members if one.group == member.group)
        asked = wanted_from((one for named in alike for one in named.values()), windows)
        if not (own and asked):
            return {}
        groups[member.group] = own, asked
    return groups


def _joint_job(
    members: Sequence[Member],
    wanted: Sequence[Named],
    options: Sequence[Options],
    labels: Sequence[Hashable],
    pooling: _Pooling,
) -> JointJob:
    """For one thread: each group's curve, and then the estimators that the functionals name."""
    jumps, windows, pools = pooling
    streams: dict[int, RandomWeights] = {}
    for study, places in _studies(members):
        pool = pools[places[0]]
        stream = pool.random_weights(study) if pool else study.random_weights(options[0].tolerance)
        streams |= dict.fromkeys(places, stream)

    def assignment(i: int, estimator: object) -> Assignment:
        terms: list[Term] = []
        columns = []
        for name, one in wanted[i].items():
            if one._estimator is estimator:
                terms += one._terms
                columns += [(i, name)] * len(one._terms)
        own, weights = members[i], None if members[i].exact else streams[i]
        return Assignment(
            tuple(terms),
            tuple(columns),
            labels[i],
            own.exposures,
            weights,
            own.group,
            windows,
            jumps[i],
        )

    kinds = dict.fromkeys(one._estimator for one in wanted[0].values())
    others = [make([assignment(i, make) for i in range(len(members))]) for make in kinds if make]
    readers = [one for one in others if one.horizons]
    jobs, curves, turns = [], [], windows.turns if readers else None
    for i, member in enumerate(members):
        own = assignment(i, None)
        # These take the walk as far as it is read, and have it draw the causes if any is named.
        cause = next((t.cause for one in wanted[i].values() for t in one._terms if t.cause), 0)
        kind = TermKind.POWER if cause else TermKind.SURVIVAL
        stops = tuple(Term(kind, cause, time) for time in windows.ends.tolist())
        terms = own.terms + stops or (Term(TermKind.SURVIVAL, 0, 0.0),)  # a job needs one
        try:
            jobs.append(member.job(terms, options[i], streams.get(i), turns))
        except Refusal as refusal:
            raise Refusal(refusal.args[0], i) from None
        curves.append(GroupCurve(jobs[i], i, own.columns, readers))
    ends, lanes = windows.ends[-1:], min(job.block_size for job in jobs)
    if any(one.listens for one in readers):
        lanes = min(lanes, strip)
    if not all(one.listens for one in readers):
        # A window has few knots, but any number of the prior's jumps between them. So make
        # fewer draws at once if those would not fit in memory.
        between = max(job.steps - one.fixed_steps for job, one in zip(jobs, members, strict=True))
        lanes = max(min(int(_MOST_JUMPS / max(between, 1)), lanes), 1)
        if lanes < strip and any(study.seed is not None for study, _ in _studies(members)):
            raise ValueError("The prior's precision is too high for wins in subgroups. Lower it.")
        ends = _ends(members, windows)
    return JointJob(
        tuple(jobs),
        (*curves, *others),
        ends,
        lanes,
        lambda: _joint_job(members, wanted, options, labels, pooling),
    )


def _studies(members: Sequence[Member]) -> list[tuple[Weighting, list[int]]]:
    """The places of the groups that were fitted together, and so share a stream of weights."""
    studies: list[tuple[Weighting, list[int]]] = []
    for i, member in enumerate(members):
        if study := member.weighting:
            same = next((places for other, places in studies if other.is_same(study)), None)
            if same is None:
                studies.append((study, same := []))
            same.append(i)
    return studies


def _ends(members: Sequence[Member], windows: Windows) -> Floats:
    """Those of the windows. One whose jumps are recorded is cut further, to hold few of them."""
    knots = np.concatenate([one.table.knots() for one in members])
    knots = np.sort(knots[windows.read_singly(knots)])
    ends = knots[_KNOTS_IN_WINDOW::_KNOTS_IN_WINDOW]
    ends = ends + _PAST_TIES * np.abs(ends)
    return np.union1d(ends[windows.read_singly(ends)], windows.ends)
