"""The quick split of a clearly regular minimum, when there is no gradient.

Differences of differenced gradients take 4n² calls. The search for their steps has just left a
five-point stencil along each axis, which holds the Hessian's diagonal, so the rest takes n(n − 1).
"""

# The least eigenvalue must be this many times the error of an entry, with the diagonal scaled to 1.
cdef double CLEARLY_REGULAR = 300
cdef double STEADY_PROBE = 3  # steps of the stencils: how far the curvatures must hold at the end


@cython.final
cdef class SecondDifferences:
    cdef ReducedProblem problem
    cdef Split split
    cdef Arena arena
    cdef double* x
    cdef double* steps  # of the stencils, in the units
    cdef double* evens  # f(x + h) + f(x − h) − 2 f(x) along each axis
    cdef double* lengths  # along each axis, over which the curvature is 1
    cdef double error  # of an entry
    cdef double skew  # the greatest change of a curvature over one step, as a share of it

    def __cinit__(self, ReducedProblem problem not None, Split split not None):
        cdef Py_ssize_t n = min(problem.n, KRYLOV_FROM)
        self.problem, self.split, self.arena = problem, split, Arena()
        self.x, self.steps = self.arena.take(n), self.arena.take(n)
        self.evens, self.lengths = self.arena.take(n), self.arena.take(n)

    cdef bint measure(self, const Point* point) noexcept nogil:
        """Fill the split with n stiff directions, or return false if any may be flat."""
        cdef Py_ssize_t i, j, n = self.problem.n
        cdef double* matrix = self.split.eigen.matrix
        cdef double even
        if not self.read_axes(point):
            return False
        for j in range(n):
            matrix[j * (n + 1)] = 1
            if self.problem.meter.lookahead is not None:
                with gil:
                    self.announce(point, j)
            for i in range(j + 1, n):
                even = self.even_part(point, self.diagonal_move(i, j))
                even -= self.evens[i] + self.evens[j]
                matrix[i + j * n] = even / 2 * (
                    self.lengths[i] / self.steps[i] * self.lengths[j] / self.steps[j]
                )
        if not (self.split.eigen.decompose(n) and self.split.eigen.values[0] > 0):
            return False
        self.fill_split()
        return self.is_clear(point)

    cdef bint read_axes(self, const Point* point) noexcept nogil:
        cdef Py_ssize_t i
        cdef Stencil stencil
        cdef double noise = self.problem.tolerance(point.f)
        self.error = self.skew = 0
        for i in range(self.problem.n):
            self.steps[i] = self.problem.inner.read_stencil(self.problem.index[i], &stencil)
            self.steps[i] /= self.problem.unit[i]
            if not (self.steps[i] and stencil.second > 0):
                return False
            self.evens[i] = stencil.second + stencil.fourth / 12
            self.lengths[i] = self.steps[i] / sqrt(stencil.second)
            self.error = max(self.error, (fabs(stencil.fourth) + noise) / stencil.second)
            self.skew = max(self.skew, fabs(stencil.third) / stencil.second)
        return CLEARLY_REGULAR * self.error < 1

    cdef double* diagonal_move(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        cdef double* move = self.split.work
        fill(self.problem.n, 0, move)
        move[i], move[j] = self.steps[i], self.steps[j]
        return move

    cdef void announce(self, const Point* point, Py_ssize_t j) noexcept:
        """Let the workers start on the points of one column."""
        cdef Py_ssize_t i
        cdef int side
        try:
            points = []
            for i in range(j + 1, self.problem.n):
                for side in range(2):
                    add(self.problem.n, point.x, 1 - 2 * side, self.diagonal_move(i, j), self.x)
                    self.problem.expand(self.x)
                    points.append(new_vector(self.problem.inner.n, self.problem.outer.x))
            if points:
                self.problem.meter.announce(points)
        except BaseException as error:
            self.problem.meter.fail(error)

    cdef double even_part(self, const Point* point, const double* move) noexcept nogil:
        add(self.problem.n, point.x, 1, move, self.x)
        cdef double right = self.problem.value(self.x) - point.f
        add(self.problem.n, point.x, -1, move, self.x)
        return right + (self.problem.value(self.x) - point.f)

    cdef void fill_split(self) noexcept nogil:
        cdef Py_ssize_t j, n = self.problem.n
        cdef double* w
        self.split.count, self.split.flat, self.split.idle_limit = n, 0, 2
        self.split.indefinite, self.split.stiffest = False, 0
        for j in range(n):
            w, self.split.home[j] = self.split.column(j), 0
            multiply(n, self.lengths, self.split.eigen.vectors + j * n, w)
            scale(n, 1 / sqrt(self.split.eigen.values[j]), w, w)
            self.split.stiffest = max(self.split.stiffest, self.lengths[j] ** -2)

    cdef void model_noise(self, const Point* point) noexcept nogil:
        """As `HessianEstimator.model_noise`, from the diagonal."""
        cdef Py_ssize_t i
        for i in range(self.problem.n):
            self.problem.gradient_noise[i] = max(
                self.problem.known_noise[i],
                0.5 * self.problem.precision() * fabs(point.x[i]) / self.lengths[i] ** 2,
            )

    cdef bint is_clear(self, const Point* point) noexcept nogil:
        """Whether the least eigenvalue is well above its error and a Newton step's change."""
        self.split.direction(point.g, self.x)
        cdef double change = self.in_steps(self.x) * self.skew
        return self.split.eigen.values[0] > CLEARLY_REGULAR * (self.error + change)

    cdef bint holds_at(self, Point* point, uint64_t* random) noexcept nogil:
        """Whether the values bear the Hessian out where its Newton steps have led.

        One probe has a like part along every axis, and the other is along the softest direction.
        """
        cdef Py_ssize_t j, n = self.problem.n
        cdef double* move = self.split.work
        cdef double energy = 0, part
        if isnan(point.f):
            point.f = self.problem.value(point.x)
        random_direction(n, random, move)
        for j in range(n):
            part = dot(n, self.split.eigen.vectors + j * n, move)
            energy += self.split.eigen.values[j] * part * part
        multiply(n, self.lengths, move, move)
        if not self.has_curvature(point, move, energy):
            return False
        copy(n, self.split.column(0), move)
        return n == 1 or self.has_curvature(point, move, 1)

    cdef bint has_curvature(self, const Point* point, double* way, double curvature) noexcept nogil:
        cdef double t = STEADY_PROBE / self.in_steps(way)
        scale(self.problem.n, t, way, way)
        return fabs(self.even_part(point, way) / (t * t * curvature) - 1) < 1 / CLEARLY_REGULAR

    cdef double in_steps(self, const double* move) noexcept nogil:
        """The length of a move, in steps of the stencils."""
        cdef Py_ssize_t i
        cdef double length = 0
        for i in range(self.problem.n):
            length = max(length, fabs(move[i]) / self.steps[i])
        return length
