"""A pool of local processes that each hold one function, and that stop when their parent does."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, NoReturn

from .._core.orphans import exit_with_parent
from ._parcel import Parcel, UnsentError
from ._replicates import GUARD

# A forked process inherits the function, and does not run the user's script again. Forking is not
# safe on macOS, and Windows has no such call.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_MOST_ON_WINDOWS = 61

# Set in worker processes only.
_step: Callable[[Any], Any]
_stop: Any


@contextmanager
def local_pool(workers: int, step: Callable[[Any], Any]) -> Iterator[ProcessPoolExecutor]:
    """Processes in which `installed_step` calls `step`. None outlives the block or this process."""
    if START_METHOD != "fork" and getattr(multiprocessing.current_process(), "_inheriting", False):
        # This is a new worker, which is running the user's script to learn its functions.
        sys.exit(f"Every worker runs the script again, so call simulate under {GUARD}.")
    context = multiprocessing.get_context(START_METHOD)
    sent = step if START_METHOD == "fork" else Parcel(step)
    stop = context.RawValue("b", 0)  # it has no lock, which a killed worker could leave held
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    with _no_false_script(), ProcessPoolExecutor(workers, context, _install, (sent, stop)) as pool:
        try:
            yield pool
        except UnsentError as error:
            raise TypeError(str(error)) from error.__cause__
        finally:
            stop.value = 1


@contextmanager
def _no_false_script() -> Iterator[None]:
    """Hide a main file that does not exist, such as <stdin>, which a spawned worker would run."""
    main = vars(sys.modules["__main__"])
    path = main.get("__file__")
    hidden = START_METHOD != "fork" and path is not None and not os.path.isfile(path)
    if hidden:
        del main["__file__"]
    try:
        yield
    finally:
        if hidden:
            main["__file__"] = path


def installed_step(rng: Any) -> Any:
    # Ctrl-C should end a long step. Between steps it could cut a message to the parent in two.
    signal.signal(signal.SIGINT, _interrupt_once)
    try:
        if _stop.value:
            raise CancelledError
        return _step(rng)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _interrupt_once(*_: object) -> NoReturn:
    """Ctrl-C may come twice: from the terminal, and by way of the parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    raise KeyboardInterrupt


def _install(step: Callable[[Any], Any], stop: Any) -> None:
    global _step, _stop
    _step, _stop = step, stop
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None
    threading.Thread(target=exit_with_parent, args=(parent.sentinel,), daemon=True).start()
    threading.Thread(target=_interrupt_at_stop, daemon=True).start()


def _interrupt_at_stop() -> None:
    """End the step in hand when the parent stops, since Ctrl-C may have reached only the parent."""
    while not _stop.value:
        time.sleep(0.05)
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:  # only a signal to the main thread wakes it from a wait
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
