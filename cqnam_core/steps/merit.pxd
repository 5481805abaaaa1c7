cdef class Merit:
    cdef Program program
    cdef SqpModel model
    cdef Arena arena
    cdef double* memory  # each row's penalty, as its multipliers so far suggest
    cdef double* penalties  # those for the present step

    cdef void forget(self) noexcept nogil
    cdef double weigh(self) noexcept nogil
    cdef bint may_descend(self) noexcept nogil
    cdef double objective_slope(self) noexcept nogil
    cdef double rise(self) noexcept nogil
    cdef double error(self) noexcept nogil
    cdef double miss(self, Py_ssize_t i, double value) noexcept nogil
