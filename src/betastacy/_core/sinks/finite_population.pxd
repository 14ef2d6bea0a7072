from .kernels cimport LANES
from .posterior cimport Posterior


cdef struct Population:
    Sink sink
    Sink* next
    Walk* walk
    double living[LANES]
