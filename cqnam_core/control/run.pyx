"""The one loop, under every call. It does not know which method or view it has."""

cdef int DESCENTS = 100  # of one method; all but a few of them must have gained


@cython.final
cdef class Run:
    """Lets the view's method descend, and the judge decide, until there is an ending.

    `observer(x, f, g, optimality)` is called after each iteration, and may raise StopIteration.
    """

    def __cinit__(self, View view not None, observer=None, uint64_t seed=0):
        self.method, self.view, self.examiner, self.seed = view.method, view, Examiner(view), seed
        self.method.monitor.observer = observer

    def minimise(self, x0, bint release_gil=False):
        """Solve from x0. Returns x, f, the gradient and the first-order measure."""
        cdef const double* start = data(x0, self.method.n)
        if release_gil:
            with nogil:
                self.solve(start)
        else:
            self.solve(start)
        return self.read(&self.method.point)

    def diagnose(self, x0, scales, bint reports_saddle=True):
        """As `minimise`, but x0 is examined first, in these scales. A saddle may end the run."""
        cdef Objective objective = self.method.objective
        self.reports_saddle = reports_saddle
        if self.start(data(x0, objective.n)):
            self.method.adopt(data(scales, objective.n))
            feasible = self.view.feasibility() != VIOLATED
            self.given = (*self.read(self.view.point), objective.maxcv, feasible)
            self.iterate(True)
        return self.read(&self.method.point)

    def salvage(self):
        """After an exception, end at the best point seen, and allow no further call."""
        cdef Meter meter = self.method.objective.meter
        meter.stop()
        self.reason = meter.reason = CALLBACK
        self.verdict = UNFINISHED
        self.method.close(True)
        return self.read(&self.method.point)

    def findings(self):
        """The result's fields that only some runs have."""
        found = self.method.findings()
        if self.has_examined():
            found["split"] = self.view.split()
        if self.verdict == UNBOUNDED or self.verdict == AT_INFINITY:
            found["direction"] = self.direction()
        if self.view.fallback.used:
            found["method"] = self.view.fallback.name()
        return found

    def direction(self):
        """The unit vector along which x runs off."""
        cdef const Evidence* evidence = &self.examiner.evidence
        cdef const Point* point = &self.method.point
        way = self.view.direction() if evidence.trend in (LEVELS_OFF, FALLS) else None
        if way is None:
            runs_off = evidence.far or evidence.halt == DIVERGED
            way = new_vector(self.method.n, point.x if runs_off else point.g)
            way = way if runs_off else -way
        return way / (safe_norm(self.method.n, data(way, self.method.n)) or 1)

    @property
    def evidence(self):
        """What the ending rests on, as a dict."""
        return self.examiner.evidence

    cdef void solve(self, const double* x0) noexcept nogil:
        if self.start(x0):
            self.iterate(False)

    cdef bint start(self, const double* x0) noexcept nogil:
        """Begin a run, or end it if there is no finite point to begin from."""
        self.descents, self.retries, self.restarted = 0, 0, False
        self.method.random = self.seed
        self.view.fallback.start()
        if not self.method.start(x0):
            self.method.objective.meter.halt(NOT_FINITE)
            self.close(self.decide(False))
            return False
        self.view.start()
        self.view.mark()
        return True

    cdef void iterate(self, bint given) noexcept nogil:
        """If the start is `given`, it is judged before any descent."""
        cdef Decision decision
        while True:
            self.method.stall.expect(self.method.goal, self.retries)
            if self.view.fallback.ground != SMOOTH:
                self.view.fallback.descend()
            elif not given:
                self.method.descend()
            self.descents += not given
            decision, given = self.decide(given), False
            if decision.remedy == NO_REMEDY:
                break
            self.apply(decision.remedy)
        self.close(decision)

    cdef Decision decide(self, bint given) noexcept nogil:
        """Examine the iterate until the judge has no more to ask."""
        cdef Evidence* evidence = &self.examiner.evidence
        self.examiner.begin()
        evidence.given, evidence.retries, evidence.restarted = given, self.retries, self.restarted
        evidence.reports_saddle = given and self.reports_saddle
        evidence.spent = self.descents >= DESCENTS or (
            self.method.is_spent() and not evidence.fell_back
        )
        evidence.has_successor = self.method.has_successor()
        cdef Decision decision = judge(evidence, self.method.goal)
        while decision.question != NO_QUESTION:
            self.examiner.answer(decision.question)
            decision = judge(evidence, self.method.goal)
        return decision

    cdef void apply(self, Remedy remedy) noexcept nogil:
        """Each retry makes the next descent stall later, which is all that TIGHTEN does."""
        if remedy == RESUME:
            return
        self.retries += remedy == TIGHTEN or remedy == RESTART
        self.restarted = remedy == RESTART
        if remedy == FOLLOW:
            self.method.follow()
        elif remedy == RESTART:
            self.method.restart(self.method.scales.at(self.view.point.x))
        elif remedy == CHANGE_METHOD:
            self.descents = self.retries = 0
            self.view.fallback.engage(SMOOTH)
            self.method.give_way()
        elif remedy == FALL_BACK:
            self.retries = 0
            self.view.fallback.engage(self.examiner.evidence.roughness)
            self.method.restart(self.method.scales.at(self.view.point.x))
        self.view.mark()

    cdef void close(self, Decision ending) noexcept nogil:
        """After a failure that says nothing of the last point, go back to the best."""
        self.reason, self.verdict = ending.reason, ending.verdict
        self.method.close(self.reason != RAISED and self.verdict in (UNFINISHED, INFEASIBLE))

    cdef tuple read(self, const Point* point):
        cdef Objective objective = self.method.objective
        objective.meter.reraise()
        x, g = new_vector(objective.n, point.x), new_vector(objective.n, point.g)
        return x, point.f, g, objective.optimality(point, self.method.goal.norm)

    cdef bint has_examined(self) noexcept nogil:
        """Whether the view's split describes the last point."""
        return self.verdict == MINIMUM or self.verdict == DEGENERATE_MINIMUM
