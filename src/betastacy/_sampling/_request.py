"""The arguments of `sample`, checked."""

import ctypes
import functools
import math
import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from .._checks import whole
from .._core import Method, most_intervals, most_points, most_units
from .._functionals import Functional
from .._message import Message, mention

Functionals: TypeAlias = Functional | Iterable[Functional] | Mapping[str, Functional]
Named: TypeAlias = dict[str, Functional]

_METHODS = {method.name.lower(): method for method in Method}
GRID_SIZE = 5000
MOST_DRAWS = 10**10
_MOST_WORKERS = 4096
_BYTES_A_VALUE = 8
_SURELY_FITS = 2**27  # bytes


class Options(NamedTuple):
    """How to draw. `resolution` is m or the grid's size. It and `population` are 0 if not given."""

    method: Method = Method.AUTO
    resolution: float = 0
    population: int = 0
    workers: int = 1

    @property
    def from_posterior(self) -> bool:
        """Whether the draws have the posterior's own law, and so no resolution to choose."""
        return self.method is Method.AUTO or self.method is Method.EXACT

    @property
    def tolerance(self) -> float:
        """In standard errors, for the last step of a Cox model's refits. With 0, it chooses."""
        return 1e-3 if self.method is Method.EXACT else self.resolution

    def described(self, resolution: float) -> str:
        """`resolution` is the m or grid size that was used, or the number of spans."""
        words = self.method.name.lower()
        if self.method is Method.AUTO:
            words += " (spans)" if resolution else " (exact)"
        elif self.method is Method.BOOTSTRAP:
            words += f", m={resolution:.0f}{'' if self.resolution else ' (auto)'}"
        elif self.method is Method.GRID:
            words += f", grid_size={resolution:.0f}"
        return f"{words}, population={self.population}" if self.population else words


_USUAL = {name: Options(_METHODS[name]) for name in ("auto", "exact", "bootstrap")}


def options_from(method: Any, m: Any, grid_size: Any, population: Any, workers: Any = 1) -> Options:
    chosen = _METHODS.get(method) if isinstance(method, str) else None
    if chosen is None:
        raise ValueError(f"method must be 'auto', 'exact', 'bootstrap' or 'grid', not {method!r}.")
    automatic = isinstance(m, str) and m == "auto"
    usual = automatic and grid_size is GRID_SIZE and population is None
    if usual and type(workers) is int and workers == 1 and method in _USUAL:
        return _USUAL[method]
    if isinstance(m, str) and not automatic:
        raise ValueError(Message("`m` must be 'auto' or a whole number, not {!r}.", m))
    points = 0 if automatic else whole(m, "m", 1, most_points)
    intervals = whole(grid_size, "grid_size", 1, most_intervals)
    if points and chosen is not Method.BOOTSTRAP:
        raise ValueError(
            Message("`m` is an option of `method='bootstrap'`, but method is {!r}.", method)
        )
    if intervals != GRID_SIZE and chosen is not Method.GRID:
        raise ValueError(
            Message("`grid_size` is an option of `method='grid'`, but method is {!r}.", method)
        )
    return Options(
        chosen,
        intervals if chosen is Method.GRID else points,
        0 if population is None else whole(population, "population", 1, most_units),
        worker_count(workers),
    )


def worker_count(workers: Any) -> int:
    count = whole(workers, "workers", -1, _MOST_WORKERS)
    if count == 0:
        raise ValueError(Message("`workers` must be positive, or -1 for all cores, not 0."))
    if count > 0:
        return count
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def not_for_counts(name: str) -> ValueError:
    return ValueError(
        f"{name} has no meaning for recurrent events, which have no survival curve. Use "
        "bs.mean_count or bs.plot.mean_count, or fit the time to a first event with bs.fit."
    )


def named(functionals: Functionals, joint: bool = False, recurrent: bool = False) -> Named:
    """The functionals by name. `joint` allows those that compare two groups."""
    if type(functionals) is Functional and not (functionals._estimator or recurrent):
        return {functionals.name: functionals}
    pairs: Iterable[tuple[Any, Any]]
    if type(functionals) is not list and isinstance(functionals, (dict, Mapping)):
        pairs = functionals.items()
    elif isinstance(functionals, (list, Iterable)) and not isinstance(functionals, str):
        pairs = [(getattr(one, "name", ""), one) for one in functionals]
    else:
        pairs = [(getattr(functionals, "name", ""), functionals)]
    result: Named = {}
    for name, one in pairs:
        if not isinstance(one, Functional):
            hint = "" if not callable(one) else " Call it, or wrap your own in bs.expectation."
            raise TypeError(
                f"functionals must be like bs.rmst(10) or bs.mean(), not {one!r}.{hint}"
            )
        if recurrent and not one._recurrent:
            raise not_for_counts(one.name)
        if one._recurrent and not recurrent:
            raise ValueError(f"{one.name} needs recurrent events. Fit them with bs.fit_recurrent.")
        if one._estimator and not (joint or recurrent):
            raise ValueError(
                f"{one.name} compares {'two ' * one._pairwise}groups. Draw it from the result of "
                "bs.fit_groups."
            )
        if not isinstance(name, str):
            raise TypeError(f"The name of a functional must be a string, not {name!r}.")
        if name in result:
            raise ValueError(f"Two functionals are named {name!r}. Pass a mapping from names.")
        result[name] = one
    if not result:
        raise ValueError("functionals is empty. Ask for one, such as bs.rmst(10).")
    return result


def checked_size(size: Any, wanted: Named | int) -> int:
    """The number of draws of these functionals, or of so many columns.

    What cannot fit in memory is refused now, rather than when its pages are first touched.
    """
    if type(size) is int and 0 < size <= 1000:
        return size
    count = whole(size, "size", 1, MOST_DRAWS)
    columns = wanted if isinstance(wanted, int) else sum(f._width for f in wanted.values())
    needed = _BYTES_A_VALUE * count * columns
    if needed > _SURELY_FITS and needed > _memory():
        raise ValueError(
            mention("size") + f" is {count:,}, which needs {needed / 1e9:,.1f} GB. "
            f"The limit is this machine's memory, {_memory() / 1e9:,.1f} GB."
        )
    return count


@functools.cache
def _memory() -> float:
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # a MEMORYSTATUSEX: its own length, and then the total
        return status[1] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else math.inf
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return math.inf
