"""Runs the engine: in chunks, so that memory is the output plus a chunk, and on threads."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from .._checks import Floats
from .._core import AtomJob, Key, block_size
from .._functionals import Functional
from .._progress import Advance

K = TypeVar("K")

_CHUNK_VALUES = 1 << 17
_CHUNK_STEPS = 1 << 20  # a few milliseconds
_MOST_STEPS = 1.5e11  # half an hour of exact draws, or two hours of the bootstrap


class Drawer(Protocol):
    """What fills blocks of draws on one thread: a `TermJob` or a `JointJob`."""

    @property
    def steps(self) -> float: ...
    def draw(self, key: Key, block: int, out: Floats) -> None: ...
    def twin(self) -> "Drawer": ...
    def cancel(self, error: BaseException) -> None: ...


def generator_from(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a seed or a numpy.random.Generator: {error}") from None


def generator_for(digests: Sequence[int], rng: Any) -> np.random.Generator:
    """A new generator for what is drawn outside the core. Its seed takes in the data too."""
    words = generator_from(rng).bit_generator.random_raw(4).tolist()
    seed = np.array([*words, *digests], "<u8").view("<u4")  # NumPy is quickest with 32-bit words
    return np.random.Generator(np.random.PCG64(seed))


def key_from(rng: Any) -> Key:
    """Take from a generator the four words that fix all the draws of one call."""
    ready = type(rng) is np.random.Generator or (type(rng) is int and 0 <= rng < 2**64)
    return Key(rng if ready else generator_from(rng))


def draw(
    job: Drawer,
    wanted: Mapping[K, Functional],
    size: int,
    key: Key,
    workers: int,
    advance: Advance | None,
    asked_for: float,
) -> dict[K, Floats]:
    """Draw the functionals. The job has a column for each of their terms, in order.

    `asked_for` is the number of steps in a draw that the size of the data, or a stated m or grid,
    accounts for. Hours of work are refused only if a high precision adds far more than that.
    """
    if job.steps > 1e6 + 10 * asked_for and job.steps * size > _MOST_STEPS * workers:
        raise ValueError(
            f"{size:,} draws of {job.steps:.1g} steps each would take too long: the limit "
            f"is {_MOST_STEPS:g} steps for each worker. Lower the precision or the size, or add "
            "workers."
        )
    values, terms = {}, 0
    for name, one in wanted.items():
        values[name] = np.empty(size if one._labels is None else (size, len(one._labels)))
        terms += len(one._terms)
    # The core can fill the array of a single functional as it is.
    direct = values[name] if len(wanted) == 1 and one._combine is None else None
    brief = 0 < size <= block_size or (
        direct is not None and workers == 1 and size * (job.steps + 1) <= _CHUNK_STEPS
    )
    if brief and advance is None:
        out = np.empty((size, terms)) if direct is None else direct
        job.draw(key, 0, out)
        if direct is None:
            _scatter(out, wanted, values, slice(size))
    else:
        _in_chunks(job, wanted, values, terms, direct, key, workers, advance)
    return values


def empty_draws(wanted: Mapping[K, Functional], size: int) -> dict[K, Floats]:
    return {
        name: np.empty(size if one._labels is None else (size, one._width))
        for name, one in wanted.items()
    }


def _in_chunks(
    job: Drawer,
    wanted: Mapping[K, Functional],
    values: dict[K, Floats],
    terms: int,
    direct: Floats | None,
    key: Key,
    workers: int,
    advance: Advance | None,
) -> None:
    size = len(next(iter(values.values())))
    # Chunks do not depend on `workers`, so neither do the batches that a user's function sees.
    rows = min(_CHUNK_VALUES / terms, _CHUNK_STEPS / (job.steps + 1))
    chunk = block_size * max(1, int(rows) // block_size)

    def fill(job: Drawer, start: int) -> None:
        stop = min(start + chunk, size)
        out = np.empty((stop - start, terms)) if direct is None else direct[start:stop]
        job.draw(key, start // block_size, out)
        if direct is None:
            _scatter(out, wanted, values, slice(start, stop))
        if advance is not None:
            advance(stop - start)

    starts = range(0, size, chunk)
    if workers == 1 or len(starts) < 2:
        for start in starts:
            fill(job, start)
    else:
        jobs = [job, *(job.twin() for _ in range(min(workers, len(starts)) - 1))]
        _in_threads(fill, jobs, iter(starts))


def _scatter(
    terms: Floats, wanted: Mapping[K, Functional], values: dict[K, Floats], rows: slice
) -> None:
    first = 0
    for name, one in wanted.items():
        last = first + len(one._terms)
        if one._combine is None:
            values[name][rows] = terms[:, first if one._labels is None else slice(first, last)]
        elif one._labels is None:
            values[name][rows] = one._combine(*terms.T[first:last])
        else:
            each = (last - first) // len(one._labels)
            parts = [terms[:, first + i : last : each] for i in range(each)]
            values[name][rows] = one._combine(*parts)
        first = last


def _in_threads(
    fill: Callable[[Drawer, int], None], jobs: list[Drawer], starts: Iterator[int]
) -> None:
    """The calling thread works too. No thread outlives the call, so a later fork is safe."""
    errors: list[BaseException] = []
    lock = threading.Lock()

    def fail(error: BaseException) -> None:
        errors.append(error)
        for job in jobs:
            job.cancel(InterruptedError())

    def work(job: Drawer) -> None:
        try:
            while not errors:
                with lock:
                    start = next(starts, None)
                if start is None:
                    return
                fill(job, start)
        except BaseException as error:
            fail(error)

    threads = []
    try:
        for job in jobs[1:]:
            thread = threading.Thread(target=work, args=(job,), name="betastacy", daemon=True)
            threads.append(thread)  # first, since Ctrl-C may come while it starts
            thread.start()
        work(jobs[0])
        for thread in threads:
            while thread.is_alive():
                thread.join(0.1)  # on Windows, only a timed wait notices Ctrl-C
    except BaseException as error:
        fail(error)
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
    try:
        if errors:
            raise errors[0]
    finally:
        errors.clear()  # or the traceback would lead back here, and keep the draws alive


def atom_batches(job: AtomJob, size: int, key: Key) -> Iterator[tuple[Floats, Floats]]:
    for block, start in enumerate(range(0, size, job.block_size)):
        yield job.draw(key, block, min(job.block_size, size - start))
