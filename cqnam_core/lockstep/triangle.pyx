"""Cholesky's factorisation of a matrix so small that the call of LAPACK would be most of its cost.

Matrices are stored by rows, and only the lower triangle is read. L holds the reciprocals of its
diagonal. A zero there leaves a variable out, and every solve then gives it zero.
"""


cdef bint factorise(
    Py_ssize_t n, const double* matrix, double shift, const double* scales, double* factor
) noexcept nogil:
    """L Lᵀ = matrix + shift diag(scales)², over the variables whose scale is not zero.

    Returns whether that is positive definite beyond its rounding.
    """
    cdef Py_ssize_t i, j
    cdef double pivot
    cdef double* row
    for i in range(n):
        row = factor + i * n
        if not scales[i]:
            fill(i + 1, 0, row)
            continue
        pivot = matrix[i * n + i] + shift * scales[i] * scales[i]
        for j in range(i):
            row[j] = (matrix[i * n + j] - short_dot(j, row, factor + j * n)) * factor[j * n + j]
            pivot -= row[j] * row[j]
        if not pivot > 2 * n * DBL_EPSILON * fabs(matrix[i * n + i]):
            return False
        row[i] = 1 / sqrt(pivot)
    return True


cdef inline double solve_forward(Py_ssize_t n, const double* factor, double* x) noexcept nogil:
    """x = L⁻¹x. Returns its norm."""
    cdef Py_ssize_t i
    cdef double square = 0
    for i in range(n):
        x[i] = (x[i] - short_dot(i, factor + i * n, x)) * factor[i * n + i]
        square += x[i] * x[i]
    return sqrt(square)


cdef inline void solve_backward(Py_ssize_t n, const double* factor, double* x) noexcept nogil:
    """x = L⁻ᵀx."""
    cdef Py_ssize_t i, j
    cdef double entry
    for i in range(n - 1, -1, -1):
        entry = x[i]
        for j in range(i + 1, n):
            entry -= factor[j * n + i] * x[j]
        x[i] = entry * factor[i * n + i]


cdef void invert(Py_ssize_t n, const double* factor, double* work, double* out) noexcept nogil:
    """out = (L Lᵀ)⁻¹, in both triangles. `work` is a matrix too."""
    cdef Py_ssize_t i, j
    for i in range(n):
        for j in range(n):
            work[i * n + j] = i == j
        solve_forward(n, factor, work + i * n)
        for j in range(i + 1):
            out[i * n + j] = out[j * n + i] = short_dot(n, work + i * n, work + j * n)


cdef void add_product(
    Py_ssize_t n, double a, const double* matrix, const double* x, double* out
) noexcept nogil:
    """out += a matrix x."""
    cdef Py_ssize_t i, j
    for i in range(n):
        for j in range(n):
            out[i] += a * matrix[max(i, j) * n + min(i, j)] * x[j]


cdef inline double quadratic_form(
    Py_ssize_t n, const double* matrix, const double* x
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(n):
        total += x[i] * (matrix[i * n + i] * x[i] + 2 * short_dot(i, matrix + i * n, x))
    return total
