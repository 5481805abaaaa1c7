"""Methods that keep no model of the curvature, only a step length t that estimates 1 / L."""

cdef int BACKTRACKS = 200  # cuts of one step or trust region; as halvings they span 60 decades
# The length doubles until a trial fails. After that it grows so that one trial in eight fails.
cdef double FIRST_GROWTH = 2
cdef double LENGTH_GROWTH = 1.1
cdef double GREATEST_LENGTH = 1e200  # where f is linear no trial fails, and t must stay finite
# Where curvatures of both signs cancel along a step, no length makes the gradient cocoercive. A
# step is then good enough if t is this share of the inverse of the Lipschitz constant it shows.
cdef double SAFE_SHARE = 0.01
# A step cut to this share has met quite another curvature than the one that the momentum was
# gathered on. Kept, the momentum would carry the iterates on with no gradient to steer them.
cdef double COLLAPSE = 1e-3


cdef class FirstOrder(Method):
    """The choice of t: the user's `step`, or else backtracking from a little above the last."""

    cdef Objective smooth  # the objective, less any term that has no gradient
    cdef double fixed_length  # 0 if lengths are found by backtracking
    cdef double length  # the next to try; 0 if it has to be guessed
    cdef double growth
    cdef double* direction
    cdef double* rates  # a diagonal preconditioner, or null

    def __init__(self, Objective objective, Goal goal, step=None):
        Method.__init__(self, objective, goal)
        self.smooth, self.fixed_length = objective, step or 0
        self.direction = self.arena.take(self.n)

    cdef void restart(self, const double* lengths) noexcept nogil:
        self.length, self.growth = self.fixed_length, FIRST_GROWTH

    cdef bint sharpen(self, bint fully) noexcept nogil:
        """The errors of the old differences have passed for curvature, so t starts afresh."""
        if not Method.sharpen(self, fully):
            return False
        self.restart(NULL)
        return True

    cdef bint move(self, double gain) noexcept nogil:
        """Step along `direction`, in which the newest gradient has the weight `gain`."""
        cdef double t = self.first_trial(self.direction)
        for _ in range(BACKTRACKS):
            add(self.n, self.point.x, t, self.direction, self.trial.x)
            if equal(self.n, self.trial.x, self.point.x) or self.objective.halted():
                break
            if self.accepts(&self.point, &self.trial, gain * t):
                self.remember(t)
                return True
            t /= 2
        self.restart(NULL)
        return False

    cdef double first_trial(self, const double* direction) noexcept nogil:
        if not self.length:
            self.length = (FIRST_SHARE * norm(self.n, self.point.x) or 1) / norm(self.n, direction)
            self.length, self.growth = min(self.length, GREATEST_LENGTH), FIRST_GROWTH
        return self.length

    cdef bint accepts(self, const Point* start, Point* end, double t) noexcept nogil:
        """Evaluate `end`, and say whether the step s to it shows a curvature of at most 1 / t.

        The values must obey f(x + s) ≤ f + gᵀs + ‖s‖² / 2t, and the change y of the gradient
        t ‖y‖² ≤ |sᵀy| (Nesterov, 2013). The second test still works where the values differ by
        rounding only, and sees a stiff direction grow long before it shows in f. The norms are
        those of the preconditioner. A fixed step need only be finite.
        """
        cdef Py_ssize_t i
        cdef double s, y, slope = 0, ss = 0, sy = 0, yy = 0
        if self.fixed_length:
            return self.smooth.evaluate(end)
        end.f = self.smooth.value(end.x)
        for i in range(self.n):
            s = end.x[i] - start.x[i]
            slope += start.g[i] * s
            ss += s * s / self.rates[i] if self.rates else s * s
        if not end.f - start.f <= slope + ss / (2 * t) + self.smooth.tolerance(start.f):
            return False
        if not self.smooth.gradient(end):
            return False
        for i in range(self.n):
            s, y = end.x[i] - start.x[i], t * (end.g[i] - start.g[i])
            sy += s * y
            yy += y * y * self.rates[i] if self.rates else y * y
        return yy <= max(fabs(sy), SAFE_SHARE * SAFE_SHARE * ss)

    cdef void remember(self, double t) noexcept nogil:
        """Choose the next trial, now that t has been accepted."""
        if t < self.length:
            self.growth = LENGTH_GROWTH
        self.length = self.fixed_length or min(self.growth * t, GREATEST_LENGTH)


cdef class GradientDescent(FirstOrder):
    """x ← x − t g. On a quadratic the best fixed t gives the rate (κ − 1) / (κ + 1)."""

    cdef bint take_step(self) noexcept nogil:
        scale(self.n, -1, self.point.g, self.direction)
        return self.move(1)


cdef class HeavyBall(FirstOrder):
    """v ← βv − g and x ← x + t v (Polyak, 1964), with the rate (√κ − 1) / (√κ + 1) at best.

    Unless it is given, β is (k − 1) / (k + 2) after k steps. A restart drops v and k whenever v
    points uphill (O'Donoghue and Candès, 2015), which gives a rate in √κ without knowing κ.
    """

    cdef double fixed_momentum  # NaN if it follows the schedule
    cdef bint restarts
    cdef long long age  # steps since the velocity was last zero
    cdef double* velocity

    def __init__(
        self, Objective objective, Goal goal, step=None, momentum=None, restart=None
    ):
        FirstOrder.__init__(self, objective, goal, step)
        self.fixed_momentum = NAN if momentum is None else momentum
        self.restarts = momentum is None if restart is None else restart
        self.velocity = self.arena.take(self.n)

    cdef void restart(self, const double* lengths) noexcept nogil:
        FirstOrder.restart(self, lengths)
        fill(self.n, 0, self.velocity)
        self.age = 0

    cdef bint take_step(self) noexcept nogil:
        self.accelerate()
        copy(self.n, self.velocity, self.direction)
        return self.move(1)

    cdef void accelerate(self) noexcept nogil:
        if self.restarts and dot(self.n, self.point.g, self.velocity) > 0:
            self.age = 0
        scale(self.n, self.momentum(), self.velocity, self.velocity)
        axpy(self.n, -1, self.point.g, self.velocity)
        self.age += 1

    cdef double momentum(self) noexcept nogil:
        if self.age and not isnan(self.fixed_momentum):
            return self.fixed_momentum
        return max(self.age - 1.0, 0) / (self.age + 2)


cdef class Nesterov(HeavyBall):
    """x₊ = y − t g(y) and y ← x₊ + β (x₊ − x) (Nesterov, 1983), with the rate 1 − 1/√κ at best.

    The iterates are the points y, so that each costs one gradient. With t v = x₊ − x, the step
    from one to the next is t (βv − g).
    """

    cdef bint take_step(self) noexcept nogil:
        self.accelerate()
        scale(self.n, self.momentum(), self.velocity, self.direction)
        axpy(self.n, -1, self.point.g, self.direction)
        return self.move(1)


cdef class Radam(FirstOrder):
    """Rectified Adam, with t as its learning rate.

    Its own rates grow as the gradients fade, so with a fixed t it hovers near a minimum.
    Backtracking lowers t to match, and the iterates converge.
    """

    cdef Moments moments

    def __init__(
        self, Objective objective, Goal goal, step=None, double beta1=0.9, double beta2=0.999,
        double epsilon=1e-4,
    ):
        FirstOrder.__init__(self, objective, goal, step)
        self.rates = self.arena.take(self.n)
        self.moments = Moments(
            beta1, beta2, epsilon, self.arena.take(self.n), self.arena.take(self.n), 0
        )

    cdef void restart(self, const double* lengths) noexcept nogil:
        FirstOrder.restart(self, lengths)
        forget_moments(self.n, &self.moments)

    cdef bint take_step(self) noexcept nogil:
        cdef Moments* moments = &self.moments
        cdef bint was_adaptive = moments.count and rectifier(moments.beta2, moments.count)
        radam_direction(self.n, moments, self.point.g, self.rates, self.direction)
        if not was_adaptive and rectifier(moments.beta2, moments.count):
            self.length = self.fixed_length  # t has other units from here on
        return self.move((1 - moments.beta1) / (1 - pow(moments.beta1, moments.count)))


cdef class Amgs(FirstOrder):
    """The accelerated method for f + Ψ of Nesterov (2013), with the gradient test for restarts.

    It keeps the estimate ½ ‖x − x₀‖² + Σ aᵢ ∇f(xᵢ)ᵀx + A Ψ(x), where A = Σ aᵢ, and its minimiser v.
    For convex f and between restarts, f + Ψ exceeds its least value by at most ‖x* − x₀‖² / 2A,
    and A ≥ t k² / 2. An iteration costs two gradients. Ψ is not taken to be strongly convex.

    A restart keeps the step that caused it, whose gradient is already paid for. The published
    scheme goes back one iterate.
    """

    cdef Composite composite  # None if there is no term
    cdef bint restarts
    cdef double total  # A, the sum of the weights
    cdef double* centre  # x₀ − Σ aᵢ ∇f(xᵢ), whose prox is v
    cdef Point anchor, image  # y and T(y), as points of f

    def __init__(
        self, Objective objective, Goal goal, step=None, prox=None, bint restart=True
    ):
        if prox is not None:
            self.composite = Composite(objective, prox)
        FirstOrder.__init__(self, objective if prox is None else self.composite, goal, step)
        self.smooth, self.restarts, self.centre = objective, restart, self.arena.take(self.n)
        self.anchor, self.image = self.arena.point(self.n), self.arena.point(self.n)

    cdef bint evaluate_start(self, const double* x0) noexcept nogil:
        """A start outside the domain of Ψ is moved into it."""
        if self.composite is not None and self.composite.penalty(x0) == INFINITY:
            if self.prox(x0, 1, self.centre):
                x0 = self.centre
        return Method.evaluate_start(self, x0)

    cdef void restart(self, const double* lengths) noexcept nogil:
        FirstOrder.restart(self, lengths)
        self.total, self.anchor.f = 0, NAN

    cdef bint take_step(self) noexcept nogil:
        cdef double t = self.first_trial(self.point.g), weight
        if not (self.total and self.prox(self.centre, self.total, self.direction)):
            self.total = 0
            copy(self.n, self.point.x, self.centre)
            copy(self.n, self.point.x, self.direction)
        axpy(self.n, -1, self.point.x, self.direction)  # v − x
        for _ in range(BACKTRACKS):
            weight = t + sqrt(t) * sqrt(t + 2 * self.total)  # a² = 2t (A + a)
            if self.reach(weight / (self.total + weight), t):
                if equal(self.n, self.image.x, self.point.x):
                    break
                self.total += weight
                if self.restarts and (self.overshot() or t < COLLAPSE * self.length):
                    self.total = 0
                self.remember(t)
                axpy(self.n, -weight, self.image.g, self.centre)
                return True
            if self.objective.halted():
                break
            t /= 2
        self.restart(NULL)
        return False

    cdef bint prox(self, const double* x, double t, double* out) noexcept nogil:
        if self.composite is not None:
            return self.composite.prox(x, t, out)
        copy(self.n, x, out)
        return True

    cdef bint reach(self, double share, double t) noexcept nogil:
        """Try T = prox(y − t∇f(y), t) for y = x + share (v − x). If it passes, it is `trial`."""
        add(self.n, self.point.x, share, self.direction, self.image.x)
        if isnan(self.anchor.f) or not equal(self.n, self.image.x, self.anchor.x):
            copy(self.n, self.image.x, self.anchor.x)
            if not self.smooth.evaluate(&self.anchor):
                self.anchor.f = NAN
                return False
        add(self.n, self.anchor.x, -t, self.anchor.g, self.image.x)
        if not self.prox(self.image.x, t, self.image.x):
            return False
        if not self.accepts(&self.anchor, &self.image, t):
            return False
        if self.composite is None:
            copy_point(self.n, &self.image, &self.trial)
            return True
        self.composite.length = t
        return self.composite.complete(&self.image, &self.trial)

    cdef bint overshot(self) noexcept nogil:
        """Whether the iterate has moved against the gradient step: (y − T)ᵀ(T − x) > 0."""
        cdef Py_ssize_t i
        cdef double product = 0
        for i in range(self.n):
            product += (self.anchor.x[i] - self.image.x[i]) * (self.image.x[i] - self.point.x[i])
        return product > 0
