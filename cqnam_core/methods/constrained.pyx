"""The descent under constraints, whose steps come from one driver after another."""

# The share of the scales by which x must move to mend the worst row: where it is nearly feasible;
# where it is feasible, for a method that samples kinks and for the others; and as they aim.
cdef double NEARLY_FEASIBLE_BELOW = 1e-6
cdef double FEASIBLE_AT_A_KINK = 1e-7
cdef double FEASIBLE_BELOW = 1e-10
cdef double FEASIBLE_AIM = 1e-13
cdef double MENDING = 0.7  # a step is no stall if it takes the least violation to this share
cdef double ROUNDING_MOVE = 1e-13  # a move below this share of the units shows no scale
cdef double COARSE_IMBALANCE = 1e-4  # below this, forward differences stop guiding a method
cdef double CLEARLY_ABOVE = 1e-2  # of f: more than a slight violation could have gained
cdef int FRUITLESS_ITERATIONS = 60  # at feasible points with no new least f: then it is examined
cdef double BEYOND_RETURN = 1e18  # times the size of the start: rounding then swamps the rows


cdef class Constrained(Method):
    """`drivers` yields each driver, with the most iterations that it may take; None for the last.

    The iterate is the program's, and the objective is its Lagrangian.
    """

    def __init__(self, Program program not None, Goal goal not None, drivers):
        self.program, self.lagrangian, self.drivers = program, Lagrangian(program), drivers
        Method.__init__(self, self.lagrangian, goal)
        self.first, self.previous = self.arena.take(self.n), self.arena.take(self.n)
        self.driver, self.last_iteration = Driver(program), LLONG_MAX
        program.feasible_below = goal.gtol if goal.has_tolerance else 0

    def multipliers(self):
        """Those of the rows and of the bounds, and the errors in the Lagrangian's gradient."""
        return (
            new_vector(self.program.m, self.lagrangian.v), new_vector(self.n, self.lagrangian.z),
            new_vector(self.n, self.lagrangian.slope_errors),
        )

    def first_point(self):
        return new_vector(self.n, self.first)

    def jump(self, x, v):
        """Take a point that was found by other means, with its multipliers, as the next iterate."""
        cdef double before = self.merit()
        copy(self.n, self.program.point.x, self.previous)
        cdef bint moved = not equal(self.n, data(x, self.n), self.previous)
        if moved and not (self.monitor.may_iterate() and self.program.move_to(data(x, self.n))):
            return False
        copy(self.program.m, data(v, self.program.m), self.program.v)
        if moved:
            self.record(before)
        else:
            self.assess(self.goal.has_tolerance)
        return True

    cdef bint evaluate_start(self, const double* x0) noexcept nogil:
        return Method.evaluate_start(self, x0) and self.program.move_to(self.point.x)

    cdef void prepare(self) noexcept nogil:
        copy(self.n, self.point.x, self.first)
        self.has_started = True
        self.program.rescale(NULL)
        self.lagrangian.note_start()
        self.assess(self.goal.has_tolerance)
        self.take_next_driver()

    cdef void take_next_driver(self) noexcept nogil:
        with gil:
            try:
                self.driver, most = next(self.drivers)
                self.last_iteration = LLONG_MAX if most is None else self.monitor.nit + most
            except Halted:
                pass
            except BaseException as error:
                self.program.meter.fail(error)

    cdef void adopt(self, const double* scales) noexcept nogil:
        Method.adopt(self, scales)
        self.driver.restart()  # which estimates the multipliers
        self.assess(False)

    cdef void descend(self) noexcept nogil:
        cdef int stalls = 0, fruitless = 0
        cdef double before, best = INFINITY
        self.stall.patient, self.least_violation = True, INFINITY  # f need not fall at each step
        if self.fresh:
            self.driver.restart()
        else:
            self.driver.resume()
        self.fresh = self.at_kink = False
        self.assess(self.goal.has_tolerance)
        while stalls < self.driver.patience and not (self.has_converged() or self.is_spent()):
            before = self.merit()
            copy(self.n, self.program.point.x, self.previous)
            if not (self.monitor.may_iterate() and self.driver.step()):
                self.assess(self.goal.has_tolerance)
                break
            stalls = stalls + 1 if self.record(before) and self.driver.smooth else 0
            fruitless += self.goal.examines and self.feasibility() == FEASIBLE
            if fabs(self.program.best_f - best) > self.lagrangian.tolerance(self.program.best_f):
                fruitless, best = 0, self.program.best_f
            if fruitless > FRUITLESS_ITERATIONS:
                break
            if self.is_coarse() and self.lagrangian.imbalance < COARSE_IMBALANCE:
                break
            if self.driver.smooth and self.scales.has_outgrown(self.program):
                self.program.rescale(NULL)
                self.driver.restart()
        if self.goal.examines and self.is_astray() and self.program.move_to(self.program.best_x):
            self.fresh = True
            self.assess(self.goal.has_tolerance)
        if self.program.meter.reason == DIVERGED and self.feasibility() == VIOLATED:
            self.program.meter.reason = RUNNING  # it shows only that this driver has failed

    cdef void take_up(self, const double* x, long long iterations) noexcept nogil:
        """Make the end of a stand-in's descent the iterate. The multipliers stay as they were."""
        cdef Reason reason = self.program.meter.reason
        if self.has_successor():
            self.last_iteration += iterations
        if reason == DIVERGED:
            self.program.meter.reason = RUNNING
        self.at_kink = self.program.move_to(x)
        self.program.meter.halt(reason)
        self.assess(False)

    cdef void assess(self, bint absolute) noexcept nogil:
        """Measure the optimality conditions at the iterate."""
        self.lagrangian.assess(self.scales.at(self.program.point.x), absolute)
        self.lagrangian.resolution = self.program.objective.resolution
        if not self.driver.smooth:
            self.lagrangian.residual = self.driver.optimality

    cdef bint is_astray(self) noexcept nogil:
        """Whether the iterate is feasible, and yet above both the start and a feasible point seen.

        A barrier or a filter lets f rise, and so may climb a wall or drift over a plateau.
        """
        cdef double f = self.program.point.f, best = self.program.best_f
        return (
            f > self.monitor.first_value and not self.program.best_violation
            and f - best > CLEARLY_ABOVE * (fabs(f) + fabs(best)) and self.feasibility() == FEASIBLE
        )

    cdef bint has_converged(self) noexcept nogil:
        """Whether further steps would be wasted."""
        if self.goal.has_tolerance:
            return self.within_tolerance()
        return self.driver.smooth and self.lagrangian.holds_clearly() and (
            self.lagrangian.infeasibility <= FEASIBLE_AIM
        )

    cdef bint record(self, double before) noexcept nogil:
        """Count an iteration from `previous` and the merit `before`. Say whether it stalled."""
        cdef Py_ssize_t j
        cdef Point start = Point(self.previous, NULL, before)
        cdef double violation = self.program.weighted_violation(self.program.c)
        cdef double aim = clamp(1e-3 * self.stall.step_tolerance, FEASIBLE_AIM, FEASIBLE_BELOW)
        self.assess(self.goal.has_tolerance)
        cdef Point end = Point(self.program.point.x, self.trial.g, self.merit())
        for j in range(self.n):
            end.g[j] = self.lagrangian.free_slope(&self.lagrangian.point, j)
            if not self.scales.extent[j] and fabs(end.x[j]) < ROUNDING_MOVE * self.program.units[j]:
                start.x[j] = end.x[j]
        cdef bint stalled = self.stall.stalled(&start, &end)
        if self.lagrangian.infeasibility > aim and violation < MENDING * self.least_violation:
            stalled = False
        self.least_violation = min(self.least_violation, violation)
        self.monitor.record(&self.program.point)
        if (
            self.feasibility() != VIOLATED and not self.lagrangian.holds_clearly()
            and self.monitor.is_far(&self.program.point, BEYOND_RETURN)
            and self.monitor.is_falling(&self.program.point, self.lagrangian.slope)
        ):
            self.program.meter.halt(DIVERGED)
        return stalled

    cdef double merit(self) noexcept nogil:
        """f plus the scaled violation: what a step must change to count as progress."""
        return self.program.point.f + (
            self.program.weighted_violation(self.program.c) / self.program.factor
            if self.lagrangian.infeasibility else 0
        )

    cdef Feasibility feasibility(self) noexcept nogil:
        cdef bint smooth = self.driver.smooth and not self.at_kink
        cdef double allowed = FEASIBLE_BELOW if smooth else FEASIBLE_AT_A_KINK
        if self.lagrangian.maxcv <= self.goal.gtol or (
            self.lagrangian.infeasibility <= allowed and not self.lagrangian.gross
        ):
            return FEASIBLE
        if self.lagrangian.infeasibility <= NEARLY_FEASIBLE_BELOW:
            return NEARLY_FEASIBLE
        return VIOLATED

    cdef bint is_coarse(self) noexcept nogil:
        return self.driver.smooth and (
            self.program.objective.resolution > 0 or self.program.constraints.order == 1
        )

    cdef bint sharpen(self, bint fully) noexcept nogil:
        if not (self.driver.smooth and self.program.is_derived()):
            return False
        cdef bint better = self.program.sharpen(self.scales.at(self.program.point.x), fully)
        self.assess(self.goal.has_tolerance)
        return better

    cdef void restart(self, const double* lengths) noexcept nogil:
        if self.has_started:
            self.program.rescale(lengths)
        self.fresh = True

    cdef void follow(self) noexcept nogil:
        self.restart(self.scales.at(self.program.point.x) if self.stall.retries else NULL)

    cdef bint is_spent(self) noexcept nogil:
        return self.monitor.nit >= self.last_iteration

    cdef bint has_successor(self) noexcept nogil:
        return self.last_iteration < LLONG_MAX

    cdef void give_way(self) noexcept nogil:
        if self.monitor.may_iterate() and self.program.move_to(self.first):
            fill(self.program.m, 0, self.program.v)
            self.assess(self.goal.has_tolerance)
        self.restart(NULL)
        self.take_next_driver()

    cdef void close(self, bint at_best) noexcept nogil:
        if self.has_started:
            copy_point(self.n, &self.program.point, &self.point)
        if at_best:
            self.recall_best()

    cdef void recall_best(self) noexcept nogil:
        """Report the best point seen, with its derivatives if one call of each gives them."""
        cdef Reason reason = self.objective.meter.reason
        if not self.program.m:  # so that the points of differences count too
            self.program.objective.recall_best(&self.point)
            if equal(self.n, self.point.x, self.program.point.x) and reason == RUNNING:
                return
            copy_point(self.n, &self.point, &self.program.trial)
        elif self.program.best_f < INFINITY and not (
            self.program.objective.contains(self.point.x) and not isnan(self.point.g[0])
            and equal(self.n, self.point.x, self.program.best_x)
        ):
            self.objective.meter.reason = RUNNING
            self.program.sample_constraints(self.program.best_x)
            self.program.trial.f = self.program.best_f
            if self.program.objective.derived or not self.program.differentiate():
                fill(self.n, NAN, self.program.trial.g)
            self.program.trial.f = self.program.best_f
            if self.objective.meter.reason != RAISED:
                self.objective.meter.reason = reason
            copy_point(self.n, &self.program.trial, &self.point)
        else:
            return
        if isnan(max_abs(self.n, self.point.g)):
            self.lagrangian.residual = NAN
            self.lagrangian.maxcv = self.program.violation(self.program.trial_c)
        else:
            self.program.accept()
            self.assess(True)
