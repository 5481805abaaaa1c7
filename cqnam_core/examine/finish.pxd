from libc.stdint cimport uint64_t

from cqnam_core cimport Point
from cqnam_core.curvature cimport Curvature
from cqnam_core.objective cimport Inspector, NoiseGauge

cdef enum:
    DENSE_UP_TO = 1000  # variables: an n-by-n matrix then takes 8 MB, and its spectrum 0.3 s


cdef enum Outcome:
    SOLVED  # a minimum, located as well as noise allows; the split describes it
    LOWER  # a lower point, from which stage one should go on
    UNSETTLED  # no way down was found, yet the gradient has not sunk into noise
    UNCENTRED  # the split describes a degenerate minimum, whose centre the budget does not cover
    SKIPPED  # the point could not be examined


cdef class Finish:
    cdef Frame frame
    cdef Inspector inspector
    cdef HessianGauge gauge
    cdef NoiseGauge noise_gauge
    cdef Split split
    cdef Spectrum spectrum
    cdef SoftSearch soft_search  # None if the problem is too small to need it
    cdef Valley valley
    cdef Sounder sounder
    cdef Centre centre
    cdef uint64_t* random
    cdef const double* lengths
    cdef bint has_split, polished
    cdef Py_ssize_t level  # how many of the last flat columns f does not change along at all
    cdef readonly bint escaped  # whether the last LOWER was a way off a stationary point

    cdef Outcome run(
        self, Point* point, const double* lengths, const double* extent, long long allowance,
        uint64_t* random,
    ) noexcept nogil
    cdef bint export_model(self, Curvature model) noexcept nogil

    cdef Outcome examine(self) noexcept nogil
    cdef bint find_soft_directions(self) noexcept nogil
    cdef bint take_newton_step(self) noexcept nogil
    cdef bint polish(self) noexcept nogil
    cdef bint noise_is_greater(self, const Point* point, const double* lengths) noexcept nogil
    cdef Outcome explore_kernel(self) noexcept nogil
    cdef void straighten_kernel(self) noexcept nogil
    cdef bint leave_bounds(self, Point* point, const double* lengths) noexcept nogil
    cdef Outcome hand_back(self, Outcome outcome, Point* point) noexcept nogil
