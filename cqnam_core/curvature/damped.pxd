from cqnam_core.linalg.arena cimport Arena


cdef class DampedBFGS:
    cdef Arena arena
    cdef readonly Py_ssize_t n
    cdef bint informed
    cdef double* matrix  # B, in its lower triangle
    cdef double* work

    cdef void reset(self, double diagonal) noexcept nogil
    cdef void learn(self, const double* s, double* y) noexcept nogil
