cdef class StandIns(Fallback):
    cdef Method host
    cdef Objective objective
    cdef Method on_kinks, on_walls, in_noise  # each is None until it is needed
    cdef void* steps  # the one that is engaged; untyped, so that it can change without the GIL
    cdef void* last  # the last that was
    cdef bint for_noise  # whether they are better there than the host's own steps
    cdef int changes

    cdef void* choose(self, Roughness ground) noexcept nogil
    cdef Method adopted(self, Method method)
    cdef void widen_scales(self) noexcept nogil
    cdef const Point* descend_from(self, Method steps, const double* x, double f) noexcept nogil


cdef class PenaltyStandIns(StandIns):
    cdef ExactPenalty penalty
    cdef double steepness

    cdef bint has_strayed(self, const double* x) noexcept nogil
