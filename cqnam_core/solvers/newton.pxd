from cqnam_core.solvers.second_order cimport SecondOrder
from cqnam_core.steps.line_search cimport LineSearch


cdef class DampedNewton(SecondOrder):
    cdef LineSearch search

    cdef bint find_direction(self) noexcept nogil
