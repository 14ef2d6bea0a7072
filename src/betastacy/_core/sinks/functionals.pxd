from .arrays cimport Buffer
from .kernels cimport LANES


cdef struct Reducer:
    Sink sink
    Plan* plan
    Walk* walk
    double* out  # lanes x terms
    bint past_stops, unnormalised, one_plain_sum
    int waiting_count
    double padding[7]  # puts the arrays on a cache line
    double mass[LANES]
    double cause[LANES]
    double discounted[LANES]  # the time to each jump
    Buffer by_cause  # an atom's mass in a row for each cause, and then the splits behind it
    Buffer waiting  # jumps for which the integrands have yet to be called
