cdef class View:
    cdef readonly Method method
    cdef readonly Fallback fallback
    cdef Objective objective  # what is probed
    cdef Point* point  # the iterate, as a point of that
    cdef double earlier_value
    cdef bint seeks_root  # whether f is a sum of squares that ought to be zero

    cdef void start(self) noexcept nogil
    cdef void mark(self) noexcept nogil
    cdef bint has_gained(self) noexcept nogil
    cdef Feasibility feasibility(self) noexcept nogil
    cdef bint seems_infeasible(self) noexcept nogil
    cdef double fall_rate(self, bint runaway) noexcept nogil
    cdef Py_ssize_t rank(self) noexcept nogil

    cdef void restore(self, Evidence* evidence) noexcept nogil
    cdef void measure_curvature(self, Evidence* evidence) noexcept nogil
    cdef void probe_roughness(self, Evidence* evidence) noexcept nogil
    cdef void search(self, Evidence* evidence) noexcept nogil
    cdef void check_scales(self, Evidence* evidence) noexcept nogil
    cdef void check_derivatives(self, Evidence* evidence) noexcept nogil
    cdef void test_slope(self, Evidence* evidence) noexcept nogil
    cdef void seek_kink(self, Evidence* evidence) noexcept nogil
    cdef void test_root(self, Evidence* evidence) noexcept nogil
