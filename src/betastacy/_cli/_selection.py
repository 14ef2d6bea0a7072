"""Which rows to use: those that ``--where`` chooses, and none that only sums up the others."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._data import DataError, listed, shown
from .._data._input_log import in_words
from ._cells import OwnMissing, distinct, matching, missing_in
from ._comparisons import compared
from ._files._table import RawTable, folded


def select(table: RawTable, options: Namespace, na: OwnMissing) -> None:
    """Apply --where."""
    conditions = options.where or []
    _match(table, [(name, s == "=", value) for name, s, value in conditions if s in ("=", "!=")])
    failures = []
    with located(table):
        for name, sign, bound in conditions:
            if sign not in ("=", "!="):
                failures += compared(table, name, sign, bound, missing_in(table, name, na), options)
    kept = np.ones(table.rows.size, np.bool_)
    for rows, reason in failures:
        table.leave_out(rows[kept], reason)
        kept &= ~rows
    if conditions and not table.rows.size:
        reasons = in_words({reason: rows for reason, rows in table.left_out.items() if rows})
        raise ValueError(
            f"--where leaves no rows{': ' * bool(reasons)}{reasons}. Check its values."
        )


def _match(table: RawTable, conditions: list[tuple[str, bool, str]]) -> None:
    """Apply = and !=. Several values of one column are alternatives."""
    grouped: dict[tuple[str, bool], list[str]] = {}
    for name, equal, value in conditions:
        spelled = next(other for other, _, _ in conditions if folded(other) == folded(name))
        grouped.setdefault((spelled, equal), []).append(value)
    # All are matched first, so that none is blamed for a value that another has removed.
    matched = {key: matching(table, key[0], values) for key, values in grouped.items()}
    kept = np.ones(table.rows.size, np.bool_)
    for (name, equal), rows in matched.items():
        reason = f"{name} is {'not ' * equal}{' or '.join(map(shown, grouped[name, equal]))}"
        if equal and not (rows & kept).any():
            found = sorted(distinct(table.columns[name])[1])
            raise ValueError(f"--where leaves no rows: {reason} in any, but {listed(found)}.")
        table.leave_out((rows != equal)[kept], reason)
        kept &= rows == equal


@contextmanager
def located(table: RawTable) -> Iterator[None]:
    """Within this, refusals name the file's lines and not positions in an array.

    If one of those lines looks like a row of totals, the remedy is to leave it out.
    """
    try:
        yield
    except DataError as error:
        in_footer = any(table.rows[row] in table.footer for row in error.rows)
        remedy = labelled_totals(table) if in_footer else error.remedy
        raise ValueError(error.located(table.place) + " " + remedy) from error


def labelled_totals(table: RawTable) -> str:
    """A warning if the last rows have labels such as Total or Median, or else an empty one."""
    found = {number: word for number, word in table.footer.items() if number in table.rows}
    if not found:
        return ""
    places = ", ".join(f"{shown(word)} at {table.row_word} {n}" for n, word in found.items())
    return (
        f"The end of the table looks like a row of totals or statistics: {places}. If so, leave "
        f"it out with --skip-rows {','.join(map(str, found))}."
    )


def unlabelled_totals(table: RawTable, times: Any) -> str:
    """A warning if the last time is the sum or the mean of the others, or else an empty one."""
    if times.size <= 5 or times.dtype.kind == "m":  # a few times can add up by chance
        return ""
    with np.errstate(all="ignore"):
        total = np.nansum(times[:-1])
        # A subject may have the mean time too, so a mean counts only after a blank line.
        apart = table.rows[-1] - table.rows[-2] > 1 == table.rows[-2] - table.rows[-3]
        mean = total / np.isfinite(times[:-1]).sum() if apart else np.nan
        if not (abs(total / times[-1] - 1) < 1e-4 or abs(mean / times[-1] - 1) < 5e-3):
            return ""
    return (
        f"The last row ({table.place(-1)}) looks like a row of totals or means. If it is, leave it "
        f"out with --skip-rows {table.rows[-1]}."
    )
