"""The codes of a status column: how they compare, and what their words suggest."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._columns import Column
from ._factors import numbers_first
from ._messages import listed, shown
from ._numbers import number

_WORDS = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}

_UNKNOWN = re.compile(
    r"\b(unk(n|nown)?|ukn|missing|indeterminate|discrepancy|refused|pending|tbd|don.?t know"
    r"|un(determined|specified|available|reported|recorded|clear|sure|certain|defined|verified)"
    r"|unbekannt|inconnue?|desconocid[oa]|desconhecid[oa]|sconosciut[oa]|onbekend|keine angabe"
    r"|not? ?(yet )?(available|applicable|reported|record(ed)?|known?|stated|specified|evaluated"
    r"|evaluable|assessed|collected|documented|determined|provided|given|asked|allowed|found|sure"
    r"|done|data|answer|response given|info\w*))\b"
    r"|^\W*(n\W?[adkr]|k\. ?a|nan|null|\.[a-z])?\W*$"
)
_UNKNOWN_NUMBERS = {sign * n for sign in (1, -1) for n in (9, 88, 98, 99, 888, 998, 999, 9999)}
_OUTCOME = re.compile(
    r"\b(?P<denied>(no[nt]?|never|without|nicht|não|pas).|un(?=censor))?"
    r"((?P<event>dead|deaths?|died?|deceased|expired|events?|fail(ed|ures?)?|broken|relapsed?"
    r"|tot|(ver|ge)storben|décédée?|décès|mort[eoa]?|muert[eoa]|fallecid[oa]|deceduto|óbito"
    r"|progress(ed|ion)|recur\w+)(?P<free>.free)?"
    r"|leb(t|end)|zensiert|vivante?|viv[oa]|censur\w+"
    r"|alive|living|surviv(ed?|or|ing)|censor\w*|suspen(ded|sion)|working|running|lost to follow)\b"
)
_ANSWER = re.compile(r"[\d\W]*(?:(y|yes|true|ja|oui|s[ií]|sim)|n|no|false|nein|non|nee|não)\W*")


def says_unknown(words: str) -> bool:
    """Whether text is one of the usual ways to say that nobody knows."""
    spaced = re.sub(r"_|(?<=[a-z])(?=[A-Z][a-z])", " ", words)
    return bool(_UNKNOWN.search(spaced.casefold()))


def code_key(cell: Any) -> Any:
    """What a code is compared by: 2, 2.0 and "2" are the same, and so are "Dead" and "dead ".

    Every way to write a blank gives None.
    """
    value = number(cell)
    if value == value:
        return 0.0 if _is_sas_zero(value) else value
    if isinstance(cell, bytes):
        cell = cell.decode(errors="backslashreplace")
    if isinstance(cell, str):
        word = " ".join(cell.split()).casefold()
        return _WORDS.get(word, word) if word else None
    return None if type(cell).__name__ == "NAType" or cell != cell else cell


def _is_sas_zero(value: float) -> bool:
    """SAS's zero is all zero bits, which pandas.read_sas takes for the least IBM float, 16^−65."""
    return 5.35e-79 < value < 5.45e-79


def as_list(given: Any) -> list[Any]:
    """An argument that is one code or several."""
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    return list(given) if several else [given]


class Codes:
    """The distinct codes of a column, by their keys.

    Attributes
    ----------
    found
        The first spelling of each code that occurs, numbers first. Blanks are not among them.
    labels
        The file's value label for each code that has one, whether or not it occurs.
    """

    def __init__(self, column: Column) -> None:
        if column.levels is None and column.values.dtype.kind in "mM":
            raise TypeError(
                f"{column.title} holds dates or durations. It must say how each follow-up ended."
            )
        self.column, self.title = column, column.title
        self.index, levels = column.coded()
        self.keys = [code_key(level) for level in levels]
        used = np.zeros(len(levels), np.bool_)
        used[self.index] = True
        self.found: dict[Any, Any] = {}
        for i in np.flatnonzero(used).tolist():
            if (key := self.keys[i]) is not None:
                self.found.setdefault(key, 0 if _is_sas_zero(number(levels[i])) else levels[i])
        self.found = dict(sorted(self.found.items(), key=lambda pair: numbers_first(pair[1])))
        self.labels = {code_key(code): label for code, label in (column.labels or {}).items()}

    def named(self, value: Any) -> set[Any]:
        """The codes that the user means by `value`. A label names every code that has it."""
        word = str(value).strip().casefold()
        labelled = {key for key, label in self.labels.items() if label.casefold() == word}
        return labelled or {code_key(value)}

    def rows(self, keys: Iterable[Any]) -> NDArray[np.bool_]:
        """The rows that hold one of the codes."""
        chosen = set(keys)
        return np.take([key in chosen for key in self.keys], self.index)

    def name(self, key: Any) -> str:
        """A code as messages and summaries give it."""
        if key is None:
            return "blank"
        label = self.labels.get(key)
        return shown(self.found.get(key, key)) + (f" = {shown(label)}" if label else "")

    def listed(self, keys: Iterable[Any] | None = None) -> str:
        """The names of some codes, or of all that occur."""
        return listed(list(self.found if keys is None else keys), name=self.name)

    def means_unknown(self, key: Any) -> bool:
        """Whether a code, or its label, is one of the usual ways to say that nobody knows."""
        if isinstance(self.labels.get(key, key), str):
            return says_unknown(self.labels.get(key) or str(self.found[key]))
        return key in _UNKNOWN_NUMBERS and key - 1 not in self.found.keys() - _UNKNOWN_NUMBERS

    def label_says_event(self, key: Any, *, answers: bool) -> bool | None:
        """Whether a code's label speaks of an event or of censoring. None for neither or both."""
        label = self.labels.get(key, "").casefold().replace("_", " ")
        if answers and (answer := _ANSWER.fullmatch(label)):
            return bool(answer[1]) != (self.column.argument == "censored")
        said = {
            bool(one["event"]) != bool(one["denied"] or one["free"])
            for one in _OUTCOME.finditer(label)
        }
        return said.pop() if len(said) == 1 else None
