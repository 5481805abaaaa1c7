cdef enum Pause:  # why a descent has stopped early
    NO_PAUSE
    FLAT  # the minimum close ahead looks degenerate
    SLOW  # it has many variables, and has taken many steps
    CRAWLING  # it has taken many steps since it paused as FLAT
    COARSE  # it has stalled on forward differences, which have now been sharpened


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
    cdef bint may_pause  # whether the view has a finish that can take over early
    cdef Pause pause  # of the last descent
    cdef long long slow_from  # steps
    cdef long long crawling_from  # steps; 0 until the run has paused as FLAT
    cdef int flat_steps

    cdef inline Pause seek_pause(self, const Point* start, const Point* end) noexcept nogil
    cdef bint pause_to_sharpen(self) noexcept nogil
    cdef void expect(self, Goal goal, int retries) noexcept nogil
    cdef bint stalled(self, const Point* start, const Point* end) noexcept nogil
