"""One column out of any container: NumPy, pandas, Polars, Arrow or a list.

Containers are recognised by their module and methods, so none of those packages is imported.
"""

import itertools
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from .._message import mention
from ._factors import factorised, numbers_first
from ._messages import listed, shown, suggestion

# The command passes this for an empty cell that the user named as a code. "" would be missing.
BLANK = "(blank)"
EXACT_BELOW = 2**53  # a float holds every whole number under this

Mask = NDArray[np.bool_]  # true for some of the rows

_FLAGGED = ("adjust", "by", "covariates", "strata")
_PLAIN_NUMBERS = {float, int, np.float64, type(None)}


class Categorical(NamedTuple):
    """A categorical column that needs no data-frame package. The code −1 is missing.

    `declared` says that the file's type or labels make it categorical. Other text may be numbers.
    """

    codes: NDArray[Any]
    categories: list[Any]
    labels: Mapping[Any, str] | None = None
    declared: bool = True


class OpenEnded(NamedTuple):
    """Times of which those in `rows` are lower bounds, and how the user `marked` them."""

    times: NDArray[Any]
    rows: Mask
    marked: str


class Extract(dict[str, Any]):
    """Columns from a file, with the number of its rows that were left out for each reason."""

    def __init__(self, left_out: Mapping[str, int]) -> None:
        self.left_out = left_out


class Column(NamedTuple):
    """The cells of one argument.

    Text, categories and Python objects are held as indices into their distinct `levels`, so that
    the rules for them run once a level and not once a row.

    Attributes
    ----------
    argument, name
        The argument that it was passed as, and its own name if it has one.
    values
        Numbers, durations or dates; or, with `levels`, indices. Arbitrary in the missing rows.
    missing
        The rows without a value, or None if there are none.
    ordered
        Whether the order of `levels` was chosen by the user.
    row_labels
        The index of a pandas column.
    labels
        The text that SPSS or Stata keeps for each code.
    open_ended
        The rows whose time is only a lower bound, and how they were marked.
    declared
        Whether its type says that it holds categories, even if they look like numbers.
    """

    argument: str
    name: str | None
    values: NDArray[Any]
    missing: Mask | None = None
    levels: list[Any] | None = None
    ordered: bool = False
    row_labels: Any = None
    labels: Mapping[Any, str] | None = None
    open_ended: tuple[Mask, str] | None = None
    declared: bool = False

    @property
    def title(self) -> str:
        """What a message calls the column. For covariates and strata it is a `Message`."""
        # The other arguments read as nouns, such as time and group, in the command too.
        role = mention(self.argument) if self.argument in _FLAGGED else self.argument
        if self.name in (None, self.argument):
            return role
        return role + f" (column {shown(self.name)})"

    def cell(self, row: int) -> object:
        """The value in one row, as it was given."""
        return self.values[row] if self.levels is None else self.levels[self.values[row]]

    def present(self, marked: Mask) -> Mask:
        """Those of the `marked` rows that are not missing."""
        return marked if self.missing is None else marked & ~self.missing

    def used_levels(self, rows: NDArray[Any] | slice) -> list[Any]:
        """Those of the `levels` that are in some rows."""
        if self.levels is None:
            return []
        used = np.zeros(len(self.levels), np.bool_)
        used[self.values[rows]] = True
        return list(itertools.compress(self.levels, used.tolist()))

    def taken(self, rows: NDArray[np.intp]) -> "Column":
        """The cells of these rows, in this order."""
        missing = None if self.missing is None else self.missing[rows]
        return self._replace(
            values=self.values[rows],
            missing=missing if missing is not None and missing.any() else None,
            open_ended=self.open_ended and (self.open_ended[0][rows], self.open_ended[1]),
        )

    def numbered(self) -> tuple[NDArray[Any], list[Any]]:
        """As `coded`, with the code −1 for missing."""
        codes, levels = self.coded()
        return (codes if self.missing is None else np.where(self.missing, -1, codes)), levels

    def coded(self) -> tuple[NDArray[Any], list[Any]]:
        """Each row's index into the distinct values, and those values, with None for missing."""
        if self.levels is not None:
            return self.values, self.levels
        given = self.values if self.missing is None else self.values[~self.missing]
        distinct, codes = ranked(given)
        if self.missing is not None:
            present, codes = codes, np.full(self.values.size, distinct.size)
            codes[~self.missing] = present
        if distinct.dtype.kind in "mM":  # nanoseconds would turn into bare integers
            distinct = distinct.astype(f"{distinct.dtype.kind}8[us]")
        return codes, [*distinct.tolist(), None]


def ranked(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The distinct values in order, and the place of each value among them."""
    whole = values.dtype.kind in "bi" and values.size
    if whole and (span := int(values.max()) - (low := int(values.min()))) < 8 * values.size:
        steps, used = np.subtract(values, low, dtype=np.int64), np.zeros(span + 1, np.bool_)
        used[steps] = True
        return (np.flatnonzero(used) + low).astype(values.dtype), (used.cumsum() - 1).take(steps)
    if np.unique(values[:256]).size > 16:  # searching is quicker only among a few
        return np.unique(values, return_inverse=True)
    return (distinct := np.unique(values)), distinct.searchsorted(values)


def narrowed(codes: NDArray[Any]) -> NDArray[Any]:
    """NumPy sorts narrow integers by radix, in linear time."""
    return codes.astype(np.min_scalar_type(codes.max(initial=0)))


def column(source: Any, argument: str, data: Any = None) -> Column:
    """Read `source`, which is a column or the name of one in `data`."""
    name = None
    if isinstance(source, str) or (data is not None and type(source) is int):
        name, source = str(source), _look_up(source, argument, data)
    if type(source) in (np.ndarray, list):
        return _from_values(argument, name, source)
    if isinstance(source, Categorical):
        read = _from_levels(argument, name, source.codes, source.categories, ordered=True)
        return read._replace(labels=source.labels, declared=source.declared)
    if isinstance(source, OpenEnded):
        return _from_values(argument, name, source.times)._replace(open_ended=source[1:])
    name, source = _unwrapped(source, name)
    categories = _categories(source)
    if categories is None:
        read = _from_values(argument, name, source)
    else:
        read = _from_levels(argument, name, *categories, ordered=True)
    read = read._replace(declared=categories is not None or _type_name(source) == "Categorical")
    if _package(source) == "pandas":
        return read._replace(row_labels=getattr(source, "index", None))
    return read


def warn_if_reordered(columns: Iterable[Column]) -> None:
    """Rows are paired by position, where users of pandas may expect the index to pair them."""
    indexed = [one for one in columns if one.row_labels is not None]
    for other in indexed[1:]:
        ours, theirs = indexed[0].row_labels, other.row_labels
        if not ours.equals(theirs) and set(ours) == set(theirs):
            warn(
                f"{indexed[0].title} and {other.title} have the same index in different orders. "
                "Rows were paired by position. To pair them by index, put them in one data frame."
            )
            return


def _from_values(argument: str, name: str | None, source: Any) -> Column:
    values, missing = as_array(source, argument)
    kind = values.dtype.kind
    if kind in "OUST":
        cells: Any = values if kind in "US" else values.tolist()
        if kind != "O" or not _are_plain_numbers(cells, argument):
            try:
                codes, levels = factorised(cells)
            except TypeError as error:
                raise TypeError(f"{argument} must hold one value a row ({error}).") from None
            if missing is not None:
                codes[missing] = -1
            return _from_levels(argument, name, codes, levels, ordered=False)
        values, kind = np.array(cells, dtype=np.float64), "f"
    if kind in "fmM":
        blank = np.isnan(values)
        missing = blank if missing is None else blank | missing
    elif kind not in "biu":
        raise TypeError(f"{argument} has dtype {values.dtype}. Pass one column of real values.")
    if missing is not None and not np.count_nonzero(missing):
        missing = None
    return Column(argument, name, values, missing)


def _package(source: object) -> str:
    """The data-frame package that `source`, or a class that it extends, comes from."""
    for cls in type(source).__mro__:
        package = cls.__module__.partition(".")[0]
        if package in ("pandas", "polars", "pyarrow"):
            return package
    return ""


def column_names(data: Any) -> list[Any]:
    """The names of a table's columns, or none if it is not a table."""
    if isinstance(data, dict | Mapping):
        return list(data)
    if isinstance(data, np.ndarray):
        return list(data.dtype.names or ())
    if is_lazy(data):
        return list(data.collect_schema())
    if hasattr(type(data), "column_names"):
        return list(data.column_names)
    return list(data.columns) if hasattr(data, "shape") and hasattr(data, "columns") else []


def collected(data: Any, wanted: Callable[[Any], bool]) -> Any:
    """Run a Polars query, for the `wanted` columns. Run twice, its rows could differ in order."""
    names = column_names(data)
    frame = data.select([name for name in names if wanted(name)]).collect()
    return dict.fromkeys(names) | frame.to_dict()


def is_lazy(data: Any) -> bool:
    """Whether it is a Polars query."""
    return type(data).__name__ == "LazyFrame"


def _look_up(name: str | int, argument: str, data: Any) -> Any:
    if type(data) is dict and name in data:
        return data[name]
    if data is None:
        raise TypeError(
            f"{argument} is the text {shown(name)}. To name a column, pass its table as data=."
        )
    if isinstance(data, str | os.PathLike):
        raise TypeError("data must be a table, not a path. Read it first, as by pandas.read_csv.")
    names = column_names(data)
    if not names and not isinstance(data, Mapping) and not _package(data):
        raise TypeError(
            "data must be a data frame, an Arrow table, a structured array or a mapping of "
            f"columns, not {type(data).__name__}."
        )
    if names.count(name) > 1:
        raise ValueError(f"{argument}: data has several columns named {shown(name)}. Rename them.")
    if name not in names:
        raise ValueError(
            f"{argument}: data has no column {shown(name)}. Its columns are {listed(names, 30)}."
            + suggestion(name, names)
        )
    if _package(data) == "pyarrow" and b"_PL_CAT" in b"".join(data.field(name).metadata or ()):
        return _in_sorted_order(data[name])
    return data[name]


def _in_sorted_order(source: Any) -> Categorical:
    """Sort a Polars Categorical, which lists its values in order of first appearance."""
    codes, levels = _categories(source) or factorised(source.to_pylist())
    order = sorted(range(len(levels)), key=lambda code: numbers_first(levels[code]))
    return Categorical(np.append(np.argsort(order), -1)[codes], [levels[code] for code in order])


def _unwrapped(source: Any, name: str | None) -> tuple[str | None, Any]:
    """Take the column out of a table that has only one, and find its name."""
    package = _package(source)
    if is_lazy(source):
        source = source.collect()
    if package and getattr(source, "shape", ())[1:] == (1,):
        if package == "pyarrow":
            return source.column_names[0], source.column(0)
        source = source.iloc[:, 0] if package == "pandas" else source.to_series()
    own = getattr(source, "name", None)
    return name or (own if isinstance(own, str) and own else None), source


def _type_name(source: Any) -> str:
    return type(
        getattr(source, "type" if _package(source) == "pyarrow" else "dtype", None)
    ).__name__


def _categories(source: Any) -> tuple[NDArray[Any], list[Any]] | None:
    """The codes (−1 if missing) and categories of a categorical column."""
    package = _package(source)
    kind = _type_name(source)
    if package == "pandas" and kind == "CategoricalDtype":
        categorical = getattr(source, "cat", source)
        return np.asarray(categorical.codes), categorical.categories.tolist()
    if package == "pandas" and kind == "ArrowDtype":
        return _categories(getattr(source, "array", source).__arrow_array__())
    if package == "polars" and kind == "Enum":
        codes = source.to_physical().cast(int).fill_null(-1)
        return np.asarray(codes), source.dtype.categories.to_list()
    if package == "pyarrow" and kind == "DictionaryType":
        whole = source.combine_chunks() if hasattr(source, "chunks") else source
        return np.asarray(whole.indices.cast("int64").fill_null(-1)), whole.dictionary.to_pylist()
    return None


def as_array(source: Any, argument: str) -> tuple[NDArray[Any], Mask | None]:
    """A one-dimensional array, and its mask if it has one."""
    if type(source) is np.ndarray and source.ndim == 1:
        return source, None
    remedy = "Pass a list, an array or one column of a table."
    try:
        values = _exactly(source)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{argument} is not one value a row. {remedy}") from error
    if values.ndim == 0 and values.dtype.kind == "O":
        raise TypeError(f"{argument} cannot be {type(source).__name__}. {remedy}")
    if values.shape[1:] not in ((), (1,)):
        if _package(source):
            remedy = "Pass the table as data=, and the names of its columns as the arguments."
        raise ValueError(f"{argument} has shape {values.shape}, not (n,) or (n, 1). {remedy}")
    if type(source) is not np.ndarray and hasattr(source, "recordmask"):
        return values.reshape(-1), np.ma.getmaskarray(source).reshape(-1)
    return values.reshape(-1), None


def _exactly(source: Any) -> NDArray[Any]:
    """As `np.asarray`, but text is not padded, and long integers do not become floats."""
    if isinstance(source, np.ndarray):
        return np.asarray(source)
    if isinstance(source, Sequence) and any(map(_is_text, set(map(type, source)))):
        return np.asarray(source, dtype=object)
    values = source.to_numpy() if _package(source) == "polars" else np.asarray(source)
    if values.dtype.kind in "US":  # or a NaN among text would become "nan"
        return np.asarray(source, dtype=object)
    if values.dtype.kind == "f" and values.ndim == 1 and (np.abs(values) >= EXACT_BELOW).any():
        cells = source.to_pylist() if _package(source) == "pyarrow" else list(source)
        if any(isinstance(cell, int | np.integer) for cell in cells):
            return np.array(cells, dtype=object)
    return values


def _is_text(kind: type) -> bool:
    return issubclass(kind, str | bytes)


def _are_plain_numbers(cells: list[Any], argument: str) -> bool:
    """Whether floats can hold them. An id of 18 digits would lose its last."""
    types = set(map(type, cells))
    if not types <= _PLAIN_NUMBERS:
        return False
    largest = max(abs(cell) for cell in cells if type(cell) is int) if int in types else 0
    if largest > sys.float_info.max:
        raise ValueError(f"{argument} holds an integer too large for a float. Check it.")
    return bool(largest < EXACT_BELOW)


def _from_levels(
    argument: str, name: str | None, codes: NDArray[Any], levels: list[Any], *, ordered: bool
) -> Column:
    levels = [*map(_plain, levels), None]  # the code −1 finds the last
    blank = [level is None for level in levels]
    gaps = None
    if codes.size and (blank.count(True) > 1 or codes.item(codes.argmin()) < 0):
        missing = np.array(blank)[codes]
        gaps = missing if np.count_nonzero(missing) else None
    return Column(argument, name, codes, gaps, levels, ordered)


def _plain(cell: Any) -> Any:
    """A cell as a plain Python value, with None for every way to write a missing one."""
    if isinstance(cell, bytes):
        cell = cell.decode(errors="backslashreplace")
    if isinstance(cell, str):
        return str(cell) if cell.strip() else None
    if type(cell).__name__ == "NAType" or cell != cell:
        return None
    if isinstance(cell, np.generic) and cell.dtype.kind not in "mM":
        return cell.item()
    return cell
