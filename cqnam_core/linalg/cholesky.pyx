"""Cholesky's factorisation L Lᵀ of a symmetric matrix, and the solves with its triangles."""

from scipy.linalg.cython_blas cimport dtrsv
from scipy.linalg.cython_lapack cimport dpotrf, dtrtri


cdef bint factor_shifted(
    Py_ssize_t n, const double* matrix, double shift, double* factor
) noexcept nogil:
    """L Lᵀ = matrix + shift I, in n³/3 flops. Returns whether that is positive definite.

    A pivot within the rounding of its own diagonal entry counts as zero, in any units.
    """
    cdef lapack_int order = n, info = 0
    cdef Py_ssize_t j, corner
    for j in range(n):
        corner = j * (n + 1)
        copy(n - j, matrix + corner, factor + corner)
        factor[corner] += shift
        if not factor[corner] > 0:
            return False
    dpotrf("L", &order, factor, &order, &info)
    for j in range(0 if info else n):
        corner = j * (n + 1)
        if not factor[corner] * factor[corner] > 2 * n * DBL_EPSILON * (matrix[corner] + shift):
            return False
    return not info


cdef void invert_transposed(Py_ssize_t n, double* factor) noexcept nogil:
    """Replace L by the full matrix L⁻ᵀ, in n³/3 flops."""
    cdef lapack_int order = n, info = 0
    cdef Py_ssize_t i, j
    dtrtri("L", "N", &order, factor, &order, &info)
    for j in range(n):
        for i in range(j + 1, n):
            factor[j + i * n], factor[i + j * n] = factor[i + j * n], 0


cdef void solve_lower(Py_ssize_t n, const double* factor, double* x) noexcept nogil:
    """x = L⁻¹x, in n² flops."""
    cdef lapack_int order = n, one = 1
    dtrsv("L", "N", "N", &order, <double*>factor, &order, x, &one)


cdef void solve_upper(Py_ssize_t n, const double* factor, double* x) noexcept nogil:
    """x = L⁻ᵀx, in n² flops."""
    cdef lapack_int order = n, one = 1
    dtrsv("L", "T", "N", &order, <double*>factor, &order, x, &one)
