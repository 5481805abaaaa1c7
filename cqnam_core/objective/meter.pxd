cdef class Meter:
    cdef readonly long long nfev, njev, nhev
    cdef long long maxfev
    cdef double maxtime, deadline, next_signal_check, last_reading
    cdef int unclocked  # how many more calls may go by without a reading of the clock
    cdef Reason reason  # RUNNING until something ends the run
    cdef object error
    cdef bint saw_minus_infinity
    cdef bint stopped  # whether the function itself has asked not to be called again
    cdef bint probing  # whether the calls are the examiner's, and so may be far from any iterate
    cdef public object salvage  # None or, after an exception, what builds the best result so far
    cdef public object lookahead  # None, or a function that is told of points before they are due

    cdef void start(self) noexcept nogil
    cdef bint admit(self, long long values) noexcept nogil
    cdef void read_clock(self) noexcept nogil
    cdef void halt(self, Reason reason) noexcept nogil
    cdef void stop(self) noexcept nogil
    cdef void fail(self, object error) noexcept
    cdef void announce(self, list points) noexcept
    cdef void check_signals(self) noexcept nogil
    cdef int reraise(self) except -1


cdef inline bint admit_one(Meter meter) noexcept nogil:
    """`admit(1)`, with no call while nothing is due."""
    if seldom(not (meter.unclocked and meter.nfev < meter.maxfev and meter.reason == RUNNING)):
        return meter.admit(1)
    meter.unclocked -= 1
    meter.nfev += 1
    return True
