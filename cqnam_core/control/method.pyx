"""What the run asks of a method: to take steps until they stall, and to restart."""

# If f is not finite at the start, this many points are tried around it: at distances from 1e-4
# to about 5 times its size, and each also mirrored.
cdef int NEIGHBOURS = 20


cdef class Method:
    """A method, with all its memory. It knows no verdict, and can serve any number of runs in turn.

    Most supply only `take_step` and `restart`.
    """

    def __init__(self, Objective objective not None, Goal goal not None):
        self.n, self.objective, self.goal = objective.n, objective, goal
        self.scales, self.monitor = Scales(self.n), Monitor(objective, goal)
        self.stall, self.arena = StallTest(objective, self.scales), Arena()
        self.point, self.trial = self.arena.point(self.n), self.arena.point(self.n)

    def findings(self):
        """The result's fields that only some methods have."""
        return {}

    # The start.

    cdef bint start(self, const double* x0) noexcept nogil:
        """Begin a run, and say whether there is a finite point to begin from."""
        self.objective.meter.start()
        self.objective.start(x0)
        cdef bint finite = self.evaluate_start(x0)
        self.monitor.start(&self.point)
        self.scales.start(self.point.x)
        self.stall.steps = 0
        self.restart(NULL)
        if finite:
            self.prepare()
        return finite

    cdef bint evaluate_start(self, const double* x0) noexcept nogil:
        """Evaluate x0 or, if f is not finite there, find a neighbour where it is."""
        cdef Py_ssize_t i
        cdef int attempt
        cdef double radius
        copy(self.n, x0, self.point.x)
        if self.objective.evaluate(&self.point):
            return True
        for attempt in range(NEIGHBOURS):
            radius = 1e-4 * pow(10, attempt // 2 / 2.0)
            for i in range(self.n):
                if attempt % 2:
                    self.trial.x[i] = 2 * x0[i] - self.trial.x[i]
                else:  # the first move raises every variable, since many must be positive
                    self.trial.x[i] = x0[i] + radius * (fabs(x0[i]) if x0[i] else 1) * (
                        away_from_zero(&self.random) if attempt else 1
                    )
            self.objective.clip(self.trial.x)
            if self.objective.evaluate(&self.trial):
                swap_points(&self.point, &self.trial)
                return True
        fill(self.n, NAN, self.point.g)
        return False

    cdef void prepare(self) noexcept nogil:
        """Get ready for the first step, now that `point` is the start."""

    cdef void adopt(self, const double* scales) noexcept nogil:
        """Take the start for the end of a descent that has found these scales."""
        copy(self.n, scales, self.scales.extent)
        self.sharpen(True)

    # The descent.

    cdef void descend(self) noexcept nogil:
        """Iterate until the steps stall, no step is found, or none is wanted or allowed."""
        while self.running() and self.take_step() and self.advance():
            pass

    cdef bint take_step(self) noexcept nogil:
        """Put the next iterate in `trial`, with its value and gradient, or return false."""
        return False

    @cython.final
    cdef inline bint running(self) noexcept nogil:
        return not self.within_tolerance() and self.monitor.may_iterate()

    @cython.final
    cdef inline bint advance(self) noexcept nogil:
        """End an iteration at `trial`, which gets the old point. Say whether that was progress."""
        swap_points(&self.point, &self.trial)
        self.monitor.record(&self.point)
        return not self.stall.stalled(&self.trial, &self.point)

    cdef bint within_tolerance(self) noexcept nogil:
        """Whether the caller gave a tolerance, and the iterate meets it."""
        return self.goal.has_tolerance and self.objective.maxcv <= self.goal.gtol and (
            self.objective.optimality(&self.point, self.goal.norm) <= self.goal.gtol
        )

    # For the examiner.

    cdef bint is_coarse(self) noexcept nogil:
        """Whether a derivative is by forward differences, on which no verdict may rest."""
        return self.objective.resolution > 0

    cdef bint sharpen(self, bint fully) noexcept nogil:
        """Move to better differences, by one grade or `fully`. Say whether there were any."""
        return self.objective.derived and self.objective.sharpen(
            &self.point, self.scales.at(self.point.x), fully
        )

    cdef bint escape(self) noexcept nogil:
        """Try to leave a point that passes for stationary, by a step that the descent omits.

        Returns whether it has found a lower one.
        """
        return False

    cdef double* take_inverse_hessian(self) noexcept nogil:
        """Room for the measured n-by-n inverse Hessian, if the method can go on with that."""
        return NULL

    # The remedies, and the end.

    cdef void restart(self, const double* lengths) noexcept nogil:
        """Forget what the steps so far have taught. `lengths` are scales, or null at the start."""

    cdef void follow(self) noexcept nogil:
        """Get ready to go on from a point to which the examiner has moved the iterate."""
        self.restart(NULL)

    cdef bint is_spent(self) noexcept nogil:
        """Whether it has taken all the iterations that are allowed it ahead of its successor."""
        return False

    cdef bint has_successor(self) noexcept nogil:
        return False

    cdef void give_way(self) noexcept nogil:
        """Go back to the start, and let the successor take the steps."""

    cdef void close(self, bint at_best) noexcept nogil:
        """Leave in `point` what the run returns: the iterate, or the best point seen."""
        if at_best:
            self.objective.recall_best(&self.point)
