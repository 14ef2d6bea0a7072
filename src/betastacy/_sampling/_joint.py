"""Draws of groups that must be made together: they share random weights, or count their wins."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._checks import Floats
from .._core import Method, PosteriorTable, Refusal, TermJob, block_size
from .._core.joint import JointJob, RandomWeights
from .._posterior._weighting import Weighting
from .._progress import Advance
from ._drawing import draw, generator_for, generator_from, key_from
from ._law import Drawable
from ._mixture import MixedProcess, allotted
from ._process import Process
from ._request import Named, Options, width

Shared = list[tuple[Weighting, RandomWeights]]
Drawn = tuple[dict[str, Floats], float]

_KNOTS_IN_WINDOW = 128
_MOST_FALLS = 1 << 20


class Part(Protocol):
    """One group's process, as a joint draw needs it."""

    @property
    def table(self) -> PosteriorTable: ...
    @property
    def fixed_steps(self) -> int:
        """How many of a draw's steps are at the table's knots."""

    def job(self, wanted: Named, options: Options, shared: Shared) -> TermJob:
        """`shared` has the random weights of the groups before it, and may be added to."""

    def explained(self, reason: str, wanted: Named, options: Options) -> ValueError: ...


class Unweighted(NamedTuple):
    """A `Part` that its own sampler draws."""

    process: Process

    @property
    def table(self) -> PosteriorTable:
        return self.process.table

    @property
    def fixed_steps(self) -> int:
        return self.table.knots().size

    def job(self, wanted: Named, options: Options, shared: Shared) -> TermJob:
        terms = tuple(term for one in wanted.values() for term in one._terms)
        method = Method.EXACT if options.from_posterior else options.method  # spans have no path
        return TermJob(self.table, method, options.resolution, options.population, terms)

    def explained(self, reason: str, wanted: Named, options: Options) -> ValueError:
        return self.process.explained(reason, wanted, options)


def draw_together(
    laws: Sequence[Drawable],
    wanted: Sequence[Named],
    size: int,
    options: Sequence[Options],
    rng: Any,
    advance: Advance | None,
) -> list[Drawn]:
    """As `Law.draw` for each. They want the same functionals, but may number the causes apart."""
    generator = generator_from(rng)
    choices: list[list[tuple[float, Any]]] = []
    for law, own, how in zip(laws, wanted, options, strict=True):
        if isinstance(law, Process | MixedProcess):
            law.draw(own, 0, how, generator, None)  # for its refusals and warnings
            live = list(law._each()) if isinstance(law, MixedProcess) else [(1.0, law)]
            choices.append([(chance, Unweighted(one)) for chance, one in live])
        else:
            choices.append([(1.0, law)])
    if all(len(one) == 1 for one in choices):
        return _draw([one[0][1] for one in choices], wanted, size, options, generator, advance)
    # Each draw picks a component of each mixture.
    generator = generator_for([one[0][1].table.digest for one in choices], generator)
    picks = [tuple(zip(*pick, strict=True)) for pick in itertools.product(*choices)]
    values = [{name: _empty(size, one) for name, one in own.items()} for own in wanted]
    resolutions = [0.0] * len(laws)
    for k, rows in allotted(size, np.array([math.prod(p) for p, _ in picks]), generator):
        drawn = _draw(picks[k][1], wanted, rows.size, options, generator, advance)
        for i, (part, resolution) in enumerate(drawn):
            resolutions[i] = max(resolutions[i], resolution)
            for name, array in part.items():
                values[i][name][rows] = array
    return list(zip(values, resolutions, strict=True))


def _empty(size: int, functional: Any) -> Floats:
    return np.empty(size if functional._labels is None else (size, width(functional)))


def _draw(
    parts: Sequence[Part],
    wanted: Sequence[Named],
    size: int,
    options: Sequence[Options],
    rng: np.random.Generator,
    advance: Advance | None,
) -> list[Drawn]:
    resolutions = [0.0] * len(parts)
    windows, reads = _windows(parts, wanted[0])

    def made() -> JointJob:
        shared: Shared = []
        jobs = []
        for i, part in enumerate(parts):
            try:
                jobs.append(part.job(wanted[i], options[i], shared))
            except Refusal as refusal:
                raise Refusal(refusal.args[0], i) from None
            resolutions[i] = 0 if options[i].from_posterior else jobs[i].resolution
        # Windows bound the falls at knots. Those between knots may all come in one.
        between = max(job.steps - knots for job, knots in zip(jobs, knot_counts, strict=True))
        lanes = _MOST_FALLS / max(between, 1) if windows.size else block_size
        return JointJob(tuple(jobs), made, int(np.clip(lanes, 1, block_size)), windows, reads)

    knot_counts = [part.fixed_steps for part in parts]
    asked_for = sum(knot_counts) + options[0].resolution * len(parts)
    everything = {f"{i} {name}": one for i, own in enumerate(wanted) for name, one in own.items()}
    tick = advance and (lambda count: advance(count * len(parts)))
    try:
        values = draw(made(), everything, size, key_from(rng), options[0].workers, tick, asked_for)
    except Refusal as refusal:
        reason, i = refusal.args
        raise parts[i].explained(reason, wanted[i], options[i]) from None
    return [
        ({name: values[f"{i} {name}"] for name in own}, resolutions[i])
        for i, own in enumerate(wanted)
    ]


def _windows(parts: Sequence[Part], wanted: Named) -> tuple[Floats, Any]:
    """For wins: the ends of the windows of time, and which term is read at which."""
    terms = [(term.time, one._joint) for one in wanted.values() for term in one._terms]
    horizons = sorted((time, index) for index, (time, joint) in enumerate(terms) if joint)
    if not horizons:
        return np.empty(0), np.empty((0, 2), np.int64)
    times, indices = map(np.array, zip(*horizons, strict=True))
    knots = np.sort(np.concatenate([part.table.knots() for part in parts]))
    ends = knots[_KNOTS_IN_WINDOW::_KNOTS_IN_WINDOW]
    ends = ends + 1e-7 * np.abs(ends)  # so as not to part times that are tied but for rounding
    windows = np.union1d(ends[ends < times[-1]], times)
    return windows, np.column_stack([np.searchsorted(windows, times), indices]).astype(np.int64)
