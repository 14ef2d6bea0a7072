"""The columns that say which group each row belongs to."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from ._columns import Column, column, column_names
from ._factors import numbers_first
from ._lookalikes import warn_of_lookalikes
from ._messages import DataError, listed

_MOST_IDS = 20_000  # past this many groups of about one row each, a warning becomes an error


def group_columns(source: Any, data: Any) -> dict[str, Column]:
    """One column, or a list of them, which are crossed."""
    if are_columns(source, data):
        return {f"group {i}": column(one, "group", data) for i, one in enumerate(source)}
    return {"group 0": column(source, "group", data)}


def crossed(columns: list[Column]) -> Column:
    """A group for each combination that occurs, labelled as in ``"placebo, female"``."""
    if len(columns) == 1:
        return columns[0]
    codes = np.zeros(columns[0].values.size, np.intp)
    labels: list[tuple[Any, ...]] = [()]
    for one in columns:
        ranks, order = ranked_labels(one)
        warn_of_lookalikes(one, order, "group", "groups")
        order.append(None)
        pairs, codes = np.unique(codes * len(order) + ranks, return_inverse=True)
        labels = [(*labels[i // len(order)], order[i % len(order)]) for i in pairs.tolist()]
    names = [", ".join(map(str, label)) for label in labels]
    if len(set(names)) < len(names):
        names = [", ".join(map(repr, label)) for label in labels]
    levels = [None if None in label else name for label, name in zip(labels, names, strict=True)]
    title = ", ".join(one.name for one in columns if one.name) or None
    return Column("group", title, codes, None, levels, ordered=True)


def group_labels(source: Any, data: Any) -> list[Any]:
    """The labels that the groups will have, unless all the rows of some are dropped."""
    return ranked_labels(crossed(list(group_columns(source, data).values())))[1]


def rows_by_label(
    column: Column, keep: NDArray[Any] | None, counts: NDArray[np.float64] | None
) -> dict[Any, NDArray[np.intp]]:
    """Each group's positions among the kept rows, in the order of the categories or else sorted."""
    ranks, order = ranked_labels(column)
    sizes = given = np.bincount(ranks, minlength=len(order)).tolist()
    if keep is not None:
        ranks = ranks[keep]
        sizes = np.bincount(ranks, minlength=len(order)).tolist()
        lost = [label for i, label in enumerate(order) if given[i] and not sizes[i]]
        if lost:
            warn(f"{column.title}: every row of {listed(lost)} was dropped for missing values.")
    if counts is None or counts.max(initial=0) <= 1:
        _check_number(column, len(sizes) - sizes.count(0), ranks.size)
    rows = ranks.argsort(kind="stable")
    groups, start = {}, 0
    for label, size in zip(order, sizes, strict=False):
        if size:
            groups[label] = rows[start : start + size]
            start += size
    warn_of_lookalikes(column, list(groups), "group", "groups")
    return groups


def are_columns(items: Any, data: Any) -> bool:
    """Whether it is a list of columns or of their names, and not of each row's label."""
    if not isinstance(items, list | tuple) or not items:
        return False
    if not isinstance(items[0], str):
        return np.ndim(items[0]) == 1 and len(items[0]) > 1 and not isinstance(items[0], tuple)
    names = column_names(data)
    if items[0] not in names:
        return False
    # With an item for each row it is labels, even if the table has a column for each of them.
    return len(data[items[0]]) != len(items) or len(set(items) & set(names)) == len(items)


def ranked_labels(column: Column) -> tuple[NDArray[Any], list[Any]]:
    """Each row's index into the labels, or one past them if it has none, and the labels."""
    codes, levels = column.coded()
    labels = _tidied(levels)
    order = [label for label in dict.fromkeys(labels) if label is not None]
    if not column.ordered:
        order = _sorted(order)
    rank = {label: position for position, label in enumerate(order)}
    # NumPy sorts narrow integers by radix, in linear time.
    narrow = np.min_scalar_type(len(order))
    return np.array([rank.get(label, len(order)) for label in labels], narrow).take(codes), order


def _check_number(column: Column, groups: int, rows: int) -> None:
    if groups > 20 and 2 * groups > rows:
        problem = f"{column.title} has {groups:,} different values in {rows:,} rows, as an id would"
        if groups > _MOST_IDS:
            raise DataError(problem, "Check that it is the right column.")
        warn(f"{problem}. Check that it is the right column.")


def _tidied(levels: list[Any]) -> list[Any]:
    """Labels such as 2.0 as integers. Most containers make them floats if a cell is missing."""
    for v in levels:
        if v is not None and not (isinstance(v, float) and v.is_integer()):
            return levels
    return [v if v is None else int(v) for v in levels]


def _sorted(labels: list[Any]) -> list[Any]:
    try:
        return sorted(labels)
    except TypeError:
        return sorted(labels, key=numbers_first)
