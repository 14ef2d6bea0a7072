"""The distinct values of a column, so that a rule runs once for each and not once a row."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_FEW_ROWS, _FEW_LABELS = 2000, 4
_GOLDEN_RATIO = np.uint64(0x9E37_79B9_7F4A_7C15)  # 2^64 / φ, a multiplier that mixes bits well
_HALF_WORD = np.uint64(32)


def factorised(cells: list[Any] | NDArray[Any]) -> tuple[NDArray[np.intp], list[Any]]:
    """Each cell's index into the distinct cells, and those as Python values."""
    if isinstance(cells, list) or cells.dtype.kind not in "biufmMSU":
        listing = cells if isinstance(cells, list) else cells.tolist()
        # Hashing is several times faster than sorting text, and needs no order among mixed types.
        index = {cell: code for code, cell in enumerate(dict.fromkeys(listing))}
        return np.fromiter(map(index.__getitem__, listing), np.intp, len(listing)), list(index)
    if cells.dtype.kind in "SU" and cells.size:
        if cells.size <= _FEW_ROWS and (few := _by_comparison(cells)):
            return few
        hashes = _hashes(cells)
        ordered = np.sort(hashes)
        distinct = ordered[np.r_[True, ordered[1:] != ordered[:-1]]]
        codes, rows = np.searchsorted(distinct, hashes), np.empty(distinct.size, np.intp)
        rows[codes] = np.arange(codes.size)
        if cells.itemsize <= 8 or cells[rows].take(codes).tobytes() == cells.tobytes():
            return codes, cells[rows].tolist()
    values = np.unique(cells)
    codes = np.searchsorted(values, cells)
    if values.dtype.kind in "mM" and np.datetime_data(values.dtype)[0] == "ns":
        values = values.astype(f"{values.dtype.kind}8[us]")  # or they turn into bare integers
    return codes, values.tolist()


def all_different(cells: NDArray[Any]) -> bool:
    """True only if no value comes twice. It is quicker than listing the distinct ones."""
    if cells.dtype.kind not in "biufmMSU":
        return len(set(cells.tolist())) == cells.size
    ordered = np.sort(_hashes(cells) if cells.dtype.kind in "SU" else cells)
    return not np.count_nonzero(ordered[1:] == ordered[:-1])


def numbers_first(value: Any) -> tuple[int, Any]:
    """A key that sorts values of mixed types."""
    return (0, value) if isinstance(value, int | float) else (1, str(value))


def _by_comparison(cells: NDArray[Any]) -> tuple[NDArray[np.intp], list[Any]] | None:
    """With few rows and labels, one comparison for each label is quicker than hashing."""
    codes, levels, left = np.zeros(cells.size, np.intp), [cells.item(0)], cells != cells[:1]
    while left[row := int(left.argmax())]:
        if len(levels) == _FEW_LABELS:
            return None
        same = cells == cells[row : row + 1]
        codes[same] = len(levels)
        levels.append(cells.item(row))
        left ^= same
    return codes, levels


def _hashes(cells: NDArray[Any]) -> NDArray[np.uint64]:
    """Text of up to 8 bytes is its own hash. Longer texts may share one."""
    count = max(-(-cells.itemsize // 8), 1)
    padded = cells.view(f"S{cells.itemsize}").astype(f"S{8 * count}", order="C", copy=False)
    words = padded.view(np.uint64).reshape(-1, count)
    hashes = words[:, 0].copy()
    for word in words.T[1:]:
        hashes *= _GOLDEN_RATIO
        hashes ^= hashes >> _HALF_WORD
        hashes += word
    return hashes
