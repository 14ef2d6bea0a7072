"""Checks of what a figure is given."""

from typing import Any

from .._models._cox import NO_CURVE, Cox

MOST_GROUPS = 30


def check_type(value: object, kind: Any, words: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(NO_CURVE if type(value) is Cox else f"{words}; got {type(value).__name__}")


def check_count(count: int, most: int = MOST_GROUPS, what: str = "groups") -> None:
    if count > most:
        raise ValueError(f"a figure has room for {most} {what}; got {count:,}")
