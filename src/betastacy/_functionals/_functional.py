"""A summary of a random distribution G, written as terms that the core knows.

To add one, write a function that returns a `Functional`, and mark it as `built_in`. No sampler
needs to change. One that terms cannot express names an estimator.
"""

import copy
import functools
import inspect
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, ParamSpec, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, number, numbers, whole
from .._core import TermKind
from .._core.joint import Estimator
from .._core.weights import RandomWeights
from .._posterior._shared_risk import Exposure
from .._posterior._windows import MeanJumps, Windows
from ._description import Call, Contrast, Description, Direction, Unit

P = ParamSpec("P")
Numbers: TypeAlias = float | list[float]

_MOST_COLUMNS = 100_000


class Term(NamedTuple):
    """See _core/sinks/plan.pxd. A model replaces the user's code for a cause by its index."""

    kind: TermKind
    cause: Hashable = 0
    time: float = math.inf
    origin: float = -math.inf
    argument: float = 1.0
    h: Any = None

    @property
    def needs_until(self) -> float:
        """S must be known this far. A quantile that a draw does not reach is just infinite."""
        return self.origin if self.kind is TermKind.QUANTILE else self.time


class Assignment(NamedTuple):
    """What an estimator is to find for one group, and what it has to work from.

    Attributes
    ----------
    terms, columns
        Those of its functionals in order, and for each term the name of its column.
    exposures
        Gives the group's subjects and prior in each stratum.
    weights, group
        The stream of the subjects' random weights if they have any, and the group's number in it.
    windows, jumps
        In which the groups' curves are read; and the group's mean jumps, if any window is pooled.
    """

    terms: tuple[Term, ...]
    columns: tuple[tuple[int, str], ...]
    label: Hashable
    exposures: Callable[[], dict[str, Exposure]]
    weights: RandomWeights | None
    group: int
    windows: Windows
    jumps: MeanJumps | None


@dataclass(frozen=True, repr=False)
class Functional:
    """A summary of the survival distribution, to be drawn by ``sample``.

    Made by `rmst`, `survival` and the rest. `name` is its key in the draws unless ``sample`` is
    given a mapping.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.rmst(10).name
    'rmst(10)'
    """

    name: str
    # Each column has the same number of terms, side by side.
    _terms: tuple[Term, ...]
    _labels: tuple[str, ...] | None = None  # None for a scalar
    # From an array for each of a column's terms to the values. None if a column is its one term.
    _combine: Callable[..., Floats] | None = None
    # The rest is set afterwards, by `built_in` or `_with`. A user's own function has no call.
    _call: Call | None = field(default=None, init=False, compare=False)
    _description: Description = field(default=Description(), init=False, compare=False)
    # Makes one estimator for all the functionals that name it, and the groups are then drawn
    # together. Its terms are not drawn: each states the `stretch` that one column looks at.
    _estimator: Callable[[list[Assignment]], Estimator] | None = field(default=None, init=False)
    _pairwise: bool = field(default=False, init=False)  # whether it compares exactly two groups

    def _with(self, **fields: Any) -> "Functional":
        """A copy, with these fields changed."""
        new = copy.copy(self)
        vars(new).update(fields)
        return new

    @property
    def _arguments(self) -> dict[str, Any]:
        """Those of a built-in one's call, by name."""
        assert self._call
        function, arguments, keywords = self._call
        return dict(inspect.signature(BUILT_IN[function]).bind(*arguments, **keywords).arguments)

    @property
    def _width(self) -> int:
        """The number of columns."""
        return 1 if self._labels is None else len(self._labels)

    @property
    def _horizon(self) -> float:
        """The latest time that it looks at. A mean or a quantile has none, and so infinity."""
        return max(term.time for term in self._terms)

    @property
    def _largest(self) -> float:
        """No value can be larger than this."""
        return {"probability": 1, "time": self._horizon}.get(self._description.unit, math.inf)

    @property
    def _relative(self) -> bool:
        """Whether only its ratios between groups have a meaning."""
        return self._description.unit == "relative"

    @property
    def _recurrent(self) -> bool:
        """Whether it is of recurrent events, and not of a survival curve."""
        return self._description.unit == "count"

    def __repr__(self) -> str:
        return self.name


def stretch(until: float, cause: Hashable = 0) -> Term:
    """Says that a column looks at the curve up to a time. It gets the stars that rmst would."""
    return Term(TermKind.POWER, cause, until)


BUILT_IN: dict[str, Callable[..., Functional]] = {}


def built_in(
    title: str = "",
    meaning: str = "",
    *,
    unit: Unit = "other",
    direction: Direction = 0,
    contrast: Contrast = "difference",
) -> Callable[[Callable[P, Functional]], Callable[P, Functional]]:
    """Give a function's results this `Description`, and let them be saved and loaded."""
    description = Description(title, meaning, unit, direction, contrast)

    def register(make: Callable[P, Functional]) -> Callable[P, Functional]:
        @functools.wraps(make)
        def described(*args: P.args, **kwargs: P.kwargs) -> Functional:
            one = make(*args, **kwargs)
            keywords = {name: _kept(value) for name, value in kwargs.items()}
            call = Call(make.__name__, tuple(map(_kept, args)), keywords)
            vars(one).update(_call=call, _description=description)  # it is frozen, but still new
            return one

        BUILT_IN[make.__name__] = described
        return described

    return register


def _kept(value: Any) -> Any:
    """A copy in plain values, which the caller cannot change."""
    return value if type(value) in (int, float, str) else np.array(value).tolist()


def for_each(
    values: ArrayLike,
    argument: str,
    name: str,
    suffix: str,
    terms: Callable[[float, float], Sequence[Term]],
    combine: Callable[..., Floats] | None = None,
    origins: Numbers = -math.inf,
) -> Functional:
    """A functional with a column for each of `values` and `origins`, which `terms` is given.

    It is a scalar one if both are single numbers.
    """
    xs = one_or_several(values, argument)
    name = f"{name}({_numbers_text(xs)}{suffix})"
    if isinstance(xs, float) and isinstance(origins, float):
        return Functional(name, tuple(terms(xs, origins)), None, combine)
    if 1 not in (np.size(xs), np.size(origins)) and np.size(xs) != np.size(origins):
        raise ValueError(
            f"{argument} has {np.size(xs):,} values and given has {np.size(origins):,}. They are "
            "taken in pairs, so give as many of each, or just one of either."
        )
    pairs = np.column_stack(np.broadcast_arrays(xs, origins)).tolist()
    varied = [k for k, one in enumerate((xs, origins)) if isinstance(one, list)]
    labels = (
        ", ".join(f"{(argument, 'given')[k]}={number_text(pair[k])}" for k in varied)
        for pair in pairs
    )
    every_term = tuple(term for pair in pairs for term in terms(*pair))
    return Functional(name, every_term, tuple(labels), combine)


def one_or_several(values: ArrayLike, argument: str) -> Numbers:
    if isinstance(values, float | int) or np.ndim(values) == 0:
        return number(values, argument)
    array = numbers(values, argument)
    if array.ndim != 1 or not 0 < array.size <= _MOST_COLUMNS:
        raise ValueError(
            f"{argument} must be a number, or from 1 to {_MOST_COLUMNS:,} numbers in one "
            f"dimension, but has shape {array.shape}."
        )
    several: list[float] = array.tolist()
    return several


def _numbers_text(xs: Numbers) -> str:
    if isinstance(xs, float):
        return number_text(xs)
    if len(xs) > 4:
        return f"[{number_text(xs[0])}, ..., {number_text(xs[-1])}]"
    return f"[{', '.join(map(number_text, xs))}]"


def number_text(x: float) -> str:
    return f"{x:.9g}"


def checked_time(value: float, name: str, signed: bool = False) -> float:
    time = number(value, name)
    if not abs(time) <= 1e150 or (time < 0 and not signed):
        raise ValueError(
            f"{name} must be finite{'' if signed else ' and not negative'}, not {time:g}."
        )
    return time


def condition(given: ArrayLike | None) -> tuple[Numbers, str]:
    """The origins of the terms, and the end of the name."""
    if given is None:
        return -math.inf, ""
    origins = one_or_several(given, "given")
    for origin in [origins] if isinstance(origins, float) else origins:
        checked_time(origin, "given")
    return origins, f", given={_numbers_text(origins)}"


def named_cause(cause: int | str) -> tuple[int | str, str]:
    """The cause of the terms, and its part of the name."""
    if isinstance(cause, str):
        if not cause:
            raise ValueError("cause is empty. Name one of the causes of an event.")
        return str(cause), f", cause={str(cause)!r}"
    if cause == 0:
        raise ValueError("cause 0 means censored. Name one of the causes of an event.")
    code = whole(cause, "cause", 1, 2**53)
    return code, f", cause={code}"
