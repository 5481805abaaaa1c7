"""The view of a function with no constraints but bounds, whose curvature the finish measures."""

# The finish may make this many calls for each of the descents', or use the floor if that is more.
cdef long long BUDGET_RATIO = 4
cdef long long[2] FLOOR_GRADIENTS = [3000, 1200]  # the second while a descent could still crawl on
cdef long long FLOOR_CALLS = 100_000  # keeps the floor in bounds when gradients are differences
cdef long long SEARCH_GRADIENTS = 300  # for settling the points of all the rays
cdef double WHOLLY = 0.99  # a variable's axis lies in a subspace if this share of its square does


cdef class BoxView(ProbedView):
    """The free coordinates are the variables that stand on no bound. `hessian` is the user's."""

    cdef Hessian hessian
    cdef Finish finish  # None if the curvature is not to be examined
    cdef long long finish_calls  # how many of the run's calls it has made
    cdef int falls  # examinations in a row that have found a lower point
    cdef double* start_x
    cdef bint has_earlier_start
    cdef double* final_at  # where it has failed in a way that another try would repeat
    cdef Definiteness final  # what it found there; UNEXAMINED if there is no such place
    cdef FirstOrderTests smooth_tests  # of f alone, if the objective is f plus a proximal term

    def __init__(self, Method method, Hessian hessian=None):
        ProbedView.__init__(self, method)
        self.hessian = hessian
        if method.goal.examines:
            self.start_x, self.fallback = method.arena.take(method.n), StandIns(method)
            self.prepare_finish()
            method.stall.may_pause = not isinstance(self.objective, Composite)
        if isinstance(self.objective, Composite):
            self.smooth_tests = FirstOrderTests((<Composite>self.objective).smooth, method.goal)

    cdef void prepare_finish(self) except *:
        self.finish = Finish(self.objective, self.tests)
        self.final_at = self.method.arena.take(self.objective.n)
        if self.hessian is not None:
            self.finish.problem.use(self.hessian)

    def continue_from(self, x):
        """Take the run for a part of one that has started at x."""
        copy(self.objective.n, data(x, self.objective.n), self.start_x)
        self.has_earlier_start = True

    def make_all(self):
        ProbedView.make_all(self)
        if self.finish is not None:
            self.finish.make_all()

    def split(self):
        return self.finish.findings()

    def direction(self):
        return self.finish.direction()

    cdef Py_ssize_t rank(self) noexcept nogil:
        return self.finish.problem.n - self.finish.split.flat

    cdef void start(self) noexcept nogil:
        self.finish_calls, self.final, self.falls = 0, UNEXAMINED, 0
        if self.finish is not None:
            self.finish.has_blocks = False
        if self.start_x and not self.has_earlier_start:
            copy(self.objective.n, self.point.x, self.start_x)
        if self.hessian is not None:  # so that a mistake in it shows before the work is done
            self.hessian.placed = False
            self.hessian.place(self.point, NULL)
            self.hessian.given_column(0, self.method.trial.g)

    cdef void measure_curvature(self, Evidence* evidence) noexcept nogil:
        if self.final and self.method.scales.is_short(self.final_at, self.point.x, FAR):
            evidence.curvature = self.final
            return
        cdef bint on_a_tail = self.method.stall.tail_steps > 0
        self.method.scales.collapsed = False
        cdef Outcome outcome = self.run_finish(self.method.stall.pause)
        if evidence.paused and outcome != SOLVED and outcome != LOWER:
            evidence.curvature = UNMEASURABLE
            return
        if self.method.scales.collapsed:  # what it has measured says nothing of the new point
            outcome = LOWER
        evidence.lower = outcome == LOWER
        evidence.saddle = evidence.lower and self.finish.escaped
        self.falls = self.falls + 1 if evidence.lower else 0
        if evidence.lower:  # a fall that goes on from one examination to the next may never end
            evidence.open = self.finish.prober.out_of_reach or (evidence.saddle and self.falls > 1)
        else:
            evidence.open = not self.finish.enclosed or is_drowned(self.objective, self.point.f)
        evidence.open |= on_a_tail
        evidence.open &= self.finish.problem.n > 0
        if outcome == LOWER or outcome == SKIPPED:
            evidence.curvature = UNMEASURABLE
        else:
            evidence.curvature = SEMIDEFINITE if self.finish.split.flat else DEFINITE
        if outcome == SOLVED:
            evidence.stationary, evidence.scales_hold = YES, answer_of(not self.widen_scales())
            if self.finish.steady:  # or else it may have taken a kink's jump for noise
                evidence.smooth = YES
                evidence.roughness = evidence.roughness or SMOOTH
        self.final = UNEXAMINED
        if outcome in (SKIPPED, UNCENTRED) or (outcome == UNSETTLED and evidence.retries):
            self.final = evidence.curvature
            copy(self.objective.n, self.point.x, self.final_at)

    cdef Outcome run_finish(self, Pause pause) noexcept nogil:
        """Whatever move it makes counts as one iteration."""
        cdef long long before = self.objective.calls()
        if not pause:
            self.method.sharpen(True)
        cdef long long cost = self.objective.gradient_cost, allowance = max(
            BUDGET_RATIO * (before - self.finish_calls),
            min(FLOOR_GRADIENTS[pause == CRAWLING] * cost, FLOOR_CALLS),
        )
        copy_point(self.method.n, self.point, &self.method.trial)
        cdef Outcome outcome = self.finish.run(
            &self.method.trial, self.lengths(), self.method.scales.extent,
            (allowance - self.finish_calls) // cost, pause, &self.method.random,
        )
        if not pause:
            self.finish_calls += self.objective.calls() - before
        self.finish.export_hessian(self.method)
        self.take_trial()
        return outcome

    cdef void search(self, Evidence* evidence) noexcept nogil:
        copy_point(self.objective.n, self.point, &self.method.trial)
        evidence.trend = self.finish.search(
            &self.method.trial, self.method.scales.extent, self.start_x, self.method.monitor,
            SEARCH_GRADIENTS,
        )
        if self.method.trial.f < self.point.f:
            evidence.lower, evidence.saddle = True, evidence.saddle or evidence.stationary == YES
            self.take_trial()
            self.method.restart(NULL)  # the measured Hessian says nothing of so far a point
            self.final = UNEXAMINED

    cdef void take_trial(self) noexcept nogil:
        """Make the method's trial point its iterate."""
        if equal(self.objective.n, self.method.trial.x, self.point.x):
            copy_point(self.objective.n, &self.method.trial, self.point)
        elif self.method.monitor.may_iterate():
            self.method.advance()

    cdef bint widen_scales(self) noexcept nogil:
        """Tell the scales of each variable along which f was constant. Say if any has changed."""
        cdef Py_ssize_t i, j, constant = min(self.finish.constant, self.finish.split.flat)
        cdef double* shares = self.finish.split.work
        cdef bint widened = False
        self.finish.split.shares(self.finish.split.flat - constant, constant, shares)
        for j in range(self.finish.problem.n):
            if shares[j] > WHOLLY:
                i = self.finish.problem.index[j]
                widened |= self.method.scales.widen(self.point.x, i, True)
        return widened

    cdef void check_derivatives(self, Evidence* evidence) noexcept nogil:
        """With a proximal term, the gradient is checked and the noise is measured on f alone."""
        if self.smooth_tests is None:
            ProbedView.check_derivatives(self, evidence)
            return
        cdef Point* point = &self.method.trial
        cdef const double* lengths = self.lengths()
        copy(self.objective.n, self.point.x, point.x)
        evidence.derivatives_agree = YES
        if not self.smooth_tests.objective.evaluate(point):
            return
        if self.smooth_tests.gradient_is_wrong(point, lengths, evidence):
            evidence.derivatives_agree = NO
        else:
            self.smooth_tests.estimator.measure_values(self.smooth_tests.objective, point, lengths)
