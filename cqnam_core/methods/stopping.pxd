from cqnam_core cimport Point
from cqnam_core.linalg cimport Arena
from cqnam_core.objective cimport Objective


cdef class Progress:
    cdef Objective objective
    cdef Arena arena
    cdef double* extent  # each variable's longest step so far
    cdef double* lengths
    cdef double step_tolerance, value_tolerance, least_gradient
    cdef bint patient
    cdef long long steps, idle

    cdef void start(self, const double* x) noexcept nogil
    cdef void expect(
        self, double step_tolerance, double value_tolerance, bint patient
    ) noexcept nogil
    cdef bint stalled(self, const Point* start, const Point* end) noexcept nogil
    cdef double* scales(self, const double* x) noexcept nogil
