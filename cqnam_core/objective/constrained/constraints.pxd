cdef class Constraints:
    cdef readonly Py_ssize_t m, n
    cdef Meter meter
    cdef list blocks
    cdef Arena arena
    cdef double* low  # low ≤ c(x) ≤ high
    cdef double* high
    cdef double* kept  # nonzero for each row that must hold wherever the objective is called
    cdef bint keeps  # whether any must
    cdef bint derived  # whether any Jacobian is by differences
    cdef bint given  # whether any is from a function of the user's, and so may be wrong
    cdef int order  # the lowest of those differences'; 0 if there are none
    cdef double* linearised_at
    cdef bint linearised

    cdef void start(self, const double* x) noexcept nogil
    cdef bint evaluate(self, const double* x, double* c) noexcept nogil
    cdef bint differentiate(self, const double* x, const double* c, Jacobian out) noexcept nogil
    cdef bint sharpen(self, const double* x, bint fully) noexcept nogil
    cdef void errors(self, const double* sizes, double* out) noexcept nogil
    cdef void add_slope_errors(self, const double* v, double* out) noexcept nogil

    cdef void note_order(self) noexcept
    cdef bint stack_dense(self, Jacobian out) noexcept
    cdef bint stack_sparse(self, SparseJacobian out) except -1


cdef inline double excess(double value, double low, double high) noexcept nogil:
    """How far a value lies outside an interval."""
    return max(low - value, value - high, 0)
