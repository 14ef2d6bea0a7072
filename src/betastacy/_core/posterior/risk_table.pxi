"""From rows of data to a risk table."""

from libc.math cimport INFINITY, floor
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from betastacy cimport BS_BAD_DATA, BS_NO_MEMORY, BS_OK

from .arrays cimport allocate

# A record is an exit or an entry. Its tag has the row, above bits that hold the status or ENTRY.
cdef enum:
    STATUS_BITS = 8
    ENTRY = 1 << STATUS_BITS
    ROW_SHIFT = STATUS_BITS + 1
    KIND_MASK = (1 << ROW_SHIFT) - 1
    RISK_COLUMNS = 5  # before those of `by_cause`


cdef int allocate_risk_table(RiskTable* table, Py_ssize_t size) noexcept nogil:
    """Make room for `size` rows, for the number of causes already set."""
    table.time = <double*>allocate((size * (RISK_COLUMNS + table.causes) + 1) * sizeof(double))
    if table.time == NULL:
        return BS_NO_MEMORY
    table.size = size
    table.survivors = table.time + size
    table.events = table.time + 2 * size
    table.censored = table.time + 3 * size
    table.entered = table.time + 4 * size
    table.by_cause = table.time + RISK_COLUMNS * size
    return BS_OK


cdef void free_risk_table(RiskTable* table) noexcept nogil:
    free(table.time)


cdef void pack_risk_table(const RiskTable* table, double* out) noexcept nogil:
    """Write the columns end to end, as they lie in a table with no room to spare."""
    cdef Py_ssize_t k, size = table.size, stride = table.survivors - table.time
    for k in range(RISK_COLUMNS):
        memcpy(out + k * size, table.time + k * stride, size * sizeof(double))
    memcpy(out + RISK_COLUMNS * size, table.by_cause, size * table.causes * sizeof(double))


cdef int copy_risk_table(const RiskTable* old, RiskTable* new) noexcept nogil:
    new[0] = old[0]
    if allocate_risk_table(new, old.size):
        return BS_NO_MEMORY
    if old.size:
        pack_risk_table(old, new.time)
    return BS_OK


cdef inline double is_event(Py_ssize_t status) noexcept nogil:
    """1 if the status is positive, found by a carry: a branch would often be mispredicted."""
    return (status + (ENTRY - 1)) >> STATUS_BITS


cdef Py_ssize_t list_records(Rows rows, RiskTable* table, Keyed* records) noexcept nogil:
    """Check the rows, add them to the totals and list their records. Returns how many, or -1."""
    cdef double time, entry, count, subjects = 0, events = 0, last = table.last_exit
    cdef double least = -1e300 if rows.plain_values else 0
    cdef Py_ssize_t i, n = 0, status, most = max(table.causes, 1)
    for i in range(rows.size):
        time = rows.time[i] + 0.0  # so that -0 is 0
        status = rows.status[i] if rows.status else 1
        count = rows.counts[i] if rows.counts else 1
        entry = rows.entry[i] if rows.entry else 0
        if not (least <= time <= 1e300 and 0 <= count <= 1e15 and status <= most):
            return -1
        if entry != 0 and (not entry > 0 or same_time(entry, time)):
            return -1
        if count == 0:
            continue
        records[n] = Keyed(time, i << ROW_SHIFT | status)
        n += 1
        if entry != 0:
            records[n] = Keyed(entry, i << ROW_SHIFT | ENTRY)
            n += 1
        if entry != 0 or (rows.counts and count != floor(count)):
            table.whole = False
        subjects += count
        events += count * is_event(status)
        last = max(last, time)
    table.subjects += subjects
    table.total_events += events
    table.last_exit = last
    return n


cdef Py_ssize_t merge_records(
    const RiskTable* old, const Rows* rows, const Keyed* records, Py_ssize_t n, RiskTable new
) noexcept nogil:
    """Merge the old rows and the sorted records. Returns how many rows they make."""
    cdef Py_ssize_t i = 0, j = 0, row = -1, k, kind, causes = old.causes, old_size = old.size
    cdef double time, latest = -INFINITY, count, events = 0, censored = 0, entered = 0, event
    cdef const double* counts = rows.counts
    cdef bint from_old, plain = rows.plain_values
    while i < old_size or j < n:
        from_old = i < old_size and (j == n or old.time[i] <= records[j].key)
        time = old.time[i] if from_old else records[j].key
        if time > latest and (plain or not same_time(latest, time)):
            latest, row = time, row + 1
            new.time[row], events, censored, entered = time, 0, 0, 0
            if causes:
                memset(new.by_cause + row * causes, 0, causes * sizeof(double))
        if from_old:
            events += old.events[i]
            censored += old.censored[i]
            entered += old.entered[i]
            for k in range(causes):
                new.by_cause[row * causes + k] += old.by_cause[i * causes + k]
            i += 1
        else:
            count = counts[records[j].tag >> ROW_SHIFT] if counts else 1
            kind = records[j].tag & KIND_MASK
            if kind == ENTRY:
                entered += count
            else:
                event = count * is_event(kind)
                events, censored = events + event, censored + (count - event)
                if causes and kind:
                    new.by_cause[row * causes + kind - 1] += count
            j += 1
        new.events[row], new.censored[row], new.entered[row] = events, censored, entered
    return row + 1


cdef void count_survivors(RiskTable* table) noexcept nogil:
    cdef double at_risk = 0, largest = 0
    cdef Py_ssize_t i
    for i in range(table.size - 1, -1, -1):
        if table.entered[i]:
            largest = max(largest, at_risk)
            at_risk -= table.entered[i]
            if at_risk <= min(1e-12 * largest, 0.5):  # none, but for rounded fractional counts
                at_risk = largest = 0
        table.survivors[i] = at_risk = at_risk + table.censored[i]
        at_risk += table.events[i]


cdef int add_rows(const RiskTable* old, const Rows* rows, RiskTable* new) noexcept nogil:
    """Make the table of the old rows and the new. The caller frees it, even if this fails."""
    cdef Py_ssize_t room = old.size + rows.size * (2 if rows.entry else 1), n
    cdef Keyed* records
    cdef RiskTable wide
    cdef int status = BS_OK
    new[0] = old[0]
    if allocate_risk_table(new, room):
        return BS_NO_MEMORY
    # To save an allocation, the records go at the end of the new table's first two columns, and the
    # sort's spare room after them. `merge_records` overwrites only records that it has read.
    records = <Keyed*>new.time + old.size
    n = list_records(rows[0], new, records)
    if n < 0:
        return BS_BAD_DATA
    sort(records, <Keyed*>new.events, n)
    new.size = merge_records(old, rows, records, n, new[0])
    count_survivors(new)
    if new.size < room // 2:  # give back the room that ties have left unused
        wide = new[0]
        status = copy_risk_table(&wide, new)
        free_risk_table(&wide)
    return status
