"""Progress on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ._errors import require

Advance = Callable[[int], object]


def bar_class(purpose: str) -> Any:
    """Raises an `ImportError` if no bar can be shown."""
    return require("tqdm.auto", purpose).tqdm


@contextmanager
def progress_bar(enabled: bool, total: int, unit: str) -> Iterator[Advance | None]:
    """Yield a function that advances a bar by a number of steps, or None if not `enabled`.

    The bar appears after half a second, so short runs print nothing.
    """
    if not enabled:
        yield None
        return
    tqdm = bar_class("progress=True")
    with tqdm(total=total, unit=f" {unit}", unit_scale=True, delay=0.5, leave=False) as bar:
        yield bar.update
