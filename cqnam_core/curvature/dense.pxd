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
    cdef Py_ssize_t order  # of the leading block in use; less than n only inside a subspace model
    cdef double* matrix  # H / factor, with n between its columns
    cdef double factor
    cdef double unexplored  # the diagonal of `matrix` along directions that no step has touched
    cdef double* s
    cdef double* y
    cdef double* product
    cdef double* work

    cdef void restart(self, Py_ssize_t order, const double* diagonal) noexcept nogil
    cdef void extend(self) noexcept nogil
    cdef bint learn(self, double stretch) noexcept nogil
    cdef double length_ratio(self) noexcept nogil
    cdef void absorb_factor(self) noexcept nogil
