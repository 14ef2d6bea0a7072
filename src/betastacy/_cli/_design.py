"""The options for strata, weights, clusters and covariates."""

import argparse
import csv
import io
import os
import re
from typing import Any, BinaryIO

from .._results._balance import Balance
from .._results._text import inert


class _Names(argparse.Action):
    """Columns, apart by spaces or bare commas. A last word that names a file is FILE."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        last = values[-1]
        if len(values) > 1 and "file" not in namespace and (last == "-" or os.path.isfile(last)):
            namespace.file = values.pop()
        names = [name for word in values for name in re.split(r",(?! )", word) if name]
        setattr(namespace, self.dest, [*(getattr(namespace, self.dest) or ()), *names])


def add_design(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("adjusting").add_argument
    several: dict[str, Any] = {"metavar": "COLUMN", "nargs": "+", "action": _Names}
    add("--strata", **several, help="standardise each group over the same strata")
    add("--weights", metavar="COLUMN", help="sampling or inverse-probability weights")
    add("--cluster", metavar="COLUMN", help="rows with the same value may be correlated")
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
