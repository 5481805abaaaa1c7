"""The frame of a constrained solve: its stopping test and its judgement, for any driver."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isnan

from cqnam_core cimport (
    BAD_GRADIENT, CONVERGED, DIVERGED, INFEASIBLE, NOT_FINITE, PRECISION, RAISED, RUNNING,
    STATIONARY, UNBOUNDED, UNFINISHED, Point, Reason, Verdict,
)
from cqnam_core.linalg cimport clamp, copy, copy_point, data, equal, fill, max_abs, new_vector, norm

from cqnam_core.objective import Halted

# A point is feasible if a move of this share of the scales would mend it. Iterations aim lower.
cdef double FEASIBLE = 1e-10
cdef double FEASIBLE_AIM = 1e-13
cdef double FEASIBLE_AT_A_KINK = 1e-7
# Multipliers this many times f's slope can cancel anything, so the residual and the gap must
# then be small beside the slope too.
cdef double HEAVY = 1e3
cdef double HEAVY_IMBALANCE = 1e-5
cdef double HEAVY_GAP = 1e-7
cdef double ROUNDING_MOVE = 1e-13  # a move below this share of the units is rounding, and shows no scale
cdef double OUTGROWN = 1e4  # a variable this many times its unit calls for a new scaling
cdef double COARSE_IMBALANCE = 1e-4  # below this, forward differences stop guiding a method
cdef double BEYOND_RETURN = 1e-12  # and from this share on, in any case
cdef double ROUGHLY_FEASIBLE = 1e-6


cdef class Driver:
    """A constrained method. It moves the program's iterate and estimates the multipliers."""

    def __init__(self, Program program not None, int patience=1, bint smooth=True):
        self.program, self.patience, self.smooth = program, patience, smooth

    cdef void restart(self) noexcept nogil:
        """Begin afresh at the iterate, in the program's present scaling."""

    cdef void resume(self) noexcept nogil:
        """Go on, after the iterate's derivatives have changed or a step has failed."""

    cdef bint step(self) noexcept nogil:
        """Take one iteration, or return false."""
        return False


cdef class Generated(Driver):
    """A method written in Python. `factory()` makes a generator that yields each x and v.

    A method that is not `smooth` also yields its own measure of optimality, and returns true when
    its own test of stationarity has passed.
    """

    def __init__(self, Program program, factory, int patience=5, bint smooth=True):
        Driver.__init__(self, program, patience, smooth)
        self.factory = factory

    cdef void restart(self) noexcept nogil:
        self.optimality, self.vouches = NAN, False
        with gil:
            self.iterates = None

    cdef bint step(self) noexcept nogil:
        with gil:
            try:
                return self.take_next()
            except Halted:
                self.iterates = None
            except BaseException as error:
                self.program.meter.fail(error)
        return False

    cdef bint take_next(self) except -1:
        cdef Program program = self.program
        if self.iterates is None:
            self.iterates = self.factory()
        try:
            x, v, *measure = next(self.iterates)
        except StopIteration as end:
            self.iterates, self.vouches = None, bool(end.value)
            return False
        self.optimality = measure[0] if measure else NAN
        cdef const double* at = data(x, program.n)
        if program.linearised and equal(program.n, at, program.trial.x) and not isnan(
            program.trial.f
        ):
            program.accept()
        elif not (equal(program.n, at, program.point.x) or program.move_to(at)):
            return False
        copy(program.m, data(v, program.m), program.v)
        return True


cdef class ConstrainedMonitor(Monitor):
    """Takes its measure from the frame. A tolerance bounds the violation too."""

    cdef double measure(self, const Point* point) noexcept nogil:
        return self.optimality

    cdef bint satisfied(self, const Point* point) noexcept nogil:
        return self.optimality <= self.gtol and self.maxcv <= self.gtol


cdef class Constrained(Solver):
    """One run, whose parts its caller strings together from `open` to `close`."""

    def __init__(self, Program program not None, ConstrainedMonitor monitor not None):
        self.program, self.lagrangian = program, Lagrangian(program)
        Solver.__init__(self, self.lagrangian, monitor)
        self.previous = self.arena.take(self.n)
        self.driver = Driver(program)
        program.feasible_below = 0 if isnan(monitor.gtol) else monitor.gtol

    def open(self, x0):
        """Evaluate the start, and say whether there is a finite point to begin from."""
        self.reason, self.verdict, self.random = RUNNING, UNFINISHED, self.seed
        self.objective.meter.start()
        self.objective.start(data(x0, self.n))
        cdef bint finite = self.begin(data(x0, self.n)) and self.program.move_to(self.point.x)
        self.monitor.start(&self.point)
        self.progress.start(self.point.x)
        if not finite:
            self.reason = NOT_FINITE
            return False
        self.program.rescale(NULL)
        self.lagrangian.note_start()
        self.assess(not isnan(self.monitor.gtol))
        return True

    def follow(self, Driver driver not None, double tolerance, long long most, bint fresh):
        """Let a driver take at most `most` iterations, until they settle or stall.

        They stall at steps below `tolerance` times the scales; at 0 they go as far as they can.
        Returns whether the run is over.
        """
        self.driver, self.aim = driver, clamp(1e-3 * tolerance, FEASIBLE_AIM, FEASIBLE)
        if not isnan(self.monitor.gtol):
            self.progress.expect(DBL_EPSILON, self.monitor.ftol if tolerance else 0, True)
        elif tolerance:
            self.progress.expect(max(tolerance, self.monitor.xtol), self.monitor.ftol, True)
        else:
            self.progress.expect(DBL_EPSILON, 0, True)
        if fresh:
            driver.restart()
        else:
            driver.resume()
        self.pursue(most)
        if self.objective.meter.reason == DIVERGED and not self.is_roughly_feasible():
            self.objective.meter.reason = RUNNING  # which shows only that this driver has failed
        return self.ended()

    def jump(self, x, v=None, bint counted=True):
        """Move to a point that was found by other means, which may count as an iteration."""
        cdef double before = self.height()
        copy(self.n, self.program.point.x, self.previous)
        cdef bint moved = not equal(self.n, data(x, self.n), self.previous)
        if moved and not (self.monitor.may_iterate() and self.program.move_to(data(x, self.n))):
            return False
        if v is None:
            fill(self.program.m, 0, self.program.v)
        else:
            copy(self.program.m, data(v, self.program.m), self.program.v)
        if moved and counted:
            self.record(before)
        else:
            self.assess(not isnan(self.monitor.gtol))
        return True

    def rescale(self, bint by_steps):
        """Choose the scaling anew: from the steps so far, or from the iterate alone."""
        self.program.rescale(self.progress.scales(self.program.point.x) if by_steps else NULL)

    def scales(self):
        """The variables' scales, and their longest steps."""
        lengths = new_vector(self.n, self.progress.scales(self.program.point.x))
        return lengths, new_vector(self.n, self.progress.extent)

    def set_scales(self, scales):
        copy(self.n, data(scales, self.n), self.progress.extent)
        self.assess(False)

    def multipliers(self):
        """Those of the rows and of the bounds, and the errors in the Lagrangian's gradient."""
        return (
            new_vector(self.program.m, self.lagrangian.v), new_vector(self.n, self.lagrangian.z),
            new_vector(self.n, self.lagrangian.slope_errors),
        )

    def sharpen_fully(self):
        """Move to the best differences, and say whether any derivative is by differences."""
        self.program.sharpen(self.progress.scales(self.program.point.x), True)
        self.assess(False)
        return self.program.objective.derived or self.program.constraints.derived

    def is_feasible(self):
        cdef double allowed = FEASIBLE if self.driver.smooth else FEASIBLE_AT_A_KINK
        return self.lagrangian.maxcv <= self.monitor.gtol or (
            self.lagrangian.infeasibility <= allowed and not self.lagrangian.gross
        )

    def is_roughly_feasible(self):
        return self.lagrangian.infeasibility <= ROUGHLY_FEASIBLE

    def standing(self):
        """f and the violation at the iterate."""
        return self.program.point.f, self.lagrangian.maxcv

    def has_gained(self, double f, double violation):
        """Whether the iterate is better in either than it was at that standing."""
        return self.program.point.f < f - 100 * self.lagrangian.tolerance(f) or (
            self.lagrangian.infeasibility > FEASIBLE and self.lagrangian.maxcv < 0.9 * violation
        ) or (violation > 1e3 * self.lagrangian.maxcv and violation > FEASIBLE)

    def is_over(self):
        return self.reason != RUNNING or self.objective.halted()

    def suspect_derivatives(self):
        """After a stall far from balance, end the run if the derivatives are wrong, and say so."""
        if self.lagrangian.imbalance > HEAVY_IMBALANCE and self.derivatives_are_wrong():
            self.reason = BAD_GRADIENT
        return self.is_over()

    def confirm(self, bint examined=False):
        """End the run if the derivatives are wrong or the point is stationary, and say so.

        If it has been `examined`, the caller has found it stationary along the active limits. That
        has checked the derivatives too, unless some of them were by differences.
        """
        cdef const double* lengths = self.progress.scales(self.program.point.x)
        cdef Point* point = &self.lagrangian.point
        cdef bint stationary = self.driver.vouches
        cdef bint checked = examined and not (
            self.program.objective.derived or self.program.constraints.derived
        )
        self.assess(False)
        if self.is_far_down(FAR_OUT):
            self.reason, self.verdict = DIVERGED, UNBOUNDED
        elif self.driver.smooth and not checked and self.derivatives_are_wrong():
            self.reason = BAD_GRADIENT
        elif self.is_feasible():
            if self.driver.smooth:
                stationary = self.is_consistent() and (
                    examined or self.lagrangian.balanced
                    or self.inspector.is_stationary(point, lengths)
                )
            if stationary:
                self.reason = CONVERGED if isnan(self.monitor.gtol) else PRECISION
                self.verdict = STATIONARY
        return self.is_over()

    def declare(self, Reason reason, Verdict verdict):
        self.reason, self.verdict = reason, verdict

    def close(self):
        """End the run. Returns x, f, the gradient and the first-order measure."""
        if self.reason == RUNNING:
            self.give_up()
        self.conclude()
        self.objective.meter.reraise()
        x, g = new_vector(self.n, self.point.x), new_vector(self.n, self.point.g)
        return x, self.point.f, g, self.monitor.measure(&self.point)

    cdef void pursue(self, long long most) noexcept nogil:
        cdef int stalls = 0
        cdef double before
        cdef bint done, absolute = not isnan(self.monitor.gtol)
        most += self.monitor.nit
        self.least_violation = INFINITY
        self.assess(absolute)
        while self.monitor.nit < most and not self.objective.halted():
            done = self.settled() or stalls >= self.driver.patience
            if not done:
                before = self.height()
                copy(self.n, self.program.point.x, self.previous)
                done = not (self.monitor.may_iterate() and self.driver.step())
            if not done:
                stalls = stalls + 1 if self.record(before) and self.driver.smooth else 0
            elif absolute and self.monitor.satisfied(&self.point) and not self.is_coarse():
                return
            if done or (self.is_coarse() and self.lagrangian.imbalance < COARSE_IMBALANCE):
                if self.driver.smooth and self.sharpen():
                    self.driver.resume()
                    done, stalls = False, 0
                self.assess(absolute)
            if done:
                return
            if self.driver.smooth and self.has_outgrown_units():
                self.program.rescale(NULL)
                self.driver.restart()

    cdef bint has_outgrown_units(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef double unit
        for j in range(self.n):
            unit = self.program.units[j]
            if OUTGROWN * unit < fabs(self.program.point.x[j]) and (
                OUTGROWN * unit < self.program.upper[j] - self.program.lower[j]
            ):
                return True
        return False

    cdef void assess(self, bint absolute) noexcept nogil:
        self.lagrangian.assess(self.progress.scales(self.program.point.x), absolute)
        self.lagrangian.resolution = self.program.objective.resolution
        (<ConstrainedMonitor>self.monitor).maxcv = self.lagrangian.maxcv
        (<ConstrainedMonitor>self.monitor).optimality = (
            self.lagrangian.optimality if self.driver.smooth else self.driver.optimality
        )

    cdef bint derivatives_are_wrong(self) noexcept nogil:
        """Whether the Lagrangian's values deny its gradient. A row shows only by its multiplier."""
        cdef const double* lengths = self.progress.scales(self.program.point.x)
        cdef bint wrong = self.inspector.gradient_is_wrong(&self.lagrangian.point, lengths)
        if not wrong and self.lagrangian.imbalance > HEAVY_IMBALANCE and (
            self.lagrangian.reinstate_multipliers()
        ):
            wrong = self.inspector.gradient_is_wrong(&self.lagrangian.point, lengths)
            self.assess(False)
        return wrong

    cdef bint settled(self) noexcept nogil:
        """Whether the conditions hold so clearly that no probe is needed to show it."""
        if not isnan(self.monitor.gtol):
            return self.monitor.satisfied(&self.point)
        return self.driver.smooth and self.lagrangian.balanced and self.is_consistent() and (
            self.lagrangian.infeasibility <= FEASIBLE_AIM
        )

    cdef bint is_consistent(self) noexcept nogil:
        """Whether the multipliers are not so heavy, as at a cusp, that they prove nothing."""
        return self.lagrangian.cancellation < HEAVY or (
            self.lagrangian.imbalance + self.lagrangian.doubt < HEAVY_IMBALANCE
            and self.lagrangian.gap <= HEAVY_GAP * self.lagrangian.slope
        )

    cdef bint is_coarse(self) noexcept nogil:
        return self.driver.smooth and (
            self.program.objective.resolution > 0 or self.program.constraints.order == 1
        )

    cdef bint sharpen(self) noexcept nogil:
        return self.program.sharpen(self.progress.scales(self.program.point.x), False)

    cdef bint record(self, double before) noexcept nogil:
        """Count an iteration from `previous` and the height `before`. Say whether it stalled."""
        cdef Point start = Point(self.previous, NULL, before)
        cdef double violation = self.program.weighted_violation(self.program.c)
        self.assess(not isnan(self.monitor.gtol))
        cdef Point end = Point(self.program.point.x, self.trial.g, self.height())
        cdef Py_ssize_t j
        for j in range(self.n):
            end.g[j] = self.lagrangian.free_slope(&self.lagrangian.point, j)
            if not self.progress.extent[j] and fabs(end.x[j]) < ROUNDING_MOVE * self.program.units[j]:
                start.x[j] = end.x[j]
        cdef bint stalled = self.progress.stalled(&start, &end)
        if self.lagrangian.infeasibility > self.aim and violation < 0.7 * self.least_violation:
            stalled = False
        self.least_violation = min(self.least_violation, violation)
        self.monitor.record(&self.program.point)
        if self.is_far_down(BEYOND_RETURN):
            self.objective.meter.halt(DIVERGED)
        return stalled

    cdef double height(self) noexcept nogil:
        """f plus the scaled violation: what a step must change to count as noticed."""
        return self.program.point.f + (
            self.program.weighted_violation(self.program.c) / self.program.factor
            if self.lagrangian.infeasibility else 0
        )

    cdef bint is_far_down(self, double share) noexcept nogil:
        return (
            self.lagrangian.infeasibility <= ROUGHLY_FEASIBLE
            and norm(self.n, self.program.point.x) > share * self.monitor.horizon
            and self.program.point.f < -FAR_DOWN * fabs(self.monitor.first_value)
            and self.lagrangian.slope > STILL_FALLING * fabs(self.program.point.f)
            and not (self.lagrangian.balanced and self.is_consistent())
        )

    cdef bint ended(self) noexcept nogil:
        if self.monitor.satisfied(&self.point) and not self.is_coarse():
            self.reason, self.verdict = CONVERGED, STATIONARY
        return self.reason != RUNNING or self.objective.halted()

    cdef void conclude(self) noexcept nogil:
        """Let a halt overrule the method, and after any failure go back to the best point."""
        cdef bint finite = self.reason != NOT_FINITE
        cdef double drop = self.monitor.first_value - self.program.point.f
        if self.objective.halted():
            self.reason, self.verdict = self.objective.meter.reason, UNFINISHED
        if self.objective.meter.reason == DIVERGED:
            self.assess(False)
            if self.lagrangian.slope >= STILL_FALLING * drop > 0:
                self.verdict = UNBOUNDED
        if finite:
            copy_point(self.n, &self.program.point, &self.point)
        else:
            (<ConstrainedMonitor>self.monitor).optimality = NAN
            (<ConstrainedMonitor>self.monitor).maxcv = NAN
        if self.reason != RAISED and (self.verdict == UNFINISHED or self.verdict == INFEASIBLE):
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
            (<ConstrainedMonitor>self.monitor).optimality = NAN
            (<ConstrainedMonitor>self.monitor).maxcv = self.program.violation(self.program.trial_c)
        else:
            self.program.accept()
            self.assess(True)
