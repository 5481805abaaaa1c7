"""BFGS in the span of the gradients: Gill and Leonard's reduced-Hessian method (2001)."""

# A gradient widens the subspace when this share of it lies outside, as Gill and Leonard advise.
# Less would be mostly rounding, and admitting that breaks the symmetries of a problem.
cdef double NEW_SHARE = 1e-4
# A step costs about 8nk flops in a subspace of dimension k and 3n² in the whole space, where the
# matrix fits the cache less well. We change over at k = n / this.
cdef Py_ssize_t CHANGE_OVER = 3


cdef class SubspaceBFGS(Curvature):
    """Self-scaling BFGS at O(nk + k²) a step, where k is the dimension of the gradients' span.

    Started from a multiple of I, BFGS never leaves that span. With Z an orthonormal basis of it,
    H = Z M Zᵀ + γ (I − Z Zᵀ), and only the k-by-k matrix M is updated. The iterates are those of
    `DenseBFGS`, into which the model turns once the subspace no longer saves work.
    """

    def __cinit__(self, Py_ssize_t n):
        self.n, self.capacity = n, max(n // CHANGE_OVER, 1)
        self.reduced = DenseBFGS(n, True)
        self.arena = Arena()
        self.basis = self.arena.take(n * self.capacity)
        self.image = self.arena.take(n * self.capacity)
        self.s, self.y = self.arena.take(n), self.arena.take(n)
        self.coordinates = self.arena.take(self.capacity)

    cdef void reset(self, const double* diagonal) noexcept nogil:
        self.whole, self.informed = diagonal != NULL, False
        self.reduced.restart(self.n if self.whole else 0, diagonal)

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        if not self.whole:
            self.absorb(g)
        if self.whole:
            self.reduced.direction(g, out)
        else:
            self.reduced.direction(self.coordinates, self.s)
            combine(self.n, self.reduced.order, self.basis, self.s, out)

    cdef bint update(self, const Step* step) noexcept nogil:
        cdef bint learnt
        if not self.whole:
            self.absorb(step.end.g)
        if self.whole:
            learnt = self.reduced.update(step)
        elif secant_pair(self.n, step, self.s, self.y):
            project(self.n, self.reduced.order, self.basis, self.s, self.reduced.s)
            project(self.n, self.reduced.order, self.basis, self.y, self.reduced.y)
            learnt = self.reduced.learn(step.stretch)
        else:
            learnt = False
        self.informed = self.reduced.informed
        return learnt

    cdef bint has_matrix(self) noexcept:
        return True

    cdef double* overwrite(self) noexcept nogil:
        self.whole = self.informed = True
        return self.reduced.overwrite()

    def inverse_hessian(self):
        if not self.whole:
            self.expand()
        return self.reduced.inverse_hessian()

    cdef void absorb(self, const double* g) noexcept nogil:
        """Widen the subspace to hold g if need be, and leave g's coordinates in `coordinates`."""
        cdef Py_ssize_t n = self.n, k = self.reduced.order
        cdef double* column = self.basis + k * n
        project(n, k, self.basis, g, self.coordinates)
        cdef double inside = norm(k, self.coordinates) / norm(n, g)
        if not inside * inside < 1 - NEW_SHARE * NEW_SHARE:
            return
        if k == self.capacity:
            self.expand()
            return
        copy(n, g, column)
        self.coordinates[k] = orthonormalise(n, k, self.basis, column, self.y)
        self.reduced.extend()

    cdef void expand(self) noexcept nogil:
        """Write H out in full, as γI + Z (M − γI) Zᵀ, in 2n²k flops."""
        cdef Py_ssize_t i, j, n = self.n, k = self.reduced.order
        cdef double* matrix = self.reduced.matrix
        cdef double gamma = self.reduced.unexplored
        for j in range(k):
            matrix[j * (n + 1)] -= gamma
        for i in range(n):  # column i of (M − γI) Zᵀ
            for j in range(k):
                self.y[j] = self.basis[i + j * n]
            symv(k, 1, matrix, n, self.y, self.image + i * k)
        gemm(False, False, n, n, k, self.basis, self.image, matrix)
        for j in range(n):
            matrix[j * (n + 1)] += gamma
        self.reduced.order, self.whole = n, True
