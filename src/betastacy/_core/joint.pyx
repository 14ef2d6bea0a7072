"""Runs estimators side by side, block by block, so that their values are one joint draw."""

import numpy as np

from libc.math cimport INFINITY

from betastacy cimport BS_OK

from .arrays cimport Array, aligned
from .ndarrays cimport borrow
from .sampling cimport Job, Key

from .posterior import Refusal

cdef enum:
    SPARE_DOUBLES = 9  # one for a part of a double, and a cache line for the alignment


cdef void* room(list owners, Py_ssize_t size) except NULL:
    owners.append(np.zeros(size // sizeof(double) + SPARE_DOUBLES))
    return aligned(borrow(owners[len(owners) - 1]).data)


cdef class Estimator:
    def __cinit__(self):
        self.columns, self.owners = (), []

    cdef int begin(self, Block* block) noexcept nogil:
        return BS_OK

    cdef void hear(self, const HazardJump* jump) noexcept nogil:
        pass

    cdef int consume(self, Block* block, double until) noexcept nogil:
        return BS_OK

    cdef void finish(self, const Block* block, double* out, Py_ssize_t stride) noexcept nogil:
        pass


cdef struct Slot:
    void* estimator
    Py_ssize_t first_column


cdef class JointJob:
    cdef readonly tuple jobs, columns
    cdef readonly double steps
    cdef readonly object twin
    cdef list owners
    cdef Slot* slots
    cdef int count, lanes
    cdef Array windows  # their ends
    cdef Block block

    def __cinit__(self, tuple jobs not None, tuple estimators not None, windows, int lanes, twin):
        cdef Estimator estimator
        self.jobs, self.twin, self.owners = jobs, twin, [estimators, windows]
        self.windows, self.lanes, columns = borrow(windows), lanes, []
        self.slots = <Slot*>room(self.owners, len(estimators) * sizeof(Slot))
        for estimator in estimators:
            self.slots[self.count] = Slot(<void*>estimator, len(columns))
            columns += estimator.columns
            self.steps += estimator.steps
            self.count += 1
        self.columns = tuple(columns)
        self.block.walk, self.block.groups = (<Job?>jobs[0]).space.walk, len(jobs)
        self.block.paths = <Path*>room(self.owners, len(jobs) * sizeof(Path))

    def cancel(self, error):
        for job in self.jobs:
            job.cancel(error)

    def draw(self, Key key not None, uint64_t number, out):
        cdef Array array = borrow(out)
        cdef Block* block = &self.block
        cdef Py_ssize_t width = len(self.columns), size = array.size // width, done = 0
        cdef int status = BS_OK
        with nogil:
            while done < size and status == BS_OK:
                block.lanes = <int>min(self.lanes, LANES - done % LANES, size - done)
                block.key, block.first, block.failed_group = &key.key, number * LANES + done, 0
                status = self.draw_block(block, array.data + done * width, width)
                done += block.lanes
        try:
            (<Job>self.jobs[block.failed_group]).finish(status)
        except Refusal as refusal:
            raise Refusal(refusal.args[0], block.failed_group) from None

    cdef int draw_block(self, Block* block, double* out, Py_ssize_t width) noexcept nogil:
        cdef Py_ssize_t window
        cdef int i, status = BS_OK
        for i in range(self.count):
            status = status or (<Estimator>self.slots[i].estimator).begin(block)
        for window in range(self.windows.size):
            for i in range(self.count):
                if not status and (<Estimator>self.slots[i].estimator).horizons is not None:
                    status = (<Estimator>self.slots[i].estimator).consume(
                        block, self.windows.data[window]
                    )
        for i in range(self.count):
            status = status or (<Estimator>self.slots[i].estimator).consume(block, INFINITY)
        for i in range(0 if status else self.count):
            (<Estimator>self.slots[i].estimator).finish(
                block, out + self.slots[i].first_column, width
            )
        return status
