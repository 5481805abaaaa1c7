"""The shortest vector in the convex hull of some gradients.

With a last entry of 1 added to each gradient, that vector is the direction of the shortest d for
which every gᵀd ≥ 1. This quadratic program is feasible even where the hull holds zero.
"""


cdef class GradientHull:
    """It holds 2n + 4 gradients. By Carathéodory's theorem n + 1 make up the shortest vector."""

    def __cinit__(self, Py_ssize_t n):
        self.n, self.qp, self.arena = n, QuadraticProgram(n + 1, 2 * n + 4), Arena()
        self.gradients, self.shortest = self.arena.take(n * self.qp.m), self.arena.take(n)

    def shortest_of(self, gradients):
        """For tests: the shortest vector for these rows."""
        self.clear()
        for g in gradients:
            self.add(data(g, self.n))
        return new_vector(self.n, self.shortest)

    cdef void clear(self) noexcept nogil:
        self.count, self.largest = 0, 0

    cdef bint add(self, const double* g) noexcept nogil:
        """Take in a gradient, and set `shortest`. Returns false if rounding defeats that."""
        cdef Py_ssize_t k, n = self.n, m = self.qp.m, place = min(self.count, m - 1)
        cdef double* normal
        cdef double weight, total = 0
        while self.count == m and place and self.qp.v[place]:  # replace one that has no weight
            place -= 1
        copy(n, g, self.gradients + place * n)
        self.count, self.largest = min(self.count + 1, m), max(self.largest, max_abs(n, g))
        fill(n, 0, self.shortest)
        if not self.largest:
            return True

        self.qp.reset(1)
        fill(n + 1, 0, self.qp.g)
        fill((n + 1) * m, 0, self.qp.normals)
        fill(m + n + 1, -INFINITY, self.qp.low)
        fill(m + n + 1, INFINITY, self.qp.high)
        for k in range(self.count):
            normal = self.qp.normals + k * (n + 1)
            scale(n, 1 / self.largest, self.gradients + k * n, normal)
            normal[n] = 1
            self.qp.low[k] = 1 / norm(n + 1, normal)
            scale(n + 1, self.qp.low[k], normal, normal)
        if not self.qp.solve():
            return False
        for k in range(self.count):
            total += fabs(self.qp.v[k]) * self.qp.low[k]
        for k in range(self.count):
            weight = fabs(self.qp.v[k]) * self.qp.low[k] / total
            axpy(n, weight, self.gradients + k * n, self.shortest)
        return total > 0
