"""Splitting a dense Hessian.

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


cdef class Spectrum:
    cdef ReducedProblem problem
    cdef HessianEstimator estimator
    cdef Split split
    cdef Arena arena
    cdef Point probe
    cdef double* amplitudes  # of the probe along each column; 0 for one that is in doubt
    cdef double* diagonal
    cdef double* steps  # the step of the differences along each column, in multiples of it
    cdef double* move
    cdef double* response

    def __cinit__(self, HessianEstimator estimator not None, Split split not None):
        cdef Py_ssize_t n = split.n
        self.problem, self.estimator, self.split = estimator.problem, estimator, split
        self.arena = Arena()
        self.probe = self.arena.point(n)
        self.amplitudes, self.move = self.arena.take(n), self.arena.take(n)
        self.response, self.diagonal = self.arena.take(n), self.arena.take(n)
        self.steps = self.arena.take(n)

    cdef bint measure(self, Point* point) noexcept nogil:
        """Fill the split with all n eigenvectors, as stiff directions of curvature |λ|.

        Each |λ| is raised to its own error, so that the model gives a Newton step downhill.
        """
        cdef Py_ssize_t i, j, n = self.problem.n
        cdef double* matrix = self.split.eigen.matrix
        cdef double* values = self.split.eigen.values
        cdef double* balance = self.move
        cdef double* w
        cdef double step, error, curvature
        if not self.estimator.measure(point, matrix):
            return False
        self.split.stiffest = max(max_abs(n * n, matrix), 1e-290)
        for i in range(n):
            self.diagonal[i] = fabs(matrix[i * (n + 1)])
            balance[i] = self.balance(i)
        for j in range(n):
            for i in range(j, n):
                matrix[i + j * n] *= balance[i] * balance[j]
        if not self.split.eigen.decompose(n):
            return False

        cdef double rounding = DBL_EPSILON * sqrt(n) * max(fabs(values[0]), values[n - 1], 1)
        self.split.count, self.split.flat, self.split.idle_limit = n, 0, 2
        for j in range(n):
            w = self.split.column(j)
            multiply(n, balance, self.split.eigen.vectors + j * n, w)
            for i in range(n):
                self.response[i] = w[i] / self.estimator.column_steps[i]
            step = 1 / norm(n, self.response)
            error = self.split.spread(j, 1, self.problem.gradient_noise) / step
            error = EIGENVALUE_ERRORS * (rounding + error)
            curvature = max(fabs(values[j]), error)
            self.steps[j] = sqrt(curvature) * (step if step < INFINITY else 0)
            self.amplitudes[j] = values[j] > error
            scale(n, 1 / sqrt(curvature), w, w)
            if j == 0:
                self.split.indefinite = values[0] < -error
        self.split.flat_curvature = 1 / norm(n, self.split.column(0)) ** 2
        return True

    cdef double balance(self, Py_ssize_t i) noexcept nogil:
        cdef double stiffest = self.split.stiffest
        return pow(self.diagonal[i] / stiffest + EQUILIBRATED, -0.25) / sqrt(stiffest)

    cdef void screen(self, Point* point, uint64_t* random) noexcept nogil:
        """Move the directions whose curvature is in doubt to the kernel, in three gradients.

        One probe tests all directions at once. Its amplitudes grow as λ^(1/4): enough that a stiff
        direction's response exceeds what a curved valley adds to it from the soft ones, and not so
        much that the errors of the stiff ones exceed the response of the soft.
        """
        cdef Py_ssize_t j, n = self.problem.n
        cdef double amplitude = 0
        cdef const double* values = self.split.eigen.values
        cdef Py_ssize_t softer = 0
        cdef bint doubt = False
        self.newton_step(point)
        project(n, n, self.split.basis, point.g, self.response)
        for j in range(n):
            if self.amplitudes[j]:
                amplitude = max(
                    amplitude * pow(values[j] / values[softer], 0.25) if amplitude else 0,
                    clamp(FAR / max_abs(n, self.split.column(j)), 3 * self.steps[j],
                          PROBE_STEPS * self.steps[j]),
                    PROBE_STEPS * fabs(self.response[j]),
                    NOISE_MARGIN * self.split.spread(j, 1, self.problem.gradient_noise),
                )
                self.amplitudes[j], softer = copysign(amplitude, away_from_zero(random)), j
        if amplitude:
            combine(n, n, self.split.basis, self.amplitudes, self.move)
            if not self.respond(point):
                fill(n, 0, self.amplitudes)
        for j in range(n):
            amplitude = self.amplitudes[j]
            if not fabs(self.response[j] - amplitude) < CURVATURE_CHANGE * fabs(amplitude):
                self.amplitudes[j], doubt = 0, True
        if doubt:
            self.equalise_units(point)
            self.gather_doubtful()

    cdef void newton_step(self, Point* point) noexcept nogil:
        """Take one step in the directions not in doubt, if that lowers their gradient."""
        cdef Py_ssize_t n = self.problem.n
        project(n, n, self.split.basis, point.g, self.response)
        multiply(n, self.amplitudes, self.response, self.response)
        cdef double before = norm(n, self.response)
        if not before > 0:
            return
        combine(n, n, self.split.basis, self.response, self.move)
        add(n, point.x, -1, self.move, self.probe.x)
        if self.problem.gradient(&self.probe):
            project(n, n, self.split.basis, self.probe.g, self.response)
            multiply(n, self.amplitudes, self.response, self.response)
            if norm(n, self.response) < before:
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
        project(n, n, self.split.basis, odd, self.response)
        return sides > 0

    cdef void equalise_units(self, Point* point) noexcept nogil:
        """Choose units in which all stiff variables are equally stiff.

        A variable is stiff if trusted directions make up most of its own curvature. That tells
        its scale far better than the path of the run does.
        """
        cdef Py_ssize_t i, j, n = self.problem.n, stiff = 0
        cdef double* trusted = self.move
        cdef double* basis = self.split.basis
        cdef double mean = 0, change, factor, stiffest = 0
        fill(n, 0, trusted)
        for j in range(n):
            for i in range(n if self.amplitudes[j] else 0):
                trusted[i] += self.split.eigen.values[j] * self.split.eigen.vectors[i + j * n] ** 2
        for i in range(n):
            trusted[i] /= self.balance(i) ** 2
            change = self.diagonal[i] * self.estimator.column_steps[i]
            if not change > SIGNIFICANT * self.problem.gradient_noise[i]:  # it is only noise
                trusted[i] = 0
            trusted[i] = trusted[i] > 0.5 * self.diagonal[i] > 0
            if trusted[i]:
                mean, stiff = mean + log(self.diagonal[i]), stiff + 1
        if not stiff:
            return
        for i in range(n):
            factor = sqrt(2 * exp(mean / stiff) / self.diagonal[i])
            factor = power_of_two(factor) if trusted[i] else 1
            stiffest = max(stiffest, self.diagonal[i] * factor * factor)
            if factor != 1:
                self.problem.widen(i, factor, point)
                for j in range(n):
                    basis[i + j * n] /= factor
        self.split.stiffest = stiffest

    cdef void gather_doubtful(self) noexcept nogil:
        """Bring the columns in doubt to the front, in order, and make them orthonormal."""
        cdef Py_ssize_t j, n = self.problem.n, flat = 0
        for j in range(n):
            if not self.amplitudes[j]:
                copy(n, self.split.column(j), self.move)
                copy(n, self.split.column(flat), self.split.column(j))
                copy(n, self.move, self.split.column(flat))
                flat += 1
        self.split.flat = flat
        orthonormalise_columns(n, flat, self.split.basis, self.split.work)
