"""Checks that fail before any sampling, and without leaving an empty figure behind."""

from typing import Any

from .._errors import require
from .._models._cox import NO_CURVE, Cox

MOST_GROUPS = 30


def check_type(value: object, kind: Any, words: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(NO_CURVE if type(value) is Cox else f"{words}; got {type(value).__name__}")


def check_axes(ax: object) -> None:
    axes = require("matplotlib.axes", "Plotting").Axes
    check_type(ax, axes | None, "ax must be one Matplotlib Axes, or None")


def check_count(count: int, most: int = MOST_GROUPS, what: str = "groups") -> None:
    if count > most:
        raise ValueError(f"a figure has room for {most} {what}; got {count:,}")
