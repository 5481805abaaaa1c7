@cython.final
cdef class Examiner:
    cdef Method method
    cdef View view
    cdef Evidence evidence

    cdef void begin(self) noexcept nogil
    cdef void answer(self, Question question) noexcept nogil
    cdef bint has_seen_lower(self) noexcept nogil
    cdef void read_point(self) noexcept nogil
    cdef void read_slope(self) noexcept nogil
    cdef void read_trend(self) noexcept nogil


cdef inline Answer answer_of(bint yes) noexcept nogil:
    return YES if yes else NO
