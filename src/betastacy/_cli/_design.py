"""The options for strata, weights, clusters and covariates."""

import argparse
import os
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from ._files._table import folded

_FILE_ENDING = re.compile(r".*\.(csv|tsv|txt|xlsx?|ods|json|parquet|sav|dta|xpt|rds|gz|zip)", re.I)


class _Names(argparse.Action):
    """Columns, separated by spaces or commas. A last word that names a file is FILE."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        if len(values) > 1 and "file" not in namespace and is_file(values[-1]):
            namespace.file = values.pop()
        names = [name for word in values for name in _split(word) if name] or [""]
        earlier = getattr(namespace, self.dest) or []
        if self.dest == "cluster":  # a second one replaces the first
            if earlier and earlier != names:
                namespace.repeated[option] = None
            earlier = []
        setattr(namespace, self.dest, earlier + names)


def masked(word: str) -> str:
    """A word with its brackets blanked out, so that a sign in ``Sex (0=F,1=M)`` is not found."""
    return re.sub(r"\([^()]*\)|\[[^][]*\]", lambda found: "_" * len(found[0]), word)


def _split(word: str) -> list[str]:
    """The names between the commas that are outside brackets, and have no space after them."""
    commas = [found.start() for found in re.finditer(",(?! )", masked(word))]
    return [word[a + 1 : b] for a, b in pairwise([-1, *commas, len(word)])]


def settings(word: str) -> dict[str, str]:
    """The names and values in ``age=60,size=<=20``. A comma that no = follows is in a value."""
    found = list(re.finditer(r"([^=]+)=(.+?)(?:,(?=[^,]*=)|$)", masked(word)))
    pairs = [[word[one.start(k) : one.end(k)].strip() for k in (1, 2)] for one in found]
    if not found or found[-1].end() < len(word) or len(dict(pairs)) < len(pairs):
        raise argparse.ArgumentTypeError(f"{word!r} is not COLUMN=VALUE,... with each column once")
    return dict(pairs)


def is_file(word: str) -> bool:
    exists = os.path.exists(word) and not os.path.isdir(word)  # it may be a pipe
    return word == "-" or exists or bool(_FILE_ENDING.fullmatch(word))


def rejoin_names(options: argparse.Namespace, header: Sequence[str]) -> bool:
    """Put together the names that were split at a comma of their own. True if there were any."""
    known, changed = set(map(folded, header)), False
    for option in "strata", "cluster", "adjust", "cox", "subgroups":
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
        metavar="all|overlap|GROUP|MEANS",
        help="the population that --adjust makes each group stand for (default: all), or its "
        "published means and shares, as in age=65,stage=I=0.4,stage=II=0.6",
    )
    add(
        "--balance",
        metavar="FILE",
        help="write the covariates' standardised differences: .csv, or a plot such as .png",
    )
    add = parser.add_argument_group("regression (each may be repeated)").add_argument
    add("--cox", **several, help="Cox's regression on these; with --group, standardised curves")
    for option, metavar, read, meaning in (
        ("--interaction", "COLUMN,COLUMN", _split, "add the product of two covariates"),
        ("--spline", "COLUMN[=KNOTS]", str, "let a number act by a spline (default: 4 knots)"),
        ("--reference-level", "COLUMN=LEVEL", settings, "the category to compare the others with"),
        ("--at", "COLUMN=VALUE,...", settings, "summarise this patient's curve"),
    ):
        add(option, metavar=metavar, type=read, action="append", help=meaning)
    add = parser.add_argument_group("subgroups and loss to follow-up").add_argument
    add("--subgroups", **several, help="compare the groups in each level of each of these")
    add("--forest-plot", metavar="FILE", help="draw the effect in each subgroup")
    add("--tipping-point", metavar="GROUP", help="how much worse its lost would have to fare")
    add("--lost", metavar="COLUMN[=VALUE]", help="who was lost, as in CNSR=2; also for --forecast")
    add("--lost-before", metavar="T", type=float, help="or all who were censored before T")
    add("--tipping-plot", metavar="FILE", help="draw the effect against how the lost fare")
