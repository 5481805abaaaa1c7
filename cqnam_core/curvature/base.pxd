from cqnam_core cimport Step


cdef class Curvature:
    cdef readonly Py_ssize_t n
    cdef bint informed  # whether the model has a scale, so that a unit step means something
    # The last update's new gradient, if the model has prepared for its direction. Whoever changes
    # that gradient in between must clear this.
    cdef const double* anticipated

    cdef void reset(self, const double* diagonal) noexcept nogil
    cdef void direction(self, const double* g, double* out) noexcept nogil
    cdef bint update(self, const Step* step) noexcept nogil
    cdef double* overwrite(self) noexcept nogil


cdef double secant_pair(Py_ssize_t n, const Step* step, double* s, double* y) noexcept nogil
