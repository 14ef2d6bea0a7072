from .arrays cimport Buffer


cdef class FamilyTable:
    cdef Family family
    cdef Buffer store
    cdef object table


cdef class PriorTable:
    cdef Prior prior
    cdef tuple owners


cdef class PosteriorTable:
    cdef Posterior* posterior
    cdef readonly PriorTable prior
    cdef readonly double subjects, events, last_exit, determined_until, tolerance
    cdef readonly bint whole


cdef int check(int status) except -1
cdef object copied(const double* data, Py_ssize_t size)
