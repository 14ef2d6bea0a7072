# The posterior as a table of cells.
#
# Knots are the observed times, the prior's atoms and the precision's steps. Cell j is the open gap
# before knot j, and then the knot itself. The last cell's knot is infinity. Within a gap the number
# at risk M and the mass D of the prior's atoms to come are constant, so with q the prior's
# continuous mass to come, the posterior's weight is b = c (q + D) + M and its hazard is -c dq / b.

from libc.math cimport INFINITY

from .kernels cimport exp, expm1, log1p


# Where the precision varies inside a gap: the two polynomials of a `bs_run`.
cdef struct Panel:
    double z[NODES]  # less its value at the start
    double weight[NODES]


# Each column also has an element -1, for the start of the first cell.
cdef struct Cells:
    Py_ssize_t size
    double* time  # of the knot
    double* z  # the prior family's cumulative hazard there
    double* at_risk  # M
    double* events
    double* atoms_left  # D
    double* alpha  # the hazard at the knot is Beta(alpha, beta); alpha is 0 if there is no atom
    double* beta
    double* weight  # b at the start of the gap; in a panel, an upper bound on b
    double* ratio  # b / (c q) at the start of the gap; 0 marks a panel
    double* hazard  # of the gap
    double* continuous  # the hazard of all gaps up to the knot
    double* discrete  # -log of the mean share of survival kept by the atoms, this knot's included
    Panel* panels  # one for each cell, or NULL if the precision has no curve
    void* block
    void* panel_block


cdef inline bint is_panel(const Cells* cells, Py_ssize_t cell) noexcept nogil:
    return cells.ratio[cell] == 0


cdef inline double z_step(double before, double after) noexcept nogil:
    """after - before, or 0 past the end of the prior's support."""
    return after - before if before < after else 0


cdef inline double closed_hazard(double decaying, double steady, double step) noexcept nogil:
    """The hazard while z grows by `step`, from b = decaying + steady with constant precision."""
    if steady == 0:
        return step
    return log1p(decaying * -expm1(-step) / (decaying * exp(-step) + steady))


cdef inline double total_hazard(const Cells* cells, Py_ssize_t cell) noexcept nogil:
    """-log of the posterior mean survival just after the cell's knot."""
    return cells.continuous[cell] + cells.discrete[cell]


cdef inline double determined_until(const Cells* cells) noexcept nogil:
    """The last time at which F* is known. It is finite only if that is censored, with no prior."""
    if total_hazard(cells, cells.size - 1) == INFINITY:
        return INFINITY
    return cells.time[cells.size - 2]
