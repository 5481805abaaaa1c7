"""The Hessian, or its products, from the user or from differences of the gradient."""

cdef double COLUMN_TO_NOISE = 1e4  # a step should change its own entry of g by this many noises
cdef double STEP_GROWTH = 100  # the most by which a step that is too short is lengthened at a time
cdef int COLUMN_PASSES = 8
cdef double LONGEST_DIFFERENCE = 0.02  # a step's greatest share of its variable's unit or size
# A step that is a power of two gives round differences, which `lowest_bit` would take for a grid.
cdef double STEP_FACTOR = 1.2345678901
# A difference is off by about its step. The user's Hessian may miss it by this many times as much.
cdef double HESSIAN_MISMATCH = 100


cdef inline double lowest_bit(double value) noexcept nogil:
    """The value of the last bit that is set: the spacing of the coarsest binary grid it is on."""
    cdef uint64_t bits
    cdef double cleared
    value = fabs(value)
    memcpy(&bits, &value, sizeof(double))
    if not bits << 12:
        return value
    bits &= bits - 1
    memcpy(&cleared, &bits, sizeof(double))
    return value - cleared


cdef void random_direction(Py_ssize_t n, uint64_t* random, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = away_from_zero(random)


cdef class HessianEstimator:
    """Forward differences, with steps that grow until the differences are well above the noise.

    The user's Hessian takes their place wherever one difference confirms it.
    """

    cdef ReducedProblem problem
    cdef Partition blocks  # outside which the Hessian is zero
    cdef Arena arena
    cdef Point probe
    cdef double* column_steps  # infinite where a column is exact
    cdef double* spacing  # of the grid to which each entry of the gradient seems to be rounded
    cdef double* pending  # each column's next step; 0 if it has been taken, −1 if that failed
    cdef double step  # of a product, in the variables' units
    cdef bint exact  # whether there is a Hessian from the user, and the gradient bears it out

    def __cinit__(self, ReducedProblem problem not None, Partition blocks not None):
        self.problem, self.blocks, self.arena = problem, blocks, Arena()
        self.probe = self.arena.point(problem.n)
        self.column_steps, self.spacing = self.arena.take(problem.n), self.arena.take(problem.n)
        self.pending = self.arena.take(problem.n)

    cdef void choose_step(self, const Point* point, uint64_t* random) noexcept nogil:
        """Set `step` to the square root of the gradient's relative noise, and decide `exact`."""
        cdef Py_ssize_t n = self.problem.n
        cdef double noise = norm(n, self.problem.known_noise), size = norm(n, point.x) / sqrt(n)
        cdef double* image = self.spacing
        self.step = STEP_FACTOR * sqrt(self.problem.precision() * max(size, 1))
        if noise > 0:
            random_direction(n, random, self.pending)
            if self.difference(point, self.pending, max(self.step, 1e-4), image):
                self.step = max(self.step, min(sqrt(noise / norm(n, image)), LONGEST_DIFFERENCE))
        self.exact = self.problem.hessian is not None and self.confirm(point, random)

    cdef bint confirm(self, const Point* point, uint64_t* random) noexcept nogil:
        """Whether the user's Hessian agrees with a difference along a random direction."""
        cdef Py_ssize_t n = self.problem.n
        cdef double* given = self.column_steps
        cdef double* seen = self.spacing
        random_direction(n, random, self.pending)
        self.problem.place_hessian(point.x)
        if not self.problem.given_product(self.pending, given):
            return False
        if not self.difference(point, self.pending, self.step, seen):
            return False
        add(n, seen, -1, given, seen)
        cdef double allowed = min(HESSIAN_MISMATCH * self.step, LONGEST_DIFFERENCE)
        return max_abs(n, seen) < allowed * max_abs(n, given)

    cdef bint product(
        self, const Point* point, const double* v, double step, double* out
    ) noexcept nogil:
        """out = H v. A `step` above the usual asks for the mean over a step that long."""
        if self.exact and step <= self.step:
            self.problem.place_hessian(point.x)
            if self.problem.given_product(v, out):
                return True
        return self.difference(point, v, step, out)

    cdef bint difference(
        self, const Point* point, const double* v, double step, double* out
    ) noexcept nogil:
        """out = H v, by a step whose largest entry is `step`, backwards if need be."""
        cdef Py_ssize_t n = self.problem.n
        cdef double t = step / max_abs(n, v)
        for _ in range(2):
            add(n, point.x, t, v, self.probe.x)
            if self.problem.gradient(&self.probe):
                add(n, self.probe.g, -1, point.g, out)
                scale(n, 1 / t, out, out)
                return True
            t = -t
        return False

    cdef bint measure(self, Point* point, double* matrix) noexcept nogil:
        """Fill the matrix over `blocks`, in about a gradient for each column of the largest.

        It also sets `gradient_noise`.
        """
        cdef Py_ssize_t j, n = self.problem.n
        cdef double least = COLUMN_TO_NOISE * self.problem.precision()
        cdef int attempt
        fill(n, INFINITY, self.spacing)
        if self.exact and self.copy_given(point, matrix):
            return True
        fill(n, 0, self.column_steps)
        for j in range(n):
            self.pending[j] = max(self.step, least * fabs(point.x[j]))
        for attempt in range(COLUMN_PASSES):
            for j in range(self.blocks.height):
                if not self.column(point, j, matrix) and (not attempt or self.problem.halted()):
                    return False
            self.model_noise(point, matrix)
            if not self.lengthen(point, matrix):
                break
        for j in range(self.blocks.count):
            self.symmetrise(j, self.blocks.square(matrix, j))
            self.widen(j, self.blocks.square(matrix, j), point)
        return True

    cdef bint copy_given(self, const Point* point, double* matrix) noexcept nogil:
        cdef Py_ssize_t j
        self.problem.place_hessian(point.x)
        if self.blocks.count == 1 and not self.problem.given_matrix(matrix):
            return False
        for j in range(self.blocks.height if self.blocks.count > 1 else 0):
            self.blocks.indicate(j, self.probe.x)
            if not self.problem.given_product(self.probe.x, self.probe.g):
                return False
            self.blocks.set_column(matrix, j, self.probe.g)
        fill(self.problem.n, INFINITY, self.column_steps)
        self.model_noise(point, matrix)
        return True

    cdef bint column(self, const Point* point, Py_ssize_t j, double* matrix) noexcept nogil:
        """Take column j of every block where it is pending.

        It fails if g is not finite on either side.
        """
        cdef Py_ssize_t block, i, moved, size
        cdef const Py_ssize_t* rows
        cdef double step, change
        cdef double* out
        if not self.step_aside(point, j, 1):
            return True
        cdef bint finite = self.problem.gradient(&self.probe)
        if not finite:
            self.step_aside(point, j, -1)
            finite = self.problem.gradient(&self.probe)
        for block in range(self.blocks.count):
            size, rows = self.blocks.size(block), self.blocks.rows(block)
            if j >= size or self.pending[rows[j]] <= 0:
                continue
            moved, out = rows[j], self.blocks.square(matrix, block) + j * size
            self.pending[moved] = 0 if finite else -1
            if not finite:
                continue
            step = self.probe.x[moved] - point.x[moved]
            self.column_steps[moved] = fabs(step)
            for i in range(size):
                change = self.probe.g[rows[i]] - point.g[rows[i]]
                out[i] = change / step
                if change:
                    self.spacing[rows[i]] = min(self.spacing[rows[i]], lowest_bit(change))
        return finite

    cdef bint step_aside(self, const Point* point, Py_ssize_t j, double sign) noexcept nogil:
        """Put `probe` at those steps, each turned back by a bound. Say whether there is any."""
        cdef Py_ssize_t block, i
        cdef double step
        cdef bint any_pending = False
        copy(self.problem.n, point.x, self.probe.x)
        for block in range(self.blocks.count):
            i = self.blocks.rows(block)[min(j, self.blocks.size(block) - 1)]
            if j < self.blocks.size(block) and self.pending[i] > 0:
                step, any_pending = sign * self.pending[i], True
                if self.problem.clipped(i, point.x[i] + step) != point.x[i] + step:
                    step = -step
                self.probe.x[i] += step
        return any_pending

    cdef bint lengthen(self, const Point* point, double* matrix) noexcept nogil:
        """Ask for a longer step in each column that noise spoils; return whether there is one."""
        cdef Py_ssize_t j
        cdef double step, change, wanted, longest
        cdef bint any_pending = False
        self.blocks.diagonal(matrix, self.probe.g)
        for j in range(self.problem.n):
            step = self.column_steps[j]
            change = fabs(self.probe.g[j]) * step
            # Past a step of 1 / COLUMN_TO_NOISE, truncation would cost more than noise does.
            wanted = self.problem.gradient_noise[j] * clamp(0.1 / step, 30, COLUMN_TO_NOISE)
            longest = LONGEST_DIFFERENCE * max(1, fabs(point.x[j]), 1 / self.problem.unit[j])
            if self.pending[j] == 0 and change <= wanted and 2 * step < longest:
                step *= clamp(3 * wanted / change, 4, STEP_GROWTH) if change else STEP_GROWTH
                self.pending[j], any_pending = min(step, longest), True
        return any_pending

    cdef void model_noise(self, const Point* point, double* matrix) noexcept nogil:
        """The gradient's noise is at least ε |H| |x|, from rounding x, and half its `spacing`."""
        cdef Py_ssize_t i
        cdef double* noise = self.problem.gradient_noise
        self.blocks.spread(matrix, point.x, noise)
        for i in range(self.problem.n):
            noise[i] = max(
                0.5 * self.problem.precision() * (noise[i] + fabs(point.g[i])),
                0.5 * self.spacing[i] if self.spacing[i] < INFINITY else 0,
                self.problem.known_noise[i],
            )

    cdef void symmetrise(self, Py_ssize_t block, double* square) noexcept nogil:
        """Average each pair of mirrored entries, with more weight on the less noisy one."""
        cdef Py_ssize_t i, j, n = self.blocks.size(block)
        cdef double* errors = self.probe.g
        cdef double weight
        self.blocks.gather(block, self.problem.gradient_noise, errors)
        self.blocks.gather(block, self.column_steps, self.probe.x)
        multiply(n, errors, self.probe.x, errors)
        for j in range(n):
            for i in range(j + 1, n):
                weight = errors[j] / (errors[i] + errors[j]) if errors[i] + errors[j] > 0 else 0.5
                square[i + j * n] = square[j + i * n] = (
                    weight * square[i + j * n] + (1 - weight) * square[j + i * n]
                )

    cdef void widen(self, Py_ssize_t block, double* square, Point* point) noexcept nogil:
        """A variable that needed a long step has had too small a unit."""
        cdef Py_ssize_t i, j, n = self.blocks.size(block)
        cdef const Py_ssize_t* rows = self.blocks.rows(block)
        cdef double factor
        for j in range(n):
            if self.column_steps[rows[j]] >= 2 * LONGEST_DIFFERENCE:
                factor = power_of_two(self.column_steps[rows[j]] / LONGEST_DIFFERENCE)
                self.problem.widen(rows[j], factor, point)
                self.column_steps[rows[j]] /= factor
                for i in range(n):
                    square[i + j * n] *= factor
                    square[j + i * n] *= factor
