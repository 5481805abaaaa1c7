cdef class LearntDiagonal:
    cdef Py_ssize_t n
    cdef Arena arena
    cdef const double* given  # or null, for I
    cdef double* entries
    cdef double* moves  # fading sums of sᵢ², each step scaled to unit length in `entries`' metric
    cdef double* changes  # and of yᵢ²
    cdef double* work
    cdef double advantage  # of `entries` over the given diagonal

    cdef void reset(self, const double* given) noexcept nogil
    cdef const double* learn(self, const double* s, const double* y) noexcept nogil
