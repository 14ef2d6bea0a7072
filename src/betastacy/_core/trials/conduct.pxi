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
    double time, not_before
    Py_ssize_t events
    double success, futility, predictive
    Py_ssize_t imputations, draws
    int keep


# How one trial ended. The last four are two sets of looks, and two of arms.
cdef struct Ending:
    double look, outcome, size, events, duration, chance, past_data, unreached, skipped
    double succeeded, dropped


# A trial under way: its subjects, and what its latest look found.
cdef struct Course:
    Future future
    Fit* fits  # for each arm
    uint64_t dropped


cdef struct Trial:
    Analysis analysis
    Look looks[MOST_LOOKS]
    Question* questions  # for each look
    int look_count
    Subjects* known  # for each arm, at the look in hand
    Random random  # for the outer trials' subjects alone, so that they do not depend on the rule
    Course outer, imputed  # a predictive look imputes the rest of the outer trial


cdef inline void plan_sizes(Future* future, const Arm* arms) noexcept nogil:
    cdef int arm
    for arm in range(future.arm_count):
        future.arms[arm].whole.size = arms[arm].planned


cdef inline void copy_sizes(Future* future, const Future* source) noexcept nogil:
    cdef int arm
    for arm in range(future.arm_count):
        future.arms[arm].whole.size = source.arms[arm].whole.size


cdef bint is_promising(Trial* trial, const Subjects* known, int look, double date) except -1 nogil:
    """Whether the predictive probability of success reaches the look's bound."""
    cdef Future* future = &trial.imputed.future
    cdef Py_ssize_t arm, count = trial.looks[look].imputations, done = 0, successes = 0
    cdef double bound = trial.looks[look].predictive * (1 - 1e-12)
    cdef Ending ending
    for arm in range(future.arm_count):
        future.arms[arm].law = trial.outer.fits[arm].law
    copy_sizes(future, &trial.outer.future)
    begin_future(future, known, date, count)
    while successes < bound * count <= successes + count - done:
        draw_trial(future)
        conduct(trial, &trial.imputed, look + 1, trial.outer.dropped, &ending)
        copy_sizes(future, &trial.outer.future)
        done, successes = done + 1, successes + (ending.outcome == <double>SUCCESS)
        if is_settled(successes, done, count, bound):
            break
    return successes >= bound * done


cdef int find_chances(
    Analysis* analysis, Fit* fits, const Look* look, uint64_t going, bint precise
) except -1 nogil:
    """Each arm's is good enough to place it against the bounds, and to rank it if need be."""
    cdef Bracket own
    cdef bint clear
    cdef int arm, rival
    for arm in range(analysis.compared):
        if going & only(arm):
            find_limits(analysis, fits, arm, precise)
    for arm in range(analysis.compared):
        if not going & only(arm):
            continue
        own = fits[arm].limits
        clear = is_clear(own, look.futility, look.draws) and is_clear(own, look.success, look.draws)
        if look.keep and not is_clear(own, clamp(own.value, 1e-3, 1 - 1e-3), look.draws):
            for rival in range(analysis.compared):
                if rival != arm and going & only(rival):
                    clear &= own.low > fits[rival].limits.high or own.high < fits[rival].limits.low
        fits[arm].chance = clamp(own.value, 0, 1) if clear else drawn_chance(
            analysis, fits, arm, look.futility, look.success, look.draws, precise or look.keep
        )
    return 0


cdef int hold_look(
    Trial* trial, Course* course, const Subjects* known, int index, double date, bint precise,
    Ending* ending,
) except -1 nogil:
    """The outcome, from what is `known`. Any arm's success stops the trial, as does the last drop.

    An imputed trial makes no predictions of its own.
    """
    cdef Analysis* analysis = &trial.analysis
    cdef const Look* look = &trial.looks[index]
    cdef Fit* fits = course.fits
    cdef bint outer = course == &trial.outer
    cdef bint predicts = outer and look.predictive > 0
    cdef bint tests = look.success < 1 or look.futility > 0 or look.keep
    cdef uint64_t before = course.dropped, succeeded = 0
    cdef uint64_t going = only(analysis.compared) - only(analysis.first_treated) & ~before
    cdef int arm, stratum
    if not (tests or predicts):
        return UNDECIDED
    analysis.question = trial.questions + index
    fit_arms(analysis, known, INFINITY if predicts else analysis.question.horizon, fits)
    ending.look, ending.duration, ending.chance = index, date, 0 if tests else NAN
    ending.size, ending.events = analysis.pooled.subjects, analysis.pooled.events
    ending.past_data = ending.succeeded = 0
    for arm in range(analysis.compared if outer and tests else 0):
        if not before & only(arm) and passes_the_data(analysis, fits, arm):
            ending.past_data = 1
    if tests:
        find_chances(analysis, fits, look, going, precise)
        for arm in range(analysis.compared):
            if going & only(arm):
                ending.chance = max(ending.chance, fits[arm].chance)
                succeeded |= only(arm) if fits[arm].chance > look.success else 0
                course.dropped |= only(arm) if fits[arm].chance < look.futility else 0
        going, ending.succeeded = going & ~course.dropped, succeeded
        if succeeded or not going:
            return SUCCESS if succeeded else FUTILITY
        if look.keep:
            course.dropped |= surplus(analysis, fits, going, look.keep)
    for stratum in range(analysis.strata if course.dropped != before and not precise else 0):
        reassign(&course.future, analysis, &analysis.random, course.dropped, stratum, date)
    if predicts and not is_promising(trial, known, index, date):
        return PREDICTED_FUTILITY
    return UNDECIDED


# When the looks are held. The last two are sets of looks.
cdef struct Calendar:
    double dates[MOST_LOOKS]
    uint64_t unreached, skipped


cdef void set_dates(
    Calendar* calendar, Trial* trial, Future* future, int first, double now
) noexcept nogil:
    """From the look `first` on. One that comes no sooner than a later one is skipped."""
    cdef const Look* look
    cdef double date, soonest = INFINITY
    cdef int index, last = trial.look_count - 1
    calendar.unreached &= only(first) - 1
    calendar.skipped &= only(first) - 1
    for index in range(last, first - 1, -1):
        look, date = &trial.looks[index], INFINITY
        if look.events:
            date = date_of_event(future, look.events)
            if date == INFINITY or date > look.time:
                calendar.unreached |= only(index)
        date = min(date, look.time)
        if index == last and date == INFINITY:
            date = end_of_follow_up(future)
        calendar.dates[index] = date = max(date, look.not_before, now)
        if index < last and date >= soonest:
            calendar.skipped |= only(index)
        soonest = min(soonest, date)


cdef int conduct(
    Trial* trial, Course* course, int first, uint64_t dropped, Ending* ending
) except -1 nogil:
    """Hold the looks from `first` on, in a trial that has so far dropped these arms."""
    cdef Future* future = &course.future
    cdef Calendar calendar
    cdef uint64_t so_far = 0
    cdef double date
    cdef int arm, index, outcome = UNDECIDED
    course.dropped, calendar.unreached, calendar.skipped = dropped, 0, 0
    set_dates(&calendar, trial, future, first, future.now)
    for index in range(first, trial.look_count):
        so_far, date = so_far | only(index), calendar.dates[index]
        if calendar.skipped & only(index):
            continue
        for arm in range(future.arm_count):
            observe(future.arms[arm].whole, date, trial.known + arm)
        after_pass(future.size)
        outcome = hold_look(trial, course, trial.known, index, date, False, ending)
        if outcome != UNDECIDED:
            break
        if course.dropped != dropped:  # the events to come have changed
            set_dates(&calendar, trial, future, index + 1, date)
            dropped = course.dropped
    ending.outcome, ending.dropped = outcome, course.dropped
    ending.unreached, ending.skipped = calendar.unreached & so_far, calendar.skipped & so_far
    return 0
