cdef class DampedBFGS:
    cdef Arena arena
    cdef readonly Py_ssize_t n
    cdef bint informed, self_scaling
    cdef double* matrix  # B, in its lower triangle
    cdef double* work

    # The last update, in the product form of Brodlie, Gourlay and Greenstadt (1973):
    # the new B⁻¹ is (I + s turnᵀ) (scaling B)⁻¹ (I + turn sᵀ).
    cdef double* image  # B s, before it
    cdef double* turn
    cdef double scaling

    cdef void reset(self, double diagonal) noexcept nogil
    cdef bint learn(self, const double* s, double* y) noexcept nogil
    cdef double choose_scaling(self, const double* s, const double* y) noexcept nogil
