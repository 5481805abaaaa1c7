@cython.final
cdef class Scales:
    cdef Py_ssize_t n
    cdef Arena arena
    cdef double* extent  # each variable's longest step so far, or what a probe has put in its place
    cdef bint collapsed  # whether the last step noted has left a scale far too long
    cdef double* lengths  # what `at` last gave

    cdef double* at(self, const double* x) noexcept nogil

    cdef void start(self, const double* x) noexcept nogil
    cdef bint units_of_start(self, const Point* start, double* units) noexcept nogil

    cdef inline bint note_step(self, const Point* start, const Point* end) noexcept nogil
    cdef bint is_short(self, const double* x, const double* end, double share) noexcept nogil
    cdef bint is_local(self, const double* x, const double* end, double share) noexcept nogil
    cdef bint has_outgrown(self, Program program) noexcept nogil

    cdef bint narrow(self, const double* x) noexcept nogil
    cdef bint widen(self, const double* x, Py_ssize_t i, bint only_tiny) noexcept nogil
