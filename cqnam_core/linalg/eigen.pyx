"""The spectrum of a symmetric matrix, and its split into range and kernel."""

from scipy.linalg.cython_lapack cimport dlaev2, dsyevr

cdef enum:
    # Workspace for each row. dsyevr needs 26 doubles and 10 integers, and runs its blocked code
    # with 6 more doubles than its block size, which is 32 or 64. Two integers hold the support.
    DOUBLES = 70
    INTEGERS = 10
    SUPPORT = 2


cdef void decompose_two(double* matrix, double* values, double* vectors) noexcept nogil:
    """The rotation that dsyevr would come to, without the cost of getting there."""
    cdef double larger, smaller, cosine, sine  # in magnitude
    dlaev2(matrix, matrix + 1, matrix + 3, &larger, &smaller, &cosine, &sine)
    cdef int j = larger >= smaller
    values[j], vectors[2 * j], vectors[2 * j + 1] = larger, cosine, sine
    values[1 - j], vectors[2 - 2 * j], vectors[3 - 2 * j] = smaller, -sine, cosine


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
