"""Numbers such as 88, 99 and −9, with which registries and surveys say that nobody knows."""

import math

import numpy as np
from numpy.typing import NDArray


def _codes(digits: int) -> list[float]:
    """The usual codes with so many digits, such as 77, 88, 95 to 99 and 99.9 for two."""
    nines = 10**digits - 1
    repeated = [nines // 9 * digit for digit in (6, 7, 8)]
    if digits == 1:
        return [7, 8, 9, 9.9, 9.99]
    last = range(nines - (4 if digits == 2 else 9), nines + 1)
    with_decimals = [repeated[-1] + 0.8, nines + 0.8, nines + 0.9, nines + 0.99]
    return [*repeated, nines - 11, *last, *with_decimals]


_ABOVE = np.unique(np.round([code for digits in range(1, 10) for code in _codes(digits)], 2))
_BELOW = np.union1d(_ABOVE, np.arange(1, 7))  # with a minus sign
_MOST_CODES = 15
_MOST_SHARE = 2 / 3  # of the rows. More suggest true values near a ceiling, such as 99%
_WIDE_GAP = 2.5  # times the usual step between values
_CHANCE = 1e-4


def stand_ins(values: NDArray[np.float64]) -> list[float]:
    """The values that look like such codes, and lie beyond a gap at either end of the others."""
    if values.size < 4:
        return []
    low, high = np.round([values.min(), values.max()], 4)
    if high not in _ABOVE and -low not in _BELOW:  # which spares the sort
        return []
    distinct, counts = np.unique(np.round(values, 4), return_counts=True)  # as float32 has 99.9
    above = _beyond_a_gap(distinct, counts, _ABOVE)
    if above and above[-1] <= 9:  # single digits may be doses, so ask for a 9 after 1, 2, 3, ...
        above = above if above[-1] == 9 and (np.diff(distinct[: -len(above)]) == 1).all() else []
    rest = distinct.size - len(above)
    below = _beyond_a_gap(-distinct[:rest][::-1], counts[:rest][::-1], _BELOW)
    if below and below[-1] <= 9 and distinct[len(below)] < 0:  # a scale that goes below 0
        below = []
    return [-code for code in below[::-1]] + above


def _beyond_a_gap(
    distinct: NDArray[np.float64], counts: NDArray[np.intp], codes: NDArray[np.float64]
) -> list[float]:
    """The longest run of `codes` at the top of the `distinct` values that is unlikely by chance."""
    like_codes = np.isin(distinct[::-1][:_MOST_CODES], codes)
    run = int(np.append(like_codes, False).argmin())
    for first in range(max(distinct.size - run, 2), distinct.size):
        found: list[float] = distinct[first:].tolist()
        rows, top = int(counts[first:].sum()), distinct[first - 1]
        steps = np.diff(distinct[:first])
        step = float(np.median(steps) if first > 4 else steps.max())  # doses may double
        if found[0] - top <= _WIDE_GAP * step or rows > _MOST_SHARE * counts.sum():
            continue
        nines = set(f"{found[-1]:.12g}") <= {"9", "."}
        if first <= 4 and step > 1 and not nines:
            continue  # a few settings of an experiment, such as 50, 60 and 95
        if counts[first] == 1 and len(found) > 1 and found[0] - top < found[1] - found[0]:
            continue  # a true 77 or 88, nearer to the others than to the codes
        # A true tail would fall on the values between as often as on these.
        share = len(found) * step / (found[-1] - top)
        # One 999 or −99 is enough if it is far beyond all the rest.
        far = nines and found[0] > 3 * max(top, 3)
        if far or rows * math.log(share) < math.log(_CHANCE):
            return found
    return []
