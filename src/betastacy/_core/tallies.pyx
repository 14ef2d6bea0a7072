"""Passes over draws and data that sort only what they must. See tallies.pyi."""

import numpy as np

from libc.math cimport INFINITY, ceil, floor, isfinite, isinf

from .arrays cimport Array
from .ndarrays cimport borrow, borrow_items
from .posterior cimport Keyed, PosteriorTable, RiskTable, sort

cdef enum:
    BINS = 256  # so that a byte can name one


def quantiles(values, shares):
    cdef Array x = borrow(values)
    cdef Py_ssize_t[BINS] counts = [0] * 256, wanted = [0] * 256
    cdef Py_ssize_t i, k = 0, start = 0, skipped = 0, kept = 0
    cdef double low = INFINITY, high = -INFINITY, place, part
    if not (x.size and all([a <= b for a, b in zip((0, *shares), (*shares, 1))])):
        raise ValueError("the core needs some values, and shares that rise from 0 to 1")
    for i in range(64):  # a few of the values set the range of the bins
        place = x.data[i * x.size // 64]
        if isfinite(place):
            low, high = min(low, place), max(high, place)
    cdef double density = BINS / (2 * (high - low))
    low, density = (low - (high - low) / 2, density) if 0 < density < INFINITY else (0.0, 1.0)
    room, places = np.empty(x.size, np.uint8), []
    cdef unsigned char* bins = <unsigned char*>borrow_items(room, 1).data
    for i in range(x.size):
        place = (x.data[i] - low) * density
        bins[i] = <int>place if 0 <= place < BINS else 0 if place < 0 else BINS - 1  # NaN is last
    for i in range(x.size):
        counts[bins[i]] += 1
    for place in shares:
        place *= x.size - 1
        while start + counts[k] <= ceil(place):
            wanted[k] |= start + counts[k] > floor(place)
            start, skipped, k = start + counts[k], skipped + counts[k] * (1 - wanted[k]), k + 1
        wanted[k] = 1
        places.append((<Py_ssize_t>place - skipped, place - floor(place)))
    chosen = np.empty(start + counts[k] - skipped)
    cdef double* out = borrow(chosen).data
    for i in range(x.size):
        if wanted[bins[i]]:
            out[kept], kept = x.data[i], kept + 1
    chosen.sort()
    return [between(out[i], out[i + (part > 0)], part) for i, part in places]


cdef double between(double below, double above, double part) noexcept:
    if below == above or (isinf(below) and isinf(above)):
        return below if part < 0.5 else above
    return below * (1 - part) + above * part


def sums(values, double factor, double centre):
    cdef Array x = borrow(values)
    cdef double total = 0, squares = 0, one
    for one in x.data[:x.size]:
        one = one * factor - centre
        total, squares = total + one, squares + one * one
    return total, squares


def outermost(draws, limits, Py_ssize_t count, Py_ssize_t room):
    cdef Py_ssize_t size = len(draws), times = draws.shape[1], row, t, side, i, rank = 0
    ends, depths = np.repeat(limits, count).reshape(2 * times, count), np.full(size, count, np.intp)
    store, tally = np.empty((2 * times + 1, room, 2)), np.zeros((2, 2 * times), np.intp)
    cdef double key
    cdef Array x = borrow(draws), limit = borrow(limits), end = borrow(ends)
    cdef Py_ssize_t* depth = <Py_ssize_t*>borrow_items(depths, sizeof(Py_ssize_t)).data
    cdef Py_ssize_t* kept = <Py_ssize_t*>borrow_items(tally, sizeof(Py_ssize_t)).data
    cdef Py_ssize_t* tied = kept + 2 * times  # with the limit
    cdef Keyed* found = <Keyed*>borrow(store).data
    for row in range(size):
        for t in range(times):
            key = x.data[row * times + t]
            if key <= limit.data[t] or -key <= limit.data[times + t]:
                for i in range(2):
                    side, key = t + i * times, -key if i else key
                    tied[side] += key == limit.data[side]
                    if key < limit.data[side] and kept[side] < room:
                        found[side * room + kept[side]] = Keyed(key, row)
                        kept[side] += 1
    for side in range(2 * times):
        if kept[side] == room or kept[side] + tied[side] <= min(count, size - 1):
            return None
        sort(found, found + (2 * times - side) * room, kept[side])
        for i in reversed(range(kept[side])):
            rank = i if i + 1 == kept[side] or found[i].key < found[i + 1].key else rank
            if i < count:
                end.data[side * count + i], row = found[i].key, found[i].tag
                depth[row] = min(depth[row], rank)
        found += room
    return ends, depths


def running(PosteriorTable table not None):
    cdef const RiskTable* risk = &table.posterior.risk
    cdef double events = 0, hazard = 0
    cdef Py_ssize_t i, size = risk.size
    result = np.empty((3, size))
    cdef double* out = borrow(result).data
    for i in range(size):
        events += risk.events[i]
        hazard += risk.events[i] / max(risk.survivors[i] + risk.events[i], 1e-300)
        out[i], out[size + i], out[2 * size + i] = risk.time[i], events, hazard
    return result
