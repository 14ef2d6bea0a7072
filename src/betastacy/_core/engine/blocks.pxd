from libc.stdint cimport uint64_t

from .arrays cimport Array
from .kernels cimport bs_key
from .posterior cimport Position, Posterior

cpdef enum Method:
    EXACT
    BOOTSTRAP
    GRID
    AUTO


cdef struct Options:
    int method
    double resolution  # m, with 0 for automatic; the size of the grid; or the spans' tolerance
    double population  # 0 for an infinite one


# A sampler from another module, which takes the place of the one that the options name.
cdef struct GivenSampler:
    Sampler functions
    void* state  # which the functions find in `walk.sampler`
    uint64_t digest  # of its data, in place of the table's
    int block_size  # a power of two, up to LANES


# All that one thread needs in order to draw. It allocates only when a request outgrows it.
cdef struct Workspace:
    Reducer* reducer
    Walk* walk
    Plan plan
    Population population
    Recorder recorder
    Sampler sampler
    Options options
    uint64_t digest  # of the data, which every block's key takes in
    double steps  # in one draw, roughly
    int block_size
    Position at  # how far the block has been walked
    int next_stop


cdef Sampler sampler_of(int method) noexcept nogil
cdef Workspace* new_workspace() noexcept nogil
cdef void free_workspace(Workspace* space) noexcept nogil

cdef int prepare_terms(
    Workspace* space, const Posterior* posterior, Options options, const Term* terms, int count,
    const GivenSampler* given=*, const Array* pooled=*,
) noexcept nogil
cdef int draw_terms(
    Workspace* space, const bs_key* key, uint64_t block, Py_ssize_t size, double* out
) noexcept nogil

# The parts of `draw_terms`, for a caller that walks several workspaces side by side.
cdef Sink* begin_reducer(Reducer* self, Plan* plan, Walk* walk, double* out) noexcept nogil
cdef void begin_block(
    Workspace* space, const bs_key* key, uint64_t block, Sink* sink, int groups=*
) noexcept nogil
cdef int walk_until(Workspace* space, double time) noexcept nogil
cdef void draw_splits(Walk* walk, Py_ssize_t cell, double* splits) noexcept nogil
cdef void split_mass(
    const Walk* walk, const double* splits, const double* mass, double* by_cause
) noexcept nogil

cdef int prepare_atoms(
    Workspace* space, const Posterior* posterior, Options options, double horizon,
    const GivenSampler* given=*,
) noexcept nogil
cdef int draw_atoms(Workspace* space, const bs_key* key, uint64_t block, int size) noexcept nogil
