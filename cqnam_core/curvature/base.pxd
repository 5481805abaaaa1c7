cdef class Curvature:
    cdef readonly Py_ssize_t n
    cdef bint informed  # whether the model has a scale, so that a unit step means something
    # The last update's new gradient, if the model has prepared for its direction. Whoever changes
    # that gradient in between must clear this.
    cdef const double* anticipated

    cdef void reset(self, const double* diagonal) noexcept nogil
    cdef void direction(self, const double* g, double* out) noexcept nogil
    cdef bint update(self, const Step* step) noexcept nogil
    cdef void inherit(self, const Step* step, const double* diagonal) noexcept nogil
    cdef bint has_matrix(self) noexcept
    cdef double* overwrite(self) noexcept nogil


cdef inline double secant_pair(
    Py_ssize_t n, const Step* step, double* s, double* y
) noexcept nogil:
    """Fill the changes of x and of the gradient. Return sᵀy, or 0 unless that is positive."""
    add(n, step.end.x, -1, step.start.x, s)
    add(n, step.end.g, -1, step.start.g, y)
    cdef double curvature = dot(n, s, y)
    return curvature if 1e-300 < curvature < INFINITY else 0
