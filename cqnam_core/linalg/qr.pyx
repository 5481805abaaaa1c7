"""Householder's QR factorisation, and the singular values of its triangle."""

from scipy.linalg.cython_lapack cimport dgeqrf, dgesdd, dorgqr

cdef enum:
    NARROW = 32  # columns; up to here LAPACK too takes one reflector at a time
    ROTATED = 8  # rows; up to here Jacobi's rotations beat the call to LAPACK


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
    cdef Py_ssize_t j
    if n > NARROW:
        dgeqrf(&rows, &columns, matrix, &rows, work, work + n, &size, &info)
        return
    for j in range(n):
        reflect(m, j, matrix, work, matrix + j * m)
        if j < m:
            work[j] = make_reflector(m - j, matrix + j * (m + 1))


cdef double make_reflector(Py_ssize_t n, double* x) noexcept nogil:
    """Replace x by its image, and the tail of a reflector whose head is 1. Returns its factor."""
    cdef double first = x[0], rest = norm(n - 1, x + 1) if n > 1 else 0
    cdef Py_ssize_t i
    if not rest:
        return 0
    x[0] = -copysign(hypot(first, rest), first)
    if fabs(x[0]) > SAFE_LEAST:
        scale(n - 1, 1 / (first - x[0]), x + 1, x + 1)
    else:
        for i in range(1, n):
            x[i] /= first - x[0]
    return (x[0] - first) / x[0]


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
    if n <= ROTATED and rotate_to_svd(n, k, matrix, values, left, right):
        return True
    dgesdd(
        "S", &rows, &columns, matrix, &rows, values, left, &rows, right, &columns, work, &size,
        <lapack_int*>(work + size), &info,
    )
    return not info


cdef bint rotate_to_svd(
    Py_ssize_t n, Py_ssize_t k, const double* matrix, double* values, double* left, double* right
) noexcept nogil:
    """As `svd`, by rotating the columns until they are orthogonal (Hestenes, 1958).

    Returns false if one of them is or becomes very long or very short, as at a lower rank.
    """
    cdef Py_ssize_t i, j
    cdef double product, tangent, cosine
    cdef bint rotated = True
    copy(n * k, matrix, left)
    fill(k * k, 0, right)
    for j in range(k):
        right[j * (k + 1)] = 1
    for _ in range(JACOBI_SWEEPS):
        for j in range(k):
            values[j] = dot(n, left + j * n, left + j * n)
            if not SAFE_LEAST ** 2 < values[j] < SAFE_GREATEST ** 2:
                return False
        if not rotated:
            break
        rotated = False
        for j in range(k):
            for i in range(j):
                product = dot(n, left + i * n, left + j * n)
                if product * product > n * DBL_EPSILON ** 2 * values[i] * values[j]:
                    tangent = jacobi_tangent(values[i], product, values[j])
                    cosine, rotated = 1 / sqrt(1 + tangent * tangent), True
                    rotate(n, cosine, tangent * cosine, left + i * n, left + j * n, 1)
                    rotate(k, cosine, tangent * cosine, right + i, right + j, k)
                    values[i] -= tangent * product
                    values[j] += tangent * product
    if rotated:
        return False
    for j in range(k):
        for i in range(j + 1, k):
            if values[i] > values[j]:
                values[i], values[j] = values[j], values[i]
                rotate(n, 0, 1, left + i * n, left + j * n, 1)
                rotate(k, 0, 1, right + i, right + j, k)
        values[j] = sqrt(values[j])
        scale(n, 1 / values[j], left + j * n, left + j * n)
    return True
