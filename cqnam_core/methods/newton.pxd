from cqnam_core.steps cimport LineSearch


cdef class DampedNewton(SecondOrder):
    cdef LineSearch search

    cdef bint find_direction(self) noexcept nogil
