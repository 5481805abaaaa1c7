"""The line-search iteration over any model of the curvature."""

cdef double FIRST_SHARE = 0.5  # of ‖x‖, for a first step: in one dimension it changes no sign
cdef double BOUNDED_SHARE = 2  # the same, where a bound lies ahead of every variable to catch it
# It is cut where the slope would take f to zero in under 1 / DROP_SPAN of it. A quartic needs that.
cdef double DROP_SPAN = 4
cdef double LEAST_FIRST_SHARE = 1e-6  # in case f is zero by chance


cdef bint is_bounded_along(Objective objective, const double* direction) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(objective.n if objective.lower else 0):
        if direction[i] and not isfinite(
            objective.upper[i] if direction[i] > 0 else objective.lower[i]
        ):
            return False
    return objective.lower != NULL


cdef class Descent(Method):
    """x ← x − t H g, where `model` gives H and the line search gives t."""

    cdef Curvature model
    cdef BoxStep box_step  # None without bounds
    cdef LineSearch search
    cdef double* direction
    cdef double* metric  # the squared scales that the model was last reset to
    cdef bint scaled  # whether it was; if not, it began from I
    cdef bint uses_values  # in the secant equation
    cdef bint trusts_bounds  # to catch a long first step, which a dense model soon recovers from
    cdef Shape last_shape
    cdef WarmStart warm_start  # or None
    cdef bint measured  # whether the model holds the Hessian that the examiner has just measured

    def __init__(
        self, Objective objective, Goal goal, Curvature model not None,
        line_search="wolfe", double c1=USUAL_DECREASE, double c2=USUAL_CURVATURE,
    ):
        Method.__init__(self, objective, goal)
        self.model, self.search = model, named_search(line_search, c1, c2)
        self.direction, self.metric = self.arena.take(self.n), self.arena.take(self.n)

    def warm(self, hess_inv):
        """Let each run begin with this inverse Hessian, as far as the model can take it."""
        self.warm_start = WarmStart(self.model, hess_inv)

    def findings(self):
        return {"hess_inv": self.model.inverse_hessian(), "hess_inv_measured": self.measured}

    cdef void prepare(self) noexcept nogil:
        if self.warm_start is not None:
            self.warm_start.teach()

    cdef void descend(self) noexcept nogil:
        self.model.anticipated, self.measured = NULL, False
        Method.descend(self)

    cdef bint take_step(self) noexcept nogil:
        """Find the next point, in `trial`, and teach the model the step."""
        cdef Step step = Step(&self.point, &self.trial, 1, 0, 0, 1)
        if not self.model.informed:
            step.length = self.first_direction()
        elif self.box_step is not None:
            self.box_step.direction(&self.point, self.direction)
        else:
            self.model.direction(self.point.g, self.direction)
        return self.follow_direction(&step)

    @cython.final
    cdef inline bint follow_direction(self, Step* step) noexcept nogil:
        """Search along `direction` from the step's length, and teach the model the outcome."""
        cdef Shape shape
        step.start_slope = dot(self.n, self.point.g, self.direction)
        if not step.start_slope < 0:
            return False
        if not search_line(self.objective, &self.search, self.direction, step):
            return False
        if self.uses_values:
            shape = shape_of(step, self.objective.tolerance(self.point.f))
            step.stretch, self.last_shape = choose_stretch(&self.last_shape, &shape), shape
        self.model.update(step)
        return True

    cdef double first_direction(self) noexcept nogil:
        """Set `direction` for a model that has no scale yet, and return the length to try."""
        cdef Py_ssize_t i
        cdef double t = 1
        self.model.direction(self.point.g, self.direction)
        for i in range(self.n if self.box_step is not None else 0):
            if not self.objective.free_slope(&self.point, i):
                self.direction[i] = 0
        if self.search.kind != FULL_STEP:
            scale(self.n, 1 / max_abs(self.n, self.direction), self.direction, self.direction)
            t = self.first_length(dot(self.n, self.point.g, self.direction))
        if self.box_step is None or not isfinite(t):
            return t
        scale(self.n, t, self.direction, self.direction)
        self.box_step.confine(&self.point, self.direction)
        return 1

    cdef double first_length(self, double slope) noexcept nogil:
        """A trial length along `direction`, from the sizes of x and f."""
        cdef Py_ssize_t i
        cdef double t = 0, size = norm(self.n, self.point.x)
        if self.scaled:
            for i in range(self.n):
                t = max(t, fabs(self.direction[i]) / sqrt(self.metric[i]))
            t = FIRST_SHARE / t
        elif self.trusts_bounds and is_bounded_along(self.objective, self.direction):
            return (BOUNDED_SHARE * size or 1) / norm(self.n, self.direction)
        else:
            t = (FIRST_SHARE * size or 1) / norm(self.n, self.direction)
        if not self.point.f:
            return t
        return max(min(t, DROP_SPAN * fabs(self.point.f / slope)), LEAST_FIRST_SHARE * t)

    cdef double* take_inverse_hessian(self) noexcept nogil:
        cdef double* matrix = self.model.overwrite()
        if matrix:
            self.measured, self.last_shape.flatness = True, 0
        return matrix

    cdef void follow(self) noexcept nogil:
        if not self.measured:
            self.restart(NULL)

    cdef void restart(self, const double* lengths) noexcept nogil:
        """Forget the model, and begin again from the variables' scales, or from I if null."""
        self.scaled, self.last_shape.flatness = lengths != NULL, 0
        if self.scaled:
            multiply(self.n, lengths, lengths, self.metric)
        self.model.reset(self.metric if self.scaled else NULL)
