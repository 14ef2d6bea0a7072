from libc.time cimport clock_t

from .kernels cimport bs_key
from .posterior cimport PosteriorTable


cdef class Key:
    cdef bs_key key


cdef class ExternalSampler:
    cdef GivenSampler given


cdef class Job:
    cdef Workspace* space
    cdef PosteriorTable table
    cdef Options options
    cdef object error
    cdef clock_t polled
    cdef ExternalSampler sampler  # or None

    cdef int finish(self, int status) except -1
