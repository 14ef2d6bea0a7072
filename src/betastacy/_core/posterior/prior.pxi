"""A prior as plain data."""

from libc.math cimport INFINITY, fabs
from libc.stdlib cimport malloc
from libc.string cimport memcpy

from betastacy cimport BS_BAD_PRIOR, BS_OK

from .arrays cimport count_up_to
from .kernels cimport exp, log

cdef double MOST_PRECISION = 1e12
most_precision = MOST_PRECISION


cdef bint are_ascending_times(Array times) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(times.size):
        if not 0 <= times.data[i] < INFINITY or (i and times.data[i] <= times.data[i - 1]):
            return False
    return True


cdef int check_prior(const Prior* prior) noexcept nogil:
    """Check the atoms and the steps. `prepare_family` checks the rest."""
    cdef Array values = prior.precision.values
    cdef double total = prior.share
    cdef Py_ssize_t i
    if not (are_ascending_times(prior.points) and are_ascending_times(prior.precision.breaks)):
        return BS_BAD_PRIOR
    for i in range(values.size):
        if not 0 < values.data[i] <= MOST_PRECISION:
            return BS_BAD_PRIOR
    for i in range(prior.masses.size):
        if not prior.masses.data[i] >= 0:
            return BS_BAD_PRIOR
        total += prior.masses.data[i]
    if (values.size or prior.precision.curve.size) and not fabs(total - 1) <= 1e-8:
        return BS_BAD_PRIOR
    return BS_OK


cdef void* copy_prior(const Prior* prior, Prior* copy) noexcept nogil:
    """Copy a prior and its arrays. Returns the one block to free, or NULL if memory runs out."""
    cdef Array* array
    cdef Py_ssize_t size = 1
    cdef double* block
    copy[0] = prior[0]
    cdef Array* arrays[9]
    arrays[:] = [
        &copy.family.table, &copy.family.inverse, &copy.points, &copy.masses, &copy.causes,
        &copy.precision.breaks, &copy.precision.values, &copy.precision.curve,
        &copy.precision.exact,
    ]
    for array in arrays:
        size += array.size
    block = <double*>malloc(size * sizeof(double))
    if block == NULL:
        return NULL
    size = 0
    for array in arrays:
        if array.size:
            memcpy(block + size, array.data, array.size * sizeof(double))
        array.data = block + size
        size += array.size
    return block


cdef double precision_at(const Precision* precision, double time) noexcept nogil:
    cdef Py_ssize_t i
    if precision.values.size:
        return precision.values.data[
            count_up_to(precision.breaks.data, precision.breaks.size, time, 1)
        ]
    if not precision.curve.size:
        return 0
    i = count_up_to(precision.exact.data, precision.exact.size // 2, time, 2)
    if i and precision.exact.data[2 * i - 2] == time:
        return precision.exact.data[2 * i - 1]
    time = log(time)
    return exp(piece_value(find_piece(precision.curve, time), time))
