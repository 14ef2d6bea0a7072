"""``--history``: earlier subjects, from a second file or a saved fit, borrowed from robustly."""

import os
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import betastacy as bs

from .._data import listed, shown
from .._data._input_log import TITLES, InputLog, in_words
from .._errors import warn
from .._message import message_of
from .._storage import is_saved
from .._storage._staging import is_same_file
from . import _priors
from ._columns import is_constant, read_columns
from ._files._packing import FileError
from ._files._table import AbsentColumnError, folded
from ._options import output_files
from ._selection import located


def borrowed(options: Namespace, labels: Sequence[Any]) -> dict[Any, Any]:
    """The earlier fit of each of the groups that borrow. With no groups, the label is None."""
    if options.group and not options.prior_for:
        raise ValueError("--history needs --prior-for, to name the group that it describes.")
    with second_file(options, "--history", options.history):
        fits = _saved(options) if is_saved(options.history) else _fits(options)
        # The summary tells only how the new file was read.
        input_log = next(iter(fits.values()))._input_log
        if input_log.dropped:
            warn(f"rows dropped for missing values: {input_log.dropped:,}.")
        if left_out := input_log.commentary().facts.get(TITLES["left_out"]):
            warn(f"also left out: {left_out}.")
        return {label: _own(fits, label) for label in labels}


def robust(options: Namespace, fit: Any) -> bs.Mixture:
    """The prior that borrows from an earlier fit."""
    return bs.Mixture.robust(fit, *(() if options.robust is None else (options.robust,)))


def warn_of_mismatch(options: Namespace, old: InputLog, new: InputLog, timed: bool) -> None:
    """Warn if the two files, which are read with the same options, differ in units or codes.

    `timed` is whether the new times have a unit of their own.
    """
    if timed != bool(old.unit):
        plain = f"the times in {options.history}" if timed else "the new times"
        warn(
            f"Only one file has dates or durations, or a stated unit, so {plain} were taken to "
            f"be in {new.unit or old.unit}. If they are not, give both files' times in one unit."
        )
    if options.event_value and not options.censor_value and not is_saved(options.history):
        known = {what.casefold() for topic, what, _ in new.tallies if topic == "censored"} or {"0"}
        censored = {what: rows for topic, what, rows in old.tallies if topic == "censored"}
        if odd := {what: rows for what, rows in censored.items() if what.casefold() not in known}:
            warn(
                f"In {options.history}: read as censored, but not among the new data's codes: "
                f"{in_words(odd)}. Check that both files code the status alike, and confirm with "
                "--censor-value."
            )


@contextmanager
def second_file(options: Namespace, option: str, path: str) -> Iterator[None]:
    """Check the file that an option reads, and name it in the block's errors and warnings."""
    _check(options, option, path)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", bs.BetaStacyWarning)
            yield
    except FileError as error:
        raise ValueError(f"{option} {error}") from error
    except ValueError as error:
        raise ValueError(f"{option} {path}: " + message_of(error)) from error
    finally:
        for warning in caught:
            warn(f"In {path}: " + message_of(warning.message))


def _check(options: Namespace, option: str, path: str) -> None:
    if path == "-":
        raise ValueError(f"{option} needs the name of a file, and cannot read standard input.")
    os.stat(path)  # so that an absent file is not taken for an absent column
    outputs = {f"also the file of {flag}": other for flag, other in output_files(options).items()}
    for role, other in {"the file of new data": options.file, **outputs}.items():
        if other and is_same_file(other, path):
            raise ValueError(f"{option} {path} is {role}. Use two files.")


def _saved(options: Namespace) -> dict[Any, Any]:
    """The models that `bs.save` wrote."""
    if options.prior or options.precision:
        raise ValueError("A saved fit has its own prior. Leave out --prior and --precision.")
    try:
        thing = bs.load(options.history)
    except ValueError as error:
        raise FileError(str(error)) from error
    fits = dict(thing) if isinstance(thing, bs.Groups | dict) and thing else {None: thing}
    if not all(isinstance(one, bs.BetaStacy) for one in fits.values()):
        kind = "Mixture" if isinstance(thing, bs.Mixture) else type(thing).__name__
        raise ValueError(
            f"It holds {kind}, not plain fits alone. Save the result of bs.fit or bs.fit_groups "
            "by itself, with no mixture or adjustment."
        )
    if None not in fits and not options.group:
        raise ValueError(
            f"It holds the groups {listed(list(fits))}. Choose with --group and --prior-for, or "
            "save one of them by itself."
        )
    return fits


def _fits(options: Namespace) -> dict[Any, Any]:
    """Fit the earlier file. It is read as the new one is, but may lack its column of groups."""
    prior = _priors.prior(Namespace(**{**vars(options), "robust": None}))
    earlier = Namespace(**{**vars(options), "file": options.history})
    try:
        columns = read_columns(earlier)
    except AbsentColumnError as error:
        if not earlier.group:
            raise
        warn(f"{error} So every row was borrowed, whatever its group.")
        earlier.group = None
        columns = read_columns(earlier)
    if columns.filled and is_constant(options.follow_up):
        warn(
            f"--follow-up {options.follow_up} also served for this file's rows with no end "
            f"({columns.filled:,}). If their follow-up stopped at another time, give it as a "
            "column in both files."
        )
    with located(columns.table):
        if earlier.group:
            return dict(bs.fit_groups(**columns.arguments, prior=prior))
        return {None: bs.fit(**columns.arguments, prior=prior)}


def _own(fits: dict[Any, Any], label: Any) -> Any:
    """The earlier subjects with this label, or all of them if they have no labels."""
    if None in fits:
        return fits[None]
    matches = (
        [label] if label in fits else [g for g in fits if folded(str(g)) == folded(str(label))]
    )
    if len(matches) != 1:
        raise ValueError(
            f"There is no group {shown(label)} to borrow from, only {listed(list(fits))}. Give it "
            "the same label in both files or, to borrow from every row, remove that column."
        )
    return fits[matches[0]]
