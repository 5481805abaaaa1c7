"""The trust-region iteration (Nocedal and Wright's Algorithm 4.1), and the methods built on it."""

# The region shrinks if f falls by less than the first share of the model's decrease, and may grow
# if by more than the second.
cdef double POOR_RATIO = 0.25
cdef double GOOD_RATIO = 0.75
cdef double RADIUS_GROWTH = 2
cdef double FAITHFUL = 0.05  # a model that is right to within this share earns the growth twice
cdef int REJECTIONS_BY_SLOPES = 3  # after these the gradient is taken to be noise
cdef double WITHIN_ROUNDING = 10  # values cannot confirm a decrease of so few tolerances

cdef double EXACT_STEP_ACCURACY = 0.1  # Moré and Sorensen's choice
cdef double SR1_FORCING = 1e-2  # its products cost no calls, so they go this much further
# SR1 learns from a rejected step unless f rose by more than this share of its whole drop so far
# (Byrd, Khalfan and Schnabel, 1996). From further up, the gradient says little about x.
cdef double INSTRUCTIVE_RISE = 0.5


cdef class TrustRegion(SecondOrder):
    """An iteration shrinks the region until a step is accepted. Subclasses supply the step."""

    cdef double radius  # 0 while it is to be chosen afresh
    cdef double first_radius
    cdef double ceiling  # on growth, so that an iteration does not return to a length that failed
    cdef double eta  # a step is taken if f falls by more than this share of the model's decrease

    def __init__(
        self, Objective objective, Goal goal, hessian=None, initial_trust_radius=None,
        double max_trust_radius=INFINITY, double eta=0.15,
    ):
        SecondOrder.__init__(self, objective, goal, hessian)
        self.first_radius = initial_trust_radius or 0
        self.greatest_radius, self.eta = max_trust_radius, eta

    cdef void restart(self, const double* lengths) noexcept nogil:
        SecondOrder.restart(self, lengths)
        self.radius = 0

    cdef void descend(self) noexcept nogil:
        """A stall may have left the region tiny, so each descent chooses its own."""
        self.radius = 0 if self.monitor.nit else self.first_radius
        SecondOrder.descend(self)

    cdef bint take_step(self) noexcept nogil:
        cdef double promised, drop, tolerance = self.objective.tolerance(self.point.f)
        cdef int by_slopes = 0
        cdef bint accepted
        if not (norm(self.n, self.point.g) > 0 and self.build_model()):
            return False
        self.ceiling = self.greatest_radius
        if not self.radius:
            self.radius = min(self.reach(), self.ceiling)
        for _ in range(BACKTRACKS):
            promised = self.solve_subproblem()
            if not (promised > 0 and self.try_step()):
                break
            drop = self.point.f - self.trial.f
            if fabs(drop) <= tolerance and promised <= WITHIN_ROUNDING * tolerance:
                drop, by_slopes = self.drop_by_slopes(), by_slopes + 1
            accepted = drop > self.eta * promised
            if accepted and not self.objective.gradient(&self.trial):
                accepted, drop = False, NAN
            self.resize(drop / promised, drop)
            self.learn(accepted)
            if accepted:
                return True
            if by_slopes == REJECTIONS_BY_SLOPES:
                break
        return False

    cdef double solve_subproblem(self) noexcept nogil:
        """Put a step within `radius` in `step`, and return the model's decrease."""
        return NAN

    cdef void learn(self, bint accepted) noexcept nogil:
        """Let the model profit from `trial`, which has its gradient if it was accepted."""

    cdef double drop_by_slopes(self) noexcept nogil:
        """The fall of f by the trapezoidal rule, which holds where values differ by rounding."""
        if not self.objective.gradient(&self.trial):
            return NAN
        add(self.n, self.point.x, -1, self.trial.x, self.work)
        return 0.5 * (dot(self.n, self.point.g, self.work) + dot(self.n, self.trial.g, self.work))

    cdef void resize(self, double ratio, double drop) noexcept nogil:
        """After a poor step, go to the least point of the parabola through what is known."""
        cdef double length = norm(self.n, self.step)
        if ratio > GOOD_RATIO:
            length *= RADIUS_GROWTH * RADIUS_GROWTH if fabs(ratio - 1) < FAITHFUL else RADIUS_GROWTH
            self.radius = min(max(self.radius, length), self.ceiling)
        elif not ratio >= POOR_RATIO:
            self.radius = length * parabolic_cut(dot(self.n, self.g, self.step), drop)
            self.ceiling = length / 2


cdef class Dogleg(TrustRegion):
    """One factorisation serves all the steps from a point."""

    cdef double* newton

    def __init__(self, Objective objective, Goal goal, **options):
        TrustRegion.__init__(self, objective, goal, **options)
        self.hold_matrix()
        self.newton = self.arena.take(self.n)

    cdef bint take_step(self) noexcept nogil:
        self.newton[0] = NAN
        return TrustRegion.take_step(self)

    cdef double solve_subproblem(self) noexcept nogil:
        if not (isfinite(self.newton[0]) or self.newton_step(self.newton)):
            return NAN
        return dogleg_step(&self.model, self.newton, self.radius, self.step, self.work)


cdef class TrustNcg(TrustRegion):
    """Steihaug's step, from products alone."""

    cdef double solve_subproblem(self) noexcept nogil:
        return self.conjugate_gradients(self.radius, self.forcing())


cdef class TrustExact(TrustRegion):
    """Moré and Sorensen's step."""

    cdef int factorisations

    def __init__(self, Objective objective, Goal goal, subproblem_maxiter=25, **options):
        TrustRegion.__init__(self, objective, goal, **options)
        self.hold_matrix()
        self.factorisations = min(subproblem_maxiter, 2**31 - 1)

    cdef double solve_subproblem(self) noexcept nogil:
        return exact_step(
            &self.model, self.radius, EXACT_STEP_ACCURACY, self.factorisations, self.step,
            self.eigen.matrix, self.work,
        )


cdef class Sr1(TrustRegion):
    """Steihaug's step on the symmetric rank-one matrix: Nocedal and Wright's Algorithm 6.2.

    The matrix is zero until a step finds positive curvature, and then starts from (yᵀy / sᵀy) I.
    """

    cdef double* estimate
    cdef bint informed

    def __init__(self, Objective objective, Goal goal, **options):
        TrustRegion.__init__(self, objective, goal, **options)
        self.estimate = self.arena.take(self.n * self.n)

    cdef void restart(self, const double* lengths) noexcept nogil:
        TrustRegion.restart(self, lengths)
        fill(self.n * self.n, 0, self.estimate)
        self.informed = False

    cdef bint product(self, const double* v, double* out) noexcept nogil:
        symv(self.n, 1, self.estimate, self.n, v, out)
        return True

    cdef double solve_subproblem(self) noexcept nogil:
        return self.conjugate_gradients(self.radius, SR1_FORCING * self.forcing())

    cdef void learn(self, bint accepted) noexcept nogil:
        cdef Py_ssize_t j, n = self.n
        cdef double* y = self.work
        cdef double allowed = INSTRUCTIVE_RISE * (self.monitor.first_value - self.point.f)
        if not accepted and not (
            self.trial.f - self.point.f <= allowed and self.objective.gradient(&self.trial)
        ):
            return
        add(n, self.trial.g, -1, self.point.g, y)
        multiply(n, self.unit, y, y)
        cdef double size = norm(n, y), diagonal = size / dot(n, self.step, y) * size
        if not self.informed and 0 < diagonal < INFINITY:
            self.informed = True
            for j in range(n):
                self.estimate[j * (n + 1)] = diagonal
        if self.informed:
            sr1_update(n, self.estimate, n, self.step, y, self.work + n)
