"""What the methods with a quadratic model of f share: the model, its steps, and leaving saddles."""

cdef double FIRST_RADIUS_SHARE = 0.25  # of ‖x‖; too small a region is mended sooner than a bad leap
cdef double VISIBLE = 1e3  # a drop in f of this many times its tolerance can be measured
cdef double LOOSEST_FORCING = 0.5  # conjugate gradients at least halve the residual
cdef Py_ssize_t SWEEPS = 5  # they may take this many times the n steps of exact arithmetic
# Before a stall is believed, they run to the limit of precision, in at most this many products.
cdef Py_ssize_t CLOSE_PRODUCTS = 30
cdef double STRIDE = 1e-6  # of a variable's scale; steps that end a run are far shorter
cdef double NEGATIVE = 1e-8  # of the largest eigenvalue; differences are off by about this much
cdef double MOSTLY_FLAT = 0.5  # of ‖g‖: with more in the kernel, the range has little left to give
cdef int SADDLE_TRIALS = 12  # each is a quarter as long as the last
cdef double SADDLE_SHARE = 0.25  # f must fall by this share of what its curvature promises


cdef bint apply_model(void* method, const double* v, double* out) noexcept nogil:
    return (<SecondOrder>method).product(v, out)


cdef class SecondOrder(Method):
    """A method that models f by its gradient and Hessian, by default from differences.

    The model begins in the user's variables. After a stall it moves to their scales in the run.
    """

    cdef Hessian hessian
    cdef Eigensolver eigen  # its `matrix` also takes the Cholesky factors
    cdef Quadratic model
    cdef double* unit  # the model's variables are x / unit, and the largest unit is 1
    cdef bint scaled  # whether any unit is less
    cdef double* g  # the model's gradient
    cdef double* matrix  # its Hessian, in the methods that hold one; or null
    cdef double* step
    cdef double* work
    cdef double* stretched
    cdef double greatest_radius  # no step is longer; infinite with no trust region
    cdef double first_slope  # ‖g‖ when the units were chosen
    cdef bint closely  # whether conjugate gradients are to ignore their forcing term

    def __init__(self, Objective objective, Goal goal, Hessian hessian=None):
        Method.__init__(self, objective, goal)
        self.hessian = Hessian(objective) if hessian is None else hessian
        self.unit, self.g = self.arena.take(self.n), self.arena.take(self.n)
        self.step, self.stretched = self.arena.take(self.n), self.arena.take(self.n)
        self.work, self.greatest_radius = self.arena.take(3 * self.n), INFINITY

    cdef void hold_matrix(self) except *:
        """Make this a method that factorises the Hessian."""
        self.matrix, self.eigen = self.arena.take(self.n * self.n), Eigensolver(self.n)
        self.model = Quadratic(self.n, self.g, self.matrix)

    cdef void prepare(self) noexcept nogil:
        self.hessian.placed = False

    cdef bint escape(self) noexcept nogil:
        if not (self.leave_saddle() or self.follow_valley()):
            return False
        if self.monitor.may_iterate():
            self.advance()
        return True

    cdef void restart(self, const double* lengths) noexcept nogil:
        self.scaled, self.first_slope = lengths != NULL, 0
        if self.scaled:
            scale(self.n, 1 / max_abs(self.n, lengths), lengths, self.unit)
        else:
            fill(self.n, 1, self.unit)

    cdef bint build_model(self) noexcept nogil:
        """Centre the model on `point`."""
        cdef Py_ssize_t i, j, n = self.n
        multiply(n, self.unit, self.point.g, self.g)
        self.hessian.place(&self.point, self.scales.at(self.point.x))
        if not self.matrix:
            return True
        if not self.hessian.matrix(self.matrix):
            fill(n * n, 0, self.matrix)  # a linear model still leads downhill
        for j in range(n if self.scaled else 0):
            for i in range(j, n):
                self.matrix[i + j * n] *= self.unit[i] * self.unit[j]
        return not self.objective.halted()

    cdef bint product(self, const double* v, double* out) noexcept nogil:
        """out = H v, in the model's variables."""
        multiply(self.n, self.unit, v, self.stretched)
        if not self.hessian.product(self.stretched, out):
            fill(self.n, 0, out)
        multiply(self.n, self.unit, out, out)
        return not self.objective.halted()

    cdef double reach(self) noexcept nogil:
        """A length for a step that no curvature limits, from the sizes of x and of f's rounding."""
        cdef Py_ssize_t i
        for i in range(self.n):
            self.stretched[i] = self.point.x[i] / self.unit[i]
        cdef double size = norm(self.n, self.stretched), slope = norm(self.n, self.g)
        size = FIRST_RADIUS_SHARE * size if size else 1
        cdef double visible = VISIBLE * self.objective.tolerance(self.point.f) / slope
        return visible if not self.monitor.nit and slope and visible > size else size

    cdef double forcing(self) noexcept nogil:
        """√(‖g‖ / ‖g₀‖), which gives the order 1.5 (Dembo, Eisenstat and Steihaug, 1982)."""
        cdef double slope = norm(self.n, self.g)
        self.first_slope = self.first_slope if self.first_slope else slope
        return min(LOOSEST_FORCING, sqrt(slope / self.first_slope))

    cdef double conjugate_gradients(self, double radius, double forcing) noexcept nogil:
        """Put Steihaug's step in `step`, and return the model's decrease."""
        cdef Operator hessian = Operator(apply_model, NULL, <void*>self)
        cdef Py_ssize_t limit = SWEEPS * self.n
        if self.closely:
            forcing, limit = DBL_EPSILON, min(limit, CLOSE_PRODUCTS)
        return steihaug_step(self.n, &hessian, self.g, radius, forcing, limit, self.step, self.work)

    cdef bint newton_step(self, double* out) noexcept nogil:
        """out = −H⁻¹g or, if H is not positive definite, −|H|⁺g (Greenstadt, 1967).

        |H| has the eigenvalues |λ|, and its pseudo-inverse gives the least-squares step. Once most
        of g lies in the kernel, and rounding does not explain it, the step follows that part too.
        """
        cdef Py_ssize_t j, n = self.n
        cdef double* stiff = self.work
        cdef double* flat = self.work + n
        if factor_shifted(n, self.matrix, 0, self.eigen.matrix):
            scale(n, -1, self.g, out)
            solve_lower(n, self.eigen.matrix, out)
            solve_upper(n, self.eigen.matrix, out)
            return True
        if not self.decompose():
            return False
        cdef double zero = 2 * n * DBL_EPSILON * max_abs(n, self.eigen.values), curvature
        project(n, n, self.eigen.vectors, self.g, stiff)
        for j in range(n):
            curvature = fabs(self.eigen.values[j])
            flat[j] = 0 if curvature > zero else stiff[j]
            stiff[j] = -stiff[j] / curvature if curvature > zero else 0
        combine(n, n, self.eigen.vectors, stiff, out)
        cdef double slope = norm(n, flat), reach = self.reach()
        if slope > max(MOSTLY_FLAT * norm(n, self.g), zero * reach):
            accumulate(n, n, -reach / slope, self.eigen.vectors, flat, out)
        return True

    cdef bint decompose(self) noexcept nogil:
        copy(self.n * self.n, self.matrix, self.eigen.matrix)
        return self.eigen.decompose(self.n)

    cdef bint leave_saddle(self) noexcept nogil:
        """Find a lower point, in `trial`, along a direction of negative curvature.

        The values decide, so a wrong Hessian cannot mislead. Under the user's tolerance it looks
        only if the matrix costs one call.
        """
        cdef Py_ssize_t n = self.n
        if not (self.matrix and (self.hessian.whole or not self.goal.has_tolerance)):
            return False
        if not self.build_model() or factor_shifted(n, self.matrix, 0, self.eigen.matrix):
            return False
        if not (self.decompose() and self.eigen.values[0] < -NEGATIVE * self.eigen.values[n - 1]):
            return False
        cdef double slope = dot(n, self.g, self.eigen.vectors), promised
        cdef double tolerance = self.objective.tolerance(self.point.f)
        cdef double t = max(self.reach(), max_abs(n, self.scales.lengths))
        t = min(t, self.greatest_radius)
        for _ in range(SADDLE_TRIALS):
            promised = -0.5 * self.eigen.values[0] * t * t
            if not promised > max(t * fabs(slope), tolerance / SADDLE_SHARE):
                break
            scale(n, -t if slope > 0 else t, self.eigen.vectors, self.step)
            if self.try_step() and self.trial.f < self.point.f - SADDLE_SHARE * promised:
                if self.objective.gradient(&self.trial):
                    return True
            t /= 4
        return False

    cdef bint follow_valley(self) noexcept nogil:
        """Find a lower point, in `trial`, along a valley so narrow that the steps have stalled.

        Its floor passes for stationary, since the least move across it swamps the gradient. So one
        more step is tried, without truncation and with each variable's size as its unit.
        """
        cdef Py_ssize_t i
        cdef const double* lengths = self.scales.at(self.point.x)
        cdef double stride = 0, visible = VISIBLE * self.objective.tolerance(self.point.f)
        if self.within_tolerance() or self.goal.ftol or self.goal.xtol:
            return False
        for i in range(self.n):
            self.step[i] = fabs(self.point.x[i]) if self.point.x[i] else lengths[i]
        self.restart(self.step)
        self.closely = True
        cdef bint found = self.take_step()
        self.closely = False
        for i in range(self.n if found else 0):
            stride = max(stride, fabs(self.trial.x[i] - self.point.x[i]) / lengths[i])
        return stride > STRIDE and self.point.f - self.trial.f > visible

    cdef bint try_step(self) noexcept nogil:
        """Put the end of `step` in `trial`, with its value. Returns false if x has not moved."""
        multiply(self.n, self.unit, self.step, self.trial.x)
        axpy(self.n, 1, self.point.x, self.trial.x)
        if equal(self.n, self.trial.x, self.point.x):
            return False
        self.trial.f = self.objective.value(self.trial.x)
        return not self.objective.halted()
