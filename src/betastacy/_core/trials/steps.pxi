"""Times from rates that are step functions, of which each future of a forecast has its own."""

from libc.string cimport memset

from .joint cimport room as zeroed
from .kernels cimport seed_key
from .ndarrays cimport borrow
from .sampling cimport Walk
from .tails cimport SmoothHazard, begin_hazard, new_hazard, reach_bin

cdef enum:
    MOST_STEPS = 64
    CELLS = 256  # of a table that says where to start the search for a step
    CELLS_IN_ONE = 64  # to a unit of the rate's integral


# This mirrors `StepRate` in _trials/_rates.py. A zeroed one is not in use.
cdef struct Steps:
    Py_ssize_t size
    const double* starts
    const double* rates  # a row for each future
    int* step  # for each subject who is followed, the step in which it was last seen
    double* into  # and how far into it


cdef Steps steps_of(given, const double* seen, Py_ssize_t followed, list owners) except *:
    cdef Steps steps = Steps(0, NULL, NULL, NULL, NULL)
    cdef Py_ssize_t i
    if given is None:
        return steps
    if len(given.starts) > MOST_STEPS:
        raise ValueError("the core was given too many steps")
    owners.append(given)
    steps.size, steps.starts = len(given.starts), borrow(given.starts).data
    steps.rates = borrow(given.rates).data
    steps.step = <int*>zeroed(owners, followed * sizeof(int))
    steps.into = <double*>zeroed(owners, followed * sizeof(double))
    for i in range(followed):
        steps.step[i] = <int>count_up_to(steps.starts + 1, steps.size - 1, seen[i], 1)
        steps.into[i] = seen[i] - steps.starts[steps.step[i]]
    return steps


cdef int invert(
    Steps steps, Py_ssize_t future, Py_ssize_t followed, Py_ssize_t n, double* out
) except -1 nogil:
    """Replace n amounts by the times at which a future's rate has added up to them.

    It adds up from its start, or for those who are `followed`, from when they were last seen.
    """
    cdef double total[MOST_STEPS + 1]
    cdef double pace[MOST_STEPS]
    cdef unsigned char guide[2 * CELLS]
    cdef const double* rates = steps.rates + future * steps.size
    cdef Py_ssize_t i, k
    cdef double amount
    total[0] = 0
    for k in range(steps.size):
        pace[k] = 1 / rates[k]
        if k:
            total[k] = total[k - 1] + rates[k - 1] * (steps.starts[k] - steps.starts[k - 1])
    if steps.size == 1:
        for i in range(n):
            out[i] = steps.starts[0] + out[i] * pace[0]
        for i in range(followed):
            out[i] += steps.into[i]
        return after_pass(n)
    total[steps.size] = INFINITY
    memset(guide, 0, CELLS)
    for k in range(1, steps.size):
        if total[k] * CELLS_IN_ONE < CELLS:
            memset(guide + <int>(total[k] * CELLS_IN_ONE) + 1, <int>k, CELLS)
    for i in range(followed):
        out[i] += total[steps.step[i]] + rates[steps.step[i]] * steps.into[i]
    for i in range(n):
        amount = min(out[i], 1e300)
        k = guide[<int>min(amount * CELLS_IN_ONE, CELLS - 1.0)]
        k += total[k + 1] <= amount  # seldom is one more needed, so the loop is well predicted
        while total[k + 1] <= amount:
            k += 1
        out[i] = steps.starts[k] + (amount - total[k]) * pace[k]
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
