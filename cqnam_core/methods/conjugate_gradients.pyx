"""Nonlinear conjugate gradients: Polak and Ribière's, with β ≥ 0 (Gilbert and Nocedal, 1992)."""

# A direction with less than this share of the gradient's own slope gives way to steepest descent.
cdef double SUFFICIENT_DESCENT = 0.01
# A value shapes a parabola if the tangent falls by this many times the least significant change.
cdef double SHAPING_FALL = 100
cdef double PARABOLA_REACH = 100  # the greatest factor by which it is trusted to change the step
cdef double BLIND_FACTOR = 4  # the factor where there is none, since f is concave or not finite


cdef class PolakRibiere(Curvature):
    """d = −g + β d₀, with β = max(gᵀ(g − g₀) / g₀ᵀg₀, 0).

    Each vector is held over its gradient's norm, so that no units of f can overflow a square.
    """

    cdef Arena arena
    cdef double* heading  # d / ‖g‖
    cdef double* last_heading  # d₀ / ‖g₀‖
    cdef double* change  # (g − g₀) / ‖g₀‖
    cdef double fall, curvature  # of f along the last step

    def __cinit__(self, Py_ssize_t n):
        self.n, self.arena = n, Arena()
        self.heading, self.last_heading = self.arena.take(n), self.arena.take(n)
        self.change = self.arena.take(n)

    cdef void reset(self, const double* diagonal) noexcept nogil:
        self.informed = False

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        cdef Py_ssize_t n = self.n
        scale(n, -1 / norm(n, g), g, self.heading)
        if not self.informed:
            copy(n, self.heading, out)
            return
        cdef double weight = max(-dot(n, self.heading, self.change), 0)  # β ‖g₀‖ / ‖g‖
        if 1 + weight * dot(n, self.heading, self.last_heading) >= SUFFICIENT_DESCENT:
            axpy(n, weight, self.last_heading, self.heading)
        scale(n, self.likely_step(dot(n, g, self.heading)), self.heading, out)

    cdef double likely_step(self, double slope) noexcept nogil:
        """The shorter of the steps that would repeat the last fall, or the last curvature."""
        cdef double t = -2 * self.fall / slope
        cdef double bend = self.curvature * dot(self.n, self.heading, self.heading)
        return min(t, -slope / bend) if bend > 0 else t

    cdef bint update(self, const Step* step) noexcept nogil:
        """The fall is taken from the slopes, which still show it when the values are equal."""
        cdef Py_ssize_t n = self.n
        add(n, step.end.x, -1, step.start.x, self.change)
        cdef double distance = norm(n, self.change)
        self.fall = -step.length * (step.start_slope + min(step.end_slope, 0)) / 2
        self.curvature = step.length * (step.end_slope - step.start_slope) / distance / distance
        add(n, step.end.g, -1, step.start.g, self.change)
        scale(n, 1 / norm(n, step.start.g), self.change, self.change)
        self.heading, self.last_heading = self.last_heading, self.heading
        self.informed = self.fall > 0
        return self.informed

    def inverse_hessian(self):
        return None


cdef class ConjugateGradients(Descent):
    """Its search is closer than a quasi-Newton method's, since conjugacy rests on that."""

    def __init__(self, Objective objective, Goal goal, c2=0.4, **search):
        Descent.__init__(self, objective, goal, PolakRibiere(objective.n), c2=c2, **search)

    cdef bint take_step(self) noexcept nogil:
        cdef Step step = Step(&self.point, &self.trial, 1, 0, 0, 1)
        if self.model.informed:
            self.model.direction(self.point.g, self.direction)
        else:
            step.length = self.first_direction()
        if self.search.kind != FULL_STEP:
            step.length *= self.correction(step.length)
        return self.follow_direction(&step)

    cdef double correction(self, double t) noexcept nogil:
        """The factor from step t to the least point of the parabola through f there.

        It costs one value, and on a quadratic it gives the exact step (Hager and Zhang, 2006).
        """
        cdef double fall = -t * dot(self.n, self.point.g, self.direction)  # of the tangent
        if not fall > SHAPING_FALL * self.objective.tolerance(self.point.f):
            return 1
        add(self.n, self.point.x, t, self.direction, self.trial.x)
        cdef double excess = self.objective.value(self.trial.x) - self.point.f + fall
        if not isfinite(excess):
            return 1 / BLIND_FACTOR
        if excess <= 0:
            return BLIND_FACTOR
        return clamp(fall / (2 * excess), 1 / PARABOLA_REACH, PARABOLA_REACH)
