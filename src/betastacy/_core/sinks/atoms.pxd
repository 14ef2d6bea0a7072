from .arrays cimport Buffer
from .kernels cimport LANES


cdef struct Recorder:
    Sink sink
    Walk* walk
    double least  # a smaller survival counts as 0
    double survival[LANES]
    double latest[LANES]  # the time of each lane's last atom
    Py_ssize_t count[LANES]  # of atoms in each lane
    Py_ssize_t size  # the atoms of all lanes
    Buffer jumps


cdef Sink* begin_recorder(Recorder* self, Walk* walk) noexcept nogil
cdef void write_atoms(
    const Recorder* self, const Py_ssize_t* starts, double* atoms, double* weights
) noexcept nogil
