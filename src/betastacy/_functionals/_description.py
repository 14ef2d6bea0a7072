"""What a built-in functional says of itself, so that no other code needs to know it by name."""

from typing import Any, Literal, NamedTuple

Unit = Literal["probability", "time", "rate", "relative", "count", "other"]
Direction = Literal[-1, 0, 1]
Contrast = Literal["difference", "ratio"]


class Description(NamedTuple):
    """How to read a functional's values. The defaults are those of a user's own function.

    Attributes
    ----------
    title
        What a table calls it. A name in braces stands for that argument.
    meaning
        A sentence that defines it for the reader of a report, if it needs one.
    unit
        A "time" is in the unit of the data, and a "rate" is for each such unit. Of a
        "relative" hazard, only the ratios between groups have a meaning. A "count" is of
        recurrent events.
    direction
        +1 if it grows when events come later, -1 if it shrinks, and 0 if it may do either.
    contrast
        The usual way to compare two groups on it.
    """

    title: str = ""
    meaning: str = ""
    unit: Unit = "other"
    direction: Direction = 0
    contrast: Contrast = "difference"


class Call(NamedTuple):
    """The public function that made a functional, and its arguments. A saved file holds this."""

    function: str
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]
