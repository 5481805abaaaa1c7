@cython.final
cdef class ConjugateDifferences:
    cdef VectorEvaluator evaluator
    cdef DenseJacobian jacobian
    cdef Arena arena
    cdef Py_ssize_t m, n
    cdef bint aimed  # whether `basis` is ready for the next Jacobian
    cdef bint holds  # whether the last Jacobian is this one's, to which all that follows belongs
    cdef double* basis  # B, which is upper triangular
    cdef double* gram  # (J B)ᵀ J B, in its lower triangle
    cdef double* steps  # along each column b of B
    cdef double* bends  # rᵀ r″(b, b), the part of bᵀHb that JᵀJ lacks
    cdef double bend_error  # the greatest that noise causes in those
    cdef double* truncations  # of J b
    cdef double* slope_errors  # of rᵀJ b
    cdef double nonlinearity  # the greatest ‖r″(b, b)‖ / 2
    cdef double* last_step  # from the last Jacobian's point, in the basis
    cdef double* secant  # BᵀHB times that step, as the two Jacobians show it
    cdef double secant_error  # what the earlier one's errors add to an entry of that
    cdef double noise  # the norm of the residuals' errors
    cdef double* spreads  # what ‖J b‖ would be if the columns of J did not cancel
    cdef double* work

    cdef void aim(self, const double* x, const double* factors) noexcept nogil
    cdef bint take(self, VectorDifferences axes, const double* x, const double* r) noexcept nogil
    cdef bint choose_steps(self, VectorDifferences axes, const double* x) noexcept nogil
    cdef bint set_step(self, Py_ssize_t i, const double* x, double step) noexcept nogil
    cdef void announce(self, const double* x) noexcept with gil
    cdef bint difference(
        self, Py_ssize_t i, const double* x, const double* r, double* second
    ) noexcept nogil
    cdef void begin_secant(self, VectorDifferences axes, const double* r) noexcept nogil
    cdef void end_secant(self, const double* x, const double* r) noexcept nogil
    cdef void solve(self, Py_ssize_t count, double* v) noexcept nogil
    cdef void transform(self, VectorDifferences axes) noexcept nogil
