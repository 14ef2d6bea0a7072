"""A trial's subjects: what is known of them at a date, and ways in which the rest may go.

Dates count from the start of the trial, and times from a subject's entry. A trial that has not
begun is one in which all are yet to enrol.
"""

cdef enum:
    CENSORED
    EVENT


# Those of one arm. A trial has an array of these.
cdef struct Subjects:
    Py_ssize_t size
    double* entry
    double* time
    unsigned char* status
    unsigned char* followed  # censored by the date alone, and so not lost


cdef struct FutureArm:
    Subjects whole  # in order: those who had left by `now`, those followed, those yet to enrol
    Py_ssize_t left, enrolled  # how many had done so by `now`
    double* seen  # each subject's time so far
    double* past_dropout  # and the cumulative hazard of dropout at that time
    const Posterior* dropout  # NULL for none
    Law law
    Effect effect
    bint certain  # the times come from the law's mean, and not from a draw of G
    Curves curves
    Steps entering, failing, leaving  # what a forecast has learned, in place of the plan and law


# A source of whole trials that agree with what was known at `now`.
cdef struct Future:
    int arm_count
    FutureArm* arms
    Py_ssize_t size  # in all arms
    bint shared  # every arm has the first one's draw of G
    const Posterior* accrual  # NULL if it is uniform
    double period  # of uniform accrual
    double now
    double past_accrual  # the cumulative hazard of enrolling by `now`
    double* scratch
    Keyed* dates  # of the events, in order, and as much room again for the sort
    Py_ssize_t events  # how many of those there are; -1 until they are needed
    int curve, curve_count  # which of the draws of G is next, and how many are in hand
    Py_ssize_t to_come  # trials
    Py_ssize_t index  # of the latest trial
    Random* random
    Workspace* space


cdef inline bint ever_comes(double time) noexcept nogil:
    return time < 1e300


cdef void begin_arm(FutureArm* arm, const Subjects* known) noexcept nogil:
    cdef Subjects* whole = &arm.whole
    cdef Py_ssize_t i, row, followed = known.size
    arm.left, arm.enrolled = 0, known.size
    for i in range(known.size):
        if known.followed[i]:
            row = followed = followed - 1
            if arm.dropout:
                arm.past_dropout[row] = hazard_to(arm.dropout, known.time[i])
        else:
            row, arm.left = arm.left, arm.left + 1
        whole.entry[row], whole.status[row] = known.entry[i], known.status[i]
        whole.time[row] = arm.seen[row] = known.time[i]
    for row in range(known.size, whole.size):
        arm.seen[row], arm.past_dropout[row] = -INFINITY, 0


cdef void begin_future(
    Future* future, const Subjects* known, double now, Py_ssize_t count
) noexcept nogil:
    """Get ready to draw `count` trials."""
    cdef int arm
    future.now, future.to_come, future.curve, future.curve_count = now, count, 0, 0
    future.index = -1
    future.past_accrual = hazard_to(future.accrual, now) if future.accrual and now >= 0 else 0
    for arm in range(future.arm_count):
        begin_arm(future.arms + arm, known + arm)


cdef int enrol(Future* future, FutureArm* arm) except -1 nogil:
    cdef Py_ssize_t i, n = arm.whole.size - arm.enrolled
    cdef double start = max(future.now, 0.0)
    cdef double* entry = arm.whole.entry + arm.enrolled
    if arm.entering.size:
        fill(active().uniform, future.random, n, entry)
        invert(arm.entering, future.index, 0, n, entry)
    elif future.accrual:
        for i in range(n):
            future.scratch[i] = future.past_accrual
        draw_times(future.accrual, future.random, n, future.scratch, entry)
        for i in range(n):
            entry[i] = max(entry[i], start)
    else:
        fill(active().uniform, future.random, n, entry)
        for i in range(n):
            entry[i] = start + entry[i] * max(future.period - start, 0.0)
    return 0


cdef int follow(Future* future, FutureArm* arm) except -1 nogil:
    """Follow to their event, or until they drop out, all who had not left."""
    cdef const Curves* curves = &future.arms[0].curves if future.shared else &arm.curves
    cdef Py_ssize_t i, n = arm.whole.size - arm.left
    cdef const double* seen = arm.seen + arm.left
    cdef double* time = arm.whole.time + arm.left
    cdef unsigned char* status = arm.whole.status + arm.left
    cdef double* dropout = future.scratch
    cdef double end
    if arm.failing.size:
        fill(active().exponential, future.random, n, time)
        invert(arm.failing, future.index, arm.enrolled - arm.left, n, time)
    elif arm.certain:
        draw_times(arm.law.components[0].posterior, future.random, n, NULL, time, &arm.effect)
    else:
        draw_from_curve(curves, future.curve, future.random, n, seen, time)
    if arm.leaving.size:
        fill(active().exponential, future.random, n, dropout)
        invert(arm.leaving, future.index, arm.enrolled - arm.left, n, dropout)
    elif arm.dropout:
        draw_times(arm.dropout, future.random, n, arm.past_dropout + arm.left, dropout)
    if arm.leaving.size or arm.dropout:
        for i in range(n):
            end = max(dropout[i], seen[i])
            time[i], status[i] = min(time[i], end), (time[i] <= end) & ever_comes(time[i])
    else:
        for i in range(n):
            status[i] = ever_comes(time[i])
    return 0


cdef int draw_trial(Future* future) except -1 nogil:
    """Fill each arm's `whole` with the next trial, in which everyone is followed to the end."""
    cdef FutureArm* arm
    cdef int k
    future.index += 1
    if future.curve == future.curve_count:
        future.curve, future.curve_count = 0, <int>min(future.to_come, <Py_ssize_t>CURVES)
        for k in range(1 if future.shared else future.arm_count):
            arm = future.arms + k
            if not (arm.certain or arm.failing.size):
                draw_curves(&arm.curves, &arm.law, future.space, future.random, future.curve_count)
    for k in range(future.arm_count):
        enrol(future, future.arms + k)
        follow(future, future.arms + k)
    future.curve, future.to_come, future.events = future.curve + 1, future.to_come - 1, -1
    return 0


cdef double date_of_event(Future* future, Py_ssize_t rank) noexcept nogil:
    """Counted from 1, over all arms. It is infinity if there are fewer events."""
    cdef const Subjects* whole
    cdef Py_ssize_t arm, i, events = 0
    if future.events < 0:
        for arm in range(future.arm_count):
            whole = &future.arms[arm].whole
            for i in range(whole.size):
                future.dates[events].key = whole.entry[i] + whole.time[i]
                events += whole.status[i]
        sort(future.dates, future.dates + future.size, events)
        future.events = events
    return future.dates[rank - 1].key if rank <= future.events else INFINITY


cdef double end_of_follow_up(const Future* future) noexcept nogil:
    """The last date on which anything happens."""
    cdef const Subjects* whole
    cdef double last = 0
    cdef Py_ssize_t arm, i
    for arm in range(future.arm_count):
        whole = &future.arms[arm].whole
        for i in range(whole.size):
            last = max(last, whole.entry[i] + (whole.time[i] if ever_comes(whole.time[i]) else 0))
    return last


cdef void observe(Subjects whole, double date, Subjects* known) noexcept nogil:
    """What is known of an arm at a date. The loop has no branches, which would be mispredicted."""
    cdef Subjects out = known[0]
    cdef Py_ssize_t i, row = 0
    cdef double[2] times
    cdef bint left
    for i in range(whole.size):
        times[0], times[1] = date - whole.entry[i], whole.time[i]
        left = whole.entry[i] + whole.time[i] <= date
        out.entry[row], out.time[row] = whole.entry[i], times[left]
        out.status[row], out.followed[row] = whole.status[i] & left, not left
        row += whole.entry[i] <= date
    known.size = row
