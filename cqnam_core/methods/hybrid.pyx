"""Roots: Powell's hybrid method (1970), with Levenberg–Marquardt behind it.

The rules for the radius and for measuring the Jacobian again follow Moré, Garbow and Hillstrom,
"User guide for MINPACK-1" (1980). The hybrid steps end a run only at a root that is
plainly regular. From anywhere else the least-squares method goes on, and the finish after it.
"""

cdef double FIRST_REGION = 100  # times ‖D x‖
cdef double POOR_SHARE = 0.1  # of the predicted fall; a step that gains less is a failure
cdef double FAIR_SHARE = 0.5
cdef int FAILURES = 2  # in a row, after which the Jacobian is measured again
# The steps are given up after so many in a row that gain less than this share of f, or so many
# Jacobians in a row that gain less than the second share.
cdef int IDLE_STEPS = 10
cdef int IDLE_JACOBIANS = 5
cdef double IDLE_STEP_GAIN = 1e-3
cdef double IDLE_JACOBIAN_GAIN = 0.1
cdef double LAST_STEP = 1e-14  # a relative step that is not worth a call
cdef double IN_THE_NOISE = 1e-10  # and one whose failure only shows rounding
# Towards a singular root the slope ‖r‖ / ‖D p‖ of Newton's step p falls with the distance. One is
# regular if that has fallen by less than this factor since the relative step was this long. The
# steps go on to the last of these, whatever the tolerance, so that a fall can show.
cdef double STEADY_SLOPE = 30
cdef double CLOSING_IN = 1e-3
cdef double LOOSEST_STEP = 1e-7
cdef double LAST_JACOBIAN = 0.3  # the share of a run's calls that showing the rank is worth
cdef double STALE_SLOPE = 1e4  # a rise by this factor is the model's fault


cdef class Hybrid(LevenbergMarquardt):
    """`xtol` ends the hybrid steps early. A sparse Jacobian needs a `solver`; see its model."""

    cdef RootModel root_model  # None if there can be no hybrid steps
    cdef double tolerance
    cdef bint has_tried, has_returned  # the hybrid steps; and to the start, after they led astray
    cdef double* origin
    cdef double* residuals  # at the iterate
    cdef bint was_singular  # the last Jacobian that was measured
    cdef bint is_closing_in
    cdef double earlier_slope, slope

    def __init__(self, SumOfSquares objective, Goal goal, bint iterative, double xtol, solver=None):
        LevenbergMarquardt.__init__(self, objective, goal, iterative)
        if not iterative:
            self.root_model = BroydenRootModel(objective)
        elif objective.has_columns:
            self.root_model = SparseRootModel(objective, solver)
        self.tolerance = clamp(xtol, LAST_STEP, LOOSEST_STEP)
        if objective.derived:
            objective.differences.rough = self.root_model is not None
        self.origin, self.residuals = self.arena.take(self.n), self.arena.take(self.n)

    def jacobian(self):
        """The last one, or its estimate, if that is dense."""
        if not self.factorises:
            return None
        return self.root_model.jacobian() if self.passed else self.squares.jacobian.export()

    cdef void prepare(self) noexcept nogil:
        LevenbergMarquardt.prepare(self)
        self.has_tried = self.has_returned = self.root_model is None
        copy(self.n, self.point.x, self.origin)

    cdef void descend(self) noexcept nogil:
        self.passed = not self.has_tried and self.take_hybrid_steps()
        if self.squares.derived:
            self.squares.differences.rough = False
        self.has_tried = True
        if not self.passed:
            LevenbergMarquardt.descend(self)

    cdef bint is_coarse(self) noexcept nogil:
        return not self.passed and LevenbergMarquardt.is_coarse(self)

    cdef bint has_successor(self) noexcept nogil:
        return not self.has_returned

    cdef void give_way(self) noexcept nogil:
        """Levenberg–Marquardt's own path from the start may end in another basin."""
        self.has_returned = True
        copy(self.n, self.origin, self.trial.x)
        self.squares.start_again(self.origin)
        if self.objective.evaluate(&self.trial):
            swap_points(&self.point, &self.trial)
        self.scales.start(self.point.x)
        self.restart(NULL)

    cdef bint take_hybrid_steps(self) noexcept nogil:
        """Say whether they have converged to a regular root."""
        cdef int failures = 0, successes = 0, idle_steps = 0, idle_jacobians = 0
        cdef double before, ratio, length, radius = NAN
        cdef bint measures = True
        self.earlier_slope = self.slope = NAN
        while self.monitor.may_iterate() and idle_steps < IDLE_STEPS:
            idle_jacobians += measures
            if measures and (idle_jacobians > IDLE_JACOBIANS or not self.measure_jacobian()):
                return False
            if not self.root_model.solve(self.residuals):
                return False
            if self.root_model.is_fresh:
                self.was_singular = not self.root_model.is_regular
            measures = self.note_slope() and not self.root_model.is_fresh
            if measures:
                continue
            if self.is_within(self.tolerance):
                return self.ends_regularly()
            if isnan(radius):
                radius = FIRST_REGION * (self.root_model.length(self.point.x) or 1)
                radius = min(radius, self.root_model.length(self.root_model.newton))
            self.root_model.step(self.residuals, radius, self.velocity)
            before = self.point.f
            ratio = self.try_hybrid_step()
            length = self.root_model.length(self.velocity)
            if not ratio >= POOR_SHARE:  # it is NaN once f has underflowed
                if self.is_negligible(IN_THE_NOISE):
                    return self.ends_regularly()
                failures, successes, radius = failures + 1, 0, min(radius, 2 * length) / 2
            else:
                failures, successes = 0, successes + 1
                if fabs(ratio - 1) <= POOR_SHARE:
                    radius = 2 * length
                elif ratio >= FAIR_SHARE or successes > 1:
                    radius = max(radius, 2 * length)
            idle_steps = idle_steps + 1 if self.point.f >= (1 - IDLE_STEP_GAIN) * before else 0
            idle_jacobians *= self.point.f >= (1 - IDLE_JACOBIAN_GAIN) * before
            measures = failures == FAILURES or (self.root_model.is_fresh and self.point.f < before)
        return False

    cdef bint measure_jacobian(self) noexcept nogil:
        if not self.root_model.refresh(&self.point):
            return False
        copy(self.n, self.squares.base.r, self.residuals)
        return True

    cdef double try_hybrid_step(self) noexcept nogil:
        """Move by `velocity` if f falls, and teach the model. Return the share of its promise."""
        cdef Py_ssize_t n = self.n
        add(n, self.point.x, 1, self.velocity, self.trial.x)
        self.objective.clip(self.trial.x)
        add(n, self.trial.x, -1, self.point.x, self.velocity)
        self.root_model.apply(self.velocity, self.change)
        axpy(n, 1, self.residuals, self.change)
        cdef double predicted = self.point.f - dot(n, self.change, self.change) / 2
        cdef const Sample* sample = self.squares.sample(self.trial.x)
        if not sample or isnan(sample.f) or not max_abs(n, self.velocity):
            return -1
        cdef double ratio = (self.point.f - sample.f) / max(predicted, DBL_EPSILON * self.point.f)
        add(n, sample.r, -1, self.change, self.change)
        self.root_model.learn(self.velocity, self.change)
        if ratio > USUAL_DECREASE:
            copy(n, sample.r, self.residuals)
            self.trial.f = sample.f
            self.root_model.apply_transpose(self.residuals, self.trial.g)
            self.advance()
        return ratio

    # The end.

    cdef bint is_within(self, double share) noexcept nogil:
        """Whether Newton's step is that share of each variable, or takes a tiny one to zero."""
        cdef Py_ssize_t j
        cdef const double* step = self.root_model.newton
        for j in range(self.n):
            if share * fabs(self.point.x[j]) < fabs(step[j]) < POOR_SHARE * fabs(self.point.x[j]):
                return False
        return self.is_negligible(share)

    cdef bint is_negligible(self, double share) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.n):
            if not fabs(self.root_model.newton[j]) <= share * self.squares.size_at(self.point.x, j):
                return False
        return True

    cdef bint note_slope(self) noexcept nogil:
        """Say whether it has leapt, as when an update has left a row of the model far too steep."""
        cdef double slope = sqrt(2 * self.point.f) / self.root_model.length(self.root_model.newton)
        cdef bint was_closing_in = self.is_closing_in
        self.is_closing_in = self.is_within(CLOSING_IN)
        if not self.is_closing_in or isnan(self.earlier_slope):
            self.earlier_slope = slope
        if not self.is_negligible(LAST_STEP):
            self.slope = slope
        return slope > STALE_SLOPE * self.earlier_slope and not was_closing_in

    cdef bint ends_regularly(self) noexcept nogil:
        """Updates say nothing of the rank, so J is measured again if cheap, or singular before."""
        if not (self.monitor.nit and STEADY_SLOPE * self.slope > self.earlier_slope):
            return False
        cdef long long calls = self.objective.gradient_cost - 1
        cdef bint is_cheap = calls <= LAST_JACOBIAN * self.objective.meter.nfev
        if (is_cheap or self.was_singular) and not self.root_model.is_fresh:
            if not (self.measure_jacobian() and self.root_model.solve(self.residuals)):
                return False
        return self.root_model.is_regular
