"""The posterior under a precision that varies continuously.

Each gap is cut into panels on which everything is smooth. A panel's hazard comes from quadrature,
and its inverse is stored as a series, so that sampling needs no root finding.
"""

from libc.math cimport INFINITY, fabs
from libc.stdlib cimport free

from betastacy cimport BS_NO_MEMORY, BS_OK

from .arrays cimport Buffer, clamp, reserve
from .kernels cimport exp, exp_each, log, log_each


# A section of one gap that lies in one piece of the precision's curve.
cdef struct Section:
    const Prior* prior
    const Piece* piece
    double at_risk, atoms_left
    double start  # z
    double weight[NODES]  # b at the points last given to `hazard_rate`
    double last_z, last_hazard  # where `hazard_up_to` last stopped, counted from the start
    int failures  # how many fits have failed in this piece
    double slack  # a factor on the tolerance, which grows after many failures


# A panel, or the rest of a gap in closed form, and the gap that it is part of.
cdef struct Cut:
    Py_ssize_t gap
    double z, weight, ratio, hazard


cdef struct Cuts:
    Py_ssize_t size
    Buffer cuts, panels


cdef void hazard_rate(void* context, int n, double* z) noexcept nogil:
    """Replace z, counted from the section's start, by dH / dz = c q / b."""
    cdef Section* section = <Section*>context
    cdef double c[NODES]
    cdef double decaying, steady
    cdef int i
    for i in range(n):
        c[i] = section.start + z[i]
        z[i] = -c[i]
    to_time(&section.prior.family, n, c)
    log_each(n, c)
    for i in range(n):
        c[i] = piece_value(section.piece, c[i])
    exp_each(n, c)
    exp_each(n, z)
    for i in range(n):
        decaying = c[i] * section.prior.share * z[i]
        steady = section.at_risk + c[i] * section.atoms_left
        section.weight[i] = decaying + steady
        z[i] = decaying / (decaying + steady) if steady else 1


cdef double hazard_up_to(void* context, double z, double* slope) noexcept nogil:
    cdef Section* section = <Section*>context
    section.last_hazard += gauss_legendre(hazard_rate, context, section.last_z, z)
    section.last_z = slope[0] = z
    hazard_rate(context, 1, slope)
    return section.last_hazard


cdef bint fit_panel(Section* section, double width, Cut* cut, Panel* panel) noexcept nogil:
    """Fit the next `width` of z, and say whether the fit is good enough to keep."""
    cdef double z[NODES]
    cdef double error, guess, least = INFINITY
    cdef bint wasteful
    cdef int i
    cut.hazard, cut.ratio = gauss_legendre(hazard_rate, section, 0, width), 0
    section.last_z = section.last_hazard = z[0] = 0
    for i in range(1, NODES - 1):
        guess = width * chebyshev_node(i)
        z[i] = solve(hazard_up_to, section, cut.hazard * chebyshev_node(i), z[i - 1], width, guess)
    z[NODES - 1] = width
    error = interpolate(z, panel.z) / width
    hazard_rate(section, NODES, z)
    cut.weight = 1e-300
    for i in range(NODES):
        cut.weight, least = max(cut.weight, section.weight[i]), min(least, section.weight[i])
    error += interpolate(section.weight, panel.weight) / cut.weight

    # Thinning wastes candidates where b is far under its bound, unless they are few anyway.
    wasteful = least < 0.75 * cut.weight and cut.weight * min(cut.hazard, 0.3) > 0.015
    cut.weight = panel.weight[0]
    for i in range(1, NODES):
        cut.weight += fabs(panel.weight[i])
    to_powers(panel.z)
    to_powers(panel.weight)
    if not wasteful and error <= section.slack * max(1e-11, 1e-14 / cut.hazard):
        return True
    # Where rounding makes c noisy, as at the end of a bounded support, no width is good enough.
    section.failures += not wasteful
    section.slack *= 2 if section.failures > 200 else 1
    return False


cdef void close_gap(Section* section, double width, Cut* cut) noexcept nogil:
    """Finish a gap in closed form, with the precision held at its present value."""
    cdef double c = exp(
        piece_value(section.piece, log(time_at(&section.prior.family, section.start)))
    )
    cdef double decaying = c * section.prior.share * exp(-section.start)
    cdef double steady = section.at_risk + c * section.atoms_left
    cut.weight = decaying + steady
    cut.ratio = min(1 + steady / decaying, 1e300) if steady else 1
    cut.hazard = closed_hazard(decaying, steady, width)


cdef int cut_gap(const Prior* prior, const Cells* cells, Py_ssize_t gap, Cuts* out) noexcept nogil:
    cdef Section section
    cdef const Piece* last = last_piece(prior.precision.curve)
    cdef double end = cells.z[gap], edge, step = 1, width, rate, spent = 0
    cdef Cut* cut
    cdef Panel* panel
    section.prior, section.start = prior, cells.z[gap - 1]
    section.piece = find_piece(prior.precision.curve, log(cells.time[gap - 1]))
    section.at_risk, section.atoms_left = cells.at_risk[gap], cells.atoms_left[gap]
    section.failures, section.slack = 0, 1
    while True:
        if not (
            reserve(&out.cuts, (out.size + 1) * sizeof(Cut))
            and reserve(&out.panels, (out.size + 1) * sizeof(Panel))
        ):
            return BS_NO_MEMORY
        cut, panel = <Cut*>out.cuts.data + out.size, <Panel*>out.panels.data + out.size
        out.size += 1
        cut.gap, cut.z = gap, end

        edge = hazard_at(&prior.family, exp(section.piece.high))
        while edge <= section.start and section.piece < last:
            section.piece, section.failures, section.slack = section.piece + 1, 0, 1
            edge = hazard_at(&prior.family, exp(section.piece.high))
        rate = 0
        hazard_rate(&section, 1, &rate)
        # Stop where the gap or the curve ends, or where no probability is left to place.
        if (
            min(end, edge) <= section.start or spent > 45 or section.start > 1e9
            or (rate < 1e-20 and section.start > 45)
        ):
            close_gap(&section, z_step(section.start, end), cut)
            return BS_OK

        cut.z = min(section.start + step, end, edge)
        width = cut.z - section.start
        while not fit_panel(&section, width, cut, panel) and width > 1e-14 * section.start + 1e-20:
            cut.z = section.start + width / 2
            width, step = cut.z - section.start, width / 2
        if cut.z == end:
            return BS_OK
        section.start, step, spent = cut.z, min(1.5 * step, 2.0), spent + cut.hazard


cdef void cells_from_cuts(
    const Prior* prior, const Cells* old, const Cuts* cuts, Cells* new
) noexcept nogil:
    cdef const Cut* cut = <Cut*>cuts.cuts.data
    cdef Py_ssize_t j, gap
    for j in range(new.size):
        gap = cut[j].gap
        new.z[j], new.hazard[j] = cut[j].z, cut[j].hazard
        new.weight[j], new.ratio[j] = cut[j].weight, cut[j].ratio
        new.at_risk[j], new.atoms_left[j] = old.at_risk[gap], old.atoms_left[gap]
        if j + 1 == new.size or cut[j + 1].gap != gap:
            new.time[j], new.events[j] = old.time[gap], old.events[gap]
            new.alpha[j], new.beta[j] = old.alpha[gap], old.beta[gap]
            new.discrete[j] = old.discrete[gap]
        else:
            new.time[j] = clamp(
                time_at(&prior.family, cut[j].z), new.time[j - 1], min(old.time[gap], 1e300)
            )
            new.events[j] = new.alpha[j] = new.beta[j] = new.discrete[j] = 0


cdef int split_into_panels(const Prior* prior, Cells* cells) noexcept nogil:
    """Replace `cells`, whose atoms are right but whose gaps assume a constant precision."""
    cdef Cuts cuts = Cuts(0, Buffer(0, NULL, NULL), Buffer(0, NULL, NULL))
    cdef Cells finer
    cdef Py_ssize_t gap
    cdef int status = BS_OK
    for gap in range(cells.size):
        status = status or cut_gap(prior, cells, gap, &cuts)
    status = status or allocate_cells(&finer, cuts.size)
    if status == BS_OK:
        cells_from_cuts(prior, cells, &cuts, &finer)
        finer.panels, finer.panel_block = <Panel*>cuts.panels.data, cuts.panels.block
        free_cells(cells)
        cells[0] = finer
    else:
        free(cuts.panels.block)
    free(cuts.cuts.block)
    return status


cdef double panel_hazard(
    const Prior* prior, const Cells* cells, Py_ssize_t cell, double z
) noexcept nogil:
    """The hazard from a panel's start to where the prior's has grown by z."""
    cdef Section section
    section.prior, section.start = prior, cells.z[cell - 1]
    section.piece = find_piece(
        prior.precision.curve, log(time_at(&prior.family, section.start + z / 2))
    )
    section.at_risk, section.atoms_left = cells.at_risk[cell], cells.atoms_left[cell]
    return gauss_legendre(hazard_rate, &section, 0, z)
