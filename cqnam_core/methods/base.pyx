"""The frame of a solve, which every method fills with its own iteration."""

from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, fabs, isnan, pow

from cqnam_core cimport (
    BAD_GRADIENT, CONVERGED, DIVERGED, NOT_FINITE, PRECISION, RAISED, RUNNING, STATIONARY,
    UNBOUNDED, UNFINISHED,
)
from cqnam_core.linalg cimport add, away_from_zero, copy, data, fill, new_vector, swap_points

# With no tolerance given, steps below this share of the scales end the iteration. It is well
# inside the radius over which the inspector then judges the gradient.
cdef double STEP_TOLERANCE = 1e-10
cdef int ATTEMPTS = 30  # to go on after a stall; two in a row that do not lower f are the last
# If f is not finite at the start, this many points are tried around it: at distances from 1e-4
# to about 5 times its size, and each also mirrored.
cdef int NEIGHBOURS = 20
# Runaway iterates show an unbounded f if it still falls, over a variable's own size, by this
# share of its whole drop. A logarithm does. An f that levels off towards an infimum does not.
cdef double STILL_FALLING = 1e-3
cdef double TINY_MOVE = 1e-8  # as a share of the scales; the inspector's own
cdef double CUT_SCALE = 1e-3  # of the size: so narrow a valley must be judged closely


cdef class Solver:
    """A method, with all its memory. One instance can run any number of solves in turn.

    Most methods supply `take_step` and `restart`. One with a plan of its own replaces `iterate`.
    """

    def __init__(self, Objective objective not None, Monitor monitor not None):
        self.n, self.objective, self.monitor = objective.n, objective, monitor
        monitor.objective = objective
        self.inspector = Inspector(objective, monitor.ftol, monitor.xtol)
        self.progress = Progress(objective)
        self.arena = Arena()
        self.point, self.trial = self.arena.point(self.n), self.arena.point(self.n)

    def run(self, x0, bint release_gil=False):
        """Solve from x0. Returns x, f, the gradient and the first-order measure."""
        cdef const double* start = data(x0, self.n)
        if release_gil:
            with nogil:
                self.solve(start)
        else:
            self.solve(start)
        self.objective.meter.reraise()
        x, g = new_vector(self.n, self.point.x), new_vector(self.n, self.point.g)
        return x, self.point.f, g, self.monitor.measure(&self.point)

    def findings(self):
        """The result's fields that only some methods have."""
        return {}

    cdef void solve(self, const double* x0) noexcept nogil:
        self.reason, self.verdict, self.random = RUNNING, UNFINISHED, self.seed
        self.inspector.rough = False
        self.objective.meter.start()
        self.objective.start(x0)
        cdef bint finite = self.begin(x0)
        self.monitor.start(&self.point)
        self.progress.start(self.point.x)
        self.restart(NULL)
        if finite:
            self.iterate()
        else:
            self.reason = NOT_FINITE
        self.conclude()

    cdef void iterate(self) noexcept nogil:
        """Move `point` to a minimum, and set `reason` and `verdict` unless the meter halts."""
        self.persevere()

    cdef bint begin(self, const double* x0) noexcept nogil:
        """Evaluate the start or, if f is not finite there, find a neighbour where it is."""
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

    cdef void persevere(self) noexcept nogil:
        """Descend until the point is judged stationary, or a fresh start does not help either.

        The user's ftol and xtol bring the judgement forward. They do not replace it.
        """
        cdef double before, share = 1
        cdef double tolerance = STEP_TOLERANCE if isnan(self.monitor.gtol) else DBL_EPSILON
        cdef int attempt, failures = 0
        for attempt in range(ATTEMPTS):
            before = self.point.f
            self.progress.expect(
                max(tolerance, share * self.monitor.xtol), share * self.monitor.ftol, True
            )
            self.descend()
            if self.ended():
                return
            if self.sharpen():
                continue
            if self.ended() or self.judge():
                return
            failures += 1
            if self.point.f < before - self.objective.tolerance(before):
                failures = 0
            if failures > 1:
                break
            if failures or (attempt and not (self.monitor.xtol or self.monitor.ftol)):
                self.restart(self.progress.scales(self.point.x))
            tolerance, share = DBL_EPSILON, share / 100
        self.give_up()

    cdef void descend(self) noexcept nogil:
        """Iterate until the steps stall, no step is found, or the monitor says to stop."""
        while self.running() and self.take_step() and self.advance():
            pass

    cdef bint take_step(self) noexcept nogil:
        """Put the next iterate in `trial`, with its value and gradient, or return false."""
        return False

    cdef void restart(self, const double* lengths) noexcept nogil:
        """Forget what the steps so far have taught. `lengths` are scales, or null at the start."""

    cdef bint running(self) noexcept nogil:
        """Whether another iteration is wanted and allowed."""
        return not self.monitor.satisfied(&self.point) and self.monitor.may_iterate()

    cdef bint advance(self) noexcept nogil:
        """End an iteration at `trial`, which gets the old point. Say whether that was progress."""
        swap_points(&self.point, &self.trial)
        self.monitor.record(&self.point)
        return not self.progress.stalled(&self.trial, &self.point)

    cdef bint ended(self) noexcept nogil:
        """Whether the run is over, by a limit or by the user's tolerance.

        Forward differences are too coarse to vouch for a tolerance, so they are sharpened first.
        """
        if self.objective.resolution and self.monitor.satisfied(&self.point):
            self.sharpen()
        if self.monitor.satisfied(&self.point):
            self.reason, self.verdict = CONVERGED, STATIONARY
        return self.reason != RUNNING or self.objective.halted()

    cdef bint sharpen(self) noexcept nogil:
        """Move to better differences, if there are any."""
        return self.objective.derived and self.objective.sharpen(
            &self.point, self.progress.scales(self.point.x), False
        )

    cdef bint judge(self) noexcept nogil:
        """After a stall, end the run if the gradient is wrong or the point is stationary."""
        cdef bint cut = cut_scales(self)
        cdef const double* lengths = self.progress.scales(self.point.x)
        if cut:  # the stall may have been the scales' fault
            self.restart(lengths)
        elif self.inspector.gradient_is_wrong(&self.point, lengths):
            self.reason = BAD_GRADIENT
        elif self.inspector.is_stationary(&self.point, lengths):
            self.reason = CONVERGED if isnan(self.monitor.gtol) else PRECISION
            self.verdict = STATIONARY
        return self.reason != RUNNING or self.objective.halted()

    cdef void give_up(self) noexcept nogil:
        """End the run at a point that is not stationary, and from which no step helps."""
        self.reason, self.verdict = PRECISION, UNFINISHED
        if self.objective.meter.saw_minus_infinity:
            self.reason, self.verdict = DIVERGED, UNBOUNDED

    cdef void conclude(self) noexcept nogil:
        """Let a halt overrule the method, and after any failure go back to the best point."""
        cdef Py_ssize_t i
        cdef double fall, drop = self.monitor.first_value - self.point.f
        self.rose = drop < 0
        if self.objective.halted():
            self.reason, self.verdict = self.objective.meter.reason, UNFINISHED
            for i in range(self.n if self.reason == DIVERGED else 0):
                # So far out, rounding may have swallowed the gradient. The last step then tells.
                fall = max(fabs(self.point.g[i] * self.point.x[i]), self.trial.f - self.point.f)
                if fall >= STILL_FALLING * drop > 0:
                    self.verdict = UNBOUNDED
        if self.verdict == UNFINISHED and self.reason != RAISED:
            self.objective.recall_best(&self.point)


cdef bint cut_scales(Solver solver) noexcept nogil:
    """If a tiny move changes f more than the whole run has, cut the scales to below the sizes.

    A variable that has shrunk by many decades looks like one that tends to zero, until this shows
    that its smallness matters. Returns whether any scale changed.
    """
    cdef Py_ssize_t i
    cdef const double* x = solver.point.x
    cdef bint cut = False
    add(solver.n, x, TINY_MOVE, solver.progress.scales(x), solver.trial.x)
    solver.objective.clip(solver.trial.x)
    cdef double change = fabs(solver.objective.value(solver.trial.x) - solver.point.f)
    if change > fabs(solver.monitor.first_value) + fabs(solver.point.f):
        for i in range(solver.n):
            if x[i]:
                cut |= solver.progress.extent[i] > fabs(x[i])
                solver.progress.extent[i] = min(solver.progress.extent[i], CUT_SCALE * fabs(x[i]))
    return cut
