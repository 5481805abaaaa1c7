from libc.stdint cimport uint64_t

from cqnam_core cimport Point
from cqnam_core.linalg cimport Arena


cdef enum Filtered:
    FOUND
    NONE_LEFT
    INCONCLUSIVE


cdef class SoftSearch:
    cdef Frame frame
    cdef HessianGauge gauge
    cdef Split split
    cdef Arena arena
    cdef Py_ssize_t capacity
    cdef double* u
    cdef double* residual
    cdef double* p
    cdef double* image
    cdef long long products, limit

    cdef bint measure(self, const Point* point, long long limit, uint64_t* random) noexcept nogil
    cdef Filtered filter(self, const Point* point, uint64_t* random) noexcept nogil
    cdef bint rest_is_steady(self, const Point* point, uint64_t* random) noexcept nogil
    cdef bint newton_direction(self, const Point* point) noexcept nogil
    cdef void advance(self, double* square, double curvature) noexcept nogil
    cdef bint apply(self, const Point* point, const double* v, double share) noexcept nogil
