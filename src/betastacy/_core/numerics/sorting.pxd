cdef struct Keyed:
    double key
    Py_ssize_t tag


cdef void sort(Keyed* items, Keyed* spare, Py_ssize_t n) noexcept nogil
