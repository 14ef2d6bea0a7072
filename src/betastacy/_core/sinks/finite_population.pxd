from .kernels cimport LANES


cdef struct Population:
    Sink sink
    Sink* next
    Walk* walk
    double living[LANES]
