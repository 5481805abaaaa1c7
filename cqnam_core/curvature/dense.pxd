cdef bint direct_bfgs_update(
    Py_ssize_t n, double* matrix, Py_ssize_t ld, const double* s, const double* y, double* work
) noexcept nogil
cdef void inverse_bfgs_update(
    Py_ssize_t n, double* matrix, Py_ssize_t ld, const double* s, const double* y, double* product,
    double stretch,
) noexcept nogil
cdef bint sr1_update(
    Py_ssize_t n, double* matrix, Py_ssize_t ld, const double* s, const double* y, double* work
) noexcept nogil


cdef class DenseBFGS(Curvature):
    cdef Arena arena
    cdef bint self_scaling, projected
    cdef double theta
    cdef double* matrix  # H / factor
    cdef double factor
    cdef double* s
    cdef double* y
    cdef double* product
    cdef double* work

    cdef bint learn(self, double stretch) noexcept nogil
    cdef double length_ratio(self) noexcept nogil
    cdef void absorb_factor(self) noexcept nogil
