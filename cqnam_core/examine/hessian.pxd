from libc.stdint cimport uint64_t

from cqnam_core cimport Point
from cqnam_core.linalg cimport Arena


cdef class HessianGauge:
    cdef Frame frame
    cdef Arena arena
    cdef Point probe
    cdef double* steps  # of the columns; infinite where a column is exact
    cdef double* grain
    cdef double* pending
    cdef double share  # the step of a product, as a share of the units
    cdef bint exact  # whether there is a Hessian from the user, and the gradient bears it out

    cdef void choose_step(self, const Point* point, uint64_t* random) noexcept nogil
    cdef bint product(
        self, const Point* point, const double* v, double share, double* out
    ) noexcept nogil
    cdef bint confirm(self, const Point* point, uint64_t* random) noexcept nogil
    cdef bint difference(
        self, const Point* point, const double* v, double share, double* out
    ) noexcept nogil
    cdef bint copy_given(self, const Point* point, double* matrix) noexcept nogil
    cdef bint measure(self, Point* point, double* matrix) noexcept nogil
    cdef bint column(self, const Point* point, Py_ssize_t j, double* out) noexcept nogil
    cdef bint lengthen(self, const Point* point, const double* matrix) noexcept nogil
    cdef void model_noise(self, const Point* point, const double* matrix) noexcept nogil
    cdef void symmetrise(self, double* matrix) noexcept nogil
