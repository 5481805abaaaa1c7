"""The finish of a least-squares problem whose minimum is regular.

The Hessian is JᵀJ + Σ ψᵢ ∇²rᵢ. The first part is known, and the second is measured by probes of
the residuals, at most one for each entry. All is done in a basis in which the first part is I,
so the Jacobian's condition number is never squared. Newton steps then end the run.
"""

cdef double LARGE_DECREASE = 0.01  # of f; near a regular minimum a step gains less, noise aside
# Near a degenerate minimum the Jacobian changes within a few Gauss–Newton steps, or a few of the
# steps that noise alone would give. Each probe is this many of either long, and the residuals'
# nonlinear part over it must be below the share LINEARITY of their change.
cdef double FIT_PROBE_STEPS = 10
cdef double FIT_NOISE_STEPS = 300
cdef double LINEARITY = 0.2
# Probes are long enough to give the Hessian to this accuracy, or to the coarser one if the
# residuals are not linear that far.
cdef double[2] HESSIAN_ACCURACY = [1e-6, 1e-2]
cdef int SKETCHES = 2  # probes that estimate all entries off the diagonal at once
# Those entries may be left out if they add less than this. It is so far below the 1 that a saddle
# needs that two probes are most unlikely to miss one.
cdef double WEAK_COUPLING = 0.02
cdef Py_ssize_t EXTRA_JACOBIANS = 4  # about as many as Newton's method then needs in addition
cdef Py_ssize_t ENTRYWISE_UP_TO = 100  # variables; beyond, the general finish is the cheaper
cdef double CONTRACTION = 0.5  # each Newton step must be this much shorter than the one before
cdef int NEWTON_ITERATIONS = 12
cdef double ENOUGH_DIGITS = 1e-12  # at this relative error in x, differences are good enough
cdef double SHARE_OF_ERROR = 1e-8  # a thrifty run also accepts this share of a standard error
cdef double UNCHANGED = 1e-5  # a Jacobian that a step changes by less than this share is kept


cdef class RegularFit:
    cdef SumOfSquares objective
    cdef SingularValues model
    cdef Eigensolver eigen
    cdef Arena arena
    cdef bint thrifty  # whether a negligible last step may go without a new Jacobian
    cdef bint kept_jacobian  # whether the last run ended so, with `basis` still valid
    cdef Py_ssize_t rank  # the free variables
    cdef double* basis  # B, for which W J B is orthonormal
    cdef double* slopes  # Bᵀg
    cdef double* slope_errors  # as differences cause them
    cdef double* lengths  # of the probes, with their signs
    cdef double* move
    cdef double* coordinates
    cdef double* linear  # J move
    cdef double* excess  # what the residuals' change has beyond that
    cdef Point probe
    cdef double noise  # in each slope, as the residuals' errors cause it
    cdef double nonlinearity  # the greatest ‖excess‖ / ‖linear‖²
    cdef double hessian_error  # relative

    def __cinit__(self, SingularValues model not None, bint thrifty):
        cdef Py_ssize_t n = model.n
        self.objective, self.model, self.thrifty = model.objective, model, thrifty
        self.eigen = Eigensolver(n)
        self.arena = Arena()
        self.basis, self.probe = self.arena.take(n * n), self.arena.point(n)
        self.slopes, self.slope_errors = self.arena.take(n), self.arena.take(n)
        self.lengths, self.move = self.arena.take(n), self.arena.take(n)
        self.coordinates = self.arena.take(n)
        self.linear, self.excess = self.arena.take(model.m), self.arena.take(model.m)

    cdef bint run(self, Point* point) noexcept nogil:
        """Say whether the point is next to a regular minimum, and if so move it there."""
        cdef bint damped = self.model.damped
        self.kept_jacobian = False
        self.objective.prefer_central()
        if not (self.objective.gradient(point) and self.choose_basis(point)):
            return False
        if damped and self.promises_much(point):
            return False
        return not self.rank or (self.measure_hessian(point) and self.converge(point))

    cdef bint choose_basis(self, const Point* point) noexcept nogil:
        """Set `basis` and `rank`, if the free variables' columns are clearly independent."""
        cdef Py_ssize_t i, j, n = self.model.n
        cdef const double* lower = self.objective.lower
        cdef double* units = self.model.units
        self.model.linearise()
        self.rank = 0
        for j in range(n):
            units[j] = 0
            if lower and (self.objective.is_fixed(j) or (
                not self.objective.free_slope(point, j)
                and fabs(point.g[j]) > NOISE_MARGIN * self.objective.gradient_error(j)
            )):
                continue
            if not self.model.errors[j] > 0:
                return False
            units[j], self.rank = 1 / self.model.errors[j], self.rank + 1
        if self.rank > self.model.k or not self.model.rescale():
            return False
        for i in range(self.rank):
            if not self.model.values[i] > SIGNIFICANT:
                return False
            for j in range(n):
                self.basis[j + i * n] = (
                    units[j] * self.model.directions[j + i * n] / self.model.values[i]
                )
        self.estimate_errors()
        return True

    cdef bint promises_much(self, const Point* point) noexcept nogil:
        """Whether a full Gauss–Newton step would remove much of f.

        If damped steps have stalled there, the Jacobian is all but singular, and probes on the
        full step's scale would go far out.
        """
        project(self.model.n, self.rank, self.basis, point.g, self.slopes)
        return dot(self.rank, self.slopes, self.slopes) / 2 > max(
            LARGE_DECREASE * fabs(point.f), self.objective.tolerance(point.f) / LARGE_DECREASE
        )

    cdef void estimate_errors(self) noexcept nogil:
        """Set `slope_errors` and `noise` for the last gradient."""
        cdef Py_ssize_t i, j, n = self.model.n
        cdef double total
        for j in range(n):
            self.move[j] = self.objective.difference_error(j)
        for i in range(self.rank):
            total = 0
            for j in range(n):
                total += (self.move[j] * self.basis[j + i * n]) ** 2
            self.slope_errors[i] = sqrt(total)
        self.noise = norm(self.model.m, self.objective.evaluator.errors) / sqrt(self.model.m)

    cdef bint measure_hessian(self, const Point* point) noexcept nogil:
        """Decompose BᵀHB, and say whether it is clearly positive definite."""
        cdef Py_ssize_t k = self.rank
        project(self.model.n, k, self.basis, point.g, self.slopes)
        fill(k * k, 0, self.eigen.matrix)
        if not self.measure_diagonal(point):
            return False
        if not (self.diagonal_suffices(point) or self.measure_off_diagonal(point)):
            return False
        cdef double least = min(SIGNIFICANT * self.hessian_error, LINEARITY)
        return self.eigen.decompose(k) and self.eigen.values[0] > least

    cdef bint measure_diagonal(self, const Point* point) noexcept nogil:
        """Probe along each column of the basis. Set `lengths`, `nonlinearity`, `hessian_error`."""
        cdef Py_ssize_t i, m = self.model.m, n = self.model.n, k = self.rank
        cdef double noise = self.objective.typical_error * norm(m, self.objective.influence)
        cdef double least, t = 0, entry = NAN, error = 0
        cdef int attempt
        self.nonlinearity = 0
        for i in range(k):
            least = max(FIT_PROBE_STEPS * fabs(self.slopes[i]), FIT_NOISE_STEPS * self.noise)
            for attempt in range(4):  # two lengths, and each also backwards
                t = (-1 if attempt % 2 else 1) * max(
                    least if least else sqrt(DBL_EPSILON) / norm(n, self.basis + i * n),
                    sqrt(noise / HESSIAN_ACCURACY[attempt // 2]),
                    self.slope_errors[i] / HESSIAN_ACCURACY[attempt // 2],
                )
                scale(n, t, self.basis + i * n, self.move)
                entry = self.curvature(point) / t / t
                if not isnan(entry):
                    break
            if isnan(entry):
                return False
            self.eigen.matrix[i * (k + 1)], self.lengths[i] = entry, t
            error = max(error, (noise / fabs(t) + self.slope_errors[i]) / fabs(t))
        self.hessian_error = error + self.nonlinearity * norm(k, self.lengths)
        return True

    cdef bint diagonal_suffices(self, const Point* point) noexcept nogil:
        """Whether the other entries are too small to be worth a probe each.

        For random signs c, what they add to cᵀHc has the size of their Frobenius norm
        (Hutchinson, 1989).
        """
        cdef Py_ssize_t i, n = self.model.n, k = self.rank, entries = k * (k - 1) // 2
        cdef double expected, miss, size = 0, t = max_abs(k, self.lengths)
        cdef bint few = entries <= EXTRA_JACOBIANS * k
        cdef uint64_t random = 0
        for i in range(k):  # they are likely to be of the size of the diagonal's second part
            size = max(size, fabs(self.eigen.matrix[i * (k + 1)] - 1))
        if entries <= 2 * SKETCHES or (few and self.slows_newton(point, size)):
            return False
        size = 0
        for _ in range(SKETCHES):
            expected = 0
            for i in range(k):
                self.coordinates[i] = t * away_from_zero(&random)
                expected += self.eigen.matrix[i * (k + 1)] * self.coordinates[i] ** 2
            combine(n, k, self.basis, self.coordinates, self.move)
            miss = fabs(self.curvature(point) - expected) / t / t
            if not miss < WEAK_COUPLING:
                return False
            size = max(size, miss)
        self.hessian_error += size
        return True

    cdef bint slows_newton(self, const Point* point, double error) noexcept nogil:
        """Whether this relative error in the Hessian would leave one step short of the goal."""
        fill(self.rank, error * norm(self.rank, self.slopes), self.coordinates)
        return not self.is_negligible(point, self.coordinates)

    cdef bint measure_off_diagonal(self, const Point* point) noexcept nogil:
        """Probe midway between each two of the diagonal's probes, and so within the bounds."""
        cdef Py_ssize_t i, j, n = self.model.n, k = self.rank
        cdef double* hessian = self.eigen.matrix
        cdef const double* t = self.lengths
        if k > ENTRYWISE_UP_TO:
            return False
        for j in range(k):
            for i in range(j + 1, k):
                scale(n, t[i] / 2, self.basis + i * n, self.move)
                axpy(n, t[j] / 2, self.basis + j * n, self.move)
                hessian[i + j * k] = (
                    4 * self.curvature(point) / t[i] / t[j]
                    - hessian[i * (k + 1)] * t[i] / t[j] - hessian[j * (k + 1)] * t[j] / t[i]
                ) / 2
                if isnan(hessian[i + j * k]):
                    return False
        return True

    cdef double curvature(self, const Point* point) noexcept nogil:
        """moveᵀ H move, by one probe; NaN if the residuals are far from linear over it."""
        cdef Py_ssize_t i, m = self.model.m, n = self.model.n
        cdef const double* stiffness = self.objective.stiffness
        add(n, point.x, 1, self.move, self.probe.x)
        if not self.objective.evaluator.sample(self.probe.x, self.objective.derived):
            return NAN
        cdef double excess = self.compare(self.objective.evaluator.last)
        cdef double length = norm(m, self.linear), total = 0
        if not excess < LINEARITY * length:
            return NAN
        self.nonlinearity = max(self.nonlinearity, excess / length / length)
        for i in range(m if stiffness else 0):
            total += stiffness[i] * self.linear[i] ** 2
        return (total if stiffness else length * length) + 2 * dot(
            m, self.objective.influence, self.excess
        )

    cdef double compare(self, const double* r) noexcept nogil:
        """Fill `linear` and `excess` from the residuals at the probe.

        Returns the part of the excess's norm that the residuals' errors do not explain.
        """
        cdef Py_ssize_t m = self.model.m
        add(self.model.n, self.probe.x, -1, self.objective.base.x, self.move)  # as it was rounded
        self.objective.jacobian.apply(self.move, self.linear)
        add(m, r, -1, self.objective.base.r, self.excess)
        axpy(m, -1, self.linear, self.excess)
        cdef double excess = norm(m, self.excess) - 3 * sqrt(m) * self.noise
        return 0 if excess < 0 else excess

    cdef bint converge(self, Point* point) noexcept nogil:
        """Take Newton steps with the measured Hessian until they are no longer than noise."""
        cdef Py_ssize_t j, n = self.model.n, k = self.rank
        cdef double length, floor, last = INFINITY
        cdef bint accurate
        cdef int iteration
        for iteration in range(NEWTON_ITERATIONS):
            length = self.newton_step(point)
            floor = (norm(k, self.slope_errors) + sqrt(k) * self.noise) / self.eigen.values[0]
            accurate = self.is_negligible(point, self.slope_errors)
            if self.thrifty and accurate and self.take_last_step(point, length):
                self.kept_jacobian = not iteration
                return True
            if length > CONTRACTION * last or length <= floor or equal(n, self.probe.x, point.x):
                if not accurate and self.objective.sharpen(point, NULL, True):
                    self.estimate_errors()
                    last = INFINITY
                    continue
                for j in range(n):
                    if not self.model.units[j] and self.objective.free_slope(point, j):
                        return False
                return length <= SIGNIFICANT * floor or equal(n, self.probe.x, point.x)
            if not self.objective.evaluate(&self.probe) or (
                self.probe.f > point.f + 2 * self.objective.tolerance(point.f)
            ):
                return False
            copy_point(n, &self.probe, point)
            self.estimate_errors()
            last = length
        return False

    cdef double newton_step(self, const Point* point) noexcept nogil:
        """Put the next point in `probe`, and return the step's length in the basis."""
        cdef Py_ssize_t i, n = self.model.n, k = self.rank
        project(n, k, self.basis, point.g, self.slopes)
        project(k, k, self.eigen.vectors, self.slopes, self.move)
        for i in range(k):
            self.move[i] /= -self.eigen.values[i]
        combine(k, k, self.eigen.vectors, self.move, self.coordinates)
        combine(n, k, self.basis, self.coordinates, self.move)
        add(n, point.x, 1, self.move, self.probe.x)
        self.objective.clip(self.probe.x)
        return norm(k, self.coordinates)

    cdef bint is_negligible(self, const Point* point, const double* errors) noexcept nogil:
        """Whether errors of these sizes in the basis leave x at its goal, or within its noise."""
        cdef Py_ssize_t i, j, n = self.model.n
        cdef double error, row, allowed = SIGNIFICANT * self.noise
        if self.thrifty:
            allowed += SHARE_OF_ERROR * sqrt(2 * fabs(point.f) / self.model.m)
        for j in range(n):
            error = row = 0
            for i in range(self.rank):
                error += (self.basis[j + i * n] * errors[i]) ** 2
                row += self.basis[j + i * n] ** 2
            if not sqrt(error) <= ENOUGH_DIGITS * fabs(point.x[j]) + allowed * sqrt(row):
                return False
        return True

    cdef bint take_last_step(self, Point* point, double length) noexcept nogil:
        """Go to the probe on its residuals alone, if the step's own error is negligible."""
        cdef Py_ssize_t n = self.model.n
        if self.rank < n or self.objective.stiffness or not self.nonlinearity * length <= UNCHANGED:
            return False
        if self.slows_newton(point, self.hessian_error / self.eigen.values[0] ** 2):
            return False
        cdef const Sample* sample = self.objective.sample(self.probe.x)
        if not (sample and self.compare(sample.r) <= SIGNIFICANT * UNCHANGED * length):
            return False
        copy(n, self.probe.x, point.x)
        point.f = sample.f
        self.objective.jacobian.apply_transpose(self.excess, point.g)  # the step removed the rest
        return True
