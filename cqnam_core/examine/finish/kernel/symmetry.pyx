"""The equation G(z + hd) + G(z − hd) = 0, whose root is near the centre of a flat minimum.

At the minimiser of z⁴ the slope is below rounding. A distance h away it is large, accurate,
and odd about the minimiser. This equation's Jacobian is of order h² and regular. It is the CQNAM
paper's (10), freed from the coordinate axes and from a straight valley.
"""

cdef int ROOT_ITERATIONS = 30
cdef double ROOT_ACCURACY = 1e-4  # sides are settled to this share of the last residual
cdef double LONGEST_MOVE = 0.2  # of one iteration, as a share of h
cdef double FARTHEST_ROOT = 0.7  # from the origin, as a share of the first h
cdef double SINGULAR = 1e-9  # eigenvalues below this share of the largest are not inverted
# A block is measured against its own largest eigenvalue, or this share of all blocks' if more.
cdef double ACROSS_BLOCKS = 1e-3
# The valley's estimate of the noise is an upper bound. Iterations aim at this share of it, and stop
# earlier if the residual no longer falls.
cdef double NOISE_AIM = 0.03


cdef class Symmetry:
    """Broyden's method on that equation, for the valley's two sides.

    Flat columns of different blocks do not act on each other, so its matrices are block-diagonal
    over the split's `groups`.
    """

    cdef ReducedProblem problem
    cdef Split split
    cdef Valley valley
    cdef Arena arena
    cdef Point probe
    cdef double h  # the sides' distance from their midpoint
    cdef double farthest_root
    cdef double* position  # the midpoint's flat coordinates
    cdef double* root
    cdef double* matrix  # the Jacobian, then its eigenvectors, then its inverse
    cdef double* values  # its eigenvalues, the largest of each block first
    cdef double* residual
    cdef double* change
    cdef double* move
    cdef double* work
    cdef double signal  # half the difference of the sides' slopes
    cdef double softest, stiffest  # the Jacobian's extreme eigenvalues, in magnitude
    cdef double noise  # in the residual
    cdef double resolution  # of the flat coordinates, in floating point

    def __cinit__(self, Valley valley not None):
        cdef Py_ssize_t k = valley.problem.n
        self.problem, self.split, self.valley = valley.problem, valley.split, valley
        self.arena = Arena()
        self.probe = self.arena.point(valley.problem.n)
        self.values = self.arena.take(k)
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
        self.farthest_root = FARTHEST_ROOT * h
        fill(k, 0, self.position)
        self.evaluate(INFINITY, False)

    cdef bint differentiate(self) noexcept nogil:
        """Find the Jacobian's eigenpairs.

        Each column is a forward difference on both sides, whose leading errors cancel.
        """
        cdef Py_ssize_t j, k = self.valley.count
        cdef double share = clamp(sqrt(self.valley.noise_at(self.h) / self.signal) * 10, 1e-3, 0.1)
        cdef double step = max(share * self.h / sqrt(k), 100 * self.resolution)
        cdef double tolerance = max(ROOT_ACCURACY * self.signal * step / self.h, self.noise)
        cdef int side
        if not self.evaluate(tolerance, False):
            return False
        self.split.group(self.valley.first, k)
        self.matrix = self.split.jacobian
        for j in range(self.split.groups.height):
            self.split.groups.indicate(j, self.move)
            scale(k, -1, self.residual, self.change)
            for side in range(2):
                copy(self.problem.n, self.valley.sides[side].x, self.probe.x)
                self.valley.shift(&self.probe, step, self.move)
                if not self.valley.visit(&self.probe, side, tolerance, 0, NULL):
                    return False
                self.valley.slopes(&self.probe, self.work)
                axpy(k, 1, self.work, self.change)
            scale(k, 1 / step, self.change, self.change)
            self.split.groups.set_column(self.matrix, j, self.change)
        if not self.split.groups.decompose(self.matrix, self.values, self.split.eigen):
            return False
        self.stiffest = max_abs(k, self.values)
        return self.stiffest > 0

    cdef Py_ssize_t count_strong(self, double share) noexcept nogil:
        """Count the eigenvalues above this share of the largest, and rank the others after them."""
        cdef Py_ssize_t group, j, strong = 0
        cdef const Py_ssize_t* columns
        cdef double largest
        for group in range(self.split.groups.count):
            columns = self.split.groups.rows(group)
            largest = max(fabs(self.values[columns[0]]), ACROSS_BLOCKS * self.stiffest)
            for j in range(self.split.groups.size(group)):
                self.split.ranks[columns[j]] = not fabs(self.values[columns[j]]) > share * largest
                strong += not self.split.ranks[columns[j]]
        return strong

    cdef void invert(self) noexcept nogil:
        """Form the Jacobian's inverse from those eigenpairs."""
        cdef Py_ssize_t j
        self.softest = self.stiffest
        for j in range(self.valley.count):
            self.work[j] = 0
            if fabs(self.values[j]) > SINGULAR * self.stiffest:
                self.work[j] = 1 / self.values[j]
                self.softest = min(self.softest, fabs(self.values[j]))
        self.split.groups.recompose(self.matrix, self.work, self.split.eigen)

    cdef bint move_to(self, double h) noexcept nogil:
        """Take over sides that have moved along d to ± h, and keep the Jacobian."""
        cdef double old_h = self.h, old_signal = self.signal
        self.begin(h)
        return self.scale_jacobian(old_h, old_signal) and self.evaluate(
            max(ROOT_ACCURACY * ROOT_ACCURACY * self.signal, self.noise), False
        )

    cdef bint shrink(self, double ratio, const double* centre) noexcept nogil:
        """Multiply h by this ratio, heading for the given centre."""
        cdef Py_ssize_t k = self.valley.count
        cdef double before = self.signal
        add(k, self.position, -1, centre, self.position)
        add(k, centre, ratio * ratio, self.position, self.position)
        self.valley.rescale(ratio, self.position)
        self.h *= ratio
        if self.problem.derived:  # the error of differences falls with the values
            self.noise = max(self.noise * ratio * ratio, NOISE_AIM * self.valley.slope_noise)
        if not self.evaluate(max(ROOT_ACCURACY * ROOT_ACCURACY * self.signal, self.noise), True):
            return False
        return self.scale_jacobian(self.h / ratio, before)

    cdef bint solve(self) noexcept nogil:
        """Find `root`, as accurately as noise allows. The sides end within a last step of it."""
        cdef Py_ssize_t k = self.valley.count
        cdef double size, least = INFINITY, tolerance = INFINITY
        cdef double needed = max(self.noise, self.softest * self.resolution)
        cdef Py_ssize_t idle = 0, patience = 4 + self.split.groups.height // 4
        for _ in range(ROOT_ITERATIONS):
            self.split.groups.multiply(self.matrix, False, self.residual, self.move)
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
            if idle > patience or norm(k, self.position) > self.farthest_root:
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
            self.broyden()
        return False

    cdef double root_noise(self, Py_ssize_t group) noexcept nogil:
        """The error that noise causes in one block's part of the root."""
        cdef Py_ssize_t size = self.split.groups.size(group)
        cdef double softest = fabs(self.values[self.split.groups.rows(group)[size - 1]])
        return (self.noise / max(softest, self.softest) + self.resolution) * sqrt(
            <double>size / self.valley.count
        )

    cdef bint scale_jacobian(self, double h, double signal) noexcept nogil:
        """Carry the Jacobian over from that h and signal. It is proportional to signal / h."""
        cdef double ratio = (self.signal / signal) * (h / self.h)
        self.split.groups.scale(self.matrix, 1 / ratio)
        scale(self.valley.count, ratio, self.values, self.values)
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
        """Make the inverse take `change` to `move`, in each block where that is more than noise."""
        cdef Py_ssize_t group
        cdef double noise = SIGNIFICANT * self.valley.noise_at(self.h) / sqrt(self.valley.count)
        for group in range(self.split.groups.count):
            if self.split.groups.norm(group, self.change) > noise * sqrt(
                self.split.groups.size(group)
            ):
                self.split.groups.broyden(group, self.matrix, self.move, self.change)
