"""What the other columns of a CDISC ADaM file say: the unit, the arms' order and the flags."""

from argparse import Namespace

import numpy as np

from .._data import listed, refusal, shown
from .._data._numbers import SECONDS_IN, number
from .._errors import warn
from ._cells import MISSING_LABELS, distinct, text
from ._files._table import RawTable, folded


def column_named(table: RawTable, name: str) -> str | None:
    """The file's own spelling of a column that it may not have."""
    return next((known for known in table.columns if folded(known) == folded(name)), None)


def values_of(table: RawTable, name: str) -> list[str]:
    """The distinct values of a column that the file may not have, without the empty one."""
    found = column_named(table, name)
    return sorted({*distinct(table.columns[found])[1]} - {""}) if found else []


def stated_units(table: RawTable, options: Namespace) -> set[str]:
    """What AVALU says that the times are in, if they are AVAL."""
    words = values_of(table, "AVALU") if folded(options.time) == "aval" else []
    return {_unit(word) or word for word in words if folded(word) not in MISSING_LABELS}


def time_unit(table: RawTable, options: Namespace) -> str | None:
    """What plain times are in: --time-unit, or else AVALU."""
    stated: str | None = options.time_unit
    if len(units := sorted(stated_units(table, options))) > 1:
        raise ValueError(f"AVALU gives several units: {listed(units)}. Give AVAL in one of them.")
    if not (found := next(iter(units), None)):
        return stated
    if found in SECONDS_IN and stated not in (None, found):
        raise ValueError(
            f"--time-unit is {stated}, but AVALU says {found}. Leave it out, and choose the unit "
            "of the results with --unit."
        )
    if found not in SECONDS_IN and not stated:
        warn(f"AVALU is {shown(found)}, which is no known unit. State one with --time-unit.")
    return found if found in SECONDS_IN else stated


def _unit(word: str) -> str | None:
    """The unit that a word such as DAYS, Month(s) or wk stands for."""
    start = folded(word).replace("(s)", "").rstrip("s.")
    start = {"wk": "week", "yr": "year", "hr": "hour", "mth": "month"}.get(start, start)
    meant = [name for name in SECONDS_IN if name.startswith(start)]
    return meant[0] if len(meant) == 1 else None


def order_by_numbers(table: RawTable, name: str) -> None:
    """Order a column's values by its numbered twin, as TRTPN orders TRTP and PARAMN PARAMCD."""
    twin = column_named(table, folded(name).removesuffix("cd") + "n")
    if twin and name not in table.labels:
        index, words = distinct(table.columns[name])
        firsts = table.columns[twin][np.unique(index, return_index=True)[1]]
        ranks = {word: number(text(cell)) for word, cell in zip(words, firsts, strict=True) if word}
        if not np.isnan([*ranks.values()]).any():
            table.labels[name] = dict.fromkeys(sorted(ranks, key=ranks.__getitem__), "")


def refuse_repeats(table: RawTable, options: Namespace) -> None:
    """An endpoint has one row for each subject, unless the options say otherwise."""
    if (name := column_named(table, "USUBJID")) and not (options.id or options.cluster):
        index, words = distinct(table.columns[name])
        if (again := ((np.bincount(index) > 1) & (np.array(words) != ""))[index]).any():
            advice = "Keep one row for each subject, as with --where ANL01FL=Y, or give --id."
            raise refusal(f"Column {shown(name)} repeats", advice, again, lambda i: words[index[i]])


def warn_of_flags(table: RawTable, options: Namespace) -> None:
    """Warn if rows that a flag leaves out of the analysis are in it, and --where names no flag."""
    if any(folded(name).endswith("fl") for name, _, _ in options.where or ()):
        return
    for name in filter(None, (column_named(table, flag) for flag in ("ITTFL", "ANL01FL"))):
        index, words = distinct(table.columns[name])
        others = np.count_nonzero(np.array([folded(word) != "y" for word in words])[index])
        if 0 < others < index.size:
            warn(
                f"{name} is not Y in {others:,} of {index.size:,} rows, and all were analysed. To "
                f"leave those out, add --where {name}=Y."
            )
