"""A finite population: turns the jumps of G into those of the population's own distribution.

At each jump, every living unit that is not under observation, whether unseen or censored earlier,
dies with G's hazard. The observed units die when they were seen to.
"""

from libc.math cimport floor

from betastacy cimport BS_BAD_OPTION, BS_OK

from .kernels cimport BS_STREAMS
from .posterior cimport Posterior

cdef double MOST_UNITS = 1e12
most_units = MOST_UNITS


cdef int check_population(const Posterior* posterior, double size) noexcept nogil:
    if (
        posterior.risk.whole and not posterior.risk.causes
        and max(posterior.risk.subjects, 1.0) <= size <= MOST_UNITS and size == floor(size)
    ):
        return BS_OK
    return BS_BAD_OPTION


cdef double draw_deaths(
    Population* self, int lane, Py_ssize_t cell, double observed, double keep
) noexcept nogil:
    """Draw the deaths in one lane, and return the share of its living that are left."""
    cdef double unseen[BS_STREAMS]
    cdef double deaths[BS_STREAMS]
    cdef double before = self.living[lane]
    unseen[0] = before - self.walk.posterior.cells.at_risk[cell]
    self.walk.kernels.binomial(&self.walk.rng, 1, unseen, 1 - keep, keep, deaths)
    self.walk.work += BS_STREAMS
    self.living[lane] -= deaths[0] + observed
    return self.living[lane] / before if before else 1


cdef void population_atom(Sink* sink, Py_ssize_t cell, double time, double* keep) noexcept nogil:
    cdef Population* self = <Population*>sink
    cdef double observed = self.walk.posterior.cells.events[cell]
    cdef int lane
    for lane in range(self.walk.lanes):
        keep[lane] = draw_deaths(self, lane, cell, observed, keep[lane])
    self.next.atom(self.next, cell, time, keep)


cdef void population_jumps(
    Sink* sink, Py_ssize_t cell, Jumps* jumps, int start, int stop
) noexcept nogil:
    cdef Population* self = <Population*>sink
    cdef int i
    for i in range(start, stop):
        jumps.keep[i] = draw_deaths(self, <int>jumps.lane[i], cell, 0, jumps.keep[i])
    self.next.jumps(self.next, cell, jumps, start, stop)


cdef int population_alive(Sink* sink, int* lanes) noexcept nogil:
    return (<Population*>sink).next.alive((<Population*>sink).next, lanes)


cdef Sink* begin_population(
    Population* population, Walk* walk, Sink* next, double size
) noexcept nogil:
    """Start a block, and return the sink that goes in front of `next`."""
    cdef int lane
    population.sink = Sink(population_atom, population_jumps, population_alive, NULL, NULL, NULL)
    population.next, population.walk = next, walk
    for lane in range(walk.lanes):
        population.living[lane] = size
    return &population.sink
