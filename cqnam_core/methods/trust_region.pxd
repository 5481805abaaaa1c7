cdef class TrustRegion(SecondOrder):
    cdef double radius  # 0 while it is to be chosen afresh
    cdef double first_radius
    cdef double ceiling  # on growth, so that an iteration does not return to a length that failed
    cdef double eta  # a step is taken if f falls by more than this share of the model's decrease

    cdef double solve_subproblem(self) noexcept nogil
    cdef void learn(self, bint accepted) noexcept nogil
    cdef double drop_by_slopes(self) noexcept nogil
    cdef void resize(self, double ratio, double drop) noexcept nogil
