"""BFGS for functions with kinks (Lewis and Overton, 2013), with a test by sampled gradients.

Under a weak Wolfe search BFGS does not stall on a kink: its model learns to step along it. When it
does stall, the shortest vector in the hull of nearby gradients either is zero, which shows that no
direction leads down, or is such a direction.
"""

cdef double WEAK_CURVATURE = 0.5  # a step must raise the slope to this share of its first
cdef int BISECTIONS = 40
cdef double FIRST_MOVE = 1e-2  # in the units, for a model that has no scale yet
# Shares of the units. Steps stall at the first, and gradients are sampled within the second.
cdef double LEAST_MOVE = 1e-10
cdef double SAMPLING_RADIUS = 1e-6
cdef double SAMPLING_SPREAD = 0.1  # of that radius, so that no sample falls on a kink
# A difference may be off by the first share of the greatest slope. Its step is then so short that
# it seldom spans a kink. The hull holds zero if it comes within the second share, or the third
# where gradients are differences.
cdef double DIFFERENCE_ERROR = 1e-5
cdef double[2] HULL_TOLERANCE = [1e-5, 3e-5]
cdef int SAMPLES_EACH = 4  # for each variable, in one test
cdef double LEAST_UNIT = 1e-2  # of the largest: a variable above this shares its unit
cdef double FADING_SLOPE = 0.9  # a steep gradient is remembered for some iterations
cdef int STRETCHES = 20  # of BFGS steps in one descent, each followed by a test


cdef class NonsmoothBfgs(Method):
    """Outside the bounds it sees f at the nearest point within, plus a slope that leads back.

    Its own points are in units of the variables' scales, and `point` follows them.
    """

    cdef DenseBFGS model
    cdef GradientHull hull
    cdef Point here, ahead
    cdef double* unit
    cdef double* direction
    cdef double* shifted
    cdef double slope  # the greatest entry of a recent gradient
    cdef double wall_slope  # outside the bounds
    cdef Py_ssize_t idle  # steps in a row that have hardly moved

    def __init__(self, Objective objective, Goal goal):
        Method.__init__(self, objective, goal)
        self.model, self.hull = DenseBFGS(self.n, False), GradientHull(self.n)
        self.here, self.ahead = self.arena.point(self.n), self.arena.point(self.n)
        self.unit, self.direction = self.arena.take(self.n), self.arena.take(self.n)
        self.shifted = self.arena.take(self.n)

    cdef void restart(self, const double* lengths) noexcept nogil:
        """A stall on a kink may have left any scale far too small, so none is below the sizes."""
        cdef Py_ssize_t i
        cdef double typical = 0
        for i in range(self.n):
            self.unit[i] = max(lengths[i], self.scales.extent[i], fabs(self.point.x[i]))
            typical = max(typical, self.unit[i])
        for i in range(self.n):
            if self.unit[i] > LEAST_UNIT * typical or not self.point.x[i]:
                self.unit[i] = typical
            self.unit[i] = power_of_two(self.unit[i])

    cdef void descend(self) noexcept nogil:
        cdef Py_ssize_t i
        self.passed = False
        for i in range(self.n):
            self.here.x[i] = self.point.x[i] / self.unit[i]
        self.here.f, self.slope, self.wall_slope, self.idle = self.point.f, 0, 0, 0
        if not self.sample(NULL):  # beside the start, which is on a kink
            return
        self.slope = self.wall_slope = max_abs(self.n, self.ahead.g)
        swap_points(&self.here, &self.ahead)
        if not self.evaluate(&self.here):
            return
        self.model.reset(NULL)
        for _ in range(STRETCHES):
            while self.monitor.may_iterate() and self.search() and self.accept():
                pass
            if not self.leave_by_sampling():
                break
            self.model.reset(NULL)

    cdef double value(self, const double* u) noexcept nogil:
        cdef double outside = self.place(u)
        self.trial.f = self.objective.value(self.trial.x)
        return self.trial.f + self.wall_slope * outside

    cdef double place(self, const double* u) noexcept nogil:
        """Put the nearest point within the bounds in `trial`, and return the distance to it."""
        cdef Py_ssize_t i
        cdef double outside = 0
        for i in range(self.n):
            self.trial.x[i] = self.objective.clipped(i, self.unit[i] * u[i])
            outside += fabs(u[i] - self.trial.x[i] / self.unit[i])
        return outside

    cdef bint differentiate(self, Point* point) noexcept nogil:
        """Fill in the gradient at the point whose value was the last to be taken."""
        cdef Py_ssize_t i
        cdef double h = self.difference_step(point), outside
        cdef Point inside = self.trial
        if not (self.objective.derived or self.objective.gradient(&inside)):
            return False
        for i in range(self.n):
            outside = point.x[i] - inside.x[i] / self.unit[i]
            if outside or self.objective.is_fixed(i):
                point.g[i] = self.wall_slope * ((outside > 0) - (outside < 0))
            elif self.objective.derived:
                point.g[i] = self.unit[i] * self.partial(&inside, i, h * self.unit[i])
            else:
                point.g[i] = self.unit[i] * inside.g[i]
        return all_finite(self.n, point.g)

    cdef double difference_step(self, const Point* point) noexcept nogil:
        cdef double error = self.objective.precision() * (
            fabs(point.f) + self.slope * max_abs(self.n, point.x)
        )
        error += self.objective.tolerance(point.f) / 8
        if not self.slope:
            return SAMPLING_SPREAD * SAMPLING_SPREAD * SAMPLING_RADIUS
        return clamp(error / (DIFFERENCE_ERROR * self.slope), LEAST_MOVE / 10, SAMPLING_RADIUS)

    cdef double partial(self, Point* inside, Py_ssize_t i, double h) noexcept nogil:
        """A forward difference, or a backward one where f ends ahead."""
        cdef double x = inside.x[i], slope = NAN
        for _ in range(2):
            inside.x[i] = x + h
            slope, h = (self.objective.value(inside.x) - inside.f) / (inside.x[i] - x), -h
            if isfinite(slope):
                break
        inside.x[i] = x
        return slope

    cdef bint search(self) noexcept nogil:
        """Meet the weak Wolfe conditions at `ahead`, by doubling and bisection."""
        cdef double t = 1, too_short = 0, too_long = INFINITY
        self.model.direction(self.here.g, self.direction)
        cdef double size = max_abs(self.n, self.direction)
        cdef double slope = dot(self.n, self.here.g, self.direction)
        if not self.model.informed:
            t = FIRST_MOVE / size
        for _ in range(BISECTIONS if slope < 0 else 0):
            add(self.n, self.here.x, t, self.direction, self.ahead.x)
            self.ahead.f = self.value(self.ahead.x)
            if not self.ahead.f < self.here.f + USUAL_DECREASE * t * slope:
                too_long = t
            elif not self.is_past_the_bend(slope):
                too_short = t
            else:
                return not self.objective.derived or self.differentiate(&self.ahead)
            if self.objective.halted() or (too_long - too_short) * size < LEAST_MOVE / 10:
                break
            t = 2 * t if too_long == INFINITY else (too_short + too_long) / 2
        add(self.n, self.here.x, too_short, self.direction, self.ahead.x)
        return too_short > 0 and self.evaluate(&self.ahead)

    cdef bint is_past_the_bend(self, double first_slope) noexcept nogil:
        """Whether the slope at `ahead` has risen enough. By differences that takes one call."""
        if not self.objective.derived:
            return self.differentiate(&self.ahead) and (
                dot(self.n, self.ahead.g, self.direction) > WEAK_CURVATURE * first_slope
            )
        cdef double t = self.difference_step(&self.ahead) / max_abs(self.n, self.direction)
        cdef double f = self.trial.f
        add(self.n, self.ahead.x, t, self.direction, self.shifted)
        cdef double slope = (self.value(self.shifted) - self.ahead.f) / t
        self.place(self.ahead.x)
        self.trial.f = f
        return not slope <= WEAK_CURVATURE * first_slope

    cdef bint evaluate(self, Point* point) noexcept nogil:
        point.f = self.value(point.x)
        return isfinite(point.f) and self.differentiate(point)

    cdef bint accept(self) noexcept nogil:
        """End an iteration at `ahead`, the last point evaluated. Say whether it was no stall."""
        cdef Step step = Step(&self.here, &self.ahead, 1, NAN, NAN, 1)
        self.model.update(&step)
        swap_points(&self.here, &self.ahead)
        swap_points(&self.point, &self.trial)
        fill(self.n, NAN, self.point.g)
        self.monitor.record(&self.point)
        self.slope = max(max_abs(self.n, self.here.g), FADING_SLOPE * self.slope)
        add(self.n, self.here.x, -1, self.ahead.x, self.shifted)
        self.idle = 0 if max_abs(self.n, self.shifted) > 100 * LEAST_MOVE else self.idle + 1
        return self.idle <= self.n

    cdef bint sample(self, const double* way) noexcept nogil:
        """Evaluate `ahead`, at the sampling radius along `way` or, if that is null, at random."""
        cdef Py_ssize_t i
        cdef double spread = SAMPLING_SPREAD if way else 1
        cdef double size = max_abs(self.n, way) if way else 1
        for i in range(self.n):
            self.ahead.x[i] = self.here.x[i] + SAMPLING_RADIUS * (
                spread * away_from_zero(&self.random) - (way[i] / size if way else 0)
            )
        return self.evaluate(&self.ahead)

    cdef bint leave_by_sampling(self) noexcept nogil:
        """Step against the hull's shortest vector if that leads down; or set `passed`.

        Where it does not lead down, the gradient that is in the way joins the hull.
        """
        cdef const double* way = NULL
        self.hull.clear()
        for _ in range(SAMPLES_EACH * (self.n + 2)):
            if not (self.sample(way) and self.hull.add(self.ahead.g)):
                return False
            way = self.hull.shortest
            self.passed = max_abs(self.n, way) <= (
                HULL_TOLERANCE[self.objective.derived] * self.hull.largest
            )
            if self.passed:
                return False
            if self.hull.count > 1 and self.leads_down(way):
                self.idle = 0
                return self.monitor.may_iterate() and self.accept()
        return False

    cdef bint leads_down(self, const double* way) noexcept nogil:
        """Put in `ahead` the best of the points at doubling distances against `way`."""
        cdef double t = SAMPLING_RADIUS / max_abs(self.n, way), best = 0, f
        cdef double least = self.here.f - self.objective.tolerance(self.here.f)
        for _ in range(BISECTIONS):
            add(self.n, self.here.x, -t, way, self.ahead.x)
            f = self.value(self.ahead.x)
            if not f < least:
                break
            least, best, t = f, t, 4 * t
        add(self.n, self.here.x, -best, way, self.ahead.x)
        return best > 0 and self.evaluate(&self.ahead)
