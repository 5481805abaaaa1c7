from libc.stdint cimport uint64_t

from cqnam_core cimport Point
from cqnam_core.linalg cimport Arena


cdef class Spectrum:
    cdef Frame frame
    cdef HessianGauge gauge
    cdef Split split
    cdef Arena arena
    cdef Point probe
    cdef double* amplitudes  # of the probe along each column; 0 for one that is in doubt
    cdef double* diagonal
    cdef double* steps  # the step of the differences along each column, in multiples of it
    cdef double* move
    cdef double* response

    cdef bint measure(self, Point* point) noexcept nogil
    cdef double balance(self, Py_ssize_t i) noexcept nogil
    cdef void screen(self, Point* point, uint64_t* random) noexcept nogil
    cdef void newton_step(self, Point* point) noexcept nogil
    cdef bint respond(self, const Point* point) noexcept nogil
    cdef void level_units(self, Point* point) noexcept nogil
    cdef void gather_doubtful(self) noexcept nogil
