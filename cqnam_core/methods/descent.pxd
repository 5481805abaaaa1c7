from cqnam_core.curvature cimport Curvature, Shape
from cqnam_core.steps cimport BoxStep, LineSearch


cdef class Descent(TwoStage):
    cdef Curvature model
    cdef BoxStep box_step  # None without bounds
    cdef LineSearch search
    cdef double* direction
    cdef double* metric  # the squared scales that the model was last reset to
    cdef bint scaled  # whether it was; if not, it began from I
    cdef bint uses_values  # in the secant equation
    cdef bint trusts_bounds  # to catch a long first step, which a dense model soon recovers from
    cdef Shape last_shape

    cdef double first_direction(self) noexcept nogil
    cdef double first_length(self, double slope) noexcept nogil
