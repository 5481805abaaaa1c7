"""The spectrum of a symmetric matrix, and its split into range and kernel."""

from scipy.linalg.cython_lapack cimport dlaev2, dsyevr

cdef enum:
    # Workspace for each row. dsyevr needs 26 doubles and 10 integers, and runs its blocked code
    # with 6 more doubles than its block size, which is 32 or 64. Two integers hold the support.
    DOUBLES = 70
    INTEGERS = 10
    SUPPORT = 2
    JACOBI_UP_TO = 6  # the order up to which rotations beat the call to LAPACK


cdef void decompose_two(double* matrix, double* values, double* vectors) noexcept nogil:
    """The rotation that dsyevr would come to, without the cost of getting there."""
    cdef double larger, smaller, cosine, sine  # in magnitude
    dlaev2(matrix, matrix + 1, matrix + 3, &larger, &smaller, &cosine, &sine)
    cdef int j = larger >= smaller
    values[j], vectors[2 * j], vectors[2 * j + 1] = larger, cosine, sine
    values[1 - j], vectors[2 - 2 * j], vectors[3 - 2 * j] = smaller, -sine, cosine


cdef bint rotate_to_diagonal(
    Py_ssize_t n, const double* matrix, double* values, double* vectors, double* work
) noexcept nogil:
    """The eigenpairs in ascending order, by Jacobi's cyclic method. `work` holds n² numbers.

    Returns false if the matrix is very large or very small.
    """
    cdef Py_ssize_t i, j
    cdef double entry, tangent, cosine, first, second
    cdef bint rotated = True
    copy(n * n, matrix, work)
    mirror(n, work)
    cdef double size = max_abs(n * n, work)
    if not SAFE_LEAST < size < SAFE_GREATEST:
        return False
    fill(n * n, 0, vectors)
    for j in range(n):
        vectors[j * (n + 1)] = 1
    for _ in range(JACOBI_SWEEPS):
        rotated = False
        for j in range(n):
            for i in range(j):
                first, entry, second = work[i * (n + 1)], work[i + j * n], work[j * (n + 1)]
                if entry * entry > DBL_EPSILON ** 2 * max(
                    fabs(first * second), (DBL_EPSILON * size) ** 2
                ):
                    tangent = jacobi_tangent(first, entry, second)
                    cosine, rotated = 1 / sqrt(1 + tangent * tangent), True
                    rotate(n, cosine, tangent * cosine, work + i * n, work + j * n, 1)
                    rotate(n, cosine, tangent * cosine, work + i, work + j, n)
                    rotate(n, cosine, tangent * cosine, vectors + i * n, vectors + j * n, 1)
                    work[i * (n + 1)] = first - tangent * entry
                    work[j * (n + 1)] = second + tangent * entry
                    work[i + j * n] = work[j + i * n] = 0
        if not rotated:
            break
    for j in range(n):
        values[j] = work[j * (n + 1)]
    for j in range(n):
        for i in range(j + 1, n):
            if values[i] < values[j]:
                values[i], values[j] = values[j], values[i]
                rotate(n, 0, 1, vectors + i * n, vectors + j * n, 1)
    return not rotated


cdef class Eigensolver:
    """LAPACK's dsyevr, with one workspace for all matrices up to the order `capacity`."""

    def __cinit__(self, Py_ssize_t capacity):
        self.arena = Arena()
        self.capacity = capacity
        self.matrix = self.arena.take(capacity * capacity)
        self.vectors = self.arena.take(capacity * capacity)
        self.values = self.arena.take(capacity)
        self.work = self.arena.take(DOUBLES * capacity)
        self.integer_work = <lapack_int*>self.arena.take((INTEGERS + SUPPORT) * capacity)

    cdef bint decompose(self, Py_ssize_t n) noexcept nogil:
        """Find the eigenpairs of `matrix`, in ascending order, in O(n³).

        Returns false if LAPACK fails, or if an entry is not finite, on which it might not return.
        """
        cdef lapack_int order = n, found = 0, info = 0, unused = 1
        cdef lapack_int doubles = DOUBLES * n, integers = INTEGERS * n
        cdef double zero = 0
        cdef Py_ssize_t j
        if not 0 < n <= self.capacity:
            return False
        for j in range(n):
            if not isfinite(max_abs(n - j, self.matrix + j * (n + 1))):
                return False
        self.n = n
        if n == 1:
            self.values[0], self.vectors[0] = self.matrix[0], 1
            return True
        if n == 2:
            decompose_two(self.matrix, self.values, self.vectors)
            return True
        if n <= JACOBI_UP_TO and rotate_to_diagonal(
            n, self.matrix, self.values, self.vectors, self.work
        ):
            return True
        dsyevr(
            "V", "A", "L", &order, self.matrix, &order, &zero, &zero, &unused, &unused, &zero,
            &found, self.values, self.vectors, &order, self.integer_work + integers, self.work,
            &doubles, self.integer_work, &integers, &info,
        )
        return info == 0 and found == order

    cdef void sort_by_magnitude(self) noexcept nogil:
        """Reorder ascending eigenpairs by descending |λ|, as in the CQNAM paper's (4)."""
        cdef Py_ssize_t n = self.n, low = 0, high = n - 1, j, source
        for j in range(n):
            if fabs(self.values[low]) > fabs(self.values[high]):
                source, low = low, low + 1
            else:
                source, high = high, high - 1
            self.work[j] = self.values[source]
            copy(n, self.vectors + source * n, self.matrix + j * n)
        copy(n, self.work, self.values)
        copy(n * n, self.matrix, self.vectors)

    cdef Py_ssize_t rank(self, double ratio) noexcept nogil:
        """How many of the sorted eigenvalues have |λ| / |λ₁| > ratio: the paper's split (5)."""
        cdef Py_ssize_t count = 0
        while count < self.n and fabs(self.values[count] / self.values[0]) > ratio:
            count += 1
        return count
