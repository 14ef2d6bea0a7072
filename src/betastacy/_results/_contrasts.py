"""New draws from those of several groups, with what a summary must know about them."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats
from .._errors import warn
from ._context import Context, merged
from ._draws import Draws
from ._text import percent

Function = Callable[[Mapping[Any, Mapping[str, Floats]]], ArrayLike]

_CONTROL = re.compile(r"(?<![a-z])(?<!non[- ])(placebo|controls?|ctrl|pbo|sham)(?![a-z])", re.I)


def reference_advice(groups: Iterable[Hashable], spelling: Callable[[str], str]) -> str:
    """What to say if the first group is the reference by default, and another is the control."""
    first, *others = groups

    def fit(label: Hashable) -> float:
        """How much of it is a word for a control: "placebo" fits better than "drug + placebo"."""
        found = _CONTROL.search(label) if isinstance(label, str) else None
        return len(found[0]) / len(found.string) if found else 0.0

    control = max(others, key=fit, default=first)
    if fit(control) <= fit(first):
        return ""
    return f"Reference: {first}, the first group. For {control}, pass {spelling(str(control))}"


def check_label(groups: Mapping[Any, object], label: Hashable, argument: str) -> None:
    if not isinstance(label, Hashable) or label not in groups:
        raise ValueError(f"{argument} must be one of the groups {list(groups)}; got {label!r}")


def contrasted(groups: Mapping[Any, Draws], first: Hashable, second: Hashable, kind: str) -> Draws:
    """The difference or the ratio of two groups."""
    check_label(groups, first, "first")
    check_label(groups, second, "second")
    left, right = groups[first], groups[second]
    operation, names = (
        (np.divide, list(left)) if kind == "ratio" else (np.subtract, left._absolute())
    )
    with np.errstate(all="ignore"):
        values = {name: operation(left[name], right[name]) for name in names}

    def context() -> Context:
        a, b = left._context(first), right._context(second)
        # A heavy upper tail in a denominator takes no moments from the ratio.
        elements = {
            name: tuple(
                merged(x.label, (x, y._replace(moments=2) if kind == "ratio" else y))
                for x, y in zip(a.elements[name], b.elements[name], strict=True)
            )
            for name in values
        }
        return Context({**a.sources, **b.sources}, elements, first, second, kind)

    return Draws(values, context, () if kind == "ratio" else left._relative)


def applied(groups: Mapping[Any, Draws], function: Function, name: str) -> Draws:
    """A user's function of the groups."""
    readers = {label: _WatchedDraws(draws) for label, draws in groups.items()}
    result, size = np.asarray(function(readers)), next(iter(groups.values())).size
    if result.dtype.kind not in "biuf":
        raise TypeError(f"function must return an array of real numbers; got {result.dtype}")
    if result.ndim not in (1, 2) or len(result) != size or not result.size:
        raise ValueError(
            f"function must return shape ({size},) or ({size}, k), a row for each draw; "
            f"got {result.shape}"
        )
    contexts = {label: draws._context(label) for label, draws in groups.items()}
    read = (e for g in groups for key in readers[g].read for e in contexts[g].elements[key])
    element = merged("", read)
    if result.dtype.kind == "b":
        element = element._replace(moments=2)  # an indicator has every moment
    labels = [""] if result.ndim == 1 else map(str, range(result.shape[1]))
    elements = {name: tuple(element._replace(label=text) for text in labels)}
    sources = {g: source for c in contexts.values() for g, source in c.sources.items()}
    return Draws({name: result.astype(np.float64)}, Context(sources, elements, contrast="function"))


def announced(draws: Draws) -> Draws:
    """Warn of NaN in draws that go to the user as arrays. A summary has a note instead."""
    for name, array in draws.items():
        if undefined := np.count_nonzero(np.isnan(array)):
            warn(
                f"{name!r} is undefined (as 0/0 or inf - inf is) in "
                f"{percent(int(undefined) / array.size)} of draws. These are NaN, and a summary "
                "describes only the others."
            )
    return draws


class _WatchedDraws(Mapping[str, Floats]):
    """One group's draws, read-only, remembering which of them a user's function looked at."""

    def __init__(self, draws: Draws) -> None:
        self._draws = draws
        self.read: set[str] = set()

    def __getitem__(self, name: str) -> Floats:
        view = self._draws[name].view()
        view.flags.writeable = False
        self.read.add(name)
        return view

    def __iter__(self) -> Iterator[str]:
        return iter(self._draws)

    def __len__(self) -> int:
        return len(self._draws)
