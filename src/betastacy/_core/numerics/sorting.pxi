"""A stable radix sort, from the leading bits down. It allocates nothing, and takes linear time."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

cdef enum:
    MOST_BUCKETS = 2048
    FEW_KEYS = 24  # insertion is quicker for this many


cdef inline uint64_t ordinal(double key) noexcept nogil:
    """A whole number in the same order as the keys: flip the sign bit, or all bits if negative."""
    cdef uint64_t bits, sign_bit = <uint64_t>1 << 63
    memcpy(&bits, &key, sizeof(bits))
    cdef uint64_t all_if_negative = 0 - bits // sign_bit
    return bits ^ (sign_bit | all_if_negative)


cdef void insertion_sort(const Keyed* items, Keyed* out, Py_ssize_t n) noexcept nogil:
    """`out` may be `items`."""
    cdef Py_ssize_t i, j
    cdef Keyed item
    for i in range(n):
        item, j = items[i], i
        while j and item.key < out[j - 1].key:
            out[j] = out[j - 1]
            j -= 1
        out[j] = item


cdef Py_ssize_t distribute(
    const Keyed* items, Keyed* out, Py_ssize_t n, uint64_t least, int shift, Py_ssize_t buckets
) noexcept nogil:
    """Order by bucket, and return the size of the largest."""
    cdef Py_ssize_t place[MOST_BUCKETS]
    cdef Py_ssize_t i, bucket, start = 0, largest = 0
    memset(place, 0, buckets * sizeof(Py_ssize_t))
    for i in range(n):
        place[(ordinal(items[i].key) - least) >> shift] += 1
    for bucket in range(buckets):
        largest = max(largest, place[bucket])
        place[bucket], start = start, start + place[bucket]
    for i in range(n):
        bucket = (ordinal(items[i].key) - least) >> shift
        out[place[bucket]] = items[i]
        place[bucket] += 1
    return largest


cdef void sort_into(Keyed* items, Keyed* spare, Py_ssize_t n, Keyed* out) noexcept nogil:
    """`out` is either `items` or `spare`."""
    cdef uint64_t least = <uint64_t>-1, most = 0, key, buckets = min(4 * n, <int>MOST_BUCKETS)
    cdef Py_ssize_t i, step, start = 0
    cdef int shift = 0
    for i in range(n if n > FEW_KEYS else 0):
        key = ordinal(items[i].key)
        least, most = min(least, key), max(most, key)
    if least >= most:
        insertion_sort(items, out, n)
        return
    while (most - least) >> shift >= buckets:
        shift += 1
    if distribute(items, spare, n, least, shift, ((most - least) >> shift) + 1) <= FEW_KEYS:
        insertion_sort(spare, out, n)
        return
    while start < n:
        key, i, step = (ordinal(spare[start].key) - least) >> shift, start + 1, 64
        while step:  # find the end of the bucket, in steps of 64, 8 and 1
            while i + step <= n and (ordinal(spare[i + step - 1].key) - least) >> shift == key:
                i += step
            step //= 8
        sort_into(spare + start, items + start, i - start, out + start)
        start = i


cdef void sort(Keyed* items, Keyed* spare, Py_ssize_t n) noexcept nogil:
    """Sort by key, none of them NaN, with n items of `spare` room."""
    cdef Py_ssize_t i = 1
    while i < n and items[i - 1].key <= items[i].key:
        i += 1
    if i < n:
        sort_into(items, spare, n, items)
