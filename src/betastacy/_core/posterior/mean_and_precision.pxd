from libc.stdint cimport int64_t

from .kernels cimport ROOM, bs_run


# Owns all that it points to, and never changes once made. A prior is one with no rows.
cdef struct Posterior:
    Prior prior
    RiskTable risk
    Cells cells
    void* prior_block
    int64_t serial  # identifies it, from 1 up. An address would not, since it can be reused


# A point on the time axis. All cells before `cell` lie behind it, atoms included.
cdef struct Position:
    Py_ssize_t cell
    double offset  # the hazard since the start of the cell
    double time


cdef int make_posterior(
    const Prior* prior, const RiskTable* risk, const Rows* rows, Posterior** out
) noexcept nogil
cdef void free_posterior(Posterior* posterior) noexcept nogil

cdef Position position_at(const Posterior* posterior, double time) noexcept nogil
cdef void locate(
    const Posterior* posterior, Py_ssize_t cell, int n, double* offset, double low, double high,
    double* time, double* weight,
) noexcept nogil

cdef double hazard_to(const Posterior* posterior, double time) noexcept nogil
cdef double time_of_hazard(const Posterior* posterior, double hazard) noexcept nogil
cdef double weight_at(
    const Posterior* posterior, Py_ssize_t cell, double time, double c
) noexcept nogil
cdef double posterior_precision(const Posterior* posterior, double time, double c) noexcept nogil


cdef inline double cumulative_hazard(const Cells* cells, Position at) noexcept nogil:
    return total_hazard(cells, at.cell - 1) + at.offset


cdef inline double time_at_offset(
    const Posterior* posterior, Py_ssize_t cell, double offset, double low, double high
) noexcept nogil:
    cdef double offsets[ROOM]
    cdef double time[ROOM]
    cdef double weight[ROOM]
    offsets[0] = offset
    locate(posterior, cell, 1, offsets, low, high, time, weight)
    return time[0]


cdef inline bint determines(const Posterior* posterior, double time) noexcept nogil:
    return time * (1 - posterior.risk.tolerance) <= determined_until(&posterior.cells)


cdef inline bs_run run_in(
    const Cells* cells, Py_ssize_t cell, int stop, double rate
) noexcept nogil:
    cdef bs_run run = bs_run(
        stop, NULL, cells.ratio[cell], cells.weight[cell], cells.z[cell - 1], rate
    )
    if is_panel(cells, cell):
        run.panel, run.ratio = <double*>(cells.panels + cell), 2 / cells.hazard[cell]
    return run
