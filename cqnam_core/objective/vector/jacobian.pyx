"""The m-by-n Jacobian of a vector function: dense, sparse, or known by its products alone."""


cdef int check_shape(Jacobian jacobian, object returned) except -1:
    if returned.shape != (jacobian.m, jacobian.n):
        raise ValueError(
            f"{jacobian.name} must return a matrix of shape ({jacobian.m}, {jacobian.n}), "
            f"but it returned shape {returned.shape}"
        )
    return 0


cdef class Jacobian:
    def export(self):
        """A copy, in the form in which the user gave it."""

    cdef Column column(self, Py_ssize_t j) noexcept nogil:
        """The stored entries of a column."""
        return Column(NULL, NULL, 0)

    cdef void apply(self, const double* v, double* out) noexcept nogil:
        """out = J v."""

    cdef void apply_transpose(self, const double* u, double* out) noexcept nogil:
        """out = Jᵀ u."""

    cdef int read(self, object returned) except -1:
        """Become what the user's `jac` returned."""
        return 0


cdef class DenseJacobian(Jacobian):
    def __cinit__(self, Py_ssize_t m, Py_ssize_t n, str name="jac"):
        self.m, self.n, self.name = m, n, name
        self.arena = Arena()
        self.values = self.arena.take(m * n)

    def export(self):
        return new_matrix(self.m, self.n, self.values)

    cdef Column column(self, Py_ssize_t j) noexcept nogil:
        return Column(self.values + j * self.m, NULL, self.m)

    cdef void apply(self, const double* v, double* out) noexcept nogil:
        combine(self.m, self.n, self.values, v, out)

    cdef void apply_transpose(self, const double* u, double* out) noexcept nogil:
        project(self.m, self.n, self.values, u, out)

    cdef int read(self, object returned) except -1:
        return read_matrix(returned, self.m, self.n, self.values, self.name)


cdef class SparseJacobian(Jacobian):
    """Compressed columns. It starts as `matrix`, and each `read` may bring another pattern."""

    def __cinit__(self, Py_ssize_t m, Py_ssize_t n, matrix=None, str name="jac"):
        from scipy.sparse import csr_array, csr_matrix, isspmatrix

        self.m, self.n, self.form = m, n, csr_matrix if isspmatrix(matrix) else csr_array
        self.name, self.capacity = name, -1
        self.read(csr_array((m, n)) if matrix is None else matrix)

    def export(self):
        return self.form(self.by_columns())

    def by_columns(self):
        """A copy, as a `csc_array`."""
        from scipy.sparse import csc_array

        cdef Py_ssize_t count = self.starts[self.n]
        rows = new_vector(count, <double*>self.rows).view(np.intp)[:count]
        starts = new_vector(self.n + 1, <double*>self.starts).view(np.intp)[:self.n + 1]
        values = new_vector(count, self.values)
        return csc_array((values, rows, starts), shape=(self.m, self.n))

    cdef Column column(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t start = self.starts[j]
        return Column(self.values + start, self.rows + start, self.starts[j + 1] - start)

    cdef void apply(self, const double* v, double* out) noexcept nogil:
        cdef Py_ssize_t j, k
        fill(self.m, 0, out)
        for j in range(self.n):
            for k in range(self.starts[j], self.starts[j + 1]):
                out[self.rows[k]] += self.values[k] * v[j]

    cdef void apply_transpose(self, const double* u, double* out) noexcept nogil:
        cdef Py_ssize_t j, k
        cdef double total
        for j in range(self.n):
            total = 0
            for k in range(self.starts[j], self.starts[j + 1]):
                total += self.values[k] * u[self.rows[k]]
            out[j] = total

    cdef int read(self, object returned) except -1:
        from scipy.sparse import csr_array

        form = getattr(returned, "format", None)
        if form == "csc":
            Compressed(returned)  # checks the indices, which SciPy's conversion would trust
        matrix = returned if form == "csr" else csr_array(returned)
        check_shape(self, matrix)
        if matrix.dtype.kind not in "fiub":
            raise TypeError(f"{self.name} must return real numbers, but they are {matrix.dtype}")
        cdef Compressed rows = Compressed(matrix)
        if not rows.ordered:
            matrix = matrix.copy()
            matrix.sum_duplicates()
            rows = Compressed(matrix)
        self.reserve(rows.count)
        rows.transpose(self.starts, self.rows, self.values)
        return 0

    cdef int reserve(self, Py_ssize_t count) except -1:
        """Make room for this many entries. Those that it holds may be lost."""
        if count <= self.capacity:
            return 0
        cdef Arena arena = Arena()
        cdef double* values = arena.take(count)
        cdef Py_ssize_t* rows = <Py_ssize_t*>arena.take(count)
        self.starts = <Py_ssize_t*>arena.zeros(self.n + 1)
        self.arena, self.values, self.rows, self.capacity = arena, values, rows, count
        return 0


cdef class OperatorJacobian(Jacobian):
    """A `LinearOperator`. It has no columns to show."""

    cdef Meter meter
    cdef object operator

    def __cinit__(self, Py_ssize_t m, Py_ssize_t n, Meter meter not None):
        self.m, self.n, self.meter, self.name = m, n, meter, "jac"

    def export(self):
        return self.operator

    cdef void apply(self, const double* v, double* out) noexcept nogil:
        with gil:
            self.multiply(False, v, out)

    cdef void apply_transpose(self, const double* u, double* out) noexcept nogil:
        with gil:
            self.multiply(True, u, out)

    cdef int read(self, object returned) except -1:
        from scipy.sparse.linalg import aslinearoperator

        self.operator = aslinearoperator(returned)
        return check_shape(self, self.operator)

    cdef void multiply(self, bint transpose, const double* v, double* out) noexcept:
        cdef Py_ssize_t given = self.m if transpose else self.n, wanted = self.m + self.n - given
        fill(wanted, NAN, out)
        if self.meter.error is not None:
            return
        try:
            product = self.operator.rmatvec if transpose else self.operator.matvec
            read_vector(product(new_vector(given, v)), wanted, out, "the operator from jac")
        except BaseException as error:
            self.meter.fail(error)
