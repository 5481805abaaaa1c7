cdef class Program:
    cdef readonly Py_ssize_t n, m
    cdef readonly Objective objective
    cdef readonly Meter meter
    cdef readonly bint sparse
    cdef Constraints constraints
    cdef Arena arena
    cdef const double* low  # the rows' limits
    cdef const double* high
    cdef double* lower  # the variables' bounds, with infinities where there are none
    cdef double* upper

    # The iterate.
    cdef Point point
    cdef double* c
    cdef Jacobian jacobian
    cdef double* v  # the method's estimate of the multipliers
    cdef double* errors  # of c, by rounding and noise

    # The last point sampled.
    cdef Point trial
    cdef double* trial_c
    cdef Jacobian trial_jacobian
    cdef bint linearised  # whether it has its derivatives

    # The scaling, in powers of two.
    cdef double* units  # of the variables
    cdef double* weights  # of the rows
    cdef double factor  # of f

    cdef double* best_x
    cdef double* best_c
    cdef double best_f
    cdef readonly double best_violation
    cdef public double feasible_below  # the violation that counts as none in choosing the best

    cdef void start(self, const double* x) noexcept nogil
    cdef bint sample_constraints(self, const double* x) noexcept nogil
    cdef bint sample_objective(self) noexcept nogil
    cdef bint is_allowed(self) noexcept nogil
    cdef bint differentiate(self) noexcept nogil
    cdef void accept(self) noexcept nogil
    cdef bint move_to(self, const double* x) noexcept nogil
    cdef bint is_derived(self) noexcept nogil
    cdef bint sharpen(self, const double* lengths, bint fully) noexcept nogil
    cdef void rescale(self, const double* lengths) noexcept nogil
    cdef void row_sums(self, const double* sizes, double* out) noexcept nogil
    cdef double violation(self, const double* c) noexcept nogil
    cdef double weighted_violation(self, const double* c) noexcept nogil
    cdef double slope_accuracy(self) noexcept nogil

    cdef int check(self) except -1
    cdef void place(self, object x, double f, object c) except *
    cdef object export(self, Jacobian jacobian)
