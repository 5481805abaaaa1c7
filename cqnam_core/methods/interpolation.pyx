"""A quadratic that interpolates values, and changes its Hessian as little as it can.

The equations, and the choice of points by their determinant, are those of Powell, "Least Frobenius
norm updating of quadratic models that satisfy interpolation conditions" (2004). He updates their
inverse. Here it is made anew for each fit, so that the coordinates and the count may change.
"""

# The diagonal of the equations is raised by this share, which keeps them regular if the points
# come to lie on a quadric.
cdef double NUGGET = 1e-14


@cython.final
cdef class Interpolation:
    """m(z) = f + gᵀz + ½ zᵀHz at x = centre + frame z, where the centre is the lowest point."""

    cdef Arena arena
    cdef Py_ssize_t n, count, capacity, lowest
    cdef double* points
    cdef double* values
    cdef double* frame
    cdef double* coframe  # its inverse
    cdef double* g
    cdef double* hessian  # in full
    cdef double span  # the greatest ‖z‖ of a point
    cdef double* offsets  # each point's z / span
    cdef double* inverse  # of the equations' matrix, of order count + 1 + n
    cdef double* lagrange  # first, the Lagrange functions' values where `appraise` last looked
    cdef double* factors
    cdef lapack_int* pivots
    cdef double* column
    cdef double* vector
    cdef double* product

    def __cinit__(self, Py_ssize_t n, Py_ssize_t capacity):
        cdef Py_ssize_t order = capacity + 1 + n
        cdef Arena arena = Arena()
        self.arena, self.n, self.capacity = arena, n, capacity
        self.points, self.offsets = arena.take(capacity * n), arena.take(capacity * n)
        self.values, self.g, self.vector = arena.take(capacity), arena.take(n), arena.take(n)
        self.frame, self.coframe = arena.take(n * n), arena.take(n * n)
        self.hessian, self.product = arena.take(n * n), arena.take(n * n)
        self.inverse, self.factors = arena.take(order * order), arena.take(order * order)
        self.lagrange, self.column = arena.take(order), arena.take(order)
        self.pivots = <lapack_int*>arena.take(order)

    def through(self, points, values, hessian):
        """The gradient at the lowest of the points, and the Hessian nearest to the one given."""
        cdef Py_ssize_t i, n = self.n
        if not n < len(values) <= self.capacity:
            raise ValueError(f"there must be from {n + 1} to {self.capacity} points")
        self.clear(n)
        for i in range(n * n):
            self.frame[i] = self.coframe[i] = i % (n + 1) == 0
        copy(n * n, data(hessian, n * n), self.hessian)
        for point, value in zip(points, values, strict=True):
            self.put(self.count, data(point, n), value)
        if not self.fit():
            raise ValueError("the points do not determine a model")
        return new_vector(n, self.g), new_vector(n * n, self.hessian).reshape(n, n)

    # The points. After any change the model must be fitted again.

    cdef void clear(self, Py_ssize_t n) noexcept nogil:
        """Begin with no points and no curvature, in at most as many variables as at first."""
        self.n, self.count, self.lowest = n, 0, 0
        fill(n * n, 0, self.hessian)

    cdef void put(self, Py_ssize_t j, const double* x, double f) noexcept nogil:
        """Replace point j, or add one if j is their count."""
        copy(self.n, x, self.points + j * self.n)
        self.values[j], self.count = f, max(self.count, j + 1)
        if f < self.values[self.lowest]:
            self.lowest = j

    cdef void drop(self, Py_ssize_t j) noexcept nogil:
        self.count -= 1
        copy(self.n, self.points + self.count * self.n, self.points + j * self.n)
        self.values[j] = self.values[self.count]
        if self.lowest == self.count:
            self.lowest = j

    cdef inline double* centre(self) noexcept nogil:
        return self.points + self.lowest * self.n

    cdef inline double least(self) noexcept nogil:
        return self.values[self.lowest]

    cdef inline double distance(self, Py_ssize_t j) noexcept nogil:
        return self.span * norm(self.n, self.offsets + j * self.n)

    cdef Py_ssize_t farthest(self) noexcept nogil:
        cdef Py_ssize_t j, found = 0
        for j in range(self.count):
            if self.distance(j) > self.distance(found):
                found = j
        return found

    cdef double median_rise(self) noexcept nogil:
        """The median of the values, less the least."""
        cdef Py_ssize_t j, k, below
        cdef double median = INFINITY
        for j in range(self.count):
            below = 0
            for k in range(self.count):
                below += self.values[k] <= self.values[j]
            if 2 * below > self.count:
                median = min(median, self.values[j])
        return median - self.least()

    cdef double least_gap(self) noexcept nogil:
        """The least difference between unequal values, or 0 if there is none."""
        cdef Py_ssize_t j, k
        cdef double gap = INFINITY
        for j in range(self.count):
            for k in range(j):
                if self.values[j] != self.values[k]:
                    gap = min(gap, fabs(self.values[j] - self.values[k]))
        return gap if gap < INFINITY else 0

    # The coordinates.

    cdef void locate(self, const double* x, double* z) noexcept nogil:
        add(self.n, x, -1, self.centre(), self.vector)
        combine(self.n, self.n, self.coframe, self.vector, z)

    cdef void place(self, const double* z, double* x) noexcept nogil:
        combine(self.n, self.n, self.frame, z, x)
        axpy(self.n, 1, self.centre(), x)

    cdef void reframe(self, const double* axes, const double* stretch) noexcept nogil:
        """Take orthonormal `axes`, each stretched by its factor, for the new unit vectors."""
        cdef Py_ssize_t i, j, n = self.n
        gemm(False, False, n, n, n, self.frame, axes, self.product)
        for j in range(n):
            scale(n, stretch[j], self.product + j * n, self.frame + j * n)
        gemm(True, False, n, n, n, axes, self.coframe, self.product)
        for j in range(n):
            for i in range(n):
                self.coframe[i + j * n] = self.product[i + j * n] / stretch[i]
        gemm(False, False, n, n, n, self.hessian, axes, self.product)
        gemm(True, False, n, n, n, axes, self.product, self.hessian)
        for j in range(n):
            for i in range(j + 1):
                self.hessian[i + j * n] = self.hessian[j + i * n] * stretch[i] * stretch[j]
                self.hessian[j + i * n] = self.hessian[i + j * n]

    cdef double extent(self, Py_ssize_t i) noexcept nogil:
        """How far variable i moves within ‖z‖ ≤ 1."""
        cdef Py_ssize_t j
        for j in range(self.n):
            self.vector[j] = self.frame[i + j * self.n]
        return norm(self.n, self.vector)

    # The model.

    cdef bint fit(self) noexcept nogil:
        """Interpolate the values, in O((count + n)³). Say whether the points allow it."""
        cdef Py_ssize_t j, n = self.n, m = self.count, order = m + 1 + n
        cdef double* z
        if not self.invert():
            return False
        fill(order, 0, self.column)
        for j in range(m):  # what the old Hessian leaves unexplained
            z = self.offsets + j * n
            symv(n, 0.5 * self.span * self.span, self.hessian, n, z, self.vector)
            self.column[j] = self.values[j] - self.least() - dot(n, z, self.vector)
        combine(order, order, self.inverse, self.column, self.lagrange)
        self.expand(self.lagrange, self.g, self.hessian)
        return isfinite(max_abs(n, self.g)) and isfinite(max_abs(n * n, self.hessian))

    cdef bint invert(self) noexcept nogil:
        """Invert [A Xᵀ; X 0], where Aⱼₖ = ½ (zⱼᵀzₖ)² and column j of X is (1, zⱼ)."""
        cdef Py_ssize_t j, n = self.n, m = self.count, order = m + 1 + n
        self.span = 0
        for j in range(m):
            self.locate(self.points + j * n, self.offsets + j * n)
            self.span = max(self.span, norm(n, self.offsets + j * n))
        if not 0 < self.span < INFINITY:
            return False
        scale(m * n, 1 / self.span, self.offsets, self.offsets)
        fill(order * order, 0, self.factors)
        for j in range(m):
            self.equation(self.offsets + j * n, self.factors + j * order)
            self.factors[j * (order + 1)] *= 1 + NUGGET
        mirror(order, self.factors)
        if not lu_factor(order, self.factors, self.pivots):
            return False
        fill(order * order, 0, self.inverse)
        for j in range(order):
            self.inverse[j * (order + 1)] = 1
            lu_solve(order, self.factors, self.pivots, self.inverse + j * order)
        return True

    cdef void equation(self, const double* offset, double* out) noexcept nogil:
        """The column that a point at this offset has in the equations."""
        cdef Py_ssize_t j
        project(self.n, self.count, self.offsets, offset, out)
        for j in range(self.count):
            out[j] *= 0.5 * out[j]
        out[self.count] = 1
        copy(self.n, offset, out + self.count + 1)

    cdef void expand(self, const double* solution, double* g, double* hessian) noexcept nogil:
        """From a solution of the equations, set a gradient and add to a Hessian."""
        cdef Py_ssize_t j, n = self.n
        cdef double* z
        scale(n, 1 / self.span, solution + self.count + 1, g)
        for j in range(self.count):
            z = self.offsets + j * n
            ger(n, n, solution[j] / self.span / self.span, z, z, hessian)

    cdef double change(self, const double* z) noexcept nogil:
        """m(z) − m(0)."""
        symv(self.n, 0.5, self.hessian, self.n, z, self.vector)
        return dot(self.n, self.g, z) + dot(self.n, z, self.vector)

    # How well the points are poised.

    cdef void lagrange_function(self, Py_ssize_t j, double* g, double* hessian) noexcept nogil:
        """The quadratic of least Hessian that is 1 at point j and 0 at the others."""
        fill(self.n * self.n, 0, hessian)
        self.expand(self.inverse + j * (self.count + 1 + self.n), g, hessian)

    cdef double appraise(self, const double* z) noexcept nogil:
        """Fill `lagrange` for z, and return Powell's β: the determinant's factor if z is added."""
        cdef Py_ssize_t order = self.count + 1 + self.n
        scale(self.n, 1 / self.span, z, self.vector)
        self.equation(self.vector, self.column)
        combine(order, order, self.inverse, self.column, self.lagrange)
        cdef double square = dot(self.n, self.vector, self.vector)
        return max(0.5 * square * square - dot(order, self.column, self.lagrange), 0)

    cdef inline double alpha(self, Py_ssize_t j) noexcept nogil:
        """Powell's α: the determinant's factor if point j is dropped."""
        return self.inverse[j * (self.count + 2 + self.n)]

    cdef double change_without_memory(self) noexcept nogil:
        """`change` at the point last appraised, for the interpolant of least Hessian."""
        cdef Py_ssize_t j
        cdef double total = 0
        for j in range(self.count):
            total += self.lagrange[j] * (self.values[j] - self.least())
        return total
