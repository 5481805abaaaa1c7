@cython.final
cdef class TwoLoopBFGS(Curvature):
    cdef Arena arena
    cdef Curvature preconditioner
    cdef Py_ssize_t memory, count, newest
    cdef double* s  # a ring of `memory` + 1 columns each; the spare one receives the next pair
    cdef double* y
    cdef double* reciprocals  # 1 / sᵀy
    cdef double* stretches
    cdef double* weights
    cdef double* work
    cdef const double* diagonal
    cdef double gamma
    # 1 for each variable of the face that the model is confined to, and 0 for the others; or null.
    cdef const double* face

    cdef double receive(self, const Step* step) noexcept nogil
    cdef bint choose_gamma(self, double curvature) noexcept nogil
    cdef double conjugate(self, double curvature) noexcept nogil
    cdef void keep(self, double curvature, double stretch) noexcept nogil
    cdef void soften(self, double factor) noexcept nogil
    cdef void write_out(self, double* matrix, double* u) noexcept nogil
    cdef inline void confine(self, double* v) noexcept nogil
    cdef inline Py_ssize_t slot(self, Py_ssize_t age) noexcept nogil
    cdef inline Py_ssize_t spare(self) noexcept nogil
