"""Quasi-Newton steps that stay within bounds."""

cdef int FREE_REVISIONS = 8  # after these, variables are only held, so that the search cannot cycle


cdef class BoxStep:
    """A rule for a direction d that goes downhill, with x + d in the box."""

    def __init__(self, Objective objective not None):
        self.objective, self.arena = objective, Arena()

    cdef void direction(self, const Point* point, double* out) noexcept nogil:
        pass

    cdef void confine(self, const Point* point, double* move) noexcept nogil:
        """Cut each entry of a move to what its bounds allow."""
        cdef Py_ssize_t i
        for i in range(self.objective.n):
            move[i] = min(
                max(move[i], self.objective.lower[i] - point.x[i]),
                self.objective.upper[i] - point.x[i],
            )


cdef class PrimalDualStep(BoxStep):
    """The minimiser of a quadratic model over the box, by the primal-dual active-set method.

    That is Hintermüller, Ito and Kunisch's (2002). Subclasses solve on each face.
    """

    def __init__(self, Objective objective):
        BoxStep.__init__(self, objective)
        self.held, self.forces = self.arena.take(objective.n), self.arena.take(objective.n)

    cdef bint minimise(self, const Point* point, double* out) noexcept nogil:
        """Returns whether it has found a step that goes downhill."""
        cdef Py_ssize_t i, n = self.objective.n
        cdef int revisions = 0
        for i in range(n):
            self.held[i] = 0
            if not self.objective.free_slope(point, i) and point.g[i]:
                self.held[i] = -1 if point.g[i] > 0 else 1
        while self.solve_held(point, out):
            if not self.revise(point, out, revisions < FREE_REVISIONS):
                return dot(n, point.g, out) < 0
            revisions += 1
        return False

    cdef bint solve_held(self, const Point* point, double* out) noexcept nogil:
        """The step −H (g + forces), with the forces that put each held variable on its bound."""
        return False

    cdef bint revise(self, const Point* point, const double* move, bint release) noexcept nogil:
        """Hold the variables that leave the box, and release those that a bound would pull."""
        cdef Py_ssize_t i
        cdef double lower, upper
        cdef bint changed = False
        for i in range(self.objective.n):
            lower, upper = self.objective.lower[i], self.objective.upper[i]
            if self.held[i]:
                if release and self.held[i] * self.forces[i] < 0 and lower < upper:
                    self.held[i], changed = 0, True
            elif not lower - point.x[i] <= move[i] <= upper - point.x[i]:
                self.held[i], changed = -1 if move[i] < 0 else 1, True
        return changed

    cdef double gap(self, const Point* point, Py_ssize_t i) noexcept nogil:
        """The move that takes a held variable to its bound."""
        return bound_ahead(self.objective, i, self.held[i]) - point.x[i]


cdef class ActiveSetStep(PrimalDualStep):
    """With a dense inverse: holding k variables costs O(k³ + n²), and none gives the step −Hg."""

    def __init__(self, Objective objective, DenseBFGS model not None):
        cdef Py_ssize_t n = objective.n
        PrimalDualStep.__init__(self, objective)
        self.model, model.projected = model, True
        self.newton, self.work = self.arena.take(n), self.arena.take(n)
        self.matrix = self.arena.take(n * n)
        self.index, self.pivots = <Py_ssize_t*>self.arena.take(n), <lapack_int*>self.arena.take(n)

    cdef void direction(self, const Point* point, double* out) noexcept nogil:
        cdef Py_ssize_t i, n = self.objective.n
        self.model.direction(point.g, self.newton)
        if self.minimise(point, out):
            return
        for i in range(n):  # the model's diagonal always leads downhill
            out[i] = -point.g[i] * self.model.factor * self.model.matrix[i * (n + 1)]
        self.confine(point, out)

    cdef bint solve_held(self, const Point* point, double* out) noexcept nogil:
        cdef Py_ssize_t i, j, k = 0, n = self.objective.n
        cdef const double* inverse = self.model.matrix
        cdef double* sizes = out
        for i in range(n):
            if self.held[i]:
                self.index[k], sizes[k] = i, sqrt(inverse[i * (n + 1)])
                self.work[k] = (self.newton[i] - self.gap(point, i)) / sizes[k]
                k += 1
        for j in range(k):  # scaled to a unit diagonal, so that pivoting does not depend on units
            for i in range(j, k):
                self.matrix[i + j * k] = self.matrix[j + i * k] = (
                    inverse[self.index[i] + self.index[j] * n] / sizes[i] / sizes[j]
                )
        if not lu_factor(k, self.matrix, self.pivots):
            return False
        lu_solve(k, self.matrix, self.pivots, self.work)
        fill(n, 0, self.forces)
        for j in range(k):
            self.forces[self.index[j]] = self.work[j] / sizes[j] / self.model.factor
        add(n, point.g, 1, self.forces, self.work)
        self.model.direction(self.work, out)
        for j in range(k):
            out[self.index[j]] = self.gap(point, self.index[j])
        return True
