"""The methods that stand in for the default's own steps at a kink, at a wall and in loud noise."""

# The most variables for the nonsmooth BFGS, whose test costs O(n⁴), and for steps by values alone.
cdef Py_ssize_t KINKS_UP_TO = 200
cdef Py_ssize_t VALUES_UP_TO = 30
cdef int CHANGES = 8  # of steps in one run; a path may cross a few walls
# Each row starts this many times as steep as f. That is multiplied by the second number, up to the
# third, whenever a descent ends outside the rows' limits.
cdef double FIRST_STEEPNESS = 2
cdef double STEEPENING = 10
cdef double GREATEST_STEEPNESS = 1e7


cdef class StandIns(Fallback):
    """They share the host's scales and its count of iterations.

    They are made at their first use, which takes the GIL, unless `make_all` has been called.
    """

    def __init__(self, Method host not None, bint for_noise=True):
        self.host, self.objective, self.for_noise = host, host.objective, for_noise

    def make_all(self):
        for ground in (KINK, WALL, NOISE):
            self.choose(ground)
        self.objective.meter.reraise()

    cdef void start(self) noexcept nogil:
        Fallback.start(self)
        self.steps, self.changes = NULL, 0

    cdef bint serves(self, Roughness ground) noexcept nogil:
        if self.changes >= CHANGES or ground == UNPROBED:
            return False
        if ground == NOISE and not self.for_noise:
            return False
        if ground == KINK and self.ground != KINK:
            return self.host.n <= KINKS_UP_TO
        if ground == KINK:  # the gradients have failed there, so values alone get a try
            return self.host.n <= VALUES_UP_TO and self.steps == <void*>self.on_kinks
        return ground != self.ground and (ground == SMOOTH or self.host.n <= VALUES_UP_TO)

    cdef void engage(self, Roughness ground) noexcept nogil:
        self.steps = self.choose(WALL if ground == self.ground == KINK else ground)
        self.ground, self.passed = ground if self.steps else SMOOTH, False
        self.changes += 1
        if self.steps:
            self.used, self.last = True, self.steps

    cdef void* choose(self, Roughness ground) noexcept nogil:
        cdef void* steps = (
            <void*>self.on_kinks if ground == KINK else <void*>self.on_walls if ground == WALL
            else <void*>self.in_noise
        )
        if ground == SMOOTH or self.host.n > (KINKS_UP_TO if ground == KINK else VALUES_UP_TO):
            return NULL
        if steps != <void*>None:
            return steps
        with gil:
            try:
                goal = Goal(self.host.goal.maxiter)
                if ground == KINK:
                    self.on_kinks = self.adopted(NonsmoothBfgs(self.objective, goal))
                elif ground == WALL:
                    self.on_walls = self.adopted(NelderMead(self.objective, goal))
                else:
                    self.in_noise = self.adopted(QuadraticModels(self.objective, goal))
            except BaseException as error:
                self.objective.meter.fail(error)
                return NULL
        return self.choose(ground)

    cdef Method adopted(self, Method method):
        method.monitor, method.scales = self.host.monitor, self.host.scales
        method.stall.scales = self.host.scales
        return method

    def name(self):
        if not self.used:
            return None
        if self.last == <void*>self.on_kinks:
            return "nonsmooth-bfgs"
        return "nelder-mead" if self.last == <void*>self.on_walls else "quadratic-models"

    cdef void descend(self) noexcept nogil:
        cdef Point* point = &self.host.point
        cdef double noise = self.objective.noise, first = point.f
        if self.ground == NOISE:
            self.widen_scales()
        self.objective.noise = 0  # it may shrink with f, so the steps judge it as they go
        cdef const Point* end = self.descend_from(<Method>self.steps, point.x, point.f)
        copy(self.host.n, end.x, point.x)
        point.f = end.f
        self.objective.noise = noise * (fabs(point.f / first) if fabs(point.f) < fabs(first) else 1)
        if self.ground == NOISE or not self.objective.gradient(point):  # the finish takes its own
            fill(self.host.n, NAN, point.g)

    cdef void widen_scales(self) noexcept nogil:
        """A variable that began at zero may have moved by noise alone; surely so if f has."""
        cdef Py_ssize_t i
        cdef const Point* point = &self.host.point
        cdef double drop = self.host.monitor.first_value - point.f
        for i in range(self.host.n):
            if 2 * self.host.scales.extent[i] >= fabs(point.x[i]):
                self.host.scales.widen(point.x, i, drop > self.objective.tolerance(point.f))

    cdef const Point* descend_from(self, Method steps, const double* x, double f) noexcept nogil:
        """Returns where the descent has ended."""
        cdef const double* lengths = (
            self.host.scales.extent if self.ground == NOISE else self.host.scales.at(x)
        )
        copy(self.host.n, x, steps.point.x)
        steps.point.f, steps.random = f, self.host.random
        steps.restart(lengths)
        steps.descend()
        self.passed, self.host.random = steps.passed, steps.random
        return &steps.point


cdef class PenaltyStandIns(StandIns):
    """The same under constraints, on an exact penalty function. In noise the driver goes on."""

    def __init__(self, Constrained host not None):
        StandIns.__init__(self, host, False)
        self.objective = self.penalty = ExactPenalty(host.program)
        self.steepness = FIRST_STEEPNESS

    cdef void descend(self) noexcept nogil:
        cdef const double* start = (<Constrained>self.host).program.point.x
        cdef long long first = self.host.monitor.nit
        cdef const Point* end
        while True:
            self.penalty.weigh(self.steepness)
            end = self.descend_from(<Method>self.steps, start, self.penalty.value(start))
            if self.steepness >= GREATEST_STEEPNESS or not self.has_strayed(end.x):
                break
            self.steepness *= STEEPENING
        (<Constrained>self.host).take_up(end.x, self.host.monitor.nit - first)

    cdef bint has_strayed(self, const double* x) noexcept nogil:
        """Whether the descent has ended outside the rows' limits, or run away there."""
        cdef bint ran_away = self.objective.meter.reason == DIVERGED
        if ran_away:
            self.objective.meter.reason = RUNNING
        if self.penalty.program.sample_constraints(x) and (
            self.penalty.program.weighted_violation(self.penalty.program.trial_c)
            > NEARLY_FEASIBLE_BELOW
        ):
            return True
        if ran_away:
            self.objective.meter.halt(DIVERGED)
        return False
