"""The C interface, for `cimport betastacy`. include/betastacy.h describes each name."""

from libc.stdint cimport uint8_t, uint64_t


cdef extern from "betastacy.h" nogil:
    enum:
        BS_ABI_VERSION

    ctypedef int bs_status

    enum:
        BS_OK, BS_NO_MEMORY, BS_BAD_DATA, BS_BAD_PRIOR, BS_BAD_FUNCTIONAL, BS_BAD_OPTION
        BS_UNDETERMINED, BS_NO_SURVIVORS, BS_TOO_COSTLY, BS_CALLBACK_FAILED, BS_NULL_POINTER
        BS_BAD_LENGTH, BS_BAD_POINT, BS_SHORT_BUFFER, BS_BUSY, BS_NOT_A_MODEL, BS_UNSUPPORTED

    enum:
        BS_EXPONENTIAL, BS_WEIBULL, BS_LOG_NORMAL, BS_LOG_LOGISTIC, BS_GAMMA, BS_GOMPERTZ
        BS_PIECEWISE_EXPONENTIAL

    enum:
        BS_SURVIVAL, BS_RMST, BS_MEAN, BS_VARIANCE, BS_MOMENT, BS_QUANTILE, BS_RESIDUAL_LIFE

    enum:
        BS_EXACT, BS_BOOTSTRAP, BS_AUTO

    ctypedef struct bs_model
    ctypedef struct bs_workspace

    # To Cython it is void, so that numpy.random's bitgen_t fits with no need of NumPy's headers.
    ctypedef void bitgen "struct bitgen"

    ctypedef int (*bs_integrand)(
        size_t n, const double* time, double* out, void* data
    ) noexcept nogil

    ctypedef struct bs_api:
        int abi_version

        const char* (*message)(bs_status status) noexcept nogil

        bs_status (*prior)(
            int family, size_t n, const double* parameters, double precision, bs_model** out
        ) noexcept nogil
        bs_status (*with_precision)(
            const bs_model* model, size_t n, const double* breaks, const double* values,
            bs_model** out
        ) noexcept nogil
        bs_status (*update)(
            const bs_model* model, size_t n, const double* time, const uint8_t* event,
            const double* entry, const double* counts, bs_model** out
        ) noexcept nogil
        bs_status (*from_python)(void* object, bs_model** out) noexcept nogil
        void (*free_model)(bs_model* model) noexcept nogil

        bs_status (*sf)(
            const bs_model* model, size_t n, const double* t, double* out
        ) noexcept nogil
        bs_status (*cdf)(
            const bs_model* model, size_t n, const double* t, double* out
        ) noexcept nogil
        bs_status (*ppf)(
            const bs_model* model, size_t n, const double* q, double* out
        ) noexcept nogil
        bs_status (*precision)(
            const bs_model* model, size_t n, const double* t, double* out
        ) noexcept nogil

        bs_status (*workspace)(uint64_t seed, bs_workspace** out) noexcept nogil
        void (*free_workspace)(bs_workspace* space) noexcept nogil

        bs_status (*set_seed)(bs_workspace* space, uint64_t seed) noexcept nogil
        bs_status (*set_bitgen)(bs_workspace* space, bitgen* bitgen) noexcept nogil
        bs_status (*set_method)(bs_workspace* space, int method, uint64_t m) noexcept nogil

        bs_status (*add_functional)(
            bs_workspace* space, int functional, double argument
        ) noexcept nogil
        bs_status (*add_expectation)(bs_workspace* space, bs_integrand h, void* data) noexcept nogil
        bs_status (*clear_functionals)(bs_workspace* space) noexcept nogil

        bs_status (*sample)(
            const bs_model* model, bs_workspace* space, size_t size, double* out, size_t capacity
        ) noexcept nogil
        bs_status (*sample_atoms)(
            const bs_model* model, bs_workspace* space, double horizon, size_t size,
            size_t* starts, double* atoms, double* weights, size_t capacity
        ) noexcept nogil

        bs_status (*moments)(
            const bs_model* model, int functional, size_t n, const double* t, double* mean,
            double* sd
        ) noexcept nogil


cdef extern from "betastacy.h":
    const bs_api* bs_import() except NULL
