"""Householder's QR factorisation."""

from scipy.linalg.cython_lapack cimport dgeqrf, dorgqr

from cqnam_core.linalg.blas cimport lapack_int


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
