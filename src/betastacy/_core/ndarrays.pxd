"""Borrowing the memory of NumPy arrays, through the buffer protocol."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t

from .arrays cimport Array


cdef inline Array borrow_items(object array, Py_ssize_t itemsize) except *:
    """The memory of a contiguous array that the caller keeps alive. None gives NULL."""
    cdef Py_buffer view
    cdef Array borrowed = Array(0, NULL)
    cdef bint fits
    if array is None:
        return borrowed
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    borrowed = Array(view.len // itemsize, <double*>view.buf)
    fits = view.itemsize == itemsize
    PyBuffer_Release(&view)
    if not fits:
        raise TypeError(f"the core needs an array with items of {itemsize} bytes")
    return borrowed


cdef inline Array borrow(object array) except *:
    return borrow_items(array, sizeof(double))


cdef inline int64_t* integers(object array) except? NULL:
    return <int64_t*>borrow_items(array, sizeof(int64_t)).data
