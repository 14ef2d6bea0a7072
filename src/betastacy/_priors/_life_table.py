"""Published life tables, and the survival that they expect of some people."""

import csv
import re
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Floats
from .._data import listed, real_values, refusal
from .._data._columns import Mask, as_array, column, column_names
from .._data._numbers import number
from .._data._units import SECONDS_IN, check_unit
from .._errors import warn
from .._message import Message, remedy
from ._families import PiecewiseExponential

_SPARSE_FROM, _OLDEST = 95, 125  # between these ages a table may end, or lack values
_SCALES = {"daily": 1 / 365, "in percent": 100, "per 1,000": 1e3, "per 100,000": 1e5}
_SEXES = dict.fromkeys(["m", "male", "males", "man", "men"], "male")
_SEXES |= dict.fromkeys(["f", "female", "females", "woman", "women"], "female")
_SEXES |= dict.fromkeys(["total", "both", "both sexes", "persons"], "total")
_KINDS = {"probabilities": r"\b(n?qx|q|prob\w*)\b", "rates": r"\b(n?mx|rates?|hazard)\b"}
_AGE_NAME = r"(exact )?age.*|x"
_OPEN = re.compile(r"(?<=\d)( years)? *(\+|plus|(and|or|&) (over|older|above|more))")
_AGES = re.compile(
    r"(<|under|less than|y_lt)? ?y?(\d{1,3})(?: ?(?:[-–—\ufffd]|to) ?(\d+))?(?: years?)?(\+)?"
    r"(?: years)?"
)


class LifeTable(PiecewiseExponential):
    """What `life_table` returns. Its times are in `unit`."""

    _fields = ("breaks", "rates", "unit", "description")
    unit: str
    description: str

    def __init__(self, breaks: Floats, rates: Floats, unit: str, description: str) -> None:
        super().__init__(breaks, rates)
        self._set(unit=unit, description=description)

    def __repr__(self) -> str:
        return f"life table {self.description}, in {self.unit}"


def check_life_table(mean: object, unit: str | None) -> None:
    """Refuse one that is in another unit than the results."""
    if isinstance(mean, LifeTable) and unit not in (None, mean.unit):
        raise ValueError(
            f"The life table is in {mean.unit}, but the data are in {unit}. "
            + Message("Give both the same `unit`, as in `unit={!r}`.", unit)
        )


def life_table(
    rates: Any, *, age: Any, sex: Any = None, unit: str = "years", kind: str = "", year: Any = None
) -> LifeTable:
    """The expected survival of some people, as a distribution: the average of their own curves.

    Parameters
    ----------
    rates : path, data frame or mapping
        Mortality by single years or bands of age, as national offices publish it.
    age, sex : scalar or array_like
        Each person's age in years at time 0, and sex. A table of one sex or a total needs no `sex`.
    unit : str
        The unit of the study's results, such as "days" or "months". Ages and rates stay in years.
    kind : {"rates", "probabilities"}, optional
        Deaths per person-year, or the chance of dying within the band. By default the header says.
    year : int or str, optional
        The calendar year to use, if the table has several.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.life_table({"age": ["60-79", "80+"], "mx": [0.02, 0.12]}, age=[64, 71])
    life table (death rates, ages 60 to 80+) for 2 people aged 64 to 71, either sex, in years
    """
    check_unit(unit or "", "unit")
    if kind and kind not in _KINDS:
        raise ValueError(Message("`kind` must be 'rates' or 'probabilities', not {!r}.", kind))
    table, kind = _published(rates, kind, year)
    ages = real_values([age] if np.isscalar(age) else age, "age")
    people = _people(sex, ages.size, list(table))
    alive = sum(_alive(table[one], kind, ages, rows) for one, rows in people.items())
    # No probability of dying within a year is this high before 110, so such values are rates.
    first, last, values = np.concatenate(list(table.values())).T
    yearly = values[(np.diff(first, prepend=0) == 1) & (first < 110)]
    if not kind and not ((yearly > 0.75) & (yearly != 1)).any():
        advice = Message("Confirm that with `kind='rates'`, or pass `kind='probabilities'`.")
        warn("The life table does not say what its values are. They were read as rates. " + advice)
    span = f"{first.min():g} to " + (f"{first.max():g}+" if np.inf in last else f"{last.max():g}")
    who = f"{ages.size:,} people aged {ages.min():.3g} to" if ages.size > 1 else "age"
    label = "male" if "male" in people else min(people)
    share = "either sex" if label == "total" else f"{people[label].mean():.0%} {label}"
    read = f"death {kind or 'rates'}" + (f" of {year}" if year else "")
    words = f"({read}, ages {span}) for {who} {ages.max():.3g}, {share}"
    month = SECONDS_IN["months"] / SECONDS_IN[unit]
    hazards = np.maximum(-np.diff(np.log(alive)), 0) / month
    return LifeTable(month * np.arange(1, hazards.size, dtype=np.float64), hazards, unit, words)


def _people(sex: Any, size: int, labels: list[str]) -> dict[str, Mask]:
    """Which people each of the table's sexes has."""
    if sex is None and len(labels) > 1 and "total" not in labels:
        raise ValueError(Message("The life table has {}. Pass `sex=`.", listed(labels)))
    sex = ("total" if "total" in labels else labels[0]) if sex is None else sex
    given = column(np.full(size, sex) if np.isscalar(sex) else sex, "sex")
    codes, levels = given.coded()
    if codes.size != size or not size:
        raise ValueError(f"Each person needs an age and a sex, but got {size} and {codes.size}.")
    at = np.array([labels.index(s) if s in labels else -1 for s in map(_sex, levels)])[codes]
    if (at < 0).any():
        words = remedy("sex_codes", "Write codes as words, or leave sex out")
        advice = f"It has {listed(labels)}. " + words + " to use a total."
        raise refusal("sex is missing or not in the life table", advice, at < 0, given.cell)
    return {label: at == i for i, label in enumerate(labels) if i in at}


def _alive(bands: Floats, kind: str, ages: Floats, rows: Mask) -> Floats:
    """How many of the people in `rows` are expected to be alive after 0, 1, 2, ... months."""
    starts, hazards = _hazards(bands, kind)
    if (outside := rows & ((ages < starts[0]) | (ages >= min(bands[-1, 1] + 1, _OLDEST)))).any():
        advice = f"Its rows run from {starts[0]:g} to {bands[-1, 0]:g}, in years and not days."
        raise refusal("age is outside the life table", advice, outside, ages.__getitem__)
    # Each person is shared between the two nearest months of age, which keeps the mean age.
    part, month = np.modf(12 * ages[rows])
    counts = np.bincount(np.r_[month, month + 1].astype(np.intp), np.r_[1 - part, part])
    grid = np.arange(counts.size + 12 * (_OLDEST - int(ages.min()))) / 12
    monthly = hazards[np.searchsorted(starts[1:], grid, "right")] / 12
    survivors = np.exp(monthly - monthly.cumsum())
    return np.correlate(survivors, counts / survivors[: counts.size])


def _hazards(bands: Floats, kind: str) -> tuple[Floats, Floats]:
    """The ages at which one sex's yearly hazard changes, and its values from each on."""
    first, last, values = bands.T
    if first.size < 2 or last[-1] + 1 < _SPARSE_FROM:
        raise ValueError("The life table needs bands up to age 95, or a last one such as 85+.")
    # A band may be written 5-9, 5-10 or just 5, and those of infants may be narrower.
    steps, jumps = np.diff(first), first[1:] - last[:-1]
    usual = np.median(jumps) if (first == last)[:-1].all() else min(np.median(jumps), 1)
    infants = (first[1:] <= 5) & (jumps > 0) & (jumps < usual)
    if (bad := (steps == 0) | ((jumps != usual) & ~infants)).any():
        raise ValueError(f"The life table has a gap or a repeat after age {first[:-1][bad][0]:g}.")
    hazards, most = values, 10
    if kind == "probabilities":
        widths = np.r_[steps, steps[-1] if last[-1] == np.inf else last[-1] - first[-1] + usual]
        logs = -np.log1p(-np.where(values < 1, values, np.nan))
        hazards, most = (values if (values > 1).any() else logs) / widths, 1
    kept = (first < _SPARSE_FROM) | (hazards > 0)
    first, hazards, values = first[kept], hazards[kept], values[kept]
    at_fifty, *old = hazards[np.searchsorted(first[1:], [50, *range(85, 95)], "right")]
    if (level := np.mean(old)) < max(0.04, at_fifty) or level > 0.5:
        scale = min(_SCALES, key=lambda one: abs(np.log((level or 1e-9) / 0.17 / _SCALES[one])))
        scale = "survivors or counts" if level < at_fifty or level > 2 * hazards[-1] else scale
        problem = f"The life table's rate near age 90 is {level:.3g}, where 0.1 to 0.3 is usual."
        raise ValueError(f"{problem} Its values may be {scale}. Give deaths per person per year.")
    if (bad := ~((values >= 0) & (values < most))).any():
        raise ValueError(f"The life table needs a value in [0, {most}) at age {first[bad][0]:g}.")
    return first, hazards


def _sex(cell: object) -> str:
    """The usual word for a label such as F or Women. Any other label stands for itself."""
    return _SEXES.get(_text(cell), _text(cell))


def _published(source: Any, kind: str, year: object) -> tuple[dict[str, Floats], str]:
    """For each sex, rows of a first age, a last age and a value; and their kind, if it is said."""
    title, header, rows = _cells(source)
    names = list(map(_words, header))
    age, sex, date = (
        _find(one, names) for one in (_AGE_NAME, "sex|gender", "year|(time )?period|time")
    )
    kinds = [_kinds_in(name)[:1] for name in names]
    found = next((one for one in (kind, "rates", "probabilities") if [one] in kinds), "")
    columns = [i for i, own in enumerate(kinds) if own == [found]]
    columns = columns or [
        i for i, name in enumerate(names) if name in (*_SEXES, "value", "obs value")
    ]
    sexes = [next(filter(None, map(_SEXES.get, names[i].split())), "") for i in columns]
    for line in reversed(title):  # a title may name one sex, and a line of just sexes several
        words = line.split() if sexes[1:] else re.findall(r"\b(?:fe)?male|\b(?:wo)?men\b", line)
        named = [_SEXES[one] for one in words] if {*words} <= _SEXES.keys() else []
        sexes = named if len(named) == len(sexes) and not any(sexes) else sexes
    rows = [row for row in rows if age is not None and _ages(row[age])]
    if age is None or not rows or not columns or len(set(sexes)) < len(sexes):
        raise ValueError(
            "A life table needs a column named age, in whole years, and one of values for each "
            f"sex, such as mx, qx, male or qx_f. This has {listed(header, 20) or 'no columns'}."
        )
    years = [] if date is None else sorted({_text(row[date]) for row in rows})
    if len(years) > 1 if year is None else _text(year) not in years:
        held = listed(years, 5, str) or "not given"
        raise ValueError(Message("`year=` must be one of the life table's, which are {}.", held))
    table: dict[str, list[tuple[float, ...]]] = {}
    for row in rows:
        if date is None or year is None or _text(row[date]) == _text(year):
            for i, own in zip(columns, sexes, strict=True):
                bands = table.setdefault((own or "total") if sex is None else _sex(row[sex]), [])
                bands.append((*_ages(row[age]), number(str(row[i]).replace(",", "."))))
    in_title = _kinds_in(" ".join(title))
    kind = kind or found or (in_title[0] if len(in_title) == 1 else "")
    return {label: np.array(sorted(bands)) for label, bands in table.items()}, kind


def _cells(source: Any) -> tuple[list[str], list[Any], list[Any]]:
    """The lines above the header, the header, and the rows."""
    if not isinstance(source, str | Path | StringIO):
        if getattr(getattr(source, "index", None), "name", None):  # the ages may be a frame's index
            source = source.reset_index(allow_duplicates=True)
        columns = [as_array(source[name], str(name))[0].tolist() for name in column_names(source)]
        return [], column_names(source), list(zip(*columns, strict=True))
    if isinstance(source, StringIO):  # as the command has read it
        text, source = source.read(), "The life table"
    else:
        text = Path(source).read_text("utf-8-sig", "replace")
    lines = re.split(r"\n+", _OPEN.sub("+", text))
    middle = lines[len(lines) // 2]  # a row of numbers, where a title could mislead
    mark = next((one for one in "\t;," if one in middle and not re.search(r"\d +\d", middle)), "")
    rows = [next(csv.reader([line], delimiter=mark)) if mark else line.split() for line in lines]
    top = age = None
    for first, row in enumerate(rows):
        if (at := _find(_AGE_NAME, list(map(_words, row)))) is not None:
            top, age = first, at
        elif age is not None and len(row) > age and _ages(row[age]):
            break
    if top is None or age is None or "\0" in "".join(lines):
        raise ValueError(f"{source} is not UTF-8 text with a column named age, in whole years.")
    heads = [row for row in rows[top:first] if len(row) == len(rows[top])]
    body = [row for row in rows[first:] if len(row) > age and _ages(row[age])]
    if uneven := [row for row in body if len(row) != len(rows[top])]:
        raise ValueError(f"{source}: the row {uneven[0]} does not fit the header {rows[top]}.")
    return list(map(_words, lines[:top])), list(map(" ".join, zip(*heads, strict=True))), body


def _ages(cell: object) -> tuple[float, ...]:
    """The first and last ages of a label such as 40, 1-4 or 110+. A footnote has none."""
    if not (found := _AGES.fullmatch(_OPEN.sub("+", re.sub(r"y_ge(\d+)", r"\1+", _text(cell))))):
        return ()
    under, first, last, is_open = found.groups()
    return (0, int(first) - 1) if under else (int(first), np.inf if is_open else int(last or first))


def _text(cell: object) -> str:
    return str(cell).strip().lower().removesuffix(".0")


def _words(name: object) -> str:
    """A heading in plain words. q(x) is qx, but the actuaries' M(x) is no rate."""
    return " ".join(re.findall("[a-z]+", re.sub("([mq])[_(]x", r"\1x", str(name)).lower()))


def _find(pattern: str, names: list[str]) -> int | None:
    return next((i for i, name in enumerate(names) if re.fullmatch(pattern, name)), None)


def _kinds_in(words: str) -> list[str]:
    return [kind for kind, pattern in _KINDS.items() if re.search(pattern, words)]
