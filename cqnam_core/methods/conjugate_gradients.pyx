"""Nonlinear conjugate gradients: Polak and Ribière's, with β ≥ 0 (Gilbert and Nocedal, 1992)."""

# A direction with less than this share of the gradient's own slope gives way to steepest descent.
cdef double SUFFICIENT_DESCENT = 0.01
# The first trial is at most this many times the step that the last curvature implies. Near a
# minimum each fall is far below the last, which alone would give much too long a trial.
cdef double OVERREACH = 2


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
        scale(n, self.first_trial(dot(n, g, self.heading)), self.heading, out)

    cdef double first_trial(self, double slope) noexcept nogil:
        """The step at which a parabola falls as far as f last did (Nocedal and Wright, 3.60)."""
        cdef double t = -2 * self.fall / slope
        cdef double bend = self.curvature * dot(self.n, self.heading, self.heading)
        return min(t, -OVERREACH * slope / bend) if bend > 0 else t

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
