"""The space, split into the Hessian's range and the directions that may be its kernel."""


cdef class Split(Curvature):
    """A basis [K W] of flat and of stiff directions, where WᵀHW ≈ I.

    As a model it is the inverse Hessian on the range alone, W Wᵀ. In a large problem the basis
    holds only the softest directions, and the model is γI on all the others.
    """

    cdef Arena arena
    cdef Eigensolver eigen
    cdef Py_ssize_t capacity
    cdef double* basis  # `flat` orthonormal columns, then `count - flat` of unit curvature
    cdef Py_ssize_t count, flat
    cdef double* spare  # as large as the basis
    cdef double* explicit  # if count < n, an orthonormal basis of the columns' span
    cdef double* work
    cdef double gamma  # the inverse curvature assumed outside that span
    cdef double stiffest  # the greatest curvature
    cdef double flat_curvature  # the least curvature that noise would not have hidden
    cdef long long idle_limit  # steps that a settling may take in a row without progress
    cdef bint indefinite  # whether the first column has negative curvature

    def __cinit__(self, Py_ssize_t n, Py_ssize_t capacity, Py_ssize_t soft_capacity):
        cdef Py_ssize_t size = max(capacity * capacity, n * soft_capacity)
        self.n, self.capacity = n, capacity
        self.eigen = Eigensolver(capacity)
        self.arena = Arena()
        self.basis, self.spare = self.arena.take(size), self.arena.take(size)
        self.explicit = self.arena.take(n * soft_capacity)
        self.work = self.arena.take(max(n, QR_WORK * capacity))

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        cdef Py_ssize_t n = self.n, stiff = self.count - self.flat
        if self.count < n:
            scale(n, -self.gamma, g, out)
            self.deflate(out)
            self.deflate(out)  # once leaves a rounding of g's flat part, which may be far larger
        else:
            fill(n, 0, out)
        project(n, stiff, self.column(self.flat), g, self.work)
        accumulate(n, stiff, -1, self.column(self.flat), self.work, out)

    cdef void deflate(self, double* v) noexcept nogil:
        """Remove from v its part in the span of `explicit`."""
        project(self.n, self.count, self.explicit, v, self.work)
        accumulate(self.n, self.count, -1, self.explicit, self.work, v)

    cdef double* column(self, Py_ssize_t j) noexcept nogil:
        return self.basis + j * self.n

    cdef double spread(self, Py_ssize_t first, Py_ssize_t count, const double* v) noexcept nogil:
        """The size of the columns' products with a vector of independent errors of sizes v."""
        cdef Py_ssize_t j
        cdef double total = 0
        for j in range(first, first + count):
            multiply(self.n, self.column(j), v, self.work)
            total = hypot(total, norm(self.n, self.work))
        return total

    cdef double range_noise(self, const double* noise) noexcept nogil:
        """The Newton decrement √(gᵀH⁻¹g) of a gradient that is only noise."""
        cdef double outside = sqrt(self.gamma) * norm(self.n, noise) if self.count < self.n else 0
        return hypot(outside, self.spread(self.flat, self.count - self.flat, noise))

    cdef void rotate(self, Py_ssize_t first, Py_ssize_t count, const double* q) noexcept nogil:
        """Multiply some flat columns by an orthogonal matrix."""
        gemm(False, False, self.n, count, count, self.column(first), q, self.spare)
        copy(self.n * count, self.spare, self.column(first))

    cdef void promote(
        self, Py_ssize_t first, Py_ssize_t count, double* u, const double* w
    ) noexcept nogil:
        """Take a direction out of the kernel, and add w, of unit curvature, to the range.

        The direction has the unit vector u, which is overwritten, as its coordinates in the given
        columns. A reflection turns it into the last of them.
        """
        cdef Py_ssize_t j, n = self.n
        u[count - 1] += copysign(1, u[count - 1])
        scale(count, sqrt(2) / norm(count, u), u, u)
        combine(n, count, self.column(first), u, self.work)
        for j in range(count - 1):
            axpy(n, -u[j], self.work, self.column(first + j))
        copy(n * (self.flat - first - count), self.column(first + count),
             self.column(first + count - 1))
        self.flat -= 1
        copy(n, w, self.column(self.flat))

    cdef void export(self, const double* unit, double* matrix) noexcept nogil:
        """The inverse Hessian in the user's units, with `flat_curvature` in the kernel."""
        cdef Py_ssize_t j, n = self.n
        for j in range(n):
            multiply(n, unit, self.column(j), self.spare + j * n)
        scale(n * self.flat, 1 / sqrt(self.flat_curvature), self.spare, self.spare)
        syrk(n, n, self.spare, matrix)
