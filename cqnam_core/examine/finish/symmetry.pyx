"""The equation G(z + hd) + G(z − hd) = 0, whose root is near the centre of a flat minimum.

At the minimiser of z⁴ the slope is below rounding. A distance h away it is large, accurate,
and odd about the minimiser. This equation's Jacobian is of order h² and regular. It is the CQNAM
paper's (10), freed from the coordinate axes and from a straight valley.
"""

cdef int ROOT_ITERATIONS = 30
cdef double ROOT_ACCURACY = 1e-4  # sides are settled to this share of the last residual
cdef double LONGEST_MOVE = 0.2  # of one iteration, as a share of h
cdef double FARTHEST_ROOT = 0.7  # from the origin, likewise
cdef double SINGULAR = 1e-9  # eigenvalues below this share of the largest are not inverted
# The valley's estimate of the noise is an upper bound. Iterations aim at this share of it, and stop
# earlier if the residual no longer falls.
cdef double NOISE_AIM = 0.03


cdef class Symmetry:
    """Broyden's method on that equation, for the valley's two sides."""

    cdef ReducedProblem problem
    cdef Split split
    cdef Valley valley
    cdef Arena arena
    cdef Point probe
    cdef double h  # the sides' distance from their midpoint
    cdef double* position  # the midpoint's flat coordinates
    cdef double* root
    cdef double* inverse  # of the Jacobian
    cdef double* residual
    cdef double* change
    cdef double* move
    cdef double* work
    cdef double signal  # half the difference of the sides' slopes
    cdef double softest  # the Jacobian's least eigenvalue, in magnitude
    cdef double noise  # in the residual
    cdef double resolution  # of the flat coordinates, in floating point

    def __cinit__(self, Valley valley not None):
        cdef Py_ssize_t k = valley.split.capacity
        self.problem, self.split, self.valley = valley.problem, valley.split, valley
        self.arena = Arena()
        self.probe = self.arena.point(valley.problem.n)
        self.inverse = self.arena.take(k * k)
        self.position, self.root = self.arena.take(k), self.arena.take(k)
        self.residual, self.change = self.arena.take(k), self.arena.take(k)
        self.move, self.work = self.arena.take(k), self.arena.take(k)

    cdef void begin(self, double h) noexcept nogil:
        """Take over sides that are at ± h d from the origin."""
        cdef Py_ssize_t k = self.valley.count
        cdef double size = self.split.spread(self.valley.first, k, self.valley.origin.x)
        self.h, self.noise = h, NOISE_AIM * (
            self.valley.slope_noise + NOISE_AIM * self.valley.noise_at(h)
        )
        self.resolution = self.problem.precision() * max(2 * size, 4)
        fill(k, 0, self.position)
        self.evaluate(INFINITY, False)

    cdef bint differentiate(self) noexcept nogil:
        """Leave the Jacobian's eigenpairs in the split's eigensolver, the largest first.

        Each column is a forward difference on both sides, whose leading errors cancel.
        """
        cdef Py_ssize_t i, j, n = self.problem.n, k = self.valley.count
        cdef double* matrix = self.split.eigen.matrix
        cdef const double* columns = self.split.column(self.valley.first)
        cdef double share = clamp(sqrt(self.valley.noise_at(self.h) / self.signal) * 10, 1e-3, 0.1)
        cdef double step = max(share * self.h / sqrt(k), 100 * self.resolution)
        cdef double tolerance = max(ROOT_ACCURACY * self.signal * step / self.h, self.noise)
        cdef int side
        if not self.evaluate(tolerance, False):
            return False
        for j in range(k):
            scale(k, -1, self.residual, matrix + j * k)
            for side in range(2):
                add(n, self.valley.sides[side].x, step, columns + j * n, self.probe.x)
                if not self.valley.visit(&self.probe, side, tolerance, 0, NULL):
                    return False
                self.valley.slopes(&self.probe, self.work)
                axpy(k, 1, self.work, matrix + j * k)
        for j in range(k):
            for i in range(j, k):
                matrix[i + j * k] = (matrix[i + j * k] + matrix[j + i * k]) / (2 * step)
        if not self.split.eigen.decompose(k):
            return False
        self.split.eigen.sort_by_magnitude()
        return self.split.eigen.values[0] != 0

    cdef void invert(self) noexcept nogil:
        """Form the Jacobian's inverse from those eigenpairs."""
        cdef Py_ssize_t j, k = self.valley.count, rank = self.split.eigen.rank(SINGULAR)
        cdef double* values = self.split.eigen.values
        cdef double* vectors = self.split.eigen.vectors
        cdef double* scaled = self.split.eigen.matrix
        for j in range(rank):
            scale(k, 1 / values[j], vectors + j * k, scaled + j * k)
        gemm(False, True, k, k, rank, scaled, vectors, self.inverse)
        self.softest = fabs(values[rank - 1])

    cdef bint move_to(self, double h) noexcept nogil:
        """Take over sides that have moved along d to ± h, and keep the Jacobian."""
        cdef double old_h = self.h, old_signal = self.signal
        self.begin(h)
        return self.scale_jacobian(old_h, old_signal) and self.evaluate(
            max(ROOT_ACCURACY * ROOT_ACCURACY * self.signal, self.noise), False
        )

    cdef bint halve(self, const double* centre) noexcept nogil:
        """Halve h, heading for the given centre."""
        cdef Py_ssize_t k = self.valley.count
        cdef double before = self.signal
        add(k, self.position, -1, centre, self.position)
        add(k, centre, 0.25, self.position, self.position)
        self.valley.rescale(0.5, self.position)
        self.h /= 2
        if not self.evaluate(max(ROOT_ACCURACY * ROOT_ACCURACY * self.signal, self.noise), True):
            return False
        return self.scale_jacobian(2 * self.h, before)

    cdef bint solve(self) noexcept nogil:
        """Find `root`, as accurately as noise allows. The sides end within a last step of it."""
        cdef Py_ssize_t k = self.valley.count
        cdef double size, least = INFINITY, tolerance = INFINITY
        cdef double needed = max(self.noise, self.softest * self.resolution)
        cdef int idle = 0
        for _ in range(ROOT_ITERATIONS):
            combine(k, k, self.inverse, self.residual, self.move)
            size = norm(k, self.move)
            if size < least:
                add(k, self.position, -1, self.move, self.root)
            if size <= self.resolution or norm(k, self.residual) <= self.noise:
                if tolerance <= needed:
                    return True
                tolerance, least = needed, INFINITY  # confirm it with the sides fully settled
                if not self.evaluate(tolerance, False):
                    return False
                continue
            idle, least = 0 if size < 0.5 * least else idle + 1, min(size, least)
            if idle and norm(k, self.residual) <= SIGNIFICANT * self.valley.noise_at(self.h) or (
                idle > 2 and least <= 1e-8 * self.h
            ):
                self.noise = max(self.noise, norm(k, self.residual))
                return True
            if idle > 4 + k // 4 or norm(k, self.position) > FARTHEST_ROOT * self.h:
                return False

            scale(k, -min(1, LONGEST_MOVE * self.h / size), self.move, self.move)
            axpy(k, 1, self.move, self.position)
            self.valley.shift(&self.valley.sides[0], 1, self.move)
            self.valley.shift(&self.valley.sides[1], 1, self.move)
            copy(k, self.residual, self.change)
            tolerance = ROOT_ACCURACY * min(norm(k, self.residual), self.softest * size)
            tolerance = max(tolerance, needed)
            if not self.evaluate(tolerance, True):
                return False
            add(k, self.residual, -1, self.change, self.change)
            if norm(k, self.change) > SIGNIFICANT * self.valley.noise_at(self.h):
                self.broyden()
        return False

    cdef bint scale_jacobian(self, double h, double signal) noexcept nogil:
        """Carry the Jacobian over from that h and signal. It is proportional to signal / h."""
        cdef double ratio = (self.signal / signal) * (h / self.h)
        scale(self.valley.count * self.valley.count, 1 / ratio, self.inverse, self.inverse)
        self.softest *= ratio
        return 0 < ratio < INFINITY

    cdef bint evaluate(self, double tolerance, bint moved) noexcept nogil:
        """Settle both sides, and set `residual` and `signal`."""
        cdef Py_ssize_t k = self.valley.count
        cdef int side
        for side in range(2 if tolerance < INFINITY else 0):
            if moved and not self.problem.gradient(&self.valley.sides[side]):
                return False
            if not self.valley.settle(&self.valley.sides[side], side, tolerance, 0, NULL):
                return False
        self.valley.slopes(&self.valley.sides[0], self.residual)
        self.valley.slopes(&self.valley.sides[1], self.work)
        axpy(k, 1, self.work, self.residual)
        add(k, self.residual, -2, self.work, self.work)
        self.signal = norm(k, self.work) / 2
        return True

    cdef void broyden(self) noexcept nogil:
        """Make the inverse take `change` to `move`, by Broyden's first update (1965)."""
        cdef Py_ssize_t j, k = self.valley.count
        combine(k, k, self.inverse, self.change, self.work)
        cdef double overlap = dot(k, self.move, self.work)
        if not fabs(overlap) > 1e-3 * norm(k, self.move) * norm(k, self.work):
            return
        add(k, self.move, -1, self.work, self.work)
        project(k, k, self.inverse, self.move, self.change)
        for j in range(k):
            axpy(k, self.change[j] / overlap, self.work, self.inverse + j * k)
