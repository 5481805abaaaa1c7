cdef struct Breakpoint:
    double t
    Py_ssize_t variable


cdef class CauchyBoxStep(BoxStep):
    cdef CompactBFGS model
    cdef Breakpoint* heap
    cdef double* path  # −g for each variable that is still free, and 0 for the others
    cdef Py_ssize_t held
    cdef double* factors
    cdef lapack_int* pivots
    cdef double* p  # Wᵀ path
    cdef double* c  # Wᵀ of the move so far
    cdef double* solved_p
    cdef double* solved_c
    cdef double* row
    cdef double* solved_row
    cdef double* rows
    cdef double* product

    cdef void middle_matrix(self) noexcept nogil
    cdef double cauchy_point(self, const Point* point) noexcept nogil
    cdef Py_ssize_t find_breakpoints(self, const Point* point) noexcept nogil
    cdef bint subspace_step(self, const Point* point, double t, double* out) noexcept nogil
    cdef void subtract_free_gram(self, const Point* point) noexcept nogil
    cdef bint is_held(self, const Point* point, Py_ssize_t i) noexcept nogil
    cdef void solve(self, const double* v, double* out) noexcept nogil
