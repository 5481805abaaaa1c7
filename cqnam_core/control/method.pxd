cdef class Method:
    cdef readonly Py_ssize_t n
    cdef readonly Objective objective
    cdef readonly Goal goal
    cdef readonly Scales scales
    cdef readonly Monitor monitor
    cdef StallTest stall
    cdef Arena arena
    cdef uint64_t random
    cdef Point point, trial
    cdef bint has_own_test
    cdef bint passed  # whether the last descent has met a test of stationarity of the method's own

    cdef bint start(self, const double* x0) noexcept nogil
    cdef bint evaluate_start(self, const double* x0) noexcept nogil
    cdef void prepare(self) noexcept nogil
    cdef void adopt(self, const double* scales) noexcept nogil

    cdef void descend(self) noexcept nogil
    cdef bint take_step(self) noexcept nogil
    cdef bint within_tolerance(self) noexcept nogil

    @cython.final
    cdef inline bint running(self) noexcept nogil

    @cython.final
    cdef inline bint advance(self) noexcept nogil

    cdef bint is_coarse(self) noexcept nogil
    cdef bint sharpen(self, bint fully) noexcept nogil
    cdef bint escape(self) noexcept nogil
    cdef double* take_inverse_hessian(self) noexcept nogil

    cdef void restart(self, const double* lengths) noexcept nogil
    cdef void follow(self) noexcept nogil
    cdef bint is_spent(self) noexcept nogil
    cdef bint has_successor(self) noexcept nogil
    cdef void give_way(self) noexcept nogil
    cdef void close(self, bint at_best) noexcept nogil
