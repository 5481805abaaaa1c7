from libc.stdint cimport uint64_t

from cqnam_core cimport Point
from cqnam_core.linalg cimport Arena


cdef enum Located:
    CENTRED  # the origin has been moved to the centre
    MISSED  # there is no centre, or it is no better than the origin
    ESCAPED  # the origin has been moved to a lower point
    RESPLIT  # the kernel has shrunk, so the search should begin again


cdef class Centre:
    cdef Valley valley
    cdef Sounder sounder
    cdef Symmetry symmetry
    cdef Arena arena
    cdef Point anchor  # where the origin was
    cdef double* table  # the last row of Richardson's table
    cdef double* estimate
    cdef double* probe
    cdef uint64_t* random
    cdef Py_ssize_t level  # how many of the last flat columns f does not change along at all
    cdef double clearance  # the least h at which the block's roots start
    cdef int blocks  # centred in the last sweep
    cdef bint centred  # whether the origin has been moved
    cdef bint suspect  # whether a way down may hide between the directions sounded

    cdef Located locate(self, uint64_t* random) noexcept nogil
    cdef Located sweep(self, bint first_sweep) noexcept nogil
    cdef Located interruption(self, Terrain terrain, Py_ssize_t flat) noexcept nogil
    cdef Located balance(self) noexcept nogil
    cdef bint extrapolate(self) noexcept nogil
    cdef double add_root(self, int level) noexcept nogil
    cdef bint move_origin(self) noexcept nogil
    cdef bint is_no_worse(self, double tilt) noexcept nogil
