from libc.stdint cimport uint64_t


cdef extern from "rng.h" nogil:
    enum:
        BS_STREAMS

    ctypedef struct bs_streams:
        uint64_t word[4][BS_STREAMS]

    ctypedef struct bs_key:
        uint64_t word[4]

    ctypedef struct bs_pcg:
        pass

    ctypedef uint64_t (*bs_next_word)(void*) noexcept nogil

    void bs_pcg_seed(bs_pcg*, uint64_t)
    uint64_t bs_pcg_next(void*)
    void bs_key_draw(bs_key*, bs_next_word, void*)
    void bs_streams_seed(bs_streams*, const bs_key*, uint64_t)
    uint64_t bs_streams_next(bs_streams*, int)


# The start of NumPy's bitgen_t.
cdef struct BitGenerator:
    void* state
    bs_next_word next_uint64


cdef extern from "scalar.h" nogil:
    double log "bs_log"(double)
    double log1p "bs_log1p"(double)
    double exp "bs_exp"(double)
    double expm1 "bs_expm1"(double)


cdef extern from "kernels.h" nogil:
    enum:
        LANES "BS_LANES"
        ROOM "BS_ROOM"
        STRIP "BS_STRIP"
        BS_EVERYONE
        BS_OVERLAP

    const double LOG_RANGE "BS_LOG_RANGE"

    int padded "BS_PADDED"(int)

    ctypedef struct bs_run:
        int stop
        const double* panel
        double ratio, weight, z, rate

    ctypedef struct bs_line:
        double value, origin, slope, noise, low, high

    ctypedef struct bs_steady:
        double width, background, first, growth, weight, rate, discounted

    ctypedef void (*bs_elementwise)(int, double*, double*) noexcept nogil

    ctypedef struct bs_kernels:
        bs_elementwise log, log1p, exp, expm1
        void (*uniform)(bs_streams*, int, double*) noexcept nogil
        void (*exponential)(bs_streams*, int, double*) noexcept nogil
        void (*normal)(bs_streams*, int, double*) noexcept nogil
        void (*scale)(int, double*, double) noexcept nogil
        void (*gamma)(bs_streams*, int, double, double*) noexcept nogil
        void (*beta)(bs_streams*, int, double, double, double*) noexcept nogil
        void (*beta_each)(bs_streams*, int, double*, double*, double*) noexcept nogil
        void (*quick_beta)(bs_streams*, int, double, double, double*) noexcept nogil
        void (*binomial)(bs_streams*, int, double*, double, double, double*) noexcept nogil
        void (*arrivals)(bs_streams*, int, double*) noexcept nogil
        int (*stretch)(int, const double*, double, double, double, double, double*) noexcept nogil
        void (*invert)(int, const bs_run*, double*, double*, double*) noexcept nogil
        void (*jumps)(
            bs_streams*, int, const bs_run*, double*, int, double, double*, uint64_t*
        ) noexcept nogil
        void (*decay)(int, double*, const double*, double, double*, double*, double) noexcept nogil
        int (*reached)(int, const double*, const double*, const double*, int*) noexcept nogil
        void (*accumulate)(int, double*, double, const double*) noexcept nogil
        void (*accumulate_each)(int, double*, const double*, double, const double*) noexcept nogil
        void (*regress)(int, const bs_line*, const double*, double*) noexcept nogil
        void (*steady)(
            int, const bs_steady*, const double*, const double*, double*, double*
        ) noexcept nogil
        int (*any_below)(int, const double*, double) noexcept nogil
        void (*multipliers)(bs_streams*, int, double*) noexcept nogil
        void (*product)(int, int, const double*, int, int, const double*, double*) noexcept nogil
        void (*residuals)(int, int, int, const double*, const double*, double*) noexcept nogil
        void (*tilt)(int, int, int, int, double*, double*) noexcept nogil
        void (*fail)(double*, const double*, double, const double*, double*) noexcept nogil
        void (*risks)(int, const double*, const double*, double*) noexcept nogil
        void (*tally)(double*, double*, double, const double*) noexcept nogil
        void (*breslow)(
            const double*, const double*, double, const double*, double, const double*, double*
        ) noexcept nogil

    const bs_kernels* bs_kernels_find(const char*)


cdef const bs_kernels* active() noexcept nogil

# In place, on arrays of any length and with no padding.
cdef void multiply(Py_ssize_t n, double* x, double factor) noexcept nogil
cdef void log_each(Py_ssize_t n, double* x) noexcept nogil
cdef void log1p_each(Py_ssize_t n, double* x) noexcept nogil
cdef void exp_each(Py_ssize_t n, double* x) noexcept nogil
cdef void expm1_each(Py_ssize_t n, double* x) noexcept nogil


cdef inline void seed_key(bs_key* key, uint64_t seed) noexcept nogil:
    """The key that numpy.random.default_rng(seed) would give."""
    cdef bs_pcg pcg
    bs_pcg_seed(&pcg, seed)
    bs_key_draw(key, bs_pcg_next, &pcg)
