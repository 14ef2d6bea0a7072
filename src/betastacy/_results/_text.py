"""Numbers and users' labels as text, for terminals, notebooks and spreadsheets."""

import html
import math
import sys
import unicodedata
from collections.abc import Iterable, Sequence

from .._data._units import labelled

MISSING = "-"
_DIRECTION = frozenset("\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_SPELT = str.maketrans({"χ": "X", "−": "-"})
_CONTROL = "Cc", "Cs", "Zl", "Zp"


def printable(text: str) -> str:
    """Spell out control and direction characters, so that a label cannot break a line, drive a
    terminal or turn the text around it."""
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1] if c in _DIRECTION or unicodedata.category(c) in _CONTROL else c
        for c in text
    )


def for_output(thing: object) -> str:
    """What `print` shows. A pipe on Windows cannot take our symbols, so there they are spelt."""
    shown = repr(thing)
    try:
        "".join(map(chr, _SPELT)).encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        return shown.translate(_SPELT)
    return shown


def escaped(text: str) -> str:
    """Text for HTML. Notebooks read $...$ as mathematics unless the signs are in separate tags."""
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@"))
    text = "".join(c if c in "\t\r\n" else printable(c) for c in text)  # CSV quotes those three
    return "'" + text if risky else text


def count(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def duration(time: float, unit: str | None) -> str:
    """Such as "1 year" or "2.5 years". With no known unit, it is the number alone."""
    return labelled(f"{time:g}", unit)


def shortened(time: float) -> float:
    """To four significant digits, or to a whole number."""
    return float(f"{time:.4g}" if abs(time) < 1000 else f"{time:.0f}")


def time_words(time: float, unit: str | None) -> str:
    """For a title: "500,000 hours", or "time 4" with no known unit."""
    figures = f"{time:,.0f}" if 1e5 <= time < 1e15 else f"{time:g}"
    return labelled(figures, unit) if unit else f"time {figures}"


def rough_time(time: float, unit: str | None) -> str:
    """The same, for a time that the data gave."""
    return time_words(shortened(time), unit)


def percent(share: float) -> str:
    """A share that never rounds to all or nothing unless it is."""
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1:
        return "over 99.9%"
    return f"{100 * share:.1f}".removesuffix(".0") + "%"


def level_percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def probability(value: float | None) -> str:
    if value is None:
        return MISSING
    # No count of draws shows that a probability is exactly 0 or 1.
    return "<0.001" if value < 0.001 else ">0.999" if value > 0.999 else f"{value:.3f}"


def number(value: float | None, spread: float = 0.0, digits: int = 3) -> str:
    """A value to the decimal place that gives `spread` that many significant digits, and further
    if it needs that to have as many of its own."""
    if value is None:
        return MISSING
    if not 0 < spread < math.inf or (size := abs(value)) == math.inf:
        return f"{value:.4g}"
    shared = digits - 1 - math.floor(math.log10(spread))
    own = digits - 1 - math.floor(math.log10(size or spread))
    decimals = own if own > shared else shared
    if decimals > 7 or size >= 1e9:
        return f"{value:z.{min(digits + max(shared - own, 1), 15)}g}"
    while decimals > shared and decimals > 0 and f"{value:.{decimals}f}".endswith("0"):
        decimals -= 1
    return f"{value:z.{decimals if decimals > 0 else 0}f}"


def chance(value: float) -> str:
    """A probability from draws as a percent, which no reader takes for a p-value."""
    if not 0.001 <= round(value, 12) <= 0.999:
        return "<0.1%" if value < 0.5 else ">99.9%"
    return f"{value:.0%}" if 0.1 <= value <= 0.9 else f"{value:.1%}"


def rounded(value: float, spread: float) -> str:
    """A value to the decimal place that gives `spread` two significant digits, or three if that
    rounds a whole number."""
    if math.isinf(value):
        return "-infinity" if value < 0 else "infinity"
    if not 1e-7 < spread < 1e12 or abs(value) >= 1e15:
        return number(value, spread, 2)
    decimals = 1 - math.floor(math.log10(spread))
    return f"{round(value, decimals + (decimals < 0)):z,.{max(decimals, 0)}f}"


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )


def aligned(lines: Sequence[Sequence[str]]) -> list[str]:
    """Cells in columns: the first to the left, the rest to the right."""
    columns: list[Iterable[str]] = []
    for cells in zip(*lines, strict=True):
        plain = (whole := "".join(cells)).isascii() and whole.isprintable()
        shown = cells if plain else [*map(printable, cells)]
        width = max(map(len if plain else _width, shown))
        widths = [width] * len(shown) if plain else [width + len(c) - _width(c) for c in shown]
        columns.append(map(str.rjust if columns else str.ljust, shown, widths))
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
