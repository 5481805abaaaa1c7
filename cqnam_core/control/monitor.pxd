@cython.final
cdef class Monitor:
    cdef Objective objective
    cdef Meter meter
    cdef Goal goal
    cdef object observer
    cdef readonly long long nit
    cdef readonly double first_value
    cdef double first_size
    cdef double mark_size, mark_value  # the size of x when it last doubled, and f there
    cdef double earlier_value  # f when it doubled the time before

    cdef void start(self, const Point* point) noexcept nogil
    cdef bint may_iterate(self) noexcept nogil
    cdef void record(self, const Point* point) noexcept nogil
    cdef void notify(self, const Point* point) noexcept with gil
    cdef bint is_far(self, const Point* point, double factor) noexcept nogil
    cdef bint is_falling(self, const Point* point, double rate) noexcept nogil
