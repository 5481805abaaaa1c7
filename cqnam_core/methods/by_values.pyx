"""What the methods that use no gradient share."""

cdef int START_NEIGHBOURS = 20  # tried if f is not finite at the start, as `Method` tries them
# A variable below 1 may stand for zero. If f does not feel a move by this share of its unit, the
# unit grows by the factor.
cdef double FELT_SHARE = 0.1
cdef double UNIT_GROWTH = 100
cdef double PLAINLY_FELT = 1e3  # times the least significant change, so that curvature shows too


cdef class ByValues(Method):
    """A method that asks for values alone, and has a test of stationarity of its own.

    Each descent begins afresh from `point`. Every gradient that it holds is NaN.
    """

    cdef double* units  # the variables' sizes, in which lengths are measured
    cdef Point lowest  # of the points tried since the last restart
    cdef bint varied  # f has been seen to vary since the last fresh start
    cdef bint met_tolerance  # the last descent has ended at the caller's tolerances

    def __init__(self, Objective objective, Goal goal):
        Method.__init__(self, objective, goal)
        self.has_own_test = True
        self.units, self.lowest = self.arena.take(self.n), self.arena.point(self.n)

    cdef bint evaluate_start(self, const double* x0) noexcept nogil:
        cdef Py_ssize_t i
        cdef int attempt
        cdef double radius
        copy(self.n, x0, self.point.x)
        self.point.f = self.objective.value(x0)
        for attempt in range(START_NEIGHBOURS):
            if isfinite(self.point.f):
                break
            radius = 1e-4 * pow(10, attempt // 2 / 2.0)
            for i in range(self.n):
                if attempt % 2:
                    self.trial.x[i] = 2 * x0[i] - self.trial.x[i]
                else:
                    self.trial.x[i] = x0[i] + radius * (fabs(x0[i]) if x0[i] else 1) * (
                        away_from_zero(&self.random) if attempt else 1
                    )
            self.objective.clip(self.trial.x)
            self.trial.f = self.objective.value(self.trial.x)
            if isfinite(self.trial.f):
                swap_points(&self.point, &self.trial)
        self.forget_gradients()
        return isfinite(self.point.f)

    cdef void restart(self, const double* lengths) noexcept nogil:
        """`lengths` can only enlarge the units, since they are tiny where a run has not moved."""
        cdef Py_ssize_t i
        for i in range(self.n):
            self.units[i] = max(fabs(self.point.x[i]), lengths[i] if lengths else 0)
        self.varied, self.lowest.f = self.varied and lengths != NULL, INFINITY
        self.passed = self.met_tolerance = False
        self.forget_gradients()

    cdef void descend(self) noexcept nogil:
        self.passed = self.met_tolerance = False
        self.forget_gradients()
        if self.objective.lower and equal(self.n, self.objective.lower, self.objective.upper):
            self.passed = True  # there is no direction at all
        elif self.monitor.may_iterate():
            self.passed = self.search() and self.varied and not self.objective.halted()

    cdef bint search(self) noexcept nogil:
        """Descend from `point`. Say whether that has ended where no direction leads down."""
        return False

    cdef bint within_tolerance(self) noexcept nogil:
        return self.met_tolerance

    cdef bint is_coarse(self) noexcept nogil:
        return False

    cdef bint sharpen(self, bint fully) noexcept nogil:
        return False

    cdef void forget_gradients(self) noexcept nogil:
        fill(self.n, NAN, self.point.g)
        fill(self.n, NAN, self.trial.g)

    cdef void close(self, bint at_best) noexcept nogil:
        """The objective's own best point is not asked for, since that may cost a gradient."""
        if at_best and self.lowest.f < self.point.f:
            copy(self.n, self.lowest.x, self.point.x)
            self.point.f = self.lowest.f

    cdef double value(self, double* x) noexcept nogil:
        """f at x, which is first moved into the bounds. It is +∞ where it is not finite."""
        self.objective.clip(x)
        cdef double f = self.objective.value(x)
        if not isfinite(f):
            return INFINITY
        self.note(x, f)
        return f

    cdef void note(self, const double* x, double f) noexcept nogil:
        self.varied |= fabs(f - self.point.f) > self.objective.tolerance(self.point.f)
        if f < self.lowest.f:
            copy(self.n, x, self.lowest.x)
            self.lowest.f = f

    cdef void move_to(self, const double* x, double f) noexcept nogil:
        """Make x the iterate. `trial` gets the old one, if that is another."""
        if equal(self.n, x, self.point.x):
            self.point.f = f
            return
        copy(self.n, x, self.trial.x)
        self.trial.f = f
        swap_points(&self.point, &self.trial)
        cdef Point start = Point(self.trial.x, NULL, self.trial.f)
        if start.f - f > self.objective.tolerance(f):
            self.scales.note_step(&start, &self.point)

    cdef double inward(self, Py_ssize_t i, double x, double step) noexcept nogil:
        """x ± step for variable i: the sign that the bounds cut less, and + if they allow it."""
        cdef double ahead = self.objective.clipped(i, x + step)
        cdef double back = self.objective.clipped(i, x - step)
        return ahead if ahead == x + step or fabs(ahead - x) >= fabs(back - x) else back

    cdef void find_units(self, double* probe) noexcept nogil:
        """Bring the units up to the variables' sizes, and small ones up to what f feels."""
        cdef Py_ssize_t i
        cdef double f, felt = PLAINLY_FELT * self.objective.tolerance(self.point.f)
        copy(self.n, self.point.x, probe)
        for i in range(self.n):
            self.units[i] = max(self.units[i], fabs(probe[i])) or 1
            while self.units[i] < 1 and not self.objective.halted():
                probe[i] = self.inward(i, self.point.x[i], FELT_SHARE * self.units[i])
                f = self.value(probe)
                if fabs(f - self.point.f) > felt:
                    break
                self.widen_unit(i)
            probe[i] = self.point.x[i]

    cdef void widen_unit(self, Py_ssize_t i) noexcept nogil:
        self.units[i] = min(max(UNIT_GROWTH * self.units[i], DBL_EPSILON), 1)
