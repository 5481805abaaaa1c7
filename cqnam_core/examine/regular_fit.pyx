"""The finish of a least-squares problem whose minimum is regular: Newton's method."""

cdef double LARGE_DECREASE = 0.01  # of f; near a regular minimum a step gains less, noise aside
cdef double CONTRACTION = 0.5  # each Newton step must be this much shorter than the one before
cdef int NEWTON_ITERATIONS = 12
cdef double UNCHANGED = 1e-5  # a Jacobian that a step changes by less than this share is kept
cdef double LARGE_SECOND_PART = 0.2  # beside JᵀJ; it takes large residuals, or a simulator's ripple


cdef class RegularFit(FitHessian):
    cdef bint kept_jacobian  # whether the last run has ended with a step that hardly changed it
    cdef double* step  # Newton's, in the basis

    def __cinit__(self, SingularValues model, bint thrifty):
        self.step = self.arena.take(model.n)

    cdef bint run(self, Point* point) noexcept nogil:
        """Say whether the point is next to a regular minimum, and if so move it there."""
        cdef bint damped = self.model.damped
        self.kept_jacobian = False
        self.objective.prefer_central()
        if not self.objective.gradient(point):
            return False
        if not (self.adopt_basis() or self.choose_basis(point)):
            return False
        if damped and self.promises_much(point):
            return False
        return not self.rank or (self.measure(point) and self.converge(point))

    cdef bint is_far_from_linear(self) noexcept nogil:
        return self.rank and self.second_part > LARGE_SECOND_PART

    cdef bint promises_much(self, const Point* point) noexcept nogil:
        """Whether a full Gauss–Newton step would remove much of f.

        If damped steps have stalled there, the Jacobian is all but singular, and probes on the
        full step's scale would go far out.
        """
        project(self.model.n, self.rank, self.basis, point.g, self.slopes)
        return dot(self.rank, self.slopes, self.slopes) / 2 > max(
            LARGE_DECREASE * fabs(point.f), self.objective.tolerance(point.f) / LARGE_DECREASE
        )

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
                self.kept_jacobian = not iteration or (  # then, only by less than its own error
                    self.nonlinearity * length * self.scatter <= max_abs(k, self.slope_errors)
                )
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
        combine(k, k, self.eigen.vectors, self.move, self.step)
        combine(n, k, self.basis, self.step, self.move)
        add(n, point.x, 1, self.move, self.probe.x)
        self.objective.clip(self.probe.x)
        return norm(k, self.step)

    cdef double step_error(self, double length) noexcept nogil:
        """The Hessian's relative error along the Newton step in `step`, which has this length."""
        cdef double along = dot(self.rank, self.probed, self.step) / length if length else 0
        return self.error + self.coupling * sqrt(max(1 - along * along, 0))

    cdef bint take_last_step(self, Point* point, double length) noexcept nogil:
        """Go to the probe on its residuals alone, if the step's own error is negligible."""
        cdef Py_ssize_t n = self.model.n
        if self.rank < n or self.objective.stiffness or not self.nonlinearity * length <= UNCHANGED:
            return False
        if not self.reaches_goal(point, self.step_error(length) / self.eigen.values[0] ** 2):
            return False
        cdef const Sample* sample = self.objective.sample(self.probe.x)
        if not (sample and self.compare(sample.r) <= SIGNIFICANT * UNCHANGED * length):
            return False
        copy(n, self.probe.x, point.x)
        point.f = sample.f
        self.objective.jacobian.apply_transpose(self.excess, point.g)  # the step removed the rest
        return True

    cdef object normal_inverse(self):
        """(JᵀJ)⁻¹ for the kept Jacobian, or None. It overwrites the model's factors.

        With L Lᵀ = (J B)ᵀ J B, which is close to I, the columns of J B L⁻ᵀ are orthonormal.
        """
        cdef Py_ssize_t m = self.model.m, n = self.model.n
        cdef const double* jacobian = self.objective.jacobian.column(0).values
        cdef double* matrix = self.eigen.matrix
        cdef double* work = self.eigen.vectors
        if self.adopted and self.objective.has_conjugate_jacobian():
            copy(n * n, self.objective.conjugate.gram, work)
        else:
            gemm(False, False, m, n, n, jacobian, self.basis, self.model.factors)
            gemm(True, False, n, n, m, self.model.factors, self.model.factors, work)
        if not factor_shifted(n, work, 0, matrix):
            return None
        invert_transposed(n, matrix)
        gemm(False, False, n, n, n, self.basis, matrix, work)
        syrk(n, n, work, matrix)
        mirror(n, matrix)
        return new_matrix(n, n, matrix).T
