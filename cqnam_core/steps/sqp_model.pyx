"""The quadratic model of a program at its iterate, in the variables' units, within a box."""

cdef double ELASTIC = 1e7  # a row gives way to a force this many times the objective's
cdef double RELAXED_SHARE = 0.9  # of the step that least violates the rows; the rest is room for f
cdef double KEPT_ROUNDINGS = 4  # by which a step aims inside a row that is kept feasible
cdef double KEPT_OVERSHOOT = 0.1  # and the share of its curvature that a correction adds to that

# An exact Hessian gets multiples of its own size along the working set's normals, and failing that
# a multiple of I, which grows until it serves. The least keeps a singular one within the box.
cdef double[3] AUGMENTATIONS = [1, 1e2, 1e4]
cdef double LEAST_SHIFT = 1e-15
cdef double FIRST_SHIFT = 1e-4
cdef double SHIFT_GROWTH = 4


cdef class SqpModel:
    def __cinit__(self, Program program not None):
        self.program, self.qp = program, QuadraticProgram(program.n, program.m)
        self.arena = Arena()
        self.sizes, self.residuals = self.arena.take(program.m), self.arena.take(program.n)

    cdef void hold_hessian(self) except *:
        self.hessian = self.arena.take(self.qp.n * self.qp.n)
        self.augmented = self.arena.take(self.qp.n * self.qp.n)

    cdef void linearise(self) noexcept nogil:
        """Fill all of the quadratic program but its matrix and its caps."""
        cdef Py_ssize_t i, j, k, n = self.qp.n, m = self.qp.m
        cdef const double* x = self.program.point.x
        cdef const double* units = self.program.units
        cdef Column column
        cdef double size, margin
        multiply(n, self.program.point.g, units, self.qp.g)
        for j in range(n):
            column = self.program.jacobian.column(j)
            for i in range(m if column.count < m else 0):
                self.qp.normals[j + i * n] = 0
            for k in range(column.count):
                self.qp.normals[j + row_of(&column, k) * n] = column.values[k] * units[j]
            self.qp.low[m + j] = max((self.program.lower[j] - x[j]) / units[j], -self.reach(j))
            self.qp.high[m + j] = min((self.program.upper[j] - x[j]) / units[j], self.reach(j))
        for i in range(m):
            self.sizes[i] = size = norm(n, self.qp.normals + i * n)
            if not size > 1e-290:
                self.qp.low[i], self.qp.high[i], self.sizes[i] = -INFINITY, INFINITY, 0
                continue
            scale(n, 1 / size, self.qp.normals + i * n, self.qp.normals + i * n)
            margin = self.margin(i)
            self.qp.low[i] = (self.program.low[i] - self.program.c[i] + margin) / size
            self.qp.high[i] = (self.program.high[i] - self.program.c[i] - margin) / size
            self.qp.margins[i] = self.program.errors[i] / size
        self.qp.accuracy, self.least_shift = self.program.slope_accuracy(), 0

    cdef double reach(self, Py_ssize_t j) noexcept nogil:
        return self.radius * max(1, fabs(self.program.point.x[j]) / self.program.units[j])

    cdef double margin(self, Py_ssize_t i) noexcept nogil:
        if not self.program.constraints.kept[i]:
            return 0
        cdef double width = self.program.high[i] - self.program.low[i]
        return min(KEPT_ROUNDINGS * self.program.errors[i], width / 2)

    cdef bint convexify(self, bint augment) noexcept nogil:
        """Factor `hessian`, changed as little as makes it positive definite.

        Adding σ/2 ‖Nᵀd − b‖² for the working set keeps the Newton step, if that set stays.
        """
        cdef Py_ssize_t j, n = self.qp.n
        cdef double weight = 0, size = norm(n, self.qp.g) / self.radius
        for j in range(n):
            size = max(size, max_abs(n - j, self.hessian + j * (n + 1)))
        size = size or 1 / self.program.factor
        cdef double shift = LEAST_SHIFT * size
        self.least_shift = shift
        if self.qp.factor(self.hessian, shift):
            return True
        for j in range(3 if augment and self.qp.count else 0):
            weight = AUGMENTATIONS[j] * size
            self.augment(weight, False)
            if self.qp.factor(self.augmented, shift):
                self.augment(weight, True)
                return True
        self.least_shift = 0
        weight = min(weight, AUGMENTATIONS[1] * size)
        self.augment(weight, True)
        shift = max(min(self.shift / SHIFT_GROWTH ** 2, FIRST_SHIFT * size), shift) if (
            self.shift
        ) else FIRST_SHIFT * size
        while not self.qp.factor(self.augmented, shift):
            shift *= SHIFT_GROWTH
            if not shift < INFINITY:
                return False
        self.shift = 2 * shift  # so that the least eigenvalue is not small by chance
        return self.qp.factor(self.augmented, self.shift)

    cdef void augment(self, double weight, bint move_gradient) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.qp.n, m = self.qp.m
        cdef const double* normal
        cdef double* g = self.qp.g
        cdef double target
        copy(n * n, self.hessian, self.augmented)
        for k in range(self.qp.count if weight else 0):
            i = self.qp.working[k]
            target = self.qp.target(i, self.qp.sides[i])
            if not fabs(target) < (INFINITY if i < m else self.reach(i - m)):
                continue
            if i < m:
                normal = self.qp.normals + i * n
                syr2(n, weight / 2, normal, normal, self.augmented, n)
                axpy(n, -weight * target * move_gradient, normal, g)
            else:
                self.augmented[(i - m) * (n + 1)] += weight
                g[i - m] -= weight * target * move_gradient

    cdef bint solve(self, double curvature) noexcept nogil:
        """Find the step, once a matrix of about this size is factored.

        If the rows cannot all be met in the box, they are widened to what a step can reach
        (Burke and Han, 1989), so that the multipliers stay those of the objective.
        """
        cdef Py_ssize_t i
        cdef double force = ELASTIC * (norm(self.qp.n, self.qp.g) + curvature * min(self.radius, 1))
        for i in range(self.qp.m):
            self.qp.caps[i] = force * max(self.program.weights[i] * self.sizes[i], 1e-3)
        self.relaxed = False
        if not self.qp.solve():
            return False
        self.relaxed = self.relax()
        return self.qp.solve() if self.relaxed else True

    cdef bint relax(self) noexcept nogil:
        """Widen the rows to admit most of the last step, if that left any of them violated."""
        cdef Py_ssize_t i
        cdef bint saturated = False
        for i in range(self.qp.m):
            saturated |= self.qp.is_saturated(i)
        for i in range(self.qp.m if saturated else 0):
            self.qp.low[i] = min(self.qp.low[i], RELAXED_SHARE * self.qp.values[i])
            self.qp.high[i] = max(self.qp.high[i], RELAXED_SHARE * self.qp.values[i])
        return saturated

    cdef bint is_at_precision(self) noexcept nogil:
        """Whether the step's length is set by the least shift, as deep in a degenerate minimum."""
        cdef Py_ssize_t i
        for i in range(self.qp.m):
            if excess(0, self.qp.low[i], self.qp.high[i]) > 8 * self.qp.margins[i]:
                return False
        return self.least_shift * norm(self.qp.n, self.qp.d) ** 2 > (
            fabs(dot(self.qp.n, self.qp.g, self.qp.d)) / 2
        )

    cdef double multiplier(self, Py_ssize_t i) noexcept nogil:
        """Row i's, in the user's units."""
        return self.qp.v[i] / self.sizes[i] if self.sizes[i] else 0

    cdef double predicted(self, Py_ssize_t i) noexcept nogil:
        """Row i's value after the step, by its linear model."""
        return self.program.c[i] + self.sizes[i] * self.qp.values[i]

    cdef double length(self) noexcept nogil:
        """The step's, as the least radius that holds it."""
        cdef Py_ssize_t j
        cdef double longest = 0
        for j in range(self.qp.n):
            longest = max(longest, fabs(self.qp.d[j]) / self.reach(j))
        return longest * self.radius

    cdef bint correct(self, const double* c, double* out) noexcept nogil:
        """The second-order correction, from c after the step. Says whether it is worth a trial."""
        cdef Py_ssize_t i, k
        cdef double bend
        for k in range(self.qp.count):
            i = self.qp.working[k]
            bend = (c[i] - self.predicted(i)) / self.sizes[i] if i < self.qp.m else 0
            if i < self.qp.m and self.program.constraints.kept[i]:
                bend += KEPT_OVERSHOOT * fabs(bend) * self.qp.sides[i]
            self.residuals[k] = -bend
        self.qp.correction(self.residuals, out)
        return 0 < norm(self.qp.n, out) <= norm(self.qp.n, self.qp.d)

    cdef void place(self, double t, const double* correction, double* out) noexcept nogil:
        """out = x + t d + t² correction, in the user's units. A full step lands on its bounds."""
        cdef Py_ssize_t j, n = self.qp.n
        cdef const double* x = self.program.point.x
        cdef double side, bound
        scale(n, t, self.qp.d, out)
        if correction:
            add(n, out, t * t, correction, out)
        for j in range(n):
            side, out[j] = self.qp.sides[self.qp.m + j], x[j] + self.program.units[j] * out[j]
            bound = self.program.upper[j] if side > 0 else self.program.lower[j]
            if side and (t == 1 or x[j] == bound) and (
                self.qp.d[j] == (bound - x[j]) / self.program.units[j]
            ):
                out[j] = bound
        self.program.objective.clip(out)
