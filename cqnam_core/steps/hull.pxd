cdef class GradientHull:
    cdef Py_ssize_t n, count
    cdef QuadraticProgram qp
    cdef Arena arena
    cdef double* gradients
    cdef double* shortest
    cdef double largest  # entry of any gradient in it

    cdef void clear(self) noexcept nogil
    cdef bint add(self, const double* g) noexcept nogil
