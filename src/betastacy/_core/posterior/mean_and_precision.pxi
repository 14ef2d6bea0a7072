"""Making and freeing a posterior, and its mean F* and precision c* at any time."""

from libc.math cimport INFINITY, nextafter
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free

from betastacy cimport BS_NO_MEMORY

from .arrays cimport clamp, count_up_to
from .kernels cimport active, exp, log


cdef extern from "platform.h" nogil:
    int64_t bs_atomic_increment(int64_t* counter)


cdef int64_t posteriors_made = 0


cdef int make_posterior(
    const Prior* prior, const RiskTable* risk, const Rows* rows, Posterior** out
) noexcept nogil:
    """Update a checked prior with a risk table and more rows. Either of those may be NULL."""
    cdef Posterior* new = <Posterior*>calloc(1, sizeof(Posterior))
    cdef RiskTable empty
    cdef int status = BS_NO_MEMORY
    if new == NULL:
        return status
    if risk == NULL:
        empty = new.risk
        empty.causes, empty.last_exit, empty.whole = <int>prior.causes.size, -INFINITY, True
        empty.tolerance = 0 if rows and rows.plain_values else rounding()
        risk = &empty
    new.prior_block = copy_prior(prior, &new.prior)
    if new.prior_block:
        status = add_rows(risk, rows, &new.risk) if rows else copy_risk_table(risk, &new.risk)
    status = status or product_integral(&new.prior, &new.risk, &new.cells)
    if status:
        free_posterior(new)
    else:
        new.serial, out[0] = bs_atomic_increment(&posteriors_made), new
    return status


cdef void free_posterior(Posterior* posterior) noexcept nogil:
    if posterior:
        free_cells(&posterior.cells)
        free_risk_table(&posterior.risk)
        free(posterior.prior_block)
        free(posterior)


cdef double offset_in(const Posterior* posterior, Py_ssize_t cell, double time) noexcept nogil:
    """The hazard from the start of a cell to a time in its gap."""
    cdef const Cells* cells = &posterior.cells
    cdef double step, decaying, steady, offset
    if time >= cells.time[cell]:
        return cells.hazard[cell]
    if time <= cells.time[cell - 1] or cells.hazard[cell] == 0:
        return 0
    if cells.z[cell - 1] >= 1e300:  # the prior's hazard has overflowed
        return cells.hazard[cell]
    step = z_step(cells.z[cell - 1], min(hazard_at(&posterior.prior.family, time), cells.z[cell]))
    if is_panel(cells, cell):
        offset = panel_hazard(&posterior.prior, cells, cell, step)
    elif cells.ratio[cell] == 1:
        offset = step
    else:
        decaying = cells.weight[cell] / cells.ratio[cell]
        steady = max(cells.weight[cell] - decaying, cells.at_risk[cell])
        offset = closed_hazard(decaying, steady, step)
    return min(offset, cells.hazard[cell])


cdef Position position_at(const Posterior* posterior, double time) noexcept nogil:
    """The position just after `time`."""
    cdef Py_ssize_t cell = count_up_to(posterior.cells.time, posterior.cells.size - 1, time, 1)
    return Position(cell, offset_in(posterior, cell, time), time)


cdef void locate(
    const Posterior* posterior, Py_ssize_t cell, int n, double* offset, double low, double high,
    double* time, double* weight,
) noexcept nogil:
    """Find the time, and b there, of up to LANES points in a gap. The arrays need ROOM.

    Times are kept between `low` and `high`, and inside the cell, in spite of rounding.
    """
    cdef bs_run run = run_in(&posterior.cells, cell, n, 0)
    cdef int i
    active().invert(1, &run, offset, weight, time)
    to_time(&posterior.prior.family, n, time)
    low = max(low, posterior.cells.time[cell - 1])
    high = min(high, posterior.cells.time[cell], 1e300)
    for i in range(n):
        time[i] = clamp(time[i], low, high)


cdef double hazard_to(const Posterior* posterior, double time) noexcept nogil:
    """-log(1 - F*(time))."""
    return cumulative_hazard(&posterior.cells, position_at(posterior, time))


cdef double time_of_hazard(const Posterior* posterior, double hazard) noexcept nogil:
    """The least time at which `hazard_to` is positive and reaches `hazard`, or infinity."""
    cdef const Cells* cells = &posterior.cells
    cdef Py_ssize_t low = 0, high = cells.size, middle
    # The slack keeps the quantile at F*(x) on the atom x, whichever way F*(x) was rounded.
    cdef double reached = max(hazard * (1 - 1e-13), 1e-300)
    while low < high:
        middle = low + (high - low) // 2
        if total_hazard(cells, middle) < reached:
            low = middle + 1
        else:
            high = middle
    if low == cells.size:
        return INFINITY
    cdef double offset = hazard - total_hazard(cells, low - 1)
    if offset == INFINITY and cells.hazard[low] == INFINITY:
        return min(cells.time[low], support_end(&posterior.prior.family))
    if offset >= cells.hazard[low]:
        return cells.time[low]
    return time_at_offset(posterior, low, offset, 0, INFINITY)


cdef double weight_at(
    const Posterior* posterior, Py_ssize_t cell, double time, double c
) noexcept nogil:
    """b at a time in a cell, given the prior's precision there."""
    cdef double q = posterior.prior.share * exp(-hazard_at(&posterior.prior.family, time))
    return c * (q + posterior.cells.atoms_left[cell]) + posterior.cells.at_risk[cell]


cdef double posterior_precision(const Posterior* posterior, double time, double c) noexcept nogil:
    """c*(time) = b(time) / (1 - F*(time-)), given the prior's precision there.

    Where F* has reached 1 the ratio is 0 / 0, and its last value is carried on.
    """
    cdef const Cells* cells = &posterior.cells
    cdef Py_ssize_t cell = count_up_to(cells.time, cells.size - 1, nextafter(time, -INFINITY), 1)
    cdef double behind
    while total_hazard(cells, cell - 1) == INFINITY:
        cell -= 1
        time = cells.time[cell]
    behind = total_hazard(cells, cell - 1)
    if cells.at_risk[cell] + cells.atoms_left[cell] == 0:
        # b and 1 - F* are proportional here, and both may underflow.
        return c * posterior.prior.share * exp(behind - cells.z[cell - 1])
    behind += offset_in(posterior, cell, time)
    return exp(log(weight_at(posterior, cell, time, c)) + behind)
