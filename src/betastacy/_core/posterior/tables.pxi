"""Python's handles on families, priors and posteriors. posterior.pyi describes the methods.

Arrays must be contiguous float64. Methods that take times or hazards return a new array.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdlib cimport free
from libc.string cimport memcpy

from betastacy cimport (
    BS_BAD_DATA, BS_BAD_FUNCTIONAL, BS_BAD_OPTION, BS_BAD_PRIOR, BS_CALLBACK_FAILED, BS_NO_MEMORY,
    BS_NO_SURVIVORS, BS_OK, BS_TOO_COSTLY, BS_UNDETERMINED,
)

from .arrays cimport Array, Buffer, count_up_to
from .kernels cimport exp
from .ndarrays cimport borrow, borrow_items

cdef dict REASONS = {
    BS_BAD_DATA: "bad data",
    BS_BAD_PRIOR: "bad prior",
    BS_BAD_FUNCTIONAL: "bad functional",
    BS_BAD_OPTION: "bad option",
    BS_UNDETERMINED: "undetermined",
    BS_NO_SURVIVORS: "no survivors",
    BS_TOO_COSTLY: "too costly",
    BS_CALLBACK_FAILED: "callback failed",
}


class Refusal(ValueError):
    """The core returned an error. The argument is one of REASONS, for the caller to explain."""


cdef int check(int status) except -1:
    if status == BS_NO_MEMORY:
        raise MemoryError
    if status:
        raise Refusal(REASONS[status])
    return 0


cdef object copied(const double* data, Py_ssize_t size):
    array = np.empty(size)
    if size:
        memcpy(borrow(array).data, data, size * sizeof(double))
    return array


cdef int call_sampled(void* context, const double* x, double* y, double* noise) noexcept with gil:
    cdef list call = <list>context  # the function, and then the error that it raised
    cdef int i
    try:
        values, noises = call[0](copied(x, NODES))
        for i in range(NODES):
            y[i], noise[i] = values[i], noises[i]
    except BaseException as error:
        call.append(error)
        return BS_CALLBACK_FAILED
    return BS_OK


def tabulate(function, double low, double high):
    cdef Buffer store = Buffer(0, NULL, NULL)
    cdef Array curve
    cdef list call = [function]
    cdef int status = fit_curve(call_sampled, <void*>call, low, high, &store, &curve)
    try:
        if len(call) > 1:
            raise call.pop()
        check(status)
        return copied(curve.data, curve.size)
    finally:
        free(store.block)


cdef class FamilyTable:
    def __cinit__(self, int kind, double shape=1, double scale=1, table=None):
        self.table = None if table is None else table.copy()
        self.family = Family(kind, shape, scale, borrow(self.table), Array(0, NULL))
        check(prepare_family(&self.family, &self.store))

    def __dealloc__(self):
        free(self.store.block)

    def __reduce__(self):
        return FamilyTable, (self.family.kind, self.family.shape, self.family.scale, self.table)

    def hazard(self, times):
        out = times.copy()
        cdef Array x = borrow(out)
        to_hazard(&self.family, x.size, x.data)
        return out

    def time(self, hazards):
        out = hazards.copy()
        cdef Array z = borrow(out)
        to_time(&self.family, z.size, z.data)
        return out


cdef class PriorTable:
    def __cinit__(
        self, FamilyTable family not None, double share, points, masses, breaks, values, curve,
        exact, causes,
    ):
        self.owners = family, share, points, masses, breaks, values, curve, exact, causes
        self.prior.family, self.prior.share = family.family, share
        self.prior.points, self.prior.masses = borrow(points), borrow(masses)
        self.prior.precision.breaks, self.prior.precision.values = borrow(breaks), borrow(values)
        self.prior.precision.curve, self.prior.precision.exact = borrow(curve), borrow(exact)
        self.prior.causes = borrow(causes)
        check(check_prior(&self.prior))

    def __reduce__(self):
        return PriorTable, self.owners

    def posterior(self, PosteriorTable base=None, time=None, status=None, entry=None, counts=None,
                  bint plain_values=False):
        cdef Array times = borrow(time)
        cdef Rows rows = Rows(
            times.size, times.data, <unsigned char*>borrow_items(status, 1).data,
            borrow(entry).data, borrow(counts).data, plain_values,
        )
        return built(
            self, NULL if base is None else &base.posterior.risk, NULL if time is None else &rows
        )


cdef PosteriorTable built(PriorTable prior, const RiskTable* risk, const Rows* rows):
    cdef PosteriorTable new = PosteriorTable.__new__(PosteriorTable)
    cdef int status
    with nogil:
        status = make_posterior(&prior.prior, risk, rows, &new.posterior)
    check(status)
    risk = &new.posterior.risk
    new.prior, new.subjects, new.events = prior, risk.subjects, risk.total_events
    new.last_exit, new.whole, new.tolerance = risk.last_exit, risk.whole, risk.tolerance
    new.determined_until = determined_until(&new.posterior.cells)
    return new


cdef object packed(const RiskTable* risk):
    columns = np.empty(risk.size * (RISK_COLUMNS + risk.causes))
    pack_risk_table(risk, borrow(columns).data)
    return columns


def restored(PriorTable prior not None, columns, subjects, events, last_exit, whole, tolerance):
    cdef Array block = borrow(columns)
    cdef RiskTable risk
    risk.causes, risk.tolerance = <int>prior.prior.causes.size, tolerance
    risk.subjects, risk.total_events = subjects, events
    risk.last_exit, risk.whole = last_exit, whole
    check(allocate_risk_table(&risk, block.size // (RISK_COLUMNS + risk.causes)))
    memcpy(risk.time, block.data, risk.size * (RISK_COLUMNS + risk.causes) * sizeof(double))
    try:
        return built(prior, &risk, NULL)
    finally:
        free_risk_table(&risk)


cdef class PosteriorTable:
    def __init__(self):
        raise TypeError("PriorTable.posterior makes these")

    def __dealloc__(self):
        free_posterior(self.posterior)

    def __reduce__(self):
        return restored, (
            self.prior, packed(&self.posterior.risk), self.subjects, self.events, self.last_exit,
            self.whole, self.tolerance,
        )

    @property
    def digest(self):
        return digest_of(&self.posterior.risk)

    def determines(self, double time):
        return determines(self.posterior, time)

    def risk(self):
        cdef const RiskTable* risk = &self.posterior.risk
        return packed(risk)[:RISK_COLUMNS * risk.size].reshape(RISK_COLUMNS, risk.size)

    def events_by_cause(self):
        cdef const RiskTable* risk = &self.posterior.risk
        return copied(risk.by_cause, risk.size * risk.causes).reshape(risk.size, risk.causes)

    def knots(self):
        return copied(self.posterior.cells.time, self.posterior.cells.size - 1)

    def hazard(self, times):
        out = times.copy()
        cdef Array x = borrow(out)
        cdef Py_ssize_t i
        with nogil:
            for i in range(x.size):
                x.data[i] = hazard_to(self.posterior, x.data[i])
        return out

    def hazard_parts(self, times):
        discrete, continuous = times.copy(), times.copy()
        cdef const Cells* cells = &self.posterior.cells
        cdef Array atoms = borrow(discrete), gaps = borrow(continuous)
        cdef Position at
        cdef Py_ssize_t i
        with nogil:
            for i in range(atoms.size):
                at = position_at(self.posterior, atoms.data[i])
                atoms.data[i] = cells.discrete[at.cell - 1]
                gaps.data[i] = cells.continuous[at.cell - 1] + at.offset
        return discrete, continuous

    def time(self, hazards):
        out = hazards.copy()
        cdef Array h = borrow(out)
        cdef Py_ssize_t i
        with nogil:
            for i in range(h.size):
                h.data[i] = time_of_hazard(self.posterior, h.data[i])
        return out

    def moments(self, times, bint areas):
        mean, sd = times.copy(), times.copy()
        cdef Array x = borrow(mean), spread = borrow(sd)
        cdef int status
        with nogil:
            status = moments_at(self.posterior, areas, x.size, x.data, x.data, spread.data)
        check(status)
        return mean, sd

    def precision(self, times, prior_precision):
        out = times.copy()
        cdef Array x = borrow(out), c = borrow(prior_precision)
        cdef Py_ssize_t i
        with nogil:
            for i in range(min(x.size, c.size)):
                x.data[i] = posterior_precision(self.posterior, x.data[i], c.data[i])
        return out

    def scales(self):
        cdef const RiskTable* risk = &self.posterior.risk
        if not risk.size:
            return 0.0, 1.0, 0.0, 0.0
        cdef double middle = risk.time[(risk.size - 1) // 2], last = risk.time[risk.size - 1]
        return (
            middle,
            prior_survival(self.posterior, middle * (1 - 1e-7)),
            1 - prior_survival(self.posterior, last),
            1 - exp(-hazard_to(self.posterior, last)),
        )


cdef double prior_survival(const Posterior* posterior, double time) noexcept nogil:
    cdef Py_ssize_t cell = count_up_to(posterior.cells.time, posterior.cells.size - 1, time, 1)
    cdef double z = hazard_at(&posterior.prior.family, time) if time < INFINITY else INFINITY
    return posterior.prior.share * exp(-z) + posterior.cells.atoms_left[cell]
