from cqnam_core cimport Reason


cdef class Meter:
    cdef readonly long long nfev, njev, nhev
    cdef long long maxfev
    cdef double maxtime, deadline, next_signal_check
    cdef Reason reason  # RUNNING until something ends the run
    cdef object error
    cdef bint saw_minus_infinity

    cdef void start(self) noexcept nogil
    cdef bint admit(self, long long values) noexcept nogil
    cdef void halt(self, Reason reason) noexcept nogil
    cdef void fail(self, object error) noexcept
    cdef void check_signals(self) noexcept nogil
    cdef int reraise(self) except -1
