from libc.stdint cimport uint64_t

from cqnam_core.linalg cimport Arena


cdef struct Sounding:
    # The slopes at ± h d from the origin.
    double h
    double signal  # their greater change from the origin's; NaN if a side was not to be had
    double asymmetry  # the size of their sum over that of their difference
    double outward[2]  # the slope away from the origin, on each side
    double order  # the signal grows as h to this power, as far as is known


cdef enum Terrain:
    STIFF  # no flat direction is left
    CURVED  # f rises, and more slowly than a parabola
    LEVEL  # f does not change
    DOWNHILL  # the origin has been moved to a lower point
    BLOCKED  # f is not finite close by, or the budget is spent


cdef class Sounder:
    cdef Valley valley
    cdef Arena arena
    cdef double* d  # the unit direction being sounded, in the selected columns
    cdef double* level  # the slopes at the origin
    cdef double* right
    cdef double* left
    cdef double* spare
    cdef double tilt  # the norm of `level`
    cdef Sounding last  # where the sides are; its h is 0 after a change of direction
    cdef Sounding near  # the shortest sounding that stood clear of noise

    cdef void select(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil
    cdef void aim(self, const double* d) noexcept nogil
    cdef void aim_at_random(self, uint64_t* random) noexcept nogil
    cdef Sounding sound(self, double h) noexcept nogil
    cdef double audible(self, double h) noexcept nogil
    cdef Terrain sound_near(self) noexcept nogil
    cdef Terrain cut_short(self) noexcept nogil
    cdef Sounding sound_out(self, double signal_to_noise, double least) noexcept nogil
    cdef Terrain classify(self, uint64_t* random) noexcept nogil
    cdef bint peel(self) noexcept nogil
    cdef bint falls_away(self) noexcept nogil
    cdef bint values_fall(self) noexcept nogil
    cdef bint follow(self, int side) noexcept nogil
    cdef bint slide(self) noexcept nogil
    cdef bint search_sphere(self, double h, uint64_t* random) noexcept nogil
