"""SciPy's BLAS with C's calling habits, and plain loops where a call would cost more."""

from scipy.linalg.cython_blas cimport daxpy, ddot, dgemm, dgemv, dger, dnrm2, dsymv, dsyr2, dsyrk


cdef double long_dot(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    cdef lapack_int size = n, one = 1
    return ddot(&size, <double*>x, &one, <double*>y, &one)


cdef void long_axpy(Py_ssize_t n, double a, const double* x, double* y) noexcept nogil:
    cdef lapack_int size = n, one = 1
    daxpy(&size, &a, <double*>x, &one, y, &one)


cdef bint long_all_finite(Py_ssize_t n, const double* x) noexcept nogil:
    return isfinite(dot(n, x, x)) or isfinite(max_abs(n, x))


cdef double safe_norm(Py_ssize_t n, const double* x) noexcept nogil:
    """The Euclidean norm, free of overflow and underflow."""
    cdef lapack_int size = n, one = 1
    cdef double square = short_dot(n, x, x) if n <= SHORT_VECTOR else NAN
    if is_safe_square(square) or (square == 0 and max_abs(n, x) == 0):
        return sqrt(square)
    return dnrm2(&size, <double*>x, &one)


cdef void project(
    Py_ssize_t n, Py_ssize_t k, const double* basis, const double* x, double* out
) noexcept nogil:
    """out = basisᵀ x."""
    cdef lapack_int rows = n, columns = k, one = 1
    cdef double unit = 1, zero = 0
    cdef Py_ssize_t j
    if seldom(n * k > SMALL * SMALL):
        dgemv("T", &rows, &columns, &unit, <double*>basis, &rows, <double*>x, &one, &zero, out,
              &one)
        return
    for j in range(k):
        out[j] = short_dot(n, basis + j * n, x)


cdef void accumulate(
    Py_ssize_t n, Py_ssize_t k, double a, const double* basis, const double* weights, double* out
) noexcept nogil:
    """out += a * basis weights."""
    cdef lapack_int rows = n, columns = k, one = 1
    cdef double unit = 1
    cdef Py_ssize_t j
    if seldom(n * k > SMALL * SMALL):
        dgemv("N", &rows, &columns, &a, <double*>basis, &rows, <double*>weights, &one, &unit, out,
              &one)
        return
    for j in range(k):
        add(n, out, a * weights[j], basis + j * n, out)


cdef void combine(
    Py_ssize_t n, Py_ssize_t k, const double* basis, const double* weights, double* out
) noexcept nogil:
    """out = basis weights."""
    fill(n, 0, out)
    accumulate(n, k, 1, basis, weights, out)


cdef void ger(
    Py_ssize_t n, Py_ssize_t k, double a, const double* x, const double* weights, double* basis
) noexcept nogil:
    """basis += a * x weightsᵀ."""
    cdef lapack_int rows = n, columns = k, one = 1
    cdef Py_ssize_t i, j
    if n * k > SMALL * SMALL:
        dger(&rows, &columns, &a, <double*>x, &one, <double*>weights, &one, basis, &rows)
        return
    for j in range(k):
        for i in range(n):
            basis[i + j * n] += (a * weights[j]) * x[i]


cdef double orthonormalise(
    Py_ssize_t n, Py_ssize_t k, const double* basis, double* x, double* work
) noexcept nogil:
    """Make x a unit vector orthogonal to an orthonormal basis; return its norm before scaling.

    Classical Gram–Schmidt, done twice: 8nk flops. `work` holds k numbers.
    """
    cdef Py_ssize_t i
    for _ in range(2):
        project(n, k, basis, x, work)
        accumulate(n, k, -1, basis, work, x)
    cdef double size = safe_norm(n, x)
    if size > 0:
        for i in range(n):
            x[i] /= size
    return size


cdef void long_symv(
    Py_ssize_t n, double a, const double* matrix, Py_ssize_t ld, const double* x, double* out
) noexcept nogil:
    cdef lapack_int order = n, stride = ld, one = 1
    cdef double zero = 0
    dsymv("L", &order, &a, <double*>matrix, &stride, <double*>x, &one, &zero, out, &one)


cdef void long_syr2(
    Py_ssize_t n, double a, const double* x, const double* y, double* matrix, Py_ssize_t ld
) noexcept nogil:
    cdef lapack_int order = n, stride = ld, one = 1
    cdef Py_ssize_t i, j
    if n > SMALL:
        dsyr2("L", &order, &a, <double*>x, &one, <double*>y, &one, matrix, &stride)
        return
    for j in range(n):
        for i in range(j, n):
            matrix[i + j * ld] += x[i] * (a * y[j]) + y[i] * (a * x[j])


cdef void syrk(Py_ssize_t n, Py_ssize_t k, const double* basis, double* out) noexcept nogil:
    """out = basis basisᵀ, a symmetric matrix of order n."""
    cdef lapack_int order = n, inner = k
    cdef double unit = 1, zero = 0, total
    cdef Py_ssize_t i, j, column
    if n > SMALL:
        dsyrk("L", "N", &order, &inner, &unit, <double*>basis, &order, &zero, out, &order)
        return
    for j in range(n):
        for i in range(j, n):
            total = 0
            for column in range(k):
                total += basis[i + column * n] * basis[j + column * n]
            out[i + j * n] = total


cdef void gemm(
    bint transpose_a, bint transpose_b, Py_ssize_t rows, Py_ssize_t columns, Py_ssize_t inner,
    const double* a, const double* b, double* out,
) noexcept nogil:
    """out = a b, with either factor transposed first. No matrix has gaps between its columns."""
    cdef lapack_int m = rows, n = columns, k = inner
    cdef lapack_int lda = max(1, k if transpose_a else m), ldb = max(1, n if transpose_b else k)
    cdef char form_a = c"T" if transpose_a else c"N", form_b = c"T" if transpose_b else c"N"
    cdef double unit = 1, zero = 0
    if rows and columns:
        dgemm(&form_a, &form_b, &m, &n, &k, &unit, <double*>a, &lda, <double*>b, &ldb, &zero, out,
              &m)


cdef void mirror(Py_ssize_t n, double* matrix) noexcept nogil:
    """Copy the lower triangle to the upper."""
    cdef Py_ssize_t i, j
    for j in range(n):
        for i in range(j):
            matrix[i + j * n] = matrix[j + i * n]
