from cqnam_core.curvature cimport Curvature
from cqnam_core.linalg cimport Arena, Eigensolver


cdef class Split(Curvature):
    cdef Arena arena
    cdef Eigensolver eigen
    cdef Py_ssize_t capacity
    cdef double* basis  # `flat` orthonormal columns, then `count - flat` of unit curvature
    cdef Py_ssize_t count, flat
    cdef double* spare  # as large as the basis
    cdef double* explicit  # if count < n, an orthonormal basis of the columns' span
    cdef double* work
    cdef double gamma  # the inverse curvature assumed outside that span
    cdef double stiffest  # the greatest curvature
    cdef double flat_curvature  # the least that could be told from none
    cdef long long patience  # steps that its use as a model may take without a new least gradient
    cdef bint bends_down  # whether the first column has negative curvature

    cdef void deflate(self, double* v) noexcept nogil
    cdef double* column(self, Py_ssize_t j) noexcept nogil
    cdef double spread(self, Py_ssize_t first, Py_ssize_t count, const double* v) noexcept nogil
    cdef double range_noise(self, const double* noise) noexcept nogil
    cdef void rotate(self, Py_ssize_t first, Py_ssize_t count, const double* q) noexcept nogil
    cdef void promote(
        self, Py_ssize_t first, Py_ssize_t count, double* u, const double* w
    ) noexcept nogil
    cdef void export(self, const double* unit, double* matrix) noexcept nogil
