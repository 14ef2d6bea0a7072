"""Taking a trial through its looks."""

cdef enum:
    MOST_LOOKS = 50  # a set of looks has a bit for each, and must fit exactly in a double

most_looks = MOST_LOOKS


cpdef enum Outcome:  # saved studies hold these numbers
    UNDECIDED = 0
    SUCCESS = 1
    FUTILITY = 2
    PREDICTED_FUTILITY = 3


# If they are absent, `time` and `success` are infinite, `futility` is -1, and the others are 0.
cdef struct Look:
    double time
    Py_ssize_t events
    double success, futility, predictive
    Py_ssize_t imputations, draws


# How one trial ended. The last two are sets of looks.
cdef struct Ending:
    double look, outcome, size, events, duration, chance, past_data, unreached, skipped


# A trial under way: its subjects, and what its latest look found.
cdef struct Course:
    Future future
    Fit* fits  # for each arm


cdef struct Trial:
    Analysis analysis
    Look looks[MOST_LOOKS]
    int look_count
    Subjects* known  # for each arm, at the look in hand
    Random random  # for the outer trials' subjects alone, so that they do not depend on the rule
    Course outer, imputed  # a predictive look imputes the rest of the outer trial


cdef inline uint64_t only_look(int index) noexcept nogil:
    """The set that holds just this look."""
    return <uint64_t>1 << index


cdef bint is_promising(Trial* trial, const Subjects* known, int look, double date) except -1 nogil:
    """Whether the predictive probability of success reaches the look's bound."""
    cdef Future* future = &trial.imputed.future
    cdef Py_ssize_t arm, count = trial.looks[look].imputations, done = 0, successes = 0
    cdef double bound = trial.looks[look].predictive * (1 - 1e-12)
    cdef Ending ending
    for arm in range(future.arm_count):
        future.arms[arm].law = trial.outer.fits[arm].law
    begin_future(future, known, date, count)
    while successes < bound * count <= successes + count - done:
        draw_trial(future)
        conduct(trial, &trial.imputed, look + 1, &ending)
        done, successes = done + 1, successes + (ending.outcome == <double>SUCCESS)
        if is_settled(successes, done, count, bound):
            break
    return successes >= bound * done


cdef int hold_look(
    Trial* trial, Course* course, const Subjects* known, int index, double date, bint precise,
    Ending* ending,
) except -1 nogil:
    """The outcome, from what is `known`. The treated arm with the best chance of benefit decides.

    An imputed trial makes no predictions of its own.
    """
    cdef Analysis* analysis = &trial.analysis
    cdef const Look* look = &trial.looks[index]
    cdef bint outer = course == &trial.outer
    cdef bint predicts = outer and look.predictive > 0
    cdef bint tests = look.success < 1 or look.futility > 0
    cdef int arm
    if not (tests or predicts):
        return UNDECIDED
    cdef Totals pooled = totals_of(known, analysis.arm_count)
    fit_arms(analysis, known, pooled, INFINITY if predicts else analysis.horizon, course.fits)
    ending.look, ending.duration, ending.chance = index, date, 0 if tests else NAN
    ending.size, ending.events = pooled.subjects, pooled.events
    ending.past_data = outer and tests and passes_the_data(analysis, course.fits)
    if tests:
        for arm in range(analysis.first_treated, analysis.arm_count):
            course.fits[arm].chance = chance_of_benefit(
                analysis, course.fits, arm, look.futility, look.success, look.draws, precise
            )
            ending.chance = max(ending.chance, course.fits[arm].chance)
        if ending.chance > look.success:
            return SUCCESS
        if ending.chance < look.futility:
            return FUTILITY
    if predicts and not is_promising(trial, known, index, date):
        return PREDICTED_FUTILITY
    return UNDECIDED


cdef int conduct(Trial* trial, Course* course, int first, Ending* ending) except -1 nogil:
    """Hold the looks from `first` on. One that comes no sooner than a later one is skipped."""
    cdef Future* future = &course.future
    cdef double dates[MOST_LOOKS]
    cdef double date, soonest = INFINITY
    cdef uint64_t unreached = 0, skipped = 0, so_far = 0
    cdef int arm, index, outcome = UNDECIDED, last = trial.look_count - 1
    for index in range(last, first - 1, -1):
        date = INFINITY
        if trial.looks[index].events:
            date = date_of_event(future, trial.looks[index].events)
            if date == INFINITY or date > trial.looks[index].time:
                unreached |= only_look(index)
        date = min(date, trial.looks[index].time)
        if index == last and date == INFINITY:
            date = end_of_follow_up(future)
        dates[index] = date = max(date, future.now)
        if index < last and date >= soonest:
            skipped |= only_look(index)
        soonest = min(soonest, date)
    for index in range(first, last + 1):
        so_far |= only_look(index)
        if not skipped & only_look(index):
            for arm in range(future.arm_count):
                observe(future.arms[arm].whole, dates[index], trial.known + arm)
            after_pass(future.size)
            outcome = hold_look(trial, course, trial.known, index, dates[index], False, ending)
            if outcome != UNDECIDED:
                break
    ending.outcome, ending.unreached, ending.skipped = outcome, unreached & so_far, skipped & so_far
    return 0
