"""A run that fails gives back its memory at once, with no need of a garbage collection."""

import _thread
import gc
import signal
import threading
import tracemalloc

import numpy as np
import pytest

import betastacy as bs

SIZE = 10**6  # draws, which take 8 MB
TIME = np.arange(1.0, 20_001)
DESIGNS = pytest.mark.parametrize("design", [{}, {"weights": TIME}], ids=["plain", "weighted"])


def held_after(error, run):
    """In bytes."""
    gc.disable()
    tracemalloc.start()
    try:
        run()
    except error:
        pass
    else:
        pytest.fail("the run did not fail")
    finally:
        held, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        gc.enable()
    return held


@DESIGNS
@pytest.mark.parametrize("workers", [1, 2])
def test_after_an_error_in_an_integrand(design, workers):
    def integrand(time):
        return time if time.size == TIME.size else 1 // 0  # it fails once past the atoms

    model = bs.fit(TIME, **design)
    wanted = bs.expectation(integrand)
    assert held_after(ZeroDivisionError, lambda: model.sample(wanted, SIZE, workers=workers)) < SIZE


@DESIGNS
def test_after_ctrl_c(design):
    model, timer = bs.fit(TIME, **design), threading.Timer(0.3, _thread.interrupt_main)

    def run():
        timer.start()
        model.with_precision(1e5).sample(bs.mean(), SIZE // 20, method="exact")

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert held_after(KeyboardInterrupt, run) < SIZE // 20 * 8
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
