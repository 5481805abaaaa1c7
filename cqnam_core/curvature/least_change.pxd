cdef enum Weight:
    IDENTITY
    CURRENT
    IMPLICIT


cdef class LeastChangeModel(Curvature):
    cdef Arena arena
    cdef Eigensolver eigen
    cdef SphereSolver sphere
    cdef bint direct
    cdef Weight weight
    cdef double tau_low, tau_high

    cdef Py_ssize_t rank, columns  # the most columns of U, and those in use
    cdef bint starting  # whether steps still go to the compact form
    cdef readonly double tau
    cdef double first_tau
    cdef double* factor  # U
    cdef double* pairs  # the compact form's vectors; U itself in the inverse form
    cdef double* compact  # its middle matrix, with `rank` between columns
    cdef double* resolvent  # (τI + UᵀU)⁻¹
    cdef double* units  # of the variables in which the model works
    cdef bint scaled  # if not, they are all 1

    cdef double* p  # the secant equation is (τI + UUᵀ) p = q
    cdef double* q
    cdef double* v  # three vectors of length `rank`
    cdef double* w
    cdef double* b

    cdef void apply_middle(self, const double* x, double* out) noexcept nogil
    cdef void start_bfgs(self) noexcept nogil
    cdef void start_sr1(self) noexcept nogil
    cdef void construct(self) noexcept nogil
    cdef void change_least(self, double ratio) noexcept nogil
    cdef bint solve_sphere(self, double radius, double weighted) noexcept nogil
    cdef bint invert(self) noexcept nogil
