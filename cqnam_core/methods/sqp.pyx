"""Sequential quadratic programming (Han, 1977; Powell, 1978), with a search on the ℓ₁ merit."""

cdef double FIRST_RADIUS = 2  # of the box, in each variable's unit or size
cdef double LEAST_RADIUS = 1e-4
cdef double BOX_GROWTH = 4  # of the radius, over a step that was taken
cdef int MERIT_TRIALS = 25
# A step that is cut until rounding hides its effect on the merit may still improve the model. The
# descent ends after this many in a row.
cdef int ROUNDED_STEPS = 5
cdef double VIOLATION_GROWTH = 100  # the most over the first weighted violation, or over 1
# It also ends after this many relaxed steps in a row that remove less than this share of that.
cdef int RELAXED_STEPS = 10
cdef double RELAXED_PROGRESS = 0.1


cdef class Sqp(Driver):
    """`hessian(x, v)` gives the Lagrangian's, or None. Without it a damped BFGS model stands in."""

    cdef Arena arena
    cdef SqpModel model
    cdef Merit merit
    cdef DampedBFGS bfgs
    cdef object hessian  # a function of x and v, or None
    cdef bint ready  # whether the model has a step from the iterate
    cdef bint factored  # whether the quadratic program holds the BFGS matrix
    cdef double* correction
    cdef double* x
    cdef double* y
    cdef double ceiling  # on the weighted violation
    cdef int rounded_steps
    cdef int relaxed_steps
    cdef double relaxed_from  # the violation before them

    def __init__(self, Program program, hessian=None):
        cdef Py_ssize_t n = program.n
        Driver.__init__(self, program)
        self.model, self.bfgs = SqpModel(program), DampedBFGS(n, self_scaling=True)
        self.merit, self.hessian = Merit(self.model), hessian
        if hessian is not None:
            self.model.hold_hessian()
        self.arena = Arena()
        self.correction = self.arena.take(n)
        self.x, self.y = self.arena.take(n), self.arena.take(n)

    cdef void restart(self) noexcept nogil:
        self.model.radius, self.model.shift, self.relaxed_steps = FIRST_RADIUS, 0, 0
        self.rounded_steps = 0
        self.merit.forget()
        self.ceiling = VIOLATION_GROWTH * max(self.program.weighted_violation(self.program.c), 1)
        self.forget_curvature(1)
        self.prepare()
        if self.hessian is not None:  # which needed first multipliers
            self.bfgs.informed = True
            self.prepare()

    cdef void forget_curvature(self, double length) noexcept nogil:
        """Take the multiple of I for which a step along the gradient has this length."""
        cdef Py_ssize_t n = self.program.n
        multiply(n, self.program.point.g, self.program.units, self.y)
        self.bfgs.reset(norm(n, self.y) / length or 1 / self.program.factor)
        self.model.qp.reset(self.bfgs.matrix[0])
        self.factored = True

    cdef void resume(self) noexcept nogil:
        self.model.radius, self.rounded_steps = max(self.model.radius, FIRST_RADIUS), 0
        self.prepare()

    cdef bint step(self) noexcept nogil:
        if not self.ready or self.is_stuck() or self.model.is_at_precision():
            return False
        cdef double slope = self.merit.weigh(), t = self.search(slope)
        self.rounded_steps += 1
        if t == 1 or -t * slope > self.merit.error():
            self.rounded_steps = 0
        if not t or self.rounded_steps > ROUNDED_STEPS:
            return False
        cdef double reach = BOX_GROWTH * self.model.length()
        if t < 1:
            self.model.radius = clamp(t * reach, LEAST_RADIUS, self.model.radius)
        else:
            self.model.radius = max(self.model.radius, reach)
        self.program.accept()
        self.learn()
        self.prepare()
        return True

    cdef void prepare(self) noexcept nogil:
        """Solve the model at the iterate, for the next step and for the multipliers."""
        cdef Py_ssize_t i
        self.ready = self.hessian is not None and self.bfgs.informed and self.solve_with_hessian()
        if not self.ready:
            self.ready = self.solve_with_bfgs()
        if not self.ready:
            self.forget_curvature(self.model.radius)
            self.ready = self.solve_with_bfgs()
        for i in range(self.program.m if self.ready else 0):
            self.program.v[i] = self.model.multiplier(i)

    cdef bint solve_with_bfgs(self) noexcept nogil:
        cdef Py_ssize_t j, n = self.program.n
        cdef double size = 0
        self.model.linearise()
        for j in range(n):
            size += self.bfgs.matrix[j * (n + 1)] / n
        self.factored = self.factored or self.model.qp.factor(self.bfgs.matrix, 0)
        return self.factored and self.model.solve(size)

    cdef bint solve_with_hessian(self) noexcept nogil:
        cdef Py_ssize_t i, j, n = self.program.n
        cdef const double* units = self.program.units
        cdef double* entries = self.model.hessian
        with gil:
            try:
                matrix = self.hessian(
                    new_vector(n, self.program.point.x), new_vector(self.program.m, self.program.v)
                )
                if matrix is None:
                    return False
                copy(n * n, data(matrix, n * n), self.model.hessian)
            except Halted:
                return False
            except BaseException as error:
                self.program.meter.fail(error)
                return False
        self.factored = False
        for j in range(n):
            for i in range(n):
                entries[i + j * n] *= units[i] * units[j]
        for i in range(2):  # the pull towards the working set may lead uphill, and is then left out
            self.model.linearise()
            if self.model.convexify(not i) and self.model.solve(max_abs(n * n, entries)):
                if i or self.merit.may_descend():
                    return True
        return False

    cdef bint is_stuck(self) noexcept nogil:
        """Whether relaxed steps have long failed to reduce the violation."""
        cdef double violation = self.program.weighted_violation(self.program.c)
        if not self.model.relaxed or not self.relaxed_steps or (
            violation < (1 - RELAXED_PROGRESS) * self.relaxed_from
        ):
            self.relaxed_steps, self.relaxed_from = 0, violation
        self.relaxed_steps += self.model.relaxed
        return self.relaxed_steps > RELAXED_STEPS

    cdef double search(self, double slope) noexcept nogil:
        """Backtrack until the merit falls. Returns the step's length, or 0.

        Where the rows' curvature spoils the full step, the path bends by a second-order correction
        (Mayne and Polak, 1982). Their values show that in advance, so f is not called for it.
        """
        cdef double t = 1, change, error = self.merit.error()
        cdef const double* correction = NULL
        cdef int attempt
        for attempt in range(MERIT_TRIALS if slope <= error else 0):
            self.model.place(t, correction, self.x)
            if equal(self.program.n, self.x, self.program.point.x):
                break
            change = NAN
            if self.program.sample_constraints(self.x):
                if not attempt and self.is_spoilt(0.5 * slope + error):
                    correction = self.correction
                    continue
                if self.program.weighted_violation(self.program.trial_c) <= self.ceiling:
                    self.program.sample_objective()
                    change = self.program.trial.f - self.program.point.f + self.merit.rise()
            if change <= USUAL_DECREASE * t * slope + error:
                if self.program.differentiate():
                    return t
                change = NAN
            t *= parabolic_cut(slope * t, -change) if isfinite(change) else 0.3
        return 0

    cdef bint is_spoilt(self, double wanted) noexcept nogil:
        """Whether the full step needs a correction and has one. f is taken to be linear."""
        return (
            self.merit.objective_slope() + self.merit.rise() > wanted
            or not self.program.is_allowed()
        ) and self.model.correct(self.program.trial_c, self.correction)

    cdef void learn(self) noexcept nogil:
        """Update the BFGS model by the step from the trial point, which is the last iterate."""
        cdef Py_ssize_t j, n = self.program.n
        self.program.jacobian.apply_transpose(self.program.v, self.y)
        self.program.trial_jacobian.apply_transpose(self.program.v, self.x)
        for j in range(n):
            self.y[j] = self.program.units[j] * (
                self.y[j] - self.x[j] + (self.program.point.g[j] - self.program.trial.g[j])
            )
            self.x[j] = (self.program.point.x[j] - self.program.trial.x[j]) / self.program.units[j]
        self.factored = self.bfgs.learn(self.x, self.y) and self.factored and (
            self.model.qp.revise(self.bfgs.scaling, self.x, self.bfgs.turn, self.bfgs.image)
        )
