"""The library's messages, put in the command's terms."""

import os
import shlex
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TextIO

from .._message import Argument, Piece, Remedy, joined, message_of, pieces_of
from .._results._text import printable

# The library's argument foo_bar is the flag --foo-bar, unless it is here.
_FLAGS = {
    "background": "--life-table or --background",
    "breaks": "--precision-breaks",
    "by": "--subgroups",
    "compare": "--group",
    "covariates": "--cox",
    "cuts": "--backtest",
    "dates": "--by",
    "event_value": "--event",
    "horizon": "--plot-horizon",
    "interactions": "--interaction",
    "k": "--date-of-event",
    "kind": "--table-kind",
    "reference": "--reference-level",
    "splines": "--spline",
    "until": "--hazard-ratio-until",
    "values": "--precision",
    "year": "--table-year",
}


def flag(name: str) -> str:
    """The flag for an option, or for a summary such as ``bs.rmst``."""
    return "--" + name.removeprefix("bs.").replace("_", "-")


def na_option(name: str, word: str) -> str:
    """What a user types to make `word` missing in one column."""
    return f"--na {shlex.quote(f'{name}={word}')}"


def _drop_codes(column: str, codes: list[str]) -> str:
    flags = " ".join(na_option(column, code) for code in codes)
    return f"add {flags} --missing drop, or write the column in words"


# The command's words for each of the library's named remedies. {status} is the column of events.
REMEDIES: dict[str, str | Callable[..., str]] = {
    "blank_codes": "name a missing code with --na=CODE",
    "blank_status": "add --na {status}=CODE --missing drop",
    "censored_as_event": "in place of --censored use",
    "choose_endpoint": "the rows of one endpoint with --where COLUMN=VALUE, or analyse each "
    "with --endpoint COLUMN",
    "choose_pair": "Pick two with --where.",
    "confirm_causes": "",
    "count_events": "--recurrent with --id and --mean-count",
    "cut_factor": "Give a column of its ranges, chosen in advance.",
    "drop_codes": _drop_codes,
    "fill_event_times": "name that with --time, and this one with --follow-up",
    "fill_follow_up": "give the time at which each was last seen with --follow-up, as a column, a "
    "number or a date",
    "keep_na_group": " If NA is the name of a group, add --na ''.",
    "open_code": "name it with --na COLUMN=CODE",
    "sex_codes": "Say what codes mean, as in --sex-codes 1=male,2=female, or leave out --sex",
    "plain_unit": "Give theirs with --time-unit, if it is another.",
    "shares": "COLUMN=LEVEL=SHARE for all its levels",
    "subtract_start": "Name two columns of dates with --start and --end.",
    "terminal_codes": "Name its code, as in --terminal COLUMN=CODE.",
}


def with_flags(message: str, status: str) -> str:
    """A message as the command says it. `status` is the name of the column of events."""
    return "".join(_worded(piece, shlex.quote(status)) for piece in pieces_of(message))


def _worded(piece: Piece, status: str) -> str:
    if isinstance(piece, Remedy):
        words = REMEDIES[piece.name]
        return words(*piece.details) if callable(words) else words.format(status=status)
    if not isinstance(piece, Argument):
        return piece
    option = _FLAGS.get(piece.name) or flag(piece.name)
    values = [shlex.quote(value) for value in piece.values]
    if piece.name == "event_value":  # its codes go with the column, as in --event status=2
        values = [f"{status}={value}" for value in values]
    # After a space, a value such as -1e3 would be taken for a flag.
    return " ".join(f"{option}{'=' if v.startswith('-') else ' '}{v}" for v in values) or option


def explained(error: Exception, status: str) -> str:
    """What to tell the user about a failure."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, MemoryError):
        return "There is not enough memory. Lower --size, or ask for fewer summaries."
    return with_flags(joined([message_of(error), *getattr(error, "__notes__", ())]), status)


def say(kind: str, message: str) -> None:
    """Print one line on standard error. If that is closed, the run goes on without it."""
    if sys.stderr is None:
        return
    try:
        print(f"betastacy: {kind}: {printable(' '.join(message.split()))}", file=sys.stderr)
    except OSError:
        silence(sys.stderr)


def silence(stream: TextIO) -> None:
    """Discard a broken stream's output. Python flushes it at exit, and would print a traceback."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
