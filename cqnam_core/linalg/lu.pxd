cdef bint lu_factor(Py_ssize_t n, double* matrix, lapack_int* pivots) noexcept nogil
cdef void lu_solve(
    Py_ssize_t n, const double* factors, const lapack_int* pivots, double* x
) noexcept nogil
