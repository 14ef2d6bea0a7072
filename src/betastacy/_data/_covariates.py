"""A column of covariates, as numbers or as categories."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from .._message import remedy
from ._amounts import commonest_unit, days_of, in_days, is_measured, is_padded, without_unit
from ._columns import Column
from ._lookalikes import warn_of_lookalikes
from ._messages import DataError, listed, refusal, shown
from ._numbers import DATE_TEXT, finite, number
from ._stand_ins import stand_ins

MOST_COVARIATES = 200
FEW_LEVELS = 12  # with no more values than this, text such as "10 mg" is categories

Kept = NDArray[np.bool_] | slice


class Covariate(NamedTuple):
    """A numeric column, or with `levels` a categorical one whose `values` index them."""

    name: str
    values: NDArray[Any]
    levels: tuple[str, ...] | None = None

    def within(self, rows: NDArray[np.intp]) -> "Covariate":
        """A copy that has only the values and levels in some rows. The others repeat the first."""
        values = np.full_like(self.values, self.values[rows[0]])
        values[rows] = self.values[rows]
        if self.levels is None:
            return self._replace(values=values)
        present, codes = np.unique(values, return_inverse=True)
        return Covariate(self.name, codes, tuple(self.levels[k] for k in present))

    def terms(self) -> Iterator[tuple[str, NDArray[Any]]]:
        """The name and values of the column itself, or of an indicator for each level."""
        if self.levels is None:
            yield self.name, self.values
        for code, level in enumerate(self.levels or ()):
            yield f"{self.name} = {level}", self.values == code


def level_text(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def categorical(one: Column, name: str, kept: Kept) -> Covariate:
    """With only the levels that occur, in the order of the categories or else of their text."""
    codes, levels = one.coded()
    used = np.flatnonzero(np.bincount(codes[kept])).tolist()
    if one.levels is not None and not one.ordered:
        used.sort(key=lambda code: str(levels[code]))
    rank = np.zeros(len(levels), np.intp)
    rank[used] = np.arange(len(used))
    words = (level_text(levels[code]) for code in used)
    nouns = ("stratum", "strata") if one.argument == "strata" else ("category", "categories")
    warn_of_lookalikes(one, [levels[code] for code in used], *nouns)
    return Covariate(name, rank[codes[kept]], tuple(words))


def covariate(one: Column, name: str, kept: Kept) -> Covariate:
    """Numbers, dates and text that spells either are numeric, unless declared categorical."""
    if isinstance(kept, np.ndarray):  # what the dropped rows hold does not matter
        one = one._replace(missing=~kept)
    if one.levels is None and one.values.dtype.kind in "mM":
        return Covariate(name, in_days(one.values[kept]))
    if one.levels is None:
        return _numeric(one, name, kept)
    levels = one.used_levels(kept)
    if not one.declared and (read := _spelt(one, name, kept, levels)):
        return read
    if len(levels) > MOST_COVARIATES:
        advice = "Check that it is the right column, or merge the rare ones."
        if not one.declared and is_padded(levels):
            advice += " If they are amounts and not codes, write them with no leading zeros."
        limit = f"{len(levels):,} categories, and the limit is {MOST_COVARIATES}"
        raise DataError(one.title + f" has {limit}", advice)
    return categorical(one, name, kept)


def _spelt(one: Column, name: str, kept: Kept, levels: list[Any]) -> Covariate | None:
    """The numbers that a column of text or of objects stands for, or None if it is categories."""
    if is_padded(levels):
        return _numeric(one, name, kept) if is_measured(name, finite(one)[0][kept]) else None
    words = [level for level in levels if np.isnan(number(level))]
    if not words:
        return _numeric(one, name, kept)
    dates = [word for word in words[:: len(words) // 99 + 1] if not np.isnan(days_of(word))]
    if dates and (len(levels) > FEW_LEVELS or not isinstance(dates[0], str)):
        return Covariate(name, _dated(one)[kept])
    if len(levels) <= FEW_LEVELS:
        return None
    amounts, others = commonest_unit(levels)
    if amounts and not others:
        return _numeric(one._replace(levels=list(map(without_unit, one.levels or ()))), name, kept)
    if len(levels) + 1 > 2 * len(words) + 10:
        raise DataError(
            one.title + f" holds numbers, but also {listed(words, 3)}",
            "Leave a cell empty where the value is missing, or make the column categorical.",
        )
    finding = ""
    if len(amounts) > FEW_LEVELS:
        finding = f"amounts with a unit, as in {shown(amounts[0])}, but also {listed(others, 3)}"
        advice = "write plain numbers in one unit"
    elif all(isinstance(word, str) and DATE_TEXT.fullmatch(word) for word in words):
        finding = f"what may be dates, as in {shown(words[0])}"
        advice = "convert them to dates, or write them as 2024-01-31"
    if finding:
        outcome = f"It was read as categories. To use it as numbers, {advice}."
        warn(one.title + f" has {finding}. {outcome}")
    return None


def _numeric(one: Column, name: str, kept: Kept) -> Covariate:
    values = finite(one)[0][kept]
    if codes := stand_ins(values):
        rows = int(np.isin(np.round(values, 4), codes).sum())
        advice = "make them missing and drop those rows, or make the column categorical"
        warn(
            one.title
            + f" holds {listed(codes, len(codes))} in {rows:,} row{'s' * (rows > 1)}, apart from "
            "its other values, as codes for unknown are. They were read as numbers. If they are "
            "codes, " + remedy("drop_codes", advice, name, list(map(shown, codes))) + "."
        )
    return Covariate(name, values)


def _dated(one: Column) -> NDArray[np.float64]:
    days: NDArray[np.float64] = np.take(list(map(days_of, one.levels or ())), one.values)
    if (bad := one.present(np.isnan(days))).any():
        advice = "Correct those rows, leave the cells empty, or make the column categorical."
        raise refusal(one.title + " holds dates, but something else", advice, bad, one.cell)
    return days
