"""Storage for the table of cells, which cells.pxd describes."""

from libc.stdlib cimport free

from betastacy cimport BS_NO_MEMORY, BS_OK

from .arrays cimport allocate

cdef enum:
    COLUMNS = 12


cdef int allocate_cells(Cells* cells, Py_ssize_t size) noexcept nogil:
    cdef double** columns[COLUMNS]
    cdef double* column
    cdef int k
    cells.size, cells.panels, cells.panel_block = size, NULL, NULL
    cells.block = allocate(COLUMNS * (size + 1) * sizeof(double))
    if cells.block == NULL:
        return BS_NO_MEMORY
    columns[:] = [
        &cells.time, &cells.z, &cells.at_risk, &cells.events, &cells.atoms_left, &cells.alpha,
        &cells.beta, &cells.weight, &cells.ratio, &cells.hazard, &cells.continuous, &cells.discrete,
    ]
    for k in range(COLUMNS):
        column = <double*>cells.block + k * (size + 1)
        column[0], columns[k][0] = 0, column + 1
    return BS_OK


cdef void free_cells(Cells* cells) noexcept nogil:
    free(cells.block)
    free(cells.panel_block)
