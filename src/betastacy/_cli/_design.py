"""The options for strata, weights, clusters and covariates."""

import argparse
import csv
import io
import os
import re
from collections.abc import Sequence
from typing import Any, BinaryIO

from .._results._balance import Balance
from .._results._text import inert
from ._files import folded

_BARE_COMMA = re.compile(r",(?! )(?![^()]*\))(?![^][]*\])")  # and not in brackets
_FILE_ENDING = re.compile(r".*\.(csv|tsv|txt|xlsx?|ods|json|parquet|sav|dta|xpt|rds|gz|zip)", re.I)


class _Names(argparse.Action):
    """Columns, apart by spaces or bare commas. A last word that names a file is FILE."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        if len(values) > 1 and "file" not in namespace and _is_file(values[-1]):
            namespace.file = values.pop()
        names = [name for word in values for name in _BARE_COMMA.split(word) if name] or [""]
        earlier = getattr(namespace, self.dest) or []
        if self.dest == "cluster":  # a second one replaces the first
            if earlier and earlier != names:
                namespace.repeated[option] = None
            earlier = []
        setattr(namespace, self.dest, earlier + names)


def _is_file(word: str) -> bool:
    exists = os.path.exists(word) and not os.path.isdir(word)  # it may be a pipe
    return word == "-" or exists or bool(_FILE_ENDING.fullmatch(word))


def rejoin_names(options: argparse.Namespace, header: Sequence[str]) -> bool:
    """Put together the names that were split at a comma of their own. True if there were any."""
    known, changed = set(map(folded, header)), False
    for option in "strata", "cluster", "adjust":
        pieces, names = list(getattr(options, option) or ()), []
        while pieces:
            runs = (k for k in range(len(pieces), 1, -1) if folded(",".join(pieces[:k])) in known)
            count = next(runs, 1)
            names.append(",".join(pieces[:count]))
            pieces, changed = pieces[count:], changed or count > 1
        setattr(options, option, names or None)
    return changed


def add_design(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("adjusting").add_argument
    several: dict[str, Any] = {"metavar": "COLUMN", "nargs": "+", "action": _Names}
    add("--strata", **several, help="standardise each group over the same strata")
    add("--weights", metavar="COLUMN", help="sampling or inverse-probability weights")
    add("--cluster", **several, help="rows with the same values in these may be correlated")
    add("--adjust", **several, help="make the groups alike in these; words are categories")
    add(
        "--target",
        metavar="all|overlap|GROUP",
        help="the population that --adjust makes each group stand for (default: all)",
    )
    add(
        "--balance",
        metavar="FILE",
        help="write the covariates' standardised differences: .csv, or a plot such as .png",
    )


def check_design(parser: argparse.ArgumentParser, options: argparse.Namespace) -> None:
    """Refuse, in the command's own terms, what the library would."""
    for name, needed in (
        ("adjust", "group"),
        ("wins", "group"),
        ("target", "adjust"),
        ("balance", "adjust"),
    ):
        if getattr(options, name) is not None and getattr(options, needed) is None:
            parser.error(f"--{name} needs --{needed}")
    if options.wins and options.given is not None:
        parser.error("--wins cannot be used with --given")
    if options.strata and not (options.group or options.cause):
        parser.error("--strata needs --group")
    for name in "strata", "weights", "cluster", "adjust":
        for other in "robust", "history", "precision_breaks":
            allowed = name == "strata" and other == "precision_breaks"
            if getattr(options, name) and getattr(options, other, None) and not allowed:
                parser.error(f"--{other.replace('_', '-')} cannot be used with --{name}")


def is_table(path: str) -> bool:
    return path.lower().endswith(".csv")


def write_balance(balance: Balance, file: BinaryIO) -> None:
    text = io.TextIOWrapper(file, "utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(balance._fields)
    for *labels, before, after in zip(*balance, strict=True):
        writer.writerow([*(inert(str(label)) for label in labels), float(before), float(after)])
    text.detach()
