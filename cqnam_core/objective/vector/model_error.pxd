cdef struct Spectrum:
    # The norms of some Chebyshev coefficients of the residuals along a line.
    double slope  # of degree 1
    double middle  # 5 and 6
    double top  # 7 and 8
    double rough_share  # of the residuals that vary, those whose own have stopped falling


cdef class ModelError:
    cdef VectorEvaluator evaluator
    cdef Arena arena
    cdef Py_ssize_t m, n
    cdef double* sizes  # of the variables at the start
    cdef double* x  # where it was last measured
    cdef double* reach  # a signed move of each variable, over which the residuals are about linear
    cdef double* response  # the norm of their change over it
    cdef double* bend  # and of that change's nonlinear part
    cdef double* probe
    cdef double* line
    cdef double* coefficients  # five vectors of residuals
    cdef uint64_t random
    cdef bint surveyed  # whether `x` and the reaches are set
    cdef double known_noise  # when they were
    cdef double scale  # of the model's values, as a norm

    cdef bint is_near(self, const double* x) noexcept nogil
    cdef double unit(self, Py_ssize_t j) noexcept nogil
    cdef void survey(self, const double* x, const double* r) noexcept nogil
    cdef void find_reach(self, Py_ssize_t j, const double* r) noexcept nogil
    cdef void extend_reaches(self, const double* r) noexcept nogil
    cdef bint change_along(
        self, Py_ssize_t j, double move, const double* r, double* out
    ) noexcept nogil
    cdef double ripple(self, const double* r) noexcept nogil
    cdef Spectrum expand(self, const double* r, double share) noexcept nogil
    cdef double bias(self, double ripple, const double* r) noexcept nogil
