cdef class Driver:
    cdef Program program
    cdef int patience  # stalled iterations in a row that end it
    cdef readonly bint smooth  # if not, it has a test of stationarity of its own
    cdef double optimality  # that test's measure
    cdef bint passed  # whether that test has passed

    cdef void restart(self) noexcept nogil
    cdef void resume(self) noexcept nogil
    cdef bint step(self) noexcept nogil
