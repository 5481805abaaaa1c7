cdef class SubspaceBFGS(Curvature):
    cdef Arena arena
    cdef DenseBFGS reduced
    cdef Py_ssize_t capacity
    cdef bint whole  # whether the subspace has become the whole space, with the basis I
    cdef double* basis
    cdef double* image  # as large as the basis
    cdef double* s
    cdef double* y
    cdef double* coordinates

    cdef void absorb(self, const double* g) noexcept nogil
    cdef void expand(self) noexcept nogil
