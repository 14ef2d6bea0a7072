"""What the other columns of a CDISC ADaM file say: the unit, the arms' order and the flags."""

import re
import shlex
from argparse import Namespace

import numpy as np

from .._data import listed, refusal, shown
from .._data._numbers import number
from .._data._units import SECONDS_IN, unit_starting
from .._errors import warn
from ._cells import MISSING_FIGURES, MISSING_LABELS, Missing, distinct, identities
from ._files._table import RawTable, folded

_BRACKETED_UNIT = re.compile(r"(?i)[(\[](?:in )?(hour|day|week|month|year)(?:s|\(s\))?[)\]]")
_QUALIFIERS = "ANL01FL", "PARAMCD", "PARQUAL", "PARCAT1", "PARCAT2", "PARAM"
# The first of these flags that the file has is checked, unless --where names one of its kind.
_FLAGS = {
    ("ITTFL", "FASFL"): r"m?(itt|fas|saf|pp|rand|enrl|compl|eff|eval)\w*fl",
    ("ANL01FL",): r"anl\d+fl",
}


def column_named(table: RawTable, name: str) -> str | None:
    """The file's own spelling of a column that it may not have."""
    return next((known for known in table.columns if folded(known) == folded(name)), None)


def values_of(table: RawTable, name: str) -> list[str]:
    """The distinct values of a column that the file may not have, without the empty one."""
    found = column_named(table, name)
    return sorted({*distinct(table.columns[found])[1]} - {""}) if found else []


def stated_units(table: RawTable, options: Namespace) -> dict[str, str]:
    """What AVAL is in, and the column that says so: AVALU, or else PARAM, as in Survival (days)."""
    if folded(options.time) != "aval":
        return {}
    words = [word for word in values_of(table, "AVALU") if folded(word) not in MISSING_LABELS]
    return {_unit(word) or word: "AVALU" for word in words} or _titled_units(table)


def _titled_units(table: RawTable) -> dict[str, str]:
    words = _BRACKETED_UNIT.findall(" ".join(values_of(table, "PARAM")))
    return {f"{word.lower()}s": "PARAM" for word in words}


def time_unit(table: RawTable, options: Namespace) -> str | None:
    """What plain times are in: --time-unit, or else what the file says."""
    stated: str | None = options.time_unit
    if not (units := stated_units(table, options)):
        return stated
    found, column = min(units.items())
    if len(units) > 1:
        raise ValueError(f"{column} gives several units: {listed([*units])}. Give AVAL in one.")
    if others := sorted(_titled_units(table).keys() - units):
        warn(f"PARAM says {listed(others)}, but AVALU says {found}, and PARAM was passed over.")
    if found in SECONDS_IN and stated not in (None, found):
        raise ValueError(
            f"--time-unit is {stated}, but {column} says {found}. Leave it out, and choose the "
            "unit of the results with --unit."
        )
    if found not in SECONDS_IN and not stated:
        warn(f"AVALU is {shown(found)}, which is no known unit. State one with --time-unit.")
    return found if found in SECONDS_IN else stated


def _unit(word: str) -> str | None:
    """The unit that a word such as DAYS, Month(s) or wk stands for."""
    start = folded(word).replace("(s)", "").rstrip("s.")
    start = {"wk": "week", "yr": "year", "hr": "hour", "mth": "month"}.get(start, start)
    return unit_starting(start)


def order_by_numbers(table: RawTable, name: str) -> None:
    """Order a column's words by its numbered twin, as TRTPN orders TRTP and PARAMN PARAMCD.

    Those that have no number, as a screen failure may not, come last.
    """
    twin = column_named(table, folded(name).removesuffix("cd") + "n")
    if not twin or name in table.labels:
        return
    (index, words), (places, figures) = (distinct(table.columns[k]) for k in (name, twin))
    ranks = np.full(len(words), np.inf)
    np.fmin.at(ranks, index, np.array([*map(number, figures)])[places])
    present = [word for word in words if folded(word) not in MISSING_FIGURES]
    if np.isfinite(ranks).any() and np.isnan([*map(number, present)]).any():
        ranked = sorted(zip(ranks, words, strict=True))
        table.labels[name] = {word: "" for _, word in ranked if word}


def check_repeats(table: RawTable, options: Namespace) -> None:
    """An endpoint has one row for each subject. In a cluster, more draw only a warning."""
    if not (name := column_named(table, "USUBJID")) or options.id or clusters_subjects(options):
        return
    index, words = identities(table, name, Missing())[:2]
    if not (again := ((np.bincount(index) > 1) & [*map(bool, words)])[index]).any():
        return
    advice = "Keep one row for each subject with --where or, if they are its intervals, give --id."
    for other in filter(None, (column_named(table, one) for one in _QUALIFIERS)):
        if len(values := sorted({*distinct(table.columns[other][again])[1]})) > 1:
            rule = f"{other}=Y" if "Y" in values else f"{other}!={values[-1]}"
            advice = (
                f"In those, {other} has {listed(values)}. Keep one row for each subject, as with "
                f"--where {shlex.quote(rule)}."
            )
            break
    error = refusal(f"Column {shown(name)} repeats", advice, again, lambda i: words[index[i]])
    if not options.cluster:
        raise error
    warn(f"{error.located(table.place)} Each row was read as another subject. {advice}")


def clusters_subjects(options: Namespace) -> bool:
    return any(folded(name) in ("usubjid", "subjid") for name in options.cluster or ())


def warn_of_flags(table: RawTable, options: Namespace) -> None:
    """Warn if rows that a flag leaves out of the analysis are in it."""
    for flags, kind in _FLAGS.items():
        name = next(filter(None, (column_named(table, one) for one in flags)), None)
        if not name or any(re.fullmatch(kind, folded(one)) for one, _, _ in options.where or ()):
            continue
        index, words = distinct(table.columns[name])
        others = np.count_nonzero(np.array([folded(word) != "y" for word in words])[index])
        if 0 < others < index.size:
            warn(
                f"{name} is not Y in {others:,} of {index.size:,} rows, and all were analysed. To "
                f"leave those out, add --where {name}=Y."
            )
