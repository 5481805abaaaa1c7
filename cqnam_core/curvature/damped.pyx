"""A positive definite model of a Lagrangian's Hessian, which need not itself be definite."""

cdef double LEAST_SHARE = 0.2  # of the model's curvature along a step, that an update may leave
cdef double FIRST_SHRINKAGE = 1e-2  # the most that a first step with no curvature may scale B by
cdef double LATER_SHRINKAGE = 0.5  # and any later step, which speaks for one direction only


cdef class DampedBFGS:
    """The direct BFGS update with Powell's damping (1978), scaled before its first step.

    With `self_scaling` it is also scaled down whenever a step finds less curvature than it has.
    """

    def __cinit__(self, Py_ssize_t n, double diagonal=1, bint self_scaling=False):
        self.n, self.self_scaling = n, self_scaling
        self.arena = Arena()
        self.matrix, self.work = self.arena.take(n * n), self.arena.take(2 * n)
        self.image, self.turn = self.arena.take(n), self.arena.take(n)
        self.reset(diagonal)

    def update(self, s, y):
        y = new_vector(self.n, data(y, self.n))
        self.learn(data(s, self.n), data(y, self.n))

    def export(self):
        mirror(self.n, self.matrix)
        return new_matrix(self.n, self.n, self.matrix)

    cdef void reset(self, double diagonal) noexcept nogil:
        cdef Py_ssize_t j
        fill(self.n * self.n, 0, self.matrix)
        for j in range(self.n):
            self.matrix[j * (self.n + 1)] = diagonal
        self.informed = False

    cdef bint learn(self, const double* s, double* y) noexcept nogil:
        """Update in 6n² flops, with y first moved towards Bs as far as definiteness needs.

        Negative curvature only shrinks B along s. Powell's mixture would stiffen it across s, and
        without bound if that goes on. Returns whether the product form describes what was done.
        """
        cdef Py_ssize_t j, n = self.n
        cdef double* product = self.turn
        if not 0 < dot(n, s, s) < INFINITY:
            return False
        symv(n, 1, self.matrix, n, s, self.image)
        self.scaling, self.informed = self.choose_scaling(s, y), True
        for j in range(0 if self.scaling == 1 else n):
            scale(n - j, self.scaling, self.matrix + j * (n + 1), self.matrix + j * (n + 1))
        scale(n, self.scaling, self.image, product)
        cdef double seen = dot(n, s, y), modelled = dot(n, s, product), share
        if seen < 0:
            scale(n, LEAST_SHARE, product, y)
        elif seen < LEAST_SHARE * modelled:
            share = (1 - LEAST_SHARE) * modelled / (modelled - seen)
            scale(n, share, y, y)
            add(n, y, 1 - share, product, y)
        seen = dot(n, s, y)
        scale(n, 1 / (sqrt(seen) * sqrt(modelled)), product, self.turn)
        add(n, self.turn, -1 / seen, y, self.turn)
        return direct_bfgs_update(n, self.matrix, n, s, y, self.work)

    cdef double choose_scaling(self, const double* s, const double* y) noexcept nogil:
        """The factor for all of B, which before the first step is a multiple of I."""
        cdef double ratio
        if not self.informed:
            ratio = sqrt(dot(self.n, y, y) / dot(self.n, s, s)) / self.matrix[0]
            return ratio if 0 < ratio < INFINITY else FIRST_SHRINKAGE
        ratio = dot(self.n, s, y) / dot(self.n, s, self.image)
        return max(ratio, LATER_SHRINKAGE) if self.self_scaling and 0 < ratio < 1 else 1
