cdef class Lagrangian(Objective):
    cdef Program program
    cdef Arena arena
    cdef Point point  # the iterate, with g + Jᵀv as its gradient
    cdef double* v  # the method's multipliers, less those that the rows' slack forbids
    cdef double* z  # the bounds' multipliers
    cdef double* spans  # each row's change when the variables change by their scales
    cdef double* first_sizes
    cdef double* forces  # the multipliers' sizes, as far as rounding lets them be known
    cdef double* terms  # the sum of the sizes of what makes up each entry of the gradient
    cdef double* slope_errors
    cdef double row_error  # the error of v·c

    cdef double residual  # the first-order measure; it and `maxcv` are in the user's units

    # Free of units.
    cdef double slope  # the greatest change in f when a variable changes by its scale
    cdef double infeasibility  # the share of the scales that it takes to mend the worst row
    cdef readonly double first_slope
    cdef double gap  # the greatest change in f, to first order, from meeting one limit exactly
    cdef bint gross  # whether a violation is too great for any scale to excuse
    cdef double imbalance  # the greatest residual, as a share of `slope`
    cdef double cancellation  # the greatest of the terms, likewise
    cdef double doubt  # the greatest error of Jᵀv, likewise
    cdef readonly bint balanced  # whether each residual is negligible beside its own terms

    cdef void note_start(self) noexcept nogil
    cdef double slope_over(self, const double* lengths) noexcept nogil
    cdef void assess(self, const double* lengths, bint absolute) noexcept nogil
    cdef void assess_rows(self, const double* lengths, bint absolute) noexcept nogil
    cdef void assess_variables(self, const double* lengths, bint absolute) noexcept nogil
    cdef bint is_consistent(self) noexcept nogil
    cdef bint holds_clearly(self) noexcept nogil
    cdef bint is_unbalanced(self) noexcept nogil
    cdef bint reinstate_multipliers(self) noexcept nogil
    cdef bint may_push(self, double force, double slack, double span) noexcept nogil
