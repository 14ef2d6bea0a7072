"""Python's handle on the trial core, which owns its memory. trials.pyi describes it."""

from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free

from .arrays cimport Array
from .ndarrays cimport integers
from .sampling cimport Job, Key

cdef enum:
    BLOCK_BITS = 44  # each trial's analyses have 2**44 blocks of random numbers to themselves


@cython.final
cdef class TrialJob:
    cdef Trial trial
    cdef Subjects* interim
    cdef double now
    cdef int arm_count
    cdef Py_ssize_t most  # subjects in one arm, which may take in those of dropped ones
    cdef list owners
    cdef object learned  # a forecast's rates, or None
    cdef list drawn  # holds this block's draws of them
    cdef list jobs  # they own the arms' workspaces, and notice Ctrl-C while those draw

    def __cinit__(self, enrolment, analysis, looks, start):
        cdef Trial* trial = &self.trial
        cdef int k
        self.owners, self.arm_count = [enrolment, analysis, start], len(enrolment.sizes)
        self.jobs = [Job(tables[0], EXACT, 0, 0, None) for _, tables in start.laws]
        self.most = max(enrolment.sizes) * (len(analysis.arms) if len(analysis.arms) > 2 else 1)
        self.set_analysis(analysis, enrolment.sizes)
        trial.look_count = min(len(looks), MOST_LOOKS)
        trial.questions = <Question*>self.room(trial.look_count, sizeof(Question))
        for k in range(trial.look_count):
            trial.looks[k], trial.questions[k] = looks[k], question_from(analysis.questions[k])
        trial.known = <Subjects*>self.room(self.arm_count, sizeof(Subjects))
        for k in range(self.arm_count):
            trial.known[k] = self.new_subjects(enrolment.sizes[k])
        self.set_course(&trial.outer, enrolment, &trial.random)
        self.set_course(&trial.imputed, enrolment, &trial.analysis.random)
        self.set_start(start)

    def __dealloc__(self):
        free_course(&self.trial.outer)
        free_course(&self.trial.imputed)

    cdef void* room(self, Py_ssize_t count, size_t size) except NULL:
        """For `count` items of `size` bytes, with the padding that kernels need."""
        self.owners.append(array := np.empty(count * size + ROOM * sizeof(double), np.uint8))
        return borrow_items(array, 1).data

    cdef double* column(self, Py_ssize_t n) except NULL:
        return <double*>self.room(n, sizeof(double))

    cdef Subjects new_subjects(self, Py_ssize_t n) except *:
        return Subjects(
            n, self.column(self.most), self.column(self.most),
            <unsigned char*>self.room(self.most, 1), <unsigned char*>self.room(self.most, 1),
        )

    cdef int set_course(self, Course* course, enrolment, Random* random) except -1:
        cdef Future* future = &course.future
        cdef FutureArm* arm
        cdef Py_ssize_t k, n
        # These two point to more memory, so they must outlast `owners`.
        future.arms = <FutureArm*>calloc(self.arm_count, sizeof(FutureArm))
        course.fits = <Fit*>calloc(self.arm_count, sizeof(Fit))
        if future.arms == NULL or course.fits == NULL:
            raise MemoryError
        future.arm_count, future.size = self.arm_count, sum(enrolment.sizes)
        future.accrual, future.period = posterior_of(enrolment.accrual), enrolment.period
        future.random, future.space = random, self.trial.analysis.arms[0].space
        future.scratch = self.column(self.most)
        future.dates = <Keyed*>self.room(2 * future.size, sizeof(Keyed))
        for k, n in enumerate(enrolment.sizes):
            arm = future.arms + k
            arm.whole, arm.dropout = self.new_subjects(n), posterior_of(enrolment.dropout[k])
            arm.seen, arm.past_dropout = self.column(self.most), self.column(self.most)
            self.owners.append(held := [None])
            course.fits[k].held, course.fits[k].chance = <void*>held, NAN
        return 0

    cdef int set_analysis(self, given, sizes) except -1:
        cdef Analysis* analysis = &self.trial.analysis
        cdef Py_ssize_t k
        analysis.python, analysis.arm_count = <void*>given, self.arm_count
        analysis.compared, analysis.strata = min(len(given.arms), MOST_ARMS), given.strata
        analysis.first_treated = 1 if analysis.compared > 1 else 0
        analysis.arms = <Arm*>self.room(self.arm_count, sizeof(Arm))
        for k in range(self.arm_count):
            arm = given.arms[k // analysis.strata]
            before = given.arms[(k - 1) // analysis.strata] if k else None
            analysis.arms[k] = Arm(
                arm.compiled, k and before.stated is None and arm.precision == before.precision,
                posterior_of(arm.table), NULL, arm.vague_weight, sizes[k],
                (<Job?>self.jobs[k]).space, <void*>arm,
            )
            if arm.compiled and arm.precision is not None:  # any totals that give an exponential
                self.owners.append(prior := arm.default_prior(1, 1, 1)._fixed)
                analysis.arms[k].exponential = &(<PriorTable?>prior).prior
        analysis.time, analysis.counts = self.column(self.most), self.column(self.most)
        analysis.status = <unsigned char*>self.room(self.most, 1)
        for k in range(self.most + 1):
            analysis.counts[k] = 1
        return 0

    cdef int set_start(self, given) except -1:
        cdef Future* future = &self.trial.outer.future
        cdef Py_ssize_t k, first = 0
        self.now, future.shared, self.learned = given.now, given.shared, given.learned
        self.interim = <Subjects*>self.room(self.arm_count, sizeof(Subjects))
        for k in range(self.arm_count):
            self.owners.append(law := LawTable(*given.laws[k]))
            future.arms[k].law, future.arms[k].certain = (<LawTable>law).law, given.certain[k]
            self.interim[k] = Subjects(
                given.sizes[k], borrow(given.entry).data + first, borrow(given.time).data + first,
                <unsigned char*>borrow_items(given.status, 1).data + first,
                <unsigned char*>borrow_items(given.followed, 1).data + first,
            )
            first += self.interim[k].size
        for k, effect in given.effects:
            future.arms[k].effect = effect
        return 0

    cdef int begin(self, Key key, Py_ssize_t count) except -1:
        cdef FutureArm* arm = self.trial.outer.future.arms
        seed(&self.trial.random, &key.key, 0)
        begin_future(&self.trial.outer.future, self.interim, self.now, count)
        self.drawn = []
        for rates in self.learned.draw(key.key.word[0], count) if self.learned else ():
            n = arm.enrolled - arm.left
            arm.entering = steps_of(rates.entering, NULL, 0, self.drawn)
            arm.failing = steps_of(rates.failing, arm.seen + arm.left, n, self.drawn)
            arm.leaving = steps_of(rates.leaving, arm.seen + arm.left, n, self.drawn)
            arm += 1
        return 0

    cdef int finish(self) except -1:
        """If a signal ended a walk, raise what its handler raised."""
        cdef Job job
        for job in self.jobs:
            if job.error is not None:
                error, job.error = job.error, None  # as in `Job.finish`
                raise error from None
        return 0

    def run(
        self, Key subjects not None, Key analyses not None, int first, Py_ssize_t block,
        Py_ssize_t count, uint64_t dropped=0,
    ):
        cdef Trial* trial = &self.trial
        cdef Py_ssize_t i
        endings = np.empty((count, sizeof(Ending) // sizeof(double)))
        cdef Ending* out = <Ending*>borrow(endings).data
        self.begin(subjects, max(block, count))
        try:
            with nogil:
                for i in range(count):
                    seed(&trial.analysis.random, &analyses.key, <uint64_t>i << BLOCK_BITS)
                    draw_trial(&trial.outer.future)
                    conduct(trial, &trial.outer, first, dropped, out + i)
                    plan_sizes(&trial.outer.future, trial.analysis.arms)
        finally:
            self.finish()
        return endings

    def events(self, Key subjects not None, Py_ssize_t block, Py_ssize_t count):
        cdef Future* future = &self.trial.outer.future
        cdef const Subjects* whole
        cdef Py_ssize_t _, arm, i, row = 0
        dates, times = np.empty((count, future.size)), np.empty((count, future.size))
        cdef double* date = borrow(dates).data
        cdef double* time = borrow(times).data
        self.begin(subjects, max(block, count))
        try:
            with nogil:
                for _ in range(count):
                    draw_trial(future)
                    for arm in range(future.arm_count):
                        whole = &future.arms[arm].whole
                        for i in range(whole.size):
                            time[row] = whole.time[i]
                            date[row] = whole.entry[i] + time[row] if whole.status[i] else INFINITY
                            row += 1
        finally:
            self.finish()
        return dates, times

    def tally(self, Key subjects not None, Py_ssize_t block, Py_ssize_t count, dates, longest):
        cdef Future* future = &self.trial.outer.future
        cdef Subjects whole
        cdef Array edges = borrow(dates)
        cdef Py_ssize_t _, arm, i, passed
        cdef double date, tail
        tallies = np.zeros((count, edges.size + 1, 2), np.int64)
        cdef int64_t* out = integers(tallies)
        cdef const double* tails = borrow(longest).data
        self.begin(subjects, max(block, count))
        try:
            with nogil:
                for _ in range(count):
                    draw_trial(future)
                    for arm in range(future.arm_count):
                        whole, tail = future.arms[arm].whole, tails[arm]
                        for i in range(future.arms[arm].left, whole.size):
                            date = whole.entry[i] + whole.time[i]
                            passed = count_up_to(edges.data, edges.size, date, 1)
                            out[2 * passed + (whole.time[i] > tail)] += whole.status[i]
                    out += 2 * (edges.size + 1)
        finally:
            self.finish()
        return tallies[:, :-1]

    def hold(self, Key analyses not None, int look):
        cdef Trial* trial = &self.trial
        cdef Ending ending
        cdef int outcome
        seed(&trial.analysis.random, &analyses.key, 0)
        try:
            with nogil:
                outcome = hold_look(
                    trial, &trial.outer, self.interim, look, self.now, True, &ending
                )
        finally:
            self.finish()
        treated = range(trial.analysis.first_treated, trial.analysis.compared)
        return outcome, np.array([trial.outer.fits[<int>arm].chance for arm in treated])


cdef Question question_from(given) except *:
    cdef Question question
    cdef int k
    question.python, question.sign, question.margin = <void*>given, given.sign, given.margin
    question.horizon, question.level = given.horizon, given.level
    question.closed_form, question.window = given.closed_form, given.window
    question.combined = given.summary._combine is not None
    terms = given.summary._terms[:MOST_TERMS]
    for k in range(len(terms)):
        kind, _, time, origin, argument, _ = terms[k]
        question.terms[k] = Term(kind, 0, time, origin, argument, NULL, NULL)
    question.term_count = len(terms) if given.core_draws else 0
    return question


cdef void free_course(Course* course) noexcept:
    cdef int arm
    for arm in range(course.future.arm_count):
        release(course.fits + arm)
        free(course.future.arms[arm].curves.times.block)
        free(course.future.arms[arm].curves.levels.block)
    free(course.fits)
    free(course.future.arms)
