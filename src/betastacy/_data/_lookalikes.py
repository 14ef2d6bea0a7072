"""Labels that are probably one, though they are spelt in two ways."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import warn
from ._columns import EXACT_BELOW, Column
from ._messages import listed, shown

_WHOLE = re.compile(r"(-?)0*(\d+)(?:[.,]0+)?")


def warn_of_lookalikes(column: Column, labels: Sequence[Any], one: str, several: str) -> None:
    """Warn of the first two labels that differ only in case, spacing or zeros.

    `one` and `several` are the nouns for what they label, such as stratum and strata.
    """
    if column.levels is None:
        _warn_of_lost_digits(column, several)
        return
    seen: dict[str, Any] = {}
    for label in labels:
        twin = seen.setdefault(_key(label), label)
        if twin is not label:
            warn(
                column.title + f" has the labels {listed([twin, label])}, which were kept as "
                f"separate {several}. If they are one {one}, spell them alike, with the same "
                "letter case and spaces."
            )
            return


def _key(label: Any) -> str:
    text = str(label)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    text = " ".join(text.split()).casefold().rstrip(".")
    whole = _WHOLE.fullmatch(text) if text[-1:] == "0" or text[:1] in "0-" else None
    return whole[1] + whole[2] if whole else text


def _warn_of_lost_digits(column: Column, several: str) -> None:
    """One missing cell is enough for pandas to read a column of long ids as floats."""
    if column.values.dtype.kind == "f" and column.values.size:
        largest = np.fmax.reduce(np.abs(column.values))
        if EXACT_BELOW <= largest < 1e40:
            warn(
                column.title + f" holds floats such as {shown(largest)}, which have lost their "
                f"last digits, so different {several} may have become one. Read the column as text."
            )
