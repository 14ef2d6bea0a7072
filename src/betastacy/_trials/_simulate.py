"""Simulation studies: many replicates of one step, each with a random stream of its own."""

import math
from concurrent.futures import BrokenExecutor, Executor
from contextlib import closing
from typing import Any

from .._checks import whole
from .._progress import progress_bar
from .._sampling._drawing import generator_from
from .._sampling._request import worker_count
from ._replicates import GUARD, Batches, Step, T, on_executor, replicate

MOST_REPLICATES = 10**8


def simulate(
    step: Step[T],
    replicates: int,
    *,
    rng: Any = None,
    workers: int = -1,
    executor: Executor | None = None,
    chunk_size: int | None = None,
    progress: bool = False,
) -> list[T]:
    """Run a generate-and-analyse step many times, each with its own random stream.

    A replicate's stream depends only on `rng` and its index. So the results are the same wherever
    and in whatever chunks they are run, and a longer study begins with those of a shorter one.

    Parameters
    ----------
    step : callable
        Takes a `numpy.random.Generator`, draws all its randomness from it, and returns a result
        that can be pickled.
    replicates : int
    rng : seed or numpy.random.Generator, optional
        Anything that `numpy.random.default_rng` takes.
    workers : int, default -1
        Local processes to use; −1 for one on each core, and 1 to stay in this process. On macOS
        and Windows, a script must make the call under ``if __name__ == "__main__":``, and a lambda
        or a function defined there or in a notebook needs the cloudpickle package. A daemon
        process, which may not start others, runs the study itself.
    executor : concurrent.futures.Executor, optional
        Run there instead, whatever `workers` is. For Dask, pass ``client.get_executor()``. It is
        left open.
    chunk_size : int, optional
        Replicates in one task. By default there are a few hundred tasks at most.
    progress : bool, default False
        Show a progress bar on standard error.

    Returns
    -------
    list
        The results, in the order of the replicates.

    Raises
    ------
    ReplicateError
        With the index and seed of the first replicate that raised. The rest are cancelled.

    Examples
    --------
    How often does an 80% interval hold the true survival probability?

    >>> import betastacy as bs
    >>> def covers(rng):
    ...     draws = bs.fit(rng.uniform(size=50)).sample({"s": bs.survival(0.4)}, 500, rng=rng)
    ...     return 0.1 < (draws["s"] < 0.6).mean() < 0.9
    >>> print(round(sum(bs.simulate(covers, 1000, rng=1, workers=1)) / 1000, 1))
    0.8
    """
    if not callable(step):
        raise TypeError(f"step must be a function of a generator, not {type(step).__name__}.")
    replicates = whole(replicates, "replicates", 1, MOST_REPLICATES)
    batches = in_batches(step, replicates, rng, workers, executor, chunk_size)
    results: list[T] = []
    with closing(batches), progress_bar(progress, replicates, "replicates") as advance:
        for batch in batches:
            results += batch
            if advance is not None:
                advance(len(batch))
    return results


def in_batches(
    step: Step[T],
    replicates: int,
    rng: Any,
    workers: int,
    executor: Executor | None,
    chunk_size: int | None = None,
) -> Batches[T]:
    """The results of `simulate`, in order, as they come. Closing it cancels the rest."""
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}. "
            "For Dask, pass client.get_executor()."
        )
    workers = worker_count(workers)
    if chunk_size is None:
        chunk_size = math.ceil(replicates / (500 if executor else max(100, 4 * workers)))
    size = whole(chunk_size, "chunk_size", 1, MOST_REPLICATES)
    chunks = [range(i, min(i + size, replicates)) for i in range(0, replicates, size)]
    study = seed_from(rng)

    workers = min(workers, len(chunks))
    if executor is not None:
        return _on_given_executor(executor, step, study, chunks)
    if workers > 1 and _may_start_processes():
        return _on_local_cores(workers, step, study, chunks)
    return ([replicate(step, study, index)] for index in range(replicates))


def seed_from(rng: Any) -> int:
    return int(generator_from(rng).integers(2**63))


def _may_start_processes() -> bool:
    """A daemon may not, and the workers of `multiprocessing.Pool` and of Dask are daemons."""
    import multiprocessing  # late, as it is slow to load

    return not multiprocessing.current_process().daemon


def _on_given_executor(
    executor: Executor, step: Step[T], study: int, chunks: list[range]
) -> Batches[T]:
    try:
        yield from on_executor(executor, step, study, chunks)
    except BrokenExecutor as error:
        error.add_note(
            "If the executor spawns its processes, they can load only a step that is defined at "
            f"the top level of a file, and a script must call simulate under {GUARD}."
        )
        raise


def _on_local_cores(workers: int, step: Step[T], study: int, chunks: list[range]) -> Batches[T]:
    from ._pool import installed_step, local_pool  # late, as multiprocessing is slow to load

    try:
        with local_pool(workers, step) as pool:
            yield from on_executor(pool, installed_step, study, chunks)
    except BrokenExecutor as error:
        raise RuntimeError(
            "A worker process ended early. It may have crashed or run out of memory. On macOS and "
            f"Windows, a script must also call simulate under {GUARD}. With workers=1, the study "
            "runs in this process."
        ) from error
