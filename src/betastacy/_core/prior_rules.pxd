cpdef double default_rate(double events, double exposure) noexcept nogil
cpdef bint default_is_exponential(double rate, double start, double end) noexcept nogil
cpdef (double, double) robust_weights(double vague_weight, double log_odds) noexcept nogil
