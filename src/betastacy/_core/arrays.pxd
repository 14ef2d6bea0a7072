"""Plain arrays: borrowed, growing, and searched."""

from libc.stdlib cimport free, malloc
from libc.string cimport memcpy


cdef extern from "pages.h" nogil:
    void* allocate "bs_allocate"(size_t)


cdef enum:
    CACHE_LINE = 64  # bytes


cdef struct Array:
    Py_ssize_t size
    double* data


# Memory that only grows, so that a repeated call allocates nothing. A zeroed struct is empty.
cdef struct Buffer:
    size_t capacity
    void* data  # aligned to a cache line
    void* block


cdef inline void* aligned(void* block) noexcept nogil:
    """The first cache line inside a block that has one to spare."""
    return <char*>block + (CACHE_LINE - <size_t>block % CACHE_LINE)


cdef inline void* reserve(Buffer* buffer, size_t size) noexcept nogil:
    """Room for `size` bytes, with the old contents kept. NULL if memory runs out."""
    cdef void* block
    if size > buffer.capacity or buffer.block == NULL:
        size = max(size, 2 * buffer.capacity)
        block = malloc(size + CACHE_LINE)
        if block == NULL:
            return NULL
        if buffer.block != NULL:
            memcpy(aligned(block), buffer.data, buffer.capacity)
            free(buffer.block)
        buffer.capacity, buffer.data, buffer.block = size, aligned(block), block
    return buffer.data


cdef inline Py_ssize_t count_up_to(
    const double* ascending, Py_ssize_t size, double value, Py_ssize_t stride
) noexcept nogil:
    """How many of `size` numbers, `stride` apart, are at most `value`."""
    cdef Py_ssize_t low = 0, half
    while size > 1:
        half = size >> 1
        low += half if ascending[(low + half - 1) * stride] <= value else 0
        size -= half
    return low + (size == 1 and ascending[low * stride] <= value)


cdef inline double clamp(double value, double low, double high) noexcept nogil:
    value = value if value > low else low
    return value if value < high else high
