cdef class Composite(Objective):
    cdef Objective smooth
    cdef object term
    cdef Arena arena
    cdef double length  # the t of the gradient mapping; 0 until the first gradient has chosen one
    cdef Point inner  # a point of f alone
    cdef Point best

    cdef double penalty(self, const double* x) noexcept nogil
    cdef bint prox(self, const double* x, double t, double* out) noexcept nogil
    cdef bint complete(self, const Point* inner, Point* point) noexcept nogil
    cdef bint map_gradient(self, const Point* inner, double* out) noexcept nogil
    cdef void choose_length(self, const Point* inner, double* work) noexcept nogil
