"""The step of L-BFGS-B: Byrd, Lu, Nocedal and Zhu (1995), with Morales and Nocedal's projection.

With W the columns of the history, the model is B = θI − W K⁻¹ Wᵀ, where θ = 1 / γ and K has the
blocks SᵀS / θ, L / θ and −I, and L is the strict lower triangle of SᵀY. The paper has −D for −I;
our pairs are scaled so that each sᵀy is 1.
"""

cdef enum:
    ROWS = 128  # of W, gathered for one call to BLAS

# The free rows' Gram matrix is the whole one less the held rows' if these are at most this share.
# With more, the subtraction would save little, and could cancel.
cdef double FEW_HELD = 0.1


cdef class CauchyBoxStep(BoxStep):
    """Follow the projected gradient to the model's first minimum, then minimise over the face."""

    def __init__(self, Objective objective, CompactBFGS model not None):
        cdef Py_ssize_t n = objective.n, k = 2 * model.memory
        BoxStep.__init__(self, objective)
        self.model = model
        self.heap, self.path = <Breakpoint*>self.arena.take(2 * n), self.arena.take(n)
        self.factors, self.pivots = self.arena.take(k * k), <lapack_int*>self.arena.take(k)
        self.p, self.c, self.row = self.arena.take(k), self.arena.take(k), self.arena.take(k)
        self.solved_p, self.solved_c = self.arena.take(k), self.arena.take(k)
        self.solved_row = self.arena.take(k)
        self.rows, self.product = self.arena.take(k * ROWS), self.arena.take(k * k)

    cdef void direction(self, const Point* point, double* out) noexcept nogil:
        cdef Py_ssize_t n = self.objective.n
        cdef double t = self.model.gamma
        self.middle_matrix()
        if lu_factor(2 * self.model.count, self.factors, self.pivots):
            t = self.cauchy_point(point)
            if self.subspace_step(point, t, out):
                return
        scale(n, -t if 0 < t < INFINITY else -self.model.gamma, point.g, out)
        self.confine(point, out)

    cdef void middle_matrix(self) noexcept nogil:
        """Put K in `factors`. Even indices stand for s and odd ones for y."""
        cdef Py_ssize_t i, j, k = 2 * self.model.count, ld = 2 * self.model.memory
        cdef double entry
        for j in range(k):
            for i in range(j, k):
                if i % 2:
                    entry = -1 if i == j else 0
                else:
                    entry = self.model.gamma * self.model.gram[i + j * ld]
                self.factors[i + j * k] = self.factors[j + i * k] = entry

    cdef double cauchy_point(self, const Point* point) noexcept nogil:
        """The t at which the model is first least along the projection of x − t g.

        Each bound that is passed costs O(m² + log n).
        """
        cdef Py_ssize_t i, k = 2 * self.model.count, left = self.find_breakpoints(point)
        cdef double theta = 1 / self.model.gamma, t = 0, g, stride
        self.model.project(self.path, self.p)
        self.solve(self.p, self.solved_p)
        fill(k, 0, self.c)
        fill(k, 0, self.solved_c)
        cdef double slope = -dot(self.objective.n, self.path, self.path)
        cdef double curvature = -theta * slope - dot(k, self.p, self.solved_p)
        cdef double least = -DBL_EPSILON * theta * slope
        while left and self.heap[0].t - t <= -slope / max(curvature, least):
            i, stride, t = self.heap[0].variable, self.heap[0].t - t, self.heap[0].t
            left -= 1
            sift(self.heap, left, 0, self.heap[left])
            g, self.path[i], self.held = point.g[i], 0, self.held + 1
            self.model.row(i, self.row)
            self.solve(self.row, self.solved_row)
            axpy(k, stride, self.p, self.c)
            axpy(k, stride, self.solved_p, self.solved_c)
            slope += stride * curvature + g * (g - theta * t * g - dot(k, self.row, self.solved_c))
            curvature -= g * (
                theta * g + 2 * dot(k, self.row, self.solved_p)
                + g * dot(k, self.row, self.solved_row)
            )
            axpy(k, g, self.row, self.p)
            axpy(k, g, self.solved_row, self.solved_p)
        stride = max(-slope, 0) / max(curvature, least)
        axpy(k, stride, self.p, self.c)
        return t + stride

    cdef Py_ssize_t find_breakpoints(self, const Point* point) noexcept nogil:
        """Fill `path`, and a heap of the t at which each variable meets a bound; count them."""
        cdef Py_ssize_t i, count = 0
        cdef double t, g
        self.held = 0
        for i in range(self.objective.n):
            g = point.g[i]
            t = (point.x[i] - (self.objective.lower[i] if g > 0 else self.objective.upper[i])) / g
            self.path[i] = -g if t > 0 else 0
            self.held += self.is_held(point, i)
            if 0 < t < INFINITY:
                self.heap[count], count = Breakpoint(t, i), count + 1
        for i in reversed(range(count // 2)):
            sift(self.heap, count, i, self.heap[i])
        return count

    cdef bint subspace_step(self, const Point* point, double t, double* out) noexcept nogil:
        """Minimise over the free variables, with the others as they are at the Cauchy point.

        There d = −γ (g − W u), where (K − γ W_FᵀW_F) u = c + (γ − t) p. If its projection onto the
        box does not go downhill, we go from the Cauchy point towards it as far as the box allows.
        """
        cdef Py_ssize_t i, n = self.objective.n, k = 2 * self.model.count
        cdef double gamma = self.model.gamma, share = 1, slope = 0, start, cut
        self.middle_matrix()
        self.subtract_free_gram(point)
        if not lu_factor(k, self.factors, self.pivots):
            return False
        add(k, self.c, gamma - t, self.p, self.c)
        self.solve(self.c, self.solved_c)
        scale(k, gamma, self.solved_c, self.solved_c)
        self.model.combine(-gamma, point.g, self.solved_c, out)
        for i in range(n):
            if self.is_held(point, i):
                out[i] = -2 * t * point.g[i]  # past its bound, to which it is cut
            cut = min(max(out[i], self.objective.lower[i] - point.x[i]),
                      self.objective.upper[i] - point.x[i])
            slope += cut * point.g[i]
            if cut != out[i] and not self.is_held(point, i):
                start = t * self.path[i]
                share = min(share, (cut - start) / (out[i] - start))
        for i in range(0 if slope < 0 else n):
            if not self.is_held(point, i):
                out[i] = t * self.path[i] + max(share, 0) * (out[i] - t * self.path[i])
        self.confine(point, out)
        return slope < 0 or dot(n, point.g, out) < 0

    cdef void subtract_free_gram(self, const Point* point) noexcept nogil:
        """factors −= γ W_FᵀW_F, in O(m²) for each free or for each held variable."""
        cdef Py_ssize_t i, j, gathered = 0, n = self.objective.n, k = 2 * self.model.count
        cdef bint by_held = self.held <= FEW_HELD * n
        cdef double gamma = self.model.gamma
        for j in range(k if by_held else 0):
            axpy(k, -gamma, self.model.gram + 2 * j * self.model.memory, self.factors + j * k)
        for i in range(n if self.held and k else 0):
            if self.is_held(point, i) == by_held:
                self.model.row(i, self.rows + gathered * k)
                gathered += 1
            if gathered == ROWS or (gathered and i == n - 1):
                syrk(k, gathered, self.rows, self.product)
                for j in range(k):
                    axpy(k - j, gamma if by_held else -gamma, self.product + j * (k + 1),
                         self.factors + j * (k + 1))
                gathered = 0
        mirror(k, self.factors)

    cdef bint is_held(self, const Point* point, Py_ssize_t i) noexcept nogil:
        """Whether a variable is at a bound at the Cauchy point. One with no slope need not be."""
        if self.path[i]:
            return False
        return point.g[i] != 0 or not self.objective.lower[i] < point.x[i] < self.objective.upper[i]

    cdef void solve(self, const double* v, double* out) noexcept nogil:
        copy(2 * self.model.count, v, out)
        lu_solve(2 * self.model.count, self.factors, self.pivots, out)


cdef void sift(Breakpoint* heap, Py_ssize_t size, Py_ssize_t i, Breakpoint item) noexcept nogil:
    """Put the item at place i of a heap with the least t on top, or below it if need be."""
    cdef Py_ssize_t child = 2 * i + 1
    while child < size:
        child += child + 1 < size and heap[child + 1].t < heap[child].t
        if not heap[child].t < item.t:
            break
        heap[i], i, child = heap[child], child, 2 * child + 1
    heap[i] = item
