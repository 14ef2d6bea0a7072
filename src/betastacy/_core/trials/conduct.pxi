"""Taking a trial through its looks, and Python's handle on that, which trials.pyi describes."""

from libc.stdlib cimport free

from .sampling cimport Job, Key

cdef enum:
    MOST_LOOKS = 50  # a double has a bit for each

most_looks = MOST_LOOKS


cpdef enum Outcome:
    UNDECIDED
    SUCCESS
    FUTILITY
    PREDICTED_FUTILITY


# If they are absent, `time` and `success` are infinite, `futility` is -1, and the others are 0.
cdef struct Look:
    double time
    Py_ssize_t events
    double success, futility, predictive
    Py_ssize_t imputations, draws


# How one trial ended. The last two have a bit for each look.
cdef struct Ending:
    double look, outcome, size, events, duration, chance, past_data, unreached, skipped


cdef struct Trial:
    Enrolment plan
    Analysis analysis
    Look looks[MOST_LOOKS]
    int look_count
    bint real  # the outer look is at real data, and its probability will be shown
    Subjects known  # at the look in hand
    Random random  # for the outer trials alone, so that they do not depend on the rule
    # The outer trial, and the one that is imputed inside it.
    Future futures[2]
    Fit fits[2]


cdef bint is_promising(Trial* trial, const Subjects* known, int look, double date) except -1 nogil:
    """Whether the predictive probability of success reaches the look's bound."""
    cdef Future* future = &trial.futures[1]
    cdef Py_ssize_t count = trial.looks[look].imputations, done = 0, wins = 0
    cdef double bound = trial.looks[look].predictive * (1 - 1e-12)
    cdef Ending ending
    future.laws[0], future.laws[1] = trial.fits[0].laws[0], trial.fits[0].laws[1]
    begin_future(future, &trial.plan, known, date, count)
    while wins < bound * count <= wins + count - done:
        draw_trial(future, &trial.plan, trial.analysis.arms[0].space)
        conduct(trial, 1, look + 1, &ending)
        done, wins = done + 1, wins + (ending.outcome == <double>SUCCESS)
        if is_settled(wins, done, count, bound):
            break
    return wins >= bound * done


cdef int hold_look(
    Trial* trial, const Subjects* known, int depth, int index, double date, Ending* ending
) except -1 nogil:
    """The outcome, from what is `known`. An imputed trial makes no predictions of its own."""
    cdef Analysis* analysis = &trial.analysis
    cdef const Look* look = &trial.looks[index]
    cdef Fit* fit = &trial.fits[depth]
    cdef bint predicts = depth == 0 and look.predictive > 0
    cdef bint tests = look.success < 1 or look.futility > 0
    if not (tests or predicts):
        return UNDECIDED
    fit_arms(analysis, known, INFINITY if predicts else analysis.reach, fit)
    if depth == 0:
        ending.look, ending.duration, ending.events = index, date, totals_of(known).events
        ending.size, ending.chance = known.size[0] + known.size[1], NAN
        ending.past_data = tests and passes_the_data(analysis, fit)
    if tests:
        ending.chance = chance_of_benefit(
            analysis, fit, look.futility, look.success, look.draws, depth or not trial.real
        )
        if ending.chance > look.success:
            return SUCCESS
        if ending.chance < look.futility:
            return FUTILITY
    if predicts and not is_promising(trial, known, index, date):
        return PREDICTED_FUTILITY
    return UNDECIDED


cdef int conduct(Trial* trial, int depth, int first, Ending* ending) except -1 nogil:
    """Hold the looks from `first` on. One that comes no sooner than a later one is skipped."""
    cdef Future* future = &trial.futures[depth]
    cdef double dates[MOST_LOOKS]
    cdef double date, soonest = INFINITY
    cdef uint64_t unreached = 0, skipped = 0, bit = 0
    cdef int index, outcome = UNDECIDED, last = trial.look_count - 1
    for index in range(last, first - 1, -1):
        date, bit = INFINITY, <uint64_t>1 << index
        if trial.looks[index].events:
            date = date_of_event(future, trial.looks[index].events)
            if date == INFINITY or date > trial.looks[index].time:
                unreached |= bit
        date = min(date, trial.looks[index].time)
        if index == last and date == INFINITY:
            date = end_of_follow_up(&future.whole)
        dates[index] = date = max(date, future.now)
        if index < last and date >= soonest:
            skipped |= bit
        soonest = min(soonest, date)
    for index in range(first, last + 1):
        bit = <uint64_t>1 << index
        if not skipped & bit:
            observe(future.whole, dates[index], &trial.known)
            after_pass(trial.plan.size[0] + trial.plan.size[1])
            outcome = hold_look(trial, &trial.known, depth, index, dates[index], ending)
            if outcome != UNDECIDED:
                break
    bit = 2 * bit - 1  # the looks so far
    ending.outcome, ending.unreached, ending.skipped = outcome, unreached & bit, skipped & bit
    return 0


@cython.final
cdef class TrialJob:
    cdef Trial trial
    cdef Subjects interim
    cdef double now
    cdef Py_ssize_t size
    cdef list owners
    cdef list jobs  # they own the arms' workspaces, and notice Ctrl-C while those draw

    def __cinit__(self, enrolment, analysis, looks, start):
        cdef Trial* trial = &self.trial
        cdef int i
        self.owners = [enrolment, analysis, start]
        self.jobs = [Job(tables[0], EXACT, 0, 0, None) for _, tables in start.laws]
        self.set_enrolment(enrolment)
        self.set_analysis(analysis)
        trial.look_count = min(len(looks), MOST_LOOKS)
        for i in range(trial.look_count):
            trial.looks[i] = looks[i]
        self.make_room(&trial.known)
        for i in range(2):
            self.make_future(&trial.futures[i])
            self.owners.append(held := [None, None])
            trial.fits[i].held = <void*>held
        trial.futures[0].random, trial.futures[1].random = &trial.random, &trial.analysis.random
        self.set_start(start)

    def __dealloc__(self):
        cdef int i, arm
        for i in range(2):
            release(&self.trial.fits[i])
            for arm in range(2):
                free(self.trial.futures[i].curves[arm].times.block)
                free(self.trial.futures[i].curves[arm].levels.block)

    cdef double* column(self, Py_ssize_t width=1) except NULL:
        """Numbers for each subject, and the padding that kernels need."""
        self.owners.append(array := np.empty(width * (self.size + ROOM)))
        return borrow(array).data

    cdef int make_room(self, Subjects* subjects) except -1:
        subjects.first[1] = self.trial.plan.size[0]
        subjects.entry, subjects.time = self.column(), self.column()
        subjects.status = <unsigned char*>self.column()
        subjects.followed = <unsigned char*>self.column()
        return 0

    cdef int make_future(self, Future* future) except -1:
        self.make_room(&future.whole)
        future.seen, future.dates = self.column(), <Keyed*>self.column(4)
        future.dropout_behind, future.accrual_behind = self.column(), self.column()
        future.spare[0], future.spare[1] = self.column(), self.column()
        return 0

    cdef int set_enrolment(self, given) except -1:
        cdef Enrolment* plan = &self.trial.plan
        cdef int arm
        plan.arms, plan.period = len(given.sizes), given.period
        self.size, plan.accrual = sum(given.sizes), posterior_of(given.accrual)
        for arm in range(plan.arms):
            plan.size[arm], plan.dropout[arm] = given.sizes[arm], posterior_of(given.dropout[arm])
        return 0

    cdef int set_analysis(self, given) except -1:
        cdef Analysis* analysis = &self.trial.analysis
        cdef const Term* term = analysis.terms
        cdef Py_ssize_t i
        analysis.helper = <void*>given
        analysis.margin, analysis.reach, analysis.level = given.margin, given.reach, given.level
        analysis.arm_count = self.trial.plan.arms
        analysis.term_count = min(len(given.terms), MOST_TERMS)
        for i in range(analysis.term_count):
            kind, _, time, origin, argument, _ = given.terms[i]
            analysis.terms[i] = Term(kind, 0, time, origin, argument, NULL, NULL)
        analysis.combined = given.summary._combine is not None
        analysis.closed_form = analysis.rate = given.rate
        if given.window:
            analysis.closed_form, analysis.window = True, Window(given.window[0], given.window[1])
        elif analysis.term_count and not analysis.combined and term.origin == -INFINITY:
            analysis.closed_form = term.kind == SURVIVAL or term.kind == QUANTILE
        for i in range(analysis.arm_count):
            arm = given.arms[i]
            analysis.arms[i] = Arm(
                arm.sign, arm.compiled,
                i and given.arms[0].stated is None and arm.precision == given.arms[0].precision,
                posterior_of(arm.table), NULL, arm.vague_weight, (<Job?>self.jobs[i]).space,
                <void*>arm,
            )
            if arm.compiled and arm.precision is not None:
                self.owners.append(prior := arm.default(1, 1, 1))
                analysis.arms[i].exponential = &(<PriorTable?>prior).prior
        analysis.time, analysis.counts = self.column(), self.column()
        analysis.status = <unsigned char*>self.column()
        for i in range(self.size + 1):
            analysis.counts[i] = 1
        return 0

    cdef int set_start(self, given) except -1:
        cdef Future* future = &self.trial.futures[0]
        cdef Subjects* interim = &self.interim
        cdef int arm
        self.now, future.shared = given.now, given.shared
        interim.entry, interim.time = borrow(given.entry).data, borrow(given.time).data
        interim.status = <unsigned char*>borrow_items(given.status, 1).data
        interim.followed = <unsigned char*>borrow_items(given.followed, 1).data
        for arm in range(self.trial.plan.arms):
            self.owners.append(law := LawTable(*given.laws[arm]))
            future.laws[arm], future.known[arm] = (<LawTable>law).law, given.known[arm]
            interim.size[arm] = given.sizes[arm]
        interim.first[1] = interim.size[0]
        return 0

    cdef void begin(self, Key key, Py_ssize_t count) noexcept:
        seed(&self.trial.random, &key.key, 0)
        begin_future(&self.trial.futures[0], &self.trial.plan, &self.interim, self.now, count)

    cdef int finish(self) except -1:
        """If a signal ended a walk, raise what its handler raised."""
        cdef Job job
        for job in self.jobs:
            if job.error is not None:
                raise job.error from None
        return 0

    def run(
        self, Key subjects not None, Key analyses not None, int first, Py_ssize_t block,
        Py_ssize_t count,
    ):
        cdef Trial* trial = &self.trial
        cdef Py_ssize_t i
        endings = np.empty((count, sizeof(Ending) // sizeof(double)))
        cdef Ending* out = <Ending*>borrow(endings).data
        self.begin(subjects, max(block, count))
        try:
            with nogil:
                for i in range(count):
                    seed(&trial.analysis.random, &analyses.key, <uint64_t>i << 44)
                    draw_trial(&trial.futures[0], &trial.plan, trial.analysis.arms[0].space)
                    conduct(trial, 0, first, out + i)
        finally:
            self.finish()
        return endings

    def events(self, Key subjects not None, Py_ssize_t block, Py_ssize_t count):
        cdef Trial* trial = &self.trial
        cdef const Subjects* whole = &trial.futures[0].whole
        cdef Py_ssize_t i, j, n = self.size
        dates, times = np.empty((count, n)), np.empty((count, n))
        cdef double* date = borrow(dates).data
        cdef double* time = borrow(times).data
        self.begin(subjects, max(block, count))
        try:
            with nogil:
                for i in range(count):
                    draw_trial(&trial.futures[0], &trial.plan, trial.analysis.arms[0].space)
                    for j in range(n):
                        time[i * n + j] = whole.time[j]
                        date[i * n + j] = (
                            whole.entry[j] + whole.time[j] if whole.status[j] else INFINITY
                        )
        finally:
            self.finish()
        return dates, times

    def hold(self, Key analyses not None, int look):
        cdef Trial* trial = &self.trial
        cdef Ending ending
        cdef int outcome
        ending.chance = NAN  # a look may have no rule
        seed(&trial.analysis.random, &analyses.key, 0)
        try:
            with nogil:
                trial.real = True
                outcome = hold_look(trial, &self.interim, 0, look, self.now, &ending)
                trial.real = False
        finally:
            self.finish()
        return outcome, ending.chance
