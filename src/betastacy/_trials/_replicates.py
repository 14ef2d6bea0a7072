"""Running replicates: one alone, or in chunks on an executor."""

import logging
import os
import traceback
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, Executor, Future
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
Step = Callable[[np.random.Generator], T]
Batches = Generator[list[T], None, None]

GUARD = '`if __name__ == "__main__":`'


class ReplicateError(RuntimeError):
    """A replicate of `simulate` raised an exception.

    Attributes
    ----------
    index : int
        The replicate, counted from 0.
    seed : tuple of int
        ``step(numpy.random.default_rng(seed))`` runs that replicate alone.

    Examples
    --------
    >>> import betastacy as bs
    >>> try:
    ...     bs.simulate(lambda rng: 1 / 0, 10, workers=1)
    ... except bs.ReplicateError as error:
    ...     print(error.index)
    0
    """

    def __init__(self, index: int, seed: tuple[int, int], what: str) -> None:
        super().__init__(index, seed, what)
        self.index, self.seed = index, seed

    def __str__(self) -> str:
        return (
            f"Replicate {self.index} raised {self.args[2]}\n"
            f"To run it alone: step(numpy.random.default_rng({self.seed}))"
        )


def replicate(step: Step[T], study: int, index: int) -> T:
    seed = study, index
    try:
        return step(np.random.default_rng(seed))
    except Exception as error:
        raise ReplicateError(index, seed, f"{type(error).__name__}: {error}") from error


def _chunk(step: Step[T], study: int, indices: range, call: bytes) -> list[T] | ReplicateError:
    """A failure travels back as text, because the step's own exception may not pickle.

    `call` differs in each study. Dask would otherwise reuse the results of equal arguments, though
    a file that the step reads may have changed.
    """
    try:
        return [replicate(step, study, index) for index in indices]
    except ReplicateError as error:
        failure = ReplicateError(*error.args)
        failure.add_note("\n" + "".join(traceback.format_exception(error.__cause__)).rstrip())
        return failure


def on_executor(executor: Executor, step: Step[T], study: int, chunks: list[range]) -> Batches[T]:
    """Results are taken in order, so the failure reported is the one that a serial run meets."""
    futures: deque[Future[Any]] = deque()
    call = os.urandom(16)
    try:
        for indices in chunks:
            futures.append(executor.submit(_chunk, step, study, indices, call))
        while futures:
            batch = futures[0].result()
            futures.popleft()
            if isinstance(batch, ReplicateError):
                raise batch
            yield batch
    finally:
        if futures:
            logging.getLogger("tornado.application").addFilter(_is_worth_logging)
        for future in futures:
            # Dask hands a late result even to a cancelled future, and logs each refusal of one.
            vars(future).update(set_result=_discard, set_exception=_discard)
            future.cancel()


def _discard(outcome: object) -> None:
    pass


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Dask's event loop logs an error for a chunk that is cancelled while it is being fetched."""
    error = record.exc_info[1] if record.exc_info else None
    return not (isinstance(error, CancelledError) and str(error).startswith(_chunk.__name__))
