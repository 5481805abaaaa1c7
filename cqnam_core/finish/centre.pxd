from libc.stdint cimport uint64_t

from cqnam_core.finish.sounder cimport Sounder, Sounding
from cqnam_core.finish.symmetry cimport Symmetry
from cqnam_core.finish.valley cimport Valley
from cqnam_core.linalg.arena cimport Arena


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
    cdef double* table  # the last row of Richardson's table
    cdef double* estimate
    cdef double* probe
    cdef Py_ssize_t held  # how many of the last flat columns were held still
    cdef bint rebalanced  # whether some directions needed a longer probe than the others

    cdef Located locate(self, bint hold_weak, uint64_t* random) noexcept nogil
    cdef Sounding sound_far(self, double wanted) noexcept nogil
    cdef Located rebalance(self, bint hold_weak, uint64_t* random) noexcept nogil
    cdef bint extrapolate(self) noexcept nogil
    cdef double add_root(self, int level) noexcept nogil
    cdef bint move_origin(self) noexcept nogil
