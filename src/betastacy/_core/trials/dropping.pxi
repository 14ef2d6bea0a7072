"""Dropping arms from a trial. A set of arms has a bit for each, and the control is bit 0."""


cdef inline uint64_t only(int index) noexcept nogil:
    """The set that holds just this arm, or look."""
    return <uint64_t>1 << index


cdef uint64_t surplus(Analysis* analysis, const Fit* fits, uint64_t going, int keep) noexcept nogil:
    """Those of some arms that are not among the `keep` best. Ties are broken at random."""
    cdef Keyed ranked[2 * MOST_ARMS]
    cdef double noise[ROOM]
    cdef uint64_t rest = 0
    cdef int arm, count = 0
    fill(active().uniform, &analysis.random, analysis.compared, noise)
    for arm in range(analysis.compared):
        if going & only(arm):
            ranked[count] = Keyed(fits[arm].chance + 1e-8 * fits[arm].limits.value, arm)
            ranked[count].key += 1e-15 * (1 + 99 * noise[arm])
            count += 1
    sort(ranked, ranked + MOST_ARMS, count)
    for arm in range(count - keep):
        rest |= only(<int>ranked[arm].tag)
    return rest


cdef int reassign(
    Future* future, const Analysis* analysis, Random* random, uint64_t dropped, int stratum,
    double date,
) except -1 nogil:
    """A stratum's subjects who would join a dropped arm after the date go to the other arms.

    Those take them in the ratio of their planned sizes. `random` draws the new lifetimes, so that
    the stream of later trials' subjects is left alone.
    """
    cdef FutureArm joined[MOST_ARMS]  # each arm, as if only its new subjects were still followed
    cdef Future again = future[0]
    cdef FutureArm* arm
    cdef Py_ssize_t i, kept
    cdef double due, soonest
    cdef int k, other, best = 0
    for k in range(analysis.compared):
        joined[k] = future.arms[k * analysis.strata + stratum]
        joined[k].left = joined[k].whole.size
    for k in range(analysis.compared):
        if not dropped & only(k):
            continue
        arm = joined + k
        kept = arm.enrolled
        for i in range(arm.enrolled, arm.whole.size):
            if arm.whole.entry[i] <= date:
                arm.whole.entry[kept], arm.whole.time[kept] = arm.whole.entry[i], arm.whole.time[i]
                arm.whole.status[kept], kept = arm.whole.status[i], kept + 1
                continue
            soonest = INFINITY
            for other in range(analysis.compared):
                due = joined[other].whole.size - joined[other].left + 0.5
                due /= analysis.arms[other * analysis.strata + stratum].planned
                if due < soonest and not dropped & only(other):
                    best, soonest = other, due
            enrol_one(joined + best, arm.whole.entry[i])
        arm.left = arm.whole.size = kept
        after_pass(future.size)
    again.random, again.curve = random, future.curve - 1
    for k in range(analysis.compared):
        future.arms[k * analysis.strata + stratum].whole.size = joined[k].whole.size
        if joined[k].whole.size > joined[k].left:
            follow(&again, joined + k)
    future.events = -1
    return 0


cdef inline void enrol_one(FutureArm* arm, double date) noexcept nogil:
    cdef Py_ssize_t row = arm.whole.size
    arm.whole.entry[row], arm.seen[row], arm.past_dropout[row] = date, -INFINITY, 0
    arm.whole.size += 1
