"""A pool of local processes that each hold one function, even a lambda or a notebook's."""

import io
import multiprocessing
import pickle
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

# A forked process inherits the function, and does not run the user's script again. Forking is not
# safe on macOS, and Windows has no such call.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_MOST_ON_WINDOWS = 61

# Set in worker processes only.
_step: Callable[[Any], Any]
_stop: Any


@contextmanager
def local_pool(workers: int, step: Callable[[Any], Any]) -> Iterator[ProcessPoolExecutor]:
    """Processes in which `installed_step` calls `step`. None outlives the block."""
    context = multiprocessing.get_context(START_METHOD)
    sent = step if START_METHOD == "fork" else _pickled(step)
    stop = context.RawValue("b", 0)  # it has no lock, which a killed worker could leave held
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    with ProcessPoolExecutor(workers, context, _install, (sent, stop)) as pool:
        try:
            yield pool
        finally:
            stop.value = 1


def installed_step(rng: Any) -> Any:
    if _stop.value:
        raise CancelledError
    # Ctrl-C should end a long step. Between steps it could cut a message to the parent in two.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return _step(rng)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _install(step: Any, stop: Any) -> None:
    global _step, _stop
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _step, _stop = pickle.loads(step) if isinstance(step, bytes) else step, stop


class _ByName(pickle.Pickler):
    """Refuses what only an interactive session knows by name."""

    def reducer_override(self, obj: Any) -> Any:
        if getattr(obj, "__module__", None) == "__main__" and not hasattr(
            sys.modules["__main__"], "__file__"
        ):
            raise pickle.PicklingError("it is defined in an interactive session")
        return NotImplemented


def _pickled(step: Callable[[Any], Any]) -> bytes:
    buffer = io.BytesIO()
    try:
        _ByName(buffer).dump(step)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        try:
            import cloudpickle

            return bytes(cloudpickle.dumps(step))
        except (ImportError, pickle.PicklingError, TypeError):
            raise TypeError(
                f"step cannot be sent to other processes: {error}. Define it at the top level of "
                "a file, or pip install cloudpickle, or pass workers=1."
            ) from error
    return buffer.getvalue()
