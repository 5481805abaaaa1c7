cdef class Hessian:
    cdef Objective objective
    cdef readonly Py_ssize_t n
    cdef Arena arena
    cdef bint central  # whether differences are taken to both sides
    cdef bint whole  # whether the true matrix costs one call
    cdef bint placed  # whether `point` holds anything
    cdef Point point, probe
    cdef double* sizes  # of the variables, for the steps of differences
    cdef double* axis  # zero, but for one entry at a time

    cdef void place(self, const Point* point, const double* lengths) noexcept nogil
    cdef bint product(self, const double* v, double* out) noexcept nogil
    cdef bint matrix(self, double* out) noexcept nogil

    cdef void leave_for(self, const Point* point) noexcept nogil
    cdef bint given_product(self, const double* v, double* out) noexcept nogil
    cdef bint given_column(self, Py_ssize_t j, double* out) noexcept nogil
    cdef bint difference(self, const double* v, double* out) noexcept nogil
    cdef bint gradient_along(self, const double* v, double t) noexcept nogil
