cdef bint factor_shifted(
    Py_ssize_t n, const double* matrix, double shift, double* factor
) noexcept nogil
cdef void invert_transposed(Py_ssize_t n, double* factor) noexcept nogil
cdef void solve_lower(Py_ssize_t n, const double* factor, double* x) noexcept nogil
cdef void solve_upper(Py_ssize_t n, const double* factor, double* x) noexcept nogil
