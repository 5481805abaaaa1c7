"""When a descent has stalled. The test depends on the units neither of f nor of x."""

# Steps below these shares of the scales end a descent, and each retry takes the next. The first is
# for a descent that the finish follows. The second is well inside the radius over which the slope
# is tested.
cdef double[3] STEP_TOLERANCES = [1e-7, 1e-10, DBL_EPSILON]
cdef double TIGHTENING = 1e-2  # of the caller's ftol and xtol, at each retry
# A patient test allows this many idle steps in a row, and a tenth of all steps: the slower a
# method converges, the longer its gradient may go without a new low.
cdef long long PATIENCE = 5
# So many steps in a row, each this share of the scales long, that lead outwards and gain less than
# this share of the run's drop, are on the tail of a function that levels off at zero.
cdef int TAIL_STEPS = 10
cdef double TAIL_LENGTH = 1e-3
cdef double TAIL_GAIN = 1e-16
# A descent may pause for the finish once its steps are within this share of the variables' ranges.
cdef double LOCAL = 1e-2
# Near a regular minimum f is a parabola along such a step. Near a degenerate one it departs from
# that by the same share at every scale. So many steps with this departure show it.
cdef double FLAT_DEPARTURE = 0.01
cdef int FLAT_STEPS = 2
# Many blocks of variables crawl together, in steps too short to show that. A descent is slow after
# this many steps, in as many variables or more.
cdef long long SLOW_STEPS = 40
# One that goes on for this many steps after the first sign of flatness is crawling.
cdef long long CRAWL_STEPS = 100
cdef long long PAUSE_GROWTH = 3  # of the steps, from a slow or crawling pause to the next


@cython.final
cdef class StallTest:
    """A descent stalls at a step that is short in every variable, or once f stops falling."""

    def __cinit__(self, Objective objective not None, Scales scales not None):
        self.objective, self.scales = objective, scales

    cdef void expect(self, Goal goal, int retries) noexcept nogil:
        """Begin a descent. One that has a tolerance to meet goes on for as long as it can."""
        cdef bint early = goal.examines or goal.forgoes_probes
        cdef int grade = 2 if goal.has_tolerance else min(retries + (not early), 2)
        cdef double share = 0 if goal.examines else pow(TIGHTENING, retries)
        self.step_tolerance = max(STEP_TOLERANCES[grade], share * goal.xtol)
        self.value_tolerance = share * goal.ftol
        self.retries, self.hands_over = retries, early and not retries
        self.patient = goal.has_tolerance or not self.hands_over
        self.idle, self.least_gradient, self.tail_steps = 0, INFINITY, 0
        if not self.steps:
            self.slow_from, self.crawling_from = SLOW_STEPS, 0
        self.pause, self.flat_steps = NO_PAUSE, 0

    cdef bint stalled(self, const Point* start, const Point* end) noexcept nogil:
        cdef double change = fabs(start.f - end.f), size
        self.steps += 1
        self.idle += 1
        if change > self.objective.tolerance(end.f):
            if self.scales.note_step(start, end) and self.hands_over:
                return True
            self.idle, self.least_gradient = 0, INFINITY
        if change < self.value_tolerance * max(fabs(end.f), 1) or self.scales.is_short(
            start.x, end.x, max(self.step_tolerance, self.objective.resolution)
        ):
            return True
        self.whole_change = change + (self.whole_change if self.steps > 1 else 0)
        if self.hands_over and change < TAIL_GAIN * self.whole_change:
            self.tail_steps += 1
            if self.scales.is_short(start.x, end.x, TAIL_LENGTH) or (
                norm(self.objective.n, end.x) <= norm(self.objective.n, start.x)
            ):
                self.tail_steps = 0
            if self.tail_steps >= TAIL_STEPS:
                return True
        if self.may_pause and not (self.patient or self.objective.derived):
            self.pause = self.seek_pause(start, end)
            if self.pause:
                return True
        if not (self.idle and self.patient) or self.objective.resolution:
            return self.idle > 0
        size = norm(self.objective.n, end.g)
        if size < self.least_gradient:
            self.idle, self.least_gradient = 0, size
        return self.idle > PATIENCE + self.steps // 10

    cdef bint pause_to_sharpen(self) noexcept nogil:
        """Count the last stall as a pause if the finish could take over there, and say if so."""
        if self.may_pause and not self.patient:
            self.pause = COARSE
        return self.pause != NO_PAUSE

    cdef inline Pause seek_pause(self, const Point* start, const Point* end) noexcept nogil:
        cdef Py_ssize_t i
        cdef double before = 0, after = 0  # the slopes along the step
        if not self.scales.is_local(start.x, end.x, LOCAL):
            self.flat_steps = 0
            return NO_PAUSE
        if self.steps >= self.slow_from and self.objective.n >= SLOW_STEPS:
            self.slow_from = PAUSE_GROWTH * self.steps
            return SLOW
        if self.crawling_from:
            if self.steps < self.crawling_from:
                return NO_PAUSE
            self.crawling_from = PAUSE_GROWTH * self.steps
            return CRAWLING
        for i in range(self.objective.n):
            before += start.g[i] * (end.x[i] - start.x[i])
            after += end.g[i] * (end.x[i] - start.x[i])
        self.flat_steps += end.f - start.f - (before + after) / 2 > max(
            FLAT_DEPARTURE * (after - before), self.objective.tolerance(start.f)
        )
        if self.flat_steps < FLAT_STEPS:
            return NO_PAUSE
        self.crawling_from = self.steps + CRAWL_STEPS
        return FLAT
