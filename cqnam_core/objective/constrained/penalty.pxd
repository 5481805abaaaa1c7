cdef class ExactPenalty(Objective):
    cdef Program program
    cdef Arena arena
    cdef double* weights
    cdef double* forces

    cdef void weigh(self, double factor) noexcept nogil
