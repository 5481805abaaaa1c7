@cython.final
cdef class StallTest:
    cdef Objective objective
    cdef Scales scales
    cdef int retries  # descents of this method that have ended with no verdict
    cdef bint hands_over  # whether the descent leaves the last digits to the finish
    cdef bint patient  # whether a falling gradient is progress, though f stands still
    cdef double step_tolerance, value_tolerance, least_gradient
    cdef long long steps, idle
    cdef double whole_change  # of f, in this run
    cdef int tail_steps

    cdef void expect(self, Goal goal, int retries) noexcept nogil
    cdef bint stalled(self, const Point* start, const Point* end) noexcept nogil
