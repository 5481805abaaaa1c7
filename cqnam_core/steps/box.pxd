cdef class BoxStep:
    cdef Objective objective
    cdef Arena arena

    cdef void direction(self, const Point* point, double* out) noexcept nogil
    cdef void confine(self, const Point* point, double* move) noexcept nogil


cdef class PrimalDualStep(BoxStep):
    cdef double* held  # -1, 0 or 1: the bound at which each variable is held
    cdef double* forces

    cdef bint minimise(self, const Point* point, double* out) noexcept nogil
    cdef bint solve_held(self, const Point* point, double* out) noexcept nogil
    cdef bint revise(self, const Point* point, const double* move, bint release) noexcept nogil
    cdef double gap(self, const Point* point, Py_ssize_t i) noexcept nogil


cdef class ActiveSetStep(PrimalDualStep):
    cdef DenseBFGS model
    cdef Py_ssize_t* index
    cdef double* newton
    cdef double* work
    cdef double* matrix
    cdef lapack_int* pivots
