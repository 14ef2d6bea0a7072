"""The library's messages, put in the command's terms."""

import ast
import os
import re
import shlex
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TextIO

from .._data import DataError
from .._results._text import printable
from ._cells import na_option

_TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_KEYWORDS = "censored|event|prior|precision|entry|weights|cluster|strata|adjust|id|counts"
_STATUS_COLUMN = "\0"


def _as_flags(match: re.Match[str]) -> str:
    """``censor_value=[0, '']`` as ``--censor-value 0 --censor-value ''``."""
    try:
        given = ast.literal_eval(match[2])
    except (ValueError, SyntaxError):  # it only looked like one, in a quoted cell
        return match[0]
    flag = "--" + match[1].replace("_", "-")
    words = map(str, given if isinstance(given, list) else [given])
    return " ".join(f"{flag}{'=' if w.startswith('-') else ' '}{shlex.quote(w)}" for w in words)


def _as_missing(match: re.Match[str]) -> str:
    name = ast.literal_eval(match["name"] or "'adjust'")
    flags = " ".join(na_option(name, code) for code in match["codes"].split(", "))
    return f"{match['start']}add {flags} --missing drop, or write the column in words"


_REPHRASED: dict[str, Any] = {
    r"Subtract each subject's start date.*": "Name two columns of dates with --start and --end.",
    r"leave the cells empty if that is a code for missing": "name a missing code with --na=CODE",
    rf"(?P<start>^adjust(?: \(column (?P<name>{_TEXT})\))? holds (?P<codes>[-\d., ]+) in .*)"
    r"make them missing and drop those rows, or make the column categorical": _as_missing,
    r"make those cells empty": f"add --na {_STATUS_COLUMN}=CODE --missing drop",
    r"fill in the time at which each was last seen": "give the time at which each was last seen "
    "with --follow-up, as a column, a number or a date",
    r"fill them in from it": "name that with --time, and this one with --follow-up",
    r"pass the column as event= instead, with event_value=": "in place of --censored use "
    "event_value=",
    r"([Kk]eep the rows of one endpoint)\.": r"\1 with --where COLUMN=VALUE.",
    r"^group \(.* is missing in .*": r"\g<0> If NA is the name of a group, add --na ''.",
    r" If all are causes, confirm by naming them in shares\.": "",
    rf"\b(censor_value|id|cluster)=({_TEXT}|\[(?:(?:{_TEXT}|-?[\d.]+), )*''\])": _as_flags,
    r"\bcensor_value\b=?(?=CODE)": "--censor-value ",
    r"\bcensor_value\b": "--censor-value",
    r"\bevent_value=": f"--event {_STATUS_COLUMN}=",
    r"\bevent_value\b": "--event",
    r"\b(missing|method|interval|target|unit)=[\"']([\w-]+)[\"']": r"--\1 \2",
    rf"\b({_KEYWORDS})=(?=[ .,]|$)": r"--\1",
    r"\bm=[\"']?(\w+)[\"']?": r"--m \1",
    r"\bbs\.(rmst|survival)\b": r"--\1",
    r"^(adjust|strata|target)\b": r"--\1",
    r" Pick a pair, as in .*": " Pick two with --where.",
    r"^horizon\b": "--plot-horizon",
    r"^breaks\b": "--precision-breaks",
    r"\bgrid_size\b": "--grid-size",
    r"^(size|level|margin|workers|reference|given|m|precision)\b(?= must| is| names)": r"--\1",
}


def say(kind: str, message: str) -> None:
    """Print one line on standard error. If that is closed, it must not cost the results."""
    if sys.stderr is None:
        return
    try:
        print(f"betastacy: {kind}: {printable(' '.join(message.split()))}", file=sys.stderr)
    except OSError:
        silence(sys.stderr)


def silence(stream: TextIO) -> None:
    """Python flushes a stream again at exit, and would report its failure with a traceback."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def in_options(message: str, column: str = "COLUMN") -> str:
    """Name options where `message` names keyword arguments. `column` holds the status."""
    message = message.replace(_STATUS_COLUMN, " ")
    for pattern, replacement in _REPHRASED.items():
        message = re.sub(pattern, replacement, message)
    return message.replace(_STATUS_COLUMN, shlex.quote(column))


def explained(error: Exception, column: str) -> str:
    """What to tell the user about a failure."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, MemoryError):
        return "There is not enough memory. Lower --size, or ask for fewer summaries."
    return in_options(" ".join([str(error), *getattr(error, "__notes__", ())]), column)


def in_file(error: DataError, place: Callable[[int], str], doubt: str) -> ValueError:
    """`error` with the file's own places for rows, and any `doubt` about the rows that it names."""
    relevant = any(re.search(rf"{place(row)}\b", doubt) for row in error.rows)
    return ValueError(f"{error.located(place)} {doubt if relevant else error.remedy}")
