from .arrays cimport Buffer
from .kernels cimport LANES


cdef struct Reducer:  # the sink that computes a plan's terms
    Sink sink
    Plan* plan
    Walk* walk
    double* out  # lanes x terms
    bint past_stops, unnormalised
    int waiting_count
    double padding[7]  # aligns the arrays to a cache line
    double mass[LANES]
    double cause[LANES]
    double discounted[LANES]  # the discounted time to each jump
    Buffer by_cause  # rows of an atom's mass for each cause, and then rows for `draw_splits`
    Buffer waiting  # jumps for which the integrands have yet to be called
