"""Householder's QR factorisation, and the singular values of its triangle."""

from scipy.linalg.cython_lapack cimport dgeqrf, dgesdd, dorgqr


cdef bint orthonormalise_columns(
    Py_ssize_t n, Py_ssize_t k, double* basis, double* work
) noexcept nogil:
    """Replace k ≤ n columns by the Q of their QR factorisation, in 4nk² flops.

    The span of each leading set of columns is kept. `work` holds QR_WORK k.
    """
    cdef lapack_int rows = n, columns = k, size = (QR_WORK - 1) * k, info = 0
    if k:
        dgeqrf(&rows, &columns, basis, &rows, work, work + k, &size, &info)
    if k and not info:
        dorgqr(&rows, &columns, &columns, basis, &rows, work, work + k, &size, &info)
    return not info


cdef void factor_qr(Py_ssize_t m, Py_ssize_t n, double* matrix, double* work) noexcept nogil:
    """Replace an m-by-n matrix by R and its reflectors, in 2mn² flops. `work` holds QR_WORK n."""
    cdef lapack_int rows = m, columns = n, size = (QR_WORK - 1) * n, info = 0
    dgeqrf(&rows, &columns, matrix, &rows, work, work + n, &size, &info)


cdef void reflect(
    Py_ssize_t m, Py_ssize_t n, const double* factors, const double* work, double* x
) noexcept nogil:
    """x = Qᵀx, from the matrix and the workspace that `factor_qr` left, in 4mn flops."""
    cdef Py_ssize_t j
    cdef const double* tail
    cdef double weight
    for j in range(min(m, n)):
        tail = factors + j * (m + 1) + 1
        weight = work[j] * (x[j] + dot(m - j - 1, tail, x + j + 1))
        x[j] -= weight
        axpy(m - j - 1, -weight, tail, x + j + 1)


cdef Py_ssize_t svd_work(Py_ssize_t k, Py_ssize_t n) noexcept nogil:
    """The doubles that `svd` needs: dgesdd's least, room for its blocked code, and its integers."""
    return 4 * k * k + 7 * k + QR_WORK * (n + k) + 8 * k


cdef bint svd(
    Py_ssize_t n, Py_ssize_t k, double* matrix, double* values, double* left, double* right,
    double* work,
) noexcept nogil:
    """matrix = left diag(values) right, for n ≥ k rows, in O(nk²). The values descend.

    The matrix is destroyed. Returns false if LAPACK fails, an entry is not finite, or the workspace
    is more than LAPACK's integers can count, which with 32 bits is from about k = 23,000 on.
    """
    cdef Py_ssize_t doubles = svd_work(k, n) - 8 * k
    cdef lapack_int rows = n, columns = k, size = doubles, info = 0
    if size != doubles or not all_finite(n * k, matrix):
        return False
    dgesdd(
        "S", &rows, &columns, matrix, &rows, values, left, &rows, right, &columns, work, &size,
        <lapack_int*>(work + size), &info,
    )
    return not info
