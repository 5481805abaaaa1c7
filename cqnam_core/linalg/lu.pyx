"""Gaussian elimination with partial pivoting."""

from scipy.linalg.cython_lapack cimport dgetf2, dgetrf

cdef Py_ssize_t UNBLOCKED = 64  # up to this order the plain algorithm is faster, and has no threads


cdef bint lu_factor(Py_ssize_t n, double* matrix, lapack_int* pivots) noexcept nogil:
    """Overwrite the matrix by its factors, in 2n³/3 flops. Returns false if it is singular."""
    cdef lapack_int order = n, info = 0
    if n > UNBLOCKED:
        dgetrf(&order, &order, matrix, &order, pivots, &info)
    elif n:
        dgetf2(&order, &order, matrix, &order, pivots, &info)
    return not info


cdef void lu_solve(
    Py_ssize_t n, const double* factors, const lapack_int* pivots, double* x
) noexcept nogil:
    """x = matrix⁻¹ x, in 2n² flops."""
    cdef Py_ssize_t i, j
    for j in range(n):
        i = pivots[j] - 1
        x[i], x[j] = x[j], x[i]
    for j in range(n):
        for i in range(j + 1, n):
            x[i] -= factors[i + j * n] * x[j]
    for j in reversed(range(n)):
        x[j] /= factors[j + j * n]
        for i in range(j):
            x[i] -= factors[i + j * n] * x[j]
