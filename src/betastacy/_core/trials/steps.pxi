"""Times from rates that are step functions, of which each future of a forecast has its own."""

from .joint cimport room as zeroed
from .kernels cimport seed_key
from .ndarrays cimport borrow
from .sampling cimport Walk
from .tails cimport SmoothHazard, begin_hazard, new_hazard, reach_bin

cdef enum:
    MOST_STEPS = 64


# This mirrors `Steps` in _trials/_rates.py. A zeroed one is not in use.
cdef struct Steps:
    Py_ssize_t size
    const double* starts
    const double* rates  # the next future's; those of the later ones follow
    int* step  # for each subject, the step in which it was last seen
    double* into  # and how far into it


cdef Steps steps_of(given, const double* seen, Py_ssize_t n, list owners) except *:
    """For n subjects, who start from the first step if `seen` is NULL or before it."""
    cdef Steps steps = Steps(0, NULL, NULL, NULL, NULL)
    cdef Py_ssize_t i
    if given is None:
        return steps
    if len(given.starts) > MOST_STEPS:
        raise ValueError("the core was given too many steps")
    owners.append(given)
    steps = Steps(
        len(given.starts), borrow(given.starts).data, borrow(given.rates).data,
        <int*>zeroed(owners, n * sizeof(int)), <double*>zeroed(owners, n * sizeof(double)),
    )
    for i in range(n if seen else 0):
        if seen[i] > steps.starts[0]:
            steps.step[i] = <int>count_up_to(steps.starts, steps.size, seen[i], 1) - 1
            steps.into[i] = seen[i] - steps.starts[steps.step[i]]
    return steps


cdef int draw_from_steps(
    Steps* steps, Variates kernel, Random* random, Py_ssize_t n, double* out
) except -1 nogil:
    """When the next future's rate has added up to a variate, since each subject was last seen."""
    cdef double total[MOST_STEPS]
    cdef double pace[MOST_STEPS]
    cdef const double* rates = steps.rates
    cdef const double* starts = steps.starts
    cdef Py_ssize_t i, k, size = steps.size
    steps.rates += size
    for k in range(size):
        total[k] = total[k - 1] + rates[k - 1] * (starts[k] - starts[k - 1]) if k else 0
        pace[k] = 1 / rates[k]
    fill(kernel, random, n, out)
    if size == 1:
        for i in range(n):
            out[i] = starts[0] + steps.into[i] + out[i] * pace[0]
        return after_pass(n)
    for i in range(n):
        out[i] += total[steps.step[i]] + rates[steps.step[i]] * steps.into[i]
    for i in range(n):
        k = count_up_to(total + 1, size - 1, out[i], 1)
        out[i] = starts[k] + (out[i] - total[k]) * pace[k]
    return after_pass(n)


def drawn_hazards(law, uint64_t seed, int count, int bins):
    cdef list owners = []
    cdef SmoothHazard* hazard = new_hazard(owners, law)
    cdef Walk* walk = <Walk*>zeroed(owners, sizeof(Walk))
    cdef double* row = <double*>zeroed(owners, LANES * sizeof(double))
    cdef bs_key key
    cdef int k, lane
    if count > LANES:
        raise ValueError("the core draws one block of hazards at a time")
    hazards = np.empty((count, bins))
    cdef double* out = borrow(hazards).data
    seed_key(&key, seed)
    walk.key, walk.kernels, walk.lanes = &key, active(), count
    begin_hazard(hazard, walk)
    for k in range(bins):
        reach_bin(hazard, walk, k, row)
        walk.kernels.exp(count, hazard.log, row)
        for lane in range(count):
            out[lane * bins + k] = row[lane]
    return hazards
