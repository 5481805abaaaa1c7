cdef class Constrained(Method):
    cdef readonly Program program
    cdef readonly Lagrangian lagrangian
    cdef readonly Driver driver
    cdef object drivers
    cdef long long last_iteration  # of the present driver
    cdef bint has_started  # whether there is an iterate
    cdef bint at_kink  # whether the iterate comes from steps that allow for kinks
    cdef bint fresh  # whether the driver is to restart at the next descent
    cdef double* first
    cdef double* previous
    cdef double least_violation  # weighted, in this descent

    cdef void take_next_driver(self) noexcept nogil
    cdef void take_up(self, const double* x, long long iterations) noexcept nogil
    cdef void assess(self, bint absolute) noexcept nogil
    cdef bint is_astray(self) noexcept nogil
    cdef bint has_converged(self) noexcept nogil
    cdef bint record(self, double before) noexcept nogil
    cdef double merit(self) noexcept nogil
    cdef Feasibility feasibility(self) noexcept nogil
    cdef void recall_best(self) noexcept nogil
