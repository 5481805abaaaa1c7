from libc.stdint cimport uint64_t

from cqnam_core cimport Point


cdef class Inspector:
    cdef Objective objective
    cdef NoiseGauge gauge
    cdef Point probe
    cdef double* work
    cdef uint64_t random
    cdef double ftol, xtol  # the accuracy that the user is content with, if any

    # What the last failed check saw, and what it would have passed.
    cdef readonly double measured, expected
    cdef readonly Py_ssize_t variable
    cdef readonly bint rough

    cdef bint is_stationary(self, const Point* point, const double* lengths) noexcept nogil
    cdef bint slopes_at_a_kink(self, const Point* point, const double* lengths) noexcept nogil
    cdef bint is_rough(self, const Point* point, const double* lengths) noexcept nogil
    cdef bint gradient_is_wrong(self, const Point* point, const double* lengths) noexcept nogil

    cdef bint within_variation(
        self, const Point* point, const double* lengths, bint coarsely
    ) noexcept nogil
    cdef double variation(
        self, const Point* point, const double* lengths, double radius, int probes
    ) noexcept nogil
    cdef void aim(self, const Point* point, const double* lengths, double radius) noexcept nogil
    cdef double rise(self, const Point* point, double t) noexcept nogil
    cdef bint fits(self, Py_ssize_t i, double value) noexcept nogil
    cdef double slope_mismatch(self, const Point* point, double t) noexcept nogil
