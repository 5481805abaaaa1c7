"""The user's constraints as one vector function, low ≤ c(x) ≤ high, with one Jacobian."""


cdef class Block:
    """One constraint of the user's, with any number of rows.

    With no `function` it is linear, and `matrix` is its Jacobian. With a `scheme` its Jacobian is
    taken by differences. Its calls do not count as calls of the objective.
    """

    cdef readonly Py_ssize_t m
    cdef Py_ssize_t first  # its first row among all
    cdef Jacobian jacobian
    cdef VectorEvaluator evaluator  # None if it is linear
    cdef VectorDifferences differences  # None if its Jacobian is given

    def __cinit__(
        self, Jacobian jacobian not None, VectorFunction function=None, matrix=None, box=None,
        scheme=None, relative=None,
    ):
        self.m, self.jacobian = jacobian.m, jacobian
        if function is None:
            jacobian.read(matrix)
            return
        self.evaluator = VectorEvaluator(function, False)
        if box is not None:
            self.evaluator.confine(*box)
        if scheme is not None:
            self.differences = VectorDifferences(self.evaluator, jacobian, scheme, relative)

    cdef bint evaluate(self, const double* x, double* out) noexcept:
        if self.evaluator is None:
            self.jacobian.apply(x, out)
        elif self.evaluator.sample(x, False):
            copy(self.m, self.evaluator.last, out)
        else:
            return False
        return all_finite(self.m, out)

    cdef bint differentiate(self, const double* x, const double* values) noexcept:
        if self.differences is not None:
            return self.differences.take(x, values)
        if self.evaluator is None:
            return True
        if self.evaluator.admit(False):
            self.evaluator.function.differentiate(x, self.jacobian)
        return not self.evaluator.halted()


cdef class Constraints:
    """Blocks, one under another. Each comes with its rows' limits, as numbers or as vectors."""

    def __cinit__(self, Meter meter not None, Py_ssize_t n, list blocks, list limits):
        cdef Block block
        self.meter, self.n, self.blocks = meter, n, blocks
        for block in blocks:
            block.first = self.m
            self.m += block.m
            self.derived |= block.differences is not None
            self.given |= block.differences is None and block.evaluator is not None
        self.arena = Arena()
        self.low, self.high = self.arena.take(self.m), self.arena.take(self.m)
        self.kept, self.linearised_at = self.arena.take(self.m), self.arena.take(n)
        for block, (low, high, kept) in zip(blocks, limits):
            spread(block.m, low, self.low + block.first)
            spread(block.m, high, self.high + block.first)
            spread(block.m, kept, self.kept + block.first)
        self.keeps = norm(self.m, self.kept) > 0

    cdef void start(self, const double* x) noexcept nogil:
        cdef Py_ssize_t k
        self.linearised = False
        with gil:
            for k in range(len(self.blocks)):
                if (<Block>self.blocks[k]).differences is not None:
                    (<Block>self.blocks[k]).differences.start(x)
            self.note_order()

    cdef bint evaluate(self, const double* x, double* c) noexcept nogil:
        """Fill c, and say whether it is finite."""
        with gil:
            for block in self.blocks:
                if not (<Block>block).evaluate(x, c + (<Block>block).first):
                    return False
        return True

    cdef bint differentiate(self, const double* x, const double* c, Jacobian out) noexcept nogil:
        """Fill the Jacobian at x, where the values are c, and say whether it is finite."""
        cdef bint known = self.linearised and equal(self.n, x, self.linearised_at)
        self.linearised = False
        with gil:
            for block in () if known else self.blocks:
                if not (<Block>block).differentiate(x, c + (<Block>block).first):
                    return False
            copy(self.n, x, self.linearised_at)
            self.linearised = True
            if isinstance(out, DenseJacobian):
                return self.stack_dense(out)
            try:
                return self.stack_sparse(out)
            except BaseException as error:
                self.meter.fail(error)
        return False

    cdef bint sharpen(self, const double* x, bint fully) noexcept nogil:
        """Move to better differences, and say whether there were any."""
        cdef bint better = False
        with gil:
            for block in self.blocks:
                if (<Block>block).differences is not None:
                    better |= (<Block>block).differences.sharpen(x, fully)
            self.note_order()
        self.linearised &= not self.derived
        return better

    cdef void errors(self, const double* sizes, double* out) noexcept nogil:
        """Each row's error by rounding and noise, given the sum of the sizes of its terms."""
        cdef Py_ssize_t i, first, m
        cdef double precision, noise
        with gil:
            for block in self.blocks:
                first, m, precision, noise = (<Block>block).first, (<Block>block).m, DBL_EPSILON, 0
                if (<Block>block).evaluator is not None:
                    precision = (<Block>block).evaluator.precision()
                    noise = (<Block>block).evaluator.noise / sqrt(m)
                for i in range(first, first + m):
                    out[i] = precision * sizes[i] + noise

    cdef void add_slope_errors(self, const double* v, double* out) noexcept nogil:
        """Add to each variable's entry the error that differences leave in Jᵀv."""
        cdef Py_ssize_t j
        cdef double weight
        with gil:
            for block in self.blocks:
                differences = (<Block>block).differences
                weight = norm((<Block>block).m, v + (<Block>block).first)
                for j in range(0 if differences is None else self.n):
                    out[j] += weight * (
                        differences.variables[j].noise + differences.variables[j].truncation
                    )

    cdef void note_order(self) noexcept:
        cdef Block block
        self.order = 0
        for block in self.blocks:
            if block.differences is not None and block.differences.order:
                self.order = min(self.order or block.differences.order, block.differences.order)

    cdef bint stack_dense(self, Jacobian out) noexcept:
        cdef Py_ssize_t j, k
        cdef Column source
        cdef double* target
        cdef Block block
        for block in self.blocks:
            for j in range(self.n):
                source = block.jacobian.column(j)
                target = (<DenseJacobian>out).values + j * self.m + block.first
                for k in range(block.m if source.count < block.m else 0):
                    target[k] = 0
                for k in range(source.count):
                    target[row_of(&source, k)] = source.values[k]
        return all_finite(self.m * self.n, (<DenseJacobian>out).values)

    cdef bint stack_sparse(self, SparseJacobian out) except -1:
        """A sparse block keeps its stored zeros, so that its pattern lasts."""
        cdef Py_ssize_t j, k, count = 0
        cdef Column source
        cdef Block block
        for block in self.blocks:
            for j in range(self.n):
                count += block.jacobian.column(j).count
        out.reserve(count)
        count = 0
        for j in range(self.n):
            for block in self.blocks:
                source = block.jacobian.column(j)
                for k in range(source.count):
                    if source.rows or source.values[k] != 0:
                        out.rows[count] = block.first + row_of(&source, k)
                        out.values[count] = source.values[k]
                        count += 1
            out.starts[j + 1] = count
        return all_finite(count, out.values)


cdef int spread(Py_ssize_t m, object values, double* out) except -1:
    """Copy a vector of m entries, or repeat a number."""
    cdef Py_ssize_t i
    if isinstance(values, float):
        for i in range(m):
            out[i] = values
    else:
        copy(m, data(values, m), out)
    return 0
