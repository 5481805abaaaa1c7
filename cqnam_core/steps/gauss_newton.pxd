cdef class GaussNewton:
    cdef SumOfSquares objective
    cdef Arena arena
    cdef Py_ssize_t m, n
    cdef double* weights  # W; null for the linear loss
    cdef const double* residuals  # W⁻¹ψ, for which the model's gradient is the true one
    cdef double* spare
    cdef double* units  # S, set by the caller; 0 holds a variable still
    cdef bint damped  # whether the last step was cut short by the radius

    cdef void weigh(self, double* v) noexcept nogil
    cdef void linearise(self) noexcept nogil
    cdef bint rescale(self) noexcept nogil
    cdef void step(self, double* r, double radius, double* out) noexcept nogil
    cdef bint correction(self, double* r, double* out) noexcept nogil


cdef class SingularValues(GaussNewton):
    cdef Py_ssize_t k  # min(m, n)
    cdef double* factors
    cdef double* reflectors
    cdef double* matrix
    cdef double* values  # σ; zero in place of those that the Jacobian's errors could account for
    cdef double* directions  # V, which is n-by-k
    cdef double* left  # Uᵀ
    cdef double* coordinates
    cdef double* work
    cdef double* errors
    cdef double damping  # λ
    cdef bint factored  # whether `linearise` has been called

    cdef bint is_ill_conditioned(self, const double* x) noexcept nogil
    cdef bint has_idle_column(self, const double* x) noexcept nogil
    cdef double length(self, const double* step) noexcept nogil
    cdef void express(self, double* r) noexcept nogil
    cdef double choose_damping(self, double radius) noexcept nogil
    cdef void assemble(self, double* out) noexcept nogil


cdef class GolubKahan(GaussNewton):
    cdef double* v
    cdef double* w
    cdef double* work

    cdef double next_v(self, const double* u, double beta) noexcept nogil
    cdef double next_u(self, double* u, double alpha) noexcept nogil
