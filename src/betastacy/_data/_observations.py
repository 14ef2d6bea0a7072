"""Checked rows of censored data."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from .._message import Message
from ._arguments import SINGLE_COLUMNS, DataArguments
from ._bundles import unbundled
from ._columns import Column, Extract, collected, column, column_names, is_lazy, warn_if_reordered
from ._design import DESIGN, Design, design_columns, design_from
from ._events import indexed_causes, outcomes
from ._groups import crossed, group_columns, rows_by_label
from ._input_log import CONVERTED, EMPTY_LOG, NAMED, InputLog, Tally, summed, unique_name
from ._intervals import intervals, warn_of_other_end
from ._levels import Factor, factors_from
from ._messages import DataError, refusal, shown
from ._missing import DROP, complete_rows
from ._numbers import (
    SAME_TIME,
    all_nonnegative,
    finite,
    nonnegative,
    warn_of_weights,
    without_marks,
)
from ._repeats import telltale, warn_of_copies, warn_of_repeats, warn_of_stacking
from ._subjects import joined_records, spells
from ._units import check_unit, converted
from ._visits import Rows

_FLOAT, _FLAG, _STATUS = np.dtype(np.float64), np.dtype(np.bool_), np.dtype(np.uint8)


class Observations(NamedTuple):
    """Rows that passed every check. The arrays are contiguous, and may be the caller's own.

    Attributes
    ----------
    time, entry, counts
        Finite and not negative.
    status
        0 if censored and 1 for an event; with competing risks, 1 + the index into `causes`.
    causes
        The codes or names of the competing causes found in the whole input, sorted.
    groups
        The positions of each group's rows, if they have groups.
    design
        The strata, weights, clusters and covariates of all the rows, if there are any.
    upper
        None unless some event is known only to lie in an interval. Such a row has status 1, and
        its event came after `time` and no later than `upper`. In other rows the two are equal.
    factors
        Those that divide the rows into subgroups.
    """

    time: NDArray[np.float64]
    status: NDArray[np.uint8]
    entry: NDArray[np.float64] | None = None
    counts: NDArray[np.float64] | None = None
    input_log: InputLog = EMPTY_LOG
    causes: tuple[Any, ...] = ()
    groups: dict[Any, NDArray[np.intp]] | None = None
    design: Design | None = None
    upper: NDArray[np.float64] | None = None
    factors: tuple[Factor, ...] = ()

    def taken(self, rows: NDArray[Any]) -> "Observations":
        """Some of the rows, with no groups and no design."""
        time, status, entry, counts, input_log, causes, _, _, upper, _ = self
        entry = None if entry is None else entry[rows]
        counts = None if counts is None else counts[rows]
        upper = None if upper is None else upper[rows]
        return Observations(time[rows], status[rows], entry, counts, input_log, causes, upper=upper)

    def in_unit(self, given: str, wanted: str) -> "Observations":
        """The same rows, whose times were in the `given` unit."""
        entry, upper = (
            None if one is None else converted(one, given, wanted)
            for one in (self.entry, self.upper)
        )
        time = converted(self.time, given, wanted)
        design, log = self.design, self.input_log._replace(unit=wanted)
        if design and (events := design.recurrences):
            events = events._replace(time=converted(events.time, given, wanted))
            design = design._replace(recurrences=events)
        return self._replace(time=time, entry=entry, upper=upper, design=design, input_log=log)

    def by_group(self) -> dict[Any, "Observations"]:
        """Rows that have no groups are the one group None."""
        if self.groups is None:
            return {None: self}
        return {label: self.taken(rows) for label, rows in self.groups.items()}


def observations(
    given: DataArguments, check: Callable[..., Observations] | None = None
) -> Observations:
    """Check the data that a public function was given. `check` stands in for `_checked`."""
    check_options(given)
    if given.is_plain() and (clean := already_clean(given.time, given.event)):
        return clean
    if is_lazy(given.data):
        given = given._replace(data=collected(given.data, partial(_is_used, given)))
    rows = (check or _checked)(columns := _gathered(given), given)
    size, source = rows.time.size, given.time_unit
    tallies = [
        (x.argument, x.name, size) for x in columns.values() if x.argument in NAMED and x.name
    ]
    tallies += [(CONVERTED, source, size)] if source and source != given.results_unit else []
    if tallies:
        rows = rows._replace(input_log=rows.input_log.joined(InputLog(tallies=summed(tallies))))
    # Plain numbers are converted last, so that checks and messages see them as they were given.
    return rows.in_unit(source, given.results_unit) if source else rows


def real_values(x: Any, name: str) -> NDArray[np.float64]:
    """Check one column of finite numbers of either sign."""
    values = column(x, name)
    if values.missing is not None:
        raise refusal(f"{values.title} is missing", "Remove those rows.", values.missing)
    return finite(values)[0]


def check_options(given: DataArguments) -> None:
    if given.unit is not None or given.time_unit is not None:
        check_unit(given.unit, "unit")
        check_unit(given.time_unit, "time_unit")
    if not isinstance(missing := given.missing, str) or missing not in ("raise", "drop"):
        raise ValueError(f"missing must be 'raise' or 'drop', not {shown(missing)}.")


def already_clean(time: Any, event: Any) -> Observations | None:
    """A fast path for simulations. It returns None for anything that needs the full checks."""
    if type(time) is not np.ndarray or time.ndim != 1:
        return None
    if time.dtype is not _FLOAT or not time.flags.carray:
        if time.dtype.char not in "dfilq":
            return None
        time = time.astype(_FLOAT)
    if event is None:
        event = np.ones(time.size, _FLAG)
    elif type(event) is not np.ndarray or event.shape != time.shape:
        return None
    elif event.dtype is not _FLAG:
        if event.dtype.kind not in "bfiu":
            return None
        given, event = event, event.astype(_FLAG)
        if event.astype(given.dtype).tobytes() != given.tobytes():  # it is not all 0 and 1
            return None
    if not all_nonnegative(time):
        return None
    status = event.astype(_STATUS)
    warn_of_copies(time, status)
    return Observations(time, status)


def _is_used(given: DataArguments, name: str) -> bool:
    columns = given.time, *given.columns().values()
    listings = (list(one.values()) if isinstance(one, Mapping) else one for one in columns)
    sources = (one if isinstance(one, list | tuple) else [one] for one in listings)
    return telltale(name) or any(isinstance(s, str) and s == name for some in sources for s in some)


def _gathered(given: DataArguments) -> dict[str, Column]:
    """Read the arguments that were given into columns of one length."""
    time, data, others = given.time, given.data, given.columns()
    if given.event is not None and given.censored is not None:
        raise TypeError("Pass either event or censored, not both: each is the other's opposite.")
    columns = unbundled(time, others) or {"time": without_marks(column(time, "time", data))}
    for argument, source in others.items():
        if argument in SINGLE_COLUMNS:
            columns[argument] = column(source, argument, data)
        elif argument == "group":
            columns |= group_columns(source, data)
        else:
            columns |= design_columns(source, argument, data)
    size = columns["time"].values.size
    for other in columns.values():
        if other.values.size != size:
            raise ValueError(
                f"{columns['time'].title} has length {size:,} but {other.title} has length "
                f"{other.values.size:,}. Every column needs one value for each row."
            )
    warn_if_reordered(columns.values())
    return columns


def _checked(columns: dict[str, Column], given: DataArguments) -> Observations:
    """Check the values. Rows are dropped last, so that messages give the caller's positions."""
    data, unit, missing, spare = given.data, given.results_unit, given.missing, None
    bounds = intervals(columns, given) if "upper" in columns else None
    if bounds is None and data is not None and (name := columns["time"].name):
        warn_of_other_end(name, column_names(data), [one.name for one in columns.values()])
    stacked = data is not None and warn_of_stacking(data, columns)
    if "id" in columns:
        columns, spare = joined_records(columns)
    time, durations = times(columns, given, bool(bounds and bounds.durations))
    ends = outcomes(columns, given)
    ends = bounds.counted(ends) if bounds else ends
    entry, idle = entries(columns, time, durations, unit, missing)
    counts = nonnegative(columns["counts"])[0] if "counts" in columns else None
    if counts is not None and "weights" not in columns:
        warn_of_weights(columns["counts"], counts, bool(bounds and bounds.kinds.any()))
    needed = {role: one for role, one in columns.items() if one.argument != "by"}
    keep, tallies = complete_rows(needed, ends, idle, missing)
    lower = bounds.lower if bounds and bounds.are_real(keep, counts, given) else None
    dropped = 0 if keep is None else time.size - int(keep.sum())
    if spare is not None:
        spare = spare if keep is None else spare & keep
        keep = ~spare if keep is None else keep & ~spare
        tallies += [("joined", "a subject's values on other rows", int(spare.sum()))]
    tallies += ends.tallies(keep)
    arguments = {one.argument for one in columns.values()}
    group = None
    if "group" in arguments:
        group = crossed([one for one in columns.values() if one.argument == "group"])
    design = None if arguments.isdisjoint(DESIGN) else design_from(columns, keep)
    kept: NDArray[Any] | None = keep
    rows = Rows(time, ends.status, entry, group and group.values)
    if "id" in columns:
        first, last = spells(columns["id"], keep, rows, counts, "adjust" in arguments)
        if design is None:  # weights and the like may change between intervals, so keep those
            used = time.size if keep is None else int(keep.sum())
            tallies += [("joined", "a subject's later intervals", used - last.size)]
            kept = last
            if entry is not None:
                entry = entry.copy()
                entry[last] = entry[first]
    elif not stacked:
        rows = Rows(*(rows if keep is None else rows.taken(keep))[:4], design and design.clusters)
        warn_of_repeats(data, columns, slice(None) if keep is None else keep, rows)
    status = ends.status
    if kept is not None:
        time, status, entry, own = Observations(time, status, entry, counts).taken(kept)[:4]
    else:
        own = counts
    status, causes = indexed_causes(status, ends.causes) if ends.causes else (status, ())
    if group is not None and not time.size:
        raise DataError("There are no rows, and so no groups", "Pass at least one complete row.")
    input_log = log_of(given, dropped, durations, tallies)
    groups = None if group is None else rows_by_label(group, kept, counts)
    read = Observations(time, status.view(_STATUS), entry, own, input_log, causes, groups, design)
    if "by" in arguments:
        return read._replace(factors=factors_from(columns, keep, kept, missing))
    if lower is None:
        return read
    return read._replace(time=lower if kept is None else lower[kept], upper=time)


def log_of(given: DataArguments, dropped: int, durations: bool, tallies: list[Tally]) -> InputLog:
    """It adds the rows that were left out as the file was read."""
    if isinstance(given.data, Extract):
        tallies = tallies + [("left_out", *pair) for pair in given.data.left_out.items()]
    if not (dropped or durations or tallies):
        return EMPTY_LOG
    inputs = ((unique_name(), dropped),) if dropped else ()
    return InputLog(dropped, given.results_unit if durations else None, summed(tallies), inputs)


def times(
    columns: dict[str, Column], given: DataArguments, were_durations: bool = False
) -> tuple[NDArray[np.float64], bool]:
    """The rows' times, and whether they are durations, or were so before an earlier step."""
    time, durations = nonnegative(columns["time"], given.results_unit)
    durations |= were_durations
    if durations and given.time_unit:
        raise durations_refused(columns["time"])
    if given.results_unit != "days" and not (durations or given.time_unit) and time.size:
        warn(
            Message("`unit={!r}` is the unit of the results, but ", given.unit)
            + f"{columns['time'].title} holds plain numbers, so nothing was converted. "
            + Message("Say what they are in with `time_unit=`.")
        )
    return time, durations


def durations_refused(times: Column) -> TypeError:
    return TypeError(
        Message("`time_unit` says what plain numbers are in, but {} holds durations. ", times.title)
        + Message("Leave it out, and choose the unit of the results with `unit=`.")
    )


def entries(
    columns: dict[str, Column], time: NDArray[np.float64], durations: bool, unit: str, missing: str
) -> tuple[NDArray[np.float64] | None, NDArray[np.bool_] | None]:
    """The times of entry, and any rows that leave as they enter and are to be dropped."""
    if "entry" not in columns:
        return None, None
    entered, left = columns["entry"], columns["time"]
    entry, entry_durations = nonnegative(entered, unit)
    delayed = entered.present(left.present(entry > 0))
    if entry_durations != durations and delayed.any():
        raise TypeError(
            f"One of {left.title} and {entered.title} holds durations and the other plain numbers, "
            "whose unit is unknown. Give both in the same way."
        )
    idle = delayed & (entry >= time * (1 - SAME_TIME))
    if not idle.any():
        return entry, None
    late = idle & (entry * (1 - SAME_TIME) > time)
    if late.any():
        remedy = (
            "A subject must enter before leaving, with both times measured from the same origin. "
            "Correct or remove those rows."
        )
    elif missing == "raise":
        remedy = "Those rows have no time at risk. Correct them, or drop them with " + DROP + "."
    else:
        return entry, idle
    problem = f"{entered.title} is at or after {left.title}"
    raise refusal(problem, remedy, late if late.any() else idle, entry.__getitem__)
