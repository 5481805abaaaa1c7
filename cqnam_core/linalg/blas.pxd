# Matrices are column-major, and `ld` is the distance between columns. A symmetric matrix is held
# in its lower triangle. A basis is k columns of length n with no gap between them.

ctypedef int lapack_int  # the one place that fixes the width of SciPy's BLAS and LAPACK integers

cdef enum:
    SMALL = 12  # up to this order, a loop over a matrix beats the call to BLAS

cdef double long_dot(Py_ssize_t n, const double* x, const double* y) noexcept nogil
cdef void long_axpy(Py_ssize_t n, double a, const double* x, double* y) noexcept nogil
cdef bint long_all_finite(Py_ssize_t n, const double* x) noexcept nogil
cdef double safe_norm(Py_ssize_t n, const double* x) noexcept nogil

cdef void project(
    Py_ssize_t n, Py_ssize_t k, const double* basis, const double* x, double* out
) noexcept nogil
cdef void accumulate(
    Py_ssize_t n, Py_ssize_t k, double a, const double* basis, const double* weights, double* out
) noexcept nogil
cdef void combine(
    Py_ssize_t n, Py_ssize_t k, const double* basis, const double* weights, double* out
) noexcept nogil
cdef void ger(
    Py_ssize_t n, Py_ssize_t k, double a, const double* x, const double* weights, double* basis
) noexcept nogil
cdef double orthonormalise(
    Py_ssize_t n, Py_ssize_t k, const double* basis, double* x, double* work
) noexcept nogil

cdef void long_symv(
    Py_ssize_t n, double a, const double* matrix, Py_ssize_t ld, const double* x, double* out
) noexcept nogil
cdef void long_syr2(
    Py_ssize_t n, double a, const double* x, const double* y, double* matrix, Py_ssize_t ld
) noexcept nogil
cdef void syrk(Py_ssize_t n, Py_ssize_t k, const double* basis, double* out) noexcept nogil
cdef void gemm(
    bint transpose_a, bint transpose_b, Py_ssize_t rows, Py_ssize_t columns, Py_ssize_t inner,
    const double* a, const double* b, double* out,
) noexcept nogil
cdef void mirror(Py_ssize_t n, double* matrix) noexcept nogil


cdef inline void symv(
    Py_ssize_t n, double a, const double* matrix, Py_ssize_t ld, const double* x, double* out
) noexcept nogil:
    """out = a * matrix x, for a symmetric matrix."""
    cdef double total
    cdef Py_ssize_t i, j
    if n > SMALL:
        long_symv(n, a, matrix, ld, x, out)
        return
    for j in range(n):
        total = -0.0  # as in `short_dot`
        for i in range(j):
            total += matrix[j + i * ld] * x[i]
        for i in range(j, n):
            total += matrix[i + j * ld] * x[i]
        out[j] = a * total


cdef inline void syr2(
    Py_ssize_t n, double a, const double* x, const double* y, double* matrix, Py_ssize_t ld
) noexcept nogil:
    """matrix += a (x yᵀ + y xᵀ), for a symmetric matrix."""
    if is_few(n):
        few_syr2(n, a, x, y, matrix, ld)
    else:
        long_syr2(n, a, x, y, matrix, ld)
