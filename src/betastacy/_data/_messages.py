"""The wording of refusals: what is wrong, in which rows, and what to do about it."""

import difflib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._message import pieces_of

ROWS_SHOWN = 5


class DataError(ValueError):
    """Some values of a column cannot be used.

    The parts of the message are kept apart, so that a caller who read the columns from a file can
    give line numbers in place of positions.
    """

    def __init__(
        self,
        problem: str,
        remedy: str,
        count: int = 0,
        rows: Sequence[int] = (),
        values: Sequence[object] = (),
    ) -> None:
        self.problem, self.remedy = problem, remedy
        self.count, self.rows, self.values = count, rows, values
        super().__init__(self.located("position {}".format) + " " + remedy)

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self.problem, self.remedy, self.count, self.rows, self.values
        return type(self), parts, vars(self)

    def advises(self, name: str) -> bool:
        """Whether the remedy names this argument, or holds the remedy of this name."""
        return any(not isinstance(p, str) and p.name == name for p in pieces_of(self.remedy))

    def with_remedy(self, remedy: str) -> "DataError":
        """The same refusal, for a caller whose users should do something else about it."""
        return DataError(self.problem, remedy, self.count, self.rows, self.values)

    def located(self, place: Callable[[int], str]) -> str:
        """The problem and its first rows as a sentence, with `place` naming each row."""
        if not self.count:
            return self.problem + "."
        places = [place(row) for row in self.rows]
        if self.values:
            places = [f"{shown(v)} at {at}" for v, at in zip(self.values, places, strict=True)]
        if self.count > len(places):
            places.append("...")
        rows = "1 row" if self.count == 1 else f"{self.count:,} rows"
        return self.problem + f" in {rows}: {', '.join(places)}" + "." * (places[-1] != "...")


def refusal(
    problem: str,
    remedy: str,
    bad: NDArray[np.bool_],
    value: Callable[[int], object] | None = None,
) -> DataError:
    """The error for the rows marked in `bad`, quoting `value(row)` for the first few."""
    rows = np.flatnonzero(bad)
    first = rows[:ROWS_SHOWN].tolist()
    return DataError(problem, remedy, rows.size, first, [value(r) for r in first] if value else ())


def shown(value: object) -> str:
    """A cell as a message quotes it: short, on one line, and without NumPy's wrapping."""
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    if isinstance(value, float):
        return f"{value:.12g}"
    text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    return text if len(text) <= 60 else f"{text[:57]}..."


def listed(values: Sequence[object], limit: int = 10, name: Callable[[Any], str] = shown) -> str:
    """The first few of `values`, separated by commas."""
    more = f" and {len(values) - limit:,} more" if len(values) > limit else ""
    return ", ".join(map(name, values[:limit])) + more


def suggestion(name: object, names: Sequence[object]) -> str:
    """A last sentence for a message, if one of the `names` is like the one that was not found."""
    known = {str(one).casefold(): one for one in names}
    close = difflib.get_close_matches(str(name).casefold(), known, n=1)
    return f" Did you mean {shown(known[close[0]])}?" if close else ""
