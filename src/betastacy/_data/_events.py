"""Columns that say how follow-up ended: an event flag, a censoring flag or a cause."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from .._message import Message, mention, remedy
from ._arguments import DataArguments
from ._codes import Codes, as_list, code_key
from ._columns import Column
from ._factors import numbers_first
from ._input_log import Tally
from ._messages import DataError, listed, refusal

MAX_CAUSES = 255

_CENSORING_NAME = re.compile(
    r"(?<![a-z])(?<!no[nt].)(is|was|right|[a-z]{2,3}(?=cnsr))?"
    r"(cnsr|cens(or(ed|ing|ship)?)?)(fl|flag|ind)?(?![a-z])",
    re.IGNORECASE,
)
_SURVIVAL_NAME = re.compile(
    r"((is|still|patient)[\W_]?)?(alive|living|surviv(ed|or)|(event|disease|relapse)[\W_]?free)"
    r"(([\W_]at[\W_].*)|[\W_]*(flag|yn|y/n|\d+\w*))?\??",
    re.IGNORECASE,
)
_SYNONYMS = {"dead", "death", "deceased", "died", "expired"}, {"fail", "failed", "failure"}

_NAME_THE_EVENT = Message("Name the code that marks an event, or several, with `event_value=CODE`.")
_NAME_THE_CENSORED = Message("Name the code that means censored with `censor_value=CODE`.")
_PASS_AS_EVENT = Message(
    "If one of them marks an event, pass the column as `event=` and name the code."
)
_NEEDS_EVENT = " names a code of the event column, so pass that as event."
_EMPTY_THE_CELLS = remedy("blank_status", "make those cells empty")


class Outcomes(NamedTuple):
    """How each row's follow-up ended.

    Attributes
    ----------
    status
        0 if censored and 1 for an event; with competing risks, 1 + the index into `causes`.
    missing
        The rows for which that is not known, if there are any.
    codes, meanings
        Unless the column is plain 0/1, each row's index into the topics and names of its codes.
    censoring
        The codes that were read as censored.
    """

    status: NDArray[Any]
    missing: NDArray[np.bool_] | None = None
    codes: NDArray[Any] | None = None
    meanings: tuple[tuple[str, str], ...] = ()
    censoring: tuple[Any, ...] = ()
    causes: tuple[Any, ...] = ()

    def tallies(self, keep: NDArray[np.bool_] | None) -> list[Tally]:
        """How many of the kept rows have each code."""
        if self.codes is None:
            return []
        counts = np.bincount(self.codes if keep is None else self.codes[keep]).tolist()
        return [(*meaning, rows) for meaning, rows in zip(self.meanings, counts, strict=False)]


def outcomes(columns: Mapping[str, Column], given: DataArguments) -> Outcomes:
    """Read whichever of the `columns` holds the status."""
    event_value, censor_value = given.event_value, given.censor_value
    if "event" in columns:
        if event_value is None and censor_value is None:
            return _from_flag(columns["event"])
        return _from_named(Codes(columns["event"]), event_value, censor_value)
    if event_value is not None:
        raise TypeError(mention("event_value") + _NEEDS_EVENT)
    if "cause" in columns:
        return _from_cause(Codes(columns["cause"]), censor_value, given.causes_confirmed)
    if censor_value is not None:
        raise TypeError(mention("censor_value") + _NEEDS_EVENT)
    if "censored" in columns:
        return _from_censored(Codes(columns["censored"]))
    time = columns["time"]
    if time.open_ended is None:
        return Outcomes(np.ones(time.values.size, np.bool_), time.missing)
    rows, mark = time.open_ended
    meanings = ("events", f"times not {mark}"), ("censored", f"times {mark}")
    return Outcomes(~rows, time.missing, rows.view(np.uint8), meanings)


def indexed_causes(status: NDArray[Any], causes: tuple[Any, ...]) -> tuple[Any, tuple[Any, ...]]:
    """Keep only the causes that occur, and renumber them from 1."""
    seen = np.flatnonzero(np.bincount(status, minlength=1)[1:])
    if seen.size > MAX_CAUSES:
        raise DataError(
            f"cause has {seen.size:,} different codes, and the limit is {MAX_CAUSES}",
            "Check that it is the right column, or merge rare causes.",
        )
    return np.searchsorted(seen, status).astype(np.uint8), tuple(causes[i] for i in seen)


def _from_flag(column: Column) -> Outcomes:
    """A column of 0 and 1, or of yes and no. Any other coding is refused, never cast."""
    values, name, result = column.values, column.name or "", None
    if column.levels is None and values.dtype.kind in "biuf":
        ones = values == (True if values.dtype.kind == "b" else 1)  # which spares a cast
        known = values if column.missing is None else values[~column.missing]
        nonzero = np.count_nonzero(known)
        if nonzero == np.count_nonzero(column.present(ones)):
            result = Outcomes(ones, column.missing, censoring=(0,) if nonzero < known.size else ())
    if result is None:
        codes = Codes(column)
        flags = _flags(codes)
        if bad := [key for key, flag in flags.items() if flag not in (0, 1)]:
            advice = _NAME_THE_EVENT
            if _CENSORING_NAME.search(name):
                advice += Message(
                    " If 0 is the event and the rest are censored, pass it as `censored=`."
                )
            problem = f"{column.title} has the codes {codes.listed()}. It is not 0/1 or yes/no"
            raise refusal(problem, advice, codes.rows(bad))
        events = [key for key, flag in flags.items() if flag]
        _warn_of_unknown(codes, [k for k in flags if k not in events and codes.means_unknown(k)])
        _warn_of_labels(codes, events, _NAME_THE_EVENT)
        result = _read(codes, dict.fromkeys(events, 1))
    if _CENSORING_NAME.search(name):
        _warn_of_name(column, "like a censoring flag", "censored")
    elif _SURVIVAL_NAME.fullmatch(name):
        _warn_of_name(column, "for those with no event", "no event")
    return result


def _warn_of_name(column: Column, how: str, meaning: str) -> None:
    warn(
        f"{column.title} is named {how}, but 1 or yes was read as an event. If it means {meaning}, "
        + Message("pass it as `censored=`. If it means an event, confirm with `event_value=1`.")
    )


def _from_named(codes: Codes, event_value: Any, censor_value: Any) -> Outcomes:
    """With only `event_value`, all other codes are censored. With both, there may be no others."""
    censoring = _keys(codes, censor_value, "censor_value")
    rest = [key for key in codes.found if key not in censoring]
    if event_value is not None:
        events = _keys(codes, event_value, "event_value")
        _check_events_occur(codes, as_list(event_value), rest)
    elif len(rest) > 1 or any(key == 0 or codes.means_unknown(key) for key in rest):
        problem = f"{codes.title} has the codes {codes.listed(rest)} besides the censored ones"
        raise DataError(problem, _NAME_THE_EVENT)
    else:
        events = set(rest)
        if rest and not censoring & {*codes.found, None}:
            warn(
                f"{codes.title} never equals {listed(as_list(censor_value))}, so every row, with "
                f"the code {codes.listed()}, was read as an event. " + _NAME_THE_EVENT
            )
    if both := events & censoring:
        raise ValueError(
            Message("`event_value` and `censor_value` both name {}.", codes.listed(both))
        )
    others = [key for key in rest if key not in events]
    if others and censor_value is not None:
        neither = Message("neither `event_value` nor `censor_value`")
        raise refusal(
            Message("{} is {}, but {},", codes.title, neither, codes.listed(others)),
            "Add each code to the one that it belongs to. If a code means that the status is not "
            "known, " + _EMPTY_THE_CELLS + ".",
            codes.rows(others),
        )
    numeric = all(isinstance(key, float) for key in events) and not any(
        isinstance(codes.found.get(key), str) and codes.found[key].isalpha() for key in events
    )
    # Among numeric codes, a word is more often a note or a missing value than a code.
    suspect: set[Any] = {key for key in others if numeric and isinstance(key, str)}
    if len(others) > 1:  # by itself, any of these would be the code for censored
        suspect |= {-1, "u", "none"}
    _warn_of_unknown(codes, [k for k in others if k in suspect or codes.means_unknown(k)])
    _warn_of_labels(codes, events, Message("Check `event_value`."), chosen=True)
    if alike := [key for key in others for same in _SYNONYMS if key in same and events & same]:
        warn(
            f"{codes.title} also holds {codes.listed(alike)}, which was read as censored, though "
            "it seems to mean the event. "
            + Message("Add it to `event_value`, or confirm with `censor_value`.")
        )
    return _read(codes, dict.fromkeys(events, 1), blank=None in events | censoring)


def _from_censored(codes: Codes) -> Outcomes:
    """0 is an event, and 1, 2, ... are reasons for censoring."""
    flags = _flags(codes)
    if bad := _not_whole(flags):
        advice = Message(
            "Code an event as 0 or no, and a censored time as 1 or more, or yes. For other codes, "
            "pass it as `event=` and name them."
        )
        raise _not_codes(codes, bad, advice)
    events = [key for key, flag in flags.items() if not flag]
    if not events and len(flags) > 1:
        warn(
            f"{codes.title} has the codes {codes.listed()} and no 0, so every row was read as "
            "censored. " + _PASS_AS_EVENT
        )
    _warn_of_unknown(codes, [key for key in flags if codes.means_unknown(key)])
    _warn_of_labels(codes, events, _PASS_AS_EVENT)
    return _read(codes, dict.fromkeys(events, 1), plain=False)


def _from_cause(codes: Codes, censor_value: Any, confirmed: bool) -> Outcomes:
    """Every code that is not censored is a cause: a positive whole number, or a word."""
    censoring = {0.0} if censor_value is None else _keys(codes, censor_value, "censor_value")
    rest = [key for key in codes.found if key not in censoring]
    words = [key for key in rest if isinstance(key, str) and censor_value is not None]
    if 0 in rest:
        problem = f"{codes.title} has the code {codes.name(0)}, which cannot be a cause"
        raise DataError(problem, Message("If it means censored, add it to `censor_value`."))
    if bad := _not_whole({key: key for key in set(rest).difference(words)}):
        advice = f"Its codes are {codes.listed()}. " + _NAME_THE_CENSORED
        raise _not_codes(codes, bad, advice + " The others are then the causes.")
    blanks = None in censoring and codes.column.missing is not None
    if len(rest) == len(codes.found) > 1 and not (confirmed or blanks):
        warn(
            f"{codes.title} has the codes {codes.listed()} and no "
            f"{listed(as_list(0 if censor_value is None else censor_value))}, so no row was read "
            "as censored. "
            + _NAME_THE_CENSORED
            + remedy("confirm_causes", " If all are causes, confirm by naming them in shares.")
        )
    if not confirmed:
        _warn_of_unknown(codes, [k for k in rest if k != 9 and codes.means_unknown(k)], "a cause")
    _warn_of_labels(codes, rest, _NAME_THE_CENSORED, chosen=True)
    names = {key: codes.found[key].strip() if isinstance(key, str) else int(key) for key in rest}
    order = sorted(rest, key=lambda key: numbers_first(names[key]))
    ranks = {key: rank for rank, key in enumerate(order, 1)}
    read = _read(codes, ranks, blank=None in censoring, plain=False)
    return read._replace(causes=tuple(names[key] for key in order))


def _read(
    codes: Codes, events: Mapping[Any, int], *, blank: bool = False, plain: bool = True
) -> Outcomes:
    """Give each row its code's status. `blank` is whether an empty cell is a code."""
    keys = [*codes.found, None]
    place = {key: i for i, key in enumerate(keys)}
    index = np.array([place.get(key, 0) for key in codes.keys])[codes.index]
    status = np.array(
        [events.get(key, 0) for key in keys], np.min_scalar_type(max(events.values(), default=0))
    )
    result = Outcomes(
        status[index],
        None if blank else codes.column.missing,
        censoring=tuple(value for key, value in codes.found.items() if key not in events),
    )
    if plain and not (blank or codes.labels):
        spelled = (isinstance(v, str) and v.strip().isalpha() for v in codes.found.values())
        if all(key == (key in events) for key in codes.found) and not any(spelled):
            return result
    meanings = (("events" if key in events else "censored", codes.name(key)) for key in keys)
    return result._replace(codes=index, meanings=tuple(meanings))


def _keys(codes: Codes, given: Any, argument: str) -> set[Any]:
    if given is None:
        return set()
    if not (values := as_list(given)):
        raise ValueError(mention(argument) + " is empty. Give one code or more.")
    return set().union(*map(codes.named, values))


def _flags(codes: Codes) -> dict[Any, Any]:
    """Each code as a number. Labels of yes and no give 1 and 0, unless their codes are 0 and 1."""
    said = {key: code_key(codes.labels.get(key)) for key in codes.found}
    worded = all(said[key] in (0, 1) and codes.labels[key].isalpha() for key in said)
    answers = {key for key, label in codes.labels.items() if code_key(label) in (0, 1)}
    return said if worded and not answers <= {0, 1} else {key: key for key in codes.found}


def _check_events_occur(codes: Codes, wanted: list[Any], rest: list[Any]) -> None:
    absent = [value for value in wanted if not codes.named(value) & {*codes.found, None}]
    if absent:
        problem = f"{codes.title} never equals {listed(absent)}: its codes are {codes.listed()}"
        # With a single code, a study that has had no events yet is as likely as a slip.
        if len(absent) == len(wanted) and len(codes.found) > 1 and rest:
            no_events = Message(" If there were no events, name all the codes in `censor_value`.")
            raise DataError(problem, _NAME_THE_EVENT + no_events)
        if codes.found:
            warn(f"{problem}.")


def _not_whole(values: Mapping[Any, Any]) -> list[Any]:
    """The keys of the values that are not whole numbers from 0 up."""
    whole = (isinstance(v, float) and v >= 0 and v.is_integer() for v in values.values())
    return [key for key, fits in zip(values, whole, strict=True) if not fits]


def _not_codes(codes: Codes, bad: list[Any], advice: str) -> DataError:
    problem = f"{codes.title} is not a whole number from 0 up"
    return refusal(problem, advice, codes.rows(bad), codes.column.cell)


def _warn_of_unknown(codes: Codes, keys: list[Any], meaning: str = "censored") -> None:
    if keys:
        warn(
            f"{codes.title} also holds {codes.listed(keys)}, which was read as {meaning}. If it "
            "means that the status is not known, " + _EMPTY_THE_CELLS + "."
        )


def _warn_of_labels(
    codes: Codes, events: Collection[Any], advice: str, *, chosen: bool = False
) -> None:
    """Warn if value labels contradict how the codes were read.

    A user who has `chosen` the codes may mean to censor other deaths, or take "no" as the event.
    """
    if not codes.labels:
        return
    shared = {codes.labels[key].casefold() for key in events if key in codes.labels}
    wrong = []
    for key in codes.found:
        says, label = codes.label_says_event(key, answers=not chosen), codes.labels.get(key, "")
        if key in events and says is False:
            wrong.append(f"{codes.name(key)} was read as an event")
        elif key not in events and ((says and not chosen) or label.casefold() in shared):
            wrong.append(f"{codes.name(key)} was read as censored")
    if wrong:
        warn(f"The value labels of {codes.title} disagree: {', and '.join(wrong)}. " + advice)
