"""The arguments that hold or describe the data, as one record.

A public function names its first columns, and takes the rest as ``**options: Unpack[...]``. A new
option is a field of `DataArguments`, and a key among the options of the functions that take it.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, ParamSpec, TypeAlias, TypedDict, TypeVar, get_args

P = ParamSpec("P")
R = TypeVar("R")

OneColumn: TypeAlias = Annotated[Any, "an array with a value for each row, or a column's name"]
AnyColumns: TypeAlias = Annotated[Any, "one such column, or several"]

ONLY_IN_FIT = "Only bs.fit and bs.fit_groups take interval-censored data."


class DataArguments(NamedTuple):
    """What a user passed, not yet checked. `BetaStacy.update` and `fit_groups` document each one.

    Risks compete if there is a `cause`. `causes_confirmed` says that the user has named the causes
    elsewhere, so that an odd one needs no warning. Only a caller that `takes_intervals` may get
    rows with an `upper`.
    """

    time: Any
    event: OneColumn = None
    cause: OneColumn = None
    censored: OneColumn = None
    upper: OneColumn = None
    entry: OneColumn = None
    counts: OneColumn = None
    id: OneColumn = None
    terminal: OneColumn = None
    cost: OneColumn = None
    group: AnyColumns = None
    strata: AnyColumns = None
    weights: OneColumn = None
    cluster: AnyColumns = None
    adjust: AnyColumns = None
    covariates: AnyColumns = None
    by: AnyColumns = None
    event_value: Any = None
    censor_value: Any = None
    terminal_value: Any = None
    data: Any = None
    time_unit: str | None = None
    unit: str | None = None
    missing: str = "raise"
    causes_confirmed: bool = False
    takes_intervals: bool = False

    def columns(self) -> dict[str, Any]:
        """Those that were given of the arguments with a value for each row, besides `time`."""
        return {name: one for name in _PER_ROW if (one := getattr(self, name)) is not None}

    def is_plain(self) -> bool:
        """Whether `time` and `event` say everything."""
        for place in _BEYOND_PLAIN:  # a loop, since simulations come this way a million times
            if self[place] is not None:
                return False
        return self.unit is None or self.unit == "days"

    @property
    def results_unit(self) -> str:
        """The unit of the results, if the times have one."""
        return self.unit or self.time_unit or "days"


class RowOptions(TypedDict, total=False):
    """What every function that reads rows takes."""

    data: Any
    entry: Any
    counts: Any
    censor_value: Any
    id: Any
    time_unit: str | None
    unit: str | None
    missing: str


class EventOptions(RowOptions, total=False):
    """For rows with one kind of event."""

    event_value: Any
    censored: Any


class IntervalOptions(EventOptions, total=False):
    """For rows whose event may be known only to lie in an interval."""

    upper: Any


class WeightOptions(TypedDict, total=False):
    """The part of a study's design that every fit takes."""

    weights: Any
    cluster: Any


class DesignOptions(WeightOptions, total=False):
    """All of a study's design."""

    strata: Any
    adjust: Any


class FitOptions(IntervalOptions, WeightOptions, total=False):
    """The data arguments of `fit`."""

    adjust: Any


class GroupOptions(IntervalOptions, DesignOptions):
    """The data arguments of `fit_groups`."""


class SubgroupOptions(EventOptions, DesignOptions):
    """The data arguments of `fit_subgroups`, besides its factors."""


class CoxOptions(EventOptions, WeightOptions, total=False):
    """The data arguments of `fit_cox`, besides its covariates."""

    strata: Any


class CompetingOptions(RowOptions, DesignOptions):
    """The data arguments of `fit_competing`."""


class RecurrentOptions(DesignOptions, total=False):
    """The data arguments of `fit_recurrent`, besides its `id`."""

    data: Any
    entry: Any
    terminal: Any
    cost: Any
    event_value: Any
    censor_value: Any
    terminal_value: Any
    censored: Any
    time_unit: str | None
    unit: str | None
    missing: str


_TYPES = DataArguments.__annotations__
SINGLE_COLUMNS = tuple(name for name, kind in _TYPES.items() if kind == OneColumn)
_PER_ROW = tuple(name for name, kind in _TYPES.items() if kind in (OneColumn, AnyColumns))
_BEYOND_PLAIN = tuple(
    DataArguments._fields.index(name)
    for name, default in DataArguments._field_defaults.items()
    if default is None and name not in ("event", "data", "unit")
)


def spelt_out(function: Callable[P, R]) -> Callable[P, R]:
    """Show the keys of ``**options`` in the function's signature, and refuse any other keyword."""
    signature = inspect.signature(function)
    *parameters, options = signature.parameters.values()
    for name, kind in get_args(options.annotation)[0].__annotations__.items():
        default = DataArguments._field_defaults[name]
        parameters += [
            inspect.Parameter(name, options.KEYWORD_ONLY, default=default, annotation=kind)
        ]
    known = frozenset(one.name for one in parameters)

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        if kwargs and not known.issuperset(kwargs):
            unknown = next(name for name in kwargs if name not in known)
            raise TypeError(
                f"{function.__qualname__}() got an unexpected keyword argument {unknown!r}"
                + f". {ONLY_IN_FIT}" * (unknown == "upper")
            )
        return function(*args, **kwargs)

    vars(checked)["__signature__"] = signature.replace(parameters=parameters)
    return checked


def checked_cause(cause: Any) -> Any:
    if cause is None:
        raise TypeError("cause is None. Pass each row's cause, with 0 for a censored time.")
    return cause
