cdef class InSpan(Curvature):
    cdef Arena arena
    cdef Curvature model
    cdef bint confined  # whether the gradients still lie in the span
    cdef Py_ssize_t dimension, capacity
    cdef double* basis
    cdef double* coordinates
    cdef double* start_g
    cdef double* end_g

    cdef bint filter(self, const double* g, double* out) noexcept nogil
