cdef class TwoLoopBFGS(Curvature):
    cdef Arena arena
    cdef Curvature preconditioner
    cdef Py_ssize_t memory, count, newest
    cdef double* s  # a ring of `memory` + 1 columns each; the spare one receives the next pair
    cdef double* y
    cdef double* curvatures  # sᵀy
    cdef double* stretches
    cdef double* weights
    cdef double* work
    cdef const double* diagonal
    cdef double gamma

    cdef Py_ssize_t slot(self, Py_ssize_t age) noexcept nogil
