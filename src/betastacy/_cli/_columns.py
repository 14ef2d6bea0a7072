"""From the options and the file to the arguments of a fit."""

import hashlib
import math
import re
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .._data import DataArguments, DataError, listed, observations, refusal, shown
from .._data._amounts import is_padded
from .._data._columns import BLANK, Categorical, Extract, OpenEnded
from .._data._covariates import FEW_LEVELS
from .._data._factors import factorised
from .._data._groups import group_labels
from .._data._intervals import OPEN_ENDS, warn_of_other_end
from .._data._missing import DROP
from .._data._numbers import PLUS, number
from .._data._reconstruct import reconstruct
from .._data._repeats import telltale
from .._data._units import SECONDS_IN
from .._errors import warn
from . import _cells
from ._adam import time_unit, warn_of_flags
from ._cells import Missing, OwnMissing
from ._dates import constant_date, dates, looks_like_date, warn_of_compact_dates
from ._design import rejoin_names
from ._files import read_table
from ._files._packing import file_content
from ._files._table import AbsentColumnError, RawTable, Request, folded
from ._numbers import numbers
from ._options import shows_progress, split_name
from ._selection import labelled_totals, located, select, unlabelled_totals
from ._wording import flag, na_option

MAX_GROUPS = 1000

_EVERYONE = {"all-male": "male", "all-female": "female"}
_STATUS = ("event", "censored", "cause")
# The initials or the name of a region or a country, or the name of such a column.
_PLACE = re.compile(
    r"^[A-Z]{2,5}$|(?i:region|countr|continent|geo|market|europ|asia|africa|americ)"
)
_SAMPLED_CELLS = 5000  # are enough to show what kind of values a covariate has


class Columns(NamedTuple):
    """Keyword arguments for `fit` or its relatives.

    Attributes
    ----------
    table
        Where each row stands in the file. It no longer has the cells.
    unit, filled
        The unit of the results, if it is known, and how many times came from --follow-up.
    people
        For a life table, what `_people` returns.
    factors, lost
        The columns of --subgroups, and the rows that --lost marks for --tipping-point.
    """

    arguments: dict[str, Any]
    table: RawTable
    unit: str | None
    filled: int
    people: Any
    factors: dict[str, Categorical]
    lost: Any

    def kept(self, **changed: Any) -> Any:
        """The observations, dropped and joined as the fit's are. It is the fit that warns."""
        given = {name: one for name, one in self.arguments.items() if name != "target"}
        with located(self.table), warnings.catch_warnings(action="ignore"):
            return observations(DataArguments(**given | changed))


class Source(NamedTuple):
    """A file's cells, what --na makes missing, and its SHA-256 if a report needs that."""

    table: RawTable
    na: OwnMissing
    checksum: str | None


def read_file(options: Namespace) -> Source:
    """Read the columns that `options` name."""
    request = _request(options)
    content = file_content(options.file)
    digest = hashlib.sha256(content).hexdigest() if options.report else None
    try:
        table = read_table(content, request)
    except AbsentColumnError as error:
        if not rejoin_names(options, error.header):
            raise
        table = read_table(content, _request(options))
    del content
    if not table.rows.size:
        if options.group or not options.prior:
            raise ValueError("The file has a header but no rows of data.")
        warn("The file has no rows of data, so the summary is of the prior.")
    return Source(table, _own_missing(options.na or [], list(table.columns)), digest)


def read_columns(options: Namespace) -> Columns:
    """Read, choose and convert the rows of a file that is not split into endpoints."""
    source = read_file(options)
    select(source.table, options, source.na)
    return converted(options, source)


def converted(options: Namespace, source: Source) -> Columns:
    """Convert each column as its option needs. The library checks the values."""
    table, na, _ = source
    warn_of_flags(table, options)
    with located(table):
        people = options.life_table and _people(_Converter(table, options, na))
        converter = _Converter(table, options, na)
        arguments = converter.arguments()
        arguments = _rebuilt(converter) if options.traced else arguments
        factors = {name: converter.factor(name) for name in options.subgroups or ()}
    lost = (
        _cells.matching(table, options.lost, [options.lost_value]) if options.lost_value else None
    )
    if options.date_format and not table.dated:
        warn("--date-format was not used, as no covariate or column of --where was read as dates.")
    if totals := labelled_totals(table) or unlabelled_totals(table, converter.times):
        warn(totals)
    table.columns.clear()  # the text may be many times the size of the arrays made from it
    return Columns(arguments, table, converter.unit, converter.filled, people, factors, lost)


def arms(options: Namespace, source: Source) -> list[Any]:
    """The labels of the groups that have rows."""
    read = _Converter(source.table, options, source.na)
    with warnings.catch_warnings(action="ignore"):  # they come again when the rows are converted
        return group_labels(options.group, {name: read.groups(name) for name in options.group})


def _rebuilt(read: "_Converter") -> dict[str, Any]:
    options = read.options
    at_risk: Any = {number(time): number(count) for time, count in options.at_risk.items()}
    rows = reconstruct(read.times, read.numbers(options.traced), at_risk, options.total_events)
    warn(f"The patients were rebuilt from the curve: {repr(rows)[1:-1]}.")
    return dict(rows) | {name: read.given.get(name) for name in ("time_unit", "unit")}


def _people(read: "_Converter") -> tuple[Any, Any, Categorical | None]:
    """For each row, its subject's first row, least age and sex, from any of that subject's rows."""
    options, table, size = read.options, read.table, read.table.rows.size
    ids = read.identities(options.id).codes if options.id else np.arange(size)
    _, firsts, subjects = np.unique(ids, return_index=True, return_inverse=True)
    ages, sexes = np.full(size, np.nan), np.full(size, -1)
    given = read.numbers(options.age) if "age" in read.names else number(options.age)
    np.fmin.at(ages, subjects, given)
    sex = Categorical(np.zeros(size, np.intp), [_EVERYONE.get(options.sex)])
    sex = read.labels(options.sex) if "sex" in read.names else sex
    np.maximum.at(sexes, subjects, sex.codes)
    if (lacking := (np.isnan(ages) | (sexes < 0))[subjects]).any():
        problem = "the age or the sex for the life table is missing"
        if options.missing == "raise" or lacking.all():
            raise refusal(problem, "Fill them in, or drop those rows with " + DROP + ".", lacking)
        table.leave_out(lacking, problem)
        return _people(read)
    words = [(options.sex_codes or {}).get(word, word) for word in sex.categories]
    return firsts[subjects], ages[subjects], options.sex and Categorical(sexes[subjects], words)


def _request(options: Namespace) -> Request:
    wanted = [name for some in column_roles(options).values() for name in some]
    return Request(
        list(dict.fromkeys(wanted + [name for name, _, _ in options.where or ()])),
        options.encoding,
        options.separator,
        options.sheet,
        [span for spans in options.skip_rows or () for span in spans],
        shows_progress(options),
    )


def is_constant(follow_up: str) -> bool:
    """Whether --follow-up is a date or a number, and not the name of a column."""
    return looks_like_date(follow_up) or math.isfinite(number(follow_up))


class _Converter:
    """Converts each column as its role needs. `data` holds it under the name for messages."""

    def __init__(self, table: RawTable, options: Namespace, na: OwnMissing) -> None:
        self.table, self.options, self.na = table, options, na
        self.names = names = column_roles(options)
        self.data = Extract(table.left_out)
        self.data.update({name: cells for name, cells in table.columns.items() if telltale(name)})
        self.given: dict[str, Any] = {"data": self.data, "missing": options.missing}
        self.times: Any = None
        if options.lost_value:  # for which --lost is no argument of the fit
            names.pop("lost", None)
        self.unit: str | None = None
        self.filled = 0
        self.used = {
            n for role in ("group", "strata", "adjust", "cox") for n in names.get(role, ())
        }

    def arguments(self) -> dict[str, Any]:
        self._set_times()
        for role, convert in _CONVERTERS.items():
            if role in self.names and role not in self.given:
                # A column of clusters that is also a group or a covariate is read as that.
                names = [n for n in self.names[role] if role != "cluster" or n not in self.used]
                self.data.update({name: convert(self, name) for name in names})
                several = isinstance(getattr(self.options, role), list)
                self.given[role] = self.names[role] if several else self.names[role][0]
        return self.given

    def missing(self, name: str, usual: Iterable[str] = _cells.MISSING_FIGURES) -> Missing:
        options = self.options
        if options.upper and name in (options.time, options.end, options.upper):
            # An open end is a finding, so a cell such as ? or #REF! is not taken for one.
            usual = OPEN_ENDS["upper" if name == options.upper else "time"]
            usual = {*usual, "0"} if name == options.end else usual
        return _cells.missing_in(self.table, name, self.na, usual)

    def numbers(self, name: str) -> Any:
        return numbers(self.table, name, self.options.decimal, self.missing(name))[0]

    def status(self, name: str) -> Any:
        """A column of events, censoring flags or causes. Also passes on the codes named for it."""
        marked = (events := self.options.event_value) is not None
        named = {"event_value": [events] * marked, "censor_value": self.options.censor_value}
        found: list[int | str] = []
        for argument, words in named.items():
            if codes := [c for w in words or () for c in _cells.codes_named(self.table, name, w)]:
                self.given[argument] = [BLANK if code == "" else code for code in codes]
                found += codes
        if "" in found and not self.options.censor_value:
            raise ValueError(f"--event {name}={events} lacks a code after the = or a comma.")
        read = _cells.codes(self.table, name, self.missing(name, _cells.MISSING_VALUES), found)
        if None in self.na and marked:
            # After --na TEXT, a - or NA is a code if nothing else could mean censored.
            plain = _cells.codes(self.table, name, self.missing(name, ()), found)
            events_only = {*map(folded, read.categories)} <= {"", *map(folded, found)}
            if events_only and len({*plain.categories} - {*read.categories}) == 1:
                return plain
        return read

    def enrolled(self, name: str) -> Any:
        if math.isfinite(number(self.options.now)):
            try:
                return self.numbers(name)
            except DataError as error:  # the forecast asks for --now as a date
                if not error.advises("subtract_start"):
                    raise
        return dates(self.table, {name: self.missing(name)}, self.options.date_format)[name]

    def terminal(self, name: str) -> Any:
        found = []
        if (word := self.options.terminal_value) is not None:
            found = self.given["terminal_value"] = _cells.codes_named(self.table, name, word)
        return _cells.codes(self.table, name, self.missing(name, _cells.MISSING_VALUES), found)

    def groups(self, name: str) -> Any:
        """NA may be a group, so here the user's spellings replace the usual ones."""
        usual = () if self.na.keys() & {name, None} else _cells.MISSING_LABELS
        missing = self.missing(name, usual)
        read = _cells.labels(self.table, name, missing, 2 * MAX_GROUPS)
        return self._warned_of_na(name, read, missing) if self.options.missing == "drop" else read

    def labels(self, name: str) -> Any:
        missing = self.missing(name, self._usual(name, _cells.MISSING_LABELS))
        return self._warned_of_na(name, _cells.labels(self.table, name, missing), missing)

    def factor(self, name: str) -> Any:
        """Numbers with no labels may be measurements, of which the library takes only a few."""
        declared = name in self.table.labels or name in self.table.categorical
        return self.labels(name)._replace(declared=declared)

    def identities(self, name: str) -> Any:
        """Subjects or clusters. --na 999 applies to them only if it names the column."""
        missing = Missing(self.na.get(name, []), self._usual(name, _cells.MISSING_VALUES))
        return self._warned_of_na(name, _cells.identities(self.table, name, missing), missing)

    def covariate(self, name: str) -> Any:
        """Labelled codes are categories. Text that is neither numbers nor dates is left to the
        library, which knows of units and of padded codes."""
        table, options, missing = self.table, self.options, self.missing(name)
        cells, known = table.columns[name], _cells.value_labels(table, name)
        words = set(_cells.distinct(cells)[1]) - {""} if known else set()
        if name in table.categorical or (known and 2 * len(words & known.keys()) >= len(words)):
            return self.labels(name)
        some = _cells.distinct(cells[:: cells.size // _SAMPLED_CELLS + 1])[1]
        some = [word for word in some if word not in missing]
        dated = 2 * sum(math.isnan(number(w)) and looks_like_date(w) for w in some) > len(some)
        if dated and (cells.dtype.kind == "M" or not _has_few_values(cells)):
            return dates(table, {name: missing}, options.date_format)[name]
        try:
            values = numbers(table, name, options.decimal, missing, covariate=True)[0]
        except DataError as error:
            few = _has_few_values(cells)
            if 2 * error.count < table.rows.size and not few:
                raise
            return self.labels(name)._replace(declared=few)
        if cells.dtype.kind in "SO" and is_padded(some):
            return _cells.labels(table, name, missing)._replace(declared=False)
        return values

    def _usual(self, name: str, usual: Iterable[str]) -> Iterable[str]:
        """After --na COLUMN= with nothing more, NA and the like are names."""
        return () if "" in self.na.get(name, []) + self.na.get(None, []) else usual

    def _warned_of_na(self, name: str, read: Categorical, missing: Missing) -> Categorical:
        """Say that NA was read as missing, if that stops the run or it may be North America."""
        if read.codes.min(initial=0) >= 0 and None not in read.categories:
            return read
        words = _cells.distinct(self.table.columns[name])[1]
        usual = missing.words - missing.own - {""}
        lost = [word for word in words if word.casefold() in usual]
        may_be_name = any(map(str.isalpha, lost)) and (
            "" in words or any(_PLACE.search(word) for word in [name, *words] if word not in lost)
        )
        if lost and (self.options.missing == "raise" or may_be_name):
            warn(
                f"Column {shown(name)} has {listed(lost)}, which was read as missing. If it is a "
                f"name, add {na_option(name, '')}."
            )
        return read

    def _set_times(self) -> None:
        options, name = self.options, self.options.time
        if name is None:
            name = f"{options.end} - {options.start}"
            times, rest = self._between_dates()
            marked = np.zeros(times.size, np.bool_)
        else:
            times, marked = numbers(
                self.table, name, options.decimal, self.missing(name), marks=True
            )
            warn_of_compact_dates(name, times)
            rest = self.numbers(options.follow_up) if "follow_up" in self.names else None
        mark = PLUS
        if options.follow_up is not None:
            times, filled = _filled(times, rest, options, "follow_up" in self.names)
            mark = f"{PLUS} or from --follow-up" if marked.any() else "from --follow-up"
            marked, self.filled = marked | filled, int(filled.sum())
        open_ended = marked.any() or options.follow_up is not None
        self.given["time"], self.times = name, times
        self.data[name] = OpenEnded(times, marked, mark) if open_ended else times
        timed = times.dtype.kind == "m"
        if timed and options.time_unit:
            raise ValueError("--time-unit is for plain numbers. Dates and durations are in --unit.")
        plain = None if timed else time_unit(self.table, options)
        if options.unit and not (timed or plain):
            raise ValueError(
                "--unit is the unit of the results, but the times are plain numbers. Say what "
                "they are in with --time-unit."
            )
        self.given |= {"time_unit": plain, "unit": options.unit}
        self.unit = options.unit or ("days" if timed else plain)
        if options.upper:
            return
        used = set(_request(options).wanted) - {options.start}
        warn_of_other_end(options.time or options.end, self.table.columns, used)
        if not (open_ended or self.names.keys() & _STATUS):
            warn("There is no --event, --censored or --cause, so every row was read as an event.")

    def _between_dates(self) -> tuple[Any, Any]:
        """From the start to the end, and to the date of --follow-up if that is one."""
        options, table = self.options, self.table
        roles = "start", "end", "upper", "entry", "follow_up"
        dated = [name for role in roles for name in self.names.get(role, ())]
        missing = {name: self.missing(name) for name in dated}
        last = options.follow_up
        if last is not None and last not in missing and looks_like_date(last):
            table.columns["--follow-up"] = constant_date(last, table.rows.size)
            last, missing["--follow-up"] = "--follow-up", Missing()
        found = dates(table, missing, options.date_format)
        if options.forecast:
            self.given["enrolled"], self.data[options.start] = options.start, found[options.start]
        start, entered = found[options.start], options.entry
        if options.id and not entered:  # time counts from the start of a subject's first interval
            subjects = self.identities(options.id).codes
            first = np.full(subjects.max(initial=0) + 1, np.datetime64("NaT", "us"))
            np.fmin.at(first, subjects, start)
            start = np.where(np.isnat(start), first[subjects], start)  # it may be on another row
            if (start > first[subjects]).any():
                start, entered = first[subjects], options.start
        if entered:
            self.given["entry"] = f"{entered} - {options.start if options.entry else 'the first'}"
            self.data[self.given["entry"]] = found[entered] - start
        if options.upper:
            self.given["upper"] = f"{options.upper} - {options.start}"
            self.data[self.given["upper"]] = found[options.upper] - start
        return found[options.end] - start, found[last] - start if last in found else None


# How the column of each option is read. An option has the name of the fit's argument.
_CONVERTERS: dict[str, Callable[[_Converter, str], Any]] = {
    "terminal": _Converter.terminal,  # before the events, whose column it may share
    **dict.fromkeys(_STATUS, _Converter.status),
    "cox": _Converter.covariate,  # before the group, which it may name too
    "group": _Converter.groups,
    "upper": _Converter.numbers,
    "entry": _Converter.numbers,
    "counts": _Converter.numbers,
    "cost": _Converter.numbers,
    "enrolled": _Converter.enrolled,
    "lost": _Converter.labels,
    "id": _Converter.identities,
    "cluster": _Converter.identities,
    "weights": _Converter.numbers,
    "strata": _Converter.labels,
    "adjust": _Converter.covariate,
}
_ROLES = "time", "start", "end", "follow_up", *_CONVERTERS, "age", "sex", "traced", "subgroups"


def column_roles(options: Namespace) -> dict[str, list[str]]:
    """The columns that each option names."""
    names = {}
    for role in _ROLES:
        if (given := getattr(options, role)) is not None:
            names[role] = list(dict.fromkeys(given)) if isinstance(given, list) else [given]
    if options.endpoint:
        names["endpoint"] = [options.endpoint]
    if options.follow_up and is_constant(options.follow_up):
        del names["follow_up"]
    if options.age and math.isfinite(number(options.age)):
        del names["age"]
    if options.sex in _EVERYONE:
        del names["sex"]
    roles: dict[str, str] = {}
    regressors = [*options.cox, *names.get("strata", ())] if options.cox else []
    for role, name in ((flag(r), name) for r in names for name in names[r]):
        if not folded(name):
            raise ValueError(f"{role} needs the name of a column.")
        shares = role == "--cluster" or (role == "--group" and name in regressors)
        shares |= role in ("--age", "--sex") and roles.get(name) not in ("--time", "--entry")
        shares |= role == "--subgroups" and roles.get(name) in ("--strata", "--adjust")
        shares |= role == "--lost" and bool(options.lost_value)
        shares |= role == "--terminal" and name == options.event and bool(options.terminal_value)
        if not shares and (other := roles.setdefault(name, role)) != role:
            raise ValueError(f"{other} and {role} both name the column {shown(name)}.")
    return names


def _has_few_values(cells: Any) -> bool:
    """Whether there are few enough for categories, such as grades or batches."""
    return len(factorised(cells)[1]) <= FEW_LEVELS


def _filled(times: Any, rest: Any, options: Namespace, by_row: bool) -> tuple[Any, Any]:
    """The times with their gaps filled from `rest`, or else with the number of --follow-up."""
    gaps = np.isnan(times)
    if rest is None:
        if not math.isfinite(last := number(options.follow_up)):
            raise ValueError("--follow-up is a date, so it needs --start and --end, not --time.")
        rest = np.full(times.size, last)
        if times.dtype.kind == "m":
            rest = _cells.durations(rest * SECONDS_IN[options.unit or "days"])
    if (rest.dtype.kind == "m") == (times.dtype.kind == "m"):
        if not by_row and gaps.any() and (late := np.count_nonzero(times > rest)):
            warn(
                f"--follow-up {options.follow_up} comes before the end of {late:,} of the other "
                "rows. It should be when observation ended, in the unit of the times."
            )
        if by_row and not gaps.any() and (rest > times).any():
            name = options.time or options.end
            warn(
                f"--follow-up was not used, as no cell of {shown(name)} is empty. If some value "
                f"there stands for no event, add {na_option(name, 'CODE')}."
            )
        return np.where(gaps, rest, times), gaps & ~np.isnan(rest)
    if gaps.all():
        return rest, ~np.isnan(rest)
    if np.isnan(rest).all():
        return times, np.zeros_like(gaps)
    raise ValueError(
        "One of --time and --follow-up holds durations and the other plain numbers, whose unit is "
        "unknown. Give both in the same way."
    )


def _own_missing(given: list[str], names: list[str]) -> OwnMissing:
    """The words of --na for each column, with those for all of them under None."""
    own: OwnMissing = {}
    for word in given:
        column, rest = split_name(word)
        if re.search(r",(?! |0*$)", word):
            warn(f"--na {word} was read as one value. For several, give --na for each.")
        matches = [name for name in names if rest is not None and folded(name) == folded(column)]
        if rest is not None and column and not matches:
            warn(f"--na {word} names none of the columns in use, so it was read as one spelling.")
        for name in matches:
            own.setdefault(name, []).append(rest or "")
        if not matches:
            own.setdefault(None, []).append(word)
    return own
