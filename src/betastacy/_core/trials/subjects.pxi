"""A trial's subjects: what is known of them at a date, and ways in which the rest may go.

Dates count from the start of the trial, and times from a subject's entry. A trial that has not
begun is one in which all are yet to enrol.
"""

cdef enum:
    CENSORED
    EVENT


# Rows for each of the arms, which start at fixed places.
cdef struct Subjects:
    Py_ssize_t first[2]
    Py_ssize_t size[2]
    double* entry
    double* time
    unsigned char* status
    unsigned char* followed  # censored by the date alone, and so not lost


cdef struct Enrolment:
    int arms
    Py_ssize_t size[2]
    const Posterior* accrual  # NULL if it is uniform
    double period  # of uniform accrual
    const Posterior* dropout[2]  # NULL for none


# A source of whole trials that agree with what was known at `now`.
cdef struct Future:
    Subjects whole  # each arm has those who had left, those followed, and those yet to enrol
    Py_ssize_t left[2]
    Py_ssize_t enrolled[2]
    double now
    double* seen  # the time so far
    double* dropout_behind  # the hazard of dropout so far
    double* accrual_behind
    double* spare[2]
    Keyed* dates  # of the events, in order, and as much room again
    Py_ssize_t events

    Law laws[2]
    bint known[2]  # the arm's times come from the law's mean, and not from a draw of G
    bint shared  # both arms have the first one's draw
    Curves curves[2]
    int lane, lanes
    Py_ssize_t to_come
    Random* random


cdef void begin_future(
    Future* future, const Enrolment* plan, const Subjects* known, double now, Py_ssize_t count
) noexcept nogil:
    """Get ready to draw `count` trials."""
    cdef Subjects* whole = &future.whole
    cdef double behind = hazard_to(plan.accrual, now) if plan.accrual and now >= 0 else 0
    cdef Py_ssize_t i, row, left, followed
    cdef int arm
    future.now, future.to_come, future.lane, future.lanes = now, count, 0, 0
    for arm in range(plan.arms):
        left = whole.first[arm]
        followed = future.enrolled[arm] = left + known.size[arm]
        for i in range(known.first[arm], known.first[arm] + known.size[arm]):
            if known.followed[i]:
                row = followed = followed - 1
                if plan.dropout[arm]:
                    future.dropout_behind[row] = hazard_to(plan.dropout[arm], known.time[i])
            else:
                row, left = left, left + 1
            whole.entry[row], whole.status[row] = known.entry[i], known.status[i]
            whole.time[row] = future.seen[row] = known.time[i]
        future.left[arm], whole.size[arm] = left, plan.size[arm]
        for row in range(future.enrolled[arm], whole.first[arm] + whole.size[arm]):
            future.seen[row], future.dropout_behind[row] = -INFINITY, 0
            future.accrual_behind[row] = behind


cdef int enrol(Future* future, const Enrolment* plan, int arm) except -1 nogil:
    cdef Py_ssize_t i, first = future.enrolled[arm]
    cdef Py_ssize_t n = future.whole.first[arm] + plan.size[arm] - first
    cdef double start = max(future.now, 0.0)
    cdef double* entry = future.whole.entry + first
    cdef double* drawn = future.spare[0]
    if plan.accrual:
        draw_times(plan.accrual, future.random, n, future.accrual_behind + first, drawn)
        for i in range(n):
            entry[i] = max(drawn[i], start)
    else:
        fill_uniform(future.random, n, drawn)
        for i in range(n):
            entry[i] = start + drawn[i] * (plan.period - start)
    return 0


cdef int follow(Future* future, const Enrolment* plan, int arm) except -1 nogil:
    """Follow to their event, or until they drop out, all who had not left."""
    cdef Py_ssize_t i, first = future.left[arm]
    cdef Py_ssize_t n = future.whole.first[arm] + plan.size[arm] - first
    cdef const double* seen = future.seen + first
    cdef double* time = future.whole.time + first
    cdef unsigned char* status = future.whole.status + first
    cdef double* lifetime = future.spare[0]
    cdef double* dropout = future.spare[1]
    cdef double end
    if future.known[arm]:
        draw_times(future.laws[arm].components[0].posterior, future.random, n, NULL, lifetime)
    else:
        draw_from_curve(
            &future.curves[0 if future.shared else arm], future.lane, future.random, n, seen,
            lifetime,
        )
    if plan.dropout[arm]:
        draw_times(plan.dropout[arm], future.random, n, future.dropout_behind + first, dropout)
        for i in range(n):
            end = max(dropout[i], seen[i])
            time[i], status[i] = min(lifetime[i], end), (lifetime[i] <= end) & (lifetime[i] < 1e300)
    else:
        for i in range(n):
            time[i], status[i] = lifetime[i], lifetime[i] < 1e300
    return 0


cdef int draw_trial(Future* future, const Enrolment* plan, Workspace* space) except -1 nogil:
    """Make `whole` the next trial, with everyone followed to the end."""
    cdef int arm
    if future.lane == future.lanes:
        future.lane, future.lanes = 0, <int>min(future.to_come, <Py_ssize_t>CURVES)
        for arm in range(1 if future.shared else plan.arms):
            if not future.known[arm]:
                draw_curves(
                    &future.curves[arm], &future.laws[arm], space, future.random, future.lanes
                )
    for arm in range(plan.arms):
        enrol(future, plan, arm)
        follow(future, plan, arm)
    future.lane, future.to_come, future.events = future.lane + 1, future.to_come - 1, -1
    return 0


cdef double date_of_event(Future* future, Py_ssize_t k) noexcept nogil:
    """Of the k-th, or infinity if there are fewer."""
    cdef const Subjects* whole = &future.whole
    cdef Py_ssize_t i, events = 0, n = whole.size[0] + whole.size[1]
    if future.events < 0:
        for i in range(n):
            future.dates[events].key = whole.entry[i] + whole.time[i]
            events += whole.status[i]
        sort(future.dates, future.dates + n, events)
        future.events = events
    return future.dates[k - 1].key if k <= future.events else INFINITY


cdef double end_of_follow_up(const Subjects* whole) noexcept nogil:
    """The last date on which anything happens."""
    cdef double last = 0
    cdef Py_ssize_t i
    for i in range(whole.size[0] + whole.size[1]):
        last = max(last, whole.entry[i] + (whole.time[i] if whole.time[i] < 1e300 else 0))
    return last


cdef void observe(Subjects whole, double date, Subjects* known) noexcept nogil:
    """What is known at a date. It has no branches, which would be mispredicted."""
    cdef Subjects out = known[0]
    cdef Py_ssize_t i, row
    cdef double[2] times
    cdef bint left
    cdef int arm
    for arm in range(2):
        row = out.first[arm]
        for i in range(whole.first[arm], whole.first[arm] + whole.size[arm]):
            times[0], times[1] = date - whole.entry[i], whole.time[i]
            left = whole.entry[i] + whole.time[i] <= date
            out.entry[row], out.time[row] = whole.entry[i], times[left]
            out.status[row], out.followed[row] = whole.status[i] & left, not left
            row += whole.entry[i] <= date
        known.size[arm] = row - out.first[arm]
