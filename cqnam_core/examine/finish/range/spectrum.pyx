"""Splitting a Hessian that has been measured whole, block by block.

A small eigenvalue proves nothing, since units can make any eigenvalue small. What marks a
degenerate direction in any units is that its curvature changes within a few Newton steps. So a
direction joins the range only if a probe of that length finds the curvature unchanged.
"""

# The matrix is scaled half way to a unit diagonal before it is decomposed, and entries below this
# share of the largest no further. That resolves a variable in poor units. Going all the way would
# mix a variable that is flat by itself with the stiff ones.
cdef double EQUILIBRATED = 1e-6
cdef double EIGENVALUE_ERRORS = 3  # an eigenvalue within this many errors of zero is in doubt
cdef double CURVATURE_CHANGE = 0.25  # so is one that changes by this share over the probe
# The probe is this many Newton steps long, and this many steps of the differences if that is not
# FAR. It is also NOISE_MARGIN times the Newton step that noise alone would give.
cdef double PROBE_STEPS = 30
# Beside a direction that noise hides, one that is softer than this share of the stiffest may owe
# its curvature to the distance left along the other, which no Newton step shows. Its probe is FAR.
cdef double SUSPECT_CURVATURE = 1e-5


cdef class Spectrum:
    cdef ReducedProblem problem
    cdef HessianEstimator estimator
    cdef Split split
    cdef Partition blocks
    cdef Arena arena
    cdef Point probe
    cdef double* amplitudes  # of the probe along each column; 0 for one that is in doubt
    cdef double* values  # the eigenvalue of each column
    cdef double* diagonal
    cdef double* balance  # by which each variable is scaled before the decomposition
    cdef double* steps  # the step of the differences along each column, in multiples of it
    cdef double* move
    cdef double* response

    def __cinit__(self, HessianEstimator estimator not None, Split split not None):
        cdef Py_ssize_t n = split.n
        self.problem, self.estimator, self.split = estimator.problem, estimator, split
        self.blocks, self.arena = split.blocks, Arena()
        self.probe = self.arena.point(n)
        self.amplitudes, self.move = self.arena.take(n), self.arena.take(n)
        self.response, self.diagonal = self.arena.take(n), self.arena.take(n)
        self.steps, self.values = self.arena.take(n), self.arena.take(n)
        self.balance = self.arena.take(n)

    cdef bint measure(self, Point* point) noexcept nogil:
        """Fill the split with all n eigenvectors, as stiff directions of curvature |λ|."""
        cdef Py_ssize_t i, n = self.problem.n
        cdef double* matrix = self.split.spare
        if not self.estimator.measure(point, matrix):
            return False
        cdef double stiffest = max(self.blocks.largest(matrix), 1e-290)
        self.blocks.diagonal(matrix, self.diagonal)
        for i in range(n):
            self.diagonal[i] = fabs(self.diagonal[i])
            self.balance[i] = 1 / sqrt(stiffest * sqrt(self.diagonal[i] / stiffest + EQUILIBRATED))
        self.split.count, self.split.flat, self.split.idle_limit = n, 0, 2
        self.split.stiffest, self.split.flat_curvature = stiffest, INFINITY
        self.split.indefinite = False
        fill(n, 0, self.split.downhill)
        for i in range(self.blocks.count):
            if not self.decompose(i, self.blocks.square(matrix, i)):
                return False
        return True

    cdef bint decompose(self, Py_ssize_t block, const double* square) noexcept nogil:
        """Each |λ| is raised to its own error, so that the model gives a Newton step downhill."""
        cdef Py_ssize_t i, j, n = self.blocks.size(block), height = self.blocks.height
        cdef Py_ssize_t first = self.blocks.starts[block]
        cdef const Py_ssize_t* rows = self.blocks.rows(block)
        cdef double* values = self.values + first
        cdef double* balance = self.move
        cdef double* w
        cdef double step, error, curvature
        self.blocks.gather(block, self.balance, balance)
        for j in range(n):
            for i in range(j, n):
                self.split.eigen.matrix[i + j * n] = square[i + j * n] * balance[i] * balance[j]
        if not self.split.eigen.decompose(n):
            return False
        copy(n, self.split.eigen.values, values)

        cdef double rounding = DBL_EPSILON * sqrt(n) * max(fabs(values[0]), values[n - 1], 1)
        for j in range(n):
            w, self.split.home[first + j] = self.split.column(first + j), block
            multiply(n, balance, self.split.eigen.vectors + j * n, w)
            fill(height - n, 0, w + n)
            for i in range(n):
                self.response[i] = w[i] / self.estimator.column_steps[rows[i]]
            step = 1 / norm(n, self.response)
            error = self.split.spread(first + j, 1, self.problem.gradient_noise) / step
            error = EIGENVALUE_ERRORS * (rounding + error)
            curvature = max(fabs(values[j]), error)
            self.steps[first + j] = sqrt(curvature) * (step if step < INFINITY else 0)
            self.amplitudes[first + j] = values[j] > error
            scale(n, 1 / sqrt(curvature), w, w)
            if j == 0:
                self.split.flat_curvature = min(self.split.flat_curvature, 1 / norm(n, w) ** 2)
                if values[0] < -error:
                    self.split.indefinite, self.split.downhill[first] = True, 1
        return True

    cdef void screen(self, Point* point, uint64_t* random) noexcept nogil:
        """Move the directions whose curvature is in doubt to the kernel, in two gradients.

        One probe tests all directions at once. Its amplitudes grow as λ^(1/4): enough that a stiff
        direction's response exceeds what a curved valley adds to it from the soft ones, and not so
        much that the errors of the stiff ones exceed the response of the soft.
        """
        cdef Py_ssize_t j, n = self.problem.n
        cdef double amplitude = 0, least, far
        cdef Py_ssize_t softer = -1  # the last column with an amplitude
        cdef bint doubt = False
        self.split.project(0, n, point.g, self.response)
        for j in range(n):
            if self.amplitudes[j]:
                least = 0
                if softer >= 0 and self.split.home[softer] == self.split.home[j]:
                    least = amplitude * sqrt(sqrt(self.values[j] / self.values[softer]))
                far = FAR / max_abs(self.blocks.height, self.split.column(j))
                if (far / FAR) ** 2 < SUSPECT_CURVATURE * self.split.stiffest and (
                    not self.amplitudes[self.blocks.starts[self.split.home[j]]]
                ):
                    least = max(least, far)
                amplitude = max(
                    least, clamp(far, 3 * self.steps[j], PROBE_STEPS * self.steps[j]),
                    PROBE_STEPS * fabs(self.response[j]),
                    NOISE_MARGIN * self.split.spread(j, 1, self.problem.gradient_noise),
                )
                self.amplitudes[j], softer = copysign(amplitude, away_from_zero(random)), j
        if amplitude:
            self.split.combine(0, n, self.amplitudes, self.move)
            if not self.respond(point):
                fill(n, 0, self.amplitudes)
        for j in range(n):
            amplitude = self.amplitudes[j]
            if not fabs(self.response[j] - amplitude) < CURVATURE_CHANGE * fabs(amplitude):
                self.amplitudes[j], doubt = 0, True
        if doubt:
            self.equalise_units(point)
            self.gather_doubtful()

    cdef double trusted_step(self, const Point* point) noexcept nogil:
        """Leave in `move` H⁻¹g, in the directions not in doubt, and return the decrement."""
        cdef Py_ssize_t n = self.problem.n
        self.split.project(0, n, point.g, self.response)
        multiply(n, self.amplitudes, self.response, self.response)
        self.split.combine(0, n, self.response, self.move)
        return norm(n, self.response)

    cdef void newton_step(self, Point* point) noexcept nogil:
        """Take that step, if it lowers the decrement."""
        cdef Py_ssize_t n = self.problem.n
        cdef double before = self.trusted_step(point)
        if not before > 0:
            return
        add(n, point.x, -1, self.move, self.probe.x)
        if self.problem.gradient(&self.probe) and self.trusted_step(&self.probe) < before:
            swap_points(point, &self.probe)

    cdef bint respond(self, const Point* point) noexcept nogil:
        """Leave in `response` the odd part of the gradient at ± `move`, in the basis.

        If the gradient is not finite on one side, the difference is one-sided.
        """
        cdef Py_ssize_t n = self.problem.n
        cdef double* odd = self.split.spare
        add(n, point.x, 1, self.move, self.probe.x)
        cdef int sides = self.problem.gradient(&self.probe)
        copy(n, self.probe.g if sides else point.g, odd)
        add(n, point.x, -1, self.move, self.probe.x)
        cdef bint finite = self.problem.gradient(&self.probe)
        add(n, odd, -1, self.probe.g if finite else point.g, odd)
        sides += finite
        scale(n, 1.0 / max(sides, 1), odd, odd)
        self.split.project(0, n, odd, self.response)
        return sides > 0

    cdef void equalise_units(self, Point* point) noexcept nogil:
        """Choose units in which all stiff variables are equally stiff.

        A variable is stiff if trusted directions make up most of its own curvature. That tells
        its scale far better than the path of the run does.
        """
        cdef Py_ssize_t i, j, n = self.problem.n, stiff = 0
        cdef const Py_ssize_t* rows
        cdef double* trusted = self.move
        cdef double* factors = self.response
        cdef double* w
        cdef double mean = 0, change, stiffest = 0
        fill(n, 0, trusted)
        for j in range(n):
            w, rows = self.split.column(j), self.blocks.rows(self.split.home[j])
            for i in range(self.blocks.size(self.split.home[j]) if self.amplitudes[j] else 0):
                trusted[rows[i]] += (self.values[j] * w[i] / self.balance[rows[i]] ** 2) ** 2
        for i in range(n):
            change = self.diagonal[i] * self.estimator.column_steps[i]
            if not change > SIGNIFICANT * self.problem.gradient_noise[i]:  # it is only noise
                trusted[i] = 0
            trusted[i] = trusted[i] > 0.5 * self.diagonal[i] > 0
            if trusted[i]:
                mean, stiff = mean + log(self.diagonal[i]), stiff + 1
        if not stiff:
            return
        mean = exp(mean / stiff)
        for i in range(n):
            factors[i] = power_of_two(sqrt(2 * mean / self.diagonal[i])) if trusted[i] else 1
            stiffest = max(stiffest, self.diagonal[i] * factors[i] * factors[i])
            self.problem.widen(i, factors[i], point)
        for j in range(n):
            w, rows = self.split.column(j), self.blocks.rows(self.split.home[j])
            for i in range(self.blocks.size(self.split.home[j])):
                w[i] /= factors[rows[i]]
        self.split.stiffest = stiffest

    cdef void gather_doubtful(self) noexcept nogil:
        """Bring the columns in doubt to the front, in order, and make them orthonormal."""
        cdef Py_ssize_t j
        for j in range(self.problem.n):
            self.split.ranks[j] = self.amplitudes[j] != 0
            self.split.flat += self.amplitudes[j] == 0
        self.split.sort(0, self.problem.n, self.split.downhill)
        self.split.orthonormalise_flat()
